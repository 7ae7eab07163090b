"""`register` on a surface that the SLC was not focused on."""

from dataclasses import dataclass, replace

import numpy as np
import pytest
from support.flights import turbulence
from support.reference import error_db
from support.scenarios import SPOTLIGHT, compressed, loaded, mirrored, platform, points, scenario

import bisarcli
from bisarcli.geometry.grid import Axis, Grid
from bisarcli.geometry.terrain import Terrain

GRID = "-12:12:1.5,-24:24:1"
WARNING = "too far from the surface"


def crossing(duration_s=0.5, **changes):
    """Tracks that are 14° apart, so that a raised point is laid over onto ground that is lit at another time."""
    values = {
        "radar": {"bandwidth_hz": 50e6, "sample_rate_hz": 60e6, "prf_hz": 300},
        "transmitter": platform([-5000, 0, 5000], [0, 100, 0]),
        "receiver": platform([-3000, -200, 3000], [20, 80, 0]),
        "illumination": {"duration_s": duration_s},
    }
    return scenario(**(values | changes))


def echoes_of(values, z_m, targets=24, wide_m=100):
    """The echoes of a unit target over the origin and of others around it, on the ground z_m(x, y)."""
    xy_m = np.vstack([[0, 0], np.random.default_rng(1).uniform(-1, 1, (targets, 2)) * [15, 40]])
    scene = {"x_m": [-wide_m, wide_m], "y_m": [-100, 100]}
    return values | {"targets": points(*np.column_stack([xy_m, z_m(*xy_m.T)])), "scene": scene}


def level(height_m):
    return lambda x_m, y_m: np.full_like(x_m, height_m)


def nlcs(echoes, **options):
    return loaded(bisarcli.nlcs(bisarcli.lrcmc(echoes), **options))


def errors_db(slc, echoes, window="rect", grid=GRID, **surface):
    """The true error against exact backprojection, and the predicted one."""
    image = bisarcli.register(slc, grid=grid, **surface)
    exact = bisarcli.backproject(echoes, grid=grid, window=window, method="exact", **surface)
    return error_db(image.data[...], exact.data[...]), image.history[-1]["settings"]["predicted_error_db"]


@pytest.fixture(scope="module")
def hilltop():
    return loaded(compressed(echoes_of(crossing(), level(200), targets=0, wide_m=300)))


def test_a_target_whose_pulses_the_laid_over_place_mostly_lacks_has_its_peak_and_width(hilltop, caplog):
    """That place's aperture holds 42 % of them, so interpolation alone loses 7.5 dB and more than doubles the width."""
    grid = "0:0:1,-4:4:0.5"
    cut = bisarcli.register(nlcs(hilltop), grid=grid, height_m=200).data[:, 0]
    exact = bisarcli.backproject(hilltop, grid=grid, height_m=200).data[:, 0]
    assert cut[8] == pytest.approx(1, abs=0.05)
    np.testing.assert_allclose(cut, exact, atol=0.08)
    assert WARNING in caplog.text
    assert "Focus with --height 200," in caplog.text


def test_the_warnings_advice_gives_the_exact_image_by_interpolation_alone(hilltop, caplog):
    image = bisarcli.register(nlcs(hilltop, height_m=200), grid=GRID, height_m=200)
    assert error_db(image.data[...], bisarcli.backproject(hilltop, grid=GRID, height_m=200).data[...]) < -30
    assert "predicted_error_db" not in image.history[-1]["settings"]
    assert WARNING not in caplog.text


ANTENNA = {"antenna": {"look": "right", "squint_deg": 0, "beamwidth_deg": 1}}
CASES = {
    "a window": (crossing(), 25, "hann"),
    "sharp ends": (crossing(), 25, "rect"),
    "below, and to the left": (mirrored(crossing(1.5, targets=[])), -50, "hamming"),
    "spotlight": (crossing(illumination=SPOTLIGHT | {"duration_s": 3}, radar={"prf_hz": 500}), 80, "rect"),
    "a fixed receiver": (scenario(receiver=platform([-2000, 700, 200]), illumination={"duration_s": 1.2}), 90, "rect"),
    "an antenna": (
        crossing(
            transmitter=platform([-5000, 0, 5000], [0, 100, 0], **ANTENNA),
            illumination={"mode": "antenna", "beam": None, "duration_s": None},
        ),
        40,
        "rect",
    ),
    "motion": (
        scenario(receiver=None, illumination={"stabilised": True}, track_errors=turbulence(0.5, 1.5, ["transmitter"])),
        100,
        "rect",
    ),
    "a short recording": (crossing(1.0, recording={"first_pulse_s": -0.3, "pulses": 400}), 30, "rect"),
}


@pytest.mark.parametrize(
    "name", ["a window", *(pytest.param(name, marks=pytest.mark.slow) for name in list(CASES)[1:])]
)
def test_raised_ground_is_refocused_to_the_budget(name, caplog):
    values, height_m, window = CASES[name]
    echoes = loaded(compressed(echoes_of(values, level(height_m), wide_m=50 + 1.5 * abs(height_m))))
    true_db, _ = errors_db(nlcs(echoes, window=window), echoes, window, height_m=height_m)
    assert true_db < -30
    assert WARNING not in caplog.text


@pytest.mark.slow
def test_masked_pulses_are_left_out_of_the_mean():
    echoes = loaded(compressed(echoes_of(crossing(1.0), level(30))))
    usable = np.abs(echoes.acquisition.timing.pulse_times_s + 0.45) > 0.08
    echoes = replace(echoes, data=echoes.data * usable[:, None], arrays={**echoes.arrays, "pulse_ok": usable})
    assert errors_db(nlcs(echoes), echoes, height_m=30)[0] < -28


@dataclass
class Hills:
    relief_m: float

    def __call__(self, x_m, y_m):
        return self.relief_m * (1 + np.sin(x_m / 90) * np.cos(y_m / 50) + np.sin(y_m / 120))

    def under(self, grid, origin, geoid_given=False):
        axis = Axis(-200.0, 5.0, 81)
        return Terrain(Grid(axis, axis), self(axis.values(), axis.values()[:, None]))


@pytest.mark.slow
def test_each_pixel_of_a_terrain_is_refocused_for_its_own_height_whatever_the_grid(caplog):
    hills = Hills(30)
    echoes = loaded(compressed(echoes_of(crossing(1.0), hills)))
    slc = nlcs(echoes, window="hann")
    fine = "-12:12:0.5,-24:24:1"  # enough pixels for their residuals to be interpolated
    assert errors_db(slc, echoes, "hann", fine, terrain=hills)[0] < -30
    assert WARNING not in caplog.text
    grids = {"0:0:1,0:0:1": (0, 0), fine: (24, 24), "-9000:9000:3000,-1000:0:500": (2, 3)}
    values = [bisarcli.register(slc, grid=grid, terrain=hills).data[index] for grid, index in grids.items()]
    np.testing.assert_allclose(values, values[0], atol=2e-3)


@pytest.mark.slow
def test_ground_too_far_to_refocus_is_warned_of_with_its_true_error(caplog):
    echoes = loaded(compressed(echoes_of(crossing(2.0), level(300), wide_m=400)))
    true_db, predicted_db = errors_db(nlcs(echoes), echoes, height_m=300)
    assert predicted_db == pytest.approx(true_db, abs=3)
    assert WARNING in caplog.text

from dataclasses import replace

import numpy as np
import pytest
from support.reference import error_db
from support.scenarios import SPOTLIGHT, compressed, loaded, platform, points, scenario, worst

import bisarcli

GRID = "-50:50:0.2,-50:50:0.2"


def spoilt(echoes, error_rad):
    return replace(echoes, data=(echoes.data[...] * np.exp(1j * error_rad)[:, None]).astype(np.complex64))


def smooth_error(count, seed, rms_rad):
    place = np.linspace(-1, 1, count)
    error = np.polynomial.legendre.legval(place, [0, 0, *np.random.default_rng(seed).normal(size=7)])
    return error * rms_rad / error.std()


@pytest.mark.parametrize("mode", [pytest.param("stripmap", marks=pytest.mark.slow), "spotlight"])
def test_track_errors_that_widen_a_point_by_half(mode):
    values = scenario(
        radar={"prf_hz": 3000},
        transmitter=platform([-699e3, 0, 478e3], [0, 7600, 0]),
        receiver=platform([-2180, 0, 2180], [0, 90, 0]),
        illumination={"mode": mode, "beam": "receiver", "duration_s": 1.2},
        targets=points([0, 0], [60, 3], [-80, -4]),
        track_errors=[{"rms_m": 0.06, "correlation_s": 1.0, "seed": 1}],
        noise={"snr_db": -25},
    )
    echoes = loaded(compressed(values))
    assert worst(bisarcli.backproject(echoes))["irw"] > 50
    assert worst(bisarcli.backproject(bisarcli.autofocus(echoes)))["irw"] < 5


@pytest.mark.slow
def test_a_focused_image_is_left_alone():
    for changes in (
        {},
        {"targets": points([0, 0], [-1.5, 4])},
        {"targets": None, "clutter": [{"x_m": [-60, 60], "y_m": [-60, 60], "scatterers": 20000}]},
    ):
        echoes = loaded(compressed(scenario(**changes)))
        assert error_db(bisarcli.autofocus(echoes).data[...], echoes.data[...]) < -26


@pytest.mark.slow
def test_a_scene_without_bright_points():
    patches = [
        {"x_m": [x, x + 25], "y_m": [y, y + 12], "scatterers": 1500, "seed": x + 99}
        for x, y in ((-60, -30), (-25, 20), (5, -10), (35, 35))
    ]
    echoes = loaded(compressed(scenario(illumination=SPOTLIGHT, targets=None, clutter=patches)))
    error_rad = smooth_error(echoes.data.shape[0], 1, 2)
    found_rad = bisarcli.autofocus(spoilt(echoes, error_rad)).arrays["phase_error_rad"]
    left = found_rad - error_rad
    numbers = np.arange(len(left))
    assert np.std(left - np.polynomial.Polynomial.fit(numbers, left, 1)(numbers)) < 0.3


@pytest.mark.parametrize("kind", ["none", "smooth", "white"])
@pytest.mark.slow
def test_gotcha(data, kind):
    echoes = loaded(bisarcli.rangecomp(bisarcli.import_recording(sorted(data.glob("gotcha/*.mat")))))
    count = echoes.data.shape[0]
    error_rad = {
        "none": np.zeros(count),
        "smooth": smooth_error(count, 2, 5),
        "white": np.random.default_rng(3).uniform(-np.pi, np.pi, count),
    }[kind]
    before, after = (
        bisarcli.measure(bisarcli.backproject(product, grid=GRID), peaks=1)["targets"][0]
        for product in (echoes, bisarcli.autofocus(spoilt(echoes, error_rad), grid=GRID))
    )
    assert after["peak_db"] > before["peak_db"] - 0.1
    assert after["azimuth"]["irw_m"] < 1.02 * before["azimuth"]["irw_m"]
    # A white error hides the image's place, which then shows only in the range migration: half a cell over 4°.
    np.testing.assert_allclose(
        after["position_m"], before["position_m"], atol=0.31 / 2 / np.radians(4) if kind == "white" else 0.05
    )


def test_the_command(chain):
    assert "phase error" in chain("autofocus rc.h5 --plot error.png -o sharper.h5").err
    chain("backproject sharper.h5 -o sharper-image.h5")
    chain("compare sharper-image.h5 image.h5 --max-difference -26")

"""`measure` and `compare`, against closed forms, perseo-quality and theory."""

import json
from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import quad
from support.reference import C, Model
from support.scenarios import (
    GEOMETRIES,
    SPOTLIGHT,
    axes,
    compressed,
    focused,
    mirrored,
    near_receiver,
    pixels,
    platform,
    points,
    scenario,
    without_scene,
)

import bisarcli

WIDTH = 0.885893
PSLR_DB = -13.2615
ISLR_DB = 10 * np.log10(
    quad(lambda x: np.sinc(x) ** 2, 1, 10 * WIDTH, limit=200)[0] / quad(lambda x: np.sinc(x) ** 2, 0, 1)[0]
)

SHAPES = {
    "square": scenario(illumination=SPOTLIGHT, transmitter=platform([-8000, 0, 4000], [0, 150, 0]), receiver=None),
    "oblique": GEOMETRIES["spotlight"],
    "skewed": scenario(illumination=SPOTLIGHT, receiver=platform([1000, -5000, 900])),
}


def ideal(values, place, step, half=32):
    """An image that holds a product of two sincs on its carrier, and the two true widths."""
    values = values | {"targets": points(place), "recording": {"kind": "phase_history"}}
    echoes = compressed(values)
    image = bisarcli.backproject(echoes, grid=f"{-half}:{half}:{step},{-half}:{half}:{step * 0.9}")
    place = np.array([*place, 0])
    model = Model(values)

    def gradient(time):
        return (
            np.array(
                [model.delay(place + d, np.array(time)) - model.delay(place - d, np.array(time)) for d in np.eye(3)[:2]]
            )
            / 2
        )

    sides = np.array([100e6 * gradient(0), 9.6e9 * (gradient(0.4) - gradient(-0.4))])
    offsets = (pixels(image) - place)[..., :2]
    samples = np.sinc(offsets @ sides.T).prod(axis=-1) * np.exp(2j * np.pi * 9.6e9 * offsets @ gradient(0))
    widths = WIDTH * np.linalg.norm(np.linalg.inv(sides), axis=0)
    return replace(image, data=(0.5j * samples).astype(np.complex64)), widths


@pytest.mark.parametrize("step", [0.2, 0.7])
@pytest.mark.parametrize("place", [(0, 0), (1.37, -2.11)])
@pytest.mark.parametrize("shape", SHAPES)
def test_closed_forms(shape, place, step):
    image, widths = ideal(SHAPES[shape], place, step, half=60)
    (target,) = bisarcli.measure(image)["targets"]
    np.testing.assert_allclose(target["position_m"], [*place, 0], atol=1e-3)
    assert (target["peak_db"], target["phase_deg"]) == pytest.approx((-6.021, 90), abs=0.02)
    assert target["flags"] == []
    for cut, width in zip((target["range"], target["azimuth"]), widths, strict=True):
        assert cut["irw_m"] == pytest.approx(width, rel=0.003)
        assert cut["theory"]["irw_m"] == pytest.approx(width, rel=0.003)
        assert (cut["pslr_db"], cut["islr_db"]) == pytest.approx((PSLR_DB, ISLR_DB), abs=0.05)
    assert target["skew_deg"] < 60 or shape != "skewed"


@pytest.mark.parametrize("shape", SHAPES)
def test_perseo_quality_agrees(shape):
    from perseo_quality.core.masking_operations import get_interpolated_lobes_cuts
    from perseo_quality.core.signal_processing import evaluate_irf_resolution
    from perseo_quality.point_targets_analysis.core import irf

    # It wants an oversampled [range, azimuth] array with the peak in the middle, and finite slopes in samples.
    image = focused(SHAPES[shape] | {"targets": points([0, 0])}, grid="-40:40:0.05,-40:40:0.05")
    (target,) = bisarcli.measure(image)["targets"]
    ours = {key: [target[cut][key] for cut in ("range", "azimuth")] for key in target["range"]}
    samples = image.data[...].T
    angles = np.radians(ours["direction_deg"])
    pixel = np.arange(-800, 801)
    slopes = tuple(1 / np.where(np.abs(np.tan(angles)) < 1e-6, 1e-6, np.tan(angles)))
    cuts = get_interpolated_lobes_cuts(pixel, pixel, np.abs(samples).astype(float), slopes)
    widths = tuple(evaluate_irf_resolution(cut) for cut in cuts)
    metres = 0.05 / np.maximum(np.abs(np.cos(angles)), np.abs(np.sin(angles)))
    assert ours["irw_m"] == pytest.approx(widths * metres, rel=0.003)
    for key, compute in (("pslr_db", irf.compute_pslr_2d), ("islr_db", irf.compute_islr_2d)):
        assert ours[key] == pytest.approx(compute(samples, widths, irf.MaskingMethod.PEAK, slopes)[:2], abs=0.05)


@pytest.mark.parametrize("window", ["rect", "kaiser:3"])
@pytest.mark.parametrize("name", [name for name in GEOMETRIES if name != "near field"])
def test_focused_targets_match_their_theory(name, window):
    values = mirrored(GEOMETRIES[name]) | {"targets": points([3.3, -4.1])}
    (target,) = bisarcli.measure(bisarcli.backproject(compressed(values, window=window), window=window))["targets"]
    assert target["offset_cells"] < 0.01
    assert (target["peak_db"], target["phase_deg"]) == pytest.approx((0, 0), abs=0.2)
    for cut in (target["range"], target["azimuth"]):
        assert cut["irw_m"] == pytest.approx(cut["theory"]["irw_m"], rel=0.01)
        assert cut["pslr_db"] == pytest.approx(cut["theory"]["pslr_db"], abs=0.3 if window == "rect" else 0.7)


def test_the_figures_come_from_the_pixels_not_the_listed_targets():
    image = focused(scenario())
    moved = [
        target.changed(position_m=(target.position_m[0] + 2, *target.position_m[1:]))
        for target in image.acquisition.description.targets
    ]
    misled = replace(
        image, acquisition=type(image.acquisition)(image.acquisition.description.changed(targets=tuple(moved)))
    )
    for listed, blind in zip(
        bisarcli.measure(misled)["targets"], bisarcli.measure(image, peaks=2)["targets"], strict=True
    ):
        np.testing.assert_allclose(listed["position_m"], blind["position_m"], atol=2e-3)
        assert listed["offset_m"] == pytest.approx(2, abs=0.02)


def test_without_listed_targets_it_finds_the_peaks_and_not_their_sidelobes():
    image = focused(scenario())
    bare = replace(image, acquisition=type(image.acquisition)(image.acquisition.description.without("targets")))
    found = [target["position_m"] for target in bisarcli.measure(bare)["targets"]]
    np.testing.assert_allclose(found, [[1.3, -0.6, 0], [37.7, 21.1, 0]], atol=0.02)


@pytest.mark.parametrize("shift_m", [0, 0.25, 0.5, 0.75])
def test_the_brighter_of_two_close_peaks_is_found_wherever_the_pixels_lie(shift_m):
    values = SHAPES["square"] | {
        "targets": [{"position_m": [0, 0, 0]}, {"position_m": [5.5, 3.5, 0], "amplitude": 0.95}]
    }
    image = focused(values, grid=f"{shift_m - 40}:40:1,{shift_m - 40}:40:1")
    found = bisarcli.measure(image, peaks=1)["targets"][0]["position_m"]
    np.testing.assert_allclose(found, [0, 0, 0], atol=0.1)


def test_a_blurred_target_is_measured_as_wide_as_it_is():
    echoes = compressed(scenario(illumination=SPOTLIGHT, targets=points([0, 0])))
    half = echoes.data[...] * (np.abs(axes(echoes)[0]) < 0.1)[:, None] + np.float32(1e-9)
    (target,) = bisarcli.measure(bisarcli.backproject(replace(echoes, data=half), grid="-70:70:0.5,-70:70:0.5"))[
        "targets"
    ]
    assert target["azimuth"]["irw_m"] / target["azimuth"]["theory"]["irw_m"] == pytest.approx(4, rel=0.02)
    assert target["azimuth"]["islr_db"] == pytest.approx(ISLR_DB, abs=0.2)


def test_a_raised_target_is_found_where_it_lays_over():
    (target,) = bisarcli.measure(focused(scenario(targets=points([0, 0, 30])), grid="-50:20:0.5,-30:30:0.5"))["targets"]
    assert target["position_m"][0] < -10
    assert target["offset_cells"] < 0.02


@pytest.mark.parametrize(
    ("flag", "recording", "grid"),
    [
        ("edge", {}, "-4:30:0.5,-30:30:0.5"),
        ("undersampled", {}, "-40:40:2,-40:40:2"),
        ("partly_lit", {"first_pulse_s": -0.2}, "-30:30:0.5,-30:30:0.5"),
    ],
)
def test_flags(flag, recording, grid):
    report = bisarcli.measure(focused(scenario(recording=recording), grid=grid))
    assert flag in report["targets"][0]["flags"]
    assert flag == "undersampled" or report["targets"][0]["flags"] == [flag]


def test_table_json_plot_and_limits(chain, tmp_path):
    assert (
        "azimuth" in chain("measure image.h5 --plot cuts.png --max-irw-error 1 --max-pslr -12.5 --max-offset 0.1").out
    )
    assert (tmp_path / "cuts.png").read_bytes().startswith(b"\x89PNG")
    missed = chain("measure image.h5 --json --max-islr -11", status=3)
    assert "ISLR" in missed.err
    target = json.loads(missed.out)["targets"][0]
    assert target["range"]["irw_m"] > WIDTH * C / 200e6
    assert {"position_m", "peak_db", "phase_deg"} <= set(target)


def test_compare(chain):
    image = bisarcli.read_product("image.h5")
    bisarcli.write_product(replace(image, data=image.data[...] * np.complex64(1 + 0.01j)), "turned.h5")
    assert chain("compare turned.h5 image.h5 --max-difference -39.9").out == "-40.00 dB\n"
    assert "target 2" in chain("compare turned.h5 image.h5 --max-target-difference -41", status=3).err
    assert json.loads(chain("compare image.h5 image.h5 --json").out)["difference_db"] == -300
    corner = replace(image, data=np.pad(np.ones((1, 1), np.complex64), [(0, size - 1) for size in image.data.shape]))
    assert bisarcli.compare(image, corner)["targets"][1]["difference_db"] == 300
    chain("backproject rc.h5 --grid 0:5:1,0:5:1 -o small.h5")
    assert "grids differ" in chain("compare small.h5 image.h5", status=1).err
    assert "Run backproject first" in chain("compare rc.h5 image.h5", status=1).err


def test_the_curved_wavefront_of_a_near_receiver():
    echoes = compressed(near_receiver(targets=points([-40, -30])))
    (target,) = bisarcli.measure(bisarcli.backproject(echoes, grid="-71:-5:1,-70.3:10:0.9"))["targets"]
    assert target["offset_cells"] < 0.02
    assert (target["peak_db"], target["phase_deg"] / 20) == pytest.approx((0, 0), abs=0.1)
    for cut in (target["range"], target["azimuth"]):
        assert cut["irw_m"] == pytest.approx(cut["theory"]["irw_m"], rel=0.02)


@pytest.mark.parametrize("grid", [None, "-30:30:0.6,-220:220:0.4"])
def test_pixels_that_few_unmasked_pulses_light_are_no_peaks(grid):
    echoes = compressed(scenario(targets=points([0, 0]), recording={"pulses": 2000}))
    image = bisarcli.backproject(replace(without_scene(echoes, targets=()), arrays={}), grid=grid)
    assert not image.pulse_ok.all()
    np.testing.assert_allclose(bisarcli.measure(image)["targets"][0]["position_m"], 0, atol=0.05)
    assert grid or np.percentile(np.abs(image.data[...])[[0, -1]], 100) < 0.1


@pytest.mark.parametrize("step_m", [4, 6, 8, 10])
def test_a_skewed_spectrum_that_spans_more_than_one_axis_samples(step_m):
    values = scenario(illumination=SPOTLIGHT, targets=points([2, 1]))
    values["radar"] |= {"bandwidth_hz": 10e6, "sample_rate_hz": 12e6}
    values["illumination"] |= {"duration_s": 0.4}
    (target,) = bisarcli.measure(focused(values, grid=f"-240:240:{step_m},-120:120:1"))["targets"]
    assert target["offset_cells"] < 0.01
    assert target["range"]["irw_m"] == pytest.approx(target["range"]["theory"]["irw_m"], rel=0.005)

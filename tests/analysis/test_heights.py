"""`unwrap` on simulated and focused pairs."""

import re
import subprocess

import numpy as np
import pytest
from support.interferograms import TANDEM, moved, places, towards
from support.paths import ROOT
from support.scenarios import compressed, platform

import bisarcli
from scripts.trials.coherence import FOCUSERS, echoes_of, random_pair
from scripts.trials.heights import TOLERANCE, score

GRID = "-150:150:2,-60:60:1.25"
BASELINE_M = [4, 0, 5.2]  # for a height of ambiguity of 12.4 m


def interferogram_of(values, second, snr_db, **focusing):
    images = [
        bisarcli.backproject(compressed(one | {"noise": {"snr_db": snr_db, "seed": seed}}), grid=GRID, **focusing)
        for seed, one in enumerate((values, second))
    ]
    return bisarcli.interfere(*images, looks=8).ready()


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(8))
def test_the_heights_of_a_random_pair_scatter_near_the_bound(seed):
    found = score(random_pair(seed, FOCUSERS[seed % len(FOCUSERS)]))
    assert found.kept > 0.8
    assert 1 / TOLERANCE < found.over_bound < TOLERANCE
    assert found.over_stated == pytest.approx(1, abs=0.2)
    assert abs(found.bias) < 3
    assert found.worst_fringes < 0.25


def ground(west, east, **more):
    return {"x_m": [west, east], "y_m": [-70, 70], "amplitude": 1, "scatterers_per_m2": 0.4, **more}


def assert_cut_in_two(scene, snr_db, west, east):
    """Each side is right when it has the reference point, and is otherwise NaN and counted."""
    values = TANDEM | scene | {"targets": []}
    interferogram = interferogram_of(values, moved(values, receiver=BASELINE_M), snr_db)
    for first_m, last_m, height_m in (west, east):
        heights = bisarcli.unwrap(interferogram, to="height", reference=((first_m + last_m) / 2, 0, height_m))
        x, _ = places(heights)
        counts = heights.history[-1]["settings"]
        assert np.isnan(heights.data[(x < first_m - 15) | (x > last_m + 15)]).all()
        assert np.isfinite(heights.data[(x > first_m + 20) & (x < last_m - 20)]).mean() > 0.9
        assert np.nanmax(abs(heights.data - height_m)) < counts["per_fringe"] / 3
        assert counts["cut_off_pixels"] > 0.2 * counts["pixels"]


@pytest.mark.slow
def test_a_lake_cuts_the_scene_in_two():
    """The far shore is one fringe higher, so that the phase runs on as if it were level."""
    scene = {"clutter": [ground(-170, -20), ground(30, 180, height_m=12.4)]}
    assert_cut_in_two(scene, -35, (-150, -20, 0), (30, 160, 12.4))


@pytest.mark.slow
@pytest.mark.parametrize("snr_db", [-35, 60])
def test_a_shadow_cuts_the_scene_in_two(snr_db):
    """A plateau three fringes high ends in a cliff. With no noise, its shadow is full of coherent sidelobes."""
    cliff = {"x_m": [-200, 0], "y_m": [-200, 200], "height_m": 37}
    scene = {"clutter": [ground(-170, 170)], "blocks": [cliff]}
    assert_cut_in_two(scene, snr_db, (-120, 0, 37), (49, 150, 0))


@pytest.mark.slow
@pytest.mark.parametrize(("summit_m", "width_m", "baseline_m"), [(52, 31, [2.8, 0, 4.2]), (50, 19, [3.7, 0, 5.5])])
def test_layover_cuts_the_scene_in_two(summit_m, width_m, baseline_m):
    """A ridge's near side falls within a window or two, where it keeps some coherence and hides whole fringes."""

    def ridge(x, y):
        return summit_m * np.exp(-((x - 35 + 0.3 * y) ** 2) / 2 / width_m**2)

    values = TANDEM | {
        "radar": TANDEM["radar"] | {"carrier_frequency_hz": 5.4e9, "bandwidth_hz": 60e6, "sample_rate_hz": 72e6},
        "transmitter": platform([-4000, 0, 4000], [0, 100, 0]),
        "receiver": platform([-3000, -900, 2000], [0, 100, 0]),
        "illumination": {"mode": "spotlight", "duration_s": 0.6},
        "scene": {"x_m": [-160, 160], "y_m": [-140, 140]},
    }
    random = np.random.default_rng(0)
    points_m = random.uniform(-185, 215, (16000, 3))
    points_m[:, 2] = ridge(points_m[:, 0], points_m[:, 1])
    amplitudes = random.standard_normal((len(points_m), 2)) @ [1, 1j]
    echoes = [echoes_of(one, points_m, amplitudes) for one in (values, moved(values, receiver=baseline_m))]
    images = [bisarcli.backproject(bisarcli.rangecomp(raw), grid="-160:160:1.5,-140:140:1.5") for raw in echoes]
    heights = bisarcli.unwrap(bisarcli.interfere(*images), to="height", reference=(-130, 110, 0))
    counts = heights.history[-1]["settings"]
    assert np.nanmax(abs(heights.data - ridge(*places(heights)))) < counts["per_fringe"] / 4
    assert 0.4 < counts["cut_off_pixels"] / counts["pixels"] < 0.6


@pytest.mark.slow
def test_two_receivers_along_the_track_give_a_currents_velocity():
    """A band of ground drifts west, towards the radar, between two that lie still."""
    random = np.random.default_rng(0)
    current_mps = [-0.2, 0, 0]
    drifting = [
        {"position_m": [x, y, 0], "phase_deg": phase, "velocity_mps": current_mps}
        for x, y, phase in random.uniform([-30, -70, 0], [30, 70, 360], (1500, 3)).tolist()
    ]
    values = TANDEM | {"clutter": [ground(-170, -30), ground(30, 170)], "targets": drifting}
    interferogram = interferogram_of(values, moved(values, receiver=[0, -1, 0]), -25)
    found = bisarcli.unwrap(interferogram, to="velocity", reference=(-100, 0))
    x, y = places(found)
    wanted_mps = current_mps @ towards(TANDEM) / np.linalg.norm(towards(TANDEM))
    assert found.unit == "m/s"
    assert np.mean(found.data[(abs(x) < 15) & (abs(y) < 45)]) == pytest.approx(wanted_mps, abs=0.01)
    assert np.mean(found.data[x > 50]) == pytest.approx(0, abs=0.01)


@pytest.mark.slow
def test_the_walk_goes_from_a_tandem_pair_to_a_geotiff_that_serves_as_terrain(tmp_path, caplog):
    def errors_m(x, y, z):
        return z - 60 * np.exp(-((x - 70) ** 2 + (y - 30) ** 2) / 2 / 80**2)

    page = (ROOT / "docs" / "walks" / "heights.md").read_text()
    script = "".join(re.findall(r"^```sh\n(.*?)^```", page, re.DOTALL | re.MULTILINE))
    shell = ["bash", "-e", "-o", "pipefail", "-c", script]
    done = subprocess.run(shell, cwd=tmp_path, capture_output=True, text=True, check=True)
    assert " ".join(re.search(r"```text\n(.*?)```", page, re.DOTALL)[1].split()) in " ".join(done.stdout.split())
    assert "warning" not in done.stderr
    assert all((tmp_path / name).read_bytes().startswith(b"\x89PNG") for name in ("fringes.png", "heights.png"))
    heights = bisarcli.read_product(tmp_path / "heights.h5")
    x, y = places(heights)
    missed_m = errors_m(x, y, heights.data[...])
    from_lake = np.hypot((x + 170) / 80, (y + 110) / 55)
    assert np.isnan(missed_m[from_lake < 0.6]).all()
    assert np.isfinite(missed_m[from_lake > 1.2]).mean() > 0.95
    assert np.sqrt(np.nanmean(missed_m**2)) < 0.7
    assert np.nanstd(missed_m / heights.arrays["uncertainty"]) == pytest.approx(1, abs=0.2)

    # Focused on those heights, the pair has no fringes left, and gives the same hill again.
    echoes = [bisarcli.rangecomp(tmp_path / f"{name}-raw.h5") for name in ("lower", "upper")]
    images = [bisarcli.backproject(one, grid="-60:200:2,-90:150:2", terrain=tmp_path / "heights.tif") for one in echoes]
    level = bisarcli.interfere(*images).ready()
    assert np.angle(level.data).std() < 0.2
    again = bisarcli.unwrap(level, to="height", reference=(70, 30, 60))
    assert np.nanstd(errors_m(*places(again), again.data)) < 0.8
    assert not caplog.text

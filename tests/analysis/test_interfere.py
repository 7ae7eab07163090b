"""`interfere` on simulated ground against closed forms, and on two measured scans."""

import json
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from support.interferograms import TANDEM, acquisition, moved, places, towards
from support.paths import ROOT
from support.reference import Model
from support.scenarios import pixels

import bisarcli
from bisarcli.analysis.interferometry import stage
from bisarcli.analysis.interferometry.fringes import local_fringes
from bisarcli.analysis.interferometry.looks import Survey
from bisarcli.analysis.interferometry.spectra import ImageSpectrum
from bisarcli.focus.backprojection.stage import backproject
from bisarcli.geometry.grid import Grid
from bisarcli.geometry.surface import Surface
from bisarcli.geometry.terrain import Terrain
from bisarcli.product.pairs import effective_looks
from scripts.trials import coherence

CELL_M = np.array([3.9, 2.4])  # TANDEM's, in x and y
SCENE = TANDEM | {"scene": {"x_m": [-90, 90], "y_m": [-60, 60]}}
GRID = Grid.parse("-90:90:2,-60:60:1.25")
POINTS_M = np.random.default_rng(0).uniform(-1, 1, (6000, 3)) * [110, 75, 0]


def speckle(seed):
    return np.random.default_rng(seed).standard_normal((len(POINTS_M), 2)) @ [1, 1j]


def image_of(values=SCENE, points_m=POINTS_M, turn=1, seed=1):
    return coherence.focused(coherence.echoes_of(values, points_m, speckle(seed) * turn), "exact", GRID)


def degrees_off(interferogram, phase=0):
    return np.angle(interferogram.data[...] * np.exp(-1j * phase), deg=True)


@pytest.fixture(scope="module")
def first():
    return image_of()


def test_ground_that_rose_has_the_phase_of_its_shorter_path(bisar, first):
    risen_m = POINTS_M + np.array([0, 0, 0.004])
    bisarcli.write_product(first, "a.h5")
    bisarcli.write_product(image_of(moved(SCENE, receiver=[0.5, 0, 0.5]), risen_m), "b.h5")
    assert "warning" not in bisar("interfere a.h5 b.h5 --looks 9x7 -o i.h5").err
    array = bisarcli.read_product("i.h5").to_xarray()
    assert np.abs(array).mean() > 1 - coherence.TOLERANCE
    assert np.angle(array.mean()) == pytest.approx(-2 * np.pi * towards(SCENE)[2] * 0.004, abs=0.01)
    np.testing.assert_allclose([array.y[:2], array.x[:2]], [[-55, -48.75], [-84, -76]])

    told = bisar("info i.h5").out
    assert all(words in told for words in ("a.h5 (product_id", "b.h5 (product_id", "B's receiver"))
    assert "B's transmitter" not in told
    assert bisarcli.plan("i.h5")["pair"] == bisarcli.plan("a.h5", second=bisarcli.read_product("b.h5"))["pair"]


@pytest.mark.slow
@pytest.mark.parametrize("slope", [0, 0.12, -0.2])
def test_neither_a_baseline_nor_a_slope_lowers_the_coherence(slope):
    other = moved(SCENE, receiver=[11, 0, 12])
    lost = abs(towards(SCENE) - towards(other))[0] / abs(towards(SCENE)[0]) * 9.6e9 / 50e6
    assert 0.3 < lost < 0.5
    points_m = POINTS_M + slope * POINTS_M[:, :1] * [0, 0, 1]
    found = bisarcli.interfere(image_of(SCENE, points_m), image_of(other, points_m), looks=15).ready()
    assert found.history[-1]["settings"]["common_band"] == pytest.approx(1 - lost, abs=0.05)
    assert np.abs(found.data)[2:-2, 2:-2].mean() > 0.95
    if not slope:
        assert np.abs(degrees_off(found).mean()) < 1


@pytest.mark.slow
@pytest.mark.parametrize("fringes_apart", [0.45, 0.7, 1.05])
def test_fringes_closer_than_the_windows_are_counted_rightly(first, fringes_apart):
    """From one window to the next the phase alone would show them as too close, as reversed, and as level."""
    rate = 2 * np.pi * fringes_apart / (10 * GRID.x.step)
    found = bisarcli.interfere(first, image_of(turn=np.exp(-1j * rate * POINTS_M[:, 0])), looks=(8, 20))
    phase = bisarcli.unwrap(bisarcli.crop(found, grid="-60:90,-50:60"), reference=(0, 0))
    assert np.abs(phase.data - rate * places(phase)[0]).max() < 0.3


@pytest.mark.slow
@pytest.mark.parametrize("coregister", [False, True])
def test_a_rough_terrain_costs_little_coherence(coregister, caplog):
    """Each bump turns the images' carrier by many cycles. A sixth of the band is not common."""
    posts = Grid.parse("-150:150:5,-100:100:5")
    x, y = np.meshgrid(posts.x.values(), posts.y.values())
    terrain = Terrain(posts, 8 * np.sin(x / 50 + y / 70) + np.random.default_rng(0).normal(0, 0.3, posts.shape))
    points_m = Surface(terrain=terrain).points(*POINTS_M.T[:2])
    pair = []
    for values in (SCENE, moved(SCENE, receiver=[4, 0, 4])):
        echoes = bisarcli.rangecomp(coherence.echoes_of(values, points_m, speckle(1)))
        pair.append(backproject(echoes, grid=GRID, terrain=SimpleNamespace(under=lambda *_, **__: terrain)).ready())
    found = bisarcli.interfere(*pair, coregister=coregister).ready()
    assert np.abs(found.data).mean() > 0.96
    assert degrees_off(found).std() < 2
    assert "--coregister" not in caplog.text


def test_faint_fringes_are_found():
    """At a coherence of 0.2, a patch of 12 × 12 looks does not show them."""
    ours, other = np.random.default_rng(0).standard_normal((2, 144, 144, 2)) @ [1, 1j]
    pair = np.array([ours, (0.2 * ours + 0.98 * other) * np.exp(-2j * np.pi * 0.1 * np.arange(144))])
    found = local_fringes(pair, (slice(0, 144), slice(0, 144)), (12, 12), np.ones((144, 144)))
    assert np.mean(np.hypot(found[0], found[1] - 0.1) < 0.03) > 0.5


@pytest.mark.slow
def test_unrelated_ground_shows_only_the_coherence_of_its_looks(first, caplog):
    """The mean square of a sample coherence of noise is 1 / looks."""
    second = image_of(points_m=POINTS_M * [-1, 1, 1], seed=2)
    found = bisarcli.interfere(first, second, looks=7).ready()
    assert np.mean(np.abs(found.data) ** 2 * effective_looks(found)) == pytest.approx(1, abs=0.15)
    assert not [record for record in caplog.records if record.levelname == "WARNING"]
    with pytest.raises(bisarcli.BisarError, match="no match"):
        bisarcli.interfere(first, second, coregister=True)


@pytest.mark.slow
@pytest.mark.parametrize("cells", [0, 1.5])
def test_a_smooth_misalignment_is_found_and_removed_and_the_phase_stays(bisar, first, cells):
    def shift_m(points_m):
        x, y = points_m[..., 0] / 90, points_m[..., 1] / 60
        return cells * np.stack([CELL_M[0] * (0.6 + 0.3 * y), CELL_M[1] * (0.4 * x - 0.7 + 0.2 * x * y), 0 * x], -1)

    def phase(points_m):
        return 1 + points_m[..., 0] / 100

    # Each scatterer moves, and is turned by what that adds to its path, so that only the envelope moves.
    places_m = POINTS_M + shift_m(POINTS_M)
    longer_s = Model(SCENE).delay(places_m, 0.0) - Model(SCENE).delay(POINTS_M, 0.0)
    bisarcli.write_product(first, "a.h5")
    turn = np.exp(2j * np.pi * 9.6e9 * longer_s - 1j * phase(POINTS_M))
    bisarcli.write_product(image_of(SCENE, places_m, turn), "b.h5")
    assert ("Give --coregister" in bisar("interfere a.h5 b.h5 -o i.h5").err) == bool(cells)

    assert "warning" not in bisar("interfere a.h5 b.h5 --coregister -o i.h5").err
    found = bisarcli.crop("i.h5", grid="-70:70,-45:45").ready()
    assert np.abs(found.data[...]).min() > np.sinc(0.1) ** 2  # what a tenth of a cell each way would leave
    errors_deg = degrees_off(found, phase(pixels(found)))
    assert abs(errors_deg.mean()) < 1
    assert errors_deg.std() < 2
    report = json.loads(bisar("info i.h5 --json").out)["history"][-1]["settings"]["coregistered"]
    middles_m = np.mean([report["x_m"], report["y_m"]], axis=1)
    np.testing.assert_allclose(middles_m / CELL_M, [0.6 * cells, -0.7 * cells], atol=0.1)


def test_a_shift_costs_as_much_coherence_as_the_common_band_says(first):
    spectrum = ImageSpectrum.of(first)
    spectrum = replace(spectrum, range_weights=np.ones_like(spectrum.range_weights))
    for baseline_m in (0, 1):
        other = replace(spectrum, acquisition=acquisition(moved(SCENE, receiver=[14 * baseline_m, 0, 16 * baseline_m])))
        survey = Survey.of(spectrum, other)
        shift = np.array([0, 0.4 * CELL_M[0] / GRID.x.step])
        expected = 1 - np.sinc(0.4 * np.median(survey.shares))
        assert survey.loss_by(shift, np.array([48, 45])) == pytest.approx(expected, rel=0.15)


@pytest.mark.slow
def test_blocks_leave_no_seam_and_a_masked_pixel_counts_in_neither_image(first, monkeypatch):
    second = image_of(moved(SCENE, receiver=[4, 0, 4]), turn=np.exp(0.1j * POINTS_M[:, 0]))
    second = replace(second, data=second.data * (places(second)[0] < 40))
    whole = bisarcli.interfere(first, second, looks=8).ready()
    monkeypatch.setattr(stage, "_BLOCK_SIDE", 32)
    np.testing.assert_allclose(bisarcli.interfere(first, second, looks=8).data[...], whole.data, atol=1e-4)
    x = whole.grid.x.values()
    assert not whole.data[:, x > 48].any()
    assert np.abs(whole.data[:, x < 40]).min() > 0.9


@pytest.mark.slow
@pytest.mark.parametrize(("seed", "focuser"), [*enumerate(coherence.FOCUSERS), (29, "fast")])
def test_a_random_pair_has_the_coherence_of_theory(seed, focuser, caplog):
    """In the last, the Doppler centroid changes fast across the swath."""
    assert abs(coherence.excess(coherence.random_pair(seed, focuser))) <= coherence.TOLERANCE
    assert "--coregister" not in caplog.text


def test_bad_input_is_refused_by_its_cause(bisar, first):
    bisarcli.write_product(first, "a.h5")
    bisar("crop a.h5 --grid 0:50,0:50 -o part.h5")
    for line, cause in (
        ("a.h5 part.h5 -o i.h5", "a.h5 and part.h5: the images' grids differ"),
        ("a.h5 a.h5 --looks 200x3 -o i.h5", "do not fit"),
        ("a.h5 part.h5 -o part.h5", "would be overwritten"),
        (f"a.h5 {ROOT}/tests/products/v1/compressed.h5 -o i.h5", "Run backproject first"),
    ):
        assert cause in bisar(f"interfere {line}", status=1).err


@pytest.mark.slow
def test_the_two_scans_of_the_77_ghz_arm(bisar, data):
    """The second started 1.773° earlier, which its description does not say."""
    options = f"--sample-type int16 --sample-order iiqq --conjugate --geometry {ROOT}/scripts/measured/arcsar.yaml"
    for name, ending in (("a", ""), ("b", "_2")):
        bisar(f"import {options} -o raw.h5", data / "arcsar" / f"Dati_Rumore_Prova_Esterna{ending}.bin")
        bisar("rangecomp raw.h5 -o rc.h5")
        bisar(f"backproject rc.h5 --grid -5:1:0.0125,2.5:9.5:0.0125 -o {name}.h5")
    assert "Give --coregister" in bisar("interfere a.h5 b.h5 -o i.h5").err
    assert "warning" not in bisar("interfere a.h5 b.h5 --coregister -o i.h5").err
    array = bisarcli.read_product("i.h5").to_xarray()
    for x, y, phase_deg in ((-0.368, 8.512, 18.3), (-3.612, 3.515, -27.6)):
        pixel = complex(array.sel(x=x, y=y, method="nearest"))
        assert abs(pixel) >= 0.9
        assert np.angle(pixel, deg=True) == pytest.approx(phase_deg, abs=10)

"""`unwrap` on interferograms of white speckle, whose truth is a formula."""

import json
from dataclasses import replace

import h5py
import numpy as np
import pytest
from support.interferograms import TANDEM, moved, phase_of, places, speckled, towards
from support.reference import Model

import bisarcli
from bisarcli.analysis.interferometry.unwrap.coherent import with_specks
from bisarcli.analysis.interferometry.unwrap.parts import parts_of
from bisarcli.errors import BisarError
from bisarcli.geometry.grid import Grid
from bisarcli.product.model import Deferred

ACROSS = moved(TANDEM, receiver=[2, 0, 2.6])


def ramp(x, y):
    return 0.06 * x + 0.03 * y + 2 * np.sin(y / 60)


def errors(found, truth):
    return found.data - truth(*places(found))


def counts(found):
    return found.history[-1]["settings"]


@pytest.mark.parametrize(("coherence", "looks"), [(0.95, 4), (0.7, 4), (0.55, 6)])
def test_the_phase_scatters_as_its_uncertainty_says(coherence, looks):
    found = bisarcli.unwrap(speckled(lambda x, y: ramp(x, y) / 2, coherence, looks=looks), reference=(0, 0))
    missed = errors(found, lambda x, y: ramp(x, y) / 2)
    assert found.unit == "rad"
    assert np.isfinite(missed).mean() > 0.95
    assert abs(np.nanmean(missed)) < 3 * counts(found)["reference_uncertainty"]
    assert np.nanstd((missed - np.nanmean(missed)) / found.arrays["uncertainty"]) == pytest.approx(1, abs=0.12)


def hidden_step(x, y):
    """Two fringes and a bit are lost where x is 0."""
    return ramp(x, y) + 13 * (x > 0)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("bridge", [0.0, 0.35])
def test_a_lake_cuts_the_scene_in_two_and_a_thin_noisy_bridge_does_not_join_it(bridge, seed, caplog):
    def coherence(x, y):
        return np.where(abs(x - 0.1 * y) > 30, 0.85, bridge * (abs(y) < 8))

    interferogram = speckled(hidden_step, coherence, seed=seed)
    for side in (-1, 1):
        found = bisarcli.unwrap(interferogram, reference=(120 * side, 0))
        x, _ = places(found)
        assert np.isnan(found.data[side * x < 0]).all()
        assert np.isfinite(found.data[side * x > 60]).mean() > 0.98
        assert np.nanmax(abs(errors(found, hidden_step) + hidden_step(120 * side, 0))) < np.pi
        assert counts(found)["incoherent_pixels"] + counts(found)["cut_off_pixels"] == np.isnan(found.data).sum()
        assert counts(found)["cut_off_pixels"] / x.size == pytest.approx(0.43, abs=0.04)
    assert "Unwrap again with a --reference on it" in caplog.text


def test_the_fringes_are_counted_round_a_lake_and_over_a_sound_bridge(caplog):
    found = bisarcli.unwrap(
        speckled(ramp, lambda x, y: 0.85 * ((abs(x) > 60) | (abs(y - 90) < 24))), reference="-150,0"
    )
    x, y = places(found)
    assert np.isfinite(found.data[abs(x) > 75]).mean() > 0.98
    assert np.isnan(found.data[(abs(x) < 40) & (y < 50)]).all()
    assert np.nanmax(abs(errors(found, ramp) + ramp(-150, 0))) < np.pi
    assert not caplog.text


@pytest.mark.parametrize(("coherence", "looks"), [(0.7, 3), (0.4, 6)])
def test_fair_ground_holds_together(coherence, looks):
    """One pixel in fifteen fails the tests for noise."""
    found = bisarcli.unwrap(speckled(lambda x, y: ramp(x, y) / 3, coherence, looks=looks))
    assert counts(found)["cut_off_pixels"] < 0.05 * found.data.size
    assert counts(found)["incoherent_pixels"] + counts(found)["cut_off_pixels"] == np.isnan(found.data).sum()
    assert np.nanmax(abs(errors(found, lambda x, y: ramp(x, y) / 3))) < np.pi


@pytest.mark.parametrize("slant", [0, 0.4, 1])
def test_a_stream_one_window_wide_cuts_good_ground(slant):
    def across_m(x, y):
        return (x - slant * y + 1) / np.hypot(1, slant)

    found = bisarcli.unwrap(speckled(0, lambda x, y: 0.85 * (abs(across_m(x, y)) > 8)), reference=(-100, 0))
    assert np.isnan(found.data[across_m(*places(found)) > 10]).all()


@pytest.mark.parametrize(("around", "passable"), [(0.45, True), (0.85, False)])
def test_a_small_hole_is_chance_only_in_fair_ground(around, passable):
    coherence = np.full((20, 20), around)
    coherence[5:7, 5:7] = coherence[12, 3:17] = coherence[0, 10] = 0.25  # a speck, a stream, and a bay
    found = with_specks(coherence > 0.3, coherence, np.full((20, 20), 25), (2, 2))
    assert np.all(found[5:7, 5:7] == passable)
    assert np.sum(~found) == 15 + 4 * (not passable)


@pytest.mark.parametrize("fringes", [0.55, 0.62, 1.45])
def test_a_cliff_is_not_crossed(fringes):
    found = bisarcli.unwrap(speckled(lambda x, y: 2 * np.pi * fringes * (x > 3), 0.9), reference=(-100, 0))
    assert np.isnan(found.data[places(found)[0] > 10]).all()


def test_fringes_that_grow_too_close_end_a_part():
    phase = np.tile(0.04 * np.arange(60.0) ** 2, (20, 1))  # half a fringe a pixel at column 39
    parts = parts_of(np.unwrap(np.angle(np.exp(1j * phase))), (2, 2), np.zeros((2, *phase.shape)))
    assert np.all(parts[:, :28] == 1)
    assert not np.any(parts[:, 31:] == 1)


@pytest.mark.parametrize("reference", [None, (0, 0)])
def test_fringes_that_are_all_too_close_ask_for_fewer_looks(reference):
    interferogram = speckled(0, 0.9, grid="-60:60:4,-60:60:4")
    close = interferogram.data * np.exp(0.9j * np.pi * np.arange(interferogram.data.shape[1]))
    with pytest.raises(BisarError, match="fewer --looks"):
        bisarcli.unwrap(replace(interferogram, data=close), reference=reference)


def test_noise_gives_no_map():
    with pytest.raises(BisarError, match="more --looks"):
        bisarcli.unwrap(speckled(0, 0))


def test_a_least_coherence_leaves_out_more():
    interferogram = speckled(0, lambda x, y: np.where(x > 100, 0.6, 0.97))
    found = bisarcli.unwrap(interferogram, min_coherence=0.85)
    assert np.isnan(found.data[abs(interferogram.data) < 0.85]).all()
    assert np.isfinite(found.data[places(found)[0] < 80]).all()


def test_a_reference_that_differs_from_the_ground_around_it_keeps_its_own_phase():
    interferogram = speckled(lambda x, y: 1.0 * (np.hypot(x - 6, y - 6) < 12), 0.99)
    found = bisarcli.unwrap(interferogram, reference=(6, 6))
    assert found.data[np.hypot(*np.subtract(places(found), 6)) < 1] == pytest.approx(0, abs=1e-6)


def bowl(x, y):
    return -0.03 * np.exp(-(x**2 + y**2) / 2 / 70**2)


def test_a_displacement_is_along_the_bisector_and_positive_towards_the_platforms():
    def sunk(x, y):
        ground = np.stack([x, y, 0 * x], axis=-1)
        later = Model(TANDEM).delay(ground + bowl(x, y)[..., None] * [0, 0, 1], 0.0) - Model(TANDEM).delay(ground, 0.0)
        return 2 * np.pi * 9.6e9 * later + 2.0  # the last is the instrument's own

    found = bisarcli.unwrap(speckled(sunk, 0.95), to="displacement", reference=(-190, 150))
    up = towards(TANDEM)[2] / np.linalg.norm(towards(TANDEM))
    missed = errors(found, lambda x, y: up * (bowl(x, y) - bowl(-190, 150)))
    assert np.sqrt(np.mean(missed**2)) < 5e-4
    assert np.median(found.arrays["uncertainty"]) == pytest.approx(missed.std(), rel=0.2)


def test_heights_stand_on_the_true_ground_far_from_the_images_plane():
    """A slope 300 m up is laid over by as much, so the map's grid is not the interferogram's."""

    def slope(x, y):
        return 300 + 0.2 * x - 0.1 * y

    def phase(x, y):
        pixels = np.stack([x, y, 0 * x], axis=-1)
        times = np.array([-0.1, 0.1])[:, None, None]
        points = pixels.copy()
        for _ in range(8):  # the point of the slope that has each pixel's delays

            def delays(east, north, points=points):
                there = points[..., 0] + east, points[..., 1] + north
                return Model(TANDEM).delay(np.stack([*there, slope(*there)], axis=-1), times)

            slopes = np.stack([delays(1, 0) - delays(0, 0), delays(0, 1) - delays(0, 0)], axis=-1)
            misses = Model(TANDEM).delay(pixels, times) - delays(0, 0)
            steps = np.linalg.solve(np.moveaxis(slopes, 0, -2), np.moveaxis(misses, 0, -1)[..., None])
            points[..., :2] += steps[..., 0]
        points[..., 2] = slope(points[..., 0], points[..., 1])
        return phase_of(TANDEM, ACROSS, points, pixels) + 1.0

    interferogram = speckled(phase, 0.98, second=ACROSS, grid="-120:120:4,-100:100:4")
    found = bisarcli.unwrap(interferogram, to="height", reference=(300, 0, slope(300, 0)))
    missed = errors(found, slope)
    assert found.grid.x.first > 120
    assert np.isfinite(missed).mean() > 0.75
    assert np.sqrt(np.nanmean(missed**2)) < 0.25
    assert np.nanstd(missed) == pytest.approx(np.nanmedian(found.arrays["uncertainty"]), rel=0.25)


def dated(values, epoch):
    return values | {"recording": {"epoch": epoch}}


@pytest.mark.parametrize(
    ("to", "first", "second", "said"),
    [
        ("height", TANDEM, TANDEM, "no baseline across"),
        ("height", TANDEM, moved(TANDEM, receiver=[0, 0.4, 0]), "--to velocity"),
        ("velocity", TANDEM, TANDEM, "no baseline along"),
        ("velocity", TANDEM, ACROSS, "no baseline along"),
        ("displacement", dated(TANDEM, "2026-05-01T10:00Z"), dated(ACROSS, "2026-05-01T10:00Z"), "same time"),
    ],
)
def test_a_pair_that_does_not_sense_what_is_asked_is_refused(to, first, second, said):
    with pytest.raises(BisarError, match=said):
        bisarcli.unwrap(speckled(0, 0.9, first=first, second=second, grid="0:60:4,0:60:4"), to=to)


def test_dated_passes_give_a_mean_velocity():
    passes = {"first": dated(TANDEM, "2026-05-01T10:00Z"), "second": dated(TANDEM, "2026-05-02T10:00Z")}
    interferogram = speckled(1, 0.9, grid="0:60:4,0:60:4", **passes)
    speed, distance = (bisarcli.unwrap(interferogram, to=to).data for to in ("velocity", "displacement"))
    np.testing.assert_allclose(speed * 86400, distance, rtol=1e-5)


def test_too_many_pixels_are_refused_before_any_is_computed():
    small = speckled(0, 0.9, grid="0:60:4,0:60:4")
    grid = Grid.parse("0:2048:1,0:2047:1")
    large = replace(small, layout=replace(small.layout, grid=grid), data=Deferred(grid.shape, [()], None, "never"))
    with pytest.raises(BisarError, match="at most 4,194,304"):
        bisarcli.unwrap(large)
    with pytest.raises(BisarError, match="memory"):
        bisarcli.unwrap(small, memory=1000)


def test_the_command(bisar):
    bisarcli.write_product(speckled(0, lambda x, y: 0.9 * (x < 100), second=ACROSS), "i.h5")
    said = bisar("unwrap i.h5 --to height --reference -100,70,2 -o map.h5").err
    assert "are incoherent" in said
    assert "warning" not in said
    with h5py.File("map.h5") as file:
        assert np.nanmedian(file["data"]) == pytest.approx(2, abs=0.6)
        assert np.array_equal(np.isnan(file["data"]), np.isnan(file["arrays/uncertainty"]))
    settings = json.loads(bisar("info map.h5 --json").out)["history"][-1]["settings"]
    assert settings["incoherent_pixels"] / settings["pixels"] == pytest.approx(0.25, abs=0.03)

    assert "off by whole fringes" in bisar("unwrap i.h5 --to height -o map.h5").err
    assert "nearest sound ground is at x = " in bisar("unwrap i.h5 --reference 170,0 -o map.h5", status=1).err
    assert "outside the interferogram" in bisar("unwrap i.h5 --reference 900,0 -o map.h5", status=1).err
    assert "reads an interferogram" in bisar("unwrap map.h5 -o again.h5", status=1).err
    for text in ("1", "1,2,3,4", "a,b", "1,nan", ""):
        assert "X,Y" in bisar("unwrap i.h5 -o map.h5 --reference", text, status=2).err


def test_one_look_is_refused():
    with pytest.raises(BisarError, match="independent looks"):
        bisarcli.unwrap(speckled(0, 0.9, looks=1))

"""`autofocus` on echoes from tracks that differ from the described ones."""

import numpy as np
import pytest
from support.blurs import CLUSTER, FLAT, SWATH, C, grid_over, level, recording, wander
from support.scenarios import config, loaded

import bisarcli
from bisarcli.correct.autofocus.chips import cut_chips
from bisarcli.correct.autofocus.fit import gains, iteration, thresholds
from bisarcli.correct.autofocus.fit.models import Splines, TrackError
from bisarcli.correct.autofocus.map_drift import map_drift
from bisarcli.correct.autofocus.points import choose_points
from bisarcli.correct.autofocus.rough_image import focus_roughly
from bisarcli.focus.ground import Ground


def peaks_db(echoes, spots, step_m, reach_m=12):
    """The brightest pixel near each place, since an error's slope moves the image and cannot be seen."""
    echoes, peaks = loaded(echoes), []
    for x, y, _ in spots:
        for half_x, half_y, steps in (
            (8 * step_m, reach_m, (step_m / 4, 0.08)),
            (step_m / 4, 0.08, (step_m / 32, 0.01)),
        ):
            grid = f"{x - half_x}:{x + half_x}:{steps[0]},{y - half_y}:{y + half_y}:{steps[1]}"
            image = np.abs(bisarcli.backproject(echoes, grid=grid).data[...])
            row, column = np.unravel_index(image.argmax(), image.shape)
            x, y = x - half_x + column * steps[0], y - half_y + row * steps[1]
        peaks.append(image.max())
    return 20 * np.log10(peaks)


def corrected_roles(result):
    return [role for role, one in result.acquisition.description.platforms.items() if one.track_correction]


@pytest.mark.parametrize(
    ("roles", "side", "seed"),
    [
        (["receiver"], 1, 0),
        pytest.param(["transmitter"], -1, 1, marks=pytest.mark.slow),
        pytest.param(["transmitter", "receiver"], -1, 2, marks=pytest.mark.slow),
    ],
)
def test_an_error_that_changes_across_the_swath(roles, side, seed):
    errors = {role: wander(seed + 10 * number, 0.04, (0.7, 3)) for number, role in enumerate(roles)}
    echoes, spots = recording(SWATH, errors, side=side)
    assert peaks_db(echoes, spots, 6).min() < -1.5
    result = bisarcli.autofocus(echoes, grid=grid_over(spots, 6))
    assert peaks_db(result, spots, 6).min() > -0.5
    assert len(roles) == 2 or corrected_roles(result) == roles


def test_points_that_are_chosen_stretch_by_stretch_are_those_chosen_at_once(monkeypatch):
    echoes, spots = recording(SWATH, {"receiver": wander(1, 0.04, (0.7, 3))})
    found = focus_roughly(echoes, Ground.chosen(echoes, grid_over(spots, 6), FLAT))
    at_once = choose_points(echoes, found, 512)
    monkeypatch.setattr("bisarcli.correct.autofocus.points.MOST_PEAKS", 4)
    in_turn = choose_points(echoes, found, 512)
    assert len(at_once) > 4 and not at_once.sharp and not in_turn.sharp
    np.testing.assert_array_equal(in_turn.widths, at_once.widths)
    np.testing.assert_allclose(in_turn.chips.points_m, at_once.chips.points_m, atol=1e-4)
    np.testing.assert_allclose(in_turn.chips.spectra, at_once.chips.spectra, atol=1e-2)


@pytest.mark.slow
def test_an_error_of_several_range_cells():
    echoes, spots = recording(CLUSTER, {"receiver": wander(3, 0.6, (1.8, 3))}, band_hz=600e6, length_s=2, prf_hz=400)
    result = bisarcli.autofocus(echoes, grid=grid_over(spots, 0.25, 40))
    assert corrected_roles(result)
    assert peaks_db(result, spots, 0.3, 30).min() > -0.5


@pytest.mark.slow
def test_more_rounds_of_the_fit_do_no_harm(monkeypatch):
    """With phase gradients alone, whose windows must follow scatterers that focus far from their blurs' peaks."""
    echoes, spots = recording(CLUSTER, {"receiver": wander(3, 0.6, (1.8, 3))}, band_hz=600e6, length_s=2, prf_hz=400)
    points = choose_points(echoes, focus_roughly(echoes, Ground.chosen(echoes, grid_over(spots, 0.25, 40), FLAT)), 512)
    splines = Splines.for_points(points)
    gains_db = []
    monkeypatch.setattr(iteration, "_fit_map_drift", lambda _: None)
    monkeypatch.setattr(thresholds, "SETTLED_RAD", 0)
    for rounds in (3, 6, 9):
        monkeypatch.setattr(thresholds, "MOST_ITERATIONS", rounds)
        correction = iteration.fit(points, [TrackError(splines, ("receiver",))], splines)
        gains_db.append(gains.gains_db(points, correction))
    assert np.min(gains_db) > 10
    assert np.ptp(gains_db, axis=0).max() < 0.2


@pytest.mark.parametrize("side", [1, -1])
def test_the_drift_of_short_looks_gives_the_phase_gradient_of_a_wide_blur(side):
    bump = {"receiver": lambda time: np.cos(3 * np.asarray(time))[..., None] * [0, 0, 0.9 * side]}
    echoes, spots = recording([(0, 0), (1, 9)], bump, band_hz=300e6, length_s=2, prf_hz=256, side=side)
    chips = cut_chips(echoes, FLAT, spots[:1], 512)
    described = echoes.acquisition.platforms.tracks["receiver"].position(times := chips.times_s[0])
    farther_m = np.linalg.norm(described + bump["receiver"](times), axis=1) - np.linalg.norm(described, axis=1)
    wanted_rad = -2 * np.pi * np.diff(farther_m) * 9.6e9 / C
    assert np.ptp(wanted_rad) > 3
    assert np.std(map_drift(chips, chips.no_delays).steps_rad[0] - wanted_rad) < 0.05


@pytest.mark.slow
@pytest.mark.parametrize(("role", "side", "seed"), [("transmitter", -1, 20), ("receiver", 1, 21)])
def test_a_blur_of_hundreds_of_cells(role, side, seed):
    errors = {role: level(wander(seed, 0.9, (1.8, 3)), 2)}
    echoes, spots = recording(CLUSTER, errors, band_hz=600e6, length_s=2, prf_hz=500, side=side)
    assert peaks_db(echoes, spots[:1], 0.3, 30) < -10
    result = bisarcli.autofocus(echoes, grid=grid_over(spots, 0.3, 40))
    assert peaks_db(result, spots, 0.3, 15).min() > -0.5


@pytest.mark.slow
def test_an_error_of_several_range_cells_along_a_strip():
    places = [(x + 7 * row, 33 * row - 99 + x / 9) for row in range(7) for x in (-60, -10, 45)]
    errors = {"receiver": level(wander(22, 0.9, (3, 6)), 3.4)}
    echoes, spots = recording(places, errors, band_hz=600e6, length_s=3.4, prf_hz=400, strip_s=1.0, side=-1)
    assert peaks_db(echoes, spots[::4], 0.3, 15).min() < -6
    result = bisarcli.autofocus(echoes, grid=grid_over(spots, 0.3, 40))
    assert peaks_db(result, spots[::4], 0.3, 15).min() > -1


@pytest.mark.slow
def test_an_error_along_a_strip():
    places = [(x + 7 * row, 33 * row - 231 + x / 97) for row in range(15) for x in (-700, 100, 900, 1900)]
    echoes, spots = recording(places, {"receiver": wander(4, 0.03, (0.7, 3))}, length_s=6.6, strip_s=1.0)
    result = bisarcli.autofocus(echoes, grid=grid_over(spots, 6))
    assert peaks_db(result, spots[::7], 6).min() > -0.5


@pytest.mark.parametrize("speed", [3.0, -0.7, 9])
@pytest.mark.slow
def test_a_bright_mover_changes_nothing(speed):
    echoes, spots = recording(CLUSTER, movers=[([50, 10, 0], [0, speed, 0], 10)])
    for grid in (grid_over(spots, 5), "35:65:5,-10:30:0.4"):
        result = bisarcli.autofocus(echoes, grid=grid)
        assert not corrected_roles(result)
        assert not result.arrays["phase_error_rad"].any()


@pytest.mark.slow
def test_a_bright_mover_does_not_lead_a_real_error():
    echoes, spots = recording(CLUSTER, {"receiver": wander(5, 0.02, (0.7, 3))}, movers=[([50, 10, 0], [0, 4, 0], 6)])
    assert peaks_db(bisarcli.autofocus(echoes, grid=grid_over(spots, 5)), spots, 5, 8).min() > -0.7


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(8))
def test_no_crop_of_a_sound_image_changes_it(seed):
    echoes = loaded(bisarcli.rangecomp(bisarcli.simulate_echoes(config("demo"))))
    x, y, width, height = np.random.default_rng(seed).uniform([-90, -90, 5, 5], [60, 60, 90, 90])
    result = bisarcli.autofocus(echoes, grid=f"{x}:{x + width}:0.5,{y}:{y + height}:0.5")
    assert not corrected_roles(result)
    assert not result.arrays["phase_error_rad"].any()


def test_a_crop_does_not_merge_a_point_with_its_neighbour_outside():
    echoes = loaded(bisarcli.rangecomp(bisarcli.simulate_echoes(config("demo"))))
    assert not bisarcli.autofocus(echoes, grid="-30:30:0.5,-30:30:0.5").arrays["phase_error_rad"].any()


def test_the_corrected_track_is_in_the_sidecar_and_the_gains_are_told(bisar):
    echoes, spots = recording(SWATH[::2], {"receiver": wander(6, 0.02, (0.7, 3))}, length_s=0.8, prf_hz=200)
    bisarcli.write_product(echoes, "rc.h5")
    said = bisar(f"autofocus rc.h5 --grid={grid_over(spots, 6)} --plot p.png -o af.h5").err
    assert "correcting the receiver's track" in said
    result = bisarcli.read_product("af.h5")
    assert peaks_db(result, spots, 6).min() > -0.5
    listed = sorted(result.history[-1]["settings"]["gains"], key=lambda one: one["position_m"])
    rises = peaks_db(result, spots, 6) - peaks_db(echoes, spots, 6)
    np.testing.assert_allclose([one["gain_db"] for one in listed], rises, atol=0.3)

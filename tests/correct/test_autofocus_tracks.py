"""`autofocus` on echoes written here in float64, from tracks that differ from the described ones."""

import numpy as np
import pytest
import yaml
from support.reference import Model
from support.scenarios import SPOTLIGHT, config, loaded, platform

import bisarcli
from bisarcli.correct.autofocus import fitting, selection
from bisarcli.correct.autofocus.chips import cut_chips
from bisarcli.correct.autofocus.drift import drifts
from bisarcli.correct.autofocus.errors import TrackError
from bisarcli.correct.autofocus.selection import choose_points, no_delays
from bisarcli.correct.autofocus.survey import survey
from bisarcli.description.document import parse_description
from bisarcli.focus.ground import Ground
from bisarcli.geometry.acquisition import Acquisition
from bisarcli.geometry.surface import Surface

C = 299_792_458.0
SWATH = [(-900, 4), (-300, -11), (250, 8), (900, 0), (1500, -6), (2100, 13), (2800, -2)]
CLUSTER = [(-90, -30), (-80, 22), (-10, 3), (5, 41), (20, -36), (85, -8), (95, 33)]
FLAT = Surface.of(0.0, False, None)


def wander(seed, rms_m, periods_s):
    random = np.random.default_rng(seed)
    rates, phases = 2 * np.pi / random.uniform(*periods_s, (4, 1)), random.uniform(0, 7, (4, 3))
    return lambda time: rms_m / np.sqrt(2) * np.sin(rates * np.asarray(time)[..., None, None] + phases).sum(axis=-2)


def level(error, length_s):
    """Less its best straight line, which would only move the image."""
    times = np.linspace(-length_s / 2, length_s / 2, 201)
    slope, mean = np.polyfit(times, error(times), 1)
    return lambda time: error(time) - mean - np.asarray(time)[..., None] * slope


def recording(places, errors=(), band_hz=20e6, length_s=1.5, prf_hz=300, strip_s=None, side=1, movers=(), noise=0.3):
    """Compressed echoes. ``errors`` gives each platform's, and ``movers`` are (place, velocity, amplitude)."""
    values = {
        "radar": {
            "carrier_frequency_hz": 9.6e9,
            "bandwidth_hz": band_hz,
            "sample_rate_hz": 1.25 * band_hz,
            "prf_hz": prf_hz,
        },
        "transmitter": platform([-4500 * side, -600, 5000], [5, 110, 0]),
        "receiver": platform([-2000 * side, 0, 2100], [0, 90, 0]),
        "illumination": {"mode": "stripmap", "beam": "receiver", "duration_s": strip_s} if strip_s else SPOTLIGHT,
    }
    described, times = Model(values), (np.arange(round(length_s * prf_hz)) - length_s * prf_hz // 2) / prf_hz
    true = Model(values, {role: lambda t, r=role: described.position(r, t) + errors[r](t) for role in errors})
    spots = [np.array([side * x, y, 0.0]) for x, y in places]
    delays = [true.delay(spot, times) for spot in spots]
    gains = [np.abs(times - spot[1] / 90) <= (strip_s or np.inf) / 2 for spot in spots]
    for place, velocity, amplitude in movers:
        delays.append(true.delay(np.array(place) + np.outer(times, velocity), times))
        gains.append(amplitude + 0 * times)
    axis = np.arange(np.min(delays) - 40 / band_hz, np.max(delays) + 40 / band_hz, 0.8 / band_hz)
    data = noise * np.random.default_rng(0).standard_normal((len(times), 2 * len(axis))).view(complex)
    for delay, gain in zip(delays, gains, strict=True):
        data += (gain * np.exp(-2j * np.pi * 9.6e9 * delay))[:, None] * np.sinc(band_hz * (axis - delay[:, None]))
    timing = {"pulses": len(times), "samples": len(axis), "first_pulse_s": float(times[0])}
    values["recording"] = {"kind": "compressed", "window_start_s": float(axis[0]), **timing}
    acquisition = Acquisition(parse_description(yaml.safe_dump(values)))
    return bisarcli.Product("compressed", data.astype(np.complex64), acquisition), np.array(spots)


def grid_over(spots, step_m, margin_m=60):
    low, high = spots.min(axis=0) - margin_m, spots.max(axis=0) + margin_m
    return f"{low[0]}:{high[0]}:{step_m},{low[1]}:{high[1]}:0.4"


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
    found = survey(echoes, Ground.chosen(echoes, grid_over(spots, 6), FLAT))
    at_once = choose_points(echoes, found, 512)
    monkeypatch.setattr(selection, "_MOST_HELD", 4)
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
    points = choose_points(echoes, survey(echoes, Ground.chosen(echoes, grid_over(spots, 0.25, 40), FLAT)), 512)
    splines, gains_db = fitting.splines_for(points), []
    monkeypatch.setattr(fitting, "_by_drifts", lambda _: None)
    monkeypatch.setattr(fitting, "_SETTLED_RAD", 0)
    for rounds in (3, 6, 9):
        monkeypatch.setattr(fitting, "_ROUNDS", rounds)
        gains_db.append(fitting.gains_db(points, fitting.fit(points, [TrackError(splines, ("receiver",))], splines)))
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
    assert np.std(drifts(chips, no_delays(chips)).steps_rad[0] - wanted_rad) < 0.05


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
    gains = sorted(result.history[-1]["settings"]["gains"], key=lambda one: one["position_m"])
    rises = peaks_db(result, spots, 6) - peaks_db(echoes, spots, 6)
    np.testing.assert_allclose([one["gain_db"] for one in gains], rises, atol=0.3)

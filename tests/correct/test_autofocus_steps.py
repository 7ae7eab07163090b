"""Each step of `autofocus` alone, on the cases that its thresholds are there for."""

from dataclasses import replace

import numpy as np
import pytest
import yaml
from support.blurs import CLUSTER, FLAT, C, grid_over, recording
from support.scenarios import track_text

import bisarcli
from bisarcli.correct.autofocus.chips import MOST_GATES, cut_chips
from bisarcli.correct.autofocus.common_phase.search import brightest_patches, find_common_phase, sharpest_ramp
from bisarcli.correct.autofocus.common_phase.sharpest import sharpest_phases
from bisarcli.correct.autofocus.consensus import agree_on_phase
from bisarcli.correct.autofocus.cross_validation import Gains, validated_fit
from bisarcli.correct.autofocus.fit.gains import gains_db
from bisarcli.correct.autofocus.fit.iteration import fit, scaled_back, simplest
from bisarcli.correct.autofocus.fit.least_squares import LeastSquares, RangeSteps, Solution
from bisarcli.correct.autofocus.fit.models import Correction, PhaseError, Splines, TrackError, arm_models
from bisarcli.correct.autofocus.map_drift import map_drift
from bisarcli.correct.autofocus.peaks import brightest_peaks
from bisarcli.correct.autofocus.points import Points, choose_points
from bisarcli.correct.autofocus.rough_image import RoughImage, focus_roughly
from bisarcli.correct.autofocus.scatterers import STEADY_WEIGHT, Scatterers, measure, prominence
from bisarcli.description.document import parse_description
from bisarcli.focus.ground import Ground
from bisarcli.geometry.acquisition import Acquisition
from bisarcli.geometry.correction import with_offsets
from bisarcli.geometry.grid import Grid

SEGMENTS = 128
PLACE = (np.arange(SEGMENTS) + 0.5) / SEGMENTS - 0.5
FINE_PLACE = (np.arange(512) + 0.5) / 512 - 0.5
ERROR_RAD = np.cos(4 * np.pi * PLACE)  # it has no mean and no slope
RADIAN_M = C / 9.6e9 / (2 * np.pi)


def noise(*shape):
    """Complex, with a power of one."""
    return np.random.default_rng(0).standard_normal((*shape, 2)).view(complex)[..., 0] / np.sqrt(2)


def chips_of(histories, length_s=1.5):
    """Chips whose scatterers have these histories [point, segment]."""
    segments = len(histories[0])
    echoes, spots = recording(CLUSTER[: len(histories)], length_s=length_s, prf_hz=1.5 * segments / length_s)
    chips = cut_chips(echoes, FLAT, spots, segments)
    spectra = np.broadcast_to(np.array(histories)[..., None], chips.spectra.shape)
    return replace(chips, spectra=spectra.astype(np.complex64))


def measured(histories):
    chips = chips_of(histories)
    return measure(chips, chips.no_delays)


def points_of(chips):
    found = measure(chips, chips.no_delays)
    return Points(lambda: chips, found.widths, found.weights, found.amplitudes, found.sharp)


def with_phase(echoes, error_rad):
    return replace(echoes, data=(echoes.data * np.exp(1j * error_rad)[:, None]).astype(np.complex64))


def beyond_a_line(values):
    numbers = np.arange(len(values))
    return values - np.polynomial.Polynomial.fit(numbers, values, 1)(numbers)


# Chips, and what they show of a scatterer


def test_a_chip_holds_an_echo_eight_cells_from_its_point():
    echoes, spots = recording([(0, 0)], length_s=0.3, noise=0)
    chips = cut_chips(echoes, FLAT, spots, 32)
    beside = cut_chips(echoes, FLAT, chips.moved_m(np.array([[8.0, 0]])), 32)
    assert np.abs(beside.gates(beside.no_delays, MOST_GATES)).max(axis=1).min() > 0.9


def test_dropped_pulses_leave_a_gap_in_a_chip():
    echoes, spots = recording([(0, 0)], length_s=0.4, noise=0)
    dropped = np.abs(np.arange(120) - 60) < 20
    chips = cut_chips(replace(echoes, arrays={"pulse_ok": ~dropped}), FLAT, spots, 40)
    assert not chips.filled[0, 15:25].any()
    np.testing.assert_allclose(np.abs(chips.spectra.mean(axis=-1))[chips.filled], 1, atol=0.1)


def test_jitter_in_a_log_does_not_crowd_the_segments():
    echoes, spots = recording([(0, 0)])
    times_s = echoes.acquisition.timing.pulse_times_s
    jitter_m = 0.8 * noise(len(times_s), 3).real * (times_s < 0)[:, None]
    jittery = Acquisition(with_offsets(echoes.acquisition.description, times_s, {"receiver": jitter_m}))
    chips = cut_chips(replace(echoes, acquisition=jittery), FLAT, spots, 65)
    assert abs(chips.times_s[0, 32]) < 0.03


def test_the_window_keeps_out_a_neighbour():
    assert measured([1 + 0.8 * np.exp(20j * np.pi * PLACE)]).weights[0] > STEADY_WEIGHT


def test_the_window_takes_in_the_paired_echoes_of_a_vibration():
    vibration_rad = 0.5 * np.cos(20 * np.pi * PLACE)
    found = measured([np.exp(1j * vibration_rad) + 0.05 * noise(SEGMENTS)])
    assert np.std(found.steps_rad[0] - np.diff(vibration_rad)) < 0.1


def test_a_beam_does_not_make_a_scatterer_unsteady():
    assert measured([np.sinc(1.2 * PLACE)]).noise_rad[0] < 0.05


def test_a_clean_scatterer_does_not_outweigh_good_ones():
    weights = measured([1 + 0 * PLACE, *(1 + 0.15 * noise(3, SEGMENTS))]).weights
    assert weights[0] < weights[1:].sum()


def test_two_bright_vehicles_count_no_more_than_the_third_scatterer():
    np.testing.assert_allclose(prominence(np.array([30, 10, 1, 0.5])), [1, 1, 1, 0.5])


@pytest.mark.parametrize(("blurred", "sharp"), [(1, True), (4, False)])
def test_an_image_is_sharp_if_nearly_all_its_scatterers_are(blurred, sharp):
    steps_rad = np.outer(np.arange(10) < blurred, np.diff(ERROR_RAD))
    assert Scatterers(np.full(10, 4), np.zeros(10), np.ones(10), steps_rad, 1 + 0 * steps_rad).sharp == sharp


def test_noise_shows_no_drift():
    echoes, spots = recording(CLUSTER[:4], noise=1e3)
    chips = cut_chips(echoes, FLAT, spots, 450)
    assert map_drift(chips, chips.no_delays).strengths.mean() < 0.01


def test_map_drift_follows_a_scatterer_that_walks_through_the_gates():
    chips = chips_of([np.exp(60j * PLACE**2)])
    walk_m = 9 * chips.cell_m * PLACE  # a little over one cell from look to look
    drifts = map_drift(chips, replace(chips.no_delays, envelope_m=walk_m[None]))
    assert drifts.strengths.min() > 0.5
    assert np.std(drifts.steps_rad[0] - np.diff(60 * PLACE**2)) < 0.05


# Peaks and points


def test_peaks_that_a_strip_hardly_lit_are_left_out():
    echoes, spots = recording([(0, 0), (200, 9)], length_s=2, strip_s=1.0)
    ends_m = np.array([[0, 126, 0], [200, 126, 0], [0, -126, 0]])  # each is lit for a tenth of an exposure
    image = RoughImage(None, np.vstack([spots, ends_m]), np.ones(5), np.ones(5, bool), None)
    np.testing.assert_array_equal(brightest_peaks(echoes.acquisition, image), spots)


def test_the_peaks_of_noise_cannot_confirm_a_slight_gain():
    echoes, spots = recording(CLUSTER, length_s=0.5, noise=1e3)
    points = choose_points(echoes, focus_roughly(echoes, Ground.chosen(echoes, grid_over(spots, 6), FLAT)), 512)
    assert not Gains(np.full(len(points), 0.7), points.weights).significant


def test_a_scatterer_is_a_point_and_its_range_sidelobe_is_none():
    echoes, _ = recording([(0, 0)], length_s=0.5, noise=0.01)
    around, beside = (Ground.chosen(echoes, grid, FLAT) for grid in ("-30:30:3,-5:5:0.4", "70:130:3,-5:5:0.4"))
    assert len(choose_points(echoes, focus_roughly(echoes, around), 512)) == 1
    assert choose_points(echoes, focus_roughly(echoes, beside), 512) is None


# The fit


@pytest.mark.parametrize(("wide", "knots"), [(1, 12), (3, 64)])
def test_the_knots_follow_the_blur_that_several_points_show(wide, knots):
    points = points_of(chips_of(np.ones((7, SEGMENTS))))
    assert len(Splines.for_points(replace(points, widths=np.where(np.arange(7) < wide, 32, 4)))) == knots + 3


def solved(errors_rad, strengths=1.0, chips=None):
    """A common phase fitted to each point's error [point, segment], and that phase at the first point."""
    chips = chips or chips_of(np.ones((len(errors_rad), SEGMENTS)))
    edges = np.linspace(0, SEGMENTS - 1, 25).round().astype(int)
    steps_m = np.diff(np.array(errors_rad)[:, edges]) * RADIAN_M
    steps = RangeSteps(steps_m, strengths * np.ones(steps_m.shape), np.full(len(chips), 50.0))
    model = PhaseError(Splines.for_points(points_of(chips)))
    solution = LeastSquares.of(chips, model, edges).solve(steps, steps.weights)
    return solution, solution.correction.ranges_m(chips)[0] / RADIAN_M


def test_the_prior_does_not_shrink_an_error_that_the_points_show():
    _, found_rad = solved([0.5 * ERROR_RAD] * 3)
    assert np.std(found_rad - 0.5 * ERROR_RAD) < 0.03


def test_the_error_runs_on_smoothly_through_a_gap():
    error_rad = 3 * np.cos(2 * np.pi * PLACE)
    _, found_rad = solved([error_rad] * 3, strengths=np.abs(np.arange(24) - 11.5) > 3)
    assert np.std(beyond_a_line(found_rad - error_rad)) < 0.2


def test_two_movers_among_seven_points_lose_their_weight():
    solution, found_rad = solved([ERROR_RAD] * 5 + [ERROR_RAD + 60 * PLACE**3, ERROR_RAD + 90 * PLACE**3])
    assert np.std(beyond_a_line(found_rad - ERROR_RAD)) < 0.05
    assert solution.misfit < 0.01


def test_a_point_that_is_slightly_misplaced_in_range_still_fits():
    chips = chips_of(np.ones((4, SEGMENTS)), length_s=5)
    misplaced_m = chips.moved_m(np.array([[0.1, 0], [-0.1, 0], [0.1, 0], [-0.1, 0]]))
    solution, _ = solved(chips.extra_ranges_m(misplaced_m) / RADIAN_M, chips=chips)
    assert solution.misfit < 0.01


@pytest.mark.parametrize(("misfit", "chosen"), [(0.7, PhaseError), (0.3, TrackError)])
def test_a_freer_model_must_be_clearly_better(misfit, chosen):
    points = points_of(chips_of(np.ones((3, SEGMENTS))))
    splines = Splines.for_points(points)
    phase = Solution(Correction(PhaseError(splines), np.zeros(len(splines))), 1.0, points.weights)
    track = Solution(Correction(TrackError(splines, ("receiver",)), np.zeros(3 * len(splines))), misfit, points.weights)
    assert isinstance(simplest([phase, track], points).correction.model, chosen)


def test_a_correction_is_scaled_back_until_it_hardly_harms_a_bright_point():
    solution, _ = solved([ERROR_RAD] * 3)
    points = points_of(chips_of(np.exp(-1j * np.outer([1, 1, 0], ERROR_RAD))))
    gains = gains_db(points, scaled_back(points, solution.correction))
    assert gains[0] > 1
    assert gains[2] > -1.2


def test_a_wide_blur_with_neighbours_and_noise_is_focused():
    pairs = 1 + 0.7 * np.exp(2j * np.pi * np.outer([9, -14, 20, -25], FINE_PLACE))
    points = points_of(chips_of(pairs * np.exp(700j * FINE_PLACE**2) + noise(4, 512)))
    splines = Splines.for_points(points)
    assert gains_db(points, fit(points, [PhaseError(splines)], splines)).min() > 12


def test_a_lever_arm_is_found_on_a_platform_that_weaves():
    times_s = np.arange(-1, 1, 1 / 200)
    logged_m = np.column_stack([2 * np.sin(2.5 * times_s) - 300, 10 * times_s, 100 + 0 * times_s])
    heading_rad = np.arctan2(5 * np.cos(2.5 * times_s), 10)
    antenna_m = logged_m + 0.08 * np.column_stack([np.cos(heading_rad), -np.sin(heading_rad), 0 * times_s])
    spots = np.array([[-20.0, 3, 0], [-5, -6, 0], [10, 5, 0], [25, -2, 0]])
    delays_s = 2 * np.linalg.norm(antenna_m - spots[:, None], axis=-1)[..., None] / C
    data = np.sinc(100e6 * (1.7e-6 + np.arange(100) / 125e6 - delays_s)) * np.exp(-2j * np.pi * 9.6e9 * delays_s)
    values = {
        "radar": {"carrier_frequency_hz": 9.6e9, "bandwidth_hz": 100e6, "sample_rate_hz": 125e6, "prf_hz": 200},
        "transmitter": {"track": track_text(times_s, logged_m)},
        "recording": {"kind": "compressed", "first_pulse_s": -1, "window_start_s": 1.7e-6},
    }
    values["recording"] |= {"pulses": 400, "samples": 100}
    acquisition = Acquisition(parse_description(yaml.safe_dump(values)))
    echoes = bisarcli.Product("compressed", data.sum(axis=0).astype(np.complex64), acquisition)
    points = points_of(cut_chips(echoes, FLAT, spots, SEGMENTS))
    found = validated_fit(points, arm_models(acquisition, ["transmitter"]), Splines.for_points(points))
    np.testing.assert_allclose(found.correction.coefficients[:2], [0, 0.08], atol=0.01)


# Cross-validation


@pytest.mark.parametrize(
    ("each_db", "weight", "significant"),
    [
        pytest.param([0.5] * 4, 100, True, id="clear"),
        pytest.param([0.5] * 4, 1, False, id="within-the-noise"),
        pytest.param([0.12] * 3 + [0], 1e6, False, id="too-slight"),
        pytest.param([2, 2, 2, -0.2, -0.2], 100, True, id="losses-within-the-noise"),
        pytest.param([3, 3, 3, -1, -1], 100, False, id="many-harmed"),
        pytest.param([20] + [-0.4] * 9, 100, False, id="one-hides-many"),
    ],
)
def test_which_gains_are_significant(each_db, weight, significant):
    assert Gains(np.array(each_db), np.full(len(each_db), weight)).significant == significant


@pytest.mark.slow
@pytest.mark.parametrize(("behind_db", "replaces"), [(0.15, True), (1.0, False)])
def test_a_freer_fit_must_predict_about_as_well_as_its_rival(behind_db, replaces):
    points = points_of(chips_of([np.exp(1j * ERROR_RAD)] * 4))
    splines = Splines.for_points(points)
    found = validated_fit(points, [PhaseError(splines)], splines)
    fitted = Gains(found.fitted.each_db - 1, points.weights)
    rival = replace(found, fitted=fitted, held_out=Gains(found.held_out.each_db + behind_db, points.weights))
    assert (validated_fit(points, [PhaseError(splines)], splines, rival) is not None) == replaces


# A common phase


def images_of(histories):
    """The images [segment, pixel] of gates whose histories are [gate, segment], at two pixels a cell."""
    focusing = np.exp(-1j * np.pi * np.outer(PLACE, np.arange(2 * SEGMENTS) - SEGMENTS))
    return np.hstack([history[:, None] * focusing for history in histories]).astype(np.complex64)


@pytest.mark.parametrize(("cells_apart", "size_rad"), [(6, 1), (1, 3)])
def test_two_equal_points_in_one_gate_are_focused_and_not_merged(cells_apart, size_rad):
    pair = (1 + np.exp(2j * np.pi * cells_apart * PLACE)) * np.exp(1j * size_rad * ERROR_RAD)
    phases = sharpest_phases(images_of([pair]), PLACE)
    assert np.std(beyond_a_line(phases.error_rad - size_rad * ERROR_RAD)) < 0.2


def test_segments_that_light_no_bright_pixel_have_no_phase():
    lit = PLACE < 0.3
    phases = sharpest_phases(images_of(lit * np.exp(1j * ERROR_RAD) + 0.005 * noise(4, SEGMENTS)), PLACE)
    np.testing.assert_array_equal(phases.known, lit)


@pytest.mark.slow
def test_speckle_has_no_common_phase():
    assert sharpest_phases(images_of(noise(128, SEGMENTS)), PLACE) is None


def test_a_phase_error_that_costs_next_to_nothing_is_left():
    histories = noise(128, SEGMENTS)
    histories[:2] += 4 * np.exp(0.15j * ERROR_RAD)
    assert sharpest_phases(images_of(histories), PLACE) is None


def test_the_patches_around_a_bright_one_are_searched_too():
    contrasts = np.full((20, 20), 0.01)
    contrasts[14:17, 14:17] = 0
    contrasts[15, 15] = 1
    image = RoughImage(Ground(Grid.parse("0:639:1,0:639:1"), FLAT), None, None, None, contrasts)
    assert np.abs(brightest_patches(image, 64)[:9, 0, 0, :2] - 15 * 32).max() == 32


@pytest.mark.parametrize(("size_rad", "removed"), [(0.7, False), (2.5, True)])
def test_a_lone_scatterer_needs_a_great_gain_from_a_common_phase(size_rad, removed):
    echoes, _ = recording([(0, 0)], length_s=0.5, noise=0.05)
    echoes = with_phase(echoes, size_rad * np.cos(np.linspace(-2, 2, 150) ** 2 * np.pi))
    image = focus_roughly(echoes, Ground.chosen(echoes, "-30:30:3,-20:20:0.5", FLAT))
    points = choose_points(echoes, image, 64)[np.array([0])]
    assert (find_common_phase(echoes, image, points, 64) is not None) == removed


def test_range_migration_shows_the_slope_of_an_erratic_phase():
    echoes, _ = recording([(0, 0)], band_hz=600e6, length_s=1, prf_hz=100, noise=0)
    ground = Ground(Grid.parse("-3:3:0.2,-8:8:0.25"), FLAT)
    ramp_rad = sharpest_ramp(echoes, ground, 1.2 * np.arange(100))
    assert ramp_rad[1] - ramp_rad[0] == pytest.approx(-1.2, abs=0.15)


# Consensus

SLIGHT_RAD = 0.6 * np.sin(25 * FINE_PLACE**2 + 9 * FINE_PLACE)
ROUGH_RAD = 0.6 * np.sin(90 * FINE_PLACE**2 + 20 * FINE_PLACE)


def consensus_of(histories):
    places = np.arange(len(histories))[:, None] * np.ones(3)
    return agree_on_phase(np.array(histories, np.complex64)[..., None], places, FINE_PLACE, FINE_PLACE)


def test_noisy_peaks_agree_on_a_phase_and_an_incoherent_one_is_left_out():
    histories = np.exp(1j * SLIGHT_RAD) + 0.8 * noise(7, 512)
    histories[6] -= np.exp(1j * SLIGHT_RAD)
    found = consensus_of(histories)
    assert len(found.peaks_m) == 6
    assert np.std(found.error_rad - SLIGHT_RAD) < 0.15


def test_a_peak_has_no_weight_where_another_echo_crosses_it():
    histories = np.tile(np.exp(1j * SLIGHT_RAD), (5, 1))
    crossed = np.abs(FINE_PLACE - 0.25) < 0.12
    histories[4] = 0.5 * np.where(crossed, 2 * np.exp(2.2j), histories[4])
    assert np.abs(beyond_a_line(consensus_of(histories).error_rad - SLIGHT_RAD))[crossed].mean() < 0.07


def test_the_consensus_is_no_error_where_no_peak_is_bright():
    found = consensus_of((FINE_PLACE < 0.3) * np.exp(1j * ROUGH_RAD) + 0.05 * noise(6, 512))
    assert np.abs(found.error_rad[FINE_PLACE > 0.4]).max() < 0.1


@pytest.mark.parametrize(("amplitude", "kept"), [(0.3, True), (0.8, False)])
def test_a_consensus_may_lower_a_faint_peak_but_no_bright_one(amplitude, kept):
    assert (consensus_of([np.exp(1j * SLIGHT_RAD)] * 7 + [np.full(512, amplitude)]) is not None) == kept

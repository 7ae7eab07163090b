"""For each of `sync`'s thresholds that has no derivation, a case that goes wrong without it."""

import re
from dataclasses import replace
from functools import partial
from math import inf
from types import SimpleNamespace

import numpy as np
import pytest
import support.thresholds
from support.paths import ROOT
from support.reference import error_db
from support.sdr import Sdr

import bisarcli
from bisarcli.dsp.chirp import Chirp
from bisarcli.dsp.chirp_fit import ChirpFit
from bisarcli.sync.balancing.channel_a import mostly_in_channel_a
from bisarcli.sync.clock.carrier import estimate_carrier, without_slice_bias
from bisarcli.sync.clock.fit import fit_clock
from bisarcli.sync.clock.priors import CarrierPriors, ChirpSlice, Prior
from bisarcli.sync.drops.breaks import find_drops
from bisarcli.sync.drops.counting import Break, count_dropped
from bisarcli.sync.drops.phase_steps import PhaseHistory
from bisarcli.sync.drops.position_steps import steps_as_drops
from bisarcli.sync.identification.phase_history import require_direct, straightest
from bisarcli.sync.lock import Lock, Train
from bisarcli.sync.measuring.arrivals import Arrivals
from bisarcli.sync.measuring.matched_filter import MatchedFilter
from bisarcli.sync.measuring.references import Reference, direct_signal
from bisarcli.sync.options import Options
from bisarcli.sync.pulse.learning import learn_pulse
from bisarcli.sync.pulse.model import Pulse, described_pulse
from bisarcli.sync.pulse.shape import measure_shape
from bisarcli.sync.samples.recorder import Recorder
from bisarcli.sync.scene_channel.points import PointCheck, own_peak
from bisarcli.sync.train.detection import detect_pulses
from bisarcli.sync.train.folding import fold
from bisarcli.sync.train.listed import listed_train
from bisarcli.sync.train.runs import departure_ticks, steady_runs, timing_slack, train_of_runs
from bisarcli.sync.train.search import common_interval, has_other_pulses
from bisarcli.sync.train.tracking import track_peak

needs = partial(support.thresholds.needs, "bisarcli.sync")

SHORT = Sdr(length_s=0.1)
RATE = SHORT.rate_hz
INTERVAL = RATE / SHORT.prf_hz
CHIRP = Pulse(RATE, Chirp(SHORT.pulse_s, SHORT.band_hz / SHORT.pulse_s))
BARKER = (1, 1, 1, 1, 1, -1, -1, 1, 1, -1, 1, -1, 1)
STAGGER_S = 1e-6 * np.array([540, 531, 513, 495, 477, 567, 549, 522])


def noise(shape, sigma, seed=0):
    return sigma * np.random.default_rng(seed).standard_normal(shape)


def recorder_of(samples, sdr=SHORT, **description):
    product = sdr.product(samples.astype(np.complex64), **description)
    return Recorder(product.data, product.acquisition)


def stream_of(positions, amplitudes=1.0, count=400_000, sigma=0.1, pulse=None):
    """Copies of a pulse, by default `CHIRP`, at whole samples, in noise."""
    pulse = CHIRP.chirp.sweep(np.arange(-80, 81) / RATE) if pulse is None else pulse
    samples = noise(2 * count, sigma).view(complex)
    for position, amplitude in np.broadcast(np.rint(positions).astype(int), amplitudes):
        samples[position - len(pulse) // 2 :][: len(pulse)] += amplitude * pulse
    return samples


def arrivals_at(positions, values=1.0, snr=1e6):
    values = np.broadcast_to(values, np.shape(positions)).astype(complex)
    return Arrivals(np.asarray(positions, float), values[:, None], np.full(len(values), 1 / snr))


def staggered(count, hold=1):
    """Times in seconds, with each of the intervals held for some pulses."""
    return np.cumsum(np.resize(np.repeat(STAGGER_S, hold), count))


def test_every_threshold_has_a_comment_and_the_test_that_it_names_needs_it():
    named = set()
    for path in (ROOT / "bisarcli" / "sync").rglob("thresholds.py"):
        for paragraph in path.read_text().split("\n\n"):
            names = re.findall(r"^([A-Z_0-9]+) =", paragraph, re.MULTILINE)
            assert not names or paragraph.startswith("# "), names
            for test in re.findall(r"\btest_\w+\b(?!\.py)", paragraph):
                assert set(names) & set(globals()[test].needed), test
                named.add(test)
    assert named == {name for name, test in globals().items() if hasattr(test, "needed")}


# The pulse


@needs(PULSE_EDGE=0.0)
def test_a_code_is_learnt_without_what_trails_it():
    code = np.r_[np.repeat(BARKER, 4), np.full(400, 0.1) * np.sign(noise(400, 1))]
    samples = stream_of(np.arange(1000, 99_000, INTERVAL), 10.0, 100_000, pulse=code)
    pulse = learn_pulse(recorder_of(samples), None, own_channel=True).pulse
    assert pulse.coded
    assert len(pulse.replica) < 52 + 32


def two_chirps(second_rate, second_amplitude):
    """The spectrum of `CHIRP`, with another chirp of the same length on top of it."""
    frequencies = np.fft.fftfreq(512)
    rate = CHIRP.chirp.rate_hz_per_s / RATE**2
    first, second = (ChirpFit(one, 0, abs(one) * 160, 0, 0).spectrum(frequencies) for one in (rate, second_rate * rate))
    return first + second_amplitude * second


@needs(CLEARLY_BETTER=1.0)
def test_a_slightly_brighter_chirp_does_not_replace_the_one_that_was_found():
    shape = measure_shape(two_chirps(0.85, 1.15), CHIRP, None, own_channel=False, any_shape=False)
    assert shape.pulse.chirp.rate_hz_per_s == pytest.approx(CHIRP.chirp.rate_hz_per_s, rel=0.05)


@needs(MOST_RATE_CHANGE=inf)
def test_a_folded_chirp_is_not_replaced_by_a_far_brighter_one_of_another_rate():
    shape = measure_shape(two_chirps(-1, 2), CHIRP, None, own_channel=False, any_shape=False)
    assert shape.pulse.direction == "up"


@needs(ASSUMED_PASSBAND=inf)
def test_a_described_chirp_that_does_not_fit_is_sought_as_the_slice_that_does():
    acquisition = replace(SHORT, band_hz=9e6).product(np.zeros(1000, np.complex64)).acquisition
    assert described_pulse(acquisition, None).chirp.bandwidth_hz < RATE


@needs(AT_THE_FILTER=inf)
def test_a_band_that_fills_the_receiver_is_a_slice():
    direct, _ = replace(SHORT, band_hz=9e6, length_s=0.03).channels()
    assert learn_pulse(recorder_of(direct, blind=True), None, own_channel=True).pulse.sliced


# The train

STEADY = 1000 + INTERVAL * np.arange(180)


@needs(FALSE_PULSES=0)
def test_a_few_false_pulses_are_no_other_train():
    false = STEADY[-1] + INTERVAL * np.array([3.3, 7.9, 12.2, 20.6, 25.45, 31.1, 40.75])
    assert not has_other_pulses(STEADY, np.r_[STEADY, false], INTERVAL)


@needs(MISSED_SHARE=0.0)
def test_a_long_train_may_have_more_false_pulses():
    folded = INTERVAL * np.arange(2000)
    assert not has_other_pulses(folded, np.r_[folded, folded[-1] + INTERVAL * 3.37 * np.arange(1, 41)], INTERVAL)


@needs(ECHOES_REPEAT=0.0)
def test_pulses_at_another_interval_are_another_train():
    assert has_other_pulses(STEADY, np.r_[STEADY, STEADY[-1] + 1.17 * INTERVAL * np.arange(1, 60)], INTERVAL)


@needs(REPEAT_INTERVALS=1)
def test_echoes_that_are_detected_now_and_then_in_a_fade_are_no_other_train():
    echoes = STEADY[-1] + 70 + INTERVAL * np.cumsum(np.resize([1, 3, 2, 5], 60))
    assert not has_other_pulses(STEADY, np.r_[STEADY, echoes], INTERVAL)


@needs(STEADY_SHARE=0.0)
def test_a_train_that_changes_its_interval_has_no_common_one():
    assert common_interval(STEADY) == pytest.approx(INTERVAL)
    assert common_interval(np.r_[STEADY, STEADY[-1] + 1.17 * INTERVAL * np.arange(1, 60)]) is None


def detected(samples, hint=CHIRP, own_channel=False, **description):
    return detect_pulses(recorder_of(samples, **description), hint, Options(own_channel=own_channel)).arrivals.positions


@needs(LEAST_AMPLITUDE=0.0)
def test_a_faint_echo_from_beyond_the_scene_is_no_pulse():
    samples = stream_of(np.r_[STEADY, STEADY + 900], np.repeat([1, 0.25], 180))
    assert detected(samples) == pytest.approx(STEADY, abs=1)


@needs(NEIGHBOURS=10**6)
def test_a_pulse_is_compared_only_with_its_neighbours_in_a_passing_beam():
    assert detected(stream_of(STEADY, np.geomspace(0.15, 1, 180))) == pytest.approx(STEADY, abs=1)


@needs(LEAST_LIKENESS=0.0)
def test_clicks_are_no_coded_pulses():
    code = np.repeat(BARKER, 4).astype(np.complex64)
    samples = stream_of(STEADY, pulse=code)
    samples[np.rint(STEADY[5::20]).astype(int) + 900] += 40
    hint = Pulse(RATE, Chirp(13e-6, 1e6 / 13e-6), replica=code, coded=True)
    assert detected(samples, hint, own_channel=True) == pytest.approx(STEADY, abs=1)


@needs(ECHO_LAG_MARGIN=1.0)
def test_a_bright_echo_from_just_beyond_the_scene_is_no_pulse():
    """The scene's far corner follows the direct signal by 73 samples."""
    assert detected(stream_of(np.r_[STEADY, STEADY + 82], np.repeat([1, 0.6], 180))) == pytest.approx(STEADY, abs=1)


def folded(samples):
    matched_filter = MatchedFilter(recorder_of(samples), CHIRP)
    return matched_filter, fold(matched_filter, 0.0, INTERVAL)


@needs(DYNAMIC_RANGE=0.0)
def test_a_spur_60_db_down_in_a_stream_without_noise_is_no_peak():
    positions = 15_000 + 20_000 * np.arange(19)
    samples = stream_of(np.r_[positions, positions - 8000], np.repeat([1, 1e-3], 19), sigma=0)
    peaks = fold(MatchedFilter(recorder_of(samples), CHIRP), 0.0, 20_000)
    assert np.abs(peaks.positions - 15_000).max() < 2 * CHIRP.half


@needs(MOST_POWER_CHANGE=inf)
def test_tracking_does_not_jump_to_a_much_weaker_signal():
    later = np.arange(180) >= 90
    train = track_peak(*folded(stream_of(STEADY - 500 * later, np.where(later, 0.15, 1))), 0)
    assert train.found.sum() == 90


@needs(LATEST_SAMPLES=0)
def test_a_signal_that_steps_a_little_later_loses_no_interval():
    positions = STEADY + 7 * (np.arange(180) >= 90)
    train = track_peak(*folded(stream_of(positions, sigma=1)), 0)
    assert train.positions[:180] == pytest.approx(positions, abs=1)


@needs(LEAST_SLACK_SAMPLES=0.0)
def test_strong_pulses_may_be_off_by_a_tenth_of_a_sample():
    times = STEADY + np.resize([0, 0.1, 0, 0, -0.1, 0.1, 0], 180)
    assert train_of_runs(times, steady_runs(times, timing_slack(arrivals_at(times), cell=1.2))).steady


@needs(LEAST_SLACK_CELLS=0.0)
def test_strong_pulses_of_a_narrow_band_may_be_off_by_a_thirtieth_of_a_cell():
    times = STEADY + np.resize([0, 0.33, 0, 0, -0.33, 0.33, 0], 180)
    assert train_of_runs(times, steady_runs(times, timing_slack(arrivals_at(times), cell=10))).steady


@needs(SHORTEST_RUN=2)
def test_the_steps_of_a_staggered_train_are_no_runs():
    assert not steady_runs(RATE * staggered(240, hold=10), slack=0.25)


@needs(MOST_STEPS=10**6)
def test_a_late_burst_after_a_long_gap_is_a_run_of_its_own():
    assert len(steady_runs(np.r_[STEADY, STEADY + 600 * INTERVAL + 20], slack=0.25)) == 2


@needs(CLOCK_WANDER=0.0)
def test_a_run_goes_on_across_a_gap_in_which_the_clocks_wandered():
    assert len(steady_runs(np.r_[STEADY, STEADY * (1 + 1e-7) + 300 * INTERVAL], slack=0.25)) == 1


@needs(STRAY_SHARE=0.0)
def test_a_few_strays_leave_a_train_steady():
    times = np.r_[INTERVAL * np.arange(1000), INTERVAL * (1000 + np.cumsum([2.3, 3.7, 2.9, 4.4, 5.15, 3.3]))]
    assert train_of_runs(times, steady_runs(times, slack=0.25)).steady


@needs(LEAST_MATCHED=0.0)
def test_a_table_that_holds_only_half_of_the_pulses_is_not_obeyed():
    due = RATE * staggered(200)
    assert listed_train(due, due, due / RATE, slack=0.25)
    assert listed_train(due + 300 * (np.arange(200) % 2), due, due / RATE, slack=0.25) is None


@needs(TABLE_ROUNDING_S=0.0)
def test_a_table_in_whole_microseconds_is_obeyed():
    sdr = replace(SHORT, interval=lambda number, _: 1e-6 * (450.37 + number**2 % 197))
    table = "\n".join(["time_s", *(f"{time:.6f}" for time in sdr.departures())])
    report = sdr.synchronised(recording={"pulse_times": table}, told={"prf_hz": None}).report
    assert not any("pulse_times" in warning for warning in report["warnings"])


# Identification


def clock_with_curvature(rms_rad):
    times_s = np.linspace(-1, 1, 1000)
    wander_rad = rms_rad * times_s**2 / np.std(times_s**2)
    return SimpleNamespace(times_s=times_s, used=np.ones(1000, bool), wander_rad=wander_rad, phase_scatter_rad=0.01)


@needs(ECHO_RATIO=1.0)
def test_a_direct_signal_with_a_track_error_is_not_refused_as_an_echo():
    require_direct(clock_with_curvature(0.3), clock_with_curvature(0.1))
    with pytest.raises(bisarcli.BisarError, match="no direct signal"):
        require_direct(clock_with_curvature(3), clock_with_curvature(0.1))


@needs(ECHO_MARGIN_RAD=0.0)
def test_a_direct_signal_that_is_too_short_to_curve_is_not_refused_as_an_echo():
    require_direct(clock_with_curvature(0.01), clock_with_curvature(0.001))
    with pytest.raises(bisarcli.BisarError, match="no direct signal"):
        require_direct(clock_with_curvature(0.1), clock_with_curvature(0.001))


@needs(RIVAL_RATIO=1.0)
def test_two_references_of_like_curvature_are_not_told_apart():
    one = Reference("one", None)
    other = Reference("other", None)
    assert straightest({one: clock_with_curvature(0.5), other: clock_with_curvature(0.1)}) is other
    with pytest.raises(bisarcli.BisarError, match="cannot settle"):
        straightest({one: clock_with_curvature(0.15), other: clock_with_curvature(0.1)})


# Balancing


def in_channel_a(shares):
    return mostly_in_channel_a(Arrivals(0 * shares, np.column_stack([shares, 1 - shares]), 0 * shares))


@needs(ALONE_SHARE=1.0)
def test_every_pulse_that_is_almost_all_in_channel_a_is_used():
    shares = np.r_[np.linspace(0.9, 1, 50), np.linspace(0, 0.5, 50)]
    assert np.array_equal(in_channel_a(shares), shares > 0.8)


@needs(FEWEST_IN_A=0.0)
def test_a_switch_that_is_quicker_than_the_pulse_leaves_enough_pulses():
    assert in_channel_a(np.linspace(0.4, 0.6, 100)).sum() >= 25


# Drops


@needs(INTERVAL_CHANGE=0.0)
def test_a_drop_is_counted_where_the_doppler_shift_has_changed_the_interval():
    numbers = np.arange(6000)
    positions = np.cumsum(INTERVAL - 0.045 * (numbers >= 4000)) - 5 * (numbers >= 5500)
    assert [drop.count for drop in steps_as_drops(Train(positions, np.ones(6000, bool)))] == [5]


def direct_history(numbers, dropped=0, error_rad=0.0, error_samples=0.0):
    """The direct signal of some pulses of a steady train, nearly free of noise.

    Before the middle one of them, samples are ``dropped``, and from there on the measurements have the errors.
    """
    recorder = recorder_of(np.zeros(1000), replace(SHORT, length_s=1.0))
    direct = direct_signal(recorder.acquisition)
    times_s = -0.45 + numbers / SHORT.prf_hz
    delays_s = direct.delay_s(times_s)
    later = np.arange(len(numbers)) >= len(numbers) // 2
    positions = (times_s + delays_s - recorder.start_s) * RATE + later * (error_samples - dropped)
    phases_rad = -2 * np.pi * SHORT.carrier_hz * delays_s + later * error_rad + noise(len(numbers), 1e-3)
    arrivals = arrivals_at(positions + noise(len(numbers), 1e-3, seed=1), np.exp(1j * phases_rad))
    return PhaseHistory(recorder, direct, arrivals)


def lock_of(history):
    positions = history.arrivals.positions
    return Lock(history.recorder, history.reference, CHIRP, Train(positions, np.ones(len(positions), bool)), False)


def runs_of(history):
    return steady_runs(departure_ticks(history.recorder, history.reference, history.arrivals.positions), 0.25)


def middle_break(history):
    middle = len(history.times_s) // 2
    return Break(middle - 1, middle, tuple(runs_of(history)))


@needs(BREAK_GAP=inf)
def test_a_long_gap_is_a_break_although_the_phase_goes_on():
    assert direct_history(np.r_[:100, 120:220]).jumps(noise_gain=1) == [100]


@needs(MOST_JUMPS=inf)
def test_a_phase_that_jumps_all_the_time_shows_no_breaks():
    history = direct_history(np.arange(300))
    values = history.arrivals.total * np.exp(1j * (np.arange(300) // 10))
    assert not replace(history, arrivals=arrivals_at(history.arrivals.positions, values)).jumps(noise_gain=1)


@needs(SILENT_INTERVALS=inf)
def test_a_silence_between_two_bursts_is_no_drop():
    history = direct_history(np.r_[:100, 22.3 + np.arange(100, 200)])
    assert count_dropped(history, middle_break(history), None).samples == 0


@needs(LEAST_PHASE_SIGMA_RAD=0.0, LEAST_COUNT_SIGMA=0.0)
def test_a_short_drop_is_counted_in_spite_of_small_systematic_errors():
    history = direct_history(np.arange(200), dropped=9, error_rad=0.1, error_samples=0.05)
    priors = CarrierPriors(0.0, SHORT.carrier_hz)
    drops, _ = find_drops(lock_of(history), history.arrivals, runs_of(history), priors)
    assert [drop.count for drop in drops] == [9]


@needs(SWEEP_SIGMA=0.0)
def test_a_long_drop_is_counted_in_spite_of_an_error_in_the_doppler_rate():
    dropped = round(400.3 * INTERVAL)
    history = direct_history(np.r_[:384, 785:1169], dropped)
    step = history.step(np.arange(384), np.arange(384, 768))
    assert (
        count_dropped(history, middle_break(history), replace(step, slope_step=1.003 * step.slope_step)).samples
        == dropped
    )


# The clock

EVEN_S = np.arange(400) / 2000


def tone(hz, times_s, sigma_rad=0.05):
    return np.exp(1j * (2 * np.pi * hz * times_s + noise(len(times_s), sigma_rad)))


def priors_for(tuned_hz, **more):
    return CarrierPriors(0.0, tuned_hz, search_hz=RATE, **more)


@needs(WHOLE_INTERVAL=0.0, EVEN_SHARE=1.0)
def test_false_pulses_in_an_even_train_do_not_choose_the_multiple_of_the_prf():
    false_s = EVEN_S[10::25] + 0.3 / 2000
    times_s = np.r_[EVEN_S, false_s]
    phasors = np.r_[tone(300, EVEN_S), -tone(300, false_s)]
    order = np.argsort(times_s)
    assert estimate_carrier(phasors[order], times_s[order], priors_for(1e9), None).hz == pytest.approx(300, abs=5)


@needs(SPOILT_SHARE=0.0)
def test_a_few_spoilt_gaps_do_not_choose_among_a_timers_aliases():
    """The intervals are multiples of 9 µs, so that frequencies 111 kHz apart fit them alike."""
    times_s = staggered(400)
    slipped_s = times_s + 4.5e-6 * (np.arange(400) // 100)
    carrier = estimate_carrier(tone(300 + 1 / 9e-6, slipped_s), slipped_s, priors_for(1e9), None)
    assert carrier.hz == pytest.approx(300, abs=5)


@needs(LEAST_LOSS=1e-30)
def test_a_clean_signals_tiny_timing_errors_do_not_choose_the_multiple_of_the_prf():
    times_s = EVEN_S + noise(400, 1e-9)
    carrier = estimate_carrier(tone(4300, times_s, sigma_rad=1e-6), times_s, priors_for(1e9), None)
    assert not carrier.settled


@needs(MOST_PRIOR_CHI2=inf)
def test_an_uneven_train_overrules_a_wrong_prior():
    times_s = np.cumsum(500e-6 + 3e-6 * np.random.default_rng(1).random(100))
    carrier = estimate_carrier(tone(150e3, times_s, sigma_rad=0.1), times_s, priors_for(5e7), None)
    assert carrier.hz == pytest.approx(150e3, abs=10e3)


@needs(USUAL_MIXER_ERROR=1.0)
def test_the_usual_error_of_a_mixer_settles_a_timers_aliases():
    times_s = staggered(400)
    carrier = estimate_carrier(tone(9e3, times_s), times_s, priors_for(1e9), None)
    assert (carrier.hz, carrier.settled) == (pytest.approx(9e3, abs=5), True)


@needs(LEAST_PRIOR_SIGMA=0.0)
def test_a_sharp_drift_settles_a_carrier_that_is_a_little_way_from_it():
    carrier = estimate_carrier(tone(4200, EVEN_S), EVEN_S, priors_for(1e9), clock_error=Prior(4e-6, 1e-9))
    assert (carrier.hz, carrier.settled) == (pytest.approx(4200, abs=5), True)


BESIDE_THE_CARRIER = ChirpSlice(centre_hz=2e6, band_hz=2.9e6)
CANDIDATES_HZ = np.array([0.0, 2e6])
LOSSES = 1e-3 * BESIDE_THE_CARRIER.noise_gain(CANDIDATES_HZ) * [2, 1]  # the first has twice what its noise explains


@needs(SLICE_NOISE_MARGIN=1.0)
def test_the_carrier_near_the_prior_stands_with_twice_its_expected_noise():
    assert without_slice_bias(LOSSES, CANDIDATES_HZ, np.array([True, False]), BESIDE_THE_CARRIER).argmin() == 0


@needs(NOISE_GAIN_ERROR=0.0)
def test_noise_alone_does_not_choose_between_distant_carriers():
    first, second = without_slice_bias(LOSSES, CANDIDATES_HZ, np.array([True, True]), BESIDE_THE_CARRIER)
    assert first == second


@needs(BURST_GAP=inf)
def test_a_step_in_phase_between_bursts_is_no_carrier_offset():
    history = direct_history(np.r_[:100, 120:220], error_rad=2.0)
    clock = fit_clock(lock_of(history), history.arrivals, np.ones(200, bool), priors_for(1e9, hint_hz=0.0))
    assert clock.offset_hz == pytest.approx(0, abs=0.1)


# The beam


@needs(LONG_GAP=inf)
def test_pulses_whose_echoes_outlast_a_fade_of_the_direct_signal_are_kept():
    direct, scene = SHORT.channels()
    direct[150_000:200_000] = noise(100_000, SHORT.noise).view(complex)
    report = SHORT.synchronised((direct, scene)).report
    assert report["bridged_pulses"] > 20
    assert report["masked_pulses"] == 0


# The scene channel


def channel_offset(sdr, direct, scene, **description):
    return sdr.synchronised((direct, scene), **description).report["refined_delay_s"] * RATE


@needs(IN_PLACE_WANDER_RAD=inf)
def test_an_echo_that_an_offset_puts_where_the_direct_signal_is_due_is_no_leak():
    """The one echo follows the direct signal by 43 samples."""
    sdr = Sdr(leak_db=5, places=((-580, 280),))
    direct, scene = sdr.channels()
    assert channel_offset(sdr, direct, scene[43:]) == pytest.approx(-43, abs=0.05)


@needs(STILL_RAD=0.0)
def test_a_strong_leak_may_wander_a_little_against_the_reference_channel():
    sdr = replace(SHORT, leak_db=30)
    direct, scene = sdr.channels()
    wander = np.exp(0.02j * np.sin(np.linspace(0, 12, len(scene)))).astype(np.complex64)
    assert channel_offset(sdr, direct, (scene * wander)[17:]) == pytest.approx(-17, abs=0.05)


def leak_residual_db(sdr, reflection=0.0, passband=1.0):
    """What cancelling leaves of a leak, over the noise of a scene channel that holds nothing else.

    The leak has a reflection five samples later, and both channels pass a share of the sampled band, with sharp edges.
    """
    sdr = replace(sdr, places=(), length_s=0.05, direct_db=50)
    channels = sdr.channels()
    channels[1] += reflection * np.roll(channels[1], 5)
    passed = np.abs(np.fft.fftfreq(channels.shape[1])) <= passband / 2
    channels = np.fft.ifft(np.fft.fft(channels) * passed).astype(np.complex64)
    echoes = sdr.synchronised(channels).product.data[...]
    return 10 * np.log10(np.mean(np.abs(echoes) ** 2) / (2 * sdr.noise**2 * passband))


@needs(LEAK_LENGTHS=1)
def test_the_clicks_at_the_ends_of_a_sliced_chirp_are_cancelled_too():
    assert leak_residual_db(Sdr(leak_db=60, band_hz=10e6, pulse_s=100e-6, passband_hz=2.9e6)) < 1


@needs(RINGING_CELLS=0)
def test_the_ringing_of_a_sharp_filter_is_cancelled_too():
    assert leak_residual_db(Sdr(leak_db=50, pulse_s=5e-6), passband=0.7) < 1


@needs(SPREAD_CELLS=0.0)
def test_a_reflection_of_the_leak_is_cancelled_too():
    assert leak_residual_db(Sdr(leak_db=30), reflection=0.1) < 1


@needs(OTHER_DOPPLER_CELLS=0.0)
def test_clutter_with_the_direct_signals_doppler_is_not_cancelled():
    """Two rows of scatterers fill the leak's range. The one at y = −155 m has the direct signal's Doppler frequency."""
    places = [(x, y) for x in np.random.default_rng(0).uniform(-2000, 4000, 60) for y in (-155, 300)]
    sdr = replace(SHORT, places=tuple(places))
    direct, quiet = sdr.channels()
    leak = replace(sdr, places=(), noise=0, leak_db=30).channels()[1]
    found, wanted = (
        bisarcli.backproject(
            bisarcli.rangecomp(sdr.synchronised((direct, scene)).product), grid="-900:900:25,-155:-155:1"
        )
        for scene in (quiet + leak, quiet)
    )
    assert error_db(found.data[...], wanted.data[...]) < -15


@needs(POINT_COHERENCE=0.0)
def test_a_peak_that_is_out_of_place_and_incoherent_is_not_the_point():
    assert PointCheck(None, level=1e3, coherence=0.95).found
    assert not PointCheck(None, level=1e3, coherence=0.3).found


@needs(OVER_SIDELOBES=0.0)
def test_a_sidelobe_in_a_points_place_is_not_its_peak():
    cells = np.arange(-288, 288) / 16
    best = own_peak(np.sinc(cells - 2.875) ** 2 + 1e-6, cells, np.abs(cells) <= 12)
    assert cells[best] == 2.875


@needs(STEADY_POWER=0.0)
def test_an_unsurveyed_echo_does_not_give_the_offset_between_the_channels():
    sdr = replace(SHORT, places=((690, -100),))
    assert channel_offset(sdr, *sdr.channels(), targets=[{"position_m": [-500, 100, 0]}]) == 0

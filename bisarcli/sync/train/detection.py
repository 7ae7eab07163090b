"""Detecting the strongest train one pulse at a time, whatever the pulses' shape and whenever they came."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import rank_filter

from bisarcli.runtime.arrays import Floats, Mask
from bisarcli.sync.bursts.merging import merge_detections
from bisarcli.sync.bursts.survey import survey_chirps
from bisarcli.sync.measuring.arrivals import Arrivals
from bisarcli.sync.measuring.matched_filter import MatchedFilter
from bisarcli.sync.options import Options
from bisarcli.sync.pulse.learning import learn_pulse
from bisarcli.sync.pulse.model import Pulse
from bisarcli.sync.samples.rechirping import BurstChirps
from bisarcli.sync.samples.recorder import Recorder
from bisarcli.sync.scan.lit import lit_spans
from bisarcli.sync.scan.peaks import Peaks, all_peaks
from bisarcli.sync.scan.thresholds import FAINTEST_AMPLITUDE
from bisarcli.sync.train import thresholds
from bisarcli.sync.window import lags_behind_direct_s


@dataclass(frozen=True)
class Detection:
    """A pulse, and the earliest strong arrival of each one that was sent."""

    pulse: Pulse
    arrivals: Arrivals
    chirps: BurstChirps | None = None  # if some bursts have another chirp than ``pulse``
    unusable: tuple[slice, ...] = ()  # the spans of positions with pulses that cannot be turned into it


def detect_pulses(recorder: Recorder, hint: Pulse | None, options: Options) -> Detection | None:
    """Learn the chirps, scan for the lit part, and detect every pulse in it. Return None if nothing repeats.

    ``hint`` is the described pulse, if there is one.
    """
    learnt = learn_pulse(recorder, hint, options.own_channel)
    if learnt is None:
        return None
    survey = survey_chirps(recorder, learnt, options.own_channel)
    lit = lit_spans(recorder, survey.pulses, learnt.interval, FAINTEST_AMPLITUDE if options.weight else 0.0)
    if not lit:
        return None
    close = not (options.own_channel or learnt.pulse.coded)  # the direct signal may lie just before a brighter echo
    detections = {}
    for pulse in survey.pulses:
        if found := _true_pulses(MatchedFilter(recorder, pulse), all_peaks(recorder, pulse, lit, close)):
            detections[pulse] = found
    if not detections:
        return None
    arrivals, chirps = merge_detections(detections, learnt.pulse)
    longest_lag = lags_behind_direct_s(recorder.acquisition).max() * recorder.sample_rate_hz
    earliest = arrivals[leading(arrivals.positions, thresholds.ECHO_LAG_MARGIN * longest_lag)]
    return Detection(learnt.pulse, earliest, chirps, survey.unusable)


def leading(positions: Floats, echo_lag: float) -> Mask:
    """Return False for each peak that follows another by up to ``echo_lag`` samples, as an echo would.

    If the pulses themselves follow each other so soon, no peak is taken for an echo.
    """
    first = np.diff(positions, prepend=-np.inf) > echo_lag
    well_apart = first.sum() >= 3 and np.median(np.diff(positions[first])) > 2 * echo_lag
    return first if well_apart and first.mean() >= 1 / thresholds.NEIGHBOURS else np.ones(len(positions), bool)


def _true_pulses(matched_filter: MatchedFilter, peaks: Peaks) -> Arrivals | None:
    """Measure the peaks that are the pulse itself, and no sidelobe, faint echo, click or other waveform."""
    if len(peaks.positions) < 3:
        return None
    # A whole sample may miss the peak by 6 dB.
    bright = peaks.powers > thresholds.LEAST_AMPLITUDE**2 / 4 * _best_nearby(peaks.powers)
    measured = matched_filter.measure(peaks.positions[bright], matched_filter.cell, "measure", coherent=False)
    if measured.above_noise.sum() < 3:
        return None
    arrivals = measured[measured.above_noise]
    alike = np.ones(len(arrivals.positions), bool)
    if matched_filter.pulse.coded:
        likeness = arrivals.amplitude**2 / peaks.raw_powers[bright][measured.above_noise]
        alike = likeness > thresholds.LEAST_LIKENESS * _best_nearby(likeness)
    strong = arrivals.amplitude > thresholds.LEAST_AMPLITUDE * _best_nearby(arrivals.amplitude * alike)
    return arrivals[alike & strong]


def _best_nearby(values: Floats) -> Floats:
    """Return the second highest among each value's neighbours, so that one stray does not count."""
    return np.asarray(rank_filter(values, -2, min(thresholds.NEIGHBOURS, len(values) | 1), mode="reflect"))

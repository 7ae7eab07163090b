"""Locking on a steady train of a known chirp: fold, follow one peak through the recording, and identify it."""

from dataclasses import replace

import numpy as np

from bisarcli.errors import BisarError
from bisarcli.sync.drops.position_steps import allow_for_drops
from bisarcli.sync.identification.delays import PeakMatch, best_match, is_conclusive, match_peaks
from bisarcli.sync.identification.phase_history import identify_reference
from bisarcli.sync.lock import Lock
from bisarcli.sync.measuring.matched_filter import MatchedFilter
from bisarcli.sync.measuring.references import Reference
from bisarcli.sync.options import Options
from bisarcli.sync.pulse.model import Pulse
from bisarcli.sync.samples.recorder import Recorder
from bisarcli.sync.thresholds import FEWEST_PULSES
from bisarcli.sync.train import thresholds
from bisarcli.sync.train.folding import fold, folded_pulses
from bisarcli.sync.train.tracking import track_peak


def lock_by_folding(recorder: Recorder, pulse: Pulse, references: list[Reference], options: Options) -> Lock:
    """Return a lock on one of the ``references``, whose pulses come at the PRF of the recorder's description.

    It raises `BisarError` if nothing repeats at that PRF, or if the data cannot say which reference does.
    """
    matched_filter = MatchedFilter(recorder, pulse)
    match = _search_along(matched_filter, references)
    tracked = track_peak(matched_filter, match.peaks, match.peak)
    if tracked.found.sum() < FEWEST_PULSES:
        raise BisarError("a signal was sighted, but could not be followed from pulse to pulse. Check radar.prf_hz.")

    mended, counted = allow_for_drops(matched_filter, tracked, options)
    count = len(counted.found)
    train = replace(counted, runs=(slice(0, count),), schedule_s=np.arange(count) / recorder.acquisition.timing.prf_hz)
    unidentified = Lock(mended, references[0], pulse, train, folded=True)
    reference = identify_reference(unidentified, match.candidates, references, options)
    if mended.drops and not mended.switched:
        # Folding counts a drop only modulo the interval, and takes a new burst for one. The phases will tell.
        return Lock(recorder, reference, pulse, tracked, folded=True)
    return replace(unidentified, reference=reference)


def _search_along(matched_filter: MatchedFilter, references: list[Reference]) -> PeakMatch:
    """Fold at a few places, until the peaks show which is the first reference or all places have been tried."""
    recorder = matched_filter.recorder
    room = recorder.length - (folded_pulses(recorder) + 1) * recorder.interval
    if room < FEWEST_PULSES * recorder.interval:
        raise BisarError(
            f"the recording holds only {recorder.length / recorder.interval:.0f} pulse intervals. Record for longer."
        )
    rate_hz = recorder.sample_rate_hz
    matches = []
    for share in thresholds.FOLDING_PLACES:
        time_s = references[0].departure_s(recorder.time_s(np.array(share * room)))
        now_s, next_s = references[0].delay_s(time_s + np.array([0, 1 / recorder.acquisition.timing.prf_hz]))
        peaks = fold(matched_filter, share * room, recorder.interval + float(next_s - now_s) * rate_hz)
        if peaks.positions.size:
            delays = np.array([reference.delay_s(time_s) for reference in references]) * rate_hz
            matches.append(match_peaks(peaks, references, delays, matched_filter.pulse))
            if is_conclusive(matches[-1], references):
                break
    if not matches:
        raise BisarError(
            f"{_nothing_of(references)} was found: nothing repeats at the PRF, 11 dB above the background after "
            "compression. Check the radar section, above all chirp and prf_hz, or try `bisar import --conjugate`."
        )
    return best_match(matches, references)


def _nothing_of(references: list[Reference]) -> str:
    if not references[0].is_direct:
        return "no trace of a surveyed point"
    return "no trace of a direct signal" if len(references) == 1 else "neither a direct signal nor a surveyed point"

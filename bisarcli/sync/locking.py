"""Finding the reference's pulses: by folding if they come as described, and else one by one."""

from dataclasses import dataclass, replace

import numpy as np

from bisarcli.errors import BisarError
from bisarcli.runtime.arrays import Complexes, Floats
from bisarcli.sync import scan
from bisarcli.sync.arrivals import Arrivals, Listener
from bisarcli.sync.carrier import described_beliefs
from bisarcli.sync.identify import EchoError
from bisarcli.sync.pulse import Pulse, described_pulse
from bisarcli.sync.recorder import Recorder
from bisarcli.sync.references import Reference, references_of
from bisarcli.sync.steady import Lock, steady_lock
from bisarcli.sync.survey import survey
from bisarcli.sync.train import Train, nearest
from bisarcli.sync.window import lags_behind_direct_s

_ALL_FOUND = 0.97
_WEAK = 60.0  # below this contrast, a search pulse by pulse misses many that folding finds
_SAME_INTERVAL = 1e-4
_TRIED_STEPS = 6
_FAINTEST = 0.05  # of the strongest pulse's amplitude; weighted by the beam, fainter ones add nothing


@dataclass(frozen=True)
class Options:
    use: str  # auto, direct or points
    alone: bool  # the channel holds the direct signal and no echoes
    balance: bool
    weight: bool
    cancel: bool
    hint_hz: float | None
    replica: Complexes | None


def find_lock(recorder: Recorder, options: Options) -> Lock:
    acquisition = recorder.acquisition
    references = references_of(acquisition, options.use)
    hint = described_pulse(acquisition, options.replica)
    prf_hz = acquisition.description.radar.prf_hz if acquisition.timing.listed_times_s is None else None
    foldable = replace(hint, replica=None) if hint and prf_hz and not (hint.coded or hint.sliced) else None
    lock = None
    failure = None
    fold_first = bool(foldable and not options.alone and _mostly_lit(recorder, foldable))
    if foldable and fold_first:
        lock, failure = _folded(recorder, foldable, references, options)
        if lock and lock.train.found.mean() > _ALL_FOUND:
            return lock

    lag = 1.2 * lags_behind_direct_s(acquisition).max() * acquisition.timing.sample_rate_hz
    found = survey(recorder, hint, options.alone, lag, _FAINTEST * options.weight)
    if foldable and not fold_first and (found is None or np.median(found.arrivals.contrast) < _WEAK):
        lock, failure = _folded(recorder, foldable, references, options)
    if lock and (found is None or not _has_other_pulses(lock, found.arrivals.positions)):
        return lock
    if found is None:
        raise failure or BisarError(
            "no train of pulses was found. Look at the recording with `bisar show`. If the direct signal does not "
            "show there, describe the chirp and the PRF, which lets a weaker one be found."
        )
    if not (options.alone or found.pulse.coded) and (interval := _one_interval(found.arrivals.positions)):
        # Folding can tell which of several signals this is, now that it knows what to fold.
        measured = acquisition.with_radar(prf_hz=acquisition.timing.sample_rate_hz / interval)
        again = _folded(replace(recorder, acquisition=measured), found.pulse, references, options)[0]
        if again and again.train.found.sum() > 0.9 * len(found.arrivals.positions):
            return replace(again, recorder=replace(again.recorder, acquisition=acquisition))
    if not references[0].is_direct:
        raise failure or BisarError("surveyed points serve only on a steady train of chirps. Use the direct signal.")
    positions = found.arrivals.positions
    return Lock(recorder, references[0], found.pulse, Train(positions, np.ones(len(positions), bool)), folded=False)


def _folded(
    recorder: Recorder, pulse: Pulse, references: list[Reference], options: Options
) -> tuple[Lock | None, BisarError | None]:
    beliefs = described_beliefs(recorder.acquisition, options.hint_hz)
    try:
        return steady_lock(Listener(recorder, pulse), references, options.use, options.balance, beliefs), None
    except EchoError:
        raise
    except BisarError as error:
        return None, error


def _mostly_lit(recorder: Recorder, pulse: Pulse) -> bool:
    """Folding follows a signal through all of a recording, which is slow where there is none."""
    lit = scan.lit_spans(recorder, pulse, recorder.interval, _FAINTEST)
    return not lit or sum(span.stop - span.start for span in lit) > recorder.length / 2


def _has_other_pulses(lock: Lock, positions: Floats) -> bool:
    """Whether, where folding heard nothing, pulses came at some other interval. Echoes in a fade keep to its own."""
    heard = lock.train.positions[lock.train.found]
    interval = lock.recorder.interval
    others = positions[np.abs(nearest(positions, heard)[1]) > 2 * interval]
    return len(others) > 0.03 * len(heard) + 8 and _share_repeating(others, interval) < 0.7


def _one_interval(positions: Floats) -> float | None:
    """In samples, if nearly all the pulses keep it."""
    gaps = np.sort(np.diff(positions))
    crowds = np.searchsorted(gaps, gaps + 2) - np.arange(len(gaps))
    interval = float(np.mean(gaps[crowds.argmax() :][: crowds.max()]))
    return interval if _share_repeating(positions, interval) > 0.9 else None


def _share_repeating(positions: Floats, interval: float) -> float:
    """Of the pulses, those that another follows by a small whole number of intervals."""
    later = interval * np.arange(1, _TRIED_STEPS + 1)
    misses = nearest(positions[:, None] + later, positions)[1]
    return float(np.mean(np.any(np.abs(misses) < 2 + _SAME_INTERVAL * later, axis=1)))


def departure_ticks(recorder: Recorder, reference: Reference, positions: Floats) -> Floats:
    """When the pulses left that arrived at these positions, as the receiver counts samples."""
    rate_hz = recorder.acquisition.timing.sample_rate_hz
    return positions - rate_hz * reference.delay_s(reference.departure_s(recorder.start_s + positions / rate_hz))


def timing_slack(arrivals: Arrivals, pulse: Pulse) -> float:
    """The samples by which noise does not move an interval: five of its standard errors, for the weaker pulses."""
    return max(0.25, 0.1 * pulse.cell, 2.8 * pulse.cell / float(np.sqrt(np.quantile(arrivals.contrast, 0.1))))

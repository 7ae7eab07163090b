"""Steps 1 to 4 as one search, since each way of finding the train needs a different part of the others.

Folding finds pulses that are too weak to be trusted one by one, and tells the direct signal from brighter echoes. But
it needs a chirp and a steady interval. These come from the description, or else from detecting the pulses one by one.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from bisarcli.errors import BisarError
from bisarcli.runtime.arrays import Floats
from bisarcli.sync.identification.phase_history import EchoError
from bisarcli.sync.lock import Lock, Train
from bisarcli.sync.measuring.references import Reference, allowed_references
from bisarcli.sync.options import Options
from bisarcli.sync.pulse.model import Pulse, described_pulse
from bisarcli.sync.samples.recorder import Recorder
from bisarcli.sync.scan.lit import lit_spans
from bisarcli.sync.scan.thresholds import FAINTEST_AMPLITUDE
from bisarcli.sync.train import thresholds
from bisarcli.sync.train.detection import Detection, detect_pulses
from bisarcli.sync.train.listed import nearest
from bisarcli.sync.train.steady import lock_by_folding


def find_train(recorder: Recorder, options: Options) -> Lock:
    """Return a lock on one reference's pulses: by folding if they keep one interval, and else as detected one by one.

    It raises `BisarError` if there is no train, and `EchoError` if the only one is an echo that nobody surveyed.
    """
    references = allowed_references(recorder.acquisition, options.reference)
    search = _Search(recorder, options)
    failure = None
    for candidate in search.steady_candidates():
        try:
            lock = lock_by_folding(candidate.recorder, candidate.pulse, references, options)
        except EchoError:
            raise
        except BisarError as error:
            if candidate.described:  # the user can act on what is wrong with the description
                failure = error
            continue
        if search.is_complete(lock, candidate):
            return replace(lock, recorder=replace(lock.recorder, acquisition=recorder.acquisition))
    return _lock_as_detected(recorder, references[0], search.detection, failure)


@dataclass(frozen=True)
class _Candidate:
    """A steady train that the recording may hold."""

    recorder: Recorder  # whose description gives the train's PRF
    pulse: Pulse
    described: bool  # by the user, and not by the pulses that were detected


@dataclass(frozen=True)
class _Search:
    recorder: Recorder
    options: Options

    @cached_property
    def hint(self) -> Pulse | None:
        return described_pulse(self.recorder.acquisition, self.options.replica)

    @cached_property
    def detection(self) -> Detection | None:
        """The pulses that show one by one. Finding them compresses all that is lit, so it is put off until needed."""
        return detect_pulses(self.recorder, self.hint, self.options)

    def steady_candidates(self) -> Iterator[_Candidate]:
        """Yield the trains that are worth folding for: the described one, and then the one that was detected."""
        acquisition = self.recorder.acquisition
        hint = self.hint
        prf_described = acquisition.description.radar.prf_hz and acquisition.timing.listed_times_s is None
        if prf_described and hint and not (hint.coded or hint.sliced):
            chirp = replace(hint, replica=None)
            if self._needs_folding(chirp):
                yield _Candidate(self.recorder, chirp, described=True)

        # Among echoes, only folding can tell which signal it was that was detected.
        detection = self.detection
        if detection is None or detection.pulse.coded or detection.chirps or self.options.own_channel:
            return
        if interval := common_interval(detection.arrivals.positions):
            measured = acquisition.with_radar(prf_hz=self.recorder.sample_rate_hz / interval)
            yield _Candidate(replace(self.recorder, acquisition=measured), detection.pulse, described=False)

    def is_complete(self, lock: Lock, candidate: _Candidate) -> bool:
        """Return whether folding has missed few of the pulses that can be detected one by one."""
        found = lock.train.found
        if candidate.described and found.mean() > 1 - thresholds.MISSED_SHARE:
            return True
        if self.detection is None:
            return True
        if self.detection.chirps:
            return False
        detected = self.detection.arrivals.positions
        if candidate.described:
            return not has_other_pulses(lock.train.positions[found], detected, lock.recorder.interval)
        return bool(found.sum() > thresholds.STEADY_SHARE * len(detected))

    def _needs_folding(self, chirp: Pulse) -> bool:
        """Return whether the pulses are among echoes all along the recording, or are too weak to be detected.

        Folding follows a signal through all of a recording, which is slow where most of it is dark.
        """
        if not self.options.own_channel:
            lit = lit_spans(self.recorder, [chirp], self.recorder.interval, FAINTEST_AMPLITUDE)
            if not lit or sum(span.stop - span.start for span in lit) > self.recorder.length / 2:
                return True
        return self.detection is None or bool(np.median(self.detection.arrivals.snr) < thresholds.WEAK_SNR)


def _lock_as_detected(
    recorder: Recorder, reference: Reference, detection: Detection | None, failure: BisarError | None
) -> Lock:
    """Take the detected pulses for the direct signal. ``failure`` is why folding the described train failed."""
    if detection is None:
        raise failure or BisarError(
            "no train of pulses was found. Look at the recording with `bisar show`. If the direct signal does not "
            "show there, describe the chirp and the PRF, which lets a weaker one be found. If the transmitter never "
            "pauses, as a broadcast mast or a GNSS satellite does, use `bisar correlate`."
        )
    if not reference.is_direct:
        raise failure or BisarError("surveyed points serve only on a steady train of chirps. Use the direct signal.")
    positions = detection.arrivals.positions
    train = Train(positions, np.ones(len(positions), bool))
    rechirping = replace(recorder, chirps=detection.chirps)
    return Lock(rechirping, reference, detection.pulse, train, folded=False, unusable=detection.unusable)


def has_other_pulses(folded: Floats, detected: Floats, interval: float) -> bool:
    """Return whether pulses were ``detected`` at another interval, away from the positions that were ``folded``.

    Echoes that are detected while the direct signal fades keep the same ``interval``, which is in samples.
    """
    _, misses = nearest(detected, folded)
    others = detected[np.abs(misses) > 2 * interval]
    if len(others) <= thresholds.MISSED_SHARE * len(folded) + thresholds.FALSE_PULSES:
        return False
    return _share_repeating(others, interval) < thresholds.ECHOES_REPEAT


def common_interval(positions: Floats) -> float | None:
    """Return the interval in samples that nearly all the pulses keep, or None if there is none."""
    gaps = np.sort(np.diff(positions))
    alike = np.searchsorted(gaps, gaps + thresholds.INTERVAL_SLACK) - np.arange(len(gaps))
    first = int(alike.argmax())
    interval = float(np.mean(gaps[first : first + alike[first]]))
    return interval if _share_repeating(positions, interval) > thresholds.STEADY_SHARE else None


def _share_repeating(positions: Floats, interval: float) -> float:
    """Return the share of the pulses that another follows by a small whole number of intervals."""
    later = interval * np.arange(1, thresholds.REPEAT_INTERVALS + 1)
    _, misses = nearest(positions[:, None] + later, positions)
    on_time = np.abs(misses) < thresholds.INTERVAL_SLACK + thresholds.SAME_INTERVAL * later
    return float(np.mean(on_time.any(axis=1)))

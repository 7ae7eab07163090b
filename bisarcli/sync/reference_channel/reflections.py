"""Taking out of the reference channel the reflections that follow the direct signal, as from the receiver's own roof.

Left in, a reflection would pass for a part of the pulse. The matched filter would then put a ghost before every target,
and the leakage would be cancelled in the wrong shape.
"""

import math
from dataclasses import dataclass, replace

import numpy as np
import scipy.fft

from bisarcli.description.schema import SPEED_OF_LIGHT_MPS
from bisarcli.dsp.fourier import phasor
from bisarcli.dsp.statistics import spread_over
from bisarcli.runtime.arrays import Complexes, Floats, Mask
from bisarcli.runtime.blocks import map_blocks
from bisarcli.sync.lock import Lock, Reflection
from bisarcli.sync.measuring.arrivals import Arrivals, pulse_blocks
from bisarcli.sync.measuring.averaging import aligned_length, aligned_spectra
from bisarcli.sync.measuring.matched_filter import MatchedFilter
from bisarcli.sync.measuring.neighbours import usual_interval, without_neighbours
from bisarcli.sync.options import Options
from bisarcli.sync.pulse.model import Pulse
from bisarcli.sync.pulse.refining import with_measured_pulse
from bisarcli.sync.reference_channel import thresholds
from bisarcli.sync.reference_channel.paths import FIRST_PATH_TERMS, Paths, path_terms, resolve_paths
from bisarcli.sync.samples.leak import Leak
from bisarcli.sync.samples.rechirping import shared_edges_hz
from bisarcli.sync.samples.recorder import Recorder
from bisarcli.sync.scene_channel.thresholds import LEAK_LENGTHS, RINGING_CELLS
from bisarcli.sync.thresholds import FEWEST_PULSES


def remove_reflections(lock: Lock, options: Options) -> Lock:
    """Return the lock with a recorder that subtracts the reference channel's reflections, and with a list of them.

    If the strongest arrival is itself a reflection, the train is moved to the earliest. A reference with no reflection
    is left as it is, and so is one that shares the echoes' channel, where a reflection is an echo like any other.
    """
    if not options.own_channel or lock.pulse.coded or lock.pulse.has_users_replica:
        return lock
    mended = _without_reflections(lock, lock.recorder)
    for _ in range(thresholds.ROUNDS - 1):
        if mended.recorder.leak is None:
            break
        # The reflections had misled the fit of the chirp, and that in turn the fit of the paths.
        mended = _without_reflections(with_measured_pulse(mended, options), lock.recorder)
    return mended


def _without_reflections(lock: Lock, as_heard: Recorder) -> Lock:
    """Fit the paths in the samples ``as_heard``, about the arrivals that the lock's own recorder shows."""
    chirp = replace(lock.pulse, replica=None, learnt=False)  # a learnt replica has the reflections in it
    detected = lock.train.positions[lock.train.found]
    window = _Window(as_heard, MatchedFilter(lock.recorder, chirp), usual_interval(detected))
    groups = [among for among in lock.recorder.by_chirp(detected) if among.sum() >= FEWEST_PULSES]
    models = [window.model(detected[among]) for among in groups]
    reflections = max(models, key=lambda model: (bool(model.reflections), model.energy)).reflections
    near_multipath = max(models, key=lambda model: model.energy).near_multipath
    lock = replace(lock, recorder=as_heard, reflections=reflections, near_multipath=near_multipath)
    if not reflections:
        return lock

    direct = window.matched_filter.remeasure(detected, "").positions
    for among, model in zip(groups, models, strict=True):
        direct[among] += model.direct_delay
    later = np.interp(lock.train.positions, detected, direct - detected)
    train = replace(lock.train, positions=lock.train.positions + later)
    recorder = replace(as_heard, leak=window.fitted(direct, groups, models))
    return replace(lock, recorder=recorder, pulse=chirp, train=train)


@dataclass(frozen=True)
class _Model:
    """How the pulses of one chirp reach the reference antenna."""

    direct_delay: float  # the samples by which the direct signal follows the strongest arrival: zero or less
    shapes: Complexes  # [term, frequency]: the pulse times each of `path_terms`
    removed: Mask  # [term]
    reflections: tuple[Reflection, ...]
    near_multipath: bool
    energy: float  # of the runs from which it was found


@dataclass(frozen=True)
class _Window:
    """The samples around each pulse in which reflections are sought: as far as the leakage is cancelled."""

    recorder: Recorder
    matched_filter: MatchedFilter  # which finds the arrivals, without the reflections that are already known
    interval: float

    @property
    def pulse(self) -> Pulse:
        return self.matched_filter.pulse

    @property
    def reach(self) -> float:
        return min(LEAK_LENGTHS * self.pulse.half + RINGING_CELLS * self.pulse.cell, self.interval / 3)

    @property
    def half(self) -> int:
        return self.pulse.half + math.ceil(self.reach)

    def model(self, positions: Floats) -> _Model:
        """Resolve the paths of the pulses at ``positions``, which were all sent with one chirp."""
        pulse = self._part_recorded(positions)
        runs = self._strong_runs(positions)
        to_its_centre = phasor(scipy.fft.fftfreq(aligned_length(self.half)) * self.pulse.samples_to(pulse.centre_hz))
        spectra = self._means(runs, 0.0)
        paths = resolve_paths(spectra * to_its_centre, pulse, self.reach)
        resolved = thresholds.RESOLVED_CELLS * pulse.cell
        earlier = (paths.delays < -resolved) & (paths.powers > thresholds.EARLIER_POWER)
        direct_delay = float(paths.delays[earlier].min(initial=0))
        if direct_delay:
            spectra = self._means(runs, direct_delay)
            paths = resolve_paths(spectra * to_its_centre, pulse, self.reach)

        metres_a_sample = SPEED_OF_LIGHT_MPS / pulse.sample_rate_hz
        reflections = tuple(
            Reflection(delay * metres_a_sample, 10 * math.log10(power))
            for delay, power in sorted(zip(paths.delays.tolist(), paths.powers.tolist(), strict=True))
            if delay >= resolved  # a faint one that is earlier is the transmitter's own paired echo
        )
        removed = np.concatenate([np.zeros(FIRST_PATH_TERMS, bool), paths.delays >= resolved])
        near = bool(np.any(np.abs(paths.delays) < resolved)) or paths.unevenness > thresholds.UNEVEN_BAND
        energy = float(np.sum(np.abs(spectra) ** 2))
        return _Model(direct_delay, _shapes(spectra, pulse, paths), removed, reflections, near, energy)

    def fitted(self, positions: Floats, groups: list[Mask], models: list[_Model]) -> Leak:
        """Return the reflections in every pulse, by a least-squares fit of all its paths together."""
        inverse = np.column_stack([np.linalg.pinv(model.shapes)[:, model.removed] for model in models])

        def amounts(rows: slice) -> Complexes:
            return np.asarray(aligned_spectra(self.recorder, positions[rows], self.half) @ inverse.astype(np.complex64))

        own = np.repeat(np.transpose(groups), [model.removed.sum() for model in models], axis=1)
        every = np.concatenate(list(map_blocks(amounts, pulse_blocks(positions), "reflections")))
        return Leak(positions, np.concatenate([model.shapes[model.removed] for model in models]), every * own)

    def _part_recorded(self, positions: Floats) -> Pulse:
        """Return the part of the common chirp that some pulses have, which may have been sent with a narrower band."""
        chirps = self.recorder.chirps
        sent = self.pulse if chirps is None else chirps.sent_at(positions[0])
        low_hz, high_hz = shared_edges_hz(sent, self.pulse)
        band_hz = high_hz - low_hz
        chirp = replace(self.pulse.chirp, duration_s=band_hz / abs(self.pulse.chirp.rate_hz_per_s))
        return replace(self.pulse, chirp=chirp, centre_hz=high_hz - band_hz / 2)

    def _strong_runs(self, positions: Floats) -> list[Arrivals]:
        """Return the arrivals in the stronger half of some runs that are spread over the pulses."""
        blocks = pulse_blocks(positions, int(np.clip(len(positions) // thresholds.RUNS, 1, thresholds.RUN_PULSES)))
        chosen = np.unique(spread_over(len(blocks), 2 * thresholds.RUNS))
        runs = [self.matched_filter.remeasure(positions[blocks[index]], "") for index in chosen]
        return sorted(runs, key=lambda run: -float(run.amplitude.sum()))[: thresholds.RUNS]

    def _means(self, runs: list[Arrivals], delay: float) -> Complexes:
        """Return [run, frequency] about ``delay`` after each arrival, scaled so that all have the same noise."""
        means = []
        for run in runs:
            weights = run.total.conj() / np.linalg.norm(run.total.astype(complex))
            mean = weights @ aligned_spectra(self.recorder, run.positions + delay, self.half)
            means.append(without_neighbours(mean.astype(complex), self.pulse, self.interval))
        return np.array(means)


def _shapes(spectra: Complexes, pulse: Pulse, paths: Paths) -> Complexes:
    """Return [term, frequency]: each term times the pulse's own spectrum, as the runs give it by least squares."""
    terms = path_terms(scipy.fft.fftfreq(spectra.shape[1]), pulse, paths.delays)
    responses = paths.amounts @ terms.T
    weights = np.sum(np.abs(responses) ** 2, axis=0)
    least_weight = thresholds.LEAST_PATH_ENERGY * weights.mean()  # where the paths cancel each other
    own = np.sum(spectra * responses.conj(), axis=0) / np.maximum(weights, least_weight)
    return np.asarray(own * terms.T)

"""The direct signal without its noise, made sample by sample from the runs, and the figures that describe it."""

import math
from dataclasses import dataclass, replace

import numpy as np

from bisarcli.correlate.codes import thresholds
from bisarcli.correlate.codes.following import follow
from bisarcli.correlate.codes.listener import Listener
from bisarcli.correlate.codes.refining import Run, refine
from bisarcli.correlate.codes.search import Found, search
from bisarcli.correlate.thresholds import CACHED_SAMPLES
from bisarcli.dsp.codes import Wave
from bisarcli.dsp.fourier import phasor
from bisarcli.dsp.smoothing import Line
from bisarcli.runtime.arrays import Complexes, Floats

_FREQUENCY_PERIODS = 200  # over which a frequency is taken, which gives it to 0.15 Hz at 30 dB-Hz


@dataclass(frozen=True)
class Replica:
    """A satellite's direct signal. It slices like a stream, and is NaN where the code is not heard."""

    listener: Listener
    wave: Wave
    runs: list[Run]
    partner: "Replica | None" = None  # the code that is sent with it. It adds to the samples, and not to the figures.

    @property
    def shape(self) -> tuple[int, ...]:
        """That of the channel in which it was followed."""
        return self.listener.channel.samples.shape

    def __getitem__(self, span: slice) -> Complexes:
        start, stop, _ = span.indices(self.shape[0])
        samples = np.full(stop - start, np.nan, np.complex64)
        rate_hz = self.listener.rate_hz
        half_s = self.listener.code.period_s / 2
        for run in self.runs:
            low = max(start, math.ceil((run.times_s[0] - half_s) * rate_hz))
            high = min(stop, math.floor((run.times_s[-1] + half_s) * rate_hz))
            for first in range(low, high, CACHED_SAMPLES):
                numbers = np.arange(first, min(first + CACHED_SAMPLES, high))
                samples[first - start :][: len(numbers)] = self._at(run, numbers / rate_hz)
        return samples + self.partner[span] if self.partner else samples

    def _at(self, run: Run, times_s: Floats) -> Complexes:
        """Return the signal at ascending times within a run, on straight lines between the middles of its periods."""
        listener = self.listener
        low, high = np.searchsorted(run.times_s, times_s[[0, -1]])
        near = slice(max(low - 2, 0), high + 2)
        knots_s = _extended(run.times_s[near])
        cycles = np.interp(times_s, knots_s, listener.cycles(knots_s) + _extended(run.offset_cycles[near]))
        chips = np.interp(times_s, knots_s, listener.chips(knots_s) + _extended(run.offset_chips[near]))
        periods = (chips / listener.code.length).astype(int)
        wave = self.wave(chips - periods * listener.code.length) * run.signs.take(periods, mode="clip")
        return np.asarray(wave * phasor(cycles))

    @property
    def heard_s(self) -> float:
        """The time for which the code is heard."""
        return float(self._periods.sum() * self.listener.code.period_s)

    @property
    def cn0_db_hz(self) -> float:
        """The signal's power over the noise's in one hertz."""
        return self._mean([run.cn0_db_hz for run in self.runs])

    @property
    def offset_hz(self) -> float:
        """The carrier's mean offset."""
        return self._mean([Line.fit(run.times_s, run.offset_cycles).slope for run in self.runs])

    @property
    def clock_error(self) -> float:
        """The share by which the chips come faster than predicted."""
        rates = [Line.fit(run.times_s, run.offset_chips).slope for run in self.runs]
        return float(np.average(rates, weights=self._periods**3.0) / self.listener.code.chip_rate_hz)

    @property
    def first_period_sample(self) -> float:
        """The sample at which the first period that is followed starts."""
        run = self.runs[0]
        chips = self.listener.chips(run.times_s[0]) + run.offset_chips[0]
        return float((run.times_s[0] - chips / self.listener.code.chip_rate_hz) * self.listener.rate_hz)

    def frequency_hz(self, time_s: float) -> float:
        """Return the carrier's frequency in the stream. In a gap, its offset is that of the nearest run."""
        run = min(self.runs, key=lambda run: np.abs(run.times_s - time_s).min())
        near = np.argsort(np.abs(run.times_s - time_s))[:_FREQUENCY_PERIODS]
        return self.listener.frequency_hz(time_s) + Line.fit(run.times_s[near], run.offset_cycles[near]).slope

    @property
    def _periods(self) -> Floats:
        return np.array([run.known.sum() for run in self.runs], float)

    def _mean(self, values: list[float]) -> float:
        return float(np.average(values, weights=self._periods))


def replica_of(listener: Listener, found: Found) -> Replica | None:
    """Return the replica of a satellite that a search has found, or None if it can nowhere be followed."""
    runs = [refine(listener, blocks) for blocks in follow(listener, found)]
    return Replica(listener, listener.wave(found.prn), runs) if runs else None


def with_partner(replica: Replica, found: Found) -> Replica:
    """Return a replica with its code's partner added, if it has one that is heard for about as long."""
    code = replica.listener.code.partner
    if code is None:
        return replica
    listener = replace(replica.listener, code=code)
    heard = search(listener, [found.prn], found.start_s, thresholds.QUICK_PERIODS, found.offset_hz, thresholds.AGAIN_HZ)
    partner = replica_of(listener, heard[0]) if heard else None
    if partner is None or partner.heard_s < thresholds.PARTNER_SHARE * replica.heard_s:
        return replica
    return replace(replica, partner=partner)


def _extended(values: Floats) -> Floats:
    """Return evenly spaced values with one more at each end."""
    return np.pad(values, 1, mode="reflect", reflect_type="odd")

"""Fine synchronisation (III-C): the receiver's clock against the transmitter's, from one reference's arrivals."""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from bisarcli.dsp.smoothing import Line, smoothed, unwrapped
from bisarcli.errors import BisarError
from bisarcli.runtime.arrays import Complexes, Floats, Mask
from bisarcli.sync.arrivals import Arrivals
from bisarcli.sync.carrier import Belief, Beliefs, Tone, find_tone
from bisarcli.sync.recorder import Recorder
from bisarcli.sync.references import Reference
from bisarcli.sync.train import Train


@dataclass(frozen=True)
class Clock:
    """Pulse n leaves at ``times_s[n]``. A delay u later the receiver is at sample ``ticks[n] + u · rate_hz``,
    and its oscillator has turned the signal by ``phases_rad[n] + 2π · offset_hz · u``, as it counts time."""

    times_s: Floats
    ticks: Floats
    phases_rad: Floats
    sample_rate_hz: float
    error: float  # the recorded PRF over the nominal one, less one; zero if there is no nominal one
    error_sigma: float | None
    carrier_hz: float  # the radio frequency that was recorded at ``offset_hz``
    offset_hz: float
    offset_sigma_hz: float
    tone: Tone
    wander_rad: Floats  # the phase beyond a constant offset
    used: Mask
    tick_residuals: Floats  # of each used pulse, about the smooth curve
    phase_residuals_rad: Floats
    phase_scatter_rad: float  # with which the curve predicts a pulse that it was not shown

    @property
    def rate_hz(self) -> float:
        """The receiver's samples in one of the transmitter's seconds."""
        return self.sample_rate_hz / (1 + self.error)

    @property
    def interval(self) -> float:
        """The usual samples from one pulse to the next."""
        return float(np.median(np.diff(self.ticks)))

    @property
    def cycles_a_sample(self) -> float:
        return self.offset_hz / self.sample_rate_hz

    def positions(self, delays_s: Floats | float) -> Floats:
        return self.ticks + delays_s * self.rate_hz

    def turned_rad(self, delays_s: Floats | float) -> Floats:
        return self.phases_rad + 2 * np.pi * self.cycles_a_sample * delays_s * self.rate_hz

    def expected_phasors(self, reference: Reference) -> Complexes:
        delays_s = reference.delay_s(self.times_s)
        carrier_rad = 2 * np.pi * self.carrier_hz * delays_s
        return np.asarray(np.exp(1j * (self.turned_rad(delays_s) - carrier_rad + reference.phase_rad)))

    def shifted(self, delay_s: float, phase_rad: float) -> "Clock":
        """For signals that all prove this much later, and ahead in phase, than expected."""
        moved = delay_s * self.rate_hz
        return replace(self, ticks=self.ticks + moved, phases_rad=self.phases_rad + phase_rad)

    def about(self, offset_hz: float) -> "Clock":
        """The same clock, with another frequency of the recorded band called the carrier."""
        moved_hz = (offset_hz - self.offset_hz) / (1 + self.error)
        return replace(self, offset_hz=offset_hz, carrier_hz=self.carrier_hz + moved_hz)


def fit_clock(
    recorder: Recorder,
    reference: Reference,
    train: Train,
    arrivals: Arrivals,
    used: Mask,
    beliefs: Beliefs,
    centre_hz: float | None = None,
) -> Clock:
    """``centre_hz`` is where the description's carrier was recorded, if that is not for the phases to say."""
    if used.sum() < 8:
        raise BisarError(
            f"{reference.name} was found in only {used.sum()} pulses, and 8 are needed. Record for longer."
        )
    rate_hz = recorder.acquisition.timing.sample_rate_hz
    carrier_hz = recorder.acquisition.waveform.carrier_hz
    positions = np.where(used, arrivals.positions, train.positions)

    # The drift of the arrivals gives the clock's error, and that gives the slow time of the receiver's samples.
    times_s, drift = _departures(recorder, reference, train, positions, used)
    error = drift.value if drift else 0.0
    delays_s = reference.delay_s(times_s)
    measured_ticks = positions - delays_s * rate_hz / (1 + error)
    ticks = _ticks(train, times_s, measured_ticks, used)
    arrived = positions + ticks - measured_ticks

    # What the geometry leaves of the phase is the oscillators'.
    left = arrivals.total * np.exp(1j * (2 * np.pi * carrier_hz * delays_s - reference.phase_rad))
    # The peak's phase turns with its measured place, at the band's centre. For a whole pulse that is the tone.
    band_hz = beliefs.held.centre_hz if beliefs.held else centre_hz
    phases_at = positions
    if band_hz is not None:
        left = left * np.exp(2j * np.pi * band_hz / rate_hz * (arrived - positions))
        phases_at = arrived
    in_runs = sum(int(used[run].sum()) for run in train.runs) / used.sum()
    tone = find_tone(left[used], phases_at[used] / rate_hz, beliefs.smoothed(float(in_runs)), drift)
    slope = 2 * np.pi * tone.hz / rate_hz
    rest = unwrapped(np.angle(left * np.exp(-1j * slope * phases_at)), used)
    smooth, scatter, line = _phases(arrived, rest, used)
    offset_hz = (slope + line.slope) * rate_hz / (2 * np.pi) if centre_hz is None else centre_hz
    # Smoothing only takes noise out. What a pulse departs by beyond that is the transmitter's own doing.
    own = used & ((np.abs(rest - smooth) > 4 / np.sqrt(2 * np.maximum(arrivals.contrast, 1))) | (not train.steady))
    return Clock(
        times_s=times_s,
        ticks=ticks,
        phases_rad=slope * arrived + np.where(own, rest, smooth) - 2 * np.pi * offset_hz * delays_s / (1 + error),
        sample_rate_hz=rate_hz,
        error=error,
        error_sigma=drift.sigma if drift else None,
        carrier_hz=carrier_hz,
        offset_hz=offset_hz,
        offset_sigma_hz=line.slope_error * rate_hz / (2 * np.pi),
        tone=tone,
        wander_rad=smooth - Line.fit(arrived[used], smooth[used])(arrived),
        used=used,
        tick_residuals=(measured_ticks - ticks)[used],
        phase_residuals_rad=(rest - smooth)[used],
        phase_scatter_rad=scatter,
    )


def _departures(
    recorder: Recorder, reference: Reference, train: Train, positions: Floats, used: Mask
) -> tuple[Floats, Belief | None]:
    """When each pulse left, and the clock's error. Without a schedule, the receiver's clock counts as true."""
    rate_hz = recorder.acquisition.timing.sample_rate_hz
    error = 0.0
    if train.schedule_s is None:
        times_s = reference.departure_s(recorder.start_s + positions / rate_hz)
        for run in train.runs:
            numbers = np.arange(run.stop - run.start, dtype=float)
            if used[run].sum() > 2:
                times_s[run] = Line.fit(numbers[used[run]], times_s[run][used[run]])(numbers)
        return times_s, None
    for _ in range(3):
        departures_s = reference.departure_s(recorder.start_s + positions[used] * (1 + error) / rate_hz)
        times_s = train.schedule_s + (0 if train.listed else np.mean(departures_s - train.schedule_s[used]))
        drift = Line.fit((times_s + reference.delay_s(times_s))[used], positions[used])
        error = rate_hz / drift.slope - 1
    return times_s, Belief(error, drift.slope_error / rate_hz)


def _ticks(train: Train, times_s: Floats, measured: Floats, used: Mask) -> Floats:
    """Smoothed along each steady run. Elsewhere a pulse that was not found follows its neighbours."""
    line = Line.fit(times_s[used], measured[used])(times_s)
    ticks = line + np.interp(times_s, times_s[used], (measured - line)[used])
    for run in train.runs:
        if used[run].sum() >= 8:
            ticks[run] = smoothed(measured[run], used[run])[0]
    return np.asarray(ticks)


def _phases(arrived: Floats, rest: Floats, used: Mask) -> tuple[Floats, float, Line]:
    """A smooth curve through the phases, its scatter, and the line of the longest burst, since a gap may hide turns."""
    gaps = np.diff(arrived)
    bursts = [slice(*ends) for ends in pairwise([0, *np.flatnonzero(gaps > 4 * np.median(gaps)) + 1, len(arrived)])]
    bursts = [burst for burst in bursts if used[burst].sum() >= 8] or [slice(0, len(arrived))]
    smooth = rest.copy()
    scatters = []
    for burst in bursts:
        smooth[burst], scatter = smoothed(rest[burst], used[burst])
        scatters.append(scatter)
    longest = max(bursts, key=lambda burst: int(used[burst].sum()))
    return smooth, float(np.median(scatters)), Line.fit(arrived[longest][used[longest]], rest[longest][used[longest]])

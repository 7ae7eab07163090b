"""The reference's phase less the geometry's, and how it steps across a break in the train."""

from dataclasses import dataclass

import numpy as np

from bisarcli.dsp.smoothing import unwrapped
from bisarcli.dsp.statistics import robust_deviation
from bisarcli.runtime.arrays import Complexes, Floats, Integers
from bisarcli.sync.drops import thresholds
from bisarcli.sync.measuring.arrivals import Arrivals
from bisarcli.sync.measuring.references import Reference
from bisarcli.sync.samples.recorder import Recorder
from bisarcli.sync.thresholds import EVERY_PULSE_SIGMAS, FEWEST_PULSES, LIKELY_SIGMAS


@dataclass(frozen=True)
class PhaseStep:
    """A fit of φ = c + slope · t + curvature · t² to both sides of a break, plus phase + slope_step · t after it.

    t is the slow time in seconds from the first pulse after the break, and φ is in radians.
    """

    time_s: float  # of that pulse
    slope: float
    slope_sigma: float
    curvature: float
    curvature_sigma: float
    phase: float
    phase_sigma: float
    slope_step: float
    slope_step_sigma: float


@dataclass(frozen=True)
class PhaseHistory:
    """The detected pulses of a reference, with their positions as far as drops have been counted."""

    recorder: Recorder
    reference: Reference
    arrivals: Arrivals
    carrier_hz: float = 0.0  # the carrier's frequency in the recorded band

    @property
    def times_s(self) -> Floats:
        """The slow times at which the pulses left."""
        return self.reference.departure_s(self.recorder.time_s(self.arrivals.positions))

    @property
    def phasors(self) -> Complexes:
        """The pulses' values, less the phases of the geometry and of the carrier's offset."""
        carrier_rad = 2 * np.pi * self.carrier_hz * self.arrivals.positions / self.recorder.sample_rate_hz
        return np.asarray(self.arrivals.total * np.exp(1j * (self.geometry_rad(self.times_s) - carrier_rad)))

    def geometry_rad(self, times_s: Floats) -> Floats:
        """Return the phase by which the reference's delay retards pulses that leave at these slow times."""
        return 2 * np.pi * self.recorder.acquisition.waveform.carrier_hz * self.reference.delay_s(times_s)

    def jumps(self, noise_gain: float) -> list[int]:
        """Return the pulses before which the phase jumps or a long gap lies, as at a drop that positions do not show.

        ``noise_gain`` multiplies the variance that the SNR gives the phase. If there are many jumps, the transmitter's
        phase is simply not steady, and none is returned.
        """
        phasors = self.phasors
        increments = phasors[1:] * phasors[:-1].conj()
        usual_rad = np.angle(np.sum(increments / np.abs(increments)))
        jumps_rad = np.angle(increments * np.exp(-1j * usual_rad))
        weaker_snr = np.minimum(self.arrivals.snr[1:], self.arrivals.snr[:-1])
        sigmas_rad = np.maximum(np.sqrt(noise_gain / weaker_snr), robust_deviation(jumps_rad))
        gaps = np.diff(self.arrivals.positions)
        breaks = (np.abs(jumps_rad) > EVERY_PULSE_SIGMAS * sigmas_rad) | (gaps > thresholds.BREAK_GAP * np.median(gaps))
        return (np.flatnonzero(breaks) + 1).tolist() if breaks.sum() <= thresholds.MOST_JUMPS else []

    def step(self, before: Integers, after: Integers) -> PhaseStep | None:
        """Fit the phase of the pulses ``before`` and ``after`` a break. Return None if either side has too few."""
        if min(len(before), len(after)) < FEWEST_PULSES:
            return None
        times_s = self.times_s
        angles = np.angle(self.phasors)
        phases = np.concatenate([unwrapped(angles[side], np.ones(len(side), bool)) for side in (before, after)])
        both = np.concatenate([before, after])
        time_s = float(times_s[after[0]])
        t = times_s[both] - time_s
        later = both >= after[0]
        terms = np.column_stack([np.ones_like(t), t, t**2, later, t * later])
        inverse = np.linalg.pinv(terms)
        fit = inverse @ phases
        sigmas = _equivalent_noise(phases - terms @ fit) * np.linalg.norm(inverse, axis=1)
        return PhaseStep(
            time_s=time_s,
            slope=fit[1],
            slope_sigma=sigmas[1],
            curvature=fit[2],
            curvature_sigma=sigmas[2],
            phase=fit[3],
            phase_sigma=sigmas[3],
            slope_step=fit[4],
            slope_step_sigma=sigmas[4],
        )


def _equivalent_noise(residuals: Floats) -> float:
    """Return the rms of white noise that would mislead a fit as much as these residuals do.

    An oscillator's wander does not average down as noise does, which shows in the means of 16 runs of the residuals.
    Where it clearly shows, the fit has also hidden some of it, and a margin is added.
    """
    run = max(1, len(residuals) // 16)
    means = residuals[: len(residuals) // run * run].reshape(-1, run).mean(axis=1)
    white = float(np.std(residuals))
    slow = float(np.sqrt(run) * np.std(means))
    return LIKELY_SIGMAS * slow if slow > 2 * white else max(white, slow)

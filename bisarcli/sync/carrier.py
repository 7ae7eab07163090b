"""Where the carrier lies in the recorded band.

The phase from pulse to pulse gives that finely, but on a steady train only modulo the PRF. The multiple comes from
the PRF's drift if one oscillator serves the mixer and the sampler, and otherwise from the edges of the pulse's band.
"""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import scipy.fft

from bisarcli.dsp.fourier import fast_length
from bisarcli.geometry.acquisition import Acquisition
from bisarcli.runtime.arrays import Complexes, Floats, Mask
from bisarcli.runtime.blocks import map_blocks
from bisarcli.sync.pulse import carrier_from_tuner_hz

_RIVAL = 12.0  # a candidate whose χ² is within this of the best has not been ruled out
_LEAST_SIGMA = 1 / 15  # of the PRF; no estimate of the multiple is trusted beyond this
_USUAL_MIXER_ERROR = 20e-6
_LEAST_LOSS = 1e-4  # of coherence; no fit is trusted beyond this
_BELIEVED = 5.0  # standard errors
_NOISE_SLACK = 3.0  # a peak's place also errs by more than noise
_GAIN_DOUBT = 2.0  # how far the ratio of two tones' noise may be off, for each band's width between them
_COHERENT = 0.7
_STEADY = 0.85
_SPOILT = 40  # one gap in so many
_LONGEST_SEARCH = 1 << 22


@dataclass(frozen=True)
class Belief:
    """A rough value, with its standard error."""

    value: float
    sigma: float


@dataclass(frozen=True)
class Slice:
    """The part of a chirp that the receiver holds."""

    centre_hz: float
    band_hz: float
    jittery: bool = True  # the pulses' places are as measured, and not smoothed along steady runs

    def noise_gain(self, tones_hz: Floats) -> Floats:
        """A peak's phase turns at the slice's centre. Against any other tone, the noise of its place adds variance."""
        return np.asarray(1 + 12 * self.jittery * ((tones_hz - self.centre_hz) / self.band_hz) ** 2)

    def excused(self, losses: Floats, tones_hz: Floats, believed: Mask) -> Floats:
        """The tones' losses of coherence, without the favour that this noise does to those near the slice.

        Intervals are whole ticks of a timer, or change by even steps, so that distant tones may fit alike. Those that
        are not ``believed`` are ruled out, unless they fit better than the noise explains.
        """
        if not (self.jittery and believed.any()):
            return losses
        gains = self.noise_gain(tones_hz)
        fair = np.where(believed, losses / gains, np.inf)
        best = int(fair.argmin())
        if fair[best] > _NOISE_SLACK * max(losses.min(), _LEAST_LOSS):
            return losses
        doubts = 1 + _GAIN_DOUBT * np.abs(tones_hz - tones_hz[best]) / self.band_hz
        return np.asarray(np.maximum(fair / doubts, fair[best]) * gains[best])


@dataclass(frozen=True)
class Beliefs:
    described_hz: float
    tuned_hz: float
    hint_hz: float | None = None  # the user's offset from the described value
    band: Belief | None = None  # from the measured pulse
    doppler_hz: float = 0.0  # of the reference, which moves a real pulse's band and not a stop-and-go model's
    wide_hz: float = 0.0  # how far away an uneven train's carrier is sought
    held: Slice | None = None  # None if the whole pulse was recorded

    def band_allows(self, tone_hz: float, prf_hz: float) -> bool:
        if self.band is None:
            return True
        apart_hz = min(abs(tone_hz + moved_hz - self.band.value) for moved_hz in (0, self.doppler_hz))
        return apart_hz < max(4 * self.band.sigma, prf_hz / 2)

    def band_settles(self, tone_hz: float, prf_hz: float) -> bool:
        """Whether the pulse's band shows, with no help from the intervals, that this is the tone."""
        return self.band is not None and self.band.sigma < prf_hz and self.band_allows(tone_hz, prf_hz)

    def smoothed(self, share: float) -> "Beliefs":
        """For pulses of which this share have had their places smoothed."""
        return replace(self, held=self.held and replace(self.held, jittery=share < _STEADY))


def described_beliefs(acquisition: Acquisition, hint_hz: float | None) -> Beliefs:
    return Beliefs(carrier_from_tuner_hz(acquisition), acquisition.waveform.tuned_hz, hint_hz)


@dataclass(frozen=True)
class Tone:
    hz: float
    settled: bool  # the multiple of the PRF is known


def find_tone(phasors: Complexes, times_s: Floats, beliefs: Beliefs, drift: Belief | None) -> Tone:
    """``phasors`` are the pulses less the geometry's phase, at the receiver's times. ``drift`` is the clock's error."""
    gaps_s = np.diff(times_s)
    prf_hz = 1 / float(np.median(gaps_s))
    near = gaps_s < 2.5 / prf_hz
    turns = phasors[1:] * phasors[:-1].conj()
    turns = turns[near] / np.maximum(np.abs(turns[near]), 1e-300)
    gaps_s = gaps_s[near]
    steady = np.abs(gaps_s * prf_hz - np.maximum(np.rint(gaps_s * prf_hz), 1)) < 1e-3
    wide_hz = beliefs.wide_hz
    if steady.mean() > _STEADY:  # the other gaps may be false, and must not choose the multiple
        turns = turns[steady]
        gaps_s = gaps_s[steady]
        wide_hz = 0.0

    def under(belief: Belief) -> tuple[Tone, float]:
        """The likeliest tone, and how many sigmas from the belief it lies."""
        tones_hz, coherence = _candidates(turns, gaps_s, belief.value, max(wide_hz, 3 * prf_hz))
        if coherence.max() < _COHERENT:
            return Tone(belief.value, settled=False), 0.0
        sigmas = (tones_hz - belief.value) / max(belief.sigma, _LEAST_SIGMA * prf_hz)
        losses = 1 - coherence
        if beliefs.held:
            losses = beliefs.held.excused(losses, tones_hz, np.abs(sigmas) < _BELIEVED)
        misfits = len(turns) * (losses - losses.min()) / max(losses.min(), _LEAST_LOSS)
        # A belief may be plain wrong, so it cannot outweigh what the phases show.
        scores = misfits + np.minimum(sigmas**2, 100 + np.log1p(sigmas**2))
        best, *others = np.argsort(scores)
        return Tone(float(tones_hz[best]), not others or bool(scores[others[0]] - scores[best] > _RIVAL)), abs(
            sigmas[best]
        )

    if beliefs.hint_hz is not None:
        return Tone(under(Belief(beliefs.described_hz + beliefs.hint_hz, prf_hz / 4))[0].hz, settled=True)
    band = beliefs.band
    shared = Belief(beliefs.described_hz, _USUAL_MIXER_ERROR * beliefs.tuned_hz)
    band_allows = partial(beliefs.band_allows, prf_hz=prf_hz)
    if drift:
        carrier_hz = beliefs.tuned_hz + beliefs.described_hz
        shared = Belief(beliefs.described_hz + drift.value * carrier_hz, drift.sigma * carrier_hz)
        tone, sigmas = under(shared)
        if sigmas < 3 and band_allows(tone.hz) and (tone.settled or not band or band.sigma > shared.sigma):
            return tone
    loose = Belief(shared.value, max(shared.sigma, _USUAL_MIXER_ERROR * beliefs.tuned_hz))
    if band and (band.sigma < loose.sigma or not band_allows(loose.value)):
        tone, sigmas = under(band)
        return Tone(tone.hz, tone.settled and bool(sigmas < 4))
    return under(loose)[0]


def _candidates(turns: Complexes, gaps_s: Floats, about_hz: float, span_hz: float) -> tuple[Floats, Floats]:
    """The tones that turn the phase as it is seen to turn over each gap, and how well: one is perfectly."""
    step_s = max(1 / (16 * span_hz), 16 * float(gaps_s.max()) / _LONGEST_SEARCH)
    level, offsets_hz = _gap_spectrum(turns * np.exp(-2j * np.pi * about_hz * gaps_s), gaps_s, step_s)
    tops = (level >= np.roll(level, 1)) & (level >= np.roll(level, -1)) & (np.abs(offsets_hz) <= 1 / (16 * step_s))
    level = level[tops]
    offsets_hz = offsets_hz[tops]
    strong = np.flatnonzero(level >= 0.9 * level.max())
    chosen = {
        *np.argsort(-level)[:32],
        *np.argsort(np.abs(offsets_hz))[:6],
        *strong[np.argsort(np.abs(offsets_hz[strong]))[:32]],
    }
    tones_hz = about_hz + offsets_hz[sorted(chosen)]
    some = slice(None, None, max(1, len(turns) // 4096))
    for _ in range(3):
        left = np.angle(np.exp(-2j * np.pi * np.outer(tones_hz, gaps_s[some])) * turns[some])
        spread = 4 * np.median(np.abs(left), axis=1, keepdims=True)
        tones_hz = tones_hz + np.mean(left * (np.abs(left) <= spread), axis=1) / (2 * np.pi * gaps_s.mean())
    # A drop or a false pulse spoils a gap or two, which some wrong tone would happen to fit.
    fits = np.sort((np.exp(-2j * np.pi * np.outer(tones_hz, gaps_s[some])) * turns[some]).real, axis=1)
    return tones_hz, fits[:, fits.shape[1] // _SPOILT + 1 :].mean(axis=1)


def _gap_spectrum(turns: Complexes, gaps_s: Floats, step_s: float) -> tuple[Floats, Floats]:
    """How well each frequency, up to just over 1 / (16 · step_s) each way, explains the turns; and those frequencies.

    It is the FFT of their histogram over the gaps, padded sixteenfold, and is found as sixteen short ones.
    """
    steps = np.rint(gaps_s / step_s).astype(int)
    length = fast_length(max(steps.max(), 32))
    bins = np.arange(-(length // 16) - 2, length // 16 + 2)

    def between(sixteenths: int) -> Floats:
        histogram = np.zeros(length, complex)
        np.add.at(histogram, steps % length, turns * np.exp(-2j * np.pi * sixteenths / 16 / length * steps))
        return np.asarray(scipy.fft.fft(histogram, overwrite_x=True).real[bins])

    level = np.column_stack(list(map_blocks(between, range(16)))).ravel()
    return level, (16 * bins[0] + np.arange(len(level))) / (16 * length * step_s)

"""The Doppler centroid, its multiple of the PRF and the Doppler bandwidth, each with its uncertainty."""

from dataclasses import dataclass

import numpy as np

from bisarcli.correct.doppler.aim import Aim
from bisarcli.correct.doppler.baseband import Baseband, Measured
from bisarcli.correct.doppler.echoes import Echoes
from bisarcli.correct.doppler.multiple import Walk, range_walk, wavelength_diversity
from bisarcli.correct.doppler.spectra import Spectra
from bisarcli.errors import BisarError
from bisarcli.product.model import Product

_FRAME_PULSES = (16, 128)
_DECISIVE = np.log(1000)  # the odds of the best multiple against the next
_FARTHEST_PRFS = 0.35  # from a multiple, of a coarse measure that vouches for it
_SIGNIFICANT = 4.0  # standard deviations
_HARMLESS = 0.02  # of the Doppler bandwidth. An error of this much costs a target 0.2 dB
_SINE_STEP = 1e-4


@dataclass(frozen=True)
class Effort:
    pulses: int
    look_pairs: int


THOROUGH = Effort(16_384, 48)
QUICK = Effort(2_048, 12)


@dataclass(frozen=True)
class Coarse:
    """The unambiguous measures of the centroid, less that of the pointing which they were made against."""

    prf_hz: float
    walk: Walk | None
    diversity: Measured | None

    @property
    def error(self) -> Measured | None:
        """Both together. Where they differ, the walk is trusted: no property of the antenna can bias it."""
        walk = self.walk.error if self.walk else None
        diversity = self.diversity
        if walk is None or diversity is None:
            return walk or diversity
        if abs(walk.value - diversity.value) > 3 * np.hypot(walk.uncertainty, diversity.uncertainty):
            return walk
        weights = np.array([walk.uncertainty, diversity.uncertainty]) ** -2.0
        return Measured(float(np.average([walk.value, diversity.value], weights=weights)), float(weights.sum() ** -0.5))

    @property
    def confirms(self) -> bool:
        """Whether that pointing's multiple of the PRF is right beyond doubt."""
        if (error := self.error) is None:
            return False
        distance = abs(error.value) / self.prf_hz
        spread = error.uncertainty / self.prf_hz
        return bool(distance < _FARTHEST_PRFS and (1 - 2 * distance) / (2 * spread**2) > _DECISIVE)

    @property
    def refutes(self) -> bool:
        error = self.error
        return error is not None and abs(error.value) > max(_FARTHEST_PRFS * self.prf_hz, 3 * error.uncertainty)


@dataclass(frozen=True)
class Centroid:
    """What the echoes show. Frequencies are means over the recording, weighted by the echoes' power."""

    described: Aim
    described_hz: float
    fit: Baseband  # against the pointing that explains the echoes
    coarse: Coarse

    @property
    def centroid(self) -> Measured:
        """Absolute. Its uncertainty leaves out that of the multiple, for which see ``resolved``."""
        return Measured(self.fit.mean(self.fit.centres.doppler_hz) + self.fit.error_hz, self.fit.error.uncertainty)

    @property
    def bandwidth(self) -> Measured:
        return self.fit.bandwidth

    @property
    def only_possible(self) -> bool:
        """Whether the platforms are too slow for any other multiple of the PRF."""
        return self.fit.prf_hz - abs(self.centroid.value) > self.described.highest_hz

    @property
    def resolved(self) -> bool:
        return self.only_possible or self.coarse.confirms

    @property
    def credible(self) -> bool:
        """False if the coarse measures contradict it; or if it is unconfirmed, and the spectrum wraps onto itself."""
        return self.resolved or not (self.coarse.refutes or self.fit.aliased)

    @property
    def tolerance_hz(self) -> float:
        return max(_SIGNIFICANT * self.centroid.uncertainty, _HARMLESS * self.fit.predicted_bandwidth_hz)

    @property
    def differs(self) -> bool:
        """Whether the description is wrong beyond doubt, and by enough to matter."""
        return self.credible and abs(self.centroid.value - self.described_hz) > self.tolerance_hz

    @property
    def squint_uncertainty_deg(self) -> float:
        """Of the leading antenna."""
        cosine = np.sqrt(1 - self.fit.aim.antennas[0].sine ** 2)
        return float(np.degrees(self.centroid.uncertainty / abs(_hz_per_step(self.fit)) / cosine))


def estimate_centroid(product: Product, effort: Effort = THOROUGH) -> Centroid | None:
    """Measure echoes of any kind that `rangecomp` reads or writes. None if their Doppler spectrum is flat."""
    echoes = Echoes.of(product)
    described = Aim.described(echoes.product.acquisition)
    spectra = _survey(echoes, described, effort)
    nearest = fit = _centred(Baseband(spectra, described))
    at_nearest = coarse = _coarse(fit, effort)
    for _ in range(3):  # a truer pointing has a truer FM rate, and so looks that match better
        if not coarse.refutes or coarse.error is None:
            break
        moved = _centred(_moved(fit, coarse.error.value))
        if not abs(moved.mean(moved.centres.doppler_hz) - fit.mean(fit.centres.doppler_hz)) > fit.prf_hz / 2:
            break
        fit = moved
        coarse = _coarse(moved, effort)
    if coarse.refutes or not fit.detected:
        fit = nearest
        coarse = at_nearest
    return Centroid(described, fit.mean(spectra.centres(described).doppler_hz), fit, coarse) if fit.detected else None


def _survey(echoes: Echoes, aim: Aim, effort: Effort) -> Spectra:
    """With frames in which a target's Doppler frequency moves by about one bin."""
    times_s = echoes.time_s(np.linspace(echoes.runs[0].start, echoes.runs[-1].stop - 1, 9))
    centres = aim.centres(times_s, echoes.ranges_m(times_s, np.linspace(0, echoes.samples, 33)), echoes.interval_s)
    seen = np.abs(centres.rate_hz_per_s) > 0
    if not seen.any():
        raise BisarError(
            "the beam meets no ground within the receive window, or its Doppler frequency does not change. Check the "
            "tracks and recording.window_start_s."
        )
    length = np.clip(echoes.prf_hz / np.sqrt(np.median(np.abs(centres.rate_hz_per_s[seen]))), *_FRAME_PULSES)
    echoes = echoes.thinned(effort.pulses, float(np.median(centres.exposure_s[seen])) * echoes.prf_hz)
    return Spectra.of(echoes, 2 * int(min(length, max(run.stop - run.start for run in echoes.runs) / 4) / 2))


def _coarse(fit: Baseband, effort: Effort) -> Coarse:
    return Coarse(fit.prf_hz, range_walk(fit, effort.look_pairs), wavelength_diversity(fit))


def _hz_per_step(fit: Baseband) -> float:
    """How the predicted centroid follows ``Aim.turned``."""
    if not fit.aim.antennas:
        return 1.0
    step = -np.copysign(_SINE_STEP, fit.aim.antennas[0].sine)
    return fit.mean(fit.spectra.centres(fit.aim.turned(step)).doppler_hz - fit.centres.doppler_hz) / step or np.inf


def _moved(fit: Baseband, by_hz: float) -> Baseband:
    """Against the pointing whose centroid is so much higher, or as near to that as meets the ground."""
    moved = fit
    left_hz = by_hz
    for _ in range(6):
        tried = Baseband(fit.spectra, moved.aim.turned(left_hz / _hz_per_step(moved)))
        if not tried.on_the_ground.any():
            break
        moved = tried
        left_hz = by_hz - fit.mean(tried.centres.doppler_hz - fit.centres.doppler_hz)
        if abs(left_hz) < fit.prf_hz / 50:
            break
    return moved


def _centred(fit: Baseband) -> Baseband:
    """Against the nearest pointing that leaves the spectra centred."""
    for _ in range(6):
        if abs(fit.error_hz) < 1e-3 * min(fit.predicted_bandwidth_hz, fit.prf_hz):
            break
        fit = _moved(fit, fit.error_hz)
    return fit

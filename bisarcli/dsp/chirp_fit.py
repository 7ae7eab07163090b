"""Measuring a linear FM pulse from its samples. Times are in samples, and frequencies in cycles a sample."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import scipy.fft
from scipy.special import fresnel

from bisarcli.dsp.fourier import fast_length, phasor
from bisarcli.dsp.peaks import peak_fraction
from bisarcli.runtime.arrays import Complexes, Floats

_USABLE = 0.47  # in cycles a sample; a receiver's filter has taken what lies beyond
_LEAST_PRODUCT = 4.0  # of time and bandwidth; a pulse with less has no rate to speak of


@dataclass(frozen=True)
class ChirpFit:
    """A chirp whose frequency at time t is ``centre + rate · (t − middle)``, for as long as that is in its band."""

    rate: float
    centre: float
    band: float
    middle: float
    explained: float  # the share of the samples' energy that it explains
    rate_sigma: float = np.inf
    centre_sigma: float = np.inf

    @property
    def length(self) -> float:
        """The pulse's duration, in samples."""
        return self.band / abs(self.rate)

    def spectrum(self, frequencies: Floats) -> Complexes:
        """Return the chirp's spectrum at ``frequencies``, by the Fresnel integrals. It is near one within the band."""
        offsets = frequencies - self.centre
        scale = np.sqrt(2 / abs(self.rate))
        s0, c0 = fresnel(scale * (-self.band / 2 - offsets))
        s1, c1 = fresnel(scale * (self.band / 2 - offsets))
        edges = (c1 - c0 + 1j * np.sign(self.rate) * (s1 - s0)) / np.sqrt(2)
        return np.asarray(edges * np.exp(-1j * np.pi * (offsets**2 / self.rate + 2 * frequencies * self.middle)))

    def slopes(self, frequencies: Floats, spectrum: Complexes) -> Complexes:
        """Return the derivatives [(rate, centre, band, middle), frequency] of the chirp's own ``spectrum``."""
        offsets = frequencies - self.centre
        rate = self.rate

        def integrand(edge: Floats) -> Complexes:
            return phasor((edge**2 - offsets**2) / (2 * rate) - frequencies * self.middle) / math.sqrt(abs(rate))

        below = -self.band / 2 - offsets
        above = self.band / 2 - offsets
        low = integrand(below)
        high = integrand(above)
        turning = 2j * np.pi * spectrum
        by_rate = turning * (offsets**2 / (2 * rate**2)) + (low * below - high * above) / (2 * rate)
        by_centre = turning * (offsets / rate) + high - low
        by_band = (high + low) / 2
        by_middle = turning * -frequencies
        return np.array([by_rate, by_centre, by_band, by_middle])


def rate_by_lag(samples: Complexes, lag: int, run: int | None = None) -> float:
    """Return the rate of the strongest chirp in ``samples``, in cycles a sample for each sample.

    A chirp times its own conjugate, ``lag`` samples earlier, is a tone at the rate times the lag. With ``run``, the
    tone's power is added over runs of that many samples, as for a train of pulses.
    """
    products = samples[lag:].astype(complex) * samples[:-lag].conj()  # their power would overflow single precision
    run = min(run or len(products), len(products))
    length = fast_length(4 * run)
    spectra = scipy.fft.fft(products[: len(products) // run * run].reshape(-1, run), length)
    power = np.sum(np.abs(spectra) ** 2, axis=0)
    power[0] = 0
    best = int(power.argmax())
    before, top, after = np.sqrt(power.take([best - 1, best, best + 1], mode="wrap"))
    fraction = float(peak_fraction(before, top, after))
    return float((scipy.fft.fftfreq(length)[best] + fraction / length) / lag)


def _dispersion(length: int, rate: float) -> Complexes:
    """Return the spectrum of an endless chirp that passes 0 Hz at time 0."""
    return np.asarray(np.exp(-1j * np.pi * scipy.fft.fftfreq(length) ** 2 / rate))


def isolate_chirp(spectrum: Complexes, rate: float, reach: float, near: float | None = None) -> tuple[Complexes, float]:
    """Return one chirp's part of ``spectrum`` [frequency], and the time at which that chirp passes 0 Hz.

    It is the strongest of this rate, or the strongest that passes 0 Hz within ``reach`` samples of ``near``. Whatever
    compresses to further than about ``reach`` from it is tapered away.
    """
    length = len(spectrum)
    compressed = scipy.fft.ifft(spectrum * _dispersion(length, rate).conj())
    times = np.arange(length)

    def apart(time: float) -> Floats:
        return np.asarray((times - time + length / 2) % length - length / 2)

    amplitude = np.abs(compressed)
    if near is not None:
        amplitude *= np.abs(apart(near)) <= reach
    peak = int(amplitude.argmax())
    taper = np.sin(np.pi / 2 * np.clip(2.5 - 2 * np.abs(apart(peak)) / reach, 0, 1)) ** 2
    return scipy.fft.fft(compressed * taper) * _dispersion(length, rate), float(peak)


def first_guess(spectrum: Complexes, rate: float, cell: float, near: float | None = None) -> ChirpFit | None:
    """Return a chirp of a rough ``rate`` with the band and the time that ``spectrum`` shows, or None if it has none.

    ``cell`` is about the compressed pulse's width, and ``near`` is about when the chirp passes 0 Hz, if that is known.
    """
    length = len(spectrum)
    frequencies = scipy.fft.fftfreq(len(spectrum))
    own, crossing = isolate_chirp(spectrum, rate, 16 * cell, near)
    level = np.abs(own)
    in_band_level = np.median(level[level > level.max() / 2])
    inside = frequencies[level > in_band_level / 2]  # a chirp's spectrum has half of that level at its band's edges
    low = float(inside.min())
    high = float(inside.max())
    if (high - low) ** 2 < _LEAST_PRODUCT * abs(rate):
        return None
    middle = (crossing + (low + high) / 2 / rate + length / 2) % length - length / 2
    return ChirpFit(rate, (low + high) / 2, high - low, middle, 0.0)


def fit_chirp(spectrum: Complexes, guess: ChirpFit) -> ChirpFit:
    """Return the chirp that best fits ``spectrum`` [frequency], of one pulse at about time 0, starting from ``guess``.

    It is a least-squares fit, in which the gain across the band may be any real parabola times one phase.
    """
    from scipy.optimize import least_squares

    frequencies = scipy.fft.fftfreq(len(spectrum))
    usable = np.abs(frequencies) < max(_USABLE, abs(guess.centre) + guess.band / 2)
    frequencies = frequencies[usable]
    seen = spectrum[usable] / np.linalg.norm(spectrum[usable])
    bends = np.vander(np.clip((frequencies - guess.centre) / guess.band, -0.7, 0.7), 3).T.copy()
    edge = np.sqrt(abs(guess.rate))  # the width of the spectrum's edges
    units = np.array([1 / guess.length**2, edge, edge, 1 / guess.band])

    def trial(steps: Floats) -> ChirpFit:
        rate, centre, band, crossing = (steps * units).tolist()
        rate += guess.rate
        return ChirpFit(rate, guess.centre + centre, guess.band + band, guess.middle + crossing + centre / rate, 0.0)

    @lru_cache(maxsize=1)
    def fitted(chirp: ChirpFit) -> tuple[Complexes, complex, Floats, Floats]:
        """Return its spectrum, the phasor that matches that to the pulse, the gain's shapes, and their inverse."""
        model = chirp.spectrum(frequencies)
        turn = complex(np.exp(1j * np.angle(np.vdot(model, seen))))
        shapes = (bends * (model * turn)).view(float)
        return model, turn, shapes, np.linalg.inv(shapes @ shapes.T) @ shapes

    def misfit(steps: Floats) -> Floats:
        _, _, shapes, inverse = fitted(trial(steps))
        return np.asarray(seen.view(float) - inverse @ seen.view(float) @ shapes)

    def jacobian(steps: Floats) -> Floats:
        """Return Kaufman's (1975) Jacobian, which leaves out a term that is at right angles to the misfit."""
        chirp = trial(steps)
        model, turn, shapes, inverse = fitted(chirp)
        by_step = np.diag(units)
        by_step[:2, 3] = units[:2] * [(guess.centre - chirp.centre) / chirp.rate**2, 1 / chirp.rate]
        slopes = by_step @ chirp.slopes(frequencies, model)
        slopes -= 1j * (slopes @ seen.conj() / (model @ seen.conj())).imag[:, None] * model  # the turn follows
        moved = (slopes * (turn * (inverse @ seen.view(float) @ bends))).view(float)
        return np.asarray(moved @ inverse.T @ shapes - moved).T

    most = np.array([0.5 * abs(guess.rate), 0.5, 0.9 * guess.band, guess.length]) / units
    found = least_squares(misfit, np.zeros(4), jacobian, bounds=(-most, most), x_scale=1.0, ftol=1e-7, max_nfev=40)
    unexplained = 2 * float(found.cost)
    fit = trial(found.x)
    # A short pulse fills few of the samples, so neighbouring bins do not err independently.
    independent = 2 * min(len(seen), 2 * fit.length)
    slopes = np.asarray(found.jac, float)
    sigmas = units * np.sqrt(np.diag(np.linalg.pinv(slopes.T @ slopes)) * unexplained / independent)
    return ChirpFit(fit.rate, fit.centre, fit.band, fit.middle, 1 - unexplained, float(sigmas[0]), float(sigmas[1]))

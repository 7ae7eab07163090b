"""The array that the papers' block diagrams pass from box to box, and the boxes that have no equation."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import scipy.fft
import scipy.special

from bisarcli.runtime.arrays import Complexes, Floats

c = 299_792_458.0  # m/s

SINC_BAND = 0.6  # the share of the sample rate within which ``interpolate`` errs by less than −45 dB
SINC_TAPS = 8
_KAISER_BETA = 5.0
_FRACTIONS = 2048  # of a sample, at which the kernel is tabulated
_SAMPLES_AT_ONCE = 32_768  # so few that the temporary arrays stay in the cache


@dataclass(frozen=True)
class Signal:
    """Range-compressed echoes at baseband, [η, gate]. Everything along η is a column, so that it broadcasts."""

    s: Complexes
    eta: Floats  # [η, 1]: even slow times, from the reference target's beam centre time
    R: Floats  # [gate]: even bistatic ranges, cτ
    wavelength: float
    f_eta_c: float = 0.0  # the middle of the Doppler band, at the azimuth FT
    k1_removed: float = 0.0  # a range walk that has already been taken out, with its linear phase

    @property
    def f_o(self) -> float:
        """The carrier frequency in Hz."""
        return c / self.wavelength

    @property
    def gate_step(self) -> float:
        """The bistatic range from one gate to the next, in metres."""
        return float(self.R[1] - self.R[0])

    @property
    def f_tau(self) -> Floats:
        """The range frequencies [gate] in Hz from the carrier, in FFT order."""
        return np.asarray(scipy.fft.fftfreq(len(self.R), self.gate_step / c))

    @property
    def f_eta(self) -> Floats:
        """The Doppler frequencies [η, 1] in Hz, in FFT order, unwrapped around ``f_eta_c``."""
        prf = 1 / float(self.eta[1, 0] - self.eta[0, 0])
        wrapped = scipy.fft.fftfreq(len(self.eta), 1 / prf)[:, None]
        return np.asarray(wrapped + prf * np.round((self.f_eta_c - wrapped) / prf))


def expj(phase: Floats) -> Complexes:
    """Return exp(j · phase) in single precision. The whole turns are dropped first, in double precision."""
    turns = phase / (2 * np.pi)
    angle = (2 * np.pi * (turns - np.rint(turns))).astype(np.float32)
    return np.asarray(np.cos(angle) + 1j * np.sin(angle))


def range_ft(s: Complexes) -> Complexes:
    """Return the FFT of an array [azimuth, range] along range, from gates to f_τ."""
    return np.asarray(scipy.fft.fft(s, axis=1))


def range_ift(s: Complexes) -> Complexes:
    """Return the inverse FFT of an array [azimuth, range] along range, from f_τ to gates."""
    return np.asarray(scipy.fft.ifft(s, axis=1))


def azimuth_ft(s: Complexes) -> Complexes:
    """Return the FFT of an array [azimuth, range] along azimuth, from η to f_η."""
    return np.asarray(scipy.fft.fft(s, axis=0))


def azimuth_ift(s: Complexes) -> Complexes:
    """Return the inverse FFT of an array [azimuth, range] along azimuth, from f_η to η."""
    return np.asarray(scipy.fft.ifft(s, axis=0))


def multiply(s: Complexes, factor: Callable[[Floats], Complexes], column: Floats) -> Complexes:
    """Return s × factor(column), for an array s [azimuth, range] and a column [azimuth, 1] of η or f_η.

    The factor is formed a few rows at a time, which is several times quicker than all at once.
    """
    return np.concatenate([s[rows] * factor(column[rows]) for rows in _few_rows(s)])


def interpolate(s: Complexes, columns: Callable[[Floats], Floats], column: Floats) -> Complexes:
    """Return each row of s [azimuth, range] at the fractional indices columns(column), by a Kaiser-weighted sinc.

    ``column`` [azimuth, 1] holds each row's η or f_η. The rows are taken as periodic.
    """
    taps = np.arange(SINC_TAPS) - (SINC_TAPS // 2 - 1)
    x = taps[:, None] - (np.arange(_FRACTIONS) + 0.5) / _FRACTIONS
    kernel = np.sinc(x) * scipy.special.i0(_KAISER_BETA * np.sqrt(1 - (2 * x / SINC_TAPS) ** 2))
    kernel = (kernel / kernel.sum(axis=0)).astype(s.dtype)
    result = np.zeros_like(s)
    for rows in _few_rows(s):
        steps = np.floor(columns(column[rows]) * _FRACTIONS).astype(np.int64)
        whole, fraction = np.divmod(steps, _FRACTIONS)
        padded = np.pad(s[rows], ((0, 0), (-taps[0], taps[-1])), mode="wrap")
        first = whole % s.shape[1] + padded.shape[1] * np.arange(len(padded))[:, None]
        for tap, weights in enumerate(kernel):
            result[rows] += padded.ravel()[tap:].take(first) * weights.take(fraction)
    return result


def remove_migration(S: Complexes, signal: Signal, migration: Callable[[Floats], Floats]) -> Complexes:
    """Return range-Doppler data [f_η, gate] after RCMC: each gate takes what lies migration(f_η) metres beyond it."""
    return interpolate(S, lambda f_eta: np.arange(len(signal.R)) + migration(f_eta) / signal.gate_step, signal.f_eta)


def _few_rows(s: Complexes) -> list[slice]:
    count = max(8, _SAMPLES_AT_ONCE // s.shape[1])
    return [slice(first, first + count) for first in range(0, len(s), count)]

"""I/Q imbalance, which adds to each frequency a mirror image of its negative.

The blind estimate is that of Anttila, Valkama and Renfors, "Circularity-Based I/Q Imbalance Compensation in Wideband
Direct-Conversion Receivers" (2008). It is taken at each frequency apart and between the pulses, since a chirp, a
real-valued code or a pair of tones is not circular either, but is so in only a part of the band or of the time.
"""

from dataclasses import dataclass

import numpy as np
import scipy

from bisarcli.correct.clean.lines import CELL, Block, decibels, pooled, quiet_weights, standard_error
from bisarcli.runtime.arrays import Array, Complexes, Floats

_SEGMENT = 256
_PARTS = 16
_SIGNIFICANT = 6.0
_AGREES = 4.0  # standard errors
_HARMLESS_DB = -50.0
_ROUNDING = 1e-7  # of the power; what noise-free tones leave below this is the fit's own error, which is not circular
_NO_RECEIVER_DB = -7.0  # a stronger image means samples that are real by nature


@dataclass(frozen=True)
class Imbalance:
    """The recorded Q is gain · (Q cos(phase) + I sin(phase)), and I is taken as right."""

    gain_db: float = 0.0
    phase_deg: float = 0.0
    image_db: float = decibels(0)  # the mirror image against the signal
    significance: float = 0.0  # in standard errors

    @property
    def found(self) -> bool:
        return self.significance > _SIGNIFICANT and _HARMLESS_DB < self.image_db < _NO_RECEIVER_DB


def estimate_imbalance(toneless: list[Block], recorded: list[Block]) -> Imbalance:
    """From the same excerpts without and with their tones. Neither has a DC offset."""
    if _usual_power(toneless) < _ROUNDING * _usual_power(recorded):
        toneless = recorded
    if not (sums := _mirrored_and_power(toneless)) or not (with_tones := _mirrored_and_power(recorded)):
        return Imbalance()
    (mirrored, power) = sums
    plain = complex(with_tones[0].sum() / with_tones[1].sum())
    levels = power.sum(axis=0) + 1e-30
    evened = np.minimum(1, np.median(levels) / levels)  # a tone counts for no more than any other frequency
    mirrored, power = (_in_parts((values * evened).T) for values in (mirrored, power))
    ratio = complex(mirrored.sum() / power.real.sum())
    error = max(_error(mirrored.sum(axis=axis), power.real.sum(axis=axis)) for axis in (0, 1))
    significance = abs(ratio) / max(error, 1e-9)
    if abs(plain - ratio) < _AGREES * error:  # then a strong tone's image is the receiver's, and the finer measure
        ratio = plain
    if abs(ratio) > 0.99:
        return Imbalance()
    gain = np.sqrt((1 - ratio.real) / (1 + ratio.real))
    phase = np.arcsin(ratio.imag / np.sqrt(1 - ratio.real**2))
    image = abs(ratio) / (1 + np.sqrt(1 - abs(ratio) ** 2))
    return Imbalance(decibels(gain**2), float(np.degrees(phase)), decibels(image**2), significance)


def _usual_power(excerpts: list[Block]) -> float:
    return float(np.median(np.concatenate([np.abs(block.samples.ravel()[::7]) for block in excerpts]))) ** 2


def _mirrored_and_power(excerpts: list[Block]) -> tuple[Array, Array] | None:
    """[part of the time, frequency]: Z(f) · Z(−f) and the mean power of the two; None for too few samples."""
    cells = np.concatenate([block.cells for block in excerpts])
    weights = pooled(quiet_weights(cells, np.concatenate([block.whole for block in excerpts])))
    samples = (cells * weights[..., None]).reshape(len(cells), -1)
    length = min(_SEGMENT, samples.shape[1])
    segments = samples[:, : samples.shape[1] // length * length].reshape(-1, length)
    if length < 2 * CELL or len(segments) < _PARTS or not segments.any():
        return None
    spectra = scipy.fft.fft(segments / np.abs(segments).max() * np.hanning(length).astype(np.float32))
    upper = spectra[:, 2 : length // 2]
    lower = spectra[:, -2 : length // 2 : -1]
    return _in_parts(upper * lower), _in_parts(np.abs(upper) ** 2 + np.abs(lower) ** 2).real / 2


def _in_parts(values: Array) -> Array:
    return np.add.reduceat(values.astype(complex), np.arange(_PARTS) * len(values) // _PARTS)


def _error(mirrored: Complexes, power: Floats) -> float:
    return standard_error(mirrored / np.maximum(power, 1e-30), power)


def remove_imbalance(block: Block, imbalance: Imbalance) -> None:
    """In place."""
    if imbalance.found:
        gain = 10 ** (imbalance.gain_db / 20)
        phase = np.radians(imbalance.phase_deg)
        block.samples.imag *= np.float32(1 / (gain * np.cos(phase)))
        block.samples.imag -= np.float32(np.tan(phase)) * block.samples.real

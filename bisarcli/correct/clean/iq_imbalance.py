"""I/Q imbalance, which adds to each frequency a mirror image of its negative.

The blind estimate is that of Anttila, Valkama and Renfors, "Circularity-Based I/Q Imbalance Compensation in Wideband
Direct-Conversion Receivers" (2008). It is taken at each frequency apart and between the pulses, since a chirp, a
real-valued code or a pair of tones is not circular either, but is so in only a part of the band or of the time.
"""

from dataclasses import dataclass

import numpy as np
import scipy

from bisarcli.correct.clean.background import pooled, quiet_weights
from bisarcli.correct.clean.lines import CELL, Block, joined
from bisarcli.correct.clean.significance import HARMLESS_DB, PARTS, SIGNIFICANT, error_of_ratio
from bisarcli.dsp.decibels import amplitude_ratio, decibels
from bisarcli.runtime.arrays import Array, Complexes, Floats

# The samples in one spectrum. Its 126 pairs of bins give each of the band's parts about eight.
_SEGMENT = 256
# In standard errors. Two estimates of one imbalance differ by more less than once in 10,000 recordings.
_AGREEMENT = 4.0
# The least standard error, which keeps the significance of noise-free samples finite. float32 resolves 6·10⁻⁸.
_LEAST_ERROR = 1e-9
# Of the power. What noise-free tones leave below this is their fit's own error, which is not circular.
_ROUNDING = 1e-7  # needed by test_the_rounding_of_noise_free_beats_is_no_imbalance
# A stronger mirror image, which is a gain error of over 8 dB, means samples that are real by nature.
_STRONGEST_IMAGE_DB = -7.0  # needed by test_real_samples_are_no_imbalance
# The gain and the phase have no finite value at a ratio of one. This one is an image at −1.2 dB, far over that limit.
_LARGEST_RATIO = 0.99
# Every so-manyth sample gives the usual power. The number is prime to a cell's length, so all its places count alike.
_POWER_STRIDE = 7


@dataclass(frozen=True)
class Imbalance:
    """An estimate of the imbalance. The recorded Q is gain · (Q cos(phase) + I sin(phase)), and I is taken as right."""

    gain_db: float = 0.0
    phase_deg: float = 0.0
    image_db: float = decibels(0)  # the mirror image against the signal
    significance: float = 0.0  # in standard errors

    @property
    def found(self) -> bool:
        """Whether the imbalance is beyond doubt, large enough to matter, and no larger than a receiver's."""
        return self.significance > SIGNIFICANT and HARMLESS_DB < self.image_db < _STRONGEST_IMAGE_DB


@dataclass(frozen=True)
class _Moments:
    """Sums over spectra Z, [part of the time, positive frequency f]. Their ratio is zero for a circular signal."""

    mirrored: Complexes  # of Z(f) · Z(−f)
    power: Floats  # of the mean of |Z(f)|² and |Z(−f)|²


def estimate_imbalance(toneless: list[Block], recorded: list[Block]) -> Imbalance:
    """Estimate the imbalance from the same excerpts without and with their tones. Neither may have a DC offset."""
    if _usual_power(toneless) < _ROUNDING * _usual_power(recorded):
        toneless = recorded
    moments = _moments(toneless)
    with_tones = _moments(recorded)
    if moments is None or with_tones is None:
        return Imbalance()
    ratio, error = _ratio_across_the_band(moments)
    significance = abs(ratio) / max(error, _LEAST_ERROR)
    plain_ratio = complex(with_tones.mirrored.sum() / with_tones.power.sum())
    if abs(plain_ratio - ratio) < _AGREEMENT * error:  # then a tone's image is the receiver's, and the finer measure
        ratio = plain_ratio
    if abs(ratio) > _LARGEST_RATIO:
        return Imbalance()
    gain = np.sqrt((1 - ratio.real) / (1 + ratio.real))
    phase = np.arcsin(ratio.imag / np.sqrt(1 - ratio.real**2))
    image = abs(ratio) / (1 + np.sqrt(1 - abs(ratio) ** 2))
    return Imbalance(decibels(gain**2), float(np.degrees(phase)), decibels(image**2), significance)


def _usual_power(excerpts: list[Block]) -> float:
    sizes = np.concatenate([np.abs(block.samples.ravel()[::_POWER_STRIDE]) for block in excerpts])
    return float(np.median(sizes)) ** 2


def _moments(excerpts: list[Block]) -> _Moments | None:
    """Return the moments of what lies between the pulses, or None if the samples are too few to fill the parts."""
    block = joined(excerpts)
    weights = pooled(quiet_weights(block.cells, block.whole))
    samples = (block.cells * weights[..., None]).reshape(len(weights), -1)
    length = min(_SEGMENT, samples.shape[1])
    segments = samples[:, : samples.shape[1] // length * length].reshape(-1, length)
    if length < 2 * CELL or len(segments) < PARTS or not segments.any():
        return None
    spectra = scipy.fft.fft(segments / np.abs(segments).max() * np.hanning(length).astype(np.float32))
    upper = spectra[:, 2 : length // 2]  # the window spreads 0 Hz over the first two bins
    lower = spectra[:, -2 : length // 2 : -1]
    power = np.abs(upper) ** 2 + np.abs(lower) ** 2
    return _Moments(_in_parts(upper * lower), _in_parts(power).real / 2)


def _ratio_across_the_band(moments: _Moments) -> tuple[complex, float]:
    """Return the ratio of the moments, and the larger of its standard errors over time and over frequency."""
    levels = moments.power.sum(axis=0) + 1e-30
    weights = np.minimum(1, np.median(levels) / levels)  # a tone counts for no more than any other frequency
    mirrored = _in_parts((moments.mirrored * weights).T)
    power = _in_parts((moments.power * weights).T).real
    errors = [error_of_ratio(mirrored.sum(axis=axis), power.sum(axis=axis)) for axis in (0, 1)]
    return complex(mirrored.sum() / power.sum()), max(errors)


def _in_parts(values: Array) -> Complexes:
    """Return the sums of nearly equal parts of the first axis."""
    return np.add.reduceat(values.astype(complex), np.arange(PARTS) * len(values) // PARTS)


def remove_imbalance(block: Block, imbalance: Imbalance) -> None:
    """Correct the gain and the phase of Q in place, if the imbalance was found."""
    if imbalance.found:
        gain = amplitude_ratio(imbalance.gain_db)
        phase = np.radians(imbalance.phase_deg)
        block.samples.imag *= np.float32(1 / (gain * np.cos(phase)))
        block.samples.imag -= np.float32(np.tan(phase)) * block.samples.real

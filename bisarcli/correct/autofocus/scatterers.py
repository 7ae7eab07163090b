"""What each chip shows of its own scatterer: where it is, how far it is blurred, and its phase gradient.

The phase gradient is that of Wahl, Eichel, Ghiglia and Jakowatz, "Phase Gradient Autofocus: A Robust Tool for High
Resolution SAR Phase Correction" (1994). The window is chosen anew: a lone scatterer's amplitude is steady once the
window holds all of its blur, and stays so until it takes in a neighbour.
"""

from dataclasses import dataclass, fields
from typing import NamedTuple

import numpy as np
import scipy.fft

from bisarcli.correct.autofocus.chips import MOST_GATES, TINY, TINY_POWER, Chips, Delays
from bisarcli.dsp.fourier import fast_length
from bisarcli.runtime.arrays import Complexes, Floats, Integers

# The narrowest window, in azimuth cells each side. It keeps out a neighbour that is farther than that. Needed by
# test_the_window_keeps_out_a_neighbour.
NARROWEST_CELLS = 4
# A narrow window makes any amplitude look steady, so this over its width is added to its unsteadiness. Needed by
# test_the_window_takes_in_the_paired_echoes_of_a_vibration.
_NARROW_PENALTY = 0.6
# The degree of the polynomial in the amplitude that is put down to the beam, and is no unsteadiness. Needed by
# test_a_beam_does_not_make_a_scatterer_unsteady.
_BEAM_DEGREE = 2
# A windowed signal is divided by the share of the window's response that falls on filled segments. That share is a half
# at the aperture's ends, so a smaller one than this lies in a gap, where dividing by it would only raise the noise.
_LEAST_COVER = 0.3
# The next gate is read once a scatterer walks this share of a cell, which costs its own gate sinc² = 0.6 dB.
_WALK_CELLS = 0.2
# No phase is trusted beyond this, so that the cleanest scatterer cannot outweigh the rest. Needed by
# test_a_clean_scatterer_does_not_outweigh_good_ones.
_LEAST_NOISE_RAD = 0.08
# No scatterer counts as brighter than the one of this rank, since one or two may be vehicles. Needed by
# test_two_bright_vehicles_count_no_more_than_the_third_scatterer.
_BRIGHTEST_RANK = 3
# A scatterer with less phase error than this is sharp, since its peak could gain only 0.1 dB.
_SHARP_RAD = 0.15
# The share of the weight that must be sharp for the image to be. The rest may move, or have neighbours. Needed by
# test_an_image_is_sharp_if_nearly_all_its_scatterers_are.
_SHARP_SHARE = 0.8
# The weight from which a scatterer is steady. Speckle's amplitude varies by √(4/π − 1) = 0.52 of its mean, which is a
# weight of 3.6. This is about twice that, and means a phase that is good to 0.35 rad.
STEADY_WEIGHT = 8.0


@dataclass(frozen=True)
class Scatterers:
    """The measurements of one scatterer in each chip."""

    widths: Integers  # [point]: of the window, in azimuth cells each side
    noise_rad: Floats  # [point]: the amplitude's relative unsteadiness, which is also the phase's noise
    amplitudes: Floats  # [point]
    steps_rad: Floats  # [point, step]: the phase gradient, from each segment to the next
    strengths: Floats  # [point, step]: near one, and less where the signal fades

    @classmethod
    def joined(cls, parts: list["Scatterers"]) -> "Scatterers":
        """Return the scatterers of all the parts, in order."""
        columns = {}
        for field in fields(cls):
            columns[field.name] = np.concatenate([getattr(part, field.name) for part in parts])
        return cls(**columns)

    def __getitem__(self, points: Integers) -> "Scatterers":
        return Scatterers(**{field.name: getattr(self, field.name)[points] for field in fields(self)})

    @property
    def weights(self) -> Floats:
        """Each one's prominence [point] over the variance of its phase, in 1/rad²."""
        return prominence(self.amplitudes) / (self.noise_rad**2 + _LEAST_NOISE_RAD**2)

    @property
    def sharp(self) -> bool:
        """Whether nearly all of them are lone and coherent, so that no phase could sharpen them but by merging them."""
        errors_rad = np.hypot(np.sqrt(variance_beyond_slope(self.steps_rad)), self.noise_rad)
        return bool(np.average(errors_rad < _SHARP_RAD, weights=self.weights) > _SHARP_SHARE)


def prominence(amplitudes: Floats) -> Floats:
    """Return each amplitude [point] over the third brightest, and at most one."""
    reference = np.sort(amplitudes)[-_BRIGHTEST_RANK:][0]
    return np.asarray(np.minimum(amplitudes / reference, 1))


def variance_beyond_slope(steps: Floats) -> Floats:
    """Return the variance [point] of the running sum of ``steps`` [point, step], once their mean is taken out."""
    histories = np.cumsum(steps - steps.mean(axis=1, keepdims=True), axis=1)
    return np.asarray(np.var(histories, axis=1))


def gate_reach(chips: Chips, widths: Integers) -> Integers:
    """Return the range cells each side through which a scatterer may walk, if it is blurred over ``widths`` cells.

    A shift of one azimuth cell is a slope of one wavelength of bistatic range across the aperture.
    """
    walks_cells = widths * chips.wavelength_m / chips.cell_m / 2
    return np.minimum(np.rint(0.5 - _WALK_CELLS + walks_cells), MOST_GATES).astype(int)


def measure(chips: Chips, delays: Delays, widest: Integers | None = None) -> Scatterers:
    """Measure each chip's scatterer, less the ``delays``, in the azimuth window that leaves its amplitude steadiest.

    ``widest`` [point] bounds each window, in azimuth cells each side.
    """
    if widest is None:
        widest = np.full(len(chips), max(chips.segments, NARROWEST_CELLS))
    return Scatterers.joined([_in_best_windows(chips[some], delays[some], widest[some]) for some in chips.batches])


def _in_best_windows(chips: Chips, delays: Delays, widest: Integers) -> Scatterers:
    count = chips.segments
    octaves = max(int(np.log2(count / NARROWEST_CELLS)), 1)
    widths = NARROWEST_CELLS * 2 ** np.arange(octaves)
    widths = widths[widths <= max(widest.max(), NARROWEST_CELLS)]
    reaches = gate_reach(chips, widths)
    middle_gate = reaches[-1]
    length = fast_length(count + count / 2)  # so that the window does not join the aperture's two ends
    spectra = scipy.fft.fft(chips.gates(delays, middle_gate), length)
    fill_spectra = scipy.fft.fft(chips.filled, length)
    cells = np.abs(scipy.fft.fftfreq(length) * count)

    least_costs = np.full(len(chips), np.inf)
    best = Scatterers(
        widths=np.zeros(len(chips), int),
        noise_rad=np.zeros(len(chips)),
        amplitudes=np.zeros(len(chips)),
        steps_rad=np.zeros((len(chips), count - 1)),
        strengths=np.zeros((len(chips), count - 1)),
    )
    both_filled = chips.filled[:, 1:] & chips.filled[:, :-1]
    for width, reach in zip(widths, reaches, strict=True):
        window = np.clip(3 - 2 * cells / width, 0, 1).astype(
            np.float32
        )  # flat to the width, and zero from 1.5 times it
        signal = scipy.fft.ifft(spectra[:, middle_gate - reach : middle_gate + reach + 1] * window)[..., :count]
        cover = scipy.fft.ifft(fill_spectra * window)[:, None, :count].real
        signal /= np.maximum(cover, _LEAST_COVER).astype(np.float32)
        amplitudes, noise_rad = _amplitude_and_unsteadiness(chips, signal)

        costs = noise_rad + _NARROW_PENALTY / width
        better = (costs < least_costs) & (width <= widest)
        least_costs[better] = costs[better]
        lag_products = np.sum(signal[better, :, 1:] * signal[better, :, :-1].conj(), axis=1)
        lag_products = lag_products / amplitudes[better, None] ** 2
        best.widths[better] = width
        best.noise_rad[better] = noise_rad[better]
        best.amplitudes[better] = amplitudes[better]
        best.steps_rad[better] = np.angle(lag_products)
        best.strengths[better] = np.minimum(np.abs(lag_products), 1) * both_filled[better]
    return best


def _amplitude_and_unsteadiness(chips: Chips, signal: Complexes) -> tuple[Floats, Floats]:
    """Return the mean amplitude [point] of a ``signal`` [point, gate, segment], and its relative deviation [point]."""
    powers = np.abs(signal) ** 2
    amplitudes = np.sqrt(np.sum(powers, axis=1), dtype=float)
    means = np.sum(amplitudes * chips.filled, axis=1) / np.maximum(chips.filled.sum(axis=1), 1) + TINY
    relative = np.where(chips.filled, amplitudes / means[:, None], 1)
    beam_shapes = np.linalg.qr(np.vander(chips.positions, _BEAM_DEGREE + 1))[0]
    deviations = np.std(relative - relative @ beam_shapes @ beam_shapes.T, axis=1)
    # Clutter is steadier the more gates it is summed over, and is no better a scatterer for that.
    gate_shares = powers / (relative * means[:, None] + TINY)[:, None] ** 2
    concentrations = np.mean(np.sum(gate_shares**2, axis=1), axis=1)
    gates_in_use = 1 / np.maximum(concentrations, 1 / signal.shape[1])
    return means, deviations * np.sqrt(gates_in_use)


def peak_offsets(chips: Chips, delays: Delays, widths: Integers) -> Floats:
    """Return the cells [point, (range, azimuth)] from each chip's point to the brightest peak in its window.

    The windows reach ``widths`` [point] azimuth cells each side, in the echoes less the ``delays``.
    """
    offsets = np.empty((len(chips), 2))
    for some in chips.batches:
        reaches = gate_reach(chips, widths[some]) + 1
        image = _focus(chips[some], delays[some], reaches.max())
        power = image.amplitudes**2
        in_range = np.abs(image.range_cells) < reaches[:, None]
        in_azimuth = np.abs(image.azimuth_cells) <= widths[some, None]
        windowed = power * (in_range[:, :, None] & in_azimuth[:, None, :])
        row, column = np.unravel_index(windowed.reshape(len(power), -1).argmax(axis=1), power.shape[1:])

        points = np.arange(len(power))[:, None]
        neighbours = np.arange(-1, 2)
        range_cuts = power[points, (row[:, None] + neighbours) % power.shape[1], column[:, None]]
        azimuth_cuts = power[points, row[:, None], (column[:, None] + neighbours) % power.shape[2]]
        offsets[some, 0] = image.range_cells[row] + vertex(range_cuts) / 2
        offsets[some, 1] = image.azimuth_cells[column] - vertex(azimuth_cuts) / 2
    return offsets


def sharpness(chips: Chips, delays: Delays, widths: Integers, all_azimuths: bool = False) -> Floats:
    """Return Σ|image|⁴ [point] around each point, which is inverse to the cells over which its scatterer is spread.

    The sum runs over twice the ``widths`` [point] each side in azimuth, or else over ``all_azimuths``.
    """
    sums = np.empty(len(chips))
    for some in chips.batches:
        reaches = gate_reach(chips, widths[some]) + 1
        image = _focus(chips[some], delays[some], reaches.max())
        in_range = np.abs(image.range_cells) <= reaches[:, None]
        in_azimuth = (np.abs(image.azimuth_cells) <= 2 * widths[some, None]) | all_azimuths
        gate_sums = np.einsum("pga,pa->pg", image.amplitudes.astype(float) ** 4, in_azimuth)
        sums[some] = np.sum(gate_sums * in_range, axis=1)
    return sums + TINY_POWER


class _ChipImages(NamedTuple):
    amplitudes: Floats  # [point, range, azimuth]
    range_cells: Floats
    azimuth_cells: Floats


def _focus(chips: Chips, delays: Delays, reach: int) -> _ChipImages:
    """Focus each chip at every half cell, which is as fine as a sum of fourth powers needs."""
    count = chips.segments
    image = scipy.fft.fft(chips.gates(delays, reach, oversampling=2), 2 * count, norm="forward")
    return _ChipImages(np.abs(image), np.arange(-2 * reach, 2 * reach + 1) / 2, -scipy.fft.fftfreq(2 * count) * count)


def vertex(powers: Floats) -> Floats:
    """Return where the parabola through the roots of three ``powers`` [point, 3] peaks, in samples from the middle."""
    before, top, after = np.sqrt(powers).T
    curvature = np.maximum(2 * (2 * top - before - after), TINY)
    return np.asarray(np.clip(after - before, -curvature / 2, curvature / 2) / curvature)

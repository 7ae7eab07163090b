"""What each chip says of its own scatterer: where it is, how far it is blurred, and its phase from segment to segment.

The phase gradient is that of Wahl, Eichel, Ghiglia and Jakowatz, "Phase Gradient Autofocus: A Robust Tool for High
Resolution SAR Phase Correction" (1994). The window is chosen anew: a lone scatterer's amplitude is steady once the
window holds all of its blur, and stays so until it takes in a neighbour.
"""

import functools
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeVar, cast

import numpy as np
import scipy.fft

from bisarcli.correct.autofocus.chips import POINTS_AT_ONCE, RANGE_CELLS, Chips
from bisarcli.dsp.fourier import fast_length
from bisarcli.runtime.arrays import Complexes, Floats, Integers
from bisarcli.runtime.blocks import spans

_NARROWEST = 4  # azimuth cells each side
_CHANCE = 0.6  # over a window's width: the unsteadiness that so narrow a window hides
MOST_GATES = RANGE_CELLS // 2 - 3  # each side
_SHARP_RAD = 0.15
_NEARLY_ALL = 0.8
_FLOOR_RAD = 0.08  # no scatterer is trusted beyond this, so that the brightest cannot outvote the rest

PerPoint = TypeVar("PerPoint", bound=Callable[..., Any])


@dataclass(frozen=True)
class Delays:
    """[point, segment]: how much farther than a chip's point its echo is believed to be, in bistatic range."""

    envelope_m: Floats
    phase_m: Floats


@dataclass(frozen=True)
class Scatterers:
    widths: Integers  # of the window, in azimuth cells each side
    scatter_rad: Floats  # the amplitude's unsteadiness, which is also the phase's noise
    amplitudes: Floats
    steps_rad: Floats  # [point, step]: from each segment to the next
    strengths: Floats  # [point, step]: near one, and less where the signal fades

    @classmethod
    def joined(cls, parts: list["Scatterers"]) -> "Scatterers":
        return cls(*map(np.concatenate, zip(*(vars(part).values() for part in parts), strict=True)))

    def __getitem__(self, points: Integers) -> "Scatterers":
        return Scatterers(*(values[points] for values in vars(self).values()))

    @property
    def weights(self) -> Floats:
        return prominence(self.amplitudes) / (self.scatter_rad**2 + _FLOOR_RAD**2)

    @property
    def sharp(self) -> bool:
        """Whether nearly all of them are lone and coherent, so that no phase could sharpen them but by merging them."""
        steps_rad = self.steps_rad - self.steps_rad.mean(axis=1, keepdims=True)
        blurs_rad = np.hypot(np.std(np.cumsum(steps_rad, axis=1), axis=1), self.scatter_rad)
        return bool(np.average(blurs_rad < _SHARP_RAD, weights=self.weights) > _NEARLY_ALL)


def prominence(amplitudes: Floats) -> Floats:
    """Up to one. None counts for more than the third brightest, since one or two may move."""
    return np.asarray(np.minimum(amplitudes / np.sort(amplitudes)[-3:][0], 1))


def _few_at_a_time(function: PerPoint) -> PerPoint:
    """For a function of chips, delays and widths that treats each point alone, and takes much memory for each."""

    @functools.wraps(function)
    def joined(chips: Chips, delays: Delays, widths: Integers | None = None, **options: Any) -> Any:
        parts = []
        for some in spans(len(chips), POINTS_AT_ONCE):
            own = Delays(delays.envelope_m[some], delays.phase_m[some])
            parts.append(function(chips[some], own, None if widths is None else widths[some], **options))
        return Scatterers.joined(parts) if isinstance(parts[0], Scatterers) else np.concatenate(parts)

    return cast(PerPoint, joined)


def gate_reach(chips: Chips, widths: Integers) -> Integers:
    """The range cells each side through which an error may carry a scatterer that it blurs so widely."""
    return np.minimum(np.rint(0.3 + widths * chips.wavelength_m / chips.cell_m / 2), MOST_GATES).astype(int)


@_few_at_a_time
def measure(chips: Chips, delays: Delays, widest: Integers | None = None) -> Scatterers:
    """``widest`` bounds each point's window."""
    count = chips.spectra.shape[1]
    widths = _NARROWEST * 2 ** np.arange(max(int(np.log2(count / _NARROWEST)), 1))
    widths = widths[widths <= (count if widest is None else max(widest.max(), _NARROWEST))]
    reaches = gate_reach(chips, widths)
    length = fast_length(count * 1.5)
    spectra = scipy.fft.fft(chips.gates(delays.envelope_m, delays.phase_m, reaches[-1]), length)
    heard = scipy.fft.fft(chips.heard, length)
    cells = np.abs(scipy.fft.fftfreq(length) * count)
    smooth = np.linalg.qr(np.vander(chips.places, 3))[0]  # a beam changes the amplitude slowly

    best = np.full(len(chips), np.inf)
    found = Scatterers(np.zeros(len(chips), int), *np.zeros((2, len(chips))), *np.zeros((2, len(chips), count - 1)))
    for width, reach in zip(widths, reaches, strict=True):
        window = np.clip(3 - 2 * cells / width, 0, 1).astype(np.float32)
        gates = spectra[:, reaches[-1] - reach : reaches[-1] + reach + 1]
        signal = scipy.fft.ifft(gates * window)[..., :count]
        signal /= np.maximum(scipy.fft.ifft(heard * window)[:, None, :count].real, 0.3).astype(np.float32)
        amplitude = np.sqrt(np.sum(np.abs(signal) ** 2, axis=1), dtype=float)
        mean = np.sum(amplitude * chips.heard, axis=1) / np.maximum(chips.heard.sum(axis=1), 1) + 1e-30
        amplitude = np.where(chips.heard, amplitude / mean[:, None], 1)
        # Clutter is steadier the more gates it is summed over, and is no better a scatterer for that.
        shares = np.abs(signal) ** 2 / (amplitude * mean[:, None] + 1e-30)[:, None] ** 2
        spread = 1 / np.maximum(np.mean(np.sum(shares**2, axis=1), axis=1), 1 / len(gates[0]))
        scatter = np.std(amplitude - amplitude @ smooth @ smooth.T, axis=1) * np.sqrt(spread)
        better = (scatter + _CHANCE / width < best) & (True if widest is None else width <= widest)
        best[better] = scatter[better] + _CHANCE / width
        turns = np.sum(signal[better, :, 1:] * signal[better, :, :-1].conj(), axis=1) / mean[better, None] ** 2
        found.widths[better], found.scatter_rad[better], found.amplitudes[better] = width, scatter[better], mean[better]
        found.steps_rad[better] = np.angle(turns)
        found.strengths[better] = np.minimum(np.abs(turns), 1) * (chips.heard[:, 1:] & chips.heard[:, :-1])[better]
    return found


@_few_at_a_time
def offsets_cells(chips: Chips, delays: Delays, widths: Integers) -> Floats:
    """[point, (range, azimuth)]: where the brightest peak lies within each window."""
    reaches = gate_reach(chips, widths) + 1
    image, range_cells, azimuth_cells = _image(chips, delays, reaches.max())
    power = np.abs(image) ** 2
    inside = (np.abs(range_cells) < reaches[:, None])[..., None] & (np.abs(azimuth_cells) <= widths[:, None])[:, None]
    row, column = np.unravel_index((power * inside).reshape(len(chips), -1).argmax(axis=1), power.shape[1:])
    points = np.arange(len(chips))[:, None]
    near = np.arange(-1, 2)
    across = power[points, (row[:, None] + near) % len(range_cells), column[:, None]]
    along = power[points, row[:, None], (column[:, None] + near) % len(azimuth_cells)]
    return np.column_stack([range_cells[row] + vertex(across) / 2, azimuth_cells[column] - vertex(along) / 2])


@_few_at_a_time
def sharpness(chips: Chips, delays: Delays, widths: Integers, everywhere: bool = False) -> Floats:
    """Σ|image|⁴ over each window, or all of its gates. It is inverse to the cells over which a scatterer is spread."""
    reaches = gate_reach(chips, widths) + 1
    image, range_cells, azimuth_cells = _image(chips, delays, reaches.max())
    in_azimuth = (np.abs(azimuth_cells) <= 2 * widths[:, None]) | everywhere
    sums = np.einsum("pga,pa->pg", np.abs(image).astype(float) ** 4, in_azimuth)
    return np.asarray(np.sum(sums * (np.abs(range_cells) <= reaches[:, None]), axis=1) + 1e-300)


@_few_at_a_time
def peak_powers(chips: Chips, delays: Delays, widths: Integers) -> Floats:
    """Of the brightest place in each window, found to an eighth of a cell."""
    gates = chips.gates(delays.envelope_m, delays.phase_m, 1, finer=4)
    count = chips.spectra.shape[1]
    inside = np.abs(scipy.fft.fftfreq(8 * count) * count) <= widths[:, None]
    peaks = (np.abs(scipy.fft.fft(gates, 8 * count)).max(axis=1) * inside).max(axis=1)
    return np.asarray(peaks.astype(float) ** 2 + 1e-300)


def _image(chips: Chips, delays: Delays, reach: int) -> tuple[Complexes, Floats, Floats]:
    """[point, gate, azimuth] at half a cell, with both axes in cells."""
    count = chips.spectra.shape[1]
    image = scipy.fft.fft(chips.gates(delays.envelope_m, delays.phase_m, reach, finer=2), 2 * count, norm="forward")
    return image, np.arange(-2 * reach, 2 * reach + 1) / 2, -scipy.fft.fftfreq(2 * count) * count


def vertex(powers: Floats) -> Floats:
    before, top, after = np.sqrt(powers).T
    return np.asarray(np.clip((after - before) / np.maximum(2 * (2 * top - before - after), 1e-30), -0.5, 0.5))

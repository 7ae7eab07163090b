"""A patch of an image around a peak, as a band-limited function of position."""

import itertools
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from bisarcli.analysis.points.thinning import along_line, over_patch
from bisarcli.dsp.fourier import fast_length, phasor
from bisarcli.dsp.windows import edge_taper
from bisarcli.product.model import Samples
from bisarcli.runtime.arrays import Complexes, Floats, Integers

_TAPER = 32
_BEND_CYCLES = 1e-6  # the error allowed in the bend
_FAINT_SHARE = 0.4  # of the highest frequency in a chip: enough to interpolate the little that lies outside the band
_SEARCH_ROUNDS, _NEWTON_ROUND = 14, 2  # each round's steps are a third of the last one's
_SETTLED_CELLS = 1e-5  # after a step so short, Newton's method has an error of about its square
_NEIGHBOURS = np.array(sorted(itertools.product(range(-3, 4), repeat=2), key=np.linalg.norm))  # nearest first
Bend = Callable[[Floats], Floats]  # [..., (row, column)] to the cycles by which a wavefront departs from a plane


@dataclass(frozen=True)
class Band:
    """The parallelogram that an image's spectrum fills, in cycles per (row, column)."""

    centre: Floats
    sides: Floats

    def reach(self, frequencies: Floats) -> Floats:
        """How far out some offsets from the centre lie, where the band's edge is 0.5."""
        return np.asarray(np.abs(frequencies @ np.linalg.inv(self.sides)).max(axis=-1))

    @property
    def undersampled(self) -> bool:
        """Whether the band overlaps its own aliases."""
        return bool(self.reach(_NEIGHBOURS[1:].astype(float)).min() < 0.999)


@dataclass(frozen=True)
class Chip:
    corner: Integers
    frequencies: tuple[Floats, Floats]
    spectrum: Complexes
    bend: Bend | None = None

    @classmethod
    def around(cls, image: Samples, centre: Floats, reach: Floats, band: Band, bend: Bend | None = None) -> "Chip":
        """Exact to ``reach`` rows and columns from ``centre``, or to the image's edge, and tapered beyond."""
        # A grid far finer than the resolution is thinned first, which loses nothing.
        stride = np.maximum(1, (0.25 / np.abs(band.sides).sum(axis=0)).astype(int))
        low = np.clip(np.floor(centre - reach) - _TAPER * stride, 0, None).astype(int)
        high = np.minimum(np.ceil(centre + reach) + _TAPER * stride + 1, image.shape).astype(int)
        patch = np.nan_to_num(image[low[0] : high[0] : stride[0], low[1] : high[1] : stride[1]], posinf=0, neginf=0)
        before = np.clip((centre - reach - low) // stride, 0, _TAPER).astype(int)
        after = np.clip((high - 1 - centre - reach) // stride, 0, _TAPER).astype(int)
        tapers = [edge_taper(*sizes) for sizes in zip(patch.shape, before, after, strict=True)]
        patch = patch.astype(complex) * np.outer(*tapers)
        if bend:
            rows, columns = (low[k] + stride[k] * np.arange(patch.shape[k], dtype=float) for k in range(2))
            patch *= phasor(-over_patch(bend, rows, columns, _BEND_CYCLES))

        thinned = Band(band.centre * stride, band.sides * stride)
        frequencies, spectrum = _unfolded(patch, Band(_spectral_centre(patch, thinned), thinned.sides))
        return cls(low, (frequencies[0] / stride[0], frequencies[1] / stride[1]), spectrum, bend)

    def at(self, indices: Floats) -> Complexes:
        """The image, less its bend, at fractional [..., (row, column)]."""
        offsets = (indices - self.corner).reshape(-1, 2)
        down, across = (_waves(offsets[:, k], self.frequencies[k]) for k in range(2))
        return np.asarray(np.einsum("ij,ij->i", down @ self.spectrum, across).reshape(indices.shape[:-1]))

    def power_along(self, start: Floats, step: Floats, distances_m: Floats, band: Band) -> Floats:
        """At distances from ``start``, where a metre is ``step`` rows and columns."""
        ends = np.array([axis[[0, -1]] for axis in self.frequencies])
        carrier = step @ ends.mean(axis=1)
        highest = np.abs(step) @ np.ptp(ends, axis=1) / 2
        highest = np.clip(np.abs(band.sides @ step).sum() / 2, highest * _FAINT_SHARE, highest)

        def baseband(some_m: Floats) -> Complexes:
            return np.asarray(self.at(start + some_m[:, None] * step) * np.exp(-2j * np.pi * carrier * some_m))

        return np.abs(along_line(baseband, distances_m, highest)) ** 2

    def value(self, index: Floats) -> complex:
        """The image at one place, with its phase."""
        return complex(self.at(index) * np.exp(2j * np.pi * (self.bend(index) if self.bend else 0)))

    def peak(self, start: Floats, cells: Floats) -> Floats:
        """The brightest place near ``start``. ``cells`` holds a resolution cell along each ridge."""
        steps = _NEIGHBOURS @ cells / 4
        for number in range(_SEARCH_ROUNDS):
            if number == _NEWTON_ROUND and (summit := self._summit(start, cells, 1 / 3**number)) is not None:
                return summit
            start = start + steps[np.abs(self.at(start + steps)).argmax()]
            steps = steps / 3
        return start

    def _summit(self, start: Floats, cells: Floats, reach_cells: float) -> Floats | None:
        """By Newton's method. None on a slope or a saddle, where no peak is within reach."""
        per_index = np.linalg.inv(cells)
        place = start
        orders = [(2j * np.pi * (axis - axis.mean())) ** np.arange(3)[:, None] for axis in self.frequencies]
        for _ in range(_SEARCH_ROUNDS):
            offset = place - self.corner
            down, across = (orders[k] * np.exp(2j * np.pi * offset[k] * self.frequencies[k]) for k in range(2))
            terms = down @ self.spectrum @ across.T  # [i, j]: derived i times down, and j times across
            value = terms[0, 0].conj()
            slope = terms[[1, 0], [0, 1]]
            bend = terms[[[2, 1], [1, 0]], [[0, 1], [1, 2]]]
            hessian = (value * bend + np.outer(slope, slope.conj())).real  # of half the power
            if hessian[0, 0] >= 0 or np.linalg.det(hessian) <= 0:
                break
            step = np.linalg.solve(hessian, -(value * slope).real)
            place = place + step
            if np.abs((place - start) @ per_index).max() > reach_cells:
                break
            if np.abs(step @ per_index).max() < _SETTLED_CELLS:
                return place
        return None


def _waves(offsets: Floats, frequencies: Floats) -> Complexes:
    """exp(j2π · offset · frequency) for evenly spaced frequencies, each from the one before."""
    waves = np.empty((len(offsets), len(frequencies)), complex)
    waves[:, 0] = np.exp(2j * np.pi * frequencies[0] * offsets)
    waves[:, 1:] = np.exp(2j * np.pi * (frequencies[1] - frequencies[0]) * offsets)[:, None]
    return np.cumprod(waves, axis=1, out=waves)


def _spectral_centre(patch: Complexes, band: Band) -> Floats:
    """The spectrum's offset, from the phase step between neighbours. The geometry settles the whole cycles."""
    steps = np.array([np.vdot(patch[:-1], patch[1:]), np.vdot(patch[:, :-1], patch[:, 1:])])
    # A spectrum that nearly fills the sample rate has no centre to find. A skewed one may span more, and mislead.
    clear = (np.abs(steps) > 0.15 * np.vdot(patch, patch).real) & (np.abs(band.sides).max(axis=0) < 1)
    return np.asarray(band.centre + clear * np.angle(steps * np.exp(-2j * np.pi * band.centre)) / (2 * np.pi))


def _unfolded(patch: Complexes, band: Band) -> tuple[tuple[Floats, Floats], Complexes]:
    """The spectrum with each bin moved to whichever of its aliases is nearest the band, however skewed."""
    sizes = np.array([fast_length(size + 8) for size in patch.shape])
    spectrum = np.fft.fft2(patch, tuple(sizes), norm="forward")
    rows, columns = (
        np.arange(size) - size * np.rint(np.arange(size) / size - centre).astype(int)
        for size, centre in zip(sizes, band.centre, strict=True)
    )
    rows = rows[:, None]
    extent = np.abs(band.sides).sum(axis=0)
    shifts = _NEIGHBOURS[np.all((np.abs(_NEIGHBOURS) < extent / 2 + 0.6), axis=1)]
    if len(shifts) > 1:
        nearest = _nearest_alias(rows / sizes[0] - band.centre[0], columns / sizes[1] - band.centre[1], shifts, band)
        rows = rows + sizes[0] * shifts[nearest, 0]
        columns = columns + sizes[1] * shifts[nearest, 1]
    down, across = (np.arange(bins.min(), bins.max() + 1) for bins in (rows, columns))
    unfolded = np.zeros((len(down), len(across)), complex)
    unfolded[rows - down[0], columns - across[0]] = spectrum
    return (down / sizes[0], across / sizes[1]), unfolded


def _nearest_alias(down: Floats, across: Floats, shifts: Integers, band: Band) -> Integers:
    """For offsets [row, 1] and [column] from the band's centre, which of the shifts has the least ``Band.reach``."""
    per_cycle = np.linalg.inv(band.sides)
    first, second = (down * per_cycle[0, side] + across * per_cycle[1, side] for side in range(2))
    least = np.full(first.shape, np.inf)
    nearest = np.zeros(first.shape, int)
    for number, moved in enumerate(shifts @ per_cycle):
        reach = np.maximum(np.abs(first + moved[0]), np.abs(second + moved[1]))
        nearest[reach < least] = number
        np.minimum(least, reach, out=least)
    return nearest

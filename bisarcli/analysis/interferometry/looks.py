"""The windows over which an interferogram is averaged, and how many independent looks they hold."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from bisarcli.analysis.interferometry.spectra import ImageSpectrum
from bisarcli.analysis.regions import Pair, spread
from bisarcli.dsp.fourier import phasor
from bisarcli.geometry.grid import Axis, Grid
from bisarcli.geometry.sectors import Sectors
from bisarcli.product.model import Region
from bisarcli.runtime.arrays import Array, Complexes, Floats

_NODES = 13  # along each side of the image, at which the common band is surveyed
_SAMPLES = 24  # of a support, each way. The correlation that they give is right out to half as many cells


@dataclass(frozen=True)
class Windows:
    """Boxes of ``size`` (rows, columns) pixels that overlap by half, each of which gives a pixel of an interferogram.

    Their *fringes* [(down, across), window row, window column] are in cycles from one window to the next.
    """

    size: Pair

    @property
    def stride(self) -> Pair:
        """The rows and columns from one window to the next."""
        return (self.size[0] + 1) // 2, (self.size[1] + 1) // 2

    def grid(self, of: Grid) -> Grid:
        """Return the middles of the windows that fit in a grid."""
        y, x = (
            Axis(axis.first + axis.step * (size - 1) / 2, axis.step * stride, (axis.count - size) // stride + 1)
            for axis, size, stride in zip((of.y, of.x), self.size, self.stride, strict=True)
        )
        return Grid(x, y)

    def pixels_of(self, windows: Region) -> Region:
        """Return the images' pixels that lie under some rows and columns of windows."""
        return tuple(
            slice(part.start * stride, (part.stop - 1) * stride + size)
            for part, size, stride in zip(windows, self.size, self.stride, strict=True)
        )

    def coherence(self, pair: Complexes, fringes: Floats) -> Complexes:
        """Return Σ A B* / √(Σ|A|² Σ|B|²) [window row, window column] for pixels [(A, B), row, column], or 0 for zeros.

        Each window is first rid of its ``fringes``, about its middle.
        """
        first, second = pair.astype(complex)
        frequencies = fringes.astype(float) / np.reshape(self.stride, (2, 1, 1))
        down, across = (
            phasor(-own[..., None] * (np.arange(size) - (size - 1) / 2))
            for own, size in zip(frequencies, self.size, strict=True)
        )
        along_rows = np.einsum("ijrc,ijc->ijr", self._cut(first * second.conj()), across)
        sums = np.einsum("ijr,ijr->ij", along_rows, down)
        amplitudes = np.sqrt(self._cut(np.square(np.abs([first, second]))).sum(axis=(-2, -1)))
        coherence = sums / np.maximum(amplitudes[0] * amplitudes[1], 1e-300)
        # Rounding to single precision must not take a magnitude past one.
        return np.asarray(coherence / np.maximum(np.abs(coherence) * (1 + 2e-7), 1), np.complex64)

    def fringes_at(self, fringes: Floats, region: Region) -> Floats:
        """Return all the windows' ``fringes`` at a region's pixels [(down, across), row, column], in cycles a pixel."""
        rows, columns = (
            (size - 1) / 2 + stride * np.arange(count)
            for count, size, stride in zip(fringes.shape[1:], self.size, self.stride, strict=True)
        )
        return np.asarray(over(fringes, (rows, columns), region) / np.reshape(self.stride, (2, 1, 1)))

    def mean(self, values: Floats) -> Floats:
        """Return the means [..., window row, window column] of values [..., row, column]."""
        return np.asarray(self._cut(values).mean(axis=(-2, -1)))

    def _cut(self, values: Array) -> Array:
        """Return a view [..., window row, window column, row, column] of values [..., row, column]."""
        return sliding_window_view(values, self.size, axis=(-2, -1))[..., :: self.stride[0], :: self.stride[1], :, :]


@dataclass(frozen=True)
class Survey:
    """The common band of two images, at a lattice of nodes that spans them from corner to corner."""

    nodes: tuple[Array, Array]  # their rows and columns in the images
    sectors: Sectors  # [node, node] of the first image
    frequencies: Floats  # [node, node, sample, (down, across)] that fill it, in cycles a pixel from its centre
    powers: Floats  # [node, node, sample]: the common band's at those, or zero
    steps_m: Floats  # [(down, across)]

    @classmethod
    def of(cls, first: ImageSpectrum, second: ImageSpectrum) -> "Survey":
        """Return the survey of two images on one grid, for ground that lies on their surface."""
        rows, columns = (np.linspace(0, size - 1, min(size, _NODES)) for size in first.grid.shape)
        ours = first.sectors_at(rows, columns)
        theirs = second.sectors_at(rows, columns)
        frequencies = np.zeros((len(rows), len(columns), _SAMPLES**2, 2))
        powers = np.zeros(frequencies.shape[:-1])
        for node in np.ndindex(ours.lit.shape):
            sampled = ours[node].sampled(_SAMPLES).reshape(-1, 2)
            frequencies[node] = (sampled - ours[node].centres)[:, ::-1] * first.steps_m
            if ours.lit[node] and theirs.lit[node]:
                powers[node] = (
                    np.minimum(first.weights(ours[node], sampled), second.weights(theirs[node], sampled)) ** 2
                )
        return cls((rows, columns), ours, frequencies, powers, first.steps_m)

    @property
    def shares(self) -> Floats:
        """The share of the first image's band that is common, at each node [node] where any is."""
        shares = (self.powers > 0).mean(axis=-1)
        return np.asarray(shares[shares > 0])

    @property
    def cell(self) -> Floats:
        """The typical size [(rows, columns)] of a box of pixels that holds one resolution cell, at least 1 × 1."""
        shares = (self.powers > 0).mean(axis=-1)
        areas = self.sectors.areas * shares * self.steps_m.prod()
        if not areas.any():
            return np.ones(2)
        widths = 2 * self.sectors.reaches[areas > 0][:, ::-1] * self.steps_m
        sizes = np.sqrt(widths.prod(axis=1) / areas[areas > 0])[:, None] / widths
        return np.asarray(np.maximum(np.median(sizes, axis=0), 1))

    def loss_by(self, shift: Floats, place: Floats) -> float:
        """Return the share of the coherence lost to a shift [(down, across)] in pixels, at a place [(row, column)]."""
        lit = np.argwhere(self.powers.any(axis=-1))
        if not len(lit):
            return 0.0
        row, column = lit[np.hypot(self.nodes[0][lit[:, 0]] - place[0], self.nodes[1][lit[:, 1]] - place[1]).argmin()]
        left = np.average(phasor(self.frequencies[row, column] @ shift), weights=self.powers[row, column])
        return float(1 - abs(left))

    def looks_in(self, size: Pair) -> Floats:
        """Return the number of independent looks [node, node] in a box of pixels, which is 1 where no band is common.

        For N pixels it is N² / Σ|ρ|² over all pairs of them, where ρ is the transform of the band's power.
        """
        lags = [np.arange(1 - side, side) for side in size]
        pairs = np.outer(size[0] - np.abs(lags[0]), size[1] - np.abs(lags[1]))
        offsets_m = np.stack(np.meshgrid(lags[1] * self.steps_m[1], lags[0] * self.steps_m[0]), axis=-1)
        looks = np.ones(self.powers.shape[:-1])
        for node in zip(*np.nonzero(self.powers.any(axis=-1)), strict=True):
            near = np.abs(offsets_m @ self.sectors[node].sides.T).max(axis=-1) <= _SAMPLES / 2
            rows = near.any(axis=1)
            columns = near.any(axis=0)
            down = phasor(np.outer(lags[0][rows], self.frequencies[node][:, 0]))
            across = phasor(np.outer(self.frequencies[node][:, 1], lags[1][columns]))
            correlation = (down * (self.powers[node] / self.powers[node].sum()).astype(np.float32)) @ across
            looks[node] = np.prod(size) ** 2 / np.sum((pairs * near)[np.ix_(rows, columns)] * np.abs(correlation) ** 2)
        return np.maximum(looks, 1)


def over(values: Floats, nodes: tuple[Array, Array], region: Region) -> Floats:
    """Return values [..., node, node] at every pixel [..., row, column] of a region."""
    return spread(values, nodes, *(np.arange(part.start, part.stop) for part in region))

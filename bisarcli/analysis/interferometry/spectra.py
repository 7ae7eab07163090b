"""Where a ground image's spectrum lies, from place to place, and how it is weighted."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.ndimage import gaussian_filter1d

from bisarcli.analysis.regions import covering_nodes, shape_of, spread, within
from bisarcli.dsp.chirp import Chirp
from bisarcli.dsp.windows import Window
from bisarcli.geometry.acquisition import Acquisition
from bisarcli.geometry.delay import unit
from bisarcli.geometry.grid import Grid
from bisarcli.geometry.sectors import Sectors
from bisarcli.geometry.surface import Surface
from bisarcli.product.model import Product, Region
from bisarcli.runtime.arrays import Array, Floats

NODE_STEP = 8  # pixels between the points at which the geometry is worked out; 3 m from a 77 GHz radar it still serves
_SLOPE_PIXELS = 24  # over which a terrain's slope is taken, since one support stands for a whole patch of the filter
RANGE = 0  # the two sides of a support
AZIMUTH = 1
_POSITIONS = np.linspace(-0.5, 0.5, 513)  # in a window, at which its weights are tabulated
_SMOOTH_CHIRP = 500  # the time-bandwidth product from which the Fresnel ripples cost under 0.005 of the coherence
_BLUR = 0.008  # of the band, in rms: a quarter of a bin of the common-band filter


@dataclass(frozen=True)
class ImageSpectrum:
    """All that sets the spectrum of a ground image, without its pixels."""

    acquisition: Acquisition
    grid: Grid
    surface: Surface
    range_weights: Floats  # the amplitude [position] across the band
    azimuth_window: Window

    @classmethod
    def of(cls, image: Product) -> "ImageSpectrum":
        """Return the spectrum of a ground image, with the windows that it was made with."""
        return cls(image.acquisition, image.grid, image.surface, _range_weights(image), image.azimuth_window)

    @property
    def steps_m(self) -> Floats:
        """The grid's steps [(down, across)], which turn a frequency [yx] in cycles a metre into cycles a pixel."""
        return np.array([self.grid.y.step, self.grid.x.step])

    def points_at(self, rows: Array, columns: Array) -> Floats:
        """Return the points [row, column, xyz] of the surface at some of the image's rows and columns."""
        return self.surface.points(self.grid.x.at(columns), self.grid.y.at(rows)[:, None])

    def sectors_at(self, rows: Array, columns: Array) -> Sectors:
        """Return the supports [row, column] at some of the image's rows and columns, which may be fractional."""
        span_m = _SLOPE_PIXELS * float(self.steps_m.mean())
        return Sectors.of(self.acquisition, self.points_at(rows, columns), self.surface, span_m)

    def weights(self, sector: Sectors, frequencies: Floats) -> Floats:
        """Return the amplitudes [...] with which one point's support holds frequencies [..., xy], in cycles a metre."""
        return np.asarray(self.factors(sector, frequencies).prod(axis=0))

    def factors(self, sector: Sectors, frequencies: Floats) -> Floats:
        """Return the two factors [(range, azimuth), ...] of those ``weights``."""
        in_range, in_azimuth = sector.place(frequencies)
        across_the_band = np.interp(in_range, _POSITIONS, self.range_weights, 0, 0)
        # Under a moving beam an echo is a chirp in azimuth, and so is the filter, unless a window smooths that one.
        ripples = _ripples(float(sector.time_bandwidths))
        azimuth_weights = ripples if self.azimuth_window.flat else np.sqrt(ripples) * self.azimuth_window(_POSITIONS)
        return np.array([across_the_band, np.interp(in_azimuth, _POSITIONS, azimuth_weights, 0, 0)])


def _range_weights(image: Product) -> Floats:
    """Return the weights [position] across the band: its window's, or else the ripples that a matched filter leaves."""
    waveform = image.acquisition.waveform
    duration_s = waveform.radar.pulse_duration_s
    compressed_here = any(step["stage"] == "rangecomp" for step in image.history)
    if duration_s and compressed_here and waveform.range_window.flat and not waveform.periodic:
        return _ripples(duration_s * waveform.bandwidth_hz)
    return waveform.range_window(_POSITIONS)


def _ripples(time_bandwidth: float) -> Floats:
    """Return a chirp's power spectrum [position], less the ripples that are too fine for a patch's FFT to follow."""
    if not 1 <= time_bandwidth <= _SMOOTH_CHIRP:
        return np.ones_like(_POSITIONS)
    power = Chirp(1, time_bandwidth).power_spectrum(_POSITIONS * time_bandwidth)
    return np.asarray(gaussian_filter1d(power, _BLUR * len(_POSITIONS), mode="nearest"))


@dataclass(frozen=True)
class LocalSpectra:
    """An image's supports over a region, at nodes that lie every ``NODE_STEP`` pixels."""

    image: ImageSpectrum
    region: Region

    @cached_property
    def _nodes(self) -> tuple[Array, Array]:
        return covering_nodes(self.region[0], NODE_STEP), covering_nodes(self.region[1], NODE_STEP)

    @cached_property
    def _sectors(self) -> Sectors:
        return self.image.sectors_at(*self._nodes)

    @cached_property
    def _steps(self) -> tuple[Floats, Floats]:
        """The carrier's cycles from each pixel to the next: down [row − 1, column], and across [row, column − 1].

        Its frequency in space changes slowly. But a terrain's every bump turns it by cycles, so each pixel has its z.
        """
        rows, columns = (np.arange(span.start, span.stop) for span in self.region)
        z_m = self.image.points_at(rows, columns)[..., 2]
        east, north, up = (
            spread(own, self._nodes, rows, columns) for own in np.moveaxis(self._sectors.carriers, -1, 0)
        )
        down_m, across_m = self.image.steps_m
        down = (north[1:] + north[:-1]) * down_m + (up[1:] + up[:-1]) * np.diff(z_m, axis=0)
        across = (east[:, 1:] + east[:, :-1]) * across_m + (up[:, 1:] + up[:, :-1]) * np.diff(z_m, axis=1)
        return down / 2, across / 2

    def _steps_in(self, part: Region) -> tuple[Floats, Floats]:
        rows, columns = within(part, self.region)
        down, across = self._steps
        return down[rows.start : rows.stop - 1, columns], across[rows, columns.start : columns.stop - 1]

    def in_the_middle_of(self, part: Region) -> Sectors:
        """Return the support at the node that is nearest to the middle of a part of the region."""
        middles = ((span.start + span.stop) / 2 for span in part)
        return self._sectors[tuple(np.abs(own - at).argmin() for own, at in zip(self._nodes, middles, strict=True))]

    def curl(self, part: Region) -> float:
        """Return the mean curl of the carrier's frequencies over a part, in cycles a pixel², from the way round it."""
        down, across = self._steps_in(part)
        cycles = across[-1].sum() - across[0].sum() - down[:, -1].sum() + down[:, 0].sum()
        return float(cycles / max(len(down) * across.shape[1], 1))

    def carrier(self, part: Region, true_in: int = RANGE) -> Floats:
        """Return the carrier's phase [row, column] over a part, in cycles from its middle. Keep the part small.

        Under a moving beam the frequencies have a curl, so they are the gradient of no phase, and some error is left
        that grows from the middle. It is put along one side of the support, so that the band's edges stay sharp either
        in ``RANGE`` or in ``AZIMUTH``.
        """
        rows, columns = shape_of(part)
        steps_down, steps_across = self._steps_in(part)
        along_row = np.cumsum(np.append(0, steps_across[rows // 2]))
        along_columns = np.cumsum(np.vstack([np.zeros(columns), steps_down]), axis=0)
        summed = along_row - along_row[columns // 2] + along_columns - along_columns[rows // 2]

        down = np.arange(rows)[:, None] - rows // 2
        across = np.arange(columns) - columns // 2
        curl = self.curl(part)
        # That sum leaves the error (0, curl · down). This quadratic phase turns it to the wanted direction.
        to_down, to_across = unit(self.in_the_middle_of(part).sides[1 - true_in, ::-1] * self.image.steps_m)
        along_side = to_down * down + to_across * across
        across_side = to_across * down - to_down * across
        return np.asarray(summed + curl * (down * across - along_side * across_side) / 2)

    def carrier_errors(self, part: Region) -> Floats:
        """Return by how much [(down, across), row, column] the slopes of ``carrier`` pass the true frequencies.

        They are in cycles a pixel. The part must have at least two rows and two columns.
        """
        carrier = self.carrier(part)
        down, across = (np.diff(carrier, axis=axis) - steps for axis, steps in enumerate(self._steps_in(part)))
        return np.array([np.vstack([down, down[-1:]]), np.hstack([across, across[:, -1:]])])

"""The real gain by which each pixel is multiplied, and the mask where too little signal is left."""

import math
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from bisarcli.analysis.radiometry.lattice import Lattice
from bisarcli.analysis.radiometry.projection import LEAST_COSINE, cosines, ground_normals, over_beta0
from bisarcli.description.schema import SPEED_OF_LIGHT_MPS
from bisarcli.dsp.decibels import power_ratio
from bisarcli.geometry.brightness import Brightness, Imaging
from bisarcli.geometry.delay import lengths
from bisarcli.geometry.divisor import LEAST_SHARE
from bisarcli.geometry.grid import Grid
from bisarcli.geometry.surface import Surface
from bisarcli.product.model import Region, Samples
from bisarcli.runtime.arrays import Complexes, Floats, Integers, Mask
from bisarcli.runtime.blocks import spans

# Noise is then raised a hundredfold, and 1 % of a beamwidth in the pointing changes a sinc's gain by 0.7 dB.
DEFAULT_MIN_GAIN_DB = -20.0

# The fields on the lattice. A pixel is masked where its margin is below one. Only terrain needs the two directions.
# The gain is that of power, which falls linearly as an exposure loses pulses. It leaves the constant out.
_GAIN = 0
_MARGIN = 1
_SLANT_NORMAL = range(2, 5)
_BISECTOR = range(5, 8)

# Errors are tested on the lattice before the last, so those that remain are about a quarter of these.
_GAIN_ERROR = 0.015  # 0.06 dB
_DIRECTION_ERROR = 0.003  # the same in a cosine of 0.2
_MARGIN_ERROR = 0.1
_GREATEST_GAIN = 1e34  # which a pattern's very null would pass. float32 holds it, times any projection
_AMPLE_MARGIN = 2.0  # beyond which a margin's value does not matter
_WIDEST_STRIDE = 256
_FINEST_CELLS = 2  # of range resolution. No gain needs to follow the ground more closely
_PIXELS_AT_ONCE = 131_072  # so that the temporaries stay in the cache
_NODES_AT_ONCE = 1024


def margins(imaged: Brightness, min_gain_db: float) -> Floats:
    """Return the least [point] of three shares of the signal, each over the share below which a pixel is masked."""
    shares = [imaged.pattern / power_ratio(min_gain_db), imaged.exposure, imaged.recorded / LEAST_SHARE]
    return np.asarray(np.min(shares, axis=0))


@dataclass(frozen=True, eq=False)
class Scaling:
    """The computation of any block of a calibrated image, from the ``samples`` [y, x] of an image on the same grid."""

    samples: Samples
    grid: Grid
    surface: Surface
    imaging: Imaging
    start: str | None  # the backscatter that the samples hold already, or None if they are as focused
    goal: str
    constant: float  # that the power is divided by
    min_gain_db: float | None  # None keeps the samples' own mask

    def __call__(self, region: Region) -> Complexes:
        """Return the calibrated pixels [row, column] of a block (rows, columns)."""
        rows, columns = region
        block = np.array(self.samples[region], np.complex64)
        height, width = block.shape
        exact = partial(self._fields, rows.start, columns.start)
        lattice = Lattice.fitted(exact, self._disagree, (height, width), self._strides(min(height, width)))
        terrain = self.surface.terrain if self._follows_terrain else None
        slopes = terrain.slopes_on(self.grid.x.values(columns), self.grid.y.values(rows)) if terrain else None
        for some in spans(height, max(_PIXELS_AT_ONCE // width, 1)):
            gains = lattice.field(_GAIN, some, width)
            if slopes:
                gains *= self._slope_gains(lattice, some, slopes[0][some], slopes[1][some])
            if lattice.values[_MARGIN].min() < 1:
                gains *= lattice.field(_MARGIN, some, width) >= 1
            block[some] *= np.sqrt(gains) * self.constant**-0.5
        return block

    @property
    def _follows_terrain(self) -> bool:
        """Whether the slope is taken at each pixel. That of a smooth surface is worked into the lattice's gain."""
        return self.surface.terrain is not None and self.goal != (self.start or "beta0")

    def _fields(self, top: int, left: int, rows: Integers, columns: Integers) -> Floats:
        """Return the fields [field, node] at pixels [node] that count from a block's corner, as float32."""
        points_m = self.surface.points(self.grid.x.at(left + columns), self.grid.y.at(top + rows))
        return np.hstack([self._fields_at(points_m[some]) for some in spans(len(points_m), _NODES_AT_ONCE)])

    def _fields_at(self, points_m: Floats) -> Floats:
        imaged = self.imaging.at(points_m)
        margin = np.full(len(points_m), _AMPLE_MARGIN)
        if self.min_gain_db is not None:
            margin = np.minimum(margins(imaged, self.min_gain_db), _AMPLE_MARGIN)
        gains = np.ones(len(points_m))
        if self.start is None:
            gains = (imaged.field > 0) / np.maximum(imaged.field, 1 / _GREATEST_GAIN)
        if self._follows_terrain:
            return np.vstack([gains, margin, imaged.slant_normals.T, imaged.bisectors.T]).astype(np.float32)
        normals = ground_normals(self.surface, points_m)
        gains *= self._projection(cosines(normals, imaged.slant_normals), cosines(normals, imaged.bisectors))
        return np.array([gains, margin], np.float32)

    def _projection(self, slant_cosines: Floats, incidence_cosines: Floats) -> Floats:
        """Return the gain [...] in power from the samples' backscatter, or from β⁰, to the goal."""
        ratios = over_beta0(self.goal, slant_cosines, incidence_cosines)
        if self.start:
            ratios /= over_beta0(self.start, slant_cosines, incidence_cosines)
        if self.goal == "gamma0":  # ground that faces away from the bisector has none
            ratios *= incidence_cosines > LEAST_COSINE
        return ratios

    def _slope_gains(self, lattice: Lattice, rows: slice, along_x: Floats, along_y: Floats) -> Floats:
        """Return the ``_projection`` [row, column] of some of a block's rows, given the ground's slopes there."""
        length = np.sqrt(1 + along_x**2 + along_y**2)

        def cosine(fields: range) -> Floats:
            x, y, z = (lattice.field(number, rows, along_x.shape[1]) for number in fields)
            return np.asarray((z - x * along_x - y * along_y) / length)

        slant_cosines = cosine(_SLANT_NORMAL)
        needs_bisector = "gamma0" in (self.start, self.goal)
        return self._projection(slant_cosines, cosine(_BISECTOR) if needs_bisector else slant_cosines)

    def _disagree(self, exact: Floats, interpolated: Floats) -> Mask:
        """Return at which nodes [node] the fields [field, node] are not interpolated well enough."""
        errors = np.abs(exact - interpolated)
        # An exposure gains and loses one pulse from place to place, which no lattice needs to follow.
        allowed = _GAIN_ERROR + 1 / self.imaging.pulses.usual_count
        wrong = (errors[_GAIN] > allowed * exact[_GAIN]) | (errors[_MARGIN + 1 :] > _DIRECTION_ERROR).any(axis=0)
        lower = np.minimum(exact[_MARGIN], interpolated[_MARGIN])
        higher = np.maximum(exact[_MARGIN], interpolated[_MARGIN])
        at_the_mask = (lower < 1 + errors[_MARGIN]) & (higher > 1 - errors[_MARGIN])
        return np.asarray((wrong & (higher >= 1)) | (at_the_mask & (errors[_MARGIN] > _MARGIN_ERROR)))

    def _strides(self, side: int) -> tuple[int, int]:
        """Return the finest and the widest stride of the lattice on a block whose shorter side has so many pixels."""
        pixel_m = max(self.grid.x.step, self.grid.y.step)
        cell_m = SPEED_OF_LIGHT_MPS / self.imaging.acquisition.waveform.bandwidth_hz / 2
        widest = _power_of_two(min(_WIDEST_STRIDE, side, self._widest_m / pixel_m))
        return min(_power_of_two(_FINEST_CELLS * cell_m / pixel_m), widest), widest

    @cached_property
    def _widest_m(self) -> float:
        """How far apart nodes may be. A gap in the pulses dims one exposure's length of ground, which must hold one."""
        pulses = self.imaging.pulses
        even = np.ptp(pulses.energies_per_s) <= _GAIN_ERROR * pulses.energies_per_s.max()
        return math.inf if even else 1 / max(float(lengths(pulses.exposures_per_m)), 1e-12)


def _power_of_two(limit: float) -> int:
    """Return the greatest power of two that does not pass a limit, and at least one."""
    return 1 << int(math.log2(max(limit, 1)))

"""The pixels around a peak: a box that holds its energy, and four corners that hold only the clutter.

The box follows the two sidelobe ridges, so it is a parallelogram. The corners lie beyond it, between the ridges.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bisarcli.analysis.points.cuts import SIDELOBE_WIDTHS
from bisarcli.analysis.points.response import MeasuredPoint, Response, Ridge
from bisarcli.geometry.delay import lengths
from bisarcli.runtime.arrays import Floats, Mask

# Distances count in the measured IRWs, so that the box grows with a blur.
_BOX_WIDTHS = 5  # holds 95 % of an unweighted response. A larger box would add more of the clutter's speckle
_CORNER_WIDTHS = 11  # so that the corners together are larger than the box
_WIDEST_BLUR = 4  # times theory's IRW, which bounds the pixels that are read
_FEWEST_PIXELS = 8  # in a corner that counts
# A fine grid is thinned until the band fills this share of its sample rate. The power's sum is then still its integral.
_THINNED_FILL = 0.7


@dataclass(frozen=True)
class Surroundings:
    """Some pixels [pixel] around a peak. None is masked, beyond the image, or nearer to another known point."""

    indices: Floats  # [pixel, (row, column)]
    power: Floats
    in_box: Mask
    corners: tuple[Mask, ...]  # those of the four that hold enough pixels

    @classmethod
    def of(cls, point: MeasuredPoint) -> "Surroundings":
        """Return the pixels around a point's peak."""
        response = point.response
        geometry = response.geometry
        image = geometry.image
        widths = geometry.in_pixels(np.array([ridge.direction * _width_m(ridge) for ridge in response.ridges]))
        reach = _CORNER_WIDTHS * np.abs(widths).sum(axis=0)
        strides = np.maximum(1, (_THINNED_FILL / geometry.band.extent).astype(int))
        low = np.maximum(np.ceil(response.peak - reach), 0).astype(int)
        high = np.minimum(response.peak + reach + 1, image.data.shape).astype(int)
        region = tuple(slice(*ends) for ends in zip(low, np.maximum(high, low), strides, strict=True))
        power = np.square(np.abs(image.data[region]), dtype=float)
        indices = np.moveaxis(np.mgrid[region], 0, -1).astype(float)
        places = (indices - response.peak) @ np.linalg.inv(widths)  # along each ridge
        kept = np.isfinite(power) & (power > 0) & np.all(np.abs(places) <= _CORNER_WIDTHS, axis=-1)
        for other in _other_points(point, widths):
            kept &= lengths(places) < lengths(places - other)
        places = places[kept]
        signs = np.array([[1, 1], [1, -1], [-1, 1], [-1, -1]])
        corners = [np.all(places * sign > _BOX_WIDTHS, axis=-1) for sign in signs]
        in_box = np.all(np.abs(places) <= _BOX_WIDTHS, axis=-1)
        return cls(indices[kept], power[kept], in_box, tuple(one for one in corners if one.sum() >= _FEWEST_PIXELS))

    def background(self, power: Floats) -> float:
        """Return the median of the corners' means of a power [pixel], so that a point in one does not count."""
        return float(np.median([power[corner].mean() for corner in self.corners])) if self.corners else 0.0

    @cached_property
    def clutter(self) -> float | None:
        """The mean power of the clutter and the noise, or None if the image holds no corner."""
        return self.background(self.power) if self.corners else None


def signal_to_clutter_db(response: Response, around: Surroundings) -> float | None:
    """Return the peak's power over the mean power of the clutter around it, or None if that is not in the image."""
    peak_power = abs(response.value_at(response.position_m)) ** 2
    return float(10 * np.log10(peak_power / around.clutter)) if around.clutter and peak_power else None


def _width_m(ridge: Ridge) -> float:
    """Return the measured IRW, but at least theory's and at most a few times that."""
    ideal_m = ridge.ideal.figures.irw_m or float(np.ptp(ridge.ideal.distances_m)) / (2 * SIDELOBE_WIDTHS)
    return float(np.clip(ridge.cut.figures.irw_m or ideal_m, ideal_m, _WIDEST_BLUR * ideal_m))


def _other_points(point: MeasuredPoint, widths: Floats) -> Floats:
    """Return the places [point, ridge] of the other known points near the box, in ``widths`` from the peak."""
    geometry = point.response.geometry
    own_m = geometry.point_m if point.listed else point.response.position_m
    places = geometry.in_pixels((point.others_m - own_m)[:, :2]) @ np.linalg.inv(widths)
    apart = np.abs(places).max(axis=1)
    return np.asarray(places[(apart > 1) & (apart < 2 * _CORNER_WIDTHS)])

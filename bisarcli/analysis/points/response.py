"""One point's impulse response in an image: where it peaks, and its cuts along the two sidelobe ridges."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bisarcli.analysis.points.chip import Chip
from bisarcli.analysis.points.cuts import SIDELOBE_WIDTHS, Cut
from bisarcli.analysis.points.local_geometry import LocalGeometry
from bisarcli.analysis.points.theory import IdealResponse
from bisarcli.description.schema import Target
from bisarcli.geometry.delay import unit
from bisarcli.runtime.arrays import Floats

RIDGE_NAMES = ("range", "azimuth")

# How a cut is sampled. Its "width" is the IRW that it was laid out for: theory's at first, and then the measured one.
# With this many points to a width, the top of a sinc's sidelobe is read to 0.004 dB.
_POINTS_PER_WIDTH = 48
# A response that is up to this many times as wide as its cut's width is not measured again...
_WIDTH_TOLERANCE = 1.1
# ...because the cut is this many times as long as the sidelobes that count, and so still holds them.
_CUT_MARGIN = 1.12
# A cut that never falls to half power is made this many times as long, so that a few rounds reach any blur.
_WIDENING = 4
# A response that is wider than this is not a point's. The limit ends the widening, and bounds the chip.
_WIDEST_CELLS = 40

# What tells a main lobe from a sidelobe, a speckle or a blur.
# A cut that rises to this many times the peak's power right beside it is on the flank of something brighter.
_FLANK_POWER = 1.05
# Next to a maximum a cut is no higher than this, which allows for the error of interpolating it.
_LEVEL_POWER = 1.0005
# A cut that has no IRW is a plateau if it stays above half power for this many of theory's IRWs. Otherwise it is a
# main lobe at the image's edge.
_PLATEAU_WIDTHS = 3
# A second lobe this high leaves it open which of the two is the target's, and the next two tests decide.
_SECOND_LOBE_DB = -6.0
# An unweighted sidelobe has 0.56 of theory's IRW, and no main lobe has much less than 1.
NARROWEST_MAIN_LOBE = 0.75
# The cut's median must be below this share of the peak's power. About the brightest of a hundred cells of noise, the
# median is at −9 dB.
_HIGHEST_BACKGROUND = 10 ** (-12 / 10)


@dataclass(frozen=True)
class Ridge:
    """The measured and the theoretical cut along one of a response's two lines of sidelobes."""

    direction: Floats  # unit xy, towards the cuts' positive distances
    cut: Cut
    ideal: Cut

    @property
    def rises_beside_peak(self) -> bool:
        """Whether the cut climbs on from its peak, which is then a place on a slope and no maximum."""
        beside = np.abs(self.cut.distances_m).argsort()[:3]
        return bool(self.cut.relative_power[beside].max() > _LEVEL_POWER)

    @property
    def distinct(self) -> bool:
        """Whether the cut shows a main lobe, and not a flank, a plateau, a sidelobe or a speckle."""
        figures = self.cut.figures
        ideal_irw_m = self.ideal.figures.irw_m
        if ideal_irw_m is None:
            return True
        distances_m = self.cut.distances_m
        power = self.cut.relative_power
        beside_peak = np.abs(distances_m) < ideal_irw_m / 4
        if power[beside_peak].max() > _FLANK_POWER:
            return False
        if figures.irw_m is None:
            above_half_power_m = np.ptp(distances_m) * np.mean(power > 0.5)
            return bool(above_half_power_m < _PLATEAU_WIDTHS * ideal_irw_m)
        if figures.pslr_db is None or figures.pslr_db < _SECOND_LOBE_DB:
            return True
        return bool(figures.irw_m > NARROWEST_MAIN_LOBE * ideal_irw_m and np.median(power) < _HIGHEST_BACKGROUND)

    @property
    def direction_deg(self) -> float:
        """The angle of the ridge, anticlockwise from the x axis, from −90° to 90°."""
        angle_deg = np.degrees(np.arctan2(self.direction[1], self.direction[0]))
        return float((angle_deg + 90) % 180 - 90)


@dataclass(frozen=True)
class Response:
    """An image's impulse response at one point, interpolated between the pixels."""

    geometry: LocalGeometry
    chip: Chip
    peak: Floats  # fractional (row, column)
    ridges: tuple[Ridge, Ridge]  # in the order of RIDGE_NAMES

    @classmethod
    def near(cls, geometry: LocalGeometry, pixel: Floats) -> "Response":
        """Measure the response whose brightest pixel is at ``pixel`` (row, column).

        The cuts are laid out for theory's widths. If the response is wider, it is measured again from a larger chip.
        """
        cells_m = geometry.support.cells_m
        directions = unit(cells_m)
        steps = geometry.in_pixels(directions)  # [ridge, (row, column)], for a metre along each ridge
        widest_m = _WIDEST_CELLS * np.linalg.norm(cells_m, axis=1)
        ideal = IdealResponse(geometry.image, geometry.point_m)
        ideal_widths_m = ideal.widths_m(cells_m)

        widths_m = ideal_widths_m
        while True:
            chip = _chip_for_cuts(geometry, pixel, steps, widths_m)
            peak = chip.peak(pixel, geometry.cells)
            cuts = [_cut(geometry, chip, peak, step, width_m) for step, width_m in zip(steps, widths_m, strict=True)]
            found_m = [cut.figures.irw_m or _WIDENING * width_m for cut, width_m in zip(cuts, widths_m, strict=True)]
            needed_m = np.minimum(found_m, widest_m)
            if np.all(needed_m <= _WIDTH_TOLERANCE * widths_m):
                break
            widths_m = np.maximum(widths_m, needed_m)

        range_ridge, azimuth_ridge = (
            Ridge(direction, cut, ideal.cut(direction, _cut_distances_m(width_m)))
            for direction, cut, width_m in zip(directions, cuts, ideal_widths_m, strict=True)
        )
        return cls(geometry, chip, peak, (range_ridge, azimuth_ridge))

    @property
    def distinct(self) -> bool:
        """Whether the peak is a point's main lobe along both ridges, and not one of many sidelobes or speckles."""
        return all(ridge.distinct for ridge in self.ridges)

    @cached_property
    def position_m(self) -> Floats:
        """The peak's place (xyz) on the image's surface."""
        return self.geometry.image.frame.points_under(self.peak)

    def value_at(self, point_m: Floats) -> complex:
        """Return the complex value that a ground image has at ``point_m`` (xyz), which lies near the peak.

        An image in radar coordinates is given the phase that `register` would give it.
        """
        located = self.geometry.image.frame.locate(point_m)
        return complex(self.chip.value(located[:2]) * np.exp(2j * np.pi * located[2]))


@dataclass(frozen=True)
class MeasuredPoint:
    """A response with the name that reports give it. That is the name of its ``target``, if it has one."""

    response: Response
    name: str
    others_m: Floats  # [point, xyz] on the image's surface: the listed targets or the other peaks, maybe with this one
    target: Target | None = None  # as it is listed, or None for one of the brightest peaks

    @property
    def listed(self) -> bool:
        """Whether it is one of the description's targets."""
        return self.target is not None


def _cut_distances_m(width_m: float) -> Floats:
    """Return the distances from the peak at which to sample a cut through a response whose IRW is ``width_m``."""
    count = round(_CUT_MARGIN * SIDELOBE_WIDTHS * _POINTS_PER_WIDTH)
    return np.arange(-count, count + 1.0) * width_m / _POINTS_PER_WIDTH


def _chip_for_cuts(geometry: LocalGeometry, pixel: Floats, steps: Floats, widths_m: Floats) -> Chip:
    """Return a chip that holds both cuts, wherever within a cell of ``pixel`` the peak lies."""
    image = geometry.image
    ends_m = np.array([_cut_distances_m(width_m)[-1] for width_m in widths_m])
    reach = np.abs(steps * ends_m[:, None]).max(axis=0) + np.abs(geometry.cells).max(axis=0)
    # Only a ground image keeps its carrier, and a point that is seen from all round has no one wavefront.
    has_wavefront = image.kind == "ground_image" and image.has_phase and not geometry.support.all_round
    curvature = geometry.curvature_cycles if has_wavefront else None
    return Chip.around(image.data, pixel, reach, geometry.band, curvature)


def _cut(geometry: LocalGeometry, chip: Chip, peak: Floats, step: Floats, width_m: float) -> Cut:
    """Return the cut through ``peak``, as far as the image reaches. A metre along it is ``step`` rows and columns."""
    distances_m = _cut_distances_m(width_m)
    power = chip.power_along(peak, step, distances_m, geometry.band)
    indices = peak + distances_m[:, None] * step
    last_pixel = np.array(geometry.image.data.shape) - 1
    kept = np.all((indices >= 0) & (indices <= last_pixel), axis=1) | (distances_m == 0)
    return Cut(distances_m[kept], power[kept])

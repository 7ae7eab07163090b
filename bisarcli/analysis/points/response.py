"""One point's response in an image: where it peaks, and its cuts along the two sidelobe ridges."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bisarcli.analysis.points.chip import Band, Chip
from bisarcli.analysis.points.cuts import SIDELOBE_WIDTHS, Cut, Figures
from bisarcli.analysis.points.theory import IdealResponse
from bisarcli.geometry.delay import unit
from bisarcli.geometry.frames import slopes
from bisarcli.geometry.resolution import Support, support
from bisarcli.product.model import Product
from bisarcli.runtime.arrays import Floats

_POINTS_PER_WIDTH = 48
_WIDEST_CELLS = 40  # a response that is wider than this is no point's
_SLOPE = 1.05  # times a peak's power, right beside it: the search ended on the flank of something brighter
_PLATEAU_WIDTHS = 3  # times theory's IRW, above half power, in a cut that never falls to that on one side
_RIVAL_DB = -6.0  # a lobe this high beside a peak leaves it open which of them is a target's
_SIDELOBE_WIDTH = 0.75  # of theory's IRW; an unweighted sidelobe has 0.56, and no main lobe has much less than 1
_BACKGROUND = 10 ** (-12 / 10)  # of a peak's power; the median about the brightest of a hundred cells of noise is −9 dB


@dataclass(frozen=True)
class Site:
    """What the geometry says of an image near one point."""

    image: Product
    support: Support

    @classmethod
    def at(cls, image: Product, point_m: Floats) -> "Site | None":
        """None where the point is not lit, or not resolved in two directions."""
        patch = support(image.acquisition, point_m, image.surface) if np.isfinite(point_m).all() else None
        return cls(image, patch) if patch and patch.resolves else None

    @property
    def point_m(self) -> Floats:
        return self.support.point_m

    @cached_property
    def slopes(self) -> Floats:
        return slopes(self.image.frame, self.image.surface, self.point_m, self.image.acquisition.waveform.wavelength_m)

    @cached_property
    def cells(self) -> Floats:
        """[ridge, (row, column)]: one resolution cell along the range ridge and one along the azimuth ridge."""
        return self.support.cells_m @ self.slopes[:2].T

    @cached_property
    def band(self) -> Band:
        per_index = np.linalg.inv(self.slopes[:2])
        return Band((self.support.centre - self.slopes[2]) @ per_index, self.support.sides @ per_index)

    @cached_property
    def _own_view(self) -> tuple[Floats, Floats]:
        """The point's beam centre time, and the gradient of its bistatic range then."""
        own_s = self.image.acquisition.illumination.exposure_s(self.point_m)[0]
        return own_s, self.image.acquisition.platforms.stations_at(own_s).gradient(self.point_m)

    def bend(self, indices: Floats) -> Floats:
        """The carrier's cycles at some ground pixels, less a plane wave's. A near antenna curves the wavefront."""
        acquisition = self.image.acquisition
        points_m = self.image.frame.points_under(indices)
        own_s, gradient = self._own_view
        stations = acquisition.platforms.stations_at((acquisition.illumination.exposure_s(points_m)[0] + own_s) / 2)
        plane_m = (points_m - self.point_m) @ gradient
        return np.asarray(
            (stations.range_m(points_m) - stations.range_m(self.point_m) - plane_m) / acquisition.waveform.wavelength_m
        )


@dataclass(frozen=True)
class Ridge:
    direction: Floats  # unit xy
    cut: Cut
    ideal: Cut
    whole: bool  # the image holds all the sidelobes that count

    @property
    def distinct(self) -> bool:
        """False for a slope, a plateau, or one among rival lobes that is too narrow or hardly stands out."""
        found = self.cut.figures
        ideal_m = self.ideal.figures.irw_m
        distances_m = self.cut.distances_m
        if ideal_m is None:
            return True
        power = self.cut.power / max(self.cut.power[np.abs(distances_m).argmin()], 1e-300)
        if power[np.abs(distances_m) < ideal_m / 4].max() > _SLOPE:
            return False
        if found.irw_m is None:
            return bool(np.ptp(distances_m) * np.mean(power > 0.5) < _PLATEAU_WIDTHS * ideal_m)
        if found.pslr_db is None or found.pslr_db < _RIVAL_DB:
            return True
        return bool(found.irw_m > _SIDELOBE_WIDTH * ideal_m and np.median(power) < _BACKGROUND)

    @property
    def bearing_deg(self) -> float:
        """Anticlockwise from the x axis, from −90 to 90."""
        return float((np.degrees(np.arctan2(self.direction[1], self.direction[0])) + 90) % 180 - 90)


@dataclass(frozen=True)
class Response:
    site: Site
    chip: Chip
    peak: Floats  # (row, column)
    ridges: tuple[Ridge, Ridge]  # range, azimuth

    @classmethod
    def near(cls, site: Site, pixel: Floats) -> "Response":
        """The response whose brightest pixel is ``pixel``. A blurred one is read again, from a larger chip."""
        cell_lengths_m = np.linalg.norm(site.support.cells_m, axis=1)
        directions = unit(site.support.cells_m)
        ideal = IdealResponse(site.image, site.point_m)
        ideal_m = ideal.widths_m(site.support.cells_m)
        ideal_cuts = [ideal.cut(*pair) for pair in zip(directions, map(_distances, ideal_m), strict=True)]
        steps = directions @ site.slopes[:2].T  # rows and columns per metre along each ridge
        bend = site.bend if site.image.kind == "ground_image" and not site.support.all_round else None
        widths_m = ideal_m
        while True:
            reach = np.abs(steps * _distances(widths_m[:, None])[:, -1:]).max(axis=0)
            chip = Chip.around(site.image.data, pixel, reach + np.abs(site.cells).max(axis=0), site.band, bend)
            peak = chip.peak(pixel, site.cells)
            cuts = [_cut(site, chip, peak, step, width_m) for step, width_m in zip(steps, widths_m, strict=True)]
            found_m = np.array([cut.figures.irw_m or 4 * width_m for cut, width_m in zip(cuts, widths_m, strict=True)])
            found_m = np.minimum(found_m, _WIDEST_CELLS * cell_lengths_m)
            if np.all(found_m <= 1.1 * widths_m):
                break
            widths_m = np.maximum(widths_m, found_m)
        range_, azimuth = (
            Ridge(direction, cut, ideal_cut, _is_whole(cut, cut.figures))
            for direction, cut, ideal_cut in zip(directions, cuts, ideal_cuts, strict=True)
        )
        return cls(site, chip, peak, (range_, azimuth))

    @property
    def distinct(self) -> bool:
        """Whether it is a point's main lobe, and not one of many sidelobes or speckles."""
        return all(ridge.distinct for ridge in self.ridges)

    @cached_property
    def position_m(self) -> Floats:
        return self.site.image.frame.points_under(self.peak)

    def value_at(self, point_m: Floats) -> complex:
        """What the ground image holds at a point near the peak."""
        located = self.site.image.frame.locate(point_m)
        return complex(self.chip.value(located[:2]) * np.exp(2j * np.pi * located[2]))


def _distances(width_m: Floats | float) -> Floats:
    count = round(1.12 * SIDELOBE_WIDTHS * _POINTS_PER_WIDTH)
    return np.arange(-count, count + 1.0) * width_m / _POINTS_PER_WIDTH


def _cut(site: Site, chip: Chip, peak: Floats, step: Floats, width_m: float) -> Cut:
    distances_m = _distances(width_m)
    indices = peak + distances_m[:, None] * step
    inside = np.all((indices >= 0) & (indices <= np.array(site.image.data.shape) - 1), axis=1) | (distances_m == 0)
    return Cut(distances_m[inside], chip.power_along(peak, step, distances_m, site.band)[inside])


def _is_whole(cut: Cut, figures: Figures) -> bool:
    reach_m = min(-cut.distances_m[0], cut.distances_m[-1])
    return figures.irw_m is not None and bool(reach_m >= 0.999 * SIDELOBE_WIDTHS * figures.irw_m)

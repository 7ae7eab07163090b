"""The complex amplitude of each surveyed point in each image."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from bisarcli.analysis.points.listed import on_a_pixel
from bisarcli.analysis.regions import read
from bisarcli.dsp.decibels import amplitude_ratio
from bisarcli.geometry.resolution import Support, lay_over, support
from bisarcli.product.model import Product
from bisarcli.runtime.arrays import Array, Floats
from bisarcli.runtime.blocks import counted

_MOST_POINTS = 64  # more would only take time
_LOBE_CELLS = 0.75  # an unweighted main lobe has fallen to 0.3 there. Beyond, windows and neighbours matter
_SEARCH_CELLS = 3.0  # how far from its place a point's peak may be
_MISSED = 0.5  # of the nearby peak: a point that is weaker at its own place is taken to be that peak
_TRIAL_CELLS = sorted(np.linspace(-0.5, 0.5, 21), key=abs)  # from the brightest pixel, at which that peak is sought
_SURROUNDINGS_CELLS = 8.0
_MOST_PIXELS = 256  # to each side of a point, which bounds the memory on a very fine grid
_LEAST_CONTRAST_DB = 13.0  # over the surroundings' median, which a cell of speckle passes once in 10⁶


@dataclass(frozen=True)
class SurveyedPoint:
    """A listed target, with its complex amplitude [image] in each image, or else the reason why it is left out."""

    name: str
    amplitudes: Array | None = None
    reason: str | None = None


def surveyed_points(images: Sequence[Product]) -> list[SurveyedPoint]:
    """Return the targets of the first image that lists any, less those beyond the grid."""
    targets = next(filter(None, (image.acquisition.description.targets for image in images)), ())
    first = images[0]
    points = []
    for number, target in enumerate(counted(targets, "targets") if targets else (), start=1):
        position_m = np.array(target.position_m)
        if on_a_pixel(first.frame.locate(lay_over(first.acquisition, position_m, first.surface))[:2], first.grid.shape):
            points.append(_measured(images, target.name or str(number), position_m))
        if len(points) == _MOST_POINTS:
            break
    return points


def _measured(images: Sequence[Product], name: str, position_m: Floats) -> SurveyedPoint:
    """Return a point as all the images show it. Where it is out of place in the first, it is taken to be so in all."""
    offset_m = None
    amplitudes = []
    for number, image in enumerate(images, start=1):
        patch = _Patch.around(image, position_m)
        if patch is None:
            return SurveyedPoint(name, reason=f"image {number} does not light it, or does not resolve it")
        offset_m = patch.misplacement_m() if offset_m is None else offset_m
        amplitudes.append(patch.amplitude(offset_m))
        if abs(amplitudes[-1]) <= amplitude_ratio(_LEAST_CONTRAST_DB) * patch.background:
            return SurveyedPoint(name, reason=f"it does not stand out in image {number}")
    return SurveyedPoint(name, np.array(amplitudes))


def stands_out(images: Sequence[Product], position_m: Floats) -> bool:
    """Return whether all the images show a point at a position [xyz] as plainly as they must a surveyed one."""
    return _measured(images, "", position_m).reason is None


def amplitudes_at_peak(images: Sequence[Product], pixel_m: Floats) -> Array | None:
    """Return the amplitudes [image] of the peak at a pixel [xyz], or None unless all the images resolve it."""
    patches = list(filter(None, (_Patch.around(image, pixel_m) for image in images)))
    if len(patches) < len(images):
        return None
    offset_m = patches[0].peak_m(np.zeros(2))
    return np.array([patch.amplitude(offset_m) for patch in patches])


@dataclass(frozen=True)
class _Patch:
    """The pixels about the place where a point lays over in one image."""

    support: Support
    offsets_m: Floats  # [pixel, xy] from that place
    values: Array  # [pixel]

    @classmethod
    def around(cls, image: Product, position_m: Floats) -> "_Patch | None":
        place_m = lay_over(image.acquisition, position_m, image.surface)
        spectrum = support(image.acquisition, place_m, image.surface) if np.isfinite(place_m).all() else None
        if spectrum is None or not spectrum.resolves:
            return None
        grid = image.grid
        reaches_m = _SURROUNDINGS_CELLS * np.abs(spectrum.cells_m).sum(axis=0)
        spans = []
        for axis, middle_m, reach_m in zip((grid.x, grid.y), place_m, reaches_m, strict=False):
            middle = round(float(axis.index(middle_m)))
            reach = min(int(reach_m / axis.step) + 2, _MOST_PIXELS)
            spans.append(np.arange(middle - reach, middle + reach + 1))
        columns, rows = spans
        values = read(image.data, (slice(rows[0], rows[-1] + 1), slice(columns[0], columns[-1] + 1)))
        offsets_m = np.stack(np.meshgrid(grid.x.at(columns), grid.y.at(rows)), axis=-1) - place_m[:2]
        held = values != 0
        return cls(spectrum, offsets_m[held], values[held].astype(complex)) if held.any() else None

    def _cells(self, from_m: Floats) -> Floats:
        """Return how many cells [pixel, (range, azimuth)] the pixels lie from an offset [xy]."""
        return np.asarray((self.offsets_m - from_m) @ self.support.sides.T)

    def _main_lobe(self, offset_m: Floats) -> "_Patch":
        """Return the pixels in the main lobe of a point at an offset [xy]."""
        inside = np.abs(self._cells(offset_m)).max(axis=1) < _LOBE_CELLS
        return replace(self, offsets_m=self.offsets_m[inside], values=self.values[inside])

    def _response(self, offset_m: Floats) -> Array:
        """Return the pixels [pixel] of a point of amplitude 1 at an offset [xy], with its carrier."""
        carrier = np.exp(2j * np.pi * (self.offsets_m - offset_m) @ self.support.centre)
        return np.asarray(np.sinc(self._cells(offset_m)).prod(axis=1) * carrier)

    def amplitude(self, offset_m: Floats) -> complex:
        """Return the amplitude of the point at an offset [xy] whose main lobe best fits the pixels.

        So it does not matter where the pixels fall, or that images from different directions have different carriers.
        """
        lobe = self._main_lobe(offset_m)
        response = lobe._response(offset_m)
        return complex(np.vdot(response, lobe.values) / np.vdot(response, response)) if response.size else 0j

    def misplacement_m(self) -> Floats:
        """Return the offset [xy] of the brightest peak nearby if the point is plainly that peak, and else zero."""
        none_m = np.zeros(2)
        levels = np.abs(self.values) * (np.abs(self._cells(none_m)).max(axis=1) <= _SEARCH_CELLS)
        if abs(self.amplitude(none_m)) >= _MISSED * levels.max():
            return none_m
        return self.peak_m(self.offsets_m[levels.argmax()])

    def peak_m(self, pixel_m: Floats) -> Floats:
        """Return the offset [xy] of the peak whose brightest pixel is at an offset [xy]."""
        lobe = self._main_lobe(pixel_m)
        trials_m = pixel_m + np.array(list(product(_TRIAL_CELLS, repeat=2))) @ self.support.cells_m
        return np.asarray(max(trials_m, key=lobe._likeness))

    def _likeness(self, offset_m: Floats) -> float:
        """Return how much of the pixels' amplitude a point at an offset [xy] explains."""
        response = self._response(offset_m)
        return float(abs(np.vdot(response, self.values)) / np.linalg.norm(response))

    @property
    def background(self) -> float:
        """The median amplitude of the pixels beyond the main lobe, or zero if the grid ends there."""
        beyond = np.abs(self._cells(np.zeros(2))).max(axis=1) > 2 * _LOBE_CELLS
        return float(np.median(np.abs(self.values[beyond]))) if beyond.any() else 0.0

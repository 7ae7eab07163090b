"""A phase error that is common to the grid, as the one that leaves the image sharpest.

It needs no lone scatterer, and may jump at random from pulse to pulse. The aperture is cut into segments, and each is
backprojected onto the brightest patches of the image. The image is their sum, each turned by its own phase, so its
sharpness can be tuned without backprojecting again.
"""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from scipy.interpolate import PchipInterpolator
from scipy.ndimage import maximum_filter

from bisarcli.correct.autofocus.chips import cut_chips
from bisarcli.correct.autofocus.scatterers import sharpness
from bisarcli.correct.autofocus.selection import Points, no_delays
from bisarcli.correct.autofocus.sharpness import Phases, sharpest_phases
from bisarcli.correct.autofocus.survey import PATCH, Survey, rough_projector, survey
from bisarcli.correct.autofocus.witnesses import Verdict
from bisarcli.dsp.fourier import phasor
from bisarcli.focus.backprojection.exact import Canvas, ExactProjector
from bisarcli.focus.backprojection.tiles import Tiles
from bisarcli.focus.ground import Ground
from bisarcli.product.model import Product, Region, Samples
from bisarcli.product.screening import usable_rows
from bisarcli.runtime import resources
from bisarcli.runtime.arrays import SAMPLE_BYTES, Complexes, Floats, Integers, Mask
from bisarcli.runtime.blocks import map_blocks, spans

_MOST_VALUES = 24_000_000  # segments times pixels
_UNWITNESSED_DB = 6.0  # a lone scatterer in noise gains less from so free a phase
_ONE_GATE_CELLS = 8.0  # points that span less in range share their blur


@dataclass(frozen=True)
class Turned:
    """Echoes less a phase error."""

    data: Samples
    pulse_ok: Mask
    error_rad: Floats

    @property
    def shape(self) -> tuple[int, ...]:
        return self.data.shape

    def __getitem__(self, index: Region | slice) -> Complexes:
        rows, *columns = index if isinstance(index, tuple) else (index,)
        return usable_rows(self.data, self.pulse_ok, rows, *columns) * phasor(-self.error_rad[rows, None] / (2 * np.pi))


def turned(echoes: Product, error_rad: Floats) -> Product:
    return replace(echoes, data=Turned(echoes.data, echoes.pulse_ok, error_rad)) if error_rad.any() else echoes


def common_phase(
    echoes: Product, found: Survey, points: Points, segments: int, only_erratic: bool = False
) -> Floats | None:
    """Each pulse's phase error; None unless what half of the scene shows of it sharpens the other half."""
    times_s = echoes.acquisition.timing.pulse_times_s
    pulses = echoes.acquisition.timing.pulses
    edges = np.unique(np.linspace(0, pulses, min(segments, pulses) + 1).round().astype(int))
    middles_s = np.add.reduceat(times_s, edges[:-1]) / np.diff(edges)
    patches_m = _brightest_patches(found, len(edges))
    images = segment_images(rough_projector(echoes), patches_m, edges).reshape(len(middles_s), len(patches_m), -1)

    def estimate(patches: Mask) -> Phases | None:
        return sharpest_phases(images[:, patches].reshape(len(images), -1), middles_s) if patches.any() else None

    if (phases := estimate(np.ones(len(patches_m), bool))) is None or (only_erratic and not phases.erratic):
        return None
    error_rad = _per_pulse(phases, middles_s, times_s)
    verdict = _verdict(echoes, points, error_rad)
    if not verdict.sharper or (len(points) == 1 and verdict.gains_db[0] < _UNWITNESSED_DB):
        return None
    if len(points) > 1:
        far_patches, far_points = _halves(points, patches_m[:, PATCH // 2, PATCH // 2])
        halves = ((estimate(far_patches == far), points[far_points != far]) for far in (False, True))
        if not any(
            half and _verdict(echoes, others, _per_pulse(half, middles_s, times_s)).sharper for half, others in halves
        ):
            return None
    return error_rad + _best_slope(echoes, found.ground, error_rad) if phases.erratic else error_rad


def _halves(points: Points, patches_m: Floats) -> tuple[Mask, Mask]:
    """Which patches and which points lie beyond the middle in range; or in azimuth, if the points share a gate."""
    cells_per_m = points.chips.cells_per_m[0]
    patches, own = (places_m[:, :2] @ cells_per_m.T for places_m in (patches_m, points.chips.points_m))
    axis = int(np.ptp(own[:, 0]) < _ONE_GATE_CELLS)
    ordered = np.sort(own[:, axis])
    middles = (ordered[1:] + ordered[:-1]) / 2
    counts = np.arange(1, len(ordered))
    divide = middles[np.argmax(np.minimum(np.diff(ordered), _ONE_GATE_CELLS) * counts * counts[::-1])]
    return patches[:, axis] > divide, own[:, axis] > divide


def _verdict(echoes: Product, points: Points, error_rad: Floats) -> Verdict:
    """Over every azimuth cell, since such an error may spread a point that far, and move it."""
    chips = points.chips
    count = points.chips.heard.shape[1]
    again = cut_chips(turned(echoes, error_rad), chips.surface, chips.points_m, count)
    before, after = (sharpness(one, no_delays(one), points.widths, everywhere=True) for one in (chips, again))
    return Verdict(10 * np.log10(after / before), points.weights)


def _brightest_patches(found: Survey, segments: int) -> Floats:
    """[patch, row, column, xyz]: where the image has most contrast, and around that, where its blur lies."""
    scores = found.contrasts + maximum_filter(found.contrasts, 3) / 20
    ground = found.ground
    most = min(_MOST_VALUES, resources.memory_bytes() / (4 * SAMPLE_BYTES)) / segments / PATCH**2
    best = np.argsort(-scores, axis=None)[: int(np.clip(most, 4, 96))]
    rows, columns = (PATCH * corner[:, None] + np.arange(PATCH) for corner in np.unravel_index(best, scores.shape))
    return ground.surface.points(ground.grid.x.at(columns)[:, None, :], ground.grid.y.at(rows)[:, :, None])


def segment_images(projector: ExactProjector, patches_m: Floats, edges: Integers) -> Complexes:
    """[segment, pixel]."""
    points_m = patches_m.reshape(-1, PATCH, 3)
    tiles = Tiles.shaped(points_m, projector.tiles(patches_m[0]).tile)
    images = np.empty((len(edges) - 1, points_m[..., 0].size), np.complex64)

    def project(part: slice) -> None:
        canvas = Canvas(projector, tiles, points_m)
        for image, pulses in zip(images[part], pairwise(edges[part.start : part.stop + 1].tolist()), strict=True):
            canvas.add(slice(*pulses))
            image[:] = canvas.take()[0].ravel()

    list(map_blocks(project, spans(len(images), 64), "segments"))
    return images


def _per_pulse(phases: Phases, middles_s: Floats, times_s: Floats) -> Floats:
    middles_s = middles_s[phases.heard]
    error_rad = phases.error_rad[phases.heard]
    curve = PchipInterpolator(middles_s, np.unwrap(error_rad) if phases.erratic else error_rad)
    return np.asarray(curve(np.clip(times_s, middles_s[0], middles_s[-1])))


def _best_slope(product: Product, ground: Ground, error_rad: Floats) -> Floats:
    """An error that jumps from pulse to pulse has no slope of its own to keep, and so the image no place.

    But a displaced image has the wrong range migration, so the sharpest place is the true one.
    """
    numbers = np.arange(len(error_rad)) - len(error_rad) / 2

    def contrast(slope_rad: float) -> float:
        return float(survey(turned(product, error_rad + slope_rad * numbers), ground).contrasts.sum())

    best = max(np.arange(-8, 8) * np.pi / 8, key=contrast)
    step = np.pi / 8
    for _ in range(4):
        step /= 2.5
        best = max(best + step * np.arange(-2, 3), key=contrast)
    return np.asarray(best * numbers)

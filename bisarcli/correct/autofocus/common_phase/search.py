"""Seeking a common phase on the brightest patches, and cross-validating it between the two halves of the scene."""

import numpy as np
from scipy.interpolate import PchipInterpolator
from scipy.ndimage import maximum_filter

from bisarcli.correct.autofocus.chips import cut_chips
from bisarcli.correct.autofocus.common_phase import thresholds
from bisarcli.correct.autofocus.common_phase.sharpest import SegmentPhases, sharpest_phases
from bisarcli.correct.autofocus.cross_validation import Gains
from bisarcli.correct.autofocus.points import Points
from bisarcli.correct.autofocus.rough_image import PATCH, RoughImage, focus_roughly
from bisarcli.correct.autofocus.scatterers import sharpness
from bisarcli.correct.autofocus.segment_images import Segments, segment_images
from bisarcli.correct.pulse_phase import without_phase
from bisarcli.focus.ground import Ground
from bisarcli.product.model import Product
from bisarcli.runtime import resources
from bisarcli.runtime.arrays import SAMPLE_BYTES, Complexes, Floats, Mask


def find_common_phase(
    echoes: Product, image: RoughImage, points: Points, most_segments: int, only_erratic: bool = False
) -> Floats | None:
    """Return the phase error [pulse] in radians that blurs the whole image, or None if none is confirmed.

    The error must sharpen the points, and the error found from one half of the scene must sharpen those of the other.
    With ``only_erratic``, an error that does not jump at random from segment to segment gives None too.
    """
    segments = Segments.of(echoes, most_segments)
    patches_m = brightest_patches(image, len(segments))
    images = segment_images(echoes, segments, patches_m)

    phases = _phases_from(images, np.ones(len(patches_m), bool), segments)
    if phases is None or (only_erratic and not phases.erratic):
        return None
    error_rad = _at_each_pulse(echoes, segments, phases)
    gains = _gains(echoes, points, error_rad)
    if not gains.significant:
        return None
    if len(points) == 1:
        confirmed = gains.each_db[0] >= thresholds.LONE_GAIN_DB
    else:
        confirmed = _one_half_confirms_the_other(echoes, points, segments, patches_m, images)
    if not confirmed:
        return None
    if phases.erratic:
        return error_rad + sharpest_ramp(echoes, image.ground, error_rad)
    return error_rad


def brightest_patches(image: RoughImage, segments: int) -> Floats:
    """Return the pixels [patch, row, column, xyz] of the patches with the most contrast, and of those around them."""
    scores = image.contrasts + thresholds.NEIGHBOUR_SHARE * maximum_filter(image.contrasts, 3)
    values = min(thresholds.MOST_VALUES, resources.memory_bytes() / (4 * SAMPLE_BYTES))  # a quarter of the memory
    count = int(np.clip(values / (segments + 1) / PATCH**2, thresholds.FEWEST_PATCHES, thresholds.MOST_PATCHES))
    patch_rows, patch_columns = np.unravel_index(np.argsort(-scores, axis=None)[:count], scores.shape)
    grid = image.ground.grid
    x_m = grid.x.at(PATCH * patch_columns[:, None] + np.arange(PATCH))
    y_m = grid.y.at(PATCH * patch_rows[:, None] + np.arange(PATCH))
    return image.ground.surface.points(x_m[:, None, :], y_m[:, :, None])


def _phases_from(images: Complexes, patches: Mask, segments: Segments) -> SegmentPhases | None:
    if not patches.any():
        return None
    return sharpest_phases(images[:, patches].reshape(len(segments), -1), segments.times_s)


def _at_each_pulse(echoes: Product, segments: Segments, phases: SegmentPhases) -> Floats:
    times_s = segments.times_s[phases.known]
    error_rad = phases.error_rad[phases.known]
    curve = PchipInterpolator(times_s, np.unwrap(error_rad) if phases.erratic else error_rad)
    return np.asarray(curve(np.clip(echoes.acquisition.timing.pulse_times_s, times_s[0], times_s[-1])))


def _gains(echoes: Product, points: Points, error_rad: Floats) -> Gains:
    """Return the points' gains over every azimuth cell, since such an error may spread or move a point that far."""
    chips = points.chips
    corrected = cut_chips(without_phase(echoes, error_rad), chips.surface, chips.points_m, chips.segments)
    before = sharpness(chips, chips.no_delays, points.widths, all_azimuths=True)
    after = sharpness(corrected, corrected.no_delays, points.widths, all_azimuths=True)
    return Gains(10 * np.log10(after / before), points.weights)


def _one_half_confirms_the_other(
    echoes: Product, points: Points, segments: Segments, patches_m: Floats, images: Complexes
) -> bool:
    far_patches, far_points = _far_half(points, patches_m[:, PATCH // 2, PATCH // 2])
    for patches, held_out in ((~far_patches, far_points), (far_patches, ~far_points)):
        phases = _phases_from(images, patches, segments)
        if phases and _gains(echoes, points[held_out], _at_each_pulse(echoes, segments, phases)).significant:
            return True
    return False


def _far_half(points: Points, centres_m: Floats) -> tuple[Mask, Mask]:
    """Return which patches and which points lie beyond a divide in range, or in azimuth if the points share a gate.

    The divide is in the gap between two points that best combines a clear width with equal numbers on its two sides.
    """
    cells_per_m = points.chips.cells_per_m[0]
    patch_cells = centres_m[:, :2] @ cells_per_m.T
    point_cells = points.chips.points_m[:, :2] @ cells_per_m.T
    axis = 1 if np.ptp(point_cells[:, 0]) < thresholds.SHARED_BLUR_CELLS else 0
    ordered = np.sort(point_cells[:, axis])
    gaps = np.minimum(np.diff(ordered), thresholds.SHARED_BLUR_CELLS)
    nearer = np.arange(1, len(ordered))
    farther = len(ordered) - nearer
    best = np.argmax(gaps * nearer * farther)
    divide = (ordered[best] + ordered[best + 1]) / 2
    return patch_cells[:, axis] > divide, point_cells[:, axis] > divide


def sharpest_ramp(echoes: Product, ground: Ground, error_rad: Floats) -> Floats:
    """Return the linear phase [pulse] that, added to an erratic error, puts the image in its true place.

    Such an error has no slope of its own to keep. But a displaced image has the wrong range migration, so the true
    place is the sharpest one.
    """
    pulses = np.arange(len(error_rad)) - len(error_rad) / 2

    def contrast(slope_rad: float) -> float:
        corrected = without_phase(echoes, error_rad + slope_rad * pulses)
        return float(focus_roughly(corrected, ground).contrasts.sum())

    step_rad = 2 * np.pi / thresholds.COARSE_SLOPES
    best_rad = max(step_rad * (np.arange(thresholds.COARSE_SLOPES) - thresholds.COARSE_SLOPES // 2), key=contrast)
    for _ in range(thresholds.SLOPE_REFINEMENTS):
        step_rad /= thresholds.SLOPE_DIVISOR
        best_rad = max(best_rad + step_rad * np.arange(-2, 3), key=contrast)
    return np.asarray(best_rad * pulses)

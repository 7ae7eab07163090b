"""Step 3: turn the peaks into points, one for each scatterer, and none for a sidelobe or a piece of a blur."""

import functools
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from bisarcli.correct.autofocus.chips import Chips, chips_in_segments, segments_for
from bisarcli.correct.autofocus.map_drift import map_drift
from bisarcli.correct.autofocus.peaks import (
    FEWEST_PULSES,
    FIRST_SIDELOBE_CELLS,
    MOST_PEAKS,
    SIDELOBE_MARGIN,
    brightest_peaks,
    clear_of_brighter,
)
from bisarcli.correct.autofocus.rough_image import RoughImage, focus_roughly
from bisarcli.correct.autofocus.scatterers import Scatterers, gate_reach, measure, peak_offsets, sharpness
from bisarcli.dsp.statistics import noise_floor
from bisarcli.geometry.coverage import default_grid
from bisarcli.geometry.surface import Surface
from bisarcli.prepare.profiles import Profiles
from bisarcli.product.model import Product
from bisarcli.runtime.arrays import Floats, Integers, Mask
from bisarcli.runtime.blocks import spans

# Three points are the fewest among which still scatterers outnumber one that moves.
_FEWEST_POINTS = 3
# If no peak is above the noise, the weights are scaled by this, so that only a great gain counts as real. Needed by
# test_the_peaks_of_noise_cannot_confirm_a_slight_gain.
_SPECKLE_WEIGHT = 0.03
# A blur is wide if the fewest points have windows of this many azimuth cells each side. Needed by
# test_a_wide_blur_with_neighbours_and_noise_is_focused.
_WIDE_CELLS = 64
# An echo within this many range cells of a point is the point's own, and lays no sidelobe on it. Needed by
# test_a_scatterer_is_a_point_and_its_range_sidelobe_is_none.
_OWN_CELLS = 4
# Noise passes this many times its mean power in one sample of 60,000, so only what is higher has sidelobes.
_NOISE_PEAK = 11


@dataclass(frozen=True)
class Points:
    """Chips that are centred on scatterers, with each one's window and weight."""

    cut: Callable[[], Chips]  # a long strip's chips are large, and are needed only if it is blurred
    widths: Integers  # [point]: of the window, in azimuth cells each side
    weights: Floats  # [point], in 1/rad²
    amplitudes: Floats  # [point]
    sharp: bool  # whether the image that they were chosen from is, so that no correction is worth seeking

    def __len__(self) -> int:
        return len(self.widths)

    def __getitem__(self, points: Integers | Mask) -> "Points":
        chips = self.chips[points]
        return Points(lambda: chips, self.widths[points], self.weights[points], self.amplitudes[points], self.sharp)

    @functools.cached_property
    def chips(self) -> Chips:
        """The points' chips, which are cut from the echoes when they are first needed."""
        return self.cut()

    @property
    def widely_blurred(self) -> bool:
        """Whether several points are so blurred that their phase gradients need map drift for a start."""
        return bool(np.sort(self.widths)[-_FEWEST_POINTS:][0] >= _WIDE_CELLS)

    @functools.cached_property
    def sharpness(self) -> Floats:
        """Each point's Σ|image|⁴ [point] before any correction."""
        return sharpness(self.chips, self.chips.no_delays, self.widths)


def choose_points(echoes: Product, image: RoughImage, segments: int) -> Points | None:
    """Return a point for each separate scatterer among the image's brightest peaks, or None if there is none.

    Their chips have up to ``segments`` segments, or twice as many if they would not hold the blur.
    """
    points = _points_in_segments(echoes, image, segments)
    if points is None or points.sharp or not points.widely_blurred or points.chips.segments < segments:
        return points
    # A chip holds Doppler frequencies of ±π a segment, and may be centred on one end of its blur.
    too_wide = map_drift(points.chips, points.chips.no_delays).spans_rad > np.pi
    if np.average(too_wide, weights=points.weights) > 0.5:
        return _points_in_segments(echoes, image, 2 * segments)
    return points


def widened_if_few(
    echoes: Product, image: RoughImage, points: Points | None, segments: int
) -> tuple[RoughImage, Points | None]:
    """Return the whole scene's image and points, if those given are blurred and too few to check each other."""
    if points is None or points.sharp or len(points) >= _FEWEST_POINTS:
        return image, points
    whole_grid = default_grid(echoes.acquisition, image.ground.surface, echoes.pulse_ok)
    whole_image = focus_roughly(echoes, replace(image.ground, grid=whole_grid))
    more = choose_points(echoes, whole_image, segments)
    if more is not None and len(more) > len(points):
        return whole_image, more
    return image, points


def _points_in_segments(echoes: Product, image: RoughImage, segments: int) -> Points | None:
    peaks_m = brightest_peaks(echoes.acquisition, image)
    if not len(peaks_m):
        return None
    surface = image.ground.surface
    points_m = _centred(echoes, surface, peaks_m, segments)

    parts = []
    numbers = []
    sidelobes = np.empty(len(points_m))
    cells_per_m = np.empty((len(points_m), 2, 2))
    for some, chips in _chips_by_stretches(echoes, surface, points_m, segments):
        sidelobes[some] = _range_sidelobes(echoes, chips)
        cells_per_m[some] = chips.cells_per_m
        parts.append(measure(chips, chips.no_delays))
        numbers.append(some)
    scatterers = Scatterers.joined(parts)[np.argsort(np.concatenate(numbers))]

    amplitudes = scatterers.amplitudes
    extents_cells = np.column_stack([gate_reach(chips, scatterers.widths) + FIRST_SIDELOBE_CELLS, scatterers.widths])
    kept = np.argsort(-amplitudes)
    kept = kept[amplitudes[kept] > SIDELOBE_MARGIN * sidelobes[kept]]
    kept = kept[clear_of_brighter(points_m[kept], amplitudes[kept], cells_per_m[kept], extents_cells[kept])]
    if not len(kept):
        return None

    if len(parts) == 1:
        cut = functools.partial(chips.__getitem__, kept)
    else:
        cut = functools.partial(chips_in_segments, echoes, surface, points_m[kept], chips.segments)
    weights = scatterers.weights * (1 if image.above_noise.any() else _SPECKLE_WEIGHT)
    return Points(cut, scatterers.widths[kept], weights[kept], amplitudes[kept], scatterers[kept].sharp)


def _centred(echoes: Product, surface: Surface, peaks_m: Floats, segments: int) -> Floats:
    """Move each peak [peak, xyz] to the brightest spot in its window, which may lie off the grid."""
    centred_m = peaks_m.copy()
    for some, chips in _chips_by_stretches(echoes, surface, peaks_m, segments):
        widths = measure(chips, chips.no_delays).widths
        centred_m[some] = chips.moved_m(peak_offsets(chips, chips.no_delays, widths))
    first, stop = echoes.acquisition.illumination.lit_pulses(centred_m)
    lit = stop - first >= FEWEST_PULSES  # a wide window reaches beyond a strip's end
    return np.where(lit[:, None], centred_m, peaks_m)


def _chips_by_stretches(
    echoes: Product, surface: Surface, points_m: Floats, most_segments: int
) -> Iterator[tuple[Integers, Chips]]:
    """Yield the points' numbers and their chips: all at once, or on a long strip one stretch of it after another."""
    segments = segments_for(echoes.acquisition, points_m, most_segments)
    stretches = [np.arange(len(points_m))]
    if len(points_m) > MOST_PEAKS:
        first_pulses, _ = echoes.acquisition.illumination.lit_pulses(points_m)
        along_strip = np.argsort(first_pulses)
        stretches = [along_strip[part] for part in spans(len(along_strip), MOST_PEAKS // 2)]
    for some in stretches:
        yield some, chips_in_segments(echoes, surface, points_m[some], segments)


def _range_sidelobes(echoes: Product, chips: Chips) -> Floats:
    """Return the amplitude [point] that the brightest echo of the swath, on the grid or off it, may lay on a point."""
    acquisition = echoes.acquisition
    profiles = Profiles.of(echoes)
    count = profiles.data.shape[1]
    ranges_m = np.arange(count) / profiles.samples_per_m + profiles.start_m
    middle_pulses = np.searchsorted(acquisition.timing.pulse_times_s, chips.times_s[:, chips.segments // 2])

    levels = np.empty(len(chips))
    for pulse in np.unique(middle_pulses).tolist():
        amplitudes = np.abs(profiles.read(slice(pulse, pulse + 1), 0, count)[0])
        noise_amplitude = np.sqrt(_NOISE_PEAK * noise_floor(amplitudes.astype(float) ** 2))
        above_noise = np.maximum(amplitudes - noise_amplitude, 0)
        for point in np.flatnonzero(middle_pulses == pulse):
            range_m = acquisition.platforms.stations[pulse].range_m(chips.points_m[point])
            cells = np.abs(ranges_m - (range_m - acquisition.reference_ranges_m[pulse])) / chips.cell_m
            others = cells > _OWN_CELLS
            levels[point] = np.max(above_noise[others] / (np.pi * cells[others]), initial=0)
    return levels

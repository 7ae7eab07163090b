"""Choosing the points that have a say: one for each scatterer, and none for a sidelobe or a piece of a blur."""

import functools
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from bisarcli.correct.autofocus.chips import Chips, chips_in_segments, segments_for
from bisarcli.correct.autofocus.drift import drifts
from bisarcli.correct.autofocus.scatterers import Delays, Scatterers, gate_reach, measure, offsets_cells, sharpness
from bisarcli.correct.autofocus.survey import Survey
from bisarcli.geometry.acquisition import Acquisition
from bisarcli.geometry.surface import Surface
from bisarcli.prepare.profiles import Profiles
from bisarcli.product.model import Product
from bisarcli.runtime.arrays import Floats, Integers, Mask
from bisarcli.runtime.blocks import spans

_AT_ONCE = 48  # the most points that are lit at one time
_MOST_POINTS = 768  # unless the strip is so long that two in each half exposure are more
_MOST_HELD = _MOST_POINTS  # chips at once, until the image is known to be blurred
_FEWEST_PULSES = 16
_FAINTEST = 1e-3  # of the power of the brightest peak that is lit with it
_APART = (3.0, 8.0)  # range and azimuth cells
_SPECKLE_SAY = 0.03  # of peaks that noise alone would give. Only a great gain of theirs is no chance
_SIDELOBE_MARGIN = 2.0
_FEW_POINTS, _WIDE_CELLS = 3, 64  # so many windows, this wide on each side, show a wide blur


@dataclass(frozen=True)
class Points:
    """Chips that are centred on scatterers, with each one's window and its say."""

    cut: Callable[[], Chips]  # a long strip's are large, and are needed only if it is blurred
    widths: Integers
    weights: Floats
    amplitudes: Floats
    sharp: bool  # whether the image that they were chosen from is, so that no correction is worth seeking

    def __len__(self) -> int:
        return len(self.widths)

    def __getitem__(self, points: Integers | Mask) -> "Points":
        chips = self.chips[points]
        return Points(lambda: chips, self.widths[points], self.weights[points], self.amplitudes[points], self.sharp)

    @functools.cached_property
    def chips(self) -> Chips:
        return self.cut()

    @property
    def widely_blurred(self) -> bool:
        return bool(np.sort(self.widths)[-_FEW_POINTS:][0] >= _WIDE_CELLS)

    @functools.cached_property
    def sharpness(self) -> Floats:
        return sharpness(self.chips, no_delays(self.chips), self.widths)


def no_delays(chips: Chips) -> Delays:
    return Delays(np.zeros(chips.heard.shape), np.zeros(chips.heard.shape))


def choose_points(echoes: Product, found: Survey, segments: int) -> Points | None:
    """In twice the ``segments``, if a chip at one end of a blur would otherwise lose the other."""
    points = _chosen(echoes, found, segments)
    if points and not points.sharp and points.widely_blurred and points.chips.heard.shape[1] == segments:
        spans_rad = drifts(points.chips, no_delays(points.chips)).spans_rad
        if np.average(spans_rad > np.pi, weights=points.weights) > 0.5:
            return _chosen(echoes, found, 2 * segments)
    return points


def _chosen(echoes: Product, found: Survey, segments: int) -> Points | None:
    if not len(peaks_m := brightest_peaks(echoes.acquisition, found)):
        return None
    surface = found.ground.surface
    centred_m = peaks_m.copy()
    for some, chips in _in_stretches(echoes, surface, peaks_m, segments):
        centred_m[some] = chips.moved(offsets_cells(chips, no_delays(chips), measure(chips, no_delays(chips)).widths))
    first, stop = echoes.acquisition.illumination.lit_pulses(centred_m)
    lit = stop - first >= _FEWEST_PULSES  # a wide window reaches beyond a strip's end
    points_m = np.where(lit[:, None], centred_m, peaks_m)
    parts = []
    numbers = []
    sidelobes = np.empty(len(points_m))
    cells_per_m = np.empty((len(points_m), 2, 2))
    for some, chips in _in_stretches(echoes, surface, points_m, segments):
        sidelobes[some] = _range_sidelobes(echoes, chips)
        cells_per_m[some] = chips.cells_per_m
        parts.append(measure(chips, no_delays(chips)))
        numbers.append(some)
    seen = Scatterers.joined(parts)[np.argsort(np.concatenate(numbers))]

    order = np.argsort(-seen.amplitudes)
    real = (seen.amplitudes > _SIDELOBE_MARGIN * sidelobes)[order]
    boxes = np.column_stack([gate_reach(chips, seen.widths) + 1.5, seen.widths])[order]
    if not len(kept := order[_apart(points_m[order], cells_per_m[order], boxes, seen.amplitudes[order], real)]):
        return None
    anew = functools.partial(chips_in_segments, echoes, surface, points_m[kept], chips.heard.shape[1])
    cut = anew if len(parts) > 1 else functools.partial(chips.__getitem__, kept)
    weights = seen.weights * (1 if found.outstanding.any() else _SPECKLE_SAY)
    return Points(cut, seen.widths[kept], weights[kept], seen.amplitudes[kept], seen[kept].sharp)


def _in_stretches(echoes: Product, surface: Surface, points_m: Floats, most: int) -> Iterator[tuple[Integers, Chips]]:
    """The points' numbers and their chips: all at once, or on a long strip one stretch of it after another."""
    count = segments_for(echoes.acquisition, points_m, most)
    stretches = [np.arange(len(points_m))]
    if len(points_m) > _MOST_HELD:
        along = np.argsort(echoes.acquisition.illumination.lit_pulses(points_m)[0])
        stretches = [along[part] for part in spans(len(along), _MOST_HELD // 2)]
    for some in stretches:
        yield some, chips_in_segments(echoes, surface, points_m[some], count)


def brightest_peaks(acquisition: Acquisition, found: Survey) -> Floats:
    """The brightest peaks of each part of the strip."""
    if not len(found.powers):
        return found.peaks_m
    first, stop = acquisition.illumination.lit_pulses(found.peaks_m)
    usual = max(float(np.quantile(stop - first, 0.75)), _FEWEST_PULSES)
    parts = ((first + stop) / usual).astype(int)  # each half an exposure long
    lit = stop - first >= max(usual / 4, _FEWEST_PULSES)
    lit &= found.outstanding | (not found.outstanding[lit].any())
    numbers = np.unique(parts[lit])
    chosen = np.zeros(len(parts), bool)
    most = max(2, min(_AT_ONCE // min(max(len(numbers), 1), 2), _MOST_POINTS // max(len(numbers), 1)))
    for part in numbers:
        brightest = found.powers[lit & (np.abs(parts - part) <= 2)].max()
        peaks = np.flatnonzero(lit & (parts == part) & (found.powers > _FAINTEST * brightest))[: 16 * most]
        share = acquisition.waveform.bandwidth_hz / acquisition.waveform.carrier_hz
        peaks_m = found.peaks_m[peaks]
        stations = acquisition.platforms.stations
        before, after = (stations[ends].gradient(peaks_m)[:, :2] for ends in (first[peaks], stop[peaks] - 1))
        cells_per_m = np.stack([(after + before) / 2 * share, after - before], axis=1)
        cells_per_m /= acquisition.waveform.wavelength_m
        boxes = np.tile(_APART, (len(peaks), 1))
        amplitudes = np.sqrt(found.powers[peaks])
        chosen[peaks[_apart(peaks_m, cells_per_m, boxes, amplitudes, np.ones(len(peaks), bool))][:most]] = True
    return found.peaks_m[chosen]


def _apart(points_m: Floats, cells_per_m: Floats, boxes: Floats, amplitudes: Floats, allowed: Mask) -> Mask:
    """Of points in falling brightness, those outside every brighter one's box [range, azimuth] and its sidelobes."""
    kept = allowed.copy()
    for point in range(len(kept)):
        if kept[point]:
            cells = np.abs((points_m[point + 1 :, :2] - points_m[point, :2]) @ cells_per_m[point].T)
            levels = np.where(cells <= boxes[point], 1, 1 / (np.pi * np.maximum(cells, 1))).prod(axis=1)
            kept[point + 1 :] &= amplitudes[point + 1 :] > _SIDELOBE_MARGIN * levels * amplitudes[point]
    return kept


def _range_sidelobes(echoes: Product, chips: Chips) -> Floats:
    """The amplitude that the brightest echoes of the whole swath, on the grid or off it, may lay on each point."""
    acquisition = echoes.acquisition
    profiles = Profiles.of(echoes)
    count = profiles.data.shape[1]

    @functools.lru_cache(maxsize=16)
    def loud(pulse: int) -> Floats:
        amplitudes = np.abs(profiles.read(slice(pulse, pulse + 1), 0, count)[0])
        return np.asarray(np.maximum(amplitudes - 4 * np.median(amplitudes), 0))

    levels = []
    for point_m, times_s in zip(chips.points_m, chips.times_s, strict=True):
        pulse = int(np.searchsorted(acquisition.timing.pulse_times_s, times_s[len(times_s) // 2]))
        range_m = acquisition.platforms.stations[pulse].range_m(point_m) - acquisition.reference_ranges_m[pulse]
        cells = np.abs(np.arange(count) / profiles.samples_per_m + profiles.start_m - range_m) / chips.cell_m
        levels.append(np.max(loud(pulse) / (np.pi * np.maximum(cells, 4)) * (cells > 4)))
    return np.array(levels)

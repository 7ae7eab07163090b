"""Step 2: take the rough image's brightest peaks from each part of the strip, and leave out their sidelobes."""

import numpy as np

from bisarcli.correct.autofocus.rough_image import RoughImage
from bisarcli.correct.autofocus.scatterers import NARROWEST_CELLS
from bisarcli.geometry.acquisition import Acquisition
from bisarcli.runtime.arrays import Floats, Integers, Mask

# The most peaks that are lit at one time. It bounds the work of the fit, which grows with their number.
MOST_AT_ONCE = 48
# The most peaks in all, unless two in each half exposure are more. So many chips of 512 segments take about 100 MB.
MOST_PEAKS = 768
# The candidates that are compared for each peak that is wanted. It bounds work that grows with their number squared.
_CANDIDATES_A_PEAK = 16
# The narrowest window spans 13 azimuth cells with its taper, and so needs at least as many pulses.
FEWEST_PULSES = 16
# A full exposure is this quantile of the peaks' exposures, since those near a strip's ends are cut short. Needed by
# test_peaks_that_a_strip_hardly_lit_are_left_out.
_FULL_EXPOSURE_QUANTILE = 0.75
# A peak that is lit for less than this share of a full exposure is left out. Needed by
# test_peaks_that_a_strip_hardly_lit_are_left_out.
_LEAST_EXPOSURE = 0.25
# The least power, over that of the brightest peak lit with it. The rough image's own errors are 4 dB lower.
_FAINTEST = 1e-3
# An unweighted response has its first sidelobe at 1.43 cells.
FIRST_SIDELOBE_CELLS = 1.5
# Two peaks are this far apart in range or in azimuth cells, so that their narrowest windows do not overlap.
_APART_CELLS = (2 * FIRST_SIDELOBE_CELLS, 2.0 * NARROWEST_CELLS)
# A peak's amplitude must be this many times a sidelobe's, since the sidelobes of two scatterers can add in phase.
SIDELOBE_MARGIN = 2.0


def brightest_peaks(acquisition: Acquisition, image: RoughImage) -> Floats:
    """Return the brightest separate peaks [peak, xyz] of each half exposure along the strip, the brightest first.

    Peaks that noise could give are taken only if there are no others.
    """
    if not len(image.powers):
        return image.peaks_m
    first, stop = acquisition.illumination.lit_pulses(image.peaks_m)
    full_exposure = max(float(np.quantile(stop - first, _FULL_EXPOSURE_QUANTILE)), FEWEST_PULSES)
    usable = stop - first >= max(_LEAST_EXPOSURE * full_exposure, FEWEST_PULSES)
    if image.above_noise[usable].any():
        usable &= image.above_noise

    parts = ((first + stop) / full_exposure).astype(int)  # each is half an exposure long
    used_parts = np.unique(parts[usable])
    chosen = np.zeros(len(parts), bool)
    for part in used_parts:
        wanted = _peaks_a_part(len(used_parts))
        lit_together = usable & (np.abs(parts - part) <= 2)
        bright = image.powers > _FAINTEST * image.powers[lit_together].max()
        candidates = np.flatnonzero(usable & (parts == part) & bright)[: _CANDIDATES_A_PEAK * wanted]
        peaks_m = image.peaks_m[candidates]
        separate = clear_of_brighter(
            peaks_m,
            amplitudes=np.sqrt(image.powers[candidates]),
            cells_per_m=_cells_per_m(acquisition, peaks_m, first[candidates], stop[candidates] - 1),
            extents_cells=np.tile(_APART_CELLS, (len(candidates), 1)),
        )
        chosen[candidates[separate][:wanted]] = True
    return image.peaks_m[chosen]


def _peaks_a_part(parts: int) -> int:
    parts_lit_at_once = min(parts, 2)
    return max(2, min(MOST_AT_ONCE // parts_lit_at_once, MOST_PEAKS // parts))


def _cells_per_m(acquisition: Acquisition, points_m: Floats, first: Integers, last: Integers) -> Floats:
    """Return the cells [point, (range, azimuth), xy] in a metre, from the first and last pulses that light points."""
    waveform = acquisition.waveform
    at_first = acquisition.platforms.stations[first].gradient(points_m)[:, :2]
    at_last = acquisition.platforms.stations[last].gradient(points_m)[:, :2]
    in_range = (at_last + at_first) / 2 * (waveform.bandwidth_hz / waveform.carrier_hz)
    in_azimuth = at_last - at_first
    return np.stack([in_range, in_azimuth], axis=1) / waveform.wavelength_m


def clear_of_brighter(points_m: Floats, amplitudes: Floats, cells_per_m: Floats, extents_cells: Floats) -> Mask:
    """Return which points [point, xyz] are neither a part nor a sidelobe of a brighter one. They come brightest first.

    ``cells_per_m`` is [point, (range, azimuth), xy]. Each point has its full amplitude out to its ``extents_cells``
    [point, (range, azimuth)], and beyond them the envelope of a sinc.
    """
    clear = np.ones(len(points_m), bool)
    for point in range(len(points_m)):
        if not clear[point]:
            continue
        fainter = slice(point + 1, None)
        cells = np.abs((points_m[fainter, :2] - points_m[point, :2]) @ cells_per_m[point].T)
        sinc_envelope = 1 / (np.pi * np.maximum(cells, 1))
        levels = np.where(cells <= extents_cells[point], 1, sinc_envelope).prod(axis=1)
        clear[fainter] &= amplitudes[fainter] > SIDELOBE_MARGIN * levels * amplitudes[point]
    return clear

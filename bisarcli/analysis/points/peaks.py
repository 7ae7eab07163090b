"""Finding the bright points of an image from its pixels alone."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from bisarcli.analysis.points.local_geometry import LocalGeometry
from bisarcli.analysis.points.response import MeasuredPoint, Response
from bisarcli.product.model import Product, Samples
from bisarcli.runtime.arrays import SAMPLE_BYTES, Floats
from bisarcli.runtime.blocks import counted, map_blocks, row_spans

# Two places that are closer than this lie on one main lobe, and count as one point.
SAME_POINT_CELLS = 0.5
# Unless a number of peaks is asked for, this many are measured, down to this share of the brightest pixel's amplitude.
_DEFAULT_PEAKS = 10
_DEFAULT_DEPTH = 10 ** (-25 / 20)
# The pixels rank the peaks only roughly, so this many more are interpolated than were asked for.
_SPARE_CANDIDATES = 3
# A peak's brightest pixel has at least this share of its amplitude. Half a cell along one ridge, a sinc has 0.64.
_LEAST_SAMPLED_SHARE = 0.6
# A pixel needs this share of its exposure. The mean of only a few pulses is bright without being focused.
_LEAST_EXPOSURE = 1 / 8
# No more local maxima than this are examined, which bounds the time and the memory that speckle takes.
_MOST_MAXIMA = 4000
# Nor are more than this passed over for lying on the border, since each is held against every later one.
_MOST_ON_BORDER = 40


@dataclass(frozen=True)
class _Candidate:
    """A bright pixel that may belong to a point's main lobe."""

    geometry: LocalGeometry
    pixel: Floats  # (row, column)
    amplitude: float
    on_border: bool  # the image ends while it is still rising, so its point may lie outside


def find_brightest_points(image: Product, count: int | None, apart_cells: float) -> list[MeasuredPoint]:
    """Return the ``count`` brightest peaks of an image, brightest first; or up to ten within 25 dB if it is None.

    Each lies more than ``apart_cells`` resolution cells from any brighter one. They are ranked by their interpolated
    amplitudes, so the result does not depend on where the pixels lie. Each is a maximum of the interpolated image: a
    slope, whether of a brighter point or up to the image's border, is left out.
    """
    candidates = [candidate for candidate in _candidates(image, count, apart_cells) if not candidate.on_border]
    responses = [Response.near(candidate.geometry, candidate.pixel) for candidate in counted(candidates, "peaks")]
    responses = [response for response in responses if not any(ridge.rises_beside_peak for ridge in response.ridges)]
    responses.sort(key=lambda response: -abs(response.chip.at(response.peak)))
    least_cells = max(apart_cells, SAME_POINT_CELLS)
    kept: list[Response] = []
    for response in responses:
        offsets_cells = [brighter.geometry.in_cells(response.peak - brighter.peak) for brighter in kept]
        if all(np.abs(offset).max() > least_cells for offset in offsets_cells):
            kept.append(response)
    kept = kept[: count or _DEFAULT_PEAKS]
    others_m = np.array([response.position_m for response in responses])
    return [MeasuredPoint(response, f"peak {rank}", others_m) for rank, response in enumerate(kept, start=1)]


def _candidates(image: Product, count: int | None, apart_cells: float) -> list[_Candidate]:
    """Return the brightest pixels that are not sidelobes of brighter ones, with some to spare.

    A pixel within ``apart_cells`` of a brighter one is kept as well if its peak could still be the higher of the two.
    Such neighbours are counted apart, so that they do not crowd out the other peaks. So are pixels on the border, which
    are kept only so that their sidelobes are known for what they are.
    """
    most = (count or _DEFAULT_PEAKS) + _SPARE_CANDIDATES
    kept: list[_Candidate] = []
    neighbours = 0
    on_border = 0
    for pixel, amplitude in _local_maxima(image.data):
        if len(kept) - neighbours - min(on_border, _MOST_ON_BORDER) >= most:
            break
        if kept and not count and amplitude < _DEFAULT_DEPTH * kept[0].amplitude:
            break
        sidelobe_amplitude = 0.0
        near_amplitudes = []
        for brighter in kept:
            offset_cells = brighter.geometry.in_cells(pixel - brighter.pixel)
            sidelobe_amplitude += brighter.amplitude * _sidelobe_bound(offset_cells)
            if np.abs(offset_cells).max() <= apart_cells:
                near_amplitudes.append(brighter.amplitude)
        if amplitude <= sidelobe_amplitude:
            continue
        if near_amplitudes and (amplitude < _LEAST_SAMPLED_SHARE * max(near_amplitudes) or neighbours >= most):
            continue
        geometry = LocalGeometry.at(image, image.frame.points_under(pixel))
        if geometry and _usable_share(image, geometry.point_m) >= _LEAST_EXPOSURE:
            kept.append(_Candidate(geometry, pixel, amplitude, _rises_to_border(image.data, pixel, geometry.cells)))
            if kept[-1].on_border:
                on_border += 1
            elif near_amplitudes:
                neighbours += 1
    return kept


def _rises_to_border(image: Samples, pixel: Floats, cells: Floats) -> bool:
    """Return whether the brightest pixel on the same lobe as ``pixel`` (row, column) is one of the image's outermost.

    An axis that is too short to have an inside has no border.
    """
    top = brightest_near(image, pixel, cells, SAME_POINT_CELLS)
    last = np.array(image.shape) - 1
    return top is not None and bool(np.any(((top == 0) | (top == last)) & (last >= 2)))


def _sidelobe_bound(offset_cells: Floats) -> float:
    """Return the most that a point's sidelobes reach at an offset along its two ridges, as a share of its amplitude.

    The envelope of a sinc is 1 / (πx). It is doubled along each ridge, to leave room for some defocus.
    """
    envelopes = 2 / (np.pi * np.maximum(np.abs(offset_cells), 1e-9))
    return float(np.prod(np.minimum(1, envelopes)))


def _usable_share(image: Product, point_m: Floats) -> float:
    """Return the share of a point's exposure that was neither masked nor cut off by the recording's ends."""
    illumination = image.acquisition.illumination
    times_s = image.acquisition.timing.pulse_times_s
    aperture = illumination.apertures(point_m)
    recorded_s = np.minimum(aperture.ends_s, times_s[-1]) - np.maximum(aperture.starts_s, times_s[0])
    longest_s = min(float(aperture.lengths_s), float(np.ptp(times_s)))
    unmasked_share = image.pulse_ok[illumination.pulses_lighting(point_m)].mean()
    return float(unmasked_share * (recorded_s / longest_s))


def _local_maxima(image: Samples) -> Iterator[tuple[Floats, float]]:
    """Yield the (row, column) and amplitude of each pixel that no neighbour exceeds, brightest first."""
    blocks = row_spans(image.shape[0], image.shape[1] * SAMPLE_BYTES)
    maxima = np.concatenate(list(map_blocks(partial(_maxima_in, image), blocks)))
    brightest = np.argsort(-maxima[:, 2])[:_MOST_MAXIMA]
    for row, column, amplitude in maxima[brightest]:
        yield np.array([row, column]), float(amplitude)


def _maxima_in(image: Samples, rows: slice) -> Floats:
    """Return the brightest local maxima in some rows, as [maximum, (row, column, amplitude)]."""
    # The rows get a border one pixel wide, which is zero beyond the image.
    low = max(rows.start - 1, 0)
    high = min(rows.stop + 1, image.shape[0])
    amplitude = np.nan_to_num(np.abs(image[low:high]), posinf=0)
    amplitude = np.pad(amplitude, ((low - rows.start + 1, rows.stop + 1 - high), (1, 1)))
    greatest_of_3 = np.maximum(np.maximum(amplitude[:-2], amplitude[2:]), amplitude[1:-1])
    greatest_of_9 = np.maximum(np.maximum(greatest_of_3[:, :-2], greatest_of_3[:, 2:]), greatest_of_3[:, 1:-1])
    row, column = np.nonzero((amplitude[1:-1, 1:-1] == greatest_of_9) & (greatest_of_9 > 0))
    heights = greatest_of_9[row, column]
    brightest = np.argsort(-heights)[:_MOST_MAXIMA]
    return np.column_stack([row + rows.start, column, heights])[brightest]


def brightest_near(image: Samples, centre: Floats, cells: Floats, radius_cells: float) -> Floats | None:
    """Return the (row, column) of the brightest pixel near the fractional ``centre``, or None if all there are zero.

    It lies within ``radius_cells`` along both ridges, or else is the pixel under ``centre``. ``cells`` is one
    resolution cell along each ridge, as [ridge, (row, column)].
    """
    reach = radius_cells * np.abs(cells).sum(axis=0) + 1
    low = np.clip(np.floor(centre - reach), 0, None).astype(int)
    high = np.minimum(np.ceil(centre + reach) + 1, image.shape).astype(int)
    amplitude = np.nan_to_num(np.abs(image[low[0] : high[0], low[1] : high[1]]), posinf=0)
    indices = np.moveaxis(np.indices(amplitude.shape), 0, -1) + low.astype(float)
    offsets = indices - centre
    within_radius = np.abs(offsets @ np.linalg.inv(cells)).max(axis=-1) <= radius_cells
    under_centre = np.abs(offsets).max(axis=-1) <= 0.5
    amplitude = amplitude * (within_radius | under_centre)
    if not amplitude.any():
        return None
    return np.asarray(indices.reshape(-1, 2)[amplitude.argmax()])

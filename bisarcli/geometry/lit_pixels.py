"""The pulses that light each of a block of pixels, without a search for every one.

The times at which exposures start and end are found on a coarse lattice, and interpolated. Pixels between the nodes
show by how much that may err. A pixel with a pulse within that doubt of either time gets a search of its own.
"""

import functools
from typing import NamedTuple

import numpy as np

from bisarcli.geometry.exposures import Exposures
from bisarcli.geometry.illumination import Illumination
from bisarcli.runtime.arrays import Array, Floats, Integers, read_only

_STRIDE = 12  # pixels from node to node, at most
_TAPS = 4
_HEIGHTS = 3  # at which the lattice is laid, unless the ground is level
_SAFETY = 4.0  # times the worst error that is seen nearby
_ROUNDING_S = 1e-10


class Lit(NamedTuple):
    runs: Integers  # as ``Illumination.lit_runs`` gives them
    apertures: Exposures | None  # of each run


def lit_pixels(illumination: Illumination, points_m: Floats, aperture_error: float | None) -> Lit:
    """For [row, column, xyz]. The apertures are found only if an error is given, as a share of their length."""
    if min(points_m.shape[:2]) < _TAPS * _STRIDE or not np.isfinite(heights_m := points_m[..., 2].copy()).all():
        return _searched(illumination, points_m, aperture_error is not None)
    edges_s, doubts_s = _interpolated(illumination, points_m, heights_m)
    times_s = np.concatenate([[-np.inf], illumination.timing.pulse_times_s, [np.inf]])
    # Unlike `searchsorted`, `interp` starts each search from the last one's result.
    pulses = np.ceil(np.interp(edges_s, times_s[1:-1], np.arange(len(times_s) - 2), right=len(times_s) - 2)).astype(int)
    sure = np.minimum(edges_s - times_s.take(pulses), times_s[1:].take(pulses) - edges_s).min(axis=0) > doubts_s
    apertures = None
    if aperture_error is not None:
        apertures = illumination.under_a_window(Exposures.between(*edges_s[..., None]))
        sure &= doubts_s < aperture_error * apertures.lengths_s[..., 0]
    runs, unsure = np.moveaxis(pulses, 0, -1)[..., None, :], np.nonzero(~sure)
    if not unsure[0].size:
        return Lit(runs, apertures)
    own = _searched(illumination, points_m[unsure], apertures is not None)
    if apertures and own.apertures:
        apertures = Exposures(
            _mended(apertures.centres_s, unsure, own.apertures.centres_s, 0),
            _mended(apertures.lengths_s, unsure, own.apertures.lengths_s, 1),
        )
    return Lit(_mended(runs, unsure, own.runs, 0), apertures)


def _searched(illumination: Illumination, points_m: Floats, windowed: bool) -> Lit:
    runs = illumination.lit_runs(points_m)
    return Lit(runs, illumination.apertures(points_m, runs) if windowed else None)


def _mended(values: Array, pixels: tuple[Integers, ...], own: Array, blank: int) -> Array:
    """[row, column, run, ...] with some pixels' own values, which may be of more runs."""
    if own.shape[1] > 1:
        first, values = values, np.full((*values.shape[:2], *own.shape[1:]), blank, values.dtype)
        values[:, :, :1] = first
    values[pixels] = own
    return values


def _interpolated(illumination: Illumination, points_m: Floats, heights_m: Floats) -> tuple[Floats, Floats]:
    """[(start, end), row, column], and the doubt of each pixel's."""
    down, across = map(_Lattice.along, heights_m.shape)
    low_m, high_m = heights_m.min(), heights_m.max()
    levels = np.linspace(0, 1, _HEIGHTS if high_m > low_m else 1)
    nodes_m = np.repeat(points_m[None, down.nodes[:, None], across.nodes], len(levels), axis=0)
    nodes_m[..., 2] = low_m + (high_m - low_m) * levels[:, None, None]
    known_s = np.moveaxis(illumination.edges_s(nodes_m), -1, 1)  # [level, edge, row, column]
    series_s = np.tensordot(np.linalg.inv(np.vander(levels)), np.nan_to_num(known_s), 1)
    edges_s = down.weights @ series_s[0] @ across.weights.T
    for term_s in series_s[1:]:
        edges_s *= (heights_m - low_m) / (high_m - low_m)
        edges_s += down.weights @ term_s @ across.weights.T

    middles = down.middles[:, None], across.middles
    errors_s = np.abs(np.moveaxis(illumination.edges_s(points_m[middles]), -1, 0) - edges_s[:, *middles]).max(axis=0)
    latest_s, earliest_s = _greatest_of(known_s[:, 0].max(axis=0), 2), -_greatest_of(-known_s[:, 1].min(axis=0), 2)
    # Unless a cell's corners are all lit at once, a beam is so narrow that it may pass between them unseen.
    errors_s[np.isnan(errors_s) | ~(latest_s < earliest_s)] = np.inf
    nearby_s = _greatest_of(np.pad(errors_s, _TAPS // 2), _TAPS + 1)
    return edges_s, (_SAFETY * nearby_s + _ROUNDING_S).take(across.cells, axis=1).take(down.cells, axis=0)


def _greatest_of(values: Floats, side: int) -> Floats:
    """In each square of so many."""
    for _ in range(2):
        values = functools.reduce(np.maximum, (values[k : len(values) - side + 1 + k] for k in range(side))).T
    return values


class _Lattice(NamedTuple):
    """Along one axis. A cell lies between two nodes."""

    nodes: Integers
    middles: Integers  # of the cells
    cells: Integers  # of each pixel
    weights: Floats  # [pixel, node], for the cubic through the nearest nodes

    @staticmethod
    @functools.lru_cache(maxsize=8)
    def along(size: int) -> "_Lattice":
        pixels, nodes = np.arange(size), np.linspace(0, size - 1, -(-size // _STRIDE) + 1).round().astype(int)
        cells = np.minimum(nodes.searchsorted(pixels, "right"), len(nodes) - 1) - 1
        taps = np.clip(cells - 1, 0, len(nodes) - _TAPS)[:, None] + np.arange(_TAPS)
        powers = ((nodes[taps] - pixels[:, None]) / _STRIDE)[..., None] ** np.arange(_TAPS)
        weights = np.zeros((size, len(nodes)))
        np.put_along_axis(weights, taps, np.linalg.inv(powers)[:, 0], axis=1)
        return _Lattice(nodes, (nodes[:-1] + nodes[1:]) // 2, cells, read_only(weights))

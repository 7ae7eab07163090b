"""The pulses that light each of a block of pixels, without a search for every one.

The times at which exposures start and end are found on a coarse lattice, and interpolated. The pixels between the nodes
show by how much that may err, and so does a stripmap beam's course from pulse to pulse. A pixel with a pulse within
that doubt of either time gets a search of its own.

An antenna's exposures may break up anywhere. So their pulses are always searched for, a square of pixels at a time, and
the interpolated times serve only a window, where they agree with those pulses.
"""

import functools
import math
from typing import NamedTuple

import numpy as np

from bisarcli.geometry.exposures import Exposures
from bisarcli.geometry.illumination import Illumination
from bisarcli.runtime.arrays import Floats, Integers, Mask, read_only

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
    if min(points_m.shape[:2]) < _TAPS * _STRIDE or not np.isfinite(points_m[..., 2]).all():
        runs = illumination.lit_runs(points_m)
        return Lit(runs, None if aperture_error is None else illumination.apertures(points_m, runs))
    if illumination.footprint:
        runs = illumination.footprint.runs_of_pixels(points_m)
        if aperture_error is None:
            return Lit(runs, None)
        edges = _Edges.interpolated(illumination, points_m)
        unsure = edges.unlike(runs, illumination.timing.pulses)
    else:
        edges = _Edges.interpolated(illumination, points_m)
        runs = np.moveaxis(edges.pulses, 0, -1)[..., None, :]
        unsure = edges.near(illumination.timing.pulse_times_s)
        if unsure.any():
            runs[unsure] = illumination.lit_runs(points_m[unsure])
        if aperture_error is None:
            return Lit(runs, None)
    apertures = illumination.under_a_window(Exposures.between(*edges.times_s[..., None].repeat(runs.shape[2], axis=-1)))
    unsure |= ~(edges.doubts_s < aperture_error * apertures.lengths_s[..., 0])
    if (unsure := unsure & (runs[..., 0, 1] > runs[..., 0, 0])).any():
        own = illumination.apertures(points_m[unsure], runs[unsure])
        apertures.centres_s[unsure] = own.centres_s
        apertures.lengths_s[unsure] = own.lengths_s
    return Lit(runs, apertures)


class _Edges(NamedTuple):
    times_s: Floats  # [(start, end), row, column]
    pulses: Integers  # the first at or after each
    doubts_s: Floats  # [row, column]

    @classmethod
    def interpolated(cls, illumination: Illumination, points_m: Floats) -> "_Edges":
        heights_m = points_m[..., 2].copy()
        (down, across) = map(_Lattice.along, points_m.shape[:2])
        low_m = heights_m.min()
        high_m = heights_m.max()
        levels = np.linspace(0, 1, _HEIGHTS if high_m > low_m else 1)
        nodes_m = np.repeat(points_m[None, down.nodes[:, None], across.nodes], len(levels), axis=0)
        nodes_m[..., 2] = low_m + (high_m - low_m) * levels[:, None, None]
        known_s = illumination.edges_s(nodes_m)  # [edge, level, row, column]
        series_s = np.tensordot(np.linalg.inv(np.vander(levels)), known_s, (1, 1))
        edges_s = down.weights @ series_s[0] @ across.weights.T
        for term_s in series_s[1:]:
            edges_s *= (heights_m - low_m) / (high_m - low_m)
            edges_s += down.weights @ term_s @ across.weights.T

        middles = down.middles[:, None], across.middles
        errors_s = np.abs(illumination.edges_s(points_m[middles]) - edges_s[:, *middles]).max(axis=0)
        doubts_s = _SAFETY * _greatest_nearby(errors_s) + _roughness_s(illumination, nodes_m, known_s) + _ROUNDING_S
        # Unlike `searchsorted`, `interp` starts each search from the last one's result.
        pulses_s = illumination.timing.pulse_times_s
        pulses = np.ceil(np.interp(edges_s, pulses_s, np.arange(len(pulses_s)), right=len(pulses_s))).astype(int)
        return cls(edges_s, pulses, doubts_s.take(across.cells, axis=1).take(down.cells, axis=0))

    def unlike(self, runs: Integers, count: int) -> Mask:
        """Whether the runs are other than these. Where the beam swerved, all edges at those pulses are in doubt."""
        own = np.moveaxis(runs[..., 0, :], -1, 0)
        swerved = np.zeros(count + 1)
        swerved[own[(differs := own != self.pulses) & (own > 0) & (own < count)]] = 1
        differs |= (np.convolve(swerved, np.ones(3), "same") > 0).take(own)
        return np.asarray(differs.any(axis=0) | runs[..., 1:2, 1].any(axis=-1))

    def near(self, pulses_s: Floats) -> Mask:
        """Whether a pulse lies within the doubt of either."""
        padded_s = np.concatenate([[-np.inf], pulses_s, [np.inf]])
        before_s, after_s = (one.take(self.pulses, mode="clip") for one in (padded_s, padded_s[1:]))
        return np.asarray(~(np.minimum(self.times_s - before_s, after_s - self.times_s).min(axis=0) > self.doubts_s))


def _greatest_nearby(errors: Floats) -> Floats:
    """Among the cells that share a node's value with each."""
    errors = np.pad(errors, _TAPS // 2)
    for _ in range(2):
        errors = functools.reduce(np.maximum, (errors[k : len(errors) - _TAPS + k] for k in range(_TAPS + 1))).T
    return errors


def _roughness_s(illumination: Illumination, nodes_m: Floats, edges_s: Floats) -> float:
    """A brief swerve of a stripmap beam moves the exposures in a thin band, which may pass between all the nodes."""
    beam = illumination.beam
    pulses_s = illumination.timing.pulse_times_s
    if beam is None or all(antenna.track.straight for antenna in beam.antennas):
        return 0.0
    centres_s = edges_s.mean(axis=0)
    cell_s = max(np.abs(np.diff(centres_s, axis=axis)).max() for axis in (1, 2))
    if not 0 < cell_s < np.inf:
        return np.inf
    lag = max(_STRIDE, math.ceil(cell_s * (len(pulses_s) - 1) / (np.ptp(pulses_s) or np.inf)))
    count = math.ceil((np.ptp(centres_s) / cell_s + 2 * _TAPS) * lag)
    if count > centres_s[0].size * _STRIDE:  # on so coarse a grid, the pixels' own searches are hardly slower
        return np.inf
    times_s = centres_s.min() + cell_s * (np.arange(count) / lag - _TAPS)
    return beam.roughness_s(nodes_m[-1, [0, 0, -1, -1], [0, -1, 0, -1]], times_s, lag)


class _Lattice(NamedTuple):
    """Along one axis. A cell lies between two nodes."""

    nodes: Integers
    middles: Integers  # of the cells
    cells: Integers  # of each pixel
    weights: Floats  # [pixel, node], for the cubic through the nearest nodes

    @staticmethod
    @functools.lru_cache(maxsize=8)
    def along(size: int) -> "_Lattice":
        pixels = np.arange(size)
        nodes = np.linspace(0, size - 1, -(-size // _STRIDE) + 1).round().astype(int)
        cells = np.minimum(nodes.searchsorted(pixels, "right"), len(nodes) - 1) - 1
        taps = np.clip(cells - 1, 0, len(nodes) - _TAPS)[:, None] + np.arange(_TAPS)
        powers = ((nodes[taps] - pixels[:, None]) / _STRIDE)[..., None] ** np.arange(_TAPS)
        weights = np.zeros((size, len(nodes)))
        np.put_along_axis(weights, taps, np.linalg.inv(powers)[:, 0], axis=1)
        return _Lattice(nodes, (nodes[:-1] + nodes[1:]) // 2, cells, read_only(weights))

"""The pulses that light each of a block of pixels, without a search for every one.

The times at which exposures start and end are found on a coarse lattice, and interpolated. The pixels between the nodes
give a bound on the error of that, and so does a stripmap beam's course from pulse to pulse. A pixel with a pulse within
that bound of either time gets a search of its own.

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
_TAPS = 4  # nodes through which each cubic passes
_HEIGHTS = 3  # at which the lattice is laid, unless the ground is level
_SAFETY = 4.0  # times the worst error that is seen nearby
_ROUNDING_S = 1e-10


class LitPixels(NamedTuple):
    """The pulses that light a block of pixels, and the spans of the pixels' azimuth windows."""

    runs: Integers  # [row, column, run, (first, stop)], as ``Illumination.lit_runs`` gives them
    apertures: Exposures | None  # [row, column, run]


def lit_pixels(illumination: Illumination, points_m: Floats, aperture_error: float | None) -> LitPixels:
    """Return the runs of pulses that light the pixels [row, column, xyz] of a grid, and their apertures.

    The runs are exact. The apertures' ends may err by ``aperture_error`` times their length, and if that is None the
    apertures are not found.
    """
    if min(points_m.shape[:2]) < _TAPS * _STRIDE or not np.isfinite(points_m[..., 2]).all():
        runs = illumination.lit_runs(points_m)
        return LitPixels(runs, None if aperture_error is None else illumination.apertures(points_m, runs))
    if illumination.footprint:
        runs = illumination.footprint.runs_of_pixels(points_m)
        if aperture_error is None:
            return LitPixels(runs, None)
        edges = _Edges.interpolated(illumination, points_m)
        unsure = edges.disagree_with(runs, illumination.timing.pulses)
    else:
        edges = _Edges.interpolated(illumination, points_m)
        runs = np.moveaxis(edges.pulses, 0, -1)[..., None, :]
        unsure = edges.near(illumination.timing.pulse_times_s)
        if unsure.any():
            runs[unsure] = illumination.lit_runs(points_m[unsure])
        if aperture_error is None:
            return LitPixels(runs, None)

    starts_s, ends_s = edges.times_s[..., None].repeat(runs.shape[2], axis=-1)
    apertures = illumination.apertures_of(Exposures.between(starts_s, ends_s))
    accurate = edges.error_bounds_s < aperture_error * apertures.lengths_s[..., 0]
    lit = runs[..., 0, 1] > runs[..., 0, 0]
    searched = lit & (unsure | ~accurate)
    if searched.any():
        exact = illumination.apertures(points_m[searched], runs[searched])
        apertures.centres_s[searched] = exact.centres_s
        apertures.lengths_s[searched] = exact.lengths_s
    return LitPixels(runs, apertures)


class _Edges(NamedTuple):
    """The interpolated starts and ends of the pixels' exposures."""

    times_s: Floats  # [(start, end), row, column]
    pulses: Integers  # the first at or after each
    error_bounds_s: Floats  # [row, column]

    @classmethod
    def interpolated(cls, illumination: Illumination, points_m: Floats) -> "_Edges":
        heights_m = points_m[..., 2].copy()
        down = _Lattice.along(points_m.shape[0])
        across = _Lattice.along(points_m.shape[1])
        low_m = heights_m.min()
        high_m = heights_m.max()
        levels = np.linspace(0, 1, _HEIGHTS if high_m > low_m else 1)
        nodes_m = np.repeat(points_m[None, down.nodes[:, None], across.nodes], len(levels), axis=0)
        nodes_m[..., 2] = low_m + (high_m - low_m) * levels[:, None, None]
        known_s = illumination.edges_s(nodes_m)  # [edge, level, row, column]
        # The edges are polynomials in height, whose terms are interpolated over the lattice.
        series_s = np.tensordot(np.linalg.inv(np.vander(levels)), known_s, (1, 1))
        edges_s = down.weights @ series_s[0] @ across.weights.T
        for term_s in series_s[1:]:
            edges_s *= (heights_m - low_m) / (high_m - low_m)
            edges_s += down.weights @ term_s @ across.weights.T

        rows = down.middles[:, None]
        columns = across.middles
        errors_s = np.abs(illumination.edges_s(points_m[rows, columns]) - edges_s[:, rows, columns]).max(axis=0)
        bounds_s = _SAFETY * _greatest_nearby(errors_s) + _roughness_s(illumination, nodes_m, known_s) + _ROUNDING_S
        # Unlike `searchsorted`, `interp` starts each search from the last one's result.
        pulses_s = illumination.timing.pulse_times_s
        pulses = np.ceil(np.interp(edges_s, pulses_s, np.arange(len(pulses_s)), right=len(pulses_s))).astype(int)
        return cls(edges_s, pulses, bounds_s.take(across.cells, axis=1).take(down.cells, axis=0))

    def disagree_with(self, runs: Integers, pulses: int) -> Mask:
        """Return which pixels [row, column] have other runs than these edges give, in a recording of ``pulses``.

        Where that happens the beam has swerved, so no edge at that pulse or beside it is trusted.
        """
        searched = np.moveaxis(runs[..., 0, :], -1, 0)
        differs = searched != self.pulses
        swerved = np.zeros(pulses + 1)
        swerved[searched[differs & (searched > 0) & (searched < pulses)]] = 1
        beside_a_swerve = np.convolve(swerved, np.ones(3), "same") > 0
        differs |= beside_a_swerve.take(searched)
        has_a_second_run = runs[..., 1:2, 1].any(axis=-1)
        return np.asarray(differs.any(axis=0) | has_a_second_run)

    def near(self, pulses_s: Floats) -> Mask:
        """Return which pixels [row, column] have a pulse within the error bound of either edge, or have no bound."""
        padded_s = np.concatenate([[-np.inf], pulses_s, [np.inf]])
        before_s = padded_s.take(self.pulses, mode="clip")
        after_s = padded_s[1:].take(self.pulses, mode="clip")
        clearance_s = np.minimum(self.times_s - before_s, after_s - self.times_s).min(axis=0)
        return np.asarray(~(clearance_s > self.error_bounds_s))


def _greatest_nearby(errors: Floats) -> Floats:
    """Return for each cell [row, column] the greatest error among the cells that share a node's value with it."""
    errors = np.pad(errors, _TAPS // 2)
    for _ in range(2):  # down, and then across
        count = len(errors) - _TAPS
        errors = np.max([errors[first : first + count] for first in range(_TAPS + 1)], axis=0).T
    return errors


def _roughness_s(illumination: Illumination, nodes_m: Floats, edges_s: Floats) -> float:
    """Return a bound, in seconds, on what the lattice misses of a stripmap beam's brief swerves.

    A swerve moves the exposures in a thin band, which may pass between all the nodes. So the beam is followed from
    pulse to pulse, at the block's four corners.
    """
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
    corners_m = nodes_m[-1, [0, 0, -1, -1], [0, -1, 0, -1]]
    return beam.roughness_s(corners_m, times_s, lag)


class _Lattice(NamedTuple):
    """The nodes along one axis of a block, as indices of pixels. A cell lies between two nodes."""

    nodes: Integers
    middles: Integers  # of the cells
    cells: Integers  # of each pixel
    weights: Floats  # [pixel, node], for the cubic through the nearest nodes

    @staticmethod
    @functools.lru_cache(maxsize=8)
    def along(size: int) -> "_Lattice":
        pixels = np.arange(size)
        nodes = np.linspace(0, size - 1, math.ceil(size / _STRIDE) + 1).round().astype(int)
        cells = np.minimum(nodes.searchsorted(pixels, "right"), len(nodes) - 1) - 1
        taps = np.clip(cells - 1, 0, len(nodes) - _TAPS)[:, None] + np.arange(_TAPS)
        powers = ((nodes[taps] - pixels[:, None]) / _STRIDE)[..., None] ** np.arange(_TAPS)
        weights = np.zeros((size, len(nodes)))
        np.put_along_axis(weights, taps, np.linalg.inv(powers)[:, 0], axis=1)
        return _Lattice(nodes, (nodes[:-1] + nodes[1:]) // 2, cells, read_only(weights))

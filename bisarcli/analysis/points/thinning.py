"""Smooth functions that are costly to compute, found at a few places and interpolated to the rest."""

import functools
from collections.abc import Callable

import numpy as np

from bisarcli.runtime.arrays import Complexes, Floats

_TAPS = 8
_RADIANS_A_STEP = 0.6  # of the highest frequency; the polynomial through eight samples is then good to 2e-5 there
_NODES = 7  # along each axis of a patch
_CHEBYSHEV = (1 - np.cos(np.linspace(0, np.pi, 2 * _NODES - 1))) / 2  # the nodes from 0 to 1, with a check between each


def along_line(function: Callable[[Floats], Complexes], distances_m: Floats, cycles_per_m: float) -> Complexes:
    """``function(distances_m)``, given its highest frequency. It may have a corner at zero.

    It is thinned only where the distances are evenly spaced, with zero in the middle.
    """
    half = len(distances_m) // 2
    step_m = distances_m[-1] / max(half, 1)
    stride = int(min(_RADIANS_A_STEP / max(2 * np.pi * cycles_per_m * step_m, 1e-9), half // _TAPS))
    even = len(distances_m) % 2 and np.abs(distances_m - step_m * np.arange(-half, half + 1)).max() < 1e-9 * step_m
    if stride < 2 or not even:
        return function(distances_m)
    weights = _outward_weights(half, stride)
    middle = weights.shape[1] - 1
    coarse = function(np.arange(-middle, middle + 1) * stride * step_m)
    sides = (weights @ np.column_stack([coarse[middle::-1], coarse[middle:]]).astype(complex).view(float)).view(complex)
    return np.concatenate([sides[:0:-1, 0], sides[:, 1]])


@functools.lru_cache(maxsize=32)
def _outward_weights(last: int, stride: int) -> Floats:
    """[fine, coarse]: Lagrange's weights for the samples from 0 to ``last``, from every ``stride``th."""
    places = np.arange(last + 1) / stride
    firsts = np.maximum(places.astype(int) - _TAPS // 2 + 1, 0)
    weights = np.zeros((last + 1, firsts[-1] + _TAPS))
    np.put_along_axis(
        weights, firsts[:, None] + np.arange(_TAPS), _lagrange(np.arange(_TAPS * 1.0), places - firsts), 1
    )
    return weights


def over_patch(function: Callable[[Floats], Floats], rows: Floats, columns: Floats, tolerance: float) -> Floats:
    """A function of [..., (row, column)] at all the rows and columns: a polynomial, if that is within tolerance."""
    probed = function(_pairs(*(axis[0] + np.ptp(axis) * _CHEBYSHEV for axis in (rows, columns))))
    nodes = probed[::2, ::2]
    checks = _node_weights(None)
    if np.abs(checks @ nodes @ checks.T - probed).max() <= tolerance:
        return _node_weights(len(rows)) @ nodes @ _node_weights(len(columns)).T
    return function(_pairs(rows, columns))


@functools.lru_cache(maxsize=64)
def _node_weights(count: int | None) -> Floats:
    """[place, node], for so many evenly spaced places, or else for the nodes and their checks."""
    return _lagrange(_CHEBYSHEV[::2], _CHEBYSHEV if count is None else np.linspace(0, 1, count))


def _lagrange(nodes: Floats, places: Floats) -> Floats:
    others = np.array([np.delete(nodes, node) for node in range(len(nodes))])
    return np.asarray(np.prod((places[:, None, None] - others) / (nodes[:, None] - others), axis=-1))


def _pairs(rows: Floats, columns: Floats) -> Floats:
    return np.stack(np.meshgrid(rows, columns, indexing="ij"), axis=-1)

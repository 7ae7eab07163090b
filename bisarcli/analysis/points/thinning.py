"""Smooth functions that are costly to compute, found at a few places and interpolated to the rest."""

import functools
from collections.abc import Callable

import numpy as np

from bisarcli.runtime.arrays import Complexes, Floats

# Along a line, a polynomial through eight samples is good to 2e-5 at a frequency that turns by 0.6 rad a sample.
_TAPS = 8
_RADIANS_PER_STEP = 0.6
# Over a patch, a polynomial goes through this many Chebyshev nodes along each axis. It is checked at places between
# them, so the number affects only the speed.
_NODES = 7
_NODES_AND_CHECKS = (1 - np.cos(np.linspace(0, np.pi, 2 * _NODES - 1))) / 2  # by turns, from 0 to 1


def along_line(function: Callable[[Floats], Complexes], distances_m: Floats, cycles_per_m: float) -> Complexes:
    """Return ``function(distances_m)``, interpolated from as few values as its highest frequency allows.

    The function may have a corner at zero, since each side is interpolated alone. Unless the distances are evenly
    spaced, with zero in the middle, it is computed at all of them.
    """
    half = len(distances_m) // 2
    step_m = distances_m[-1] / max(half, 1)
    radians_per_sample = max(2 * np.pi * cycles_per_m * step_m, 1e-9)
    stride = int(min(_RADIANS_PER_STEP / radians_per_sample, half // _TAPS))
    regular_m = step_m * np.arange(-half, half + 1)
    is_regular = len(distances_m) == len(regular_m) and np.abs(distances_m - regular_m).max() < 1e-9 * step_m
    if stride < 2 or not is_regular:
        return function(distances_m)

    weights = _outward_weights(half, stride)
    middle = weights.shape[1] - 1
    coarse = function(np.arange(-middle, middle + 1) * stride * step_m)
    outward = np.column_stack([coarse[middle::-1], coarse[middle:]]).astype(complex)  # [coarse sample, side]
    # The weights are real, so the real and the imaginary parts can go through one real product.
    fine = (weights @ outward.view(float)).view(complex)
    return np.concatenate([fine[:0:-1, 0], fine[:, 1]])


@functools.lru_cache(maxsize=32)
def _outward_weights(last: int, stride: int) -> Floats:
    """Return the weights [fine, coarse] that interpolate the samples from 0 to ``last`` from every ``stride``th."""
    places = np.arange(last + 1) / stride
    first_taps = np.maximum(places.astype(int) - _TAPS // 2 + 1, 0)
    taps = first_taps[:, None] + np.arange(_TAPS)
    weights = np.zeros((last + 1, first_taps[-1] + _TAPS))
    np.put_along_axis(weights, taps, _lagrange_weights(np.arange(_TAPS, dtype=float), places - first_taps), axis=1)
    return weights


def over_patch(function: Callable[[Floats], Floats], rows: Floats, columns: Floats, tolerance: float) -> Floats:
    """Return a function of [..., (row, column)] at all the evenly spaced ``rows`` and ``columns``, as [row, column].

    A polynomial stands in for the function if it is within ``tolerance`` at the places where it is checked.
    """
    probed_rows = rows[0] + np.ptp(rows) * _NODES_AND_CHECKS
    probed_columns = columns[0] + np.ptp(columns) * _NODES_AND_CHECKS
    probed = function(_lattice(probed_rows, probed_columns))
    at_nodes = probed[::2, ::2]
    weights = _check_weights()
    if np.abs(weights @ at_nodes @ weights.T - probed).max() <= tolerance:
        return _even_weights(len(rows)) @ at_nodes @ _even_weights(len(columns)).T
    return function(_lattice(rows, columns))


@functools.cache
def _check_weights() -> Floats:
    """Return the weights [place, node] that interpolate from the nodes to the nodes and their checks."""
    return _lagrange_weights(_NODES_AND_CHECKS[::2], _NODES_AND_CHECKS)


@functools.lru_cache(maxsize=64)
def _even_weights(count: int) -> Floats:
    """Return the weights [place, node] that interpolate from the nodes to ``count`` evenly spaced places."""
    return _lagrange_weights(_NODES_AND_CHECKS[::2], np.linspace(0, 1, count))


def _lagrange_weights(nodes: Floats, places: Floats) -> Floats:
    """Return the weights [place, node] of the polynomial through all the nodes."""
    others = np.array([np.delete(nodes, node) for node in range(len(nodes))])
    return np.asarray(np.prod((places[:, None, None] - others) / (nodes[:, None] - others), axis=-1))


def _lattice(rows: Floats, columns: Floats) -> Floats:
    return np.stack(np.meshgrid(rows, columns, indexing="ij"), axis=-1)

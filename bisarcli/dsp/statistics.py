"""The robust estimates that every stage shares. Most rest on ranks, so a few strong echoes do not move them."""

from statistics import NormalDist
from typing import Any

import numpy as np

from bisarcli.runtime.arrays import Array, Floats, Integers, Mask

_MEDIAN_PER_MEAN_POWER = float(np.log(2))  # the power of complex Gaussian noise is exponentially distributed
_MEDIAN_PER_DEVIATION = NormalDist().inv_cdf(0.75)  # of the size of a normal error: 0.6745


def noise_floor(power: Floats, axis: int | None = None) -> Any:
    """The mean power of the complex Gaussian noise in samples whose squared magnitudes are ``power``.

    It holds while well under half of the samples have an echo. The result has the unit of ``power``, and is a number
    unless an ``axis`` is given.
    """
    return np.median(power, axis=axis) / _MEDIAN_PER_MEAN_POWER


def robust_deviation(errors: Floats, axis: int | None = None) -> Any:
    """The standard deviation of normal ``errors`` about zero, from their median size, so that outliers do not count.

    Subtract their median first if their mean is unknown. The result is a number unless an ``axis`` is given.
    """
    return np.median(np.abs(errors), axis=axis) / _MEDIAN_PER_DEVIATION


def averaged_noise_floor(power: Floats, axis: int | None = None) -> Any:
    """The mean power of the noise in values of ``power`` that are each a mean over many samples or spectra.

    Such means are nearly normal, so their median needs no correction: it is low by a third of 1/n for means of n. The
    result has the unit of ``power``, and is a number unless an ``axis`` is given.
    """
    return np.median(power, axis=axis)


def quiet_floor(power: Floats, usable: Mask | bool = True) -> Floats:
    """The level of the background in averaged powers [..., value] of which up to three quarters may hold echoes.

    It is the lower quartile of the ``usable`` values along the last axis, with shape [..., 1] and the unit of
    ``power``. It is not corrected for its bias: for means of 32 samples of noise it is 0.88 of their mean. It is
    infinite where no value is usable.
    """
    ranks = np.broadcast_to(usable, power.shape).sum(axis=-1, keepdims=True) // 4
    ordered = np.sort(np.where(usable, power, np.inf), axis=-1)
    return np.take_along_axis(ordered, ranks, axis=-1)


def standard_error(estimates: Array, weights: Floats) -> float:
    """The standard error of the weighted mean of independent ``estimates`` [estimate], from their own scatter.

    They may be complex. It is infinite if the ``weights`` leave in effect fewer than three,
    since so few can agree by chance.
    """
    shares = weights / weights.sum()
    inverse_count = float((shares**2).sum())
    if inverse_count > 1 / 3:
        return np.inf
    mean = (shares * estimates).sum()
    variance = (shares * np.abs(estimates - mean) ** 2).sum()
    return float(np.sqrt(variance * inverse_count / (1 - inverse_count)))


def spread_over(total: int, count: int) -> Integers:
    """Return the indices [count] of an even sample of ``total`` things: the middles of ``count`` equal parts."""
    return ((np.arange(count) + 0.5) * total / count).astype(int)

"""The robust estimates that every stage shares. They rest on medians, so a few strong echoes do not move them."""

from statistics import NormalDist
from typing import Any

import numpy as np

from bisarcli.runtime.arrays import Floats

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

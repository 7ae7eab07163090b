"""Power series as arrays [power, ...], from the constant term up, as numpy's `polyval` takes them."""

from typing import NamedTuple, Self

import numpy as np

from bisarcli.runtime.arrays import Floats


class Interval(NamedTuple):
    """The numbers from ``low`` to ``high``. A series is fitted in the place within one, which keeps it well scaled."""

    low: float
    high: float

    @classmethod
    def around(cls, *arrays: Floats) -> Self:
        """Return the least interval that holds every value of these arrays."""
        return cls(min(float(one.min()) for one in arrays), max(float(one.max()) for one in arrays))

    @property
    def middle(self) -> float:
        """The number halfway between the ends."""
        return (self.low + self.high) / 2

    @property
    def size(self) -> float:
        """The distance between the ends."""
        return self.high - self.low

    def place(self, values: Floats) -> Floats:
        """Return where the values lie, from −1 at the low end to 1 at the high one."""
        return 2 * (values - self.middle) / self.size


def powers(x: Floats, orders: range) -> Floats:
    """Return ``x`` raised to each of these powers, as an array [power, ...]."""
    table = np.empty((orders.stop, *x.shape))
    table[0] = 1
    for order in range(1, orders.stop):
        np.multiply(table[order - 1], x, out=table[order])  # many times quicker than x**order
    return table[orders.start :: orders.step]


def derivative(series: Floats) -> Floats:
    """Return the derivative of each series [power, ...], which has one term fewer."""
    return (series[1:].T * np.arange(1, len(series))).T


def shifted(series: Floats, origin: Floats | float) -> Floats:
    """Return each polynomial [power, ...] as a series in x − ``origin``, by repeated synthetic division."""
    result = series.copy()
    for settled in range(len(result) - 1):
        for power in reversed(range(settled, len(result) - 1)):
            result[power] += origin * result[power + 1]
    return result

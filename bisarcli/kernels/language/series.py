"""Power series, from the constant term up. They are plain arithmetic, so numbers, arrays and Values all serve."""

from collections.abc import Sequence
from itertools import accumulate
from operator import mul
from typing import Any


def powers(x: Any, degree: int) -> list[Any]:
    """1, x, x², and so on."""
    return list(accumulate([x] * degree, mul, initial=1.0))


def polynomial(x: Any, coefficients: Any) -> Any:
    total = coefficients[-1]
    for coefficient in coefficients[-2::-1]:
        total = x * total + coefficient
    return total


def derivative(coefficients: Sequence[Any]) -> list[Any]:
    return [coefficient * power for power, coefficient in enumerate(coefficients)][1:]


def shifted(coefficients: Sequence[Any], origin: Any) -> list[Any]:
    """The same polynomial as a series in x − ``origin``, by repeated synthetic division."""
    result = list(coefficients)
    for settled in range(len(result) - 1):
        for power in reversed(range(settled, len(result) - 1)):
            result[power] = result[power] + origin * result[power + 1]
    return result

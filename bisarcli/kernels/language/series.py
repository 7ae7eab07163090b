"""Power series as plain arithmetic, so that numbers, arrays and Values all serve."""

from typing import Any


def polynomial(x: Any, coefficients: Any) -> Any:
    """Return the sum of ``coefficients[n] * x**n``, by Horner's rule."""
    total = coefficients[-1]
    for coefficient in coefficients[-2::-1]:
        total = x * total + coefficient
    return total

"""A measurement with its uncertainty."""

from dataclasses import dataclass

# In standard deviations. Two values differ if they are further apart than this, which chance does once in 370 times.
DIFFERENT = 3


@dataclass(frozen=True)
class Measured:
    """A value, and one standard deviation of its error in the same unit."""

    value: float
    uncertainty: float

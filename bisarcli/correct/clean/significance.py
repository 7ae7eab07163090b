"""When a DC offset or an I/Q imbalance counts as found. Both are judged by how well parts of the data agree."""

import numpy as np

from bisarcli.dsp.statistics import standard_error
from bisarcli.runtime.arrays import Array, Floats

# The parts whose scatter gives the standard error. Sixteen complex estimates give it to 13 %.
PARTS = 16
# In standard errors. With those parts, chance passes it once in 10⁸ recordings: F(2, 30) > 36.
SIGNIFICANT = 6.0
# A fault this far under the background adds 10⁻⁵ to its power, so it is left however clear it is.
HARMLESS_DB = -50.0


def part_starts(length: int, count: int = PARTS) -> Array:
    """Return where each of ``count`` nearly equal parts of ``length`` values starts. Fewer values give fewer parts."""
    return np.unique(np.arange(count) * length // count)


def error_of_ratio(sums: Array, weights: Floats) -> float:
    """Return the standard error of ``sums.sum() / weights.sum()``, from the scatter of the parts' ratios [part]."""
    return standard_error(sums / np.maximum(weights, 1e-30), weights)

"""Names for the array types used throughout."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
Floats: TypeAlias = NDArray[np.floating[Any]]
Complexes: TypeAlias = NDArray[np.complexfloating[Any, Any]]
Integers: TypeAlias = NDArray[np.integer[Any]]
Mask: TypeAlias = NDArray[np.bool_]

SAMPLE_BYTES = np.dtype(np.complex64).itemsize


def read_only(array: Array) -> Array:
    """Make an array read-only and return it, so that a cached one can be given to every caller."""
    array.flags.writeable = False
    return array

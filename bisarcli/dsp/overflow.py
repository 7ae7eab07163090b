"""The largest sample that the stages can work on in single precision."""

import numpy as np

from bisarcli.runtime.arrays import Complexes, Mask

# For I and for Q. The powers of a million such samples add up to 2 × 10³⁸, and float32 ends at 3 × 10³⁸. A scenario's
# amplitudes stop at 10¹⁵, and a converter of 32 bits gives at most 2 × 10⁹.
LARGEST_SAMPLE = 1e16


def within_range(samples: Complexes) -> Mask:
    """Return a mask, in their shape, of the samples that are finite and no larger than ``LARGEST_SAMPLE``."""
    return np.asarray((np.abs(samples.real) <= LARGEST_SAMPLE) & (np.abs(samples.imag) <= LARGEST_SAMPLE))


def all_within_range(samples: Complexes) -> bool:
    """Return whether ``within_range`` holds for all of some complex64 samples. It is several times quicker."""
    parts = np.ascontiguousarray(samples).view(np.float32)
    return bool(parts.min(initial=0) >= -LARGEST_SAMPLE and parts.max(initial=0) <= LARGEST_SAMPLE)


def too_large(samples: Complexes) -> Mask:
    """Return a mask, in their shape, of the samples that are finite and larger than ``LARGEST_SAMPLE``."""
    return np.asarray(np.isfinite(samples) & ~within_range(samples))

"""FFT helpers."""

import bisect
import functools
import math
from itertools import pairwise

import numpy as np

from bisarcli.runtime.arrays import Array, Complexes, Floats, Integers


def fast_length(least: float) -> int:
    """Return the shortest FFT length of at least ``least`` whose only factors are 2, 3 and 5."""
    lengths = _fast_lengths(max(1, math.ceil(least)).bit_length())
    return lengths[bisect.bisect_left(lengths, least)]


@functools.cache
def _fast_lengths(bits: int) -> list[int]:
    """Return in order the numbers up to 2 ** ``bits`` whose only factors are 2, 3 and 5."""
    lengths = [1]
    for factor in (5, 3, 2):
        multiples = [length * factor**power for length in lengths for power in range(bits + 1)]
        lengths = [length for length in multiples if length <= 2**bits]
    return sorted(lengths)


def signed_indices(length: int) -> Integers:
    """Return the bins or the lags [index] of a transform in FFT order: from zero up, and then the negative ones."""
    return np.fft.ifftshift(np.arange(length) - length // 2)


def phasor(cycles: Floats | float) -> Complexes:
    """Return exp(j2π · cycles) [...] as complex64. Whole cycles are dropped in float64, before precision is lost."""
    radians = (2 * np.pi * (cycles - np.rint(cycles))).astype(np.float32)
    result = np.empty(np.shape(radians), np.complex64)
    result.real = np.cos(radians)
    result.imag = np.sin(radians)
    return result


def pad_spectrum(spectrum: Array, length: int) -> Complexes:
    """Return a spectrum [..., bin] in FFT order with ``length`` bins, which resamples its signal.

    Zeros are put between its positive and negative frequencies, or the highest of them are dropped. It is not scaled.
    """
    count = min(spectrum.shape[-1], length)
    positive = (count + 1) // 2
    negative = count - positive
    padded = np.zeros((*spectrum.shape[:-1], length), spectrum.dtype)
    padded[..., :positive] = spectrum[..., :positive]
    padded[..., length - negative :] = spectrum[..., spectrum.shape[-1] - negative :]
    return padded


def wrapped_runs(indices: range, period: int) -> list[tuple[slice, slice]]:
    """Return indices that count round a period as unbroken runs.

    Each run is a pair of slices: its place among the indices, and its place within the period.
    """
    first = indices.start
    stop = indices.stop
    edges = [first, *range(first - first % period + period, stop, period), stop]
    return [
        (slice(low - first, high - first), slice(low % period, low % period + high - low))
        for low, high in pairwise(edges)
    ]


def wrapped_columns(samples: Complexes, columns: range) -> Complexes:
    """Return some columns of samples [row, column] whose rows repeat, so any index may be asked for.

    They are copied run by run, which is far quicker than ``take``.
    """
    return np.concatenate([samples[:, source] for _, source in wrapped_runs(columns, samples.shape[1])], axis=1)

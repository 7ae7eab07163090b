"""FFT helpers."""

import bisect
import functools
import math
from itertools import pairwise

import numpy as np

from bisarcli.runtime.arrays import Array, Complexes, Floats


def fast_length(least: float) -> int:
    """The shortest quick FFT length of at least ``least``; its only factors are 2, 3 and 5."""
    lengths = _fast_lengths(max(1, math.ceil(least)).bit_length())
    return lengths[bisect.bisect_left(lengths, least)]


@functools.cache
def _fast_lengths(bits: int) -> list[int]:
    """Up to 2 to that power."""
    lengths = [1]
    for factor in (5, 3, 2):
        lengths = [n * factor**power for n in lengths for power in range(bits + 1) if n * factor**power <= 1 << bits]
    return sorted(lengths)


def phasor(cycles: Floats | float) -> Complexes:
    """exp(j2π · cycles) as complex64. Whole cycles are dropped in float64, before precision is lost."""
    radians = (2 * np.pi * (cycles - np.rint(cycles))).astype(np.float32)
    result = np.empty(np.shape(radians), np.complex64)
    result.real = np.cos(radians)
    result.imag = np.sin(radians)
    return result


def pad_spectrum(spectrum: Array, length: int) -> Complexes:
    """Put zeros between the last axis's positive and negative frequencies, or drop the highest, for ``length`` bins."""
    count = min(spectrum.shape[-1], length)
    positive = (count + 1) // 2
    padded = np.zeros((*spectrum.shape[:-1], length), spectrum.dtype)
    padded[..., :positive] = spectrum[..., :positive]
    padded[..., length - (count - positive) :] = spectrum[..., spectrum.shape[-1] - (count - positive) :]
    return padded


def wrapped_runs(indices: range, period: int) -> list[tuple[slice, slice]]:
    """Indices counted round a period, as runs: each one's place among them, and its place in the period."""
    first = indices.start
    stop = indices.stop
    edges = [first, *range(first - first % period + period, stop, period), stop]
    return [
        (slice(low - first, high - first), slice(low % period, low % period + high - low))
        for low, high in pairwise(edges)
    ]


def wrapped_columns(samples: Complexes, columns: range) -> Complexes:
    """Some columns, counted round the period. They are copied run by run, which is far quicker than ``take``."""
    return np.concatenate([samples[:, source] for _, source in wrapped_runs(columns, samples.shape[1])], axis=1)

"""Loops over a stream whose samples were taken in turn by two switched channels.

Each function is told who took the samples as runs: run n ends before sample ``stops[n]``, starts where run n − 1 ends,
and has the label ``labels[n]``, which is a channel's number or a higher one for blanked samples. The last run ends with
the samples. A sample is usable if it is not exactly zero, and is finite and small enough not to overflow.
"""

import numpy as np

from bisarcli.dsp.overflow import LARGEST_SAMPLE
from bisarcli.kernels.compiler.jit import helper, kernel
from bisarcli.runtime import buffers
from bisarcli.runtime.arrays import Complexes, Integers, read_only


def split_channels(
    samples: Complexes, stops: Integers, labels: Integers, starts: Integers, width: int, dc_offsets: Complexes
) -> Complexes:
    """Return windows [channel, start, sample] of ``width`` samples from each of ``starts``, as complex64.

    There is a channel for each of ``dc_offsets``. It holds the usable samples that it took, less its offset, and zeros
    elsewhere. The windows must lie within ``samples``.
    """
    assert 0 <= starts.min() <= starts.max() <= len(samples) - width
    windows = buffers.borrow_array((len(dc_offsets), len(starts), width), np.complex64)
    first_runs = stops.searchsorted(starts, "right")
    offsets = np.asarray(dc_offsets, np.complex64)
    _split_channels(_of_one_type(samples), stops, labels, starts, first_runs, offsets, windows)
    return windows


def sum_samples(samples: Complexes, stops: Integers, labels: Integers, channels: int) -> tuple[Complexes, Integers]:
    """Return the sum of the usable samples that each channel took, and their number. Both are [channel]."""
    sums = np.zeros(channels, complex)
    counts = np.zeros(channels, np.int64)
    _sum_samples(_of_one_type(samples), stops, labels, sums, counts)
    return sums, counts


def sum_rows(
    rows: Complexes, gains: Complexes, stops: Integers, labels: Integers, starts: Integers, channels: int
) -> tuple[Complexes, Integers]:
    """Return the sum over ``rows`` [row, sample] of what each channel took, and the number of its terms.

    Row n begins at sample ``starts[n]`` of the runs, and is multiplied by ``gains[n]``. Rows whose gain is zero are not
    counted. Both results are [channel, sample].
    """
    assert 0 <= starts.min() <= starts.max() <= stops[-1] - rows.shape[1]
    sums = np.zeros((channels, rows.shape[1]), complex)
    counts = np.zeros((channels, rows.shape[1]), np.int64)
    first_runs = stops.searchsorted(starts, "right")
    _sum_rows(rows, gains, stops, labels, starts, first_runs, sums, counts)
    return sums, counts


def _of_one_type(samples: Complexes) -> Complexes:
    """Return a contiguous, read-only complex64 view or copy, so that each loop is compiled only once."""
    return read_only(np.ascontiguousarray(samples, np.complex64).view())


@helper
def _is_usable(sample: complex) -> bool:
    within_range = (abs(sample.real) <= LARGEST_SAMPLE) & (abs(sample.imag) <= LARGEST_SAMPLE)
    return within_range & ((sample.real != 0) | (sample.imag != 0))


@kernel
def _split_channels(
    samples: Complexes,
    stops: Integers,
    labels: Integers,
    starts: Integers,
    first_runs: Integers,
    offsets: Complexes,
    windows: Complexes,
) -> None:
    width = windows.shape[2]
    for row in range(len(starts)):
        run = first_runs[row]
        done = 0
        while done < width:
            source = samples[starts[row] + done :]
            stop = min(stops[run] - starts[row], width)
            for channel in range(len(windows)):
                target = windows[channel, row, done:stop]
                offset = offsets[channel]
                if channel == labels[run]:
                    for k in range(len(target)):
                        sample = source[k]
                        target[k] = sample - offset if _is_usable(sample) else np.complex64(0)
                else:
                    for k in range(len(target)):
                        target[k] = 0
            run = run + 1
            done = stop


@kernel
def _sum_samples(samples: Complexes, stops: Integers, labels: Integers, sums: Complexes, counts: Integers) -> None:
    for run in range(len(stops)):
        channel = labels[run]
        if channel >= len(sums):
            continue
        source = samples[stops[run - 1] if run else 0 : stops[run]]
        total = 0j
        count = 0
        for k in range(len(source)):
            usable = _is_usable(source[k])
            total = total + (source[k] if usable else 0j)
            count = count + usable
        sums[channel] += total
        counts[channel] += count


@kernel
def _sum_rows(
    rows: Complexes,
    gains: Complexes,
    stops: Integers,
    labels: Integers,
    starts: Integers,
    first_runs: Integers,
    sums: Complexes,
    counts: Integers,
) -> None:
    width = rows.shape[1]
    for row in range(len(rows)):
        gain = gains[row]
        run = first_runs[row]
        done = 0
        while gain != 0 and done < width:
            stop = min(stops[run] - starts[row], width)
            channel = labels[run]
            if channel < len(sums):
                source = rows[row, done:stop]
                own_sums = sums[channel, done:]
                own_counts = counts[channel, done:]
                for k in range(len(source)):
                    own_sums[k] += source[k] * gain
                    own_counts[k] += 1
            run = run + 1
            done = stop

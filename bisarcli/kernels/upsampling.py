"""Upsampling by a short filter, to so fine a rate that a straight line between two samples is exact enough."""

import functools

import numpy as np

from bisarcli.kernels.lanes import WIDE, aligned_zeros
from bisarcli.kernels.language.emitted import Code
from bisarcli.kernels.language.tables import Table
from bisarcli.kernels.language.values import FLOATS, INDICES, Value
from bisarcli.runtime.arrays import Floats

MOST_STEP = WIDE // 2
_MOST_TAPS = 32


@functools.lru_cache(maxsize=32)
def design(step: int, band: float, error: float) -> Floats:
    """Return the least-squares weights [input, output] that make WIDE outputs for every ``step`` inputs.

    They are the shortest whose rms error is within ``error``, up to 32 taps. ``band`` is the share of the input's rate
    that the signal fills. Its edges are raised by as much as linear interpolation of the output will lower them.
    """
    frequencies = band * ((np.arange(64) + 0.5) / 128)[:, None]
    wanted = np.exp(2j * np.pi * frequencies * np.arange(WIDE) * step / WIDE) / np.sinc(frequencies * step / WIDE) ** 2
    for taps in range(2, _MOST_TAPS + 1, 2):
        known = np.exp(2j * np.pi * frequencies * (np.arange(taps + step - 1) - (taps // 2 - 1)))
        gram = (known.conj().T @ known).real
        ridge = (0.1 * error) ** 2 * len(known) * np.eye(len(gram))
        weights = np.linalg.solve(gram + ridge, (known.conj().T @ wanted).real)
        if np.sqrt(np.mean(np.abs(known @ weights - wanted) ** 2)) <= error:
            break
    table = aligned_zeros(weights.shape, np.float32)
    table[...] = weights
    return np.asarray(table)


def lead(weights: Floats, step: int) -> int:
    """Return how many inputs come before the one at which the first output of these weights lies."""
    return (len(weights) - step + 1) // 2 - 1


def copy_stretch(code: Code, row: Table, first: Value, count: Value, gain: Value, out: Table) -> None:
    """Copy ``count`` complex samples of a row from ``first``, times ``gain``, to ``out``.

    Samples outside the row are zeros. Up to seven more are copied, so ``out`` must have room for them.
    """
    lanes = code.constant(0, INDICES).like([lane // 2 for lane in range(WIDE)])
    with code.loop(count, step=WIDE // 2) as i:
        samples = lanes + (first + i).clipped(-WIDE, row.shape[0])
        out.lanes[i] = code.load_some(row.address(first + i), (samples >= 0) & (samples < row.shape[0])) * gain


def upsample(code: Code, samples: Table, weights: Table, step: Value, groups: Value, planar: Value, out: Table) -> None:
    """Filter complex ``samples`` by the weights of `design`, into ``groups`` times WIDE finer ones.

    ``out`` is float32. With ``planar`` its first half takes the real parts and its second the imaginary ones; otherwise
    they alternate.
    """
    half = out.shape[0] // 2
    with code.loop(groups) as group:
        total = code.variable(np.full(2, code.constant(0, FLOATS)))
        with code.loop(weights.shape[0]) as tap:
            address = samples.address(group * step + tap)
            total.add(np.array([code.fill(address), code.fill(address + 4)]) * weights.lanes[tap, 0])
        real, imaginary = total.get()
        at = group * WIDE
        with code.when(planar):
            out.lanes[at] = real
            out.lanes[half + at] = imaginary
        with code.when(~planar):
            out.lanes[2 * at], out.lanes[2 * at + WIDE] = real.zipped(imaginary)

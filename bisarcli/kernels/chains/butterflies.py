"""The FFT of a bundle: sixteen lines side by side, one to a lane, so that no butterfly needs a shuffle.

It is the mixed-radix algorithm of Cooley and Tukey, "An Algorithm for the Machine Calculation of Complex Fourier
Series" (1965), in place. Decimation in frequency takes samples in order and leaves them scrambled. The same passes
backwards, which is decimation in time, take them scrambled and leave them in order. So nothing is ever sorted.
"""

import cmath
import functools
import math
from dataclasses import dataclass

import numpy as np

from bisarcli.kernels.language.emitted import SAMPLE, Code
from bisarcli.kernels.language.values import Complex, Value
from bisarcli.runtime.arrays import Complexes, Integers

_RADICES = (8, 9, 10, 6, 5, 4, 3, 2)  # the largest whose samples stay in registers, the cheapest first
_NEAR = 256  # samples of a bundle that fit in the level-one cache
PASS_FIELDS = 5


@dataclass(frozen=True)
class Schedule:
    """The tables from which `transform` takes the FFT of one length."""

    passes: Integers  # [pass, (radix, first sample, stride, groups, first twiddle)]
    twiddles: Complexes
    scrambled: Integers  # where each sample lies, when they are not in order
    unscrambled: Integers  # and which sample lies in each place


@functools.cache
def radices(length: int) -> tuple[int, ...] | None:
    """Return the radices of the fewest passes that make up a length, or None if it has a prime factor above five."""
    if length <= 1:
        return ()
    options = []
    for radix in _RADICES:
        rest = radices(length // radix) if length % radix == 0 else None
        if rest is not None:
            options.append((*rest, radix))
    return min(options, key=len, default=None)


def schedule(length: int) -> Schedule:
    """Return the passes and the twiddle factors of an FFT of this length.

    Each part of the line is finished before the next is begun, so that most passes work within the cache.
    """
    factors = radices(length)
    assert factors is not None
    strides = [math.prod(factors[level + 1 :]) for level in range(len(factors))]
    tables = [
        np.exp(-2j * np.pi / (radix * stride) * np.outer(np.arange(stride), np.arange(1, radix))).ravel()
        for radix, stride in zip(factors, strides, strict=True)
    ]
    firsts = np.cumsum([0, *map(len, tables)])

    def passes(level: int, start: int, size: int) -> list[tuple[int, ...]]:
        if level == len(factors):
            return []
        radix = factors[level]
        stride = strides[level]
        part = size if size <= _NEAR else stride * max(1, _NEAR // stride)
        rows: list[tuple[int, ...]] = [(radix, start, stride, size // (radix * stride), firsts[level])]
        for at in range(0, size, part):
            rows += passes(level + 1, start + at, min(part, size - at))
        return rows

    scrambled = np.arange(length).reshape(factors).T.ravel()
    table = np.array(passes(0, 0, length), np.int64).reshape(-1, PASS_FIELDS)
    return Schedule(table, np.concatenate([*tables, [1]]).astype(np.complex64), scrambled, np.argsort(scrambled))


def _dft(values: list[Complex]) -> list[Complex]:
    """Return the DFT of a few values, as straight-line code."""
    count = len(values)
    if count == 2:
        return [values[0] + values[1], values[0] - values[1]]
    inner = next(factor for factor in range(2, count + 1) if count % factor == 0)
    if inner == count:
        return _prime_dft(values)
    parts = [_dft(values[first::inner]) for first in range(inner)]
    joined = []
    for k in range(count // inner):
        twiddled = [part[k].times(cmath.exp(-2j * math.pi * first * k / count)) for first, part in enumerate(parts)]
        joined.append(_dft(twiddled))
    return [outputs[high] for high in range(inner) for outputs in joined]


def _prime_dft(values: list[Complex]) -> list[Complex]:
    """Return the DFT of an odd prime number of values. Opposite frequencies share their cosine and sine sums."""
    count = len(values)
    pairs = range(1, (len(values) + 1) // 2)
    sums = [values[n] + values[-n] for n in pairs]
    differences = [values[n] - values[-n] for n in pairs]
    result = [sum(sums, values[0])] * count
    for k in pairs:
        angles = [2 * math.pi * n * k / count for n in pairs]
        even = sum((value.scaled(math.cos(angle)) for value, angle in zip(sums, angles, strict=True)), values[0])
        sines = [value.scaled(math.sin(angle)) for value, angle in zip(differences, angles, strict=True)]
        odd = sum(sines[1:], sines[0]).times(1j)
        result[k] = even - odd
        result[-k] = even + odd
    return result


def _pass(
    code: Code, radix: int, in_time: bool, parts: tuple[Value, Value], stride: Value, groups: Value, twiddles: Value
) -> None:
    with code.loop(groups) as group, code.loop(stride) as step:
        first = (group * radix * stride + step) * SAMPLE
        apart = stride * SAMPLE
        places = [[part + first + apart * n for part in parts] for n in range(radix)]
        own = twiddles + step * (8 * (radix - 1))

        def twiddled(values: list[Complex]) -> list[Complex]:
            factors = (Complex(code.fill(own + 8 * n), code.fill(own + (8 * n + 4))) for n in range(radix - 1))
            return [values[0], *(value * factor for value, factor in zip(values[1:], factors, strict=True))]

        inputs = [Complex(code.load(real_at), code.load(imaginary_at)) for real_at, imaginary_at in places]
        outputs = _dft(twiddled(inputs)) if in_time else twiddled(_dft(inputs))
        for (real_at, imaginary_at), value in zip(places, outputs, strict=True):
            code.store(real_at, value.real)
            code.store(imaginary_at, value.imaginary)


def transform(
    code: Code, bundle: Value, passes: Value, count: Value, twiddles: Value, in_time: Value, real_at: Value
) -> None:
    """Take a bundle's FFT in place, by the ``count`` passes of a `Schedule`.

    ``in_time`` is 1 if the samples are scrambled, and 0 if they are in order. The inverse FFT is the same with the real
    and imaginary parts exchanged, so ``real_at`` is 0 for the FFT, and half a sample's bytes for its inverse.
    """
    with code.loop(count) as number:
        own_pass = (count - 1 - number).where(in_time > 0, number)
        row = passes + own_pass * (8 * PASS_FIELDS)
        radix, start, stride, groups, first = (code.integer(row, field) for field in range(PASS_FIELDS))
        parts = bundle + start * SAMPLE + real_at, bundle + start * SAMPLE + SAMPLE // 2 - real_at
        for case in code.cases(radix * 2 + in_time, [2 * one + way for one in _RADICES for way in (0, 1)]):
            _pass(code, case // 2, bool(case % 2), parts, stride, groups, twiddles + first * 8)

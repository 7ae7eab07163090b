"""Large working arrays that a thread uses again from block to block.

Memory that is new to a process is cleared by the system page by page, and threads that ask for it wait on each other.
"""

import math
import threading
import weakref
from dataclasses import dataclass

import numpy as np
from numpy.typing import DTypeLike

from bisarcli.runtime.arrays import Array, Complexes

_CACHE_LINE = 64
_WORTH_KEEPING = 200_000  # bytes
_MOST_OVERSIZE = 8  # a small array in a larger buffer still would make the next large one take new memory
_GROWTH = 1 / 16  # so that a slightly larger block still fits


@dataclass
class _Buffer:
    memory: memoryview
    loan: weakref.ref[Array]  # which lives for as long as any view of it does


class _Kept(threading.local):
    buffers: list[_Buffer] | None = None


_kept = _Kept()


def keep() -> None:
    """From now until this thread ends, its buffers are kept."""
    _kept.buffers = []


def borrow(size: int) -> Array:
    """So many bytes, uncleared, from the start of a cache line. They are the ``base`` of their views, and go back once
    none of those is left.
    """
    if (buffers := _kept.buffers) is None or size < _WORTH_KEEPING:
        return np.frombuffer(_aligned(size).data, np.uint8)
    fitting = [
        buffer for buffer in buffers if buffer.loan() is None and size <= len(buffer.memory) <= _MOST_OVERSIZE * size
    ]
    if fitting:
        buffer = min(fitting, key=lambda one: len(one.memory))
        buffer.loan = weakref.ref(loan := np.frombuffer(buffer.memory, np.uint8, size))
        return loan
    buffers[:] = [buffer for buffer in buffers if buffer.loan() is not None or len(buffer.memory) > size]
    memory = _aligned(int(size * (1 + _GROWTH))).data
    buffers.append(_Buffer(memory, weakref.ref(loan := np.frombuffer(memory, np.uint8, size))))
    return loan


def borrow_array(shape: tuple[int, ...], dtype: DTypeLike) -> Array:
    return borrow(math.prod(shape) * np.dtype(dtype).itemsize).view(dtype).reshape(shape)


def borrow_samples(rows: int, columns: int) -> Complexes:
    return borrow_array((rows, columns), np.complex64)


def _aligned(size: int) -> Array:
    memory = np.empty(size + _CACHE_LINE, np.uint8)
    first = -memory.ctypes.data % _CACHE_LINE
    return memory[first : first + size]

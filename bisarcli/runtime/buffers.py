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
    """Make the calling thread keep the buffers that it borrows, for reuse, until the thread ends."""
    _kept.buffers = []


def borrow(size: int) -> Array:
    """Return an uncleared uint8 array of ``size`` bytes that starts on a cache line.

    The array is the ``base`` of its views. Its memory can be lent again once it and all of those are gone.
    """
    buffers = _kept.buffers
    if buffers is None or size < _WORTH_KEEPING:
        return np.frombuffer(_aligned(size).data, np.uint8)
    free = [buffer for buffer in buffers if buffer.loan() is None]
    fitting = [buffer for buffer in free if size <= len(buffer.memory) <= _MOST_OVERSIZE * size]
    if fitting:
        buffer = min(fitting, key=lambda one: len(one.memory))
        loan = np.frombuffer(buffer.memory, np.uint8, size)
        buffer.loan = weakref.ref(loan)
        return loan
    del free  # so that the free buffers which are too small are released before the new one is made
    buffers[:] = [buffer for buffer in buffers if buffer.loan() is not None or len(buffer.memory) > size]
    memory = _aligned(int(size * (1 + _GROWTH))).data
    loan = np.frombuffer(memory, np.uint8, size)
    buffers.append(_Buffer(memory, weakref.ref(loan)))
    return loan


def borrow_array(shape: tuple[int, ...], dtype: DTypeLike) -> Array:
    """Return an uncleared C-ordered array in memory from `borrow`."""
    return borrow(math.prod(shape) * np.dtype(dtype).itemsize).view(dtype).reshape(shape)


def borrow_samples(rows: int, columns: int) -> Complexes:
    """Return an uncleared complex64 array [rows, columns] in memory from `borrow`."""
    return borrow_array((rows, columns), np.complex64)


def _aligned(size: int) -> Array:
    memory = np.empty(size + _CACHE_LINE, np.uint8)
    first = -memory.ctypes.data % _CACHE_LINE
    return memory[first : first + size]

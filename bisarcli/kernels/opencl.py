"""OpenCL's plumbing: finding a device, building a source for it, moving arrays, and naming what went wrong."""

import functools
import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

import numpy as np

from bisarcli.errors import BisarError
from bisarcli.runtime.arrays import Array
from bisarcli.runtime.extras import extra
from bisarcli.runtime.resources import format_bytes

_GROWTH = 1.25  # so that a slightly larger array still fits in a buffer
_FULL = ("MEM_OBJECT_ALLOCATION_FAILURE", "OUT_OF_RESOURCES", "OUT_OF_HOST_MEMORY", "INVALID_BUFFER_SIZE")
_opening = threading.Lock()


class Device:
    """One OpenCL device with its context. `opened` gives all the threads of a process the same one."""

    def __init__(self, cl: Any, device: Any) -> None:
        self.cl = cl
        self.name = _name(device)
        self.memory_bytes = int(device.global_mem_size)
        self.is_processor = bool(device.type & cl.device_type.CPU)
        self._programs: dict[tuple[str, ...], Any] = {}
        self._building = threading.Lock()
        with self.explained():
            self.context = cl.Context([device])

    def program(self, source: str, options: tuple[str, ...]) -> Any:
        """Return a source as built with some options. The driver keeps its own cache from run to run."""
        key = (source, *options)
        with self._building:
            if key not in self._programs:
                self._programs[key] = self.cl.Program(self.context, source).build(["-w", *options])
            return self._programs[key]

    @contextmanager
    def explained(self) -> Iterator[None]:
        """Turn OpenCL's errors within a ``with`` block into a BisarError."""
        try:
            yield
        except self.cl.Error as error:
            cause = " ".join(str(error).split())
            if any(status in cause for status in _FULL):
                raise BisarError(
                    f"the OpenCL device {self.name} is out of memory ({cause}). Stop the other programs that use it, "
                    "make the blocks smaller with a lower --memory, or use --device cpu."
                ) from None
            raise BisarError(
                f"the OpenCL device {self.name} failed ({cause}). Update its driver, or use --device cpu."
            ) from None


def opened(number: int) -> Device:
    """Return the device with this number. They count from 0, and cards come before processors."""
    with _opening:
        return _opened(number)


@functools.cache
def _opened(number: int) -> Device:
    os.environ.setdefault("PYOPENCL_NO_CACHE", "1")  # its own cache needs a home folder that can be written
    cl = extra("pyopencl", "gpu")
    devices = sorted(_devices(cl), key=lambda device: bool(device.type & cl.device_type.CPU))
    if number >= len(devices):
        listed = "; ".join(f"opencl:{index} is {_name(device)}" for index, device in enumerate(devices))
        raise BisarError(f"there is no OpenCL device {number}. Choose one of these: {listed}.")
    return Device(cl, devices[number])


def _devices(cl: Any) -> list[Any]:
    try:
        platforms = cl.get_platforms()
    except cl.Error:
        raise BisarError(
            "no OpenCL runtime is installed. Install the card's driver with its OpenCL part, or use --device cpu."
        ) from None
    devices = []
    for platform in platforms:
        with suppress(cl.Error):  # one maker's broken driver must not hide another's card
            devices += platform.get_devices()
    if not devices:
        names = ", ".join(platform.name.strip() for platform in platforms)
        raise BisarError(
            f"the OpenCL runtime ({names}) finds no device. Check that this user can see the card, or use --device cpu."
        )
    return devices


def _name(device: Any) -> str:
    return f"{device.name.strip()} ({device.platform.name.strip()}, {format_bytes(device.global_mem_size)})"


class Lane:
    """A queue of work for a device, with named buffers that it uses again. Only one thread may use it at a time.

    A lane does its work in order, and alongside that of other lanes. So one lane's transfers overlap another's kernels.
    """

    def __init__(self, device: Device) -> None:
        self._cl = device.cl
        self._context = device.context
        self._queue = device.cl.CommandQueue(device.context)
        self._buffers: dict[str, Any] = {}
        self._pinned: dict[str, Array] = {}
        self._transfers: list[Any] = []  # dropping a transfer's event would wait for it
        self._kernels: dict[tuple[Any, str], Any] = {}

    def buffer(self, name: str, size: int) -> Any:
        """Return the device's buffer of this name, with room for ``size`` bytes and with any contents."""
        if name not in self._buffers or self._buffers[name].size < size:
            self._buffers.pop(name, None)
            self._buffers[name] = self._cl.Buffer(self._context, self._cl.mem_flags.READ_WRITE, _room(size))
        return self._buffers[name]

    def zeros(self, name: str, size: int) -> Any:
        """Return the buffer of this name, whose first ``size`` bytes will be zero."""
        buffer = self.buffer(name, size)
        self._cl.enqueue_fill_buffer(self._queue, buffer, np.float32(0), 0, size)
        return buffer

    def upload(self, name: str, array: Array) -> Any:
        """Start copying an array to the buffer of this name, and return that. Call `finish` before using it again.

        The array goes by way of pinned memory, from which a card can fetch it while the host and the card both work.
        """
        cl = self._cl
        buffer = self.buffer(name, array.nbytes)
        if name not in self._pinned or len(self._pinned[name]) < array.nbytes:
            host = cl.Buffer(self._context, cl.mem_flags.ALLOC_HOST_PTR, buffer.size)
            self._pinned[name], _ = cl.enqueue_map_buffer(self._queue, host, cl.map_flags.WRITE, 0, host.size, np.uint8)
        if array.size:
            pinned = self._pinned[name][: array.nbytes]
            pinned.view(array.dtype).reshape(array.shape)[...] = array
            self._transfers.append(cl.enqueue_copy(self._queue, buffer, pinned, is_blocking=False))
        return buffer

    def launch(self, program: Any, name: str, groups: tuple[int, int], items: int, *arguments: Any, after: Any) -> Any:
        """Start a kernel on ``groups`` work-groups of ``items``, after some events, and return its own event."""
        if (program, name) not in self._kernels:
            self._kernels[program, name] = self._cl.Kernel(program, name)
        kernel = self._kernels[program, name]
        for index, argument in enumerate(arguments):
            kernel.set_arg(index, argument)
        sizes = (groups[0] * items, groups[1]), (items, 1)
        event = self._cl.enqueue_nd_range_kernel(self._queue, kernel, *sizes, wait_for=after)
        self._queue.flush()
        return event

    def download(self, buffer: Any, out: Array, after: Any) -> None:
        """Copy the start of a buffer into a C-ordered array, once the events ``after`` are over."""
        self._cl.enqueue_copy(self._queue, out, buffer, wait_for=after)

    def finish(self) -> None:
        """Wait until all of the lane's work is done."""
        self._queue.finish()
        self._transfers.clear()


def _room(size: int) -> int:
    return max(int(size * _GROWTH), 4096)

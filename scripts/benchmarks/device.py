"""Exact backprojection on the first OpenCL device, and the host's share of that work."""

import time
from collections.abc import Callable
from functools import cached_property, partial
from typing import Any
from unittest import mock

import numpy as np

import bisarcli
from bisarcli.kernels import opencl
from bisarcli.runtime.arrays import Complexes
from bisarcli.runtime.resources import format_bytes
from scripts.benchmarks.scene import Scene
from scripts.benchmarks.tools import Verdicts, heading, race, row

SIZE = 8192
ACCURACY_DB = -55
H100_RATE = 200e9  # pixel-pulses a second: the target at that size


class _Unfocused(Scene):
    """The same geometry with samples that are quick to make. Their values cost the host nothing."""

    @cached_property
    def history(self) -> Complexes:
        return np.ones((self.size, self.size), np.complex64)


def _focuser(scene: Scene) -> Callable[..., Complexes]:
    """Return a function that focuses the scene's compressed echoes from memory, once the kernels are built."""

    def focus(echoes: bisarcli.Product, grid: bisarcli.Grid, **options: Any) -> Complexes:
        image = bisarcli.backproject(echoes, grid=grid, accuracy_db=ACCURACY_DB, device="opencl", **options)
        return np.asarray(image.data[...])

    small = Scene(64, bistatic=True)
    focus(bisarcli.rangecomp(small.product), small.grid)
    return partial(focus, bisarcli.rangecomp(scene.product).ready(), scene.grid)


def device(verdicts: Verdicts) -> None:
    """Time the device, with its transfers. A processor gets a small scene, and only an H100 has a target."""
    opened = opencl.opened(0)
    scene = Scene(512 if opened.is_processor else SIZE, bistatic=True)
    heading(f"Exact backprojection on {opened.name}, bistatic, N = {scene.size}")
    ((seconds, image),) = race({"device": _focuser(scene)}, rounds=2).values()
    rate = scene.size**3 / seconds
    row("bisar, with the transfers", seconds, f"{rate / 1e9:.3g} × 10⁹ pixel-pulses a second")
    verdicts.at_most("our error in dB", scene.error_db(image), ACCURACY_DB)
    if "H100" in opened.name:
        verdicts.at_least("10⁹ pixel-pulses a second", rate / 1e9, H100_RATE / 1e9)


def host(verdicts: Verdicts) -> None:
    """Time all but the device's kernels: planning, reading, copying to pinned memory, and the mean of the sums."""
    heading(f"The host's share of backprojection on a device, bistatic, N = {SIZE}")
    focus = _focuser(_Unfocused(SIZE, bistatic=True))
    upload = opencl.Lane.upload
    sent_bytes = []

    def counted(lane: opencl.Lane, name: str, array: Any) -> Any:
        sent_bytes.append(array.nbytes)
        return upload(lane, name, array)

    def idle(lane: opencl.Lane, *_: Any, **__: Any) -> Any:
        return opencl.opened(0).cl.enqueue_marker(lane._queue)

    with mock.patch.multiple(opencl.Lane, launch=idle, upload=counted):
        start_s = time.process_time()
        focus(threads=1)
        host_s = time.process_time() - start_s
    card_s = SIZE**3 / H100_RATE
    row("a card at 200 × 10⁹ pixel-pulses a second", card_s)
    row("the host, in seconds of one core", host_s, f"{host_s / card_s:.2f} cores keep pace with that card")
    print(f"{format_bytes(sum(sent_bytes))} go to the device.")

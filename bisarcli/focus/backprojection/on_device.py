"""Exact backprojection on an OpenCL device. The host plans a block as for the processor, and then only feeds it."""

import logging
import math
import queue
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np

from bisarcli.description.schema import SPEED_OF_LIGHT_MPS
from bisarcli.dsp.windows import edge_taper
from bisarcli.focus.backprojection.chirp_stretch import RateGroup, rate_groups
from bisarcli.focus.backprojection.exact import ExactProjector, PixelSums
from bisarcli.geometry.delay import lengths
from bisarcli.kernels import opencl
from bisarcli.kernels.backprojection import kernel
from bisarcli.kernels.backprojection.device import SEGMENT, DeviceBatch, Upsampling, Workspace
from bisarcli.kernels.backprojection.operands import TileArrays
from bisarcli.runtime import blocks, resources
from bisarcli.runtime.arrays import SAMPLE_BYTES, Complexes, Floats, Integers

log = logging.getLogger(__name__)

_PULSES = 256  # in a batch, at most; as many as share a correction of the chirp's stretch on the processor
_FINE_BYTES = 64_000_000  # of a batch's fine profiles, at most
_MEMORY_SHARE = 1 / 32  # and of --memory or the device's memory
_WORKSPACE_BYTES = 1_000_000_000  # of the device's memory for each block that it holds; a block uses under half
_MOST_WORKSPACES = 4  # more would only share the device's time
_LEAST_GUARD = 128  # gates; many pixels lie near the end of some segment, so this is more than the processor's
_SPARE_GATES = 2
_PATCHES = 8  # each way across a block


@dataclass(frozen=True)
class Card:
    """An OpenCL device as a job's plan knows it. Whichever process runs a block opens its own by the number."""

    number: int
    memory_bytes: int  # the lesser of the device's and of --memory
    settings: dict[str, str]  # for the image's history

    @classmethod
    def announced(cls, number: int) -> "Card":
        """Return the device with this number, and say that it will do the work.

        It raises a BisarError if there is no such device. With a cluster, one of the workers is asked.
        """
        ((name, is_processor, memory_bytes),) = blocks.map_blocks(_described, [number], portable=True)
        settings = {"device": f"opencl:{number}"}
        if blocks.hooks.scheduler:
            log.info("Using each worker's OpenCL device %d. On one of them it is %s.", number, name)
        else:
            advice = " It is a processor, on which --device cpu is quicker." if is_processor else ""
            log.info("Using the OpenCL device %d, %s.%s", number, name, advice)
            settings["device_name"] = name
        return cls(number, min(memory_bytes, resources.memory_bytes()), settings)


def _described(number: int) -> tuple[str, bool, int]:
    device = opencl.opened(number)
    return device.name, device.is_processor, device.memory_bytes


class DeviceProjector:
    """The exact method for one recording, on an OpenCL device."""

    def __init__(self, projector: ExactProjector, card: Card) -> None:
        self._projector = projector
        self._card = card
        self._upsampling = _upsampling(projector)
        self._free: queue.LifoQueue[Workspace | None] | None = None  # None in it is one yet to be made
        self._making = threading.Lock()

    def __reduce__(self) -> tuple[Any, ...]:
        return DeviceProjector, (self._projector, self._card)

    def image(self, points_m: Floats) -> Complexes:
        """Return the image [row, column] at the pixels [row, column, xyz], as `ExactProjector.image` does."""
        projector = self._projector
        device = opencl.opened(self._card.number)
        pixel_sums = PixelSums(projector, projector.tiles(points_m), points_m)
        fine_rate = projector.profiles.samples_per_m * len(self._upsampling.shifts)
        settings = pixel_sums.settings._replace(samples_per_m=fine_rate)
        fine_bytes = min(_FINE_BYTES, _MEMORY_SHARE * self._card.memory_bytes)
        with device.explained(), self._workspace(device) as workspace:
            workspace.start(pixel_sums.tile_arrays, settings, moving=projector.motion is not None)
            for batch in self._batches(pixel_sums, fine_bytes):
                workspace.add(batch)
            workspace.finish()
        return pixel_sums.mean()

    @contextmanager
    def _workspace(self, device: opencl.Device) -> Iterator[Workspace]:
        """Wait until the device has room for one more block. A workspace that failed is not used again."""
        with self._making:
            if self._free is None:
                self._free = queue.LifoQueue()
                for _ in range(min(max(device.memory_bytes // _WORKSPACE_BYTES, 1), _MOST_WORKSPACES)):
                    self._free.put(None)
        workspace = self._free.get()
        sound = None
        try:
            workspace = workspace or Workspace(device, self._upsampling)
            yield workspace
            sound = workspace
        finally:
            self._free.put(sound)

    def _batches(self, pixel_sums: PixelSums, fine_bytes: float) -> Iterator[DeviceBatch]:
        """Yield the pulses that light a block, in batches whose fine profiles take at most ``fine_bytes``."""
        projector = self._projector
        centres_m = pixel_sums.tiles.centres_m
        patches, patch_of_tile = _patches(pixel_sums.tile_arrays)
        lit = pixel_sums.lit
        for start in range(lit.start, lit.stop, _PULSES):
            rows = slice(start, min(start + _PULSES, lit.stop))
            unread = projector.lines(rows, np.zeros((rows.stop - start, 1), np.complex64), 0.0)
            for group in rate_groups(projector.motion, centres_m, unread.stations, unread.velocities, projector.budget):
                own_patches = np.flatnonzero(np.bincount(patch_of_tile[group.tiles]))
                gates = self._gates(kernel.range_span(patches, own_patches, unread, projector.coupling))
                row_bytes = (len(gates) + 2 * self._upsampling.guard) * len(self._upsampling.shifts) * SAMPLE_BYTES
                for part in blocks.spans(rows.stop - start, max(int(fine_bytes // row_bytes), 1)):
                    own_rows = slice(start + part.start, start + part.stop)
                    yield self._batch(own_rows, gates, group.of_pulses(part))

    def _gates(self, span_m: tuple[float, float]) -> range:
        """Return the gates that some bistatic ranges need: at least one, and at most the window or one period."""
        profiles = self._projector.profiles
        count = profiles.data.shape[1]
        first = math.floor((span_m[0] - profiles.start_m) * profiles.samples_per_m) - _SPARE_GATES
        stop = math.ceil((span_m[1] - profiles.start_m) * profiles.samples_per_m) + _SPARE_GATES
        if profiles.periodic:
            return range(first, stop) if stop - first < count else range(count)
        first = min(max(first, -profiles.guard), count + profiles.guard)
        return range(first, max(min(stop, count + profiles.guard), first + 1))

    def _batch(self, rows: slice, gates: range, group: RateGroup) -> DeviceBatch:
        profiles = self._projector.profiles
        guard = self._upsampling.guard
        samples = profiles.read(rows, gates.start - guard, gates.stop + guard)
        lines = self._projector.lines(rows, samples, profiles.start_m + gates.start / profiles.samples_per_m)
        stretch_mps = np.zeros(len(samples)) if group.excess_mps is None else group.excess_mps
        repeats = profiles.periodic and len(gates) == profiles.data.shape[1]
        return DeviceBatch(group.tiles, lines, stretch_mps, repeats)


def _upsampling(projector: ExactProjector) -> Upsampling:
    """Return the way to the processor's fine rate, or to the next whole multiple of the recorded rate above it.

    The band's edges are raised by as much as linear interpolation will lower them.
    """
    profiles = projector.profiles
    factor = math.ceil(projector.rates.ratio * projector.rates.finer)
    guard = max(profiles.guard, _LEAST_GUARD)
    frequencies = np.fft.fftfreq(SEGMENT)  # in cycles a gate
    advances = np.exp(2j * np.pi * frequencies * np.arange(factor)[:, None] / factor)
    shifts = advances / (SEGMENT * np.sinc(frequencies / factor) ** 2)
    frequencies_hz = frequencies * profiles.samples_per_m * SPEED_OF_LIGHT_MPS
    curvature = projector.motion.curvature(frequencies_hz) if projector.motion else np.zeros(SEGMENT)
    return Upsampling(guard, edge_taper(SEGMENT, guard, guard), shifts, curvature)


def _patches(tile_arrays: TileArrays) -> tuple[TileArrays, Integers]:
    """Return a few spheres that hold all the tiles, as the centres and radii of tiles, and each tile's sphere.

    The ranges of every tile in every pulse would take the host as long as a card takes for their pixels.
    """
    centres_m = tile_arrays.centres_m
    across_m = centres_m[:, :2] - centres_m[:, :2].min(axis=0)
    side_m = 1.001 * across_m.max() + 1e-9  # a little more, so that the last tile, or a lone one, lies inside a cell
    cells = (across_m * (_PATCHES / side_m)).astype(int)
    _, patch_of_tile, counts = np.unique(cells @ [1, _PATCHES], return_inverse=True, return_counts=True)
    middles_m = np.column_stack([np.bincount(patch_of_tile, axis_m) / counts for axis_m in centres_m.T])
    radii_m = np.zeros(len(counts))
    np.maximum.at(radii_m, patch_of_tile, lengths(centres_m - middles_m[patch_of_tile]) + tile_arrays.radii_m)
    return tile_arrays._replace(centres_m=middles_m, radii_m=radii_m), patch_of_tile

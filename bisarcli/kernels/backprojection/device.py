"""The host's side of ``device.cl``: it lays out that file's structures, and launches its two kernels."""

import functools
import math
from importlib import resources
from typing import Any, NamedTuple

import numpy as np

from bisarcli.geometry.delay import BETA, TRANSMITTER, Stations, lengths
from bisarcli.kernels.backprojection.operands import NUMBER, SHARE, TIME, KernelSettings, ProfileRows, TileArrays
from bisarcli.kernels.backprojection.placing import SERIES_ERROR
from bisarcli.kernels.opencl import Device, Lane
from bisarcli.runtime.arrays import SAMPLE_BYTES, Floats, Integers

SEGMENT = 1024  # the gates that one FFT takes; a power of four
PIXELS_AN_ITEM = 4
_FEWEST_ITEMS = 32  # in a work-group, since each finds the terms of one of PLANNED pulses


class Variant(NamedTuple):
    """What a job has, of the things that cost time in the inner loop. The head of ``device.cl`` describes them."""

    relief: bool = False
    moving: bool = False
    sweeps: bool = False
    repeats: bool = False

    @property
    def options(self) -> tuple[str, ...]:
        """The compiler's options that build it."""
        switches = [f"-D{name.upper()}={int(value)}" for name, value in zip(self._fields, self, strict=True)]
        return (f"-DSEGMENT={SEGMENT}", f"-DSERIES_ERROR={SERIES_ERROR}f", *switches)


class Upsampling(NamedTuple):
    """How the device upsamples a segment. Spectra are [bin], in FFT order."""

    guard: int  # the gates at each end of a segment that are tapered, and then dropped
    taper: Any  # [gate]
    shifts: Any  # [fine sample of a gate, bin]: the gains after which an unscaled inverse FFT gives that sample
    curvature: Any  # [bin]: the phase of the chirp's stretch, in cycles per m/s


class DeviceBatch(NamedTuple):
    """Some consecutive pulses, and the tiles that they are to be added to."""

    tiles: Integers
    lines: ProfileRows  # at the recorded rate, with a guard at each end; their starts leave it out
    stretch_mps: Floats  # [pulse]: the excess rate of bistatic range whose stretch of the chirp is to be undone
    repeats: bool  # whether the lines, less their guards, are one whole period


@functools.cache
def source() -> str:
    """Return the text of ``device.cl``."""
    return resources.files(__package__).joinpath("device.cl").read_text(encoding="utf-8")


class Workspace:
    """A place on a device for one block of pixels at a time. Its two lanes take the batches in turn.

    So a batch is read, sent and upsampled while the one before is being added.
    """

    def __init__(self, device: Device, upsampling: Upsampling) -> None:
        self._device = device
        self._guard = upsampling.guard
        self._factor = len(upsampling.shifts)
        self._lanes = [Lane(device), Lane(device)]
        self._pixels = Lane(device)  # which holds what both of those read
        tables = {
            "turns": np.exp(-2j * np.pi * np.arange(SEGMENT) / SEGMENT).astype(np.complex64),
            "taper": upsampling.taper.astype(np.float32),
            "shifts": upsampling.shifts.astype(np.complex64),
            "curvature": upsampling.curvature.astype(np.float32),
        }
        self._tables = [self._pixels.upload(name, table) for name, table in tables.items()]

    def start(self, tile_arrays: TileArrays, settings: KernelSettings, moving: bool) -> None:
        """Send a block's tiles to the device, and set their sums to zero.

        ``settings.samples_per_m`` is the fine rate. ``moving`` says that the platforms move during a pulse.
        """
        self._tile_arrays = tile_arrays
        self._settings = settings
        self._middle_m = tile_arrays.centres_m.mean(axis=0)
        self._added: list[Any] = []  # the event of the latest kernel that added to the sums
        reaches_m = np.maximum(tile_arrays.offsets_m.max(axis=2), -tile_arrays.offsets_m.min(axis=2))
        self._variant = Variant(bool(reaches_m[:, 2].any()), moving, bool(len(tile_arrays.bounds)))
        arrays = {
            "tiles": _table(_pairs(tile_arrays.centres_m - self._middle_m), reaches_m, tile_arrays.radii_m),
            "offsets": tile_arrays.offsets_m,
            "exposures": tile_arrays.exposures,
            "bounds": tile_arrays.bounds.astype(np.int32),
            "window": tile_arrays.window,
        }
        self._block = [self._pixels.upload(name, array) for name, array in arrays.items()]
        self._sums = self._pixels.zeros("sums", tile_arrays.sums.nbytes)
        self._pixels.finish()

    def add(self, batch: DeviceBatch) -> None:
        """Start adding a batch to the sums. This waits only for the batch before last."""
        self._lanes.reverse()
        lane = self._lanes[0]
        lane.finish()
        count, width = batch.lines.samples.shape
        kept = width - 2 * self._guard
        gates = lane.upload("gates", batch.lines.samples.astype(np.complex64, copy=False))
        pulses = lane.upload("pulses", self._pulses(batch))
        chosen = lane.upload("chosen", batch.tiles.astype(np.int32))
        profiles = lane.buffer("profiles", count * kept * self._factor * SAMPLE_BYTES)

        program = self._device.program(source(), Variant().options)
        groups = math.ceil(kept / (SEGMENT - 2 * self._guard)), count
        sizes = map(np.int32, (width, self._guard, self._factor))
        lane.launch(program, "refine", groups, SEGMENT // 4, gates, profiles, pulses, *self._tables, *sizes, after=[])

        program = self._device.program(source(), self._variant._replace(repeats=batch.repeats).options)
        tiles, _, pixels = self._tile_arrays.offsets_m.shape
        groups = len(batch.tiles), 1
        items = max(pixels // PIXELS_AN_ITEM, _FEWEST_ITEMS)
        shared = chosen, *self._block, self._sums, pulses, profiles, self._header(batch.lines, kept * self._factor)
        for run in range(max(len(self._tile_arrays.bounds), 1)):
            added = lane.launch(program, "project", groups, items, *shared, np.int32(run * tiles), after=self._added)
            self._added = [added]

    def finish(self) -> None:
        """Wait for the batches, and copy their sums into those of the tiles that `start` was given."""
        self._pixels.download(self._sums, self._tile_arrays.sums, after=self._added)
        del self._tile_arrays

    def _header(self, lines: ProfileRows, length: int) -> bytes:
        """Return a Batch, for fine profiles of so many samples."""
        settings = self._settings
        pairs = _pairs(np.array([[settings.wavenumber, settings.samples_per_m]]))
        floats = np.array([*pairs[0], settings.tolerance_m, *settings.coupling], np.float32)
        pixels = self._tile_arrays.offsets_m.shape[2]
        counts = length, lines.timing[0, NUMBER], len(lines.samples), pixels, len(self._tile_arrays.window)
        return floats.tobytes() + np.array(counts, np.int32).tobytes()

    def _pulses(self, batch: DeviceBatch) -> Floats:
        """Return a row for each Pulse."""
        lines = batch.lines
        stations = Stations(lines.stations)
        outward_m = self._middle_m - lines.stations[:, TRANSMITTER]
        inward_m = self._middle_m - stations.receiver_m(stations.range_m(self._middle_m))
        beyond_m = lengths(outward_m) + lengths(inward_m) - lines.references_m
        ways_m = outward_m, lengths(outward_m), inward_m, lengths(inward_m)
        precise = np.column_stack([*ways_m, beyond_m * self._settings.wavenumber % 1, beyond_m - lines.starts_m])
        velocities = lines.velocities if len(lines.velocities) else np.zeros((len(precise), 6))
        timing = lines.timing[:, [TIME, SHARE]]
        return _table(_pairs(precise), lines.stations[:, BETA], velocities, timing, batch.stretch_mps)


def _pairs(values: Floats) -> Floats:
    """Return float64 [row, column] with each column as a Pair: the nearest float32, and what that leaves."""
    large = values.astype(np.float32)
    return np.stack([large, values - large], axis=-1).reshape(len(values), -1)


def _table(*columns: Floats) -> Floats:
    return np.column_stack(columns).astype(np.float32)

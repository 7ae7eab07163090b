"""A product holds samples, the geometry that they were taken in, and a history of how they were made.

A stage is a function from one ``Product`` to another, and has three steps:

1. ``product.expect(stage)`` checks the input's kind against the table in ``stages.py``, and makes its samples readable.
2. A ``Deferred`` says how to compute each region of the output. Nothing is computed yet.
3. ``product.after(stage, settings, data=deferred)`` makes the output, and adds the stage to its history.

The regions are computed when the product is written, or when its samples are first sliced.
"""

import json
import math
import tempfile
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any, Protocol, TypeVar

import numpy as np

from bisarcli import __version__
from bisarcli.dsp.windows import Window
from bisarcli.errors import BisarError
from bisarcli.geometry.acquisition import Acquisition
from bisarcli.geometry.frames import Frame, GroundFrame
from bisarcli.geometry.grid import Axis, Grid
from bisarcli.geometry.radar_frame import RadarCoordinates, RadarFrame
from bisarcli.geometry.surface import Surface
from bisarcli.geometry.terrain import Terrain
from bisarcli.product.layout import STORED_RANGE, GroundLayout, Layout, RadarLayout, WalkLayout
from bisarcli.product.stages import KIND_NAMES, ON_THE_GROUND, STAGES, Kind, route
from bisarcli.product.units import NO_UNIT
from bisarcli.runtime.arrays import SAMPLE_BYTES, Array, Complexes, Mask
from bisarcli.runtime.blocks import hooks, map_blocks, row_spans
from bisarcli.runtime.extras import extra
from bisarcli.runtime.resources import Allowance, limited, memory_bytes, require_disk

Region = tuple[slice, ...]  # a block of samples: one slice for each leading dimension, with its start and stop given
AnyLayout = TypeVar("AnyLayout", bound=Layout)

_WORKING_ARRAYS = 4  # how many arrays of the largest size a block of rows is allowed to hold at once


def sample_type(kind: Kind) -> np.dtype[Any]:
    """Return the type of the samples of a kind of product: float32 for a map, and complex64 for any other."""
    return np.dtype(np.float32 if kind == "map" else np.complex64)


class Samples(Protocol):
    """Anything that slices like a complex64 array: one in memory, one on disk, or one yet to be computed."""

    @property
    def shape(self) -> tuple[int, ...]:
        """The size of each dimension: [pulse, sample] for echoes, [y, x] for a ground image, [sample] for a stream."""

    def __getitem__(self, index: Any, /) -> Any:
        """Return the samples under a slice, or under a tuple of slices, as a numpy array."""


@dataclass(frozen=True)
class Tiling(Sequence[Region]):
    """The regions that cut an array of ``shape`` into tiles of ``block`` (rows, columns), one row after another.

    Each region is made on demand, so that an absurd size can be refused before its tiles are listed.
    """

    shape: tuple[int, int]
    block: tuple[int, int]

    @property
    def _tiles_across(self) -> int:
        return -(-self.shape[1] // self.block[1])  # rounded up

    def __len__(self) -> int:
        tiles_down = -(-self.shape[0] // self.block[0])
        return tiles_down * self._tiles_across

    def __getitem__(self, index: Any) -> Any:
        number = range(len(self))[index]  # which allows a negative index, and raises IndexError beyond the ends
        down, across = divmod(number, self._tiles_across)
        height, width = self.block
        rows = slice(down * height, min((down + 1) * height, self.shape[0]))
        columns = slice(across * width, min((across + 1) * width, self.shape[1]))
        return rows, columns


class ForNumpy:
    """A base class that lets numpy take samples which are not in memory, as in ``np.abs(product.data)``."""

    @property
    def dtype(self) -> np.dtype[Any]:
        """The type of the samples."""
        return np.dtype(np.complex64)

    @property
    def ndim(self: Samples) -> int:
        """The number of dimensions."""
        return len(self.shape)

    def __array__(self: Any, dtype: Any = None, copy: bool | None = None) -> Array:
        return np.asarray(self[...]).astype(dtype or self.dtype, copy=bool(copy))


class Filling(ABC):
    """A ``Deferred.compute`` that writes each block into an array of zeros which it is given.

    Where the samples are kept in memory, that array is a view of the product's own, which saves a copy.
    """

    @abstractmethod
    def fill(self, region: Region, block: Complexes) -> None:
        """Write the samples of ``region`` into ``block``, which is complex64 zeros whose rows need not be adjacent."""

    def shape_of(self, region: Region) -> tuple[int, ...]:
        """Return the shape of a region's block. Override this if the regions leave out a trailing dimension."""
        return tuple(part.stop - part.start for part in region)

    def __call__(self, region: Region) -> Complexes:
        """Return the samples of ``region`` as a new array."""
        block = np.zeros(self.shape_of(region), np.complex64)
        self.fill(region, block)
        return block


@dataclass
class _Progress:
    """What a ``Deferred`` keeps between requests for its samples."""

    samples: Complexes | None = None  # the whole array, or None before the first request
    pending: Sequence[Region] = ()  # the regions that are still zero in it


@dataclass(frozen=True)
class Deferred(ForNumpy):
    """Complex64 samples that are computed region by region, and only when they are needed.

    Writing a product takes ``blocks()`` one at a time, so the samples never all sit in memory. Slicing, however small
    the slice, computes them all and keeps them.

    Attributes:
        shape: The shape of the whole array.
        regions: The blocks to compute, which must not overlap. Samples outside them are zero.
        compute: Returns the samples of one region. Several threads call it at once, in any order. It may be a
            ``Filling``.
        label: The name on the progress bar.
        block_bytes: The working memory of one call of ``compute``. Fewer threads run if all would not fit.
        portable: Whether ``compute`` can be pickled, and so be sent to a cluster.
        limits: The threads and memory of the Python call that planned the samples, which hold when they are computed.
    """

    shape: tuple[int, ...]
    regions: Sequence[Region]
    compute: Callable[[Region], Complexes]
    label: str
    block_bytes: float = 0
    portable: bool = True
    limits: Allowance | None = None

    @classmethod
    def by_rows(
        cls, shape: tuple[int, ...], compute: Callable[[Region], Complexes], label: str, row_bytes: float
    ) -> "Deferred":
        """Return samples that are computed in blocks of whole rows, so that each region is ``(rows,)``.

        ``row_bytes`` is the size of one row's largest working array, and sets how many rows a block has.
        """
        spans = row_spans(shape[0], row_bytes)
        regions = [(rows,) for rows in spans]
        block_bytes = _WORKING_ARRAYS * row_bytes * spans[0].stop
        return cls(shape, regions, compute, label, block_bytes)

    @classmethod
    def of(cls, samples: Samples) -> "Deferred":
        """Return any samples as a ``Deferred``, so that they can be read block by block."""
        if isinstance(samples, Deferred):
            return samples
        row_bytes = math.prod(samples.shape[1:]) * SAMPLE_BYTES
        return replace(cls.by_rows(samples.shape, samples.__getitem__, "write", row_bytes), portable=False)

    def blocks(self) -> Iterator[tuple[Region, Complexes]]:
        """Compute each region in order, and yield it with its samples. Nothing is kept."""
        blocks = map_blocks(self.compute, self.regions, self.label, self.block_bytes, self.portable)
        return zip(self.regions, blocks, strict=True)

    @cached_property
    def array(self) -> Complexes:
        """All the samples as one array, which is computed on first use and then kept."""
        return self.in_part(lambda _: True)

    def in_part(self, wanted: Callable[[Region], bool]) -> Complexes:
        """Compute the regions for which ``wanted`` is true, and return the whole array.

        Regions that have never been wanted are zero in it. No region is computed twice.
        """
        progress = self._progress
        samples = progress.samples
        pending = progress.pending
        progress.samples = None  # until the work succeeds, since a failure may leave a region half written
        with limited(self.limits):
            if samples is None:
                samples = _new_samples(self.shape, self.label)
                pending = self.regions
            if now := [region for region in pending if wanted(region)]:
                replace(self, regions=now)._compute_into(samples)
        progress.pending = [region for region in pending if not wanted(region)]
        progress.samples = samples
        return samples

    @cached_property
    def _progress(self) -> _Progress:
        return _Progress()

    def _compute_into(self, samples: Complexes) -> None:
        """Compute every region, and write it into the whole array ``samples``."""
        if self.portable and hooks.scheduler:
            for region, block in self.blocks():
                samples[region] = block
            return

        def fill(region: Region) -> None:
            if isinstance(self.compute, Filling):
                self.compute.fill(region, samples[region])
            else:
                samples[region] = self.compute(region)

        # The threads write their own blocks, the largest first so that they finish together.
        regions = sorted(self.regions, key=_region_size, reverse=True)
        for _ in map_blocks(fill, regions, self.label, self.block_bytes, ahead=len(regions)):
            pass

    def __getitem__(self, index: Any) -> Any:
        return self.array[index]


def _region_size(region: Region) -> int:
    return int(math.prod(part.stop - part.start for part in region))


def _new_samples(shape: tuple[int, ...], job: str) -> Complexes:
    """Return complex64 zeros: in memory or, if they would take over half of it, in a nameless temporary file."""
    size = math.prod(shape) * SAMPLE_BYTES
    if size <= memory_bytes() / 2:
        return np.zeros(shape, np.complex64)
    require_disk(size, Path(tempfile.gettempdir()), job)
    with tempfile.TemporaryFile() as file:
        return np.memmap(file, np.complex64, "w+", shape=shape)


def axis_label(name: str) -> str:
    """Return the words that pictures and tables use for a scale's name, such as 'slow time' for slow_time."""
    return "bistatic range" if name == STORED_RANGE else name.replace("_", " ")


@dataclass(frozen=True)
class Scale:
    """The coordinates along one dimension of a product's samples, with their name in the file and their unit."""

    name: str
    unit: str
    source: Array | Axis  # an Axis where the values are too many to list, as a stream's are

    @property
    def label(self) -> str:
        """The name in words, for pictures and tables."""
        return axis_label(self.name)

    @property
    def values(self) -> Array:
        """The coordinate of each sample along this dimension, in ``unit``."""
        return self.source.values() if isinstance(self.source, Axis) else self.source

    @property
    def extent(self) -> tuple[float, float, int]:
        """The first value, the last value and the number of values, found without listing them."""
        if isinstance(self.source, Axis):
            return self.source.first, self.source.last, self.source.count
        return float(self.source[0]), float(self.source[-1]), len(self.source)


@dataclass(frozen=True)
class Product:
    """What every stage reads and writes: complex samples, their geometry, and how they were made.

    A product is never changed. A stage makes a new one with ``after``.

    Attributes:
        kind: What the samples are, such as "raw", "compressed" or "ground_image".
        data: The complex64 samples: [pulse, sample] for echoes, [sample] for a stream, [azimuth time, bistatic range]
            for an image in radar coordinates, and [y, x] for a ground image or an interferogram. They may be on disk or
            not yet computed. ``data[...]``, like any other slice, is a numpy array. A map's are float32 [y, x], NaN
            where they are unknown, and are never ``Deferred``.
        acquisition: The geometry of the recording. It alone places echoes, so an edit to the sidecar moves them.
        history: One entry for each stage that made the product, earliest first, with its stage, version and settings.
        layout: What places the samples of an image or of lrcmc's output. It is None for the other kinds.
        arrays: Further datasets by name, such as ``pulse_ok``, ``replica`` and a map's ``uncertainty``.
        unit: That of the samples: "1" if they have none, or "sigma0" where the mean of |pixel|² is σ⁰, for example.
        second_acquisition: The geometry of image B, for an interferogram and its maps. ``acquisition`` is A's.
    """

    kind: Kind
    data: Samples
    acquisition: Acquisition
    history: tuple[Mapping[str, Any], ...] = ()
    layout: Layout | None = None
    arrays: Mapping[str, Array] = field(default_factory=dict)
    unit: str = NO_UNIT
    second_acquisition: Acquisition | None = None

    def after(self, stage: str, settings: Mapping[str, Any], **changes: Any) -> "Product":
        """Return the product that ``stage`` makes of this one, with its ``settings`` added to the history.

        The settings must be fit for JSON. ``changes`` give the fields that differ, such as ``kind``, ``data`` and
        ``layout``.
        """
        step = {"stage": stage, "version": __version__, "settings": dict(settings)}
        return replace(self, history=(*self.history, step), **changes)

    def expect(self, stage: str, *kinds: Kind) -> "Product":
        """Check that ``stage`` reads this kind of product, and return it ready to be sliced from many threads.

        The table of stages says which kinds those are, unless ``kinds`` are given.
        """
        self.require_kind(stage, *kinds)
        return self.ready()

    def require_kind(self, stage: str, *kinds: Kind) -> None:
        """Check the kind as ``expect`` does, but compute nothing. The error names the stages to run first."""
        kinds = kinds or STAGES[stage].reads
        if self.kind not in kinds:
            wanted = " or ".join(KIND_NAMES[kind] for kind in kinds)
            stages = route(self.kind, kinds)
            fix = f"Run {', then '.join(stages)} first." if stages else "Give it the product of an earlier stage."
            raise BisarError(f"{stage} reads {wanted}, and this is {KIND_NAMES[self.kind]}. {fix}")

    def ready(self) -> "Product":
        """Return this product with any deferred samples computed, so that many threads may slice them.

        Samples in a file stay there.
        """
        if isinstance(self.data, Deferred):
            return replace(self, data=self.data.array)
        if isinstance(self.data, np.ndarray):
            # A caller's own array may be of any type and order, and the kernels take only one.
            return replace(self, data=np.ascontiguousarray(self.data, sample_type(self.kind)))
        return self

    def to_xarray(self) -> Any:
        """Return the samples in memory, as an ``xarray.DataArray`` whose coordinates are the scales, with units."""
        xarray = extra("xarray", "xarray")
        coordinates = {scale.name: (scale.name, scale.values, {"units": scale.unit}) for scale in self.scales}
        samples = self.data if hasattr(self.data, "__array__") else Deferred.of(self.data)
        attributes = {"kind": self.kind, "units": self.unit, "history": json.dumps(self.history)}
        array = xarray.DataArray(np.asarray(samples), coordinates, list(coordinates), name="data", attrs=attributes)
        if "uncertainty" in self.arrays:
            array.coords["uncertainty"] = (array.dims, self.arrays["uncertainty"], {"units": self.unit})
        return array

    @property
    def has_phase(self) -> bool:
        """False for an image that `combine --incoherent` has made, whose pixels are amplitudes alone."""
        return not any(step["stage"] == "combine" and step["settings"].get("incoherent") for step in self.history)

    @property
    def pulse_ok(self) -> Mask:
        """A mask [pulse] that is false for each pulse that was masked, and that stages must leave out."""
        return np.asarray(self.arrays.get("pulse_ok", np.ones(self.acquisition.timing.pulses)), bool)

    def layout_as(self, kind: type[AnyLayout]) -> AnyLayout:
        """Return the layout as the class ``kind``, which the caller knows it to be from the product's kind."""
        assert isinstance(self.layout, kind)
        return self.layout

    @property
    def grid(self) -> Grid:
        """The x and y of the pixels of a ground image, an interferogram or a map, in metres."""
        return self.layout_as(GroundLayout).grid

    @cached_property
    def surface(self) -> Surface:
        """The surface that an image was focused on. For any other product it is the plane z = 0."""
        layout = self.layout
        if isinstance(layout, GroundLayout):
            terrain = Terrain(layout.terrain, self.arrays["terrain_m"]) if layout.terrain else None
            return Surface(layout.height_m, layout.radii_m, terrain)
        if isinstance(layout, RadarLayout):
            return Surface(layout.height_m, layout.radii_m)
        return Surface()

    @property
    def frame(self) -> Frame:
        """The mapping between an image's pixels and points on the ground, for either kind of image."""
        return GroundFrame(self.grid, self.surface) if self.kind in ON_THE_GROUND else self.radar_frame

    @cached_property
    def radar_frame(self) -> RadarFrame:
        """The mapping between the pixels of an image in radar coordinates and points on the ground."""
        layout = self.layout_as(RadarLayout)
        flown = layout.reference_tracks.flown(self.acquisition) if layout.reference_tracks else self.acquisition
        coordinates = RadarCoordinates(flown, self.surface, layout.walk)
        return RadarFrame(coordinates, layout.time, layout.range, layout.drift_mps2)

    @property
    def azimuth_window(self) -> Window:
        """The window that weighted an image in azimuth. For any other product it is rectangular."""
        layout = self.layout
        return Window.parse(layout.azimuth_window) if isinstance(layout, RadarLayout | GroundLayout) else Window()

    @property
    def scales(self) -> tuple[Scale, ...]:
        """The coordinates along each dimension of ``data``, in order."""
        layout = self.layout
        if self.kind in ON_THE_GROUND:
            return Scale("y", "m", self.grid.y.values()), Scale("x", "m", self.grid.x.values())
        if isinstance(layout, RadarLayout):
            return Scale("azimuth_time", "s", layout.time.values()), Scale(STORED_RANGE, "m", layout.range.values())
        timing = self.acquisition.timing
        if self.kind == "stream":
            times_s = Axis(float(timing.pulse_times_s[0]), 1 / timing.sample_rate_hz, timing.samples)
            return (Scale("time", "s", times_s),)
        slow = Scale("slow_time", "s", timing.pulse_times_s)
        if isinstance(layout, WalkLayout):
            return slow, Scale(STORED_RANGE, "m", layout.range.values())
        if not timing.timed:
            slow = Scale("pulse", "1", timing.pulse_times_s)
        if self.kind == "phase_history":
            return slow, Scale("frequency", "Hz", self.acquisition.waveform.frequencies_hz)
        delays_s = timing.first_delay_s + np.arange(timing.samples) / timing.sample_rate_hz
        return slow, Scale("delay", "s", delays_s)

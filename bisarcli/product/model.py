"""A product: samples, the geometry that they were taken in, and how they were made."""

import json
import math
import tempfile
from abc import ABC, abstractmethod
from collections import deque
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
from bisarcli.product.stages import KIND_NAMES, STAGES, Kind, route
from bisarcli.runtime.arrays import SAMPLE_BYTES, Array, Complexes, Mask
from bisarcli.runtime.blocks import hooks, map_blocks, row_spans
from bisarcli.runtime.extras import extra
from bisarcli.runtime.resources import Allowance, limited, memory_bytes, require_disk

Region = tuple[slice, ...]
AnyLayout = TypeVar("AnyLayout", bound=Layout)


class Samples(Protocol):
    """Anything that slices like a complex64 array: one in memory, one on disk, or one yet to be computed."""

    @property
    def shape(self) -> tuple[int, ...]: ...

    def __getitem__(self, index: Any, /) -> Any: ...


@dataclass(frozen=True)
class Tiling(Sequence[Region]):
    """An array cut into blocks. They are made on demand, so that an absurd size is refused rather than listed."""

    shape: tuple[int, int]
    block: tuple[int, int]

    def __len__(self) -> int:
        return math.prod(-(-size // side) for size, side in zip(self.shape, self.block, strict=True))

    def __getitem__(self, index: Any) -> Any:
        places = divmod(range(len(self))[index], -(-self.shape[1] // self.block[1]))
        sides = zip(places, self.block, self.shape, strict=True)
        return tuple(slice(place * side, min((place + 1) * side, size)) for place, side, size in sides)


class ForNumpy:
    """Lets numpy take samples that are not in memory, as in ``np.abs(product.data)``."""

    dtype = np.dtype(np.complex64)

    @property
    def ndim(self: Samples) -> int:
        return len(self.shape)

    def __array__(self: Samples, dtype: Any = None, copy: bool | None = None) -> Array:
        return np.asarray(self[...]).astype(dtype or np.complex64, copy=bool(copy))


class Filling(ABC):
    """A block's work that writes into zeros which it is given. In memory they are the product's own, to save a copy."""

    @abstractmethod
    def fill(self, region: Region, block: Complexes) -> None:
        """The block's rows need not follow each other in memory."""

    def shape_of(self, region: Region) -> tuple[int, ...]:
        return tuple(part.stop - part.start for part in region)

    def __call__(self, region: Region) -> Complexes:
        self.fill(region, block := np.zeros(self.shape_of(region), np.complex64))
        return block


@dataclass(frozen=True)
class Deferred(ForNumpy):
    """Samples that are computed region by region as they are written, so that they never all sit in memory."""

    shape: tuple[int, ...]
    regions: Sequence[Region]
    compute: Callable[[Region], Complexes]
    label: str
    block_bytes: float = 0
    portable: bool = True  # whether ``compute`` may be sent to a cluster
    limits: Allowance | None = None  # of the Python call that planned them

    @classmethod
    def by_rows(
        cls, shape: tuple[int, ...], compute: Callable[[Region], Complexes], label: str, row_bytes: float
    ) -> "Deferred":
        """``row_bytes`` is the size of one row's largest working array."""
        rows = row_spans(shape[0], row_bytes)
        return cls(shape, [(span,) for span in rows], compute, label, 4 * row_bytes * rows[0].stop)

    @classmethod
    def of(cls, samples: Samples) -> "Deferred":
        """Any samples, as blocks."""
        if isinstance(samples, Deferred):
            return samples
        row_bytes = math.prod(samples.shape[1:]) * SAMPLE_BYTES
        return replace(cls.by_rows(samples.shape, samples.__getitem__, "write", row_bytes), portable=False)

    def blocks(self) -> Iterator[tuple[Region, Complexes]]:
        return zip(
            self.regions,
            map_blocks(self.compute, self.regions, self.label, self.block_bytes, self.portable),
            strict=True,
        )

    @cached_property
    def array(self) -> Complexes:
        return self.in_part(lambda _: True)

    def in_part(self, wanted: Callable[[Region], bool]) -> Complexes:
        """The samples, with zeros in the regions that have never been wanted. No region is computed twice."""
        with limited(self.limits):
            # What has been kept is put back only on success, since a failure may leave a region half written.
            samples, left = vars(self).pop("_kept", None) or (_new_samples(self.shape, self.label), self.regions)
            if now := [region for region in left if wanted(region)]:
                replace(self, regions=now)._compute_into(samples)
        vars(self)["_kept"] = samples, [region for region in left if not wanted(region)]
        return samples

    def _compute_into(self, samples: Complexes) -> None:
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
        regions = sorted(self.regions, key=lambda region: -math.prod(part.stop - part.start for part in region))
        deque(map_blocks(fill, regions, self.label, self.block_bytes, ahead=len(regions)), maxlen=0)

    def __getitem__(self, index: Any) -> Any:
        return self.array[index]


def _new_samples(shape: tuple[int, ...], job: str) -> Complexes:
    """Zeros in memory; or, if they would take over half of it, in a nameless temporary file."""
    size = math.prod(shape) * SAMPLE_BYTES
    if size <= memory_bytes() / 2:
        return np.zeros(shape, np.complex64)
    require_disk(size, Path(tempfile.gettempdir()), job)
    with tempfile.TemporaryFile() as file:
        return np.memmap(file, np.complex64, "w+", shape=shape)


def axis_label(name: str) -> str:
    return "bistatic range" if name == STORED_RANGE else name.replace("_", " ")


@dataclass(frozen=True)
class Scale:
    """One dimension's coordinates."""

    name: str
    unit: str
    source: Array | Axis  # a stream's are too many to list

    @property
    def label(self) -> str:
        """Its name in words, for pictures and tables."""
        return axis_label(self.name)

    @property
    def values(self) -> Array:
        return self.source.values() if isinstance(self.source, Axis) else self.source

    @property
    def extent(self) -> tuple[float, float, int]:
        """The first, the last, and how many."""
        if isinstance(self.source, Axis):
            return self.source.first, self.source.last, self.source.count
        return float(self.source[0]), float(self.source[-1]), len(self.source)


@dataclass(frozen=True)
class Product:
    """``data`` is [pulse, sample] for echoes and [y, x] for a ground image; ``data[...]`` is a numpy array.

    ``layout`` places an image's or lrcmc's samples, and ``arrays`` holds any further
    datasets. Echoes are placed by ``acquisition`` alone, so an edit to the sidecar moves them.
    """

    kind: Kind
    data: Samples
    acquisition: Acquisition
    history: tuple[Mapping[str, Any], ...] = ()
    layout: Layout | None = None
    arrays: Mapping[str, Array] = field(default_factory=dict)

    def after(self, stage: str, settings: Mapping[str, Any], **changes: Any) -> "Product":
        """The product that ``stage`` makes of this one."""
        step = {"stage": stage, "version": __version__, "settings": dict(settings)}
        return replace(self, history=(*self.history, step), **changes)

    def expect(self, stage: str, *kinds: Kind) -> "Product":
        """This product, ready to be sliced from many threads, if it is of a kind that ``stage`` reads.

        The table of stages says which those are, unless they are given.
        """
        self.require_kind(stage, *kinds)
        return self.ready()

    def require_kind(self, stage: str, *kinds: Kind) -> None:
        kinds = kinds or STAGES[stage].reads
        if self.kind not in kinds:
            wanted = " or ".join(KIND_NAMES[kind] for kind in kinds)
            stages = route(self.kind, kinds)
            fix = f"Run {', then '.join(stages)} first." if stages else "Give it the product of an earlier stage."
            raise BisarError(f"{stage} reads {wanted}, and this is {KIND_NAMES[self.kind]}. {fix}")

    def ready(self) -> "Product":
        """This product with its samples computed, so that many threads may slice them."""
        if isinstance(self.data, Deferred):
            return replace(self, data=self.data.array)
        # A caller's own array may be of any type and order, and the kernels take only one.
        return (
            replace(self, data=np.ascontiguousarray(self.data, np.complex64))
            if isinstance(self.data, np.ndarray)
            else self
        )

    def to_xarray(self) -> Any:
        """The samples in memory, as an ``xarray.DataArray`` whose coordinates are the scales, with their units."""
        coordinates = {scale.name: (scale.name, scale.values, {"units": scale.unit}) for scale in self.scales}
        return extra("xarray", "xarray").DataArray(
            np.asarray(self.data if hasattr(self.data, "__array__") else Deferred.of(self.data)),
            coordinates,
            list(coordinates),
            name="data",
            attrs={"kind": self.kind, "history": json.dumps(self.history)},
        )

    @property
    def pulse_ok(self) -> Mask:
        """False for each pulse that was masked."""
        return np.asarray(self.arrays.get("pulse_ok", np.ones(self.acquisition.timing.pulses)), bool)

    def layout_as(self, kind: type[AnyLayout]) -> AnyLayout:
        """The layout of a product whose kind is known."""
        assert isinstance(self.layout, kind)
        return self.layout

    @property
    def grid(self) -> Grid:
        """A ground image's pixels."""
        return self.layout_as(GroundLayout).grid

    @cached_property
    def surface(self) -> Surface:
        """What an image was focused on."""
        if isinstance(layout := self.layout, GroundLayout):
            terrain = Terrain(layout.terrain, self.arrays["terrain_m"]) if layout.terrain else None
            return Surface(layout.height_m, layout.radii_m, terrain)
        return Surface(layout.height_m, layout.radii_m) if isinstance(layout, RadarLayout) else Surface()

    @property
    def frame(self) -> Frame:
        """Where an image shows each point of the ground."""
        return GroundFrame(self.grid, self.surface) if self.kind == "ground_image" else self.radar_frame

    @cached_property
    def radar_frame(self) -> RadarFrame:
        """Where the samples of an SLC in radar coordinates lie."""
        layout = self.layout_as(RadarLayout)
        flown = layout.reference_tracks.flown(self.acquisition) if layout.reference_tracks else self.acquisition
        coordinates = RadarCoordinates(flown, self.surface, layout.walk)
        return RadarFrame(coordinates, layout.time, layout.range, layout.drift_mps2)

    @property
    def azimuth_window(self) -> Window:
        layout = self.layout
        return Window.parse(layout.azimuth_window) if isinstance(layout, RadarLayout | GroundLayout) else Window()

    @property
    def scales(self) -> tuple[Scale, ...]:
        acquisition = self.acquisition
        if self.kind == "ground_image":
            return Scale("y", "m", self.grid.y.values()), Scale("x", "m", self.grid.x.values())
        if self.kind == "stream":
            start_s = float(acquisition.timing.pulse_times_s[0])
            return (
                Scale("time", "s", Axis(start_s, 1 / acquisition.timing.sample_rate_hz, acquisition.timing.samples)),
            )
        slow = Scale("slow_time", "s", acquisition.timing.pulse_times_s)
        if isinstance(self.layout, RadarLayout):
            slow = Scale("azimuth_time", "s", self.layout.time.values())
        if isinstance(self.layout, RadarLayout | WalkLayout):
            return slow, Scale(STORED_RANGE, "m", self.layout.range.values())
        if not acquisition.timing.timed:
            slow = Scale("pulse", "1", acquisition.timing.pulse_times_s)
        if self.kind == "phase_history":
            return slow, Scale("frequency", "Hz", acquisition.waveform.frequencies_hz)
        delays_s = (
            acquisition.timing.first_delay_s + np.arange(acquisition.timing.samples) / acquisition.timing.sample_rate_hz
        )
        return slow, Scale("delay", "s", delays_s)

"""The two kinds of samples that a page holds, and how each is reduced and packed."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from bisarcli.product.model import Samples
from bisarcli.report.page import pyramid, tiles
from bisarcli.report.page.pyramid import Place, Step
from bisarcli.report.page.tiles import Store
from bisarcli.runtime.arrays import Array, Floats


@dataclass
class Source(ABC):
    """The samples of one layer. ``layer`` describes it to the page, and gains what is learnt in packing it."""

    layer: dict[str, Any]
    samples: Samples

    @property
    @abstractmethod
    def planes(self) -> tiles.Planes:
        """The planes of 16-bit codes that its tiles have."""

    @abstractmethod
    def store_levels(self, store: Store, steps: Sequence[Step]) -> Floats:
        """Add a reduced level for each of the ``steps``. Return the interest [row, column] of each tile of samples."""

    @abstractmethod
    def pack(self, part: Array, place: Place) -> str:
        """Return the text of the tile at ``place``, whose samples are ``part``. Call `store_levels` first."""


@dataclass
class Levels(Source):
    """Echoes or an image: complex samples, which are shown as levels in dB and phases."""

    carrier: Samples | None  # conjugated, so that multiplying by it takes the carrier out
    peak: bool  # whether a reduced cell has the greatest power under it, and not the mean

    @property
    def planes(self) -> tiles.Planes:
        """A level and a phase. The carrier's plane compresses to very little."""
        return tiles.Planes(cell=1, sample=2, most=3)

    def store_levels(self, store: Store, steps: Sequence[Step]) -> Floats:
        """Add the peak or the mean power of each cell. Bright tiles are of most interest, if there are peaks."""
        overview = pyramid.overview_of(self.samples, steps[0], self.peak)
        pyramid.store_levels(store, self.layer["id"], overview, steps)
        self.layer["floor_db"] = tiles.floor_db(overview.greatest)
        self.layer["merging"] = "peak" if self.peak else "mean power"
        self.layer["not_finite"] = overview.not_finite
        return pyramid.brightness_of_tiles(overview) if self.peak else pyramid.centrality_of_tiles(self.samples.shape)

    def pack(self, part: Array, place: Place) -> str:
        """Return a tile of levels and phases, with the carrier's phases if there is one."""
        carrier = None if self.carrier is None else self.carrier[place.region]
        return tiles.pack_samples(part, carrier, self.layer["floor_db"])


@dataclass
class Values(Source):
    """What is shown on a linear scale: a map's values, or an interferogram's coherence, which comes with its phase."""

    factor: float = 1  # the size of the unit in which the page counts
    coherent: bool = False

    @property
    def planes(self) -> tiles.Planes:
        """A float32 takes two, and a phase one."""
        sample = 3 if self.coherent else 2
        return tiles.Planes(cell=2, sample=sample, most=sample)

    def store_levels(self, store: Store, steps: Sequence[Step]) -> Floats:
        """Add the mean of the known values in each cell. The tiles in the middle are of most interest."""
        for level, means in enumerate(pyramid.means_of(self.samples, self._values, steps), start=1):
            for place in pyramid.places_of(means.shape):
                store.add(self.layer["id"], level, *place, tiles.pack_values(means[place.region]))
        self.layer |= {"merging": "mean", "linear": True}
        return pyramid.centrality_of_tiles(self.samples.shape)

    def pack(self, part: Array, place: Place) -> str:
        """Return a tile of values, with the phases of an interferogram."""
        return tiles.pack_values(self._values(part), part if self.coherent else None)

    def _values(self, samples: Array) -> Floats:
        return np.asarray((np.abs(samples) if self.coherent else samples.real) / self.factor)

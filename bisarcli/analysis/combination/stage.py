"""`combine`: the mean of ground images on one grid, coherent or not."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from bisarcli.analysis.combination.balance import balanced
from bisarcli.analysis.regions import read, shape_of
from bisarcli.analysis.together import require_same_unit, require_together
from bisarcli.description.schema import OwnChannel
from bisarcli.errors import BisarError, about
from bisarcli.geometry.acquisition import Acquisition
from bisarcli.product.hdf5 import uncached
from bisarcli.product.model import Deferred, Product, Region, Samples, Tiling
from bisarcli.product.parents import after_all, file_name
from bisarcli.runtime.arrays import Array, Complexes

_BLOCK = (256, 1024)  # whole chunks of a product's file, and 2 MB
_BYTES_PER_PIXEL = 80  # the sum, the count and one image's pixels, however many images there are


@dataclass(frozen=True)
class Combined:
    """The result of `combine`: the mean image, and the report that ``--report`` writes."""

    product: Product
    report: dict[str, Any]


def combine(images: Sequence[Product], *, incoherent: bool = False, balance: bool = False) -> Combined:
    """Return the complex mean of ground images on one grid, or the root of their mean power if ``incoherent``.

    Each pixel is the mean over the images that light it. ``balance`` first fits each image's gain and phase to the
    first's. The result has .product, with the first image's geometry, and .report.
    """
    if len(images) < 2:
        raise BisarError("a mean takes at least two images. Give more.")
    names = [file_name(image) or f"image {number}" for number, image in enumerate(images, start=1)]
    for name, image in zip(names, images, strict=True):
        with about(name):
            image.require_kind("combine")
    require_together(images, "pixels" if incoherent else "band")
    require_same_unit(images)
    images = [uncached(image.ready()) for image in images]

    channels = [image.acquisition.description.channel for image in images]
    entries = [{"name": name, "channel": one and one.name} for name, one in zip(names, channels, strict=True)]
    report: dict[str, Any] = {"incoherent": incoherent, "balanced_on": None, "images": entries, "points": []}
    settings: dict[str, Any] = {"incoherent": incoherent}
    gains = np.ones(len(images), complex)
    if balance:
        found = balanced(images, names, with_phases=not incoherent)
        gains = found.gains
        figures = [found.of_image(index) for index in range(len(images))]
        report["balanced_on"] = settings["balanced_on"] = found.on
        report["images"] = [entry | own for entry, own in zip(entries, figures, strict=True)]
        report["points"] = [{"name": point.name, "reason": point.reason} for point in found.points]
        settings["gains_db"] = [round(own["gain_db"], 3) for own in figures]
        if not incoherent:
            settings["phases_deg"] = np.degrees(found.phases_rad).round(2).tolist()

    shape = images[0].grid.shape
    mean = _Mean([image.data for image in images], gains, incoherent)
    data = Deferred(shape, Tiling(shape, _BLOCK), mean, "combine", _BYTES_PER_PIXEL * np.minimum(shape, _BLOCK).prod())
    acquisition = Acquisition(images[0].acquisition.description.changed(channel=_common_channel(channels)))
    return Combined(after_all(images, "combine", settings, data=data, acquisition=acquisition), report)


def _common_channel(channels: Sequence[OwnChannel | None]) -> OwnChannel | None:
    """Return what is true of all the images' channels: their name, or only their polarisation, or nothing."""
    if len(set(channels)) == 1:
        return channels[0]
    polarisation, *others = {one.polarisation if one else None for one in channels}
    return OwnChannel(name=polarisation, polarisation=polarisation) if polarisation and not others else None


@dataclass(frozen=True)
class _Mean:
    """Computes a block of the mean of images, each divided by its gain. It holds one image's pixels at a time."""

    images: Sequence[Samples]
    gains: Array  # [image]
    incoherent: bool

    def __call__(self, region: Region) -> Complexes:
        total = np.zeros(shape_of(region), float if self.incoherent else complex)
        counts = np.zeros(shape_of(region), np.int32)
        for image, gain in zip(self.images, self.gains, strict=True):
            pixels = read(image, region) * (1 / gain)
            counts += pixels != 0
            total += pixels.real**2 + pixels.imag**2 if self.incoherent else pixels
        mean = total / np.maximum(counts, 1)
        return np.asarray(np.sqrt(mean) if self.incoherent else mean, np.complex64)

"""One tab of a page: a product's layers of tiles, and all that is said about them."""

import math
from dataclasses import asdict, replace
from typing import Any

import numpy as np

from bisarcli.product.model import Product, Samples
from bisarcli.product.stages import KIND_NAMES
from bisarcli.product.streams import folded
from bisarcli.product.units import power_name
from bisarcli.report import rasters
from bisarcli.report.carrier import has_a_carrier, without_carrier
from bisarcli.report.page import pyramid, tiles
from bisarcli.report.page.context import facts_of, plan_of
from bisarcli.report.page.lattices import image_lattices
from bisarcli.report.page.marks import marks_of
from bisarcli.report.page.pyramid import Overview, Place, Step
from bisarcli.report.pictures import scaled
from bisarcli.report.rasters import SPECTRAL_AXES, Layer, Ruler

_WITHOUT_PEAKS = ("raw", "dechirped", "phase_history")  # these are reduced by the mean
_MOST_ELONGATED = 10  # a ground image that is longer than this for its width is not drawn to scale


class Sheet:
    """One product's tab. Its tiles go into ``store``, and ``contents`` is the JSON that describes them to the page.

    It is made in two steps, since the samples get whatever room the rest of the page leaves: call `add_samples` last.
    """

    def __init__(self, key: str, name: str, product: Product, store: tiles.Store) -> None:
        self.name = name
        self.held_share = 0.0
        self._key = key
        self._store = store
        kind = KIND_NAMES[product.kind].removeprefix("an ").removeprefix("a ")
        self.contents: dict[str, Any] = {"name": name, "plan": plan_of(product), "facts": facts_of(product)}
        self._marks = marks_of(product)
        self._has_carrier = has_a_carrier(product)
        if product.kind == "stream":
            kind += ", cut at the nominal PRF" if product.acquisition.description.radar.prf_hz else ", cut every 1 ms"
            product = folded(product)
        product = product.ready()
        self._product = product
        self.shape = product.data.shape
        layers = {"samples": self._layer("samples", Layer.of(product).rulers)}
        layers["samples"]["power_name"] = power_name(product.unit)
        layers |= {name: self._spectrum(name) for name in SPECTRAL_AXES}
        is_image = product.kind in ("ground_image", "radar_image")
        lattices = image_lattices(product) if is_image else {}
        self.contents |= {"kind": kind, "grid": _grid(layers["samples"]), "layers": layers, "lattices": lattices}
        self.contents |= asdict(self._marks) | {"has_carrier": self._has_carrier, "is_image": is_image}

    def add_samples(self, most_bytes: int, orders: dict[str, list[Place]]) -> None:
        """Add the reduced levels, and as many samples as fit, in at most ``most_bytes``.

        ``orders`` has the order of tiles for each grid so far, and gains this one's. Two images on one grid share an
        order, since the page can subtract them only where it holds both.
        """
        store = self._store
        samples = self._product.data
        layer = self.contents["layers"]["samples"]
        limit = store.size + most_bytes
        steps = pyramid.fitting_steps(self.shape, most_bytes)
        overview = pyramid.overview_of(samples, steps[0], peak=self._product.kind not in _WITHOUT_PEAKS)
        floor = tiles.floor_db(overview.greatest)
        pyramid.store_levels(store, layer["id"], overview, steps)
        targets = np.array([target["index"] for target in self._marks.targets]).reshape(-1, 2)
        order = orders.setdefault(self.contents["grid"], pyramid.tiles_by_interest(overview, targets))
        source = pyramid.Source(samples, self._carrier(), floor)
        held = pyramid.store_samples(store, layer["id"], source, order, limit)
        self.held_share = held / math.prod(self.shape)
        layer |= {"steps": [Step(1, 1), *steps], "floor_db": floor, "peak": overview.peak}
        layer["complete"] = self.held_share == 1
        self.contents["notes"] = [*self._omissions(overview), *self._marks.notes]

    def _carrier(self) -> Samples | None:
        """Return the conjugate of the carrier at each sample, or None if the product has no carrier."""
        ones = replace(Layer.of(self._product), samples=np.broadcast_to(np.complex64(1), self.shape))
        return without_carrier(self._product, ones).samples if self._has_carrier else None

    def _omissions(self, overview: Overview) -> list[str]:
        """Return the notes that say which samples the page lacks or ignores."""
        notes = []
        if self.held_share < 1:
            where = "around the targets and the brightest places" if overview.peak else "in the middle"
            notes.append(
                f"To keep within its size, this page holds {100 * self.held_share:.3g} % of the "
                f"{self.shape[0]:,} × {self.shape[1]:,} samples, {where}. Elsewhere it has only the "
                f"{'peak' if overview.peak else 'mean'} power of each {overview.step.rows} × {overview.step.columns}, "
                "which the cuts then show too, and no phase or difference. For more, raise --max-size, or view a "
                "part from bisar crop."
            )
        if overview.not_finite:
            notes.append(f"Samples that are NaN or infinite: {overview.not_finite:,}. Reduced cells ignore them.")
        return notes

    def _layer(self, name: str, rulers: tuple[Ruler, ...]) -> dict[str, Any]:
        """Return the start of a layer's description: the id of its tiles, its axes, and whether it is to scale."""
        rows, columns = (_axis(ruler) for ruler in rulers)
        height, width = (axis["step"] * axis["count"] for axis in (rows, columns))
        alike = self._product.kind == "ground_image" and rows["unit"] == columns["unit"]
        to_scale = alike and 1 / _MOST_ELONGATED < width / height < _MOST_ELONGATED
        return {"id": f"{self._key}-{name}", "rows": rows, "columns": columns, "to_scale": to_scale}

    def _spectrum(self, name: str) -> dict[str, Any]:
        """Store the tiles of one of the spectral views, and return its layer's description."""
        transformed = rasters.spectrum(Layer.of(self._product), SPECTRAL_AXES[name])
        raster = rasters.reduced(transformed, peak=False)
        bins = transformed.shape
        power = np.nan_to_num(raster.values.astype(float), posinf=0)
        layer = self._layer(name, raster.rulers)
        overview = Overview(power.shape, Step(1, 1), power, peak=False, greatest=math.sqrt(power.max()), not_finite=0)
        pyramid.store_levels(self._store, layer["id"], overview, [overview.step])
        part = "all the" if bins == self.shape else f"only the middle {bins[0]:,} × {bins[1]:,}"
        height, width = raster.pool
        merged = "one bin" if raster.pool == (1, 1) else f"the mean power of {height} × {width} bins"
        about = f"The transform of {part} samples. Its finest cell is {merged}."
        floor = tiles.floor_db(overview.greatest)
        return layer | {
            "steps": [overview.step] * 2,
            "floor_db": floor,
            "peak": False,
            "complete": True,
            "about": about,
        }


def _axis(ruler: Ruler) -> dict[str, Any]:
    """Return the description of one axis, in a handy multiple of its unit."""
    axis = ruler.axis
    values, unit = scaled(np.array([axis.first, axis.last, axis.step], float), ruler.unit)
    first, _, step = values.tolist()
    shown_unit = "" if unit == "1" else unit
    return {"label": ruler.label, "unit": shown_unit, "first": first, "step": step, "count": axis.count}


def _grid(layer: dict[str, Any]) -> str:
    """Return text that is the same for all layers whose samples lie at the same places."""
    ends = "{label} {first:z.9f} {step:.9g} {count} {unit}"
    return ", ".join(ends.format(**layer[side]) for side in ("rows", "columns"))

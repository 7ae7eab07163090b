"""One tab of a page: a product's layers of tiles, and all that is said about them."""

import math
from collections.abc import Sequence
from dataclasses import asdict, replace
from typing import Any

import numpy as np

from bisarcli.product.model import Product, Samples
from bisarcli.product.stages import KIND_NAMES, ON_THE_GROUND
from bisarcli.product.streams import folded
from bisarcli.product.units import NO_UNIT, power_name
from bisarcli.report import rasters
from bisarcli.report.carrier import has_a_carrier, without_carrier
from bisarcli.report.page import pyramid, tiles
from bisarcli.report.page.context import facts_of, plan_of
from bisarcli.report.page.lattices import image_lattices
from bisarcli.report.page.marks import marks_of
from bisarcli.report.page.pyramid import Overview, Place, Step
from bisarcli.report.page.sources import Levels, Source, Values
from bisarcli.report.pictures import keeps_peaks, scaled
from bisarcli.report.rasters import SPECTRAL_AXES, Layer, Ruler
from bisarcli.report.scales import COHERENCE, PHASE, map_scales
from bisarcli.report.shading import default_reach
from bisarcli.runtime.arrays import Floats

_MOST_ELONGATED = 10  # a ground image that is longer than this for its width is not drawn to scale
# The size and name of the unit in which a page counts. It is the same for all maps of a quantity, so that they compare.
_MAP_UNITS = {"displacement": (1e-3, "mm")}


class Sheet:
    """One product's tab. Its tiles go into ``store``, and ``contents`` is the JSON that describes them to the page.

    The samples get whatever room the rest of the page leaves, so `packing.add_samples` stores its ``sources`` later.
    Each of the contents' ``views`` is a button. It names the layer that it shows, and has a colour scale.
    """

    def __init__(self, key: str, name: str, product: Product, store: tiles.Store) -> None:
        self.name = name
        self.held_share = 0.0
        self.sources: list[Source] = []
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
        self._layers = {"samples": self._layer("samples", Layer.of(product).rulers)}
        self._views: dict[str, dict[str, Any]] = {}
        if product.kind == "map":
            self._add_map()
        elif product.kind == "interferogram":
            self._add_interferogram()
        else:
            self._add_levels()
        is_image = product.kind in (*ON_THE_GROUND, "radar_image")
        self.contents |= {"kind": kind, "grid": _grid(self._layers["samples"]), "is_image": is_image}
        self.contents |= {"layers": self._layers, "views": self._views, "has_carrier": self._has_carrier}
        self.contents |= asdict(self._marks) | {"lattices": image_lattices(product) if is_image else {}}

    def _add_levels(self) -> None:
        """Add the views of echoes or of an image."""
        product = self._product
        self.sources.append(Levels(self._layers["samples"], product.data, self._carrier(), keeps_peaks(product)))
        self._views["power"] = _view_in_db("samples", product.unit)
        self._views["phase"] = {"layer": "samples", **asdict(PHASE)}
        for name in SPECTRAL_AXES:
            self._add_spectrum(name)

    def _add_interferogram(self) -> None:
        self.sources.append(Values(self._layers["samples"], self._product.data, coherent=True))
        self._views["coherence"] = {"layer": "samples", **asdict(COHERENCE)}
        self._views["phase"] = {"layer": "samples", **asdict(PHASE)}
        self._add_spectrum("spectrum")

    def _add_map(self) -> None:
        product = self._product
        self._layers["deviation"] = self._layer("deviation", Layer.of(product).rulers)
        arrays = product.data[...], product.arrays["uncertainty"]
        scales = map_scales(product, *arrays)
        factor, unit = _MAP_UNITS.get(scales[0].name, (1, product.unit))
        for view, layer, values, scale in zip(("map", "deviation"), self._layers, arrays, scales, strict=True):
            self.sources.append(Values(self._layers[layer], values, factor))
            self._views[view] = {"layer": layer, **asdict(scale.counted_in(factor, unit))}

    def _carrier(self) -> Samples | None:
        """Return the conjugate of the carrier at each sample, or None if the product has no carrier."""
        ones = replace(Layer.of(self._product), samples=np.broadcast_to(np.complex64(1), self.shape))
        return without_carrier(self._product, ones).samples if self._has_carrier else None

    @property
    def target_places(self) -> Floats:
        """The [target, (row, column)] of the measured peaks."""
        return np.array([target["index"] for target in self._marks.targets]).reshape(-1, 2)

    def note_what_is_held(self, steps: Sequence[Step], held: Sequence[Place], where: str) -> None:
        """Record the step of each level and the tiles of samples that the page holds, and say ``where`` those are."""
        self.held_share = sum(math.prod(place.shape(self.shape)) for place in held) / math.prod(self.shape)
        for source in self.sources:
            source.layer |= {"steps": steps, "complete": self.held_share == 1}
        notes = [self._omission(steps[1], held, where)] if self.held_share < 1 else []
        if not_finite := self._layers["samples"].get("not_finite"):
            notes.append(f"Samples that are NaN or infinite: {not_finite:,}. Reduced cells ignore them.")
        self.contents["notes"] = [*notes, *self._marks.notes]

    def _omission(self, step: Step, held: Sequence[Place], where: str) -> str:
        """Return the note that says which samples the page lacks."""
        merging = self._layers["samples"]["merging"]
        lacking = "phase or difference" if "phase" in self._views else "difference"
        lost = sum(pyramid.tiles_around(place, self.shape, reach=0)[0] not in held for place in self.target_places)
        targets = f" The samples of {lost} of the targets did not fit, though their figures hold." if lost else ""
        return (
            f"To keep within its size, this page holds {100 * self.held_share:.3g} % of the "
            f"{self.shape[0]:,} × {self.shape[1]:,} samples, {where}.{targets} Elsewhere it has only the {merging} of "
            f"each {step.rows} × {step.columns}, which the cuts then show too, and no {lacking}. For more, raise "
            "--max-size, or view a part from bisar crop."
        )

    def _layer(self, name: str, rulers: tuple[Ruler, ...]) -> dict[str, Any]:
        """Return the start of a layer's description: the id of its tiles, its axes, and whether it is to scale."""
        rows, columns = (_axis(ruler) for ruler in rulers)
        height, width = (axis["step"] * axis["count"] for axis in (rows, columns))
        alike = self._product.kind in ON_THE_GROUND and rows["unit"] == columns["unit"]
        to_scale = alike and 1 / _MOST_ELONGATED < width / height < _MOST_ELONGATED
        return {"id": f"{self._key}-{name}", "rows": rows, "columns": columns, "to_scale": to_scale}

    def _add_spectrum(self, name: str) -> None:
        """Add one of the spectral views, and store its tiles."""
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
        if periods := [_period(ruler) for ruler in transformed.rulers if ruler.folded]:
            about += f" On a folded axis, the true value may differ by a multiple of {' or '.join(periods)}."
        self._views[name] = _view_in_db(name, NO_UNIT)
        self._layers[name] = layer | {
            "steps": [overview.step] * 2,
            "floor_db": tiles.floor_db(overview.greatest),
            "merging": "mean power",
            "complete": True,
            "about": about,
        }


def _view_in_db(layer: str, unit: str) -> dict[str, Any]:
    """Return the view of samples in this unit, whose scale the page fits as `show` does."""
    percentile, widest_db = default_reach(unit)
    scale = {"name": power_name(unit), "unit": "dB", "colours": "gray"}
    return {"layer": layer, **scale, "top_percentile": percentile, "widest_db": widest_db}


def _axis(ruler: Ruler) -> dict[str, Any]:
    """Return the description of one axis, in a handy multiple of its unit."""
    axis = ruler.axis
    values, unit = scaled(np.array([axis.first, axis.last, axis.step], float), ruler.unit)
    first, _, step = values.tolist()
    shown_unit = "" if unit == "1" else unit
    return {"label": ruler.label, "unit": shown_unit, "first": first, "step": step, "count": axis.count}


def _period(ruler: Ruler) -> str:
    """Return the length of a spectrum's axis, with its unit."""
    axis = _axis(ruler)
    return f"{axis['count'] * axis['step']:.5g} {axis['unit']}"


def _grid(layer: dict[str, Any]) -> str:
    """Return text that is the same for all layers whose samples lie at the same places."""
    ends = "{label} {first:z.9f} {step:.9g} {count} {unit}"
    return ", ".join(ends.format(**layer[side]) for side in ("rows", "columns"))

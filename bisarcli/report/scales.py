"""The colour scales of coherence, of phase and of a map's values, which `show` and `view` share."""

from dataclasses import dataclass, replace

import numpy as np

from bisarcli.product.layout import MapLayout
from bisarcli.product.model import Product
from bisarcli.report.shading import PHASE_COLOURS
from bisarcli.runtime.arrays import Floats

_WORST_PERCENTILE = 99  # where the scale of the uncertainty ends, so that a few pixels on a shore do not set it
_SIGNED = ("displacement", "velocity")
SIGNED_COLOURS = "RdBu_r"  # white in the middle, which stands for zero


@dataclass(frozen=True)
class ColourScale:
    """What some values are, their unit, the name of their colour map, and the values at its two ends."""

    name: str
    unit: str
    colours: str
    limits: tuple[float, float]

    @property
    def label(self) -> str:
        """The text beside a colour bar."""
        return f"{self.name} ({self.unit})" if self.unit else self.name

    def counted_in(self, factor: float, unit: str) -> "ColourScale":
        """Return the same scale in a ``unit`` that is ``factor`` times its own."""
        return replace(self, unit=unit, limits=(self.limits[0] / factor, self.limits[1] / factor))


COHERENCE = ColourScale("coherence", "", "gray", (0, 1))
PHASE = ColourScale("phase", "°", PHASE_COLOURS, (-180, 180))


def map_scales(product: Product, values: Floats, deviations: Floats) -> tuple[ColourScale, ColourScale]:
    """Return the scales of some of a map's values and of their standard deviations. Motion has zero in its middle."""
    quantity = product.layout_as(MapLayout).quantity
    known = values[np.isfinite(values)]
    low, high = (float(known.min()), float(known.max())) if known.size else (0.0, 1.0)
    scale = ColourScale(quantity, product.unit, "viridis", (low, high))
    if quantity in _SIGNED:
        reach = max(-low, high)
        scale = replace(scale, colours=SIGNED_COLOURS, limits=(-reach, reach))
    known = deviations[np.isfinite(values) & np.isfinite(deviations)]
    worst = float(np.percentile(known, _WORST_PERCENTILE)) if known.size else 1.0
    return scale, ColourScale("standard deviation", product.unit, "magma", (0, worst))

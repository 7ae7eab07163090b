"""From a picture's cells to its colours."""

from dataclasses import dataclass

import matplotlib
import numpy as np

from bisarcli.product.units import NO_UNIT, backscatter_of
from bisarcli.runtime.arrays import Array, Floats

# Unless it is given, the dynamic range reaches down to this percentile of the levels, within these bounds.
_BACKGROUND_PERCENTILE = 2
_NARROWEST_DB = 3
_WIDEST_DB = 50
# A calibrated image is drawn for its fields, so its reflectors may saturate. In speckle this is 7 dB over the mean.
_BACKSCATTER_PERCENTILE = 99.5
_BACKSCATTER_WIDEST_DB = 30
PHASE_COLOURS = "hsv"  # cyclic and bright all round, which leaves darkness to stand for weakness


def decibels(cells: Array) -> Floats:
    """Return the level in dB of real powers or of complex amplitudes. Zero gives −300 dB."""
    power = np.square(np.abs(cells), dtype=float) if np.iscomplexobj(cells) else cells
    return np.asarray(10 * np.log10(np.maximum(power, 1e-30)))


def default_reach(unit: str) -> tuple[float, float]:
    """Return the percentile of the levels that gets the brightest colour, and the widest range in dB, for a unit."""
    return (_BACKSCATTER_PERCENTILE, _BACKSCATTER_WIDEST_DB) if backscatter_of(unit) else (100, _WIDEST_DB)


@dataclass(frozen=True)
class Shading:
    """A colour scale from ``low`` to ``high``, in dB above the level ``zero_db``; or in amplitude, if it is ``linear``.

    A power takes its colour from the colour map ``colours``. A complex cell takes its hue from its phase, and its
    brightness from its level.
    """

    colours: str
    zero_db: float
    low: float
    high: float
    linear: bool = False

    @classmethod
    def of(
        cls, cells: Array, spectral: bool, range_db: float | None, max_db: float | None, unit: str = NO_UNIT
    ) -> "Shading":
        """Return a scale from the cells' background to their brightest, unless ``range_db`` or ``max_db`` is given.

        The levels of a ``spectral`` picture count from its brightest cell. If the ``unit`` is one of backscatter, the
        scale leaves out the masked pixels, which are zero, and the very brightest.
        """
        calibrated = backscatter_of(unit) and not spectral and cells.any()
        levels_db = decibels(cells[cells != 0] if calibrated else cells)
        percentile, widest_db = default_reach(unit if calibrated else NO_UNIT)
        zero_db = float(levels_db.max()) if spectral else 0.0
        high_db = float(np.percentile(levels_db, percentile)) - zero_db if max_db is None else max_db
        if not range_db:
            background_db = np.percentile(levels_db, _BACKGROUND_PERCENTILE)
            range_db = float(np.clip(high_db + zero_db - background_db, _NARROWEST_DB, widest_db))
        if np.iscomplexobj(cells):
            return cls(PHASE_COLOURS, zero_db, high_db - range_db, high_db)
        return cls("viridis" if spectral else "gray", zero_db, high_db - range_db, high_db)

    @classmethod
    def of_coherence(cls, cells: Array) -> "Shading":
        """Return the scale of an interferogram's cells, from 0 to 1."""
        return cls(PHASE_COLOURS if np.iscomplexobj(cells) else "gray", 0, 0, 1, linear=True)

    def levels(self, cells: Array) -> Floats:
        """Return the cells' levels as the colour bar counts them."""
        return 10 ** (decibels(cells) / 20) if self.linear else decibels(cells) - self.zero_db

    def pixels(self, cells: Array) -> Array:
        """Return the colours of cells [row, column] as bytes [row, column, RGB]."""
        shares = np.clip((self.levels(cells) - self.low) / (self.high - self.low), 0, 1)
        colour = matplotlib.colormaps[self.colours]
        if not np.iscomplexobj(cells):
            return np.asarray(colour(shares, bytes=True)[..., :3])
        hues = colour(np.angle(cells) / (2 * np.pi) + 0.5, bytes=True)[..., :3]
        return np.asarray(hues * shares[..., None], np.uint8)

"""The figures of one cut through a point's response."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bisarcli.runtime.arrays import Floats

SIDELOBE_WIDTHS = 10  # sidelobes count out to this many −3 dB widths each way


@dataclass(frozen=True)
class Figures:
    """None where the cut is too short to tell."""

    irw_m: float | None = None
    pslr_db: float | None = None
    islr_db: float | None = None


@dataclass(frozen=True)
class Cut:
    """Power at evenly spaced distances from the peak, which is one of them."""

    distances_m: Floats
    power: Floats

    @cached_property
    def figures(self) -> Figures:
        peak = int(np.abs(self.distances_m).argmin())
        power = self.power / max(self.power[peak], 1e-300)
        distances_m = np.abs(self.distances_m)
        sides = [(distances_m[peak::step], power[peak::step]) for step in (1, -1)]
        if any(side.min() > 0.5 for _, side in sides):
            return Figures()
        crossings = [int(np.argmax(side <= 0.5)) for _, side in sides]
        irw_m = sum(
            float(np.interp(0.5, side[[below, below - 1]], outward_m[[below, below - 1]]))
            for (outward_m, side), below in zip(sides, crossings, strict=True)
        )
        main, lobes = -1.0, []  # both sides hold the peak
        for (outward_m, side), below in zip(sides, crossings, strict=True):
            rising = np.flatnonzero(np.diff(side[below:]) > 0)
            null = below + rising[0] if rising.size else len(side)
            main += side[:null].sum()
            lobes.append(side[null:][outward_m[null:] <= SIDELOBE_WIDTHS * irw_m])
        sidelobes = np.concatenate(lobes)
        if not sidelobes.any():
            return Figures(irw_m)
        return Figures(irw_m, float(10 * np.log10(sidelobes.max())), float(10 * np.log10(sidelobes.sum() / main)))

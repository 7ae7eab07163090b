"""The IRW, PSLR and ISLR of one cut through a point's response."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bisarcli.runtime.arrays import Floats

SIDELOBE_WIDTHS = 10  # sidelobes count out to this many IRWs each way, which is part of the ISLR's definition


@dataclass(frozen=True)
class CutFigures:
    """The −3 dB width of a cut, and its peak and integrated sidelobe ratios. Each is None if the cut is too short."""

    irw_m: float | None = None
    pslr_db: float | None = None
    islr_db: float | None = None


@dataclass(frozen=True)
class Cut:
    """The power of a response along a line through its peak, at evenly spaced distances that include zero."""

    distances_m: Floats
    power: Floats

    @property
    def _peak_index(self) -> int:
        return int(np.abs(self.distances_m).argmin())

    @property
    def relative_power(self) -> Floats:
        """The power as a share of that at distance zero."""
        return np.asarray(self.power / max(self.power[self._peak_index], 1e-300))

    @cached_property
    def figures(self) -> CutFigures:
        """The IRW, PSLR and ISLR. The main lobe ends at the first nulls, and the sidelobes at ``SIDELOBE_WIDTHS``."""
        peak = self._peak_index
        power = self.relative_power
        distances_m = np.abs(self.distances_m)
        sides = [_Side(distances_m[peak:], power[peak:]), _Side(distances_m[peak::-1], power[peak::-1])]
        if any(side.power.min() > 0.5 for side in sides):
            return CutFigures()
        irw_m = sum(side.half_power_m for side in sides)

        main_lobe = -1.0  # both sides hold the peak, which must count once
        for side in sides:
            main_lobe += side.power[: side.first_null].sum()
        sidelobes = np.concatenate([side.sidelobes(SIDELOBE_WIDTHS * irw_m) for side in sides])
        if not sidelobes.any():
            return CutFigures(irw_m)
        pslr_db = float(10 * np.log10(sidelobes.max()))
        islr_db = float(10 * np.log10(sidelobes.sum() / main_lobe))
        return CutFigures(irw_m, pslr_db, islr_db)

    @property
    def holds_all_sidelobes(self) -> bool:
        """Whether the cut reaches ``SIDELOBE_WIDTHS`` on both sides, to a part in a thousand."""
        irw_m = self.figures.irw_m
        reach_m = min(-self.distances_m[0], self.distances_m[-1])
        return irw_m is not None and bool(reach_m >= 0.999 * SIDELOBE_WIDTHS * irw_m)


@dataclass(frozen=True)
class _Side:
    """One half of a cut, from the peak outwards. Its power starts at 1."""

    distances_m: Floats
    power: Floats

    @property
    def first_below_half(self) -> int:
        return int(np.argmax(self.power <= 0.5))

    @property
    def half_power_m(self) -> float:
        """The distance at which the power first falls to a half, interpolated linearly."""
        pair = [self.first_below_half, self.first_below_half - 1]
        return float(np.interp(0.5, self.power[pair], self.distances_m[pair]))

    @property
    def first_null(self) -> int:
        """The index of the first minimum below half power, or the side's length if there is none."""
        start = self.first_below_half
        rising = np.flatnonzero(np.diff(self.power[start:]) > 0)
        return int(start + rising[0]) if rising.size else len(self.power)

    def sidelobes(self, reach_m: float) -> Floats:
        """Return the powers from the first null out to ``reach_m``."""
        null = self.first_null
        return self.power[null:][self.distances_m[null:] <= reach_m]

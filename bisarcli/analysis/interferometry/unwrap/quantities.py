"""From an unwrapped phase to what it measures, by the pair's geometry."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bisarcli.errors import BisarError
from bisarcli.geometry.pair import PairGeometry
from bisarcli.product.model import Product
from bisarcli.runtime.arrays import Floats, Integers
from bisarcli.runtime.blocks import map_blocks, spans

_PROBES = 5  # along each side of the grid
_BLOCK_PIXELS = 4096
_BYTES_PER_PIXEL = 8000  # the stations and gradients of two views, in eight directions, with their temporaries


@dataclass(frozen=True)
class Converter:
    """Turns the phases of an interferogram's pixels into places or motion."""

    interferogram: Product

    def geometry(self, pixels_m: Floats) -> PairGeometry:
        """Return how the pair sees pixels [..., xyz] of its surface."""
        product = self.interferogram
        assert product.second_acquisition
        coregistered = any("coregistered" in step["settings"] for step in product.history)
        return PairGeometry.of(product.acquisition, product.second_acquisition, pixels_m, product.surface, coregistered)

    def probed(self, pixels: Integers) -> "Probes":
        """Return the geometry at an even sample of some pixels [pixel, (row, column)], of which there must be some."""
        chosen = pixels[np.linspace(0, len(pixels) - 1, _PROBES**2).astype(int)]
        return Probes(self.geometry(self._points_m(chosen)), self.interferogram)

    def scatterers_m(self, phase_rad: Floats, deviations_rad: Floats) -> tuple[Floats, Floats]:
        """Return the points [y, x, xyz] that give phases [y, x], and how far [y, x, xyz] their deviations move them.

        Both are NaN where the phase is, where no point gives it, and where the pair senses no height.
        """

        def solve(pair: PairGeometry, own_rad: Floats) -> Floats:
            points_m = np.where(pair.senses_height[:, None], pair.located_m(own_rad), np.nan)
            return np.stack([points_m, pair.per_radian_m(points_m)], axis=1)

        solved_m = self._at_each_pixel(solve, phase_rad)
        return solved_m[..., 0, :], solved_m[..., 1, :] * deviations_rad[..., None]

    def motion_per_radian(self, phase_rad: Floats, velocity: bool) -> Floats:
        """Return the displacement [y, x] in metres, or the ``velocity`` in m/s, for a radian at each known phase."""

        def per_fringe(pair: PairGeometry, _: Floats) -> Floats:
            if velocity:
                return np.where(pair.lit & pair.senses_velocity, pair.fringe_velocity_mps, np.nan)
            return np.where(pair.lit, pair.fringe_displacement_m, np.nan)

        return self._at_each_pixel(per_fringe, phase_rad) / (2 * np.pi)

    def _at_each_pixel(self, work: Callable[[PairGeometry, Floats], Floats], phase_rad: Floats) -> Floats:
        """Return [y, x, ...] what ``work`` makes of the geometry and the phase of each pixel that has one, else NaN."""
        known = np.isfinite(phase_rad)
        pixels = np.argwhere(known)
        phases_rad = phase_rad[known]

        def block(span: slice) -> Floats:
            return work(self.geometry(self._points_m(pixels[span])), phases_rad[span])

        blocks = map_blocks(block, spans(len(pixels), _BLOCK_PIXELS), "unwrap", _BYTES_PER_PIXEL * _BLOCK_PIXELS)
        found = np.concatenate(list(blocks))
        result = np.full((*known.shape, *found.shape[1:]), np.nan)
        result[known] = found
        return result

    def _points_m(self, pixels: Integers) -> Floats:
        grid = self.interferogram.grid
        return self.interferogram.surface.points(grid.x.at(pixels[:, 1]), grid.y.at(pixels[:, 0]))


@dataclass(frozen=True)
class Probes:
    """The pair's geometry at a few pixels, which says what it can measure."""

    pair: PairGeometry
    interferogram: Product

    @cached_property
    def ambiguity_height_m(self) -> float:
        """The typical height of one fringe."""
        return float(np.median(np.abs(self.pair.ambiguity_height_m)))

    @property
    def senses_height(self) -> bool:
        """Whether the phase changes with height over most of the ground."""
        return bool(self.pair.senses_height.mean() > 0.5)

    def fringe(self, quantity: str) -> float:
        """Return how much of a map's quantity one fringe typically is, in its unit."""
        per_fringe: dict[str, float | Floats] = {
            "phase": 2 * np.pi,
            "height": self.ambiguity_height_m,
            "displacement": self.pair.fringe_displacement_m,
            "velocity": self.pair.fringe_velocity_mps,
        }
        return float(np.median(np.abs(per_fringe[quantity])))

    def require_sensitivity(self, quantity: str) -> None:
        """Raise a BisarError if over most of the ground the pair's phase says nothing of a map's quantity."""
        lagged = self.pair.senses_velocity.mean() > 0.5
        if quantity == "height" and not self.senses_height:
            raise BisarError(
                "the pair has next to no baseline across the track, so its phase says nothing of height. Check the "
                f"tracks, or use --to {'velocity or ' if lagged else ''}displacement."
            )
        if quantity == "velocity" and not lagged:
            raise BisarError(
                "the pair has next to no baseline along the track, so both images see the ground at the same time and "
                "their phase says nothing of velocity. Check the tracks. For two passes, give each its "
                "recording.epoch, or use --to displacement."
            )
        assert self.interferogram.second_acquisition
        dated = self.interferogram.acquisition.recording.epoch and self.interferogram.second_acquisition.recording.epoch
        if quantity == "displacement" and dated and not lagged:
            raise BisarError(
                "by their recording.epoch both images see the ground at the same time, so nothing can have moved "
                "between them. For two passes, give each its own epoch. For two receivers, use --to height."
            )

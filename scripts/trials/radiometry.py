"""Hold `radiometry` against the radar equation, in seeded random geometries with every focuser and mode.

python -m scripts.trials.radiometry [SEEDS]     how many geometries for each focuser and mode

The constant comes from the power budget, so nothing is fitted. A field is a sum of points with random phases. So its
mean level is right if, in σ⁰, the energy of one point's image over the ground is that point's RCS. That has no speckle.
"""

import itertools
import logging
import sys
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

import bisarcli
from bisarcli.geometry.grid import Axis, Grid
from bisarcli.geometry.terrain import Terrain
from bisarcli.product.model import Product
from scripts.trials.radar_model import SWATH_M, Floats, Radar, random_radar

FOCUSERS = ("exact", "fast", "nlcs", "omegak")
MODES = ("stripmap", "spotlight", "antenna")
WINDOWS = ("rect", "taylor", "hamming", "kaiser", "hann")
LOSSES = ("none", "gap", "scattered")
REFLECTOR_LIMIT_DB = 0.2
FIELD_LIMIT_DB = 0.3
_RCS_DBSM = 25.0
_RANGE_CELLS = 25  # each way, which hold all but 0.02 dB of an unweighted response


@dataclass(frozen=True)
class Slope:
    """A terrain model that is a plane through the origin, with these rises per metre of x and of y."""

    rises: tuple[float, float]

    def under(self, grid: Grid, origin: Any = None, geoid_given: bool = False, more_nodes: int = 0) -> Terrain:
        """Return the terrain on a lattice that reaches well beyond a grid."""
        x, y = (Axis.spanning(axis.first - 200, axis.last + 200, 20.0) for axis in (grid.x, grid.y))
        return Terrain(Grid(x, y), self.rises[0] * x.values() + self.rises[1] * y.values()[:, None])


@dataclass(frozen=True)
class Trial:
    """One geometry with three equal points across its swath, and how it is focused."""

    seed: int
    focuser: str
    mode: str
    window: str = "rect"
    loss: str = "none"
    sloping: bool = False

    def errors_db(self) -> Floats:
        """Return the errors [(reflector, field), point]."""
        random = np.random.default_rng([self.seed, 1])
        radar = random_radar(self.seed, self.mode, parallel=self.focuser == "omegak")
        rises = random.uniform(-0.2, 0.2, 2) * self.sloping
        places_m = np.column_stack([SWATH_M, random.uniform(-8, 8, 3)])
        points_m = np.column_stack([places_m, places_m @ rises])
        window_s = radar.window_s(points_m)
        raw = radar.raw(points_m, np.full(3, 10 ** (_RCS_DBSM / 20)), window_s)
        targets = [{"position_m": point_m.tolist()} for point_m in points_m]
        recorded = bisarcli.from_array(raw, radar.described(window_s, targets=targets))
        recorded = replace(recorded, arrays={"pulse_ok": self._usable(radar, random)})
        echoes = bisarcli.rangecomp(recorded, window=self.window).ready()
        source = self._before_the_ground(echoes)
        errors_db = [self._errors_at(source, radar, points_m[k], rises, str(k + 1)) for k in range(3)]
        return np.transpose(errors_db)

    def _usable(self, radar: Radar, random: np.random.Generator) -> Any:
        """Return the mask of pulses: all, or all but a fifth of the origin's exposure, in one gap or scattered."""
        usable = np.ones(len(radar.times_s), bool)
        lit = np.flatnonzero(radar.lit(np.zeros(3)))
        if self.loss == "gap":
            first = random.choice(lit[: -len(lit) // 5])
            usable[first : first + len(lit) // 5] = False
        return random.random(len(usable)) > 0.2 if self.loss == "scattered" else usable

    def _before_the_ground(self, echoes: Product) -> Any:
        if self.focuser == "nlcs":
            return bisarcli.nlcs(bisarcli.lrcmc(echoes), window=self.window).ready()
        return bisarcli.omegak(echoes, window=self.window).ready() if self.focuser == "omegak" else echoes

    def _errors_at(self, source: Product, radar: Radar, point_m: Floats, rises: Floats, name: str) -> list[float]:
        cells_per_m = radar.cells_per_m(point_m, rises)
        # Missing pulses scatter energy as far as the ambiguities, or under a moving beam as far as pulses are shared.
        pulses = radar.lit(point_m).sum()
        reach = np.array(
            [_RANGE_CELLS, pulses / 2 if self.mode == "spotlight" else self._shared_cells(radar, point_m, cells_per_m)]
        )
        half_m = np.abs(np.linalg.inv(cells_per_m)) @ reach
        steps_m = 0.7 / np.abs(cells_per_m).sum(axis=0)
        grid = Grid(
            *(
                Axis.spanning(at - half, at + half, step)
                for at, half, step in zip(point_m[:2].tolist(), half_m.tolist(), steps_m.tolist(), strict=True)
            )
        )
        surface = {"grid": grid, "terrain": Slope(tuple(rises)) if self.sloping else None}
        if source.kind == "radar_image":
            image = bisarcli.register(source, **surface)
        else:
            image = bisarcli.backproject(source, method=self.focuser, window=self.window, **surface)
        sigma0 = bisarcli.radiometry(image).product.ready()
        (target,) = bisarcli.measure(sigma0, only=name)["targets"]
        offsets_m = np.stack(np.meshgrid(grid.x.values(), grid.y.values()), axis=-1) - point_m[:2]
        own = np.all(np.abs(offsets_m @ cells_per_m.T) <= reach, axis=-1)
        pixel_m2 = steps_m.prod() * np.sqrt(1 + rises @ rises)
        energy_m2 = np.sum(np.abs(sigma0.data[own]) ** 2, dtype=float) * pixel_m2
        return [target["rcs_dbsm"] - _RCS_DBSM, 10 * np.log10(energy_m2) - _RCS_DBSM]

    @staticmethod
    def _shared_cells(radar: Radar, point_m: Floats, cells_per_m: Floats) -> float:
        """Return the azimuth cells over which the beam's footprint moves in one exposure."""
        exposure_s = np.ptp(radar.times_s[radar.lit(point_m)])
        moved_m = radar.values["transmitter"]["velocity_mps"][1] * exposure_s
        return float(moved_m / abs(np.linalg.inv(cells_per_m)[1, 1]))


def main(seeds: int = 5) -> None:
    """Print each trial's worst errors and the totals, and exit with 3 if any misses a limit."""
    logging.disable(logging.WARNING)
    worst_db = []
    refused = 0
    for seed, (_, focuser, mode) in enumerate(itertools.product(range(seeds), FOCUSERS, MODES)):
        random = np.random.default_rng([seed, 2])
        trial = Trial(
            seed, focuser, mode, str(random.choice(WINDOWS)), str(random.choice(LOSSES)), random.random() < 0.5
        )
        try:
            errors_db = trial.errors_db()
        except bisarcli.BisarError as error:
            refused += 1
            print(f"{trial}: refused: {error}", flush=True)
            continue
        worst_db.append(np.abs(errors_db).max(axis=1))
        print(f"{trial}: reflectors {errors_db[0].round(2)} dB, fields {errors_db[1].round(2)} dB", flush=True)
    missed = np.greater(worst_db, [REFLECTOR_LIMIT_DB, FIELD_LIMIT_DB]).sum(axis=0)
    print(f"{len(worst_db)} geometries, and {refused} that a focuser refused")
    for name, count, error_db in zip(("reflectors", "fields"), missed, np.max(worst_db, axis=0), strict=True):
        print(f"{name}: {count} geometries miss the limit, and the worst error is {error_db:.2f} dB")
    sys.exit(3 if missed.any() else 0)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))

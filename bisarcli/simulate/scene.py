"""A scenario's scene, as point scatterers."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from bisarcli.description.schema import SIMULATION_KEYS, Area, Clutter, Description, Origin, Target, TargetGrid
from bisarcli.errors import BisarError
from bisarcli.geometry.acquisition import Acquisition
from bisarcli.geometry.surface import Surface
from bisarcli.runtime.arrays import Complexes, Floats, Integers
from bisarcli.runtime.resources import require_memory
from bisarcli.simulate.wander import with_logged_motion

_MOST_GRID_TARGETS = 100_000


@dataclass(frozen=True)
class Scenario:
    """A scenario file, with the pictures that it names as [row, column] amplitudes from 0 to 1."""

    description: Description
    pictures: Mapping[str, Floats] = field(default_factory=dict)


@dataclass(frozen=True)
class Scatterers:
    positions_m: Floats
    amplitudes: Complexes

    @property
    def area(self) -> Area:
        (x0, y0) = self.positions_m[:, :2].min(axis=0)
        (x1, y1) = self.positions_m[:, :2].max(axis=0)
        return Area(x_m=(x0, x1), y_m=(y0, y1))


def listed_targets(description: Description) -> tuple[Target, ...]:
    """The single targets, then those of each grid, row by row."""
    if (count := sum(grid.count[0] * grid.count[1] for grid in description.target_grids)) > _MOST_GRID_TARGETS:
        raise BisarError(
            f"target_grids: {count:,} targets pass the limit of {_MOST_GRID_TARGETS:,} in all. Use clutter for more."
        )
    grids = (_grid_targets(grid, description.origin) for grid in description.target_grids)
    return description.targets + tuple(target for grid in grids for target in grid)


def _grid_targets(grid: TargetGrid, origin: Origin | None) -> list[Target]:
    x_m, y_m = (
        (np.arange(count) - (count - 1) / 2) * step for count, step in zip(grid.count, grid.spacing_m, strict=True)
    )
    places = (x_m + 1j * y_m[:, None]).ravel() * np.exp(1j * np.radians(grid.rotation_deg))
    x0, y0, z0 = grid.centre_m
    points_m = Surface.of(z0, grid.curved_earth, origin).points(x0 + places.real, y0 + places.imag)
    return [Target(position_m=(round(x, 9), round(y, 9), z), amplitude=grid.amplitude) for x, y, z in points_m.tolist()]


def scatterers(scenario: Scenario) -> Scatterers:
    description = scenario.description
    count = sum(clutter.scatterers for clutter in description.clutter)
    require_memory(400 * count, f"a scene of {count:,} scatterers", "Use fewer.")
    targets = listed_targets(description)
    if not targets and not description.clutter:
        raise BisarError("the scene is empty. Add targets, target_grids or clutter.")
    parts = [
        Scatterers(
            np.array([target.position_m for target in targets]).reshape(-1, 3),
            np.array([target.reflectivity for target in targets], complex),
        ),
        *(_clutter(clutter, scenario) for clutter in description.clutter),
    ]
    return Scatterers(
        np.concatenate([part.positions_m for part in parts]), np.concatenate([part.amplitudes for part in parts])
    )


def as_recorded(description: Description, scene: Scatterers) -> Description:
    """The description that a real recording of this scene would come with."""
    description = with_logged_motion(description, scene.positions_m)
    listed = description.changed(targets=listed_targets(description), scene=description.scene or scene.area)
    return listed.without(*SIMULATION_KEYS, "product_id")


def _clutter(clutter: Clutter, scenario: Scenario) -> Scatterers:
    random = np.random.default_rng(clutter.seed)
    east, north = random.random((2, clutter.scatterers))
    amplitudes = clutter.amplitude * complex_noise(random, (clutter.scatterers,))
    if clutter.picture is not None:
        picture = scenario.pictures[clutter.picture][::-1]  # a picture's first row is its top
        amplitudes *= picture[(north * picture.shape[0]).astype(int), (east * picture.shape[1]).astype(int)]
    x_m = np.interp(east, (0, 1), clutter.x_m)
    y_m = np.interp(north, (0, 1), clutter.y_m)
    surface = Surface.of(clutter.height_m, clutter.curved_earth, scenario.description.origin)
    return Scatterers(surface.points(x_m, y_m), amplitudes)


def lit_amplitudes(
    acquisition: Acquisition, scene: Scatterers, lit: Integers, rows: slice
) -> tuple[Floats, Complexes, Integers]:
    """The points, amplitudes and lit pulses that ``Synthesiser.echoes`` needs for some of the pulses.

    ``lit`` is the scene's runs of pulses. A point comes once for each of its runs.
    """
    seen, run = np.nonzero((lit[..., 0] < rows.stop) & (lit[..., 1] > rows.start))
    points_m = scene.positions_m[seen]
    amplitudes = scene.amplitudes[None, seen]
    if acquisition.illumination.beam and acquisition.illumination.beam.shaped:
        amplitudes = amplitudes * acquisition.illumination.beam.gain(
            points_m, acquisition.timing.pulse_times_s[rows, None]
        )
    return points_m, np.ascontiguousarray(amplitudes), lit[seen, run] - rows.start


def complex_noise(random: np.random.Generator, shape: tuple[int, ...]) -> Complexes:
    """Circular Gaussian samples with a mean power of one."""
    parts = random.standard_normal((*shape, 2), np.float32) * np.float32(np.sqrt(0.5))
    return parts.view(np.complex64)[..., 0]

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
    """Point scatterers, with positions [point, xyz] in metres in the scene's frame and complex amplitudes [point]."""

    positions_m: Floats
    amplitudes: Complexes

    @property
    def area(self) -> Area:
        """The smallest box in x and y that holds them all."""
        x_m, y_m, _ = self.positions_m.T
        return Area(x_m=(x_m.min(), x_m.max()), y_m=(y_m.min(), y_m.max()))


def listed_targets(description: Description) -> tuple[Target, ...]:
    """Return a scenario's single targets, and then those of each of its grids, row by row."""
    count = sum(grid.count[0] * grid.count[1] for grid in description.target_grids)
    if count > _MOST_GRID_TARGETS:
        raise BisarError(
            f"target_grids: {count:,} targets pass the limit of {_MOST_GRID_TARGETS:,} in all. Use clutter for more."
        )
    targets = list(description.targets)
    for grid in description.target_grids:
        targets += _grid_targets(grid, description.origin)
    return tuple(targets)


def _grid_targets(grid: TargetGrid, origin: Origin | None) -> list[Target]:
    columns, rows = grid.count
    x_m = (np.arange(columns) - (columns - 1) / 2) * grid.spacing_m[0]
    y_m = (np.arange(rows) - (rows - 1) / 2) * grid.spacing_m[1]
    places = (x_m + 1j * y_m[:, None]).ravel() * np.exp(1j * np.radians(grid.rotation_deg))
    x0, y0, z0 = grid.centre_m
    points_m = Surface.of(z0, grid.curved_earth, origin).points(x0 + places.real, y0 + places.imag)
    return [Target(position_m=(round(x, 9), round(y, 9), z), amplitude=grid.amplitude) for x, y, z in points_m.tolist()]


def scatterers(scenario: Scenario) -> Scatterers:
    """Return all of a scenario's scene: its listed targets, and then its clutter, drawn from its seeds."""
    description = scenario.description
    count = sum(clutter.scatterers for clutter in description.clutter)
    require_memory(400 * count, f"a scene of {count:,} scatterers", "Use fewer.")
    targets = listed_targets(description)
    if not targets and not description.clutter:
        raise BisarError("the scene is empty. Add targets, target_grids or clutter.")
    positions_m = [np.array([target.position_m for target in targets]).reshape(-1, 3)]
    amplitudes = [np.array([target.reflectivity for target in targets], complex)]
    for clutter in description.clutter:
        drawn = _clutter(clutter, scenario)
        positions_m.append(drawn.positions_m)
        amplitudes.append(drawn.amplitudes)
    return Scatterers(np.concatenate(positions_m), np.concatenate(amplitudes))


def as_recorded(description: Description, scene: Scatterers) -> Description:
    """Return the description that a real recording of a scenario would come with.

    Logged motion becomes a track, the grids become listed targets, and the keys that only `simulate` reads are gone.
    """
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
    acquisition: Acquisition, scene: Scatterers, runs: Integers, rows: slice
) -> tuple[Floats, Complexes, Integers]:
    """Return the part of a scene that the pulses ``rows`` light, as ``Synthesiser.echoes`` takes it.

    That is its positions [point, xyz], its amplitudes [pulse, point], and its lit pulses [point, (first, stop)] counted
    from the first of the rows. The amplitudes have only one row unless the beam is shaped. ``runs`` is the scene's
    ``lit_runs``, and a point comes once for each of its runs.
    """
    seen, run = np.nonzero((runs[..., 0] < rows.stop) & (runs[..., 1] > rows.start))
    points_m = scene.positions_m[seen]
    amplitudes = scene.amplitudes[None, seen]
    beam = acquisition.illumination.beam
    if beam and beam.shaped:
        amplitudes = amplitudes * beam.gain(points_m, acquisition.timing.pulse_times_s[rows, None])
    return points_m, np.ascontiguousarray(amplitudes), runs[seen, run] - rows.start


def complex_noise(random: np.random.Generator, shape: tuple[int, ...]) -> Complexes:
    """Return circular Gaussian noise of this shape, as complex64 with a mean power of one."""
    parts = random.standard_normal((*shape, 2), np.float32) * np.float32(np.sqrt(0.5))
    return parts.view(np.complex64)[..., 0]

"""A scenario's scene, as point scatterers."""

import logging
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from bisarcli.description.schema import Area, Description, ListedChannel, Origin, Target, TargetGrid
from bisarcli.errors import BisarError, about
from bisarcli.geometry.acquisition import Acquisition
from bisarcli.geometry.channels import with_antennas_of, with_pulses_of
from bisarcli.geometry.surface import Surface
from bisarcli.geometry.terrain import Terrain, TerrainModel
from bisarcli.runtime.arrays import Floats
from bisarcli.runtime.resources import require_memory
from bisarcli.simulate.ambiguities import folds, in_the_swath
from bisarcli.simulate.clutter import Patch, block_patch, box_of, ground_patch, on_roofs, scatterer_count, surface_of
from bisarcli.simulate.movers import ends_of_paths_m
from bisarcli.simulate.recording import with_any_pulses
from bisarcli.simulate.shadows import Obstacles
from bisarcli.simulate.wander import with_logged_motion

log = logging.getLogger(__name__)

_MOST_GRID_TARGETS = 100_000


@dataclass(frozen=True)
class Scenario:
    """A scenario file, with the terrain models that it names, and its pictures as [row, column] from 0 to 1."""

    description: Description
    pictures: Mapping[str, Floats] = field(default_factory=dict)
    terrains: Mapping[str, TerrainModel] = field(default_factory=dict)


@dataclass(frozen=True)
class Scatterers:
    """A scene: its scatterers that stand still, the targets that move, and what casts shadows on them."""

    patches: tuple[Patch, ...]  # the listed targets, each area of clutter, and each block. None is empty.
    movers: tuple[Target, ...]
    obstacles: Obstacles

    @cached_property
    def positions_m(self) -> Floats:
        """The positions [point, xyz] of all that stand still, in metres in the scene's frame."""
        return np.concatenate([np.empty((0, 3)), *(patch.positions_m for patch in self.patches)])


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
    strength = {"amplitude": grid.amplitude, "rcs_dbsm": grid.rcs_dbsm}
    places_m = [(round(x, 9), round(y, 9), z) for x, y, z in points_m.tolist()]
    return [Target.model_validate({"position_m": place_m, **strength}) for place_m in places_m]


def scatterers(scenario: Scenario) -> Scatterers:
    """Return all of a scenario's scene: its listed targets, and its clutter and blocks, drawn from their seeds."""
    description = scenario.description
    count = scatterer_count(description)
    require_memory(400 * count, f"a scene of {count:,} scatterers", "Use fewer, by scatterers or scatterers_per_m2.")
    targets = listed_targets(description)
    if not targets and not count:
        raise BisarError("the scene is empty. Add targets, target_grids or clutter.")
    still = [target for target in targets if not target.moves]
    positions_m = np.array([target.position_m for target in still]).reshape(-1, 3)
    patches = [Patch(positions_m, np.array([target.reflectivity for target in still], complex))]

    surfaces = []
    for number, clutter in enumerate(description.clutter):
        with about(f"clutter[{number}].terrain"):
            surfaces.append(surface_of(clutter, description, scenario.terrains))
    boxes = tuple(box_of(block, description.clutter, surfaces) for block in description.blocks)
    grounds = []
    for clutter, surface in zip(description.clutter, surfaces, strict=True):
        picture = None if clutter.picture is None else scenario.pictures[clutter.picture]
        patch = ground_patch(clutter, description, surface, picture)
        patches.append(on_roofs(patch, description.blocks, boxes) if boxes else patch)
        if terrain := surface.terrain:
            grounds.append((Terrain(terrain.lattice, terrain.heights_m + surface.height_m), clutter))
    patches += [block_patch(block, description, box) for block, box in zip(description.blocks, boxes, strict=True)]
    obstacles = Obstacles(boxes, tuple(grounds))
    if buried_m := positions_m[obstacles.buried(positions_m)].tolist():
        log.warning(
            "The target at %s m is under the terrain or inside a block, and so in shadow. Raise its z.", buried_m[0]
        )
    return Scatterers(
        tuple(patch for patch in patches if len(patch.amplitudes)),
        tuple(target for target in targets if target.moves),
        obstacles,
    )


def points_to_record(description: Description, scene: Scatterers) -> Floats:
    """Return the points [point, xyz] whose echoes a scenario's recording is to hold whole.

    They are the scene's, with the ends of its moving targets' paths, and without what is only a range ambiguity.
    """
    acquisition = Acquisition(description)
    points_m = scene.positions_m
    if scene.movers:
        points_m = np.concatenate([points_m, ends_of_paths_m(acquisition, scene.movers)])
    return in_the_swath(acquisition, points_m) if folds(description) else points_m


def recorded_channel(description: Description, points_m: Floats, channel: ListedChannel | None) -> Acquisition:
    """Return the acquisition of a scenario ``as_recorded``, or of one of its listed channels."""
    acquisition = Acquisition(as_recorded(description, points_m))
    if channel is None:
        return acquisition
    acquisition = with_antennas_of(acquisition, channel)
    if not channel.pulse_offset_s:
        return acquisition
    pulsed = with_any_pulses(acquisition, points_m).recording
    return with_pulses_of(acquisition.with_recording(pulses=pulsed.pulses, first_pulse_s=pulsed.first_pulse_s), channel)


def as_recorded(description: Description, points_m: Floats) -> Description:
    """Return the description that a real recording of a scenario's ``points_to_record`` would come with.

    Logged motion becomes a track, and the keys that only `simulate` reads are gone. The grids become listed targets.
    A target that moves, or that lies outside the recorded ground, is not listed, since no image has it at its place.
    """
    description = with_logged_motion(description, points_m)
    x_m, y_m = ((axis_m.min(), axis_m.max()) for axis_m in points_m.T[:2])
    targets = tuple(
        target
        for target in listed_targets(description)
        if x_m[0] <= target.position_m[0] <= x_m[1] and y_m[0] <= target.position_m[1] <= y_m[1]
    )
    listed = description.changed(targets=targets, scene=description.scene or Area(x_m=x_m, y_m=y_m))
    return listed.without_simulation().without("product_id")

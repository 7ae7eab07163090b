"""Whether a plane can stand for the round Earth under an image, and the warning where it cannot."""

import logging
from dataclasses import dataclass

import numpy as np

from bisarcli.geometry.acquisition import Acquisition
from bisarcli.geometry.coverage import in_window
from bisarcli.geometry.radar_frame import RadarFrame
from bisarcli.geometry.surface import Surface
from bisarcli.product.model import Product
from bisarcli.runtime.arrays import Floats

log = logging.getLogger(__name__)

PROBES = 9  # along each side of an image

_MOST_CELLS = 0.25  # of range resolution, that a plane may misplace the ground by
_MOST_CELLS_OFF_THE_MAP = 1.0  # a frame with no origin may hold an equivalent straight track, and not the true one
_TELLING_DROP_M = 0.01  # where the Earth drops less, a target's height says nothing of the ground's shape
_ON_A_SURFACE = 0.25  # of the drop; targets that lie this near the plane, or the Earth, are taken to lie on it


@dataclass(frozen=True)
class FlatError:
    """The worst error that comes of taking a plane for the round Earth."""

    drop_m: float  # of the ground below the plane
    range_cells: float  # by which that misplaces the ground


def warn_if_flat(source: Product, surface: Surface, points_m: Floats) -> None:
    """Log a warning if the surface is a plane that would visibly misplace the ground at its points [..., xyz]."""
    if not plane_matters(source, surface, points_m):
        return
    error = flat_error(source.acquisition, surface, points_m)
    log.warning(
        "The image lies on a plane, and the round Earth drops up to %.3g m below it, which misplaces that ground "
        "by %.2g range cells. Give --curved-earth.",
        error.drop_m,
        error.range_cells,
    )


def plane_matters(source: Product, surface: Surface, points_m: Floats) -> bool:
    """Return whether the surface is a plane that would visibly misplace a product's ground at points [..., xyz]."""
    return needs_curved_earth(source.acquisition, surface, points_m, has_curved_clutter(source))


def has_curved_clutter(source: Product) -> bool | None:
    """Return whether a simulation laid clutter on the round Earth, or None if the product is not simulated."""
    for step in source.history:
        if step["stage"] == "simulate":
            return any(clutter.get("curved_earth") for clutter in step["settings"].get("clutter", ()))
    return None


def needs_curved_earth(
    acquisition: Acquisition, surface: Surface, points_m: Floats, curved_clutter: bool | None
) -> bool:
    """Return whether the ground is round, and the surface is a plane that would misplace it at points [..., xyz].

    ``curved_clutter`` is as ``has_curved_clutter`` gives it. A recording's ground is round unless its listed targets
    lie on the plane. A simulation's is flat unless its clutter or its targets lie on the round Earth.
    """
    if surface.radii_m or surface.terrain:
        return False
    drops = _target_drops(acquisition, surface)
    if curved_clutter is None:
        is_round = not (drops.size and np.median(np.abs(drops)) < _ON_A_SURFACE)
    else:
        is_round = curved_clutter or bool(drops.size and np.median(np.abs(drops - 1)) < _ON_A_SURFACE)
    limit = _MOST_CELLS if acquisition.description.origin else _MOST_CELLS_OFF_THE_MAP
    return is_round and flat_error(acquisition, surface, points_m).range_cells > limit


def flat_error(acquisition: Acquisition, plane: Surface, points_m: Floats) -> FlatError:
    """Return a plane's worst error over those of its points [..., xyz] whose ground was lit and recorded."""
    points_m = points_m[np.isfinite(points_m[..., 0])]
    ground_m = _under(acquisition, plane, points_m)
    seen = in_window(acquisition, ground_m)
    points_m = points_m[seen]
    ground_m = ground_m[seen]
    first, stop = acquisition.illumination.lit_pulses(ground_m)
    stations = acquisition.platforms.stations[(first + stop) // 2]
    apart_m = np.abs(stations.range_m(ground_m) - stations.range_m(points_m)).max(initial=0)
    drop_m = (points_m - ground_m)[:, 2].max(initial=0)
    return FlatError(float(drop_m), float(apart_m * np.ptp(acquisition.waveform.wavenumber_limits)))


def imaged_points_m(frame: RadarFrame) -> Floats:
    """Return points [..., xyz] across the scene, or without one across the SLC. They are NaN where it has no ground."""
    if scene := frame.coordinates.acquisition.description.scene:
        return frame.coordinates.surface.over(scene, PROBES)
    rows = np.linspace(0, frame.time.count - 1, PROBES)
    columns = np.linspace(0, frame.range.count - 1, PROBES)
    return frame.points_under(np.stack(np.meshgrid(rows, columns), axis=-1))


def _under(acquisition: Acquisition, plane: Surface, points_m: Floats) -> Floats:
    earth = Surface.of(plane.height_m, True, acquisition.description.origin)
    return earth.points(points_m[..., 0], points_m[..., 1])


def _target_drops(acquisition: Acquisition, plane: Surface) -> Floats:
    """Return how far each listed target lies below the plane, as a share of how far the round Earth does there."""
    targets_m = np.reshape(acquisition.target_positions_m, (-1, 3))
    drop_m = plane.height_m - _under(acquisition, plane, targets_m)[:, 2]
    telling = drop_m > _TELLING_DROP_M
    return np.asarray((plane.height_m - targets_m[telling, 2]) / drop_m[telling])

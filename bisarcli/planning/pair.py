"""`plan` of two geometries: what a fringe of their interferogram means, and the coherence to expect."""

import math
from typing import Any

import numpy as np

from bisarcli.dsp.coherence import phase_deviations_rad
from bisarcli.dsp.decibels import power_ratio
from bisarcli.errors import BisarError
from bisarcli.geometry.delay import lengths, unit
from bisarcli.geometry.pair import PairGeometry
from bisarcli.geometry.resolution import support
from bisarcli.planning.sensitivity import sensitivity
from bisarcli.product.model import Product
from bisarcli.product.stages import ON_THE_GROUND
from bisarcli.runtime.arrays import Floats

USUAL_SIGMA0_DB = -12.0  # of farmland, roughly
_LOOKS = 25  # as `interfere` takes by default
_NO_BASELINE_M = 1e-6
_UP = np.array([0.0, 0.0, 1.0])


def plan_pair(first: Product, second: Product, sigma0_db: float | None = None) -> dict[str, Any]:
    """Return the pair's part of a plan, for one point of A's ground. A figure that does not exist is None.

    The products need no samples. The ground has the backscatter ``sigma0_db``, or else that of A's clutter.
    """
    surface = first.surface
    point_m = surface.points(*_place_m(first))
    pair = PairGeometry.of(first.acquisition, second.acquisition, point_m, surface)
    patch = support(first.acquisition, point_m, surface)
    if patch is None or not patch.resolves:
        raise BisarError("the first geometry does not resolve the ground, so it forms no interferogram. Plan it alone.")
    range_cell_m = patch.cells_m[0] @ surface.tangents(point_m)
    baselines_m, critical_m = _baselines_m(pair, range_cell_m, first.acquisition.description.receiver is None)

    if sigma0_db is None:
        listed_db = [area.sigma0_db for area in first.acquisition.description.clutter if area.sigma0_db is not None]
        sigma0_db = listed_db[0] if listed_db else USUAL_SIGMA0_DB
    if not abs(sigma0_db) < 200:
        raise BisarError(f"{sigma0_db} is not a backscatter. Give --sigma0 in decibels, such as -12.")
    noise = _noise_coherence(first, second, sigma0_db, point_m)
    overlap = float(pair.lit * pair.azimuth_overlap * pair.range_overlap)
    of_noise = 1.0 if noise is None else noise
    height_m = abs(float(pair.ambiguity_height_m)) if pair.lit and pair.senses_height else None
    deviation_m = None
    if height_m and noise and overlap:
        deviation_m = height_m / (2 * math.pi) * float(phase_deviations_rad(np.array(noise), np.array(_LOOKS)))
    return {
        "point_m": point_m.tolist(),
        "transmitter_baseline_m": abs(baselines_m[0]),
        "receiver_baseline_m": abs(baselines_m[1]),
        "critical_baseline_m": critical_m,
        "height_of_ambiguity_m": height_m,
        "displacement_per_fringe_m": abs(float(pair.fringe_displacement_m)),
        "lag_s": float(pair.lag_s) if pair.lit else None,
        "velocity_per_fringe_mps": abs(float(pair.fringe_velocity_mps)) if pair.lit and pair.senses_velocity else None,
        "coherence": {
            "range_overlap": float(pair.range_overlap),
            "azimuth_overlap": float(pair.lit * pair.azimuth_overlap),
            "sigma0_db": sigma0_db,
            "noise": noise,
            "unfiltered": overlap * of_noise,
            "expected": of_noise if overlap else 0.0,
        },
        "looks": _LOOKS,
        "height_uncertainty_m": deviation_m,
    }


def _place_m(product: Product) -> Floats:
    """Return the reference point's [xy], or the middle of the product's grid or scene if that is far from it."""
    place_m = product.acquisition.illumination.reference_m[:2]
    if product.kind in ON_THE_GROUND:
        ends_m = np.array([(axis.first, axis.last) for axis in (product.grid.x, product.grid.y)])
    elif scene := product.acquisition.description.scene:
        ends_m = np.array([scene.x_m, scene.y_m])
    else:
        return place_m
    middle_m = ends_m.mean(axis=1)
    return place_m if lengths(place_m - middle_m) <= lengths(np.ptp(ends_m, axis=1)) else middle_m


def _baselines_m(pair: PairGeometry, range_cell_m: Floats, monostatic: bool) -> tuple[list[float], float | None]:
    """Return the perpendicular baselines of the transmitter and the receiver, and the critical value of the longer.

    A baseline b at the range R turns a line of sight by b / R. The baselines are critical when, lengthened in
    proportion, they make one fringe across a resolution cell. With none, it is the receiver that would move.
    """
    baselines_m = []
    fringes_per_m = []  # across the cell, for each metre of baseline
    ends = [
        (view.stations.transmitter_m, view.stations.receiver_m(view.ranges_m)) for view in (pair.first, pair.second)
    ]
    for ours_m, theirs_m in zip(*ends, strict=True):
        sight_m = pair.first.mean(ours_m) - pair.pixels_m
        across = _across(sight_m, ours_m[-1] - ours_m[0])
        baselines_m.append(float(pair.first.mean(theirs_m - ours_m) @ across))
        fringes_per_m.append(pair.first.wavenumbers.mean() * (across @ range_cell_m) / lengths(sight_m))
    longer_m = np.abs(baselines_m).max()
    shares = np.array(baselines_m) / longer_m if longer_m > _NO_BASELINE_M else np.array([monostatic, 1.0])
    fringes = abs(float(shares @ fringes_per_m))
    return baselines_m, 1 / fringes if fringes > 0 else None


def _across(sight_m: Floats, flown_m: Floats) -> Floats:
    """Return the unit vector [xyz] square to a line of sight and to the track. For a fixed site, it is upright."""
    moves_across = lengths(np.cross(unit(sight_m), flown_m)) > _NO_BASELINE_M
    return unit(np.cross(sight_m, flown_m if moves_across else np.cross(sight_m, _UP)))


def _noise_coherence(first: Product, second: Product, sigma0_db: float, point_m: Floats) -> float | None:
    """Return the coherence that the two receivers' noise leaves, or None unless both have a power budget."""
    coherence = 1.0
    for product in (first, second):
        noise = sensitivity(product, point_m)
        if noise is None:
            return None
        coherence /= math.sqrt(1 + power_ratio(noise["nesz_db"] - sigma0_db))
    return coherence

"""Ambiguities: the other places at which a point's echo focuses, because pulses and frequencies are samples.

An azimuth ambiguity's bistatic range gains one wavelength a pulse on the point's. A range ambiguity's is greater or
less by the period of a profile that was made from stepped frequencies.
"""

from dataclasses import dataclass

import numpy as np

from bisarcli.description.schema import SPEED_OF_LIGHT_MPS
from bisarcli.geometry.acquisition import Acquisition
from bisarcli.geometry.coverage import in_window
from bisarcli.geometry.grid import Grid
from bisarcli.geometry.resolution import GAUSS_POINTS, place_with, support
from bisarcli.geometry.surface import Surface
from bisarcli.runtime.arrays import Floats, Integers, Mask

_PROBES = 17  # along each side of a grid
_LEAST_SHARED = 0.1  # of an exposure; an ambiguity that fewer of its point's pulses light is below −20 dB
# The nearest ambiguities, as (range order, azimuth order).
_IN_AZIMUTH = [(0, 1), (0, -1)]
_IN_RANGE = [(1, 0), (-1, 0)]
_IN_BOTH = [(1, 1), (1, -1), (-1, 1), (-1, -1)]


@dataclass(frozen=True)
class Ambiguity:
    """A point [xyz], and the place [xyz] at which it appears again. The orders count range periods and PRFs."""

    point_m: Floats
    ghost_m: Floats
    range_order: int
    azimuth_order: int


def unambiguous_extent(acquisition: Acquisition, period_m: float | None = None) -> dict[str, float | None] | None:
    """Return how far the reference point lies from its nearest ambiguities, in metres.

    ``range_m`` and ``azimuth_m`` are on the ground, along the two sidelobe ridges, and ``bistatic_range_m`` is the
    shortest range after which echoes repeat. The PRF and the frequency step each give such a period, and ``period_m``
    adds another. Without any, the two ranges are None. The whole result is None if the response has no ridges.
    """
    point_m = acquisition.illumination.reference_m
    waveform = acquisition.waveform
    timing = acquisition.timing
    patch = support(acquisition, point_m, Surface())
    if patch is None or not patch.resolves or patch.all_round:
        return None
    periods_m = [period_m] if period_m else []
    if waveform.periodic:
        periods_m.append(waveform.period_m)
    if timing.timed:
        periods_m.append(SPEED_OF_LIGHT_MPS * _interval_s(timing.pulse_times_s))
    shortest_m = min(periods_m, default=None)
    range_cell_m, azimuth_cell_m = np.linalg.norm(patch.cells_m, axis=1).tolist()
    return {
        "bistatic_range_m": shortest_m,
        "range_m": shortest_m and range_cell_m * shortest_m * waveform.bandwidth_hz / SPEED_OF_LIGHT_MPS,
        "azimuth_m": azimuth_cell_m * len(acquisition.illumination.pulses_lighting(point_m)),
    }


def ambiguities_on(acquisition: Acquisition, grid: Grid, surface: Surface, pulse_ok: Mask) -> list[Ambiguity]:
    """Return examples of the ambiguities that a grid would show, of its own ground or of a listed target.

    There is at most one in azimuth and one in range. One that is ambiguous in both is given only if there is no other.
    ``pulse_ok`` [pulse] marks the usable pulses.
    """
    usable_s = acquisition.timing.pulse_times_s[pulse_ok]
    patch = support(acquisition, acquisition.illumination.reference_m, surface)
    if len(usable_s) < 2 or (patch and patch.all_round):  # each direction of view puts them elsewhere, so they blur
        return []
    points_m = _recorded_points_m(acquisition, grid, surface)
    if not len(points_m):
        return []

    orders = _IN_AZIMUTH + _IN_RANGE + _IN_BOTH if acquisition.waveform.periodic else _IN_AZIMUTH
    all_ghosts_m = _ghosts_m(acquisition, grid, surface, points_m, _interval_s(usable_s), np.array(orders))
    found = []
    for (range_order, azimuth_order), ghosts_m in zip(orders, all_ghosts_m, strict=True):
        point = _first_lit_with_its_ghost(acquisition, points_m, ghosts_m)
        if point is not None:
            found.append(Ambiguity(points_m[point], ghosts_m[point], range_order, azimuth_order))
    in_azimuth = [one for one in found if not one.range_order]
    in_range = [one for one in found if not one.azimuth_order]
    return (in_azimuth[:1] + in_range[:1]) or found[:1]


def _recorded_points_m(acquisition: Acquisition, grid: Grid, surface: Surface) -> Floats:
    """Return the points [point, xyz] whose ambiguities are sought: the recorded targets and ground of a grid."""
    x_m = np.linspace(grid.x.first, grid.x.last, _PROBES)
    y_m = np.linspace(grid.y.first, grid.y.last, _PROBES)
    ground_m = np.vstack([acquisition.illumination.reference_m, surface.points(x_m, y_m[:, None]).reshape(-1, 3)])
    points_m = np.vstack([acquisition.target_positions_m, ground_m[_within(grid, ground_m)]])
    first, stop = acquisition.illumination.lit_pulses(points_m)
    return np.asarray(points_m[in_window(acquisition, points_m) & (stop - first > 2)])


def _ghosts_m(
    acquisition: Acquisition, grid: Grid, surface: Surface, points_m: Floats, interval_s: float, orders: Integers
) -> Floats:
    """Return the points' ambiguities [order, point, xyz], or NaN off the grid, for orders [order, (range, azimuth)]."""
    waveform = acquisition.waveform
    first, stop = acquisition.illumination.lit_pulses(points_m)
    pulses = (first[:, None] + (stop - first)[:, None] * (0.5 + GAUSS_POINTS)).astype(int)
    stations = acquisition.platforms.stations[pulses]
    times_s = acquisition.timing.pulse_times_s[pulses]
    intervals = (times_s - times_s.mean(axis=1, keepdims=True)) / interval_s
    in_range, in_azimuth = orders.T[..., None, None]
    wanted_m = stations.range_m(points_m[:, None]) + in_azimuth * waveform.wavelength_m * intervals
    if in_range.any():
        wanted_m += in_range * waveform.period_m
    with np.errstate(all="ignore"):  # no ground need have that range and Doppler
        ghosts_m = place_with(stations, wanted_m, surface, surface.points(points_m[:, 0], points_m[:, 1]))
        exists = np.abs(stations.range_m(ghosts_m[..., None, :]) - wanted_m).max(axis=-1) < waveform.wavelength_m / 8
    return np.where((exists & _within(grid, ghosts_m))[..., None], ghosts_m, np.nan)


def _first_lit_with_its_ghost(acquisition: Acquisition, points_m: Floats, ghosts_m: Floats) -> int | None:
    """Return the index of the first point that shares enough of its pulses with its ambiguity, if any does."""
    on_grid = np.flatnonzero(np.isfinite(ghosts_m[:, 0]))
    if not on_grid.size:
        return None
    first, stop = acquisition.illumination.lit_pulses(points_m[on_grid])
    ghost_first, ghost_stop = acquisition.illumination.lit_pulses(ghosts_m[on_grid])
    shared = np.minimum(stop, ghost_stop) - np.maximum(first, ghost_first)
    lit = on_grid[shared >= _LEAST_SHARED * np.maximum(stop - first, ghost_stop - ghost_first)]
    return int(lit[0]) if lit.size else None


def _interval_s(times_s: Floats) -> float:
    """Return the median interval between pulses, which a gap does not change."""
    return float(np.median(np.diff(times_s)))


def _within(grid: Grid, points_m: Floats) -> Mask:
    x_m = points_m[..., 0]
    y_m = points_m[..., 1]
    return np.asarray((grid.x.first <= x_m) & (x_m <= grid.x.last) & (grid.y.first <= y_m) & (y_m <= grid.y.last))

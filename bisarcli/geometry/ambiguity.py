"""Ambiguities: the other places at which a point's echo focuses, because pulses and frequencies are samples.

An azimuth ambiguity's bistatic range gains one wavelength a pulse on the point's. A range ambiguity's is greater or
less by the period of a profile that was made from stepped frequencies.
"""

from dataclasses import dataclass
from itertools import chain, islice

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
# As (range, azimuth): in azimuth, in range, and in both, which are told of only if there are no others.
_ORDERS = [(0, 1), (0, -1)], [(1, 0), (-1, 0)], [(1, 1), (1, -1), (-1, 1), (-1, -1)]


@dataclass(frozen=True)
class Ambiguity:
    """A point, and where it appears again. The orders count range periods and PRFs."""

    point_m: Floats
    ghost_m: Floats
    range_order: int
    azimuth_order: int


def unambiguous_extent(acquisition: Acquisition, period_m: float | None = None) -> dict[str, float | None] | None:
    """How far apart the reference point's ambiguities lie on the ground, along each sidelobe ridge.

    ``period_m`` is a bistatic range after which echoes repeat, besides those of the PRF and the frequency step. There
    is no extent where the response has no ridges.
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
    """One in range and one in azimuth, if the grid holds any of its own ground or of a listed target."""
    usable_s = acquisition.timing.pulse_times_s[pulse_ok]
    reference_m = acquisition.illumination.reference_m
    patch = support(acquisition, reference_m, surface)
    if len(usable_s) < 2 or (patch and patch.all_round):  # each direction of view puts them elsewhere, so they blur
        return []
    x_m, y_m = (np.linspace(axis.first, axis.last, _PROBES) for axis in (grid.x, grid.y))
    own_m = np.vstack([reference_m, surface.points(x_m, y_m[:, None]).reshape(-1, 3)])
    points_m = np.vstack([np.reshape(acquisition.target_positions_m, (-1, 3)), own_m[_within(grid, own_m)]])
    first, stop = acquisition.illumination.lit_pulses(points_m)
    points_m = points_m[in_window(acquisition, points_m) & (stop - first > 2)]
    if not len(points_m):
        return []

    groups = _ORDERS if acquisition.waveform.periodic else _ORDERS[:1]
    orders = np.concatenate(groups)
    ghosts_m = _ghosts_m(acquisition, grid, surface, points_m, _interval_s(usable_s), orders)
    each = (
        _first_lit(acquisition, points_m, own_m, *pair) for own_m, pair in zip(ghosts_m, orders.tolist(), strict=True)
    )
    firsts = [[one for one in islice(each, len(group)) if one][:1] for group in groups]
    return list(chain(*firsts[:2])) or list(chain(*firsts[2:]))


def _ghosts_m(
    acquisition: Acquisition, grid: Grid, surface: Surface, points_m: Floats, interval_s: float, orders: Integers
) -> Floats:
    """[order, point, xyz]: each point's ambiguities of the orders [order, (range, azimuth)]. NaN if off the grid."""
    waveform = acquisition.waveform
    (first, stop) = acquisition.illumination.lit_pulses(points_m)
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


def _first_lit(
    acquisition: Acquisition, points_m: Floats, ghosts_m: Floats, range_order: int, azimuth_order: int
) -> Ambiguity | None:
    """The first of the points whose ghost is lit with it."""
    if not (held := np.flatnonzero(np.isfinite(ghosts_m[:, 0]))).size:
        return None
    (first, stop), (ghost_first, ghost_stop) = (
        acquisition.illumination.lit_pulses(one[held]) for one in (points_m, ghosts_m)
    )
    shared = np.minimum(stop, ghost_stop) - np.maximum(first, ghost_first)
    lit = held[shared >= _LEAST_SHARED * np.maximum(stop - first, ghost_stop - ghost_first)]
    return Ambiguity(points_m[lit[0]], ghosts_m[lit[0]], range_order, azimuth_order) if lit.size else None


def _interval_s(times_s: Floats) -> float:
    """The usual one, which a gap in the pulses does not change."""
    return float(np.median(np.diff(times_s)))


def _within(grid: Grid, points_m: Floats) -> Mask:
    x_m = points_m[..., 0]
    y_m = points_m[..., 1]
    return np.asarray((grid.x.first <= x_m) & (x_m <= grid.x.last) & (grid.y.first <= y_m) & (y_m <= grid.y.last))

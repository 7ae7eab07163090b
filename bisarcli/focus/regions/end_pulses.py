"""Giving each pixel its own exposure, by backprojecting the few pulses in which a faded filter differs from it."""

import math

import numpy as np

from bisarcli.dsp import fields
from bisarcli.dsp.fields import Fields
from bisarcli.focus.regions.echoes import Echoes
from bisarcli.focus.regions.ends import SIDES, Ends
from bisarcli.focus.regions.histories import NODES
from bisarcli.kernels.end_pulses import CUBE, FIELDS, LINEAR, OVERHANG, PATH, SHIFT, add_pulses
from bisarcli.kernels.language.pieces import in_lanes
from bisarcli.kernels.language.simd import WIDE
from bisarcli.prepare.profiles import FineProfiles, Profiles
from bisarcli.product.model import Region
from bisarcli.runtime import crew
from bisarcli.runtime.arrays import Complexes, Floats, Integers
from bisarcli.runtime.blocks import spans

_PULSES_AT_ONCE = 384
_ROWS_APART = 8  # at which the smooth fields' sizes are judged
_PROFILE_ERROR = 0.02  # of pulses that hold a small part of a pixel's energy
_COARSE_ERROR = 0.4  # of a straight line between samples that a signal just fills, with its droop left in
_WORTH_MENDING, _LEFT = 0.5, 0.4  # shares of the budget: a sharp end's error that is mended, and what that may leave
_NEGLIGIBLE = 5e-4  # cycles or metres; twenty times that, in pulses, for the place of an end


def mend_sharp_ends(
    echoes: Echoes, ends: Ends, region: Region, image: Complexes, own_ends_s: Floats | None, budget: float
) -> None:
    """Only if that is worth it, and from profiles that are only as fine as the few pulses' energy calls for."""
    own_s = np.zeros((1, 2)) if own_ends_s is None else own_ends_s[:: len(own_ends_s) // 32 + 1, :, 0]
    error = ends.misplacement(own_s)
    if error > _WORTH_MENDING * budget:
        add_end_pulses(echoes, ends, region, image, own_ends_s, max(_LEFT * budget / error, _PROFILE_ERROR))


def add_end_pulses(
    echoes: Echoes,
    ends: Ends,
    region: Region,
    image: Complexes,
    own_ends_s: Floats | None = None,
    profile_error: float = _PROFILE_ERROR,
) -> None:
    """``image`` is the region, as a sum over pulses. ``own_ends_s`` is as ``Echoes.own_ends_s`` gives it."""
    histories = ends.histories
    interval_s = echoes.interval_s
    down, across = (fields.basis(part.stop - part.start, count) for part, count in zip(region, NODES, strict=True))
    times_s = histories.frame.time.values()[region[0]] - echoes.acquisition.timing.pulse_times_s[0]
    own_ends = np.zeros((len(down), 2, NODES[1])) if own_ends_s is None else own_ends_s / interval_s
    overhang = np.abs(ends.overhangs_s).max() / interval_s
    reach = max(ends.reach_s / interval_s, overhang + np.abs(own_ends).sum(axis=2).max()) + 1
    lanes = in_lanes(across.T)
    per_end = []
    for end, side in enumerate(SIDES):
        series = np.moveaxis(down @ _fields(echoes, ends, end, reach - 1).series, 0, 1)
        series[:, OVERHANG] += own_ends[:, end]
        per_end.append((side, series, _terms_needed(series, reach)))

    def add_to(rows: slice) -> None:
        for side, series, terms in per_end:
            places = (times_s[rows] + side * histories.length_s / 2) / interval_s
            first = max(math.floor(places[0] - reach), 0)
            stop = min(math.ceil(places[-1] + reach) + 1, echoes.acquisition.timing.pulses)
            span_m = _span_m(series[rows], across, reach * histories.wavelength_m)
            if first >= stop or not (fine := _profiles(echoes.profiles, slice(first, stop), span_m, profile_error)):
                continue
            own = np.ascontiguousarray(series[rows])
            own[:, PATH, 0] -= fine.start_m
            own[:, PATH] *= fine.samples_per_m
            pulses = np.floor(places[:, None] - reach) + np.arange(math.ceil(2 * reach) + 2)
            exposure = side / 2 + (pulses - places[:, None]) * interval_s / histories.length_s
            weights = echoes.window(np.clip(exposure, -0.5, 0.5))
            timing = places - first, (pulses[:, 0] - first).astype(np.int64), weights, side
            per_cycle = fine.samples_per_m * histories.wavelength_m
            indices = np.empty(WIDE, np.int32)
            add_pulses(np.ascontiguousarray(fine.samples), per_cycle, own, terms, lanes, timing, indices, image[rows])

    crew.share_out(add_to, spans(len(down), math.ceil(_PULSES_AT_ONCE * interval_s / histories.frame.time.step)))


def _profiles(profiles: Profiles, pulses: slice, span_m: tuple[float, float], error: float) -> FineProfiles | None:
    if error < _COARSE_ERROR * profiles.band**2:
        return profiles.fine(pulses, span_m, error)
    first, last = (math.floor((end_m - profiles.start_m) * profiles.samples_per_m) for end_m in span_m)
    start_m = profiles.start_m + (first - 1) / profiles.samples_per_m
    return FineProfiles(profiles.read(pulses, first - 1, last + 3), start_m, profiles.samples_per_m, 0, periodic=False)


def _fields(echoes: Echoes, ends: Ends, end: int, reach: float) -> Fields:
    histories = ends.histories
    interval_s = echoes.interval_s
    pulses = reach * np.polynomial.chebyshev.chebpts1(4)
    times_s = histories.centres_s[:, None] + SIDES[end] * histories.length_s / 2 + pulses * interval_s
    ranges_m = echoes.acquisition.platforms.stations_at(times_s).range_m(histories.points_m[:, None])
    ranges_m -= histories.frame.coordinates.walk.range_m(times_s)
    cycles = ranges_m / histories.wavelength_m - histories.cycles[:, None]
    cubic = np.linalg.solve(np.vander(pulses, increasing=True), cycles.T)
    range_m = (cubic[0] + histories.cycles) * histories.wavelength_m
    steepness = ends.stretches[:, end] * interval_s / ends.fade_s
    overhang = ends.overhangs_s[:, end] / interval_s
    shift = overhang + ends.shifts_s[:, end] / interval_s
    return Fields.through(np.stack([*cubic, range_m, shift, steepness, overhang]).reshape(-1, *NODES))


def _terms_needed(series: Floats, reach: float) -> Integers:
    """For each field, how many of its terms across matter to a pulse ``reach`` from the end."""
    negligible = np.full(FIELDS, _NEGLIGIBLE)
    negligible[LINEAR : CUBE + 1] /= reach ** np.arange(1.0, 4)
    negligible[[SHIFT, OVERHANG]] *= 20
    matters = np.abs(series[np.r_[: len(series) : _ROWS_APART, -1]]).max(axis=0) > negligible[:, None]
    return np.asarray((matters * np.arange(1, NODES[1] + 1)).max(axis=1).clip(1))


def _span_m(series: Floats, across: Floats, reach_m: float) -> tuple[float, float]:
    """The ranges that these rows read. ``reach_m`` is how far they walk at one cycle a pulse."""
    ranges_m, per_pulse = (series[:, n] @ across[[0, -1]].T for n in (PATH, LINEAR))
    walk_m = reach_m * np.abs(per_pulse).max()
    return float(ranges_m.min() - walk_m), float(ranges_m.max() + walk_m)

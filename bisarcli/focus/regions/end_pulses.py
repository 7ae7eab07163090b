"""Giving each pixel its own exposure, by backprojecting the few pulses in which a region's filter differs from it.

What the kernel needs to know of a pixel, such as its phase and its range at that end, changes smoothly over the region.
Each such *field* is worked out at the nodes, and handed on as a Chebyshev series across each row of pixels.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from bisarcli.dsp import fields
from bisarcli.dsp.fields import Fields
from bisarcli.focus.regions.echoes import Echoes
from bisarcli.focus.regions.ends import SIDES, Ends
from bisarcli.focus.regions.histories import NODES
from bisarcli.focus.regions.swings import between
from bisarcli.kernels import end_pulses as kernel
from bisarcli.kernels.end_pulses import CUBE, FIELDS, LINEAR, OVERHANG, PATH, SHIFT
from bisarcli.prepare.profiles import FineProfiles, Profiles
from bisarcli.product.model import Region
from bisarcli.runtime import crew
from bisarcli.runtime.arrays import Complexes, Floats, Integers
from bisarcli.runtime.blocks import spans

_PULSES_AT_ONCE = 384  # whose profiles are upsampled together
_ROWS_APART = 8  # at which the fields' sizes are judged
_ROWS_JUDGED = 32  # for the error of a sharp end
_PROFILE_ERROR = 0.02  # allowed in pulses that hold a small part of a pixel's energy
_COARSE_ERROR = 0.4  # of a straight line between samples that a signal just fills, with its droop left in
_WORTH_MENDING = 0.5  # of the budget: a sharp end that errs by less is left as it is
_LEFT = 0.4  # of the budget, that mending a sharp end may leave
_NEGLIGIBLE = 5e-4  # cycles or metres
_NEGLIGIBLE_PULSES = 0.01  # in the place of an end


def mend_sharp_ends(
    echoes: Echoes, ends: Ends, region: Region, image: Complexes, own_ends_s: Floats | None, budget: float
) -> None:
    """Do `add_end_pulses` for a filter that ends sharply, if its error is worth it, and only as finely as need be."""
    judged_s = np.zeros((1, 2)) if own_ends_s is None else own_ends_s[:: len(own_ends_s) // _ROWS_JUDGED + 1, :, 0]
    if echoes.swings:
        swings_s = echoes.swings.near(ends.histories)
        judged_s = swings_s[:: len(swings_s) // _ROWS_JUDGED + 1]
    error = ends.misplacement(judged_s)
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
    """Add to a region's ``image`` [time, range], which is a sum over pulses, what its filter missed of each exposure.

    ``own_ends_s`` is as `Echoes.own_ends_s` gives it, and ``profile_error`` is allowed in interpolating those pulses.
    """
    interval_s = echoes.interval_s
    time = ends.histories.frame.time
    down = fields.basis(image.shape[0], NODES[0])
    across = fields.basis(image.shape[1], NODES[1])
    own_ends = np.zeros((len(down), 2, NODES[1])) if own_ends_s is None else own_ends_s / interval_s
    overhang = np.abs(ends.overhangs_s).max() / interval_s + np.abs(own_ends).sum(axis=2).max()
    swings: list[_Swing | None] = [None, None]
    if echoes.swings:
        overhang += np.abs(echoes.swings.near(ends.histories)).max() / interval_s
        to_columns = between(echoes.swings.gates, ends.histories.frame.range.values(region[1]))
        swings = [_Swing(shifts_s / interval_s, to_columns) for shifts_s in echoes.swings.shifts_s]
    reach = max(ends.reach_s / interval_s, overhang) + 1
    centres_s = time.values(region[0]) - echoes.acquisition.timing.pulse_times_s[0]

    both = []
    for number, side in enumerate(SIDES):
        series = np.moveaxis(down @ _fields(echoes, ends, number, reach - 1).series, 0, 1)
        series[:, OVERHANG] += own_ends[:, number]
        places = (centres_s + side * ends.histories.length_s / 2) / interval_s
        both.append(_End(side, places, reach, series, _terms_needed(series, reach), across, swings[number]))

    def add_to(rows: slice) -> None:
        for end in both:
            end.add_to(image, rows, echoes, ends.histories.length_s, profile_error)

    crew.share_out(add_to, spans(len(down), math.ceil(_PULSES_AT_ONCE * interval_s / time.step)))


class _Swing(NamedTuple):
    """How many pulses later a swinging beam puts one end of the exposures."""

    shifts: Floats  # [pulse, gate]
    to_columns: Floats  # [gate, column]


@dataclass(frozen=True)
class _End:
    """The start or the end of the exposures of a region's pixels."""

    side: float  # −1 or 1
    places: Floats  # [row]: the fractional pulse at which an exposure of the middle pixel's length would end
    reach: float  # the pulses that matter lie within so many of that
    series: Floats  # [row, field, Chebyshev term across]
    terms: Integers  # [field]: how many of those terms matter
    across: Floats  # [column, term]
    swing: _Swing | None

    def add_to(self, image: Complexes, rows: slice, echoes: Echoes, length_s: float, profile_error: float) -> None:
        places = self.places[rows]
        wavelength_m = echoes.acquisition.waveform.wavelength_m
        first = max(math.floor(places[0] - self.reach), 0)
        stop = min(math.ceil(places[-1] + self.reach) + 1, echoes.acquisition.timing.pulses)
        if first >= stop:
            return
        fine = _profiles(echoes.profiles, slice(first, stop), self._span_m(rows, wavelength_m), profile_error)
        if fine is None:
            return
        series = self.series[rows].copy()
        series[:, PATH, 0] -= fine.start_m
        series[:, PATH] *= fine.samples_per_m
        pulses = np.floor(places[:, None] - self.reach) + np.arange(math.ceil(2 * self.reach) + 2)
        exposure_shares = self.side / 2 + (pulses - places[:, None]) * echoes.interval_s / length_s
        kernel.add_end_pulses(
            samples=fine.samples,
            samples_per_cycle=fine.samples_per_m * wavelength_m,
            series=series,
            terms=self.terms,
            across=self.across,
            places=places - first,
            first_pulses=pulses[:, 0].astype(int) - first,
            weights=echoes.window(np.clip(exposure_shares, -0.5, 0.5)),
            side=self.side,
            image=image[rows],
            swings=self.swing.shifts[first:stop] @ self.swing.to_columns if self.swing else None,
        )

    def _span_m(self, rows: slice, wavelength_m: float) -> tuple[float, float]:
        """Return the least and the greatest range that these rows read."""
        edges = self.across[[0, -1]].T
        ranges_m = self.series[rows, PATH] @ edges
        cycles_a_pulse = self.series[rows, LINEAR] @ edges
        walk_m = self.reach * wavelength_m * np.abs(cycles_a_pulse).max()
        return float(ranges_m.min() - walk_m), float(ranges_m.max() + walk_m)


def _profiles(profiles: Profiles, pulses: slice, span_m: tuple[float, float], error: float) -> FineProfiles | None:
    """Return those pulses over that span of range, upsampled if a straight line between samples would err too much."""
    if error < _COARSE_ERROR * profiles.band**2:
        return profiles.fine(pulses, span_m, error)
    first = math.floor((span_m[0] - profiles.start_m) * profiles.samples_per_m) - 1
    stop = math.floor((span_m[1] - profiles.start_m) * profiles.samples_per_m) + 3
    start_m = profiles.start_m + first / profiles.samples_per_m
    return FineProfiles(profiles.read(pulses, first, stop), start_m, profiles.samples_per_m, 0, periodic=False)


def _fields(echoes: Echoes, ends: Ends, end: int, reach: float) -> Fields:
    """Return the kernel's fields at one end, in its order. Their cubic for the phase holds over ``reach`` pulses."""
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
    return Fields.through(np.vstack([cubic, range_m, shift, steepness, overhang]).reshape(-1, *NODES))


def _terms_needed(series: Floats, reach: float) -> Integers:
    """Return, for each field, how many of its terms across matter to a pulse that is ``reach`` from the end."""
    negligible = np.full(FIELDS, _NEGLIGIBLE)
    negligible[LINEAR : CUBE + 1] /= reach ** np.arange(1.0, 4)
    negligible[[SHIFT, OVERHANG]] = _NEGLIGIBLE_PULSES
    judged_rows = np.r_[: len(series) : _ROWS_APART, -1]
    matters = np.abs(series[judged_rows]).max(axis=0) > negligible[:, None]
    return np.asarray((matters * np.arange(1, NODES[1] + 1)).max(axis=1).clip(1))

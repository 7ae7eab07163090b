"""Antenna mode: the ground that the antennas' beams share, as it moves and turns with the platforms."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from bisarcli.description.schema import Antenna, required
from bisarcli.geometry import crossings
from bisarcli.geometry.beam import SINC_WIDTH
from bisarcli.geometry.delay import unit
from bisarcli.geometry.exposures import Exposures
from bisarcli.geometry.platforms import Platforms
from bisarcli.runtime.arrays import Floats, Integers

# The tracks are followed beyond the recording, in steps that grow, to find where the exposures that it cuts would end.
_GROWTH = 1.08
_ROWS_BEYOND = (1, 40)  # that are searched before all of them are
_RECORDINGS_BEYOND = 1000
_NEVER_S = np.array([0, 1e-3])
_NO_EDGE = 2.0  # a sine that is never reached


@dataclass(frozen=True)
class Footprint:
    """The beams at rows of slow time, of which ``pulses`` were recorded.

    A *run* is an unbroken row of pulses that light a point. A *pass* is the runs of one crossing of the beam, which a
    yawing platform may break up at its edges. A point's exposure is its longest recorded pass.
    """

    times_s: Floats
    pulses: slice
    poses: Floats  # as in `crossings`
    limits: Floats

    @classmethod
    def of(cls, platforms: Platforms, roles: Sequence[str], times_s: Floats, wavelength_m: float) -> "Footprint":
        """For pulses at these times, and the antennas of these platforms."""
        description = platforms.description
        stabilised = bool(description.illumination and description.illumination.stabilised)
        beyond_s = _beyond_s(times_s)
        pulses = slice(len(beyond_s), len(beyond_s) + len(times_s))
        times_s = np.concatenate([times_s[0] - beyond_s[::-1], times_s, times_s[-1] + beyond_s])
        poses = []
        limits = []
        for role in roles:
            antenna = required(description.platforms[role].antenna, f"{role}.antenna")
            headings = platforms.heading(role, times_s)
            if stabilised:
                headings = np.broadcast_to(platforms.mean_heading(role, times_s[pulses]), headings.shape)
            poses.append(_poses(platforms.tracks[role].position(times_s), headings, antenna.look))
            limits.append([*_edge_sines(antenna, wavelength_m), antenna.look is None])
        return cls(times_s, pulses, np.array(poses), np.array(limits, float))

    @property
    def one_sided(self) -> bool:
        """Whether an antenna's look side tells the scene from its mirror image."""
        return not self.limits[:, crossings.BOTH_SIDES].all()

    def runs(self, points_m: Floats) -> Integers:
        """[..., run, (first pulse, the one after the last)], longest first and padded with empty runs."""
        runs = np.maximum(self._rows(points_m, self.pulses) - self.pulses.start, 0)
        if runs.shape[-2] > 1:
            runs = np.take_along_axis(runs, np.argsort(-np.diff(runs), axis=-2, kind="stable"), axis=-2)
        return np.asarray(runs)

    def runs_of_pixels(self, points_m: Floats) -> Integers:
        """The same for [row, column, xyz], which are searched for in small squares."""
        side = math.isqrt(crossings.GROUP)
        (rows, columns) = points_m.shape[:2]
        padded_m = np.pad(points_m, ((0, -rows % side), (0, -columns % side), (0, 0)), mode="edge")
        runs = self.runs(padded_m.reshape(len(padded_m) // side, side, -1, side, 3).swapaxes(1, 2))
        return runs.swapaxes(1, 2).reshape(*padded_m.shape[:2], -1, 2)[:rows, :columns]

    def exposures(self, points_m: Floats, runs: Integers | None = None) -> Exposures:
        """Whether or not all of each was recorded. With ``runs`` [..., run, 2], the pass that holds each of them.

        A point that the beams never reach has a brief one, long before the first pulse.
        """
        passes = _passes(self._whole_runs(points_m))
        if runs is None:
            recorded = np.minimum(passes[..., 1], self.pulses.stop) - np.maximum(passes[..., 0], self.pulses.start)
            chosen = np.where(passes[..., 1] > passes[..., 0], recorded, -len(self.times_s)).argmax(axis=-1)[..., None]
        else:
            row = runs[..., :1] + self.pulses.start
            others = passes[..., None, :, :]
            chosen = ((others[..., 0] <= row) & (row < others[..., 1])).argmax(axis=-1)
        rows = np.take_along_axis(passes, chosen[..., None], axis=-2)
        edges_s = np.where(rows[..., 1:] > rows[..., :1], self._crossings_s(points_m, rows), self.times_s[0] + _NEVER_S)
        edges_s = edges_s[..., 0, :] if runs is None else edges_s
        return Exposures.between(edges_s[..., 0], edges_s[..., 1])

    def lit_spans_s(self, points_m: Floats) -> Floats:
        """[point, (start, end)]: from the first time that each is lit to the last. Both are 0 if it never is."""
        rows = self._rows(points_m, slice(0, len(self.times_s)))
        outer = np.column_stack([rows[:, 0, 0], rows[..., 1].max(axis=1)])
        return np.where(outer[:, 1:] > 0, self._crossings_s(points_m, outer), 0.0)

    def _crossings_s(self, points_m: Floats, rows: Integers) -> Floats:
        """When the points cross the beams' edges, just before each of their ``rows``."""
        flat_m = _flat(points_m)
        flat = np.ascontiguousarray(rows.reshape(len(flat_m), -1))
        edges = np.empty(flat.shape)
        crossings.refine(self.poses, self.limits, _by_axis(flat_m), flat, edges)
        return np.asarray(np.interp(edges, np.arange(len(self.times_s)), self.times_s)).reshape(rows.shape)

    def _whole_runs(self, points_m: Floats) -> Integers:
        """``_rows`` of the recording, and as far beyond it as each point needs to have a run and to end them all."""
        flat_m = _flat(points_m)
        found = np.zeros((len(flat_m), 1, 2), np.int64)
        pending = np.arange(len(flat_m))
        for beyond in (*_ROWS_BEYOND, len(self.times_s)):
            among = slice(max(self.pulses.start - beyond, 0), min(self.pulses.stop + beyond, len(self.times_s)))
            rows = self._rows(flat_m[pending], among)
            if (more := rows.shape[1] - found.shape[1]) > 0:
                found = np.pad(found, ((0, 0), (0, more), (0, 0)))
            found[pending, : rows.shape[1]] = rows
            pending = pending[(rows[:, 0, 0] <= among.start) | (rows[..., 1].max(axis=1) == among.stop)]
            if not pending.size:
                break
        return found.reshape(*points_m.shape[:-1], *found.shape[1:])

    def _rows(self, points_m: Floats, among: slice) -> Integers:
        """[..., run, (first, stop)] in the order of time."""
        axes_m = _by_axis(points_m)
        room = 2
        scratch = np.empty(crossings.GROUP), np.empty(crossings.GROUP, bool)
        while True:
            rows = np.zeros((axes_m.shape[1], room, 2), np.int64)
            counts = np.zeros(axes_m.shape[1], np.int64)
            crossings.find_runs(self.poses, self.limits, (among.start, among.stop), axes_m, rows, counts, scratch)
            if (most := (int(counts.max(initial=1)) + 1) // 2) <= room:
                return rows[:, :most].reshape(*points_m.shape[:-1], most, 2)
            room = most


def _flat(points_m: Floats) -> Floats:
    return points_m.reshape(-1, 3)


def _by_axis(points_m: Floats) -> Floats:
    return np.array(_flat(points_m).T, float, order="C")


def _passes(runs: Integers) -> Integers:
    """Each run [..., run, 2] widened to its pass. A gap shorter than half the longest run does not end one."""
    if runs.shape[-2] == 1:
        return runs
    firsts = runs[..., 0].copy()
    stops = runs[..., 1].copy()
    gaps = firsts[..., 1:] - stops[..., :-1]
    joined = (gaps > 0) & (2 * gaps < (stops - firsts).max(axis=-1, keepdims=True))
    for run in range(joined.shape[-1]):
        firsts[..., run + 1] = np.where(joined[..., run], firsts[..., run], firsts[..., run + 1])
    for run in reversed(range(joined.shape[-1])):
        stops[..., run] = np.where(joined[..., run], stops[..., run + 1], stops[..., run])
    return np.stack([firsts, stops], axis=-1)


def _beyond_s(times_s: Floats) -> Floats:
    intervals = max(len(times_s) - 1, 1)
    count = np.log(_RECORDINGS_BEYOND * intervals * (_GROWTH - 1)) / np.log(_GROWTH)
    return np.asarray((np.ptp(times_s) or 1.0) / intervals * np.cumsum(_GROWTH ** np.arange(count)))


def _poses(positions_m: Floats, headings: Floats, look: str | None) -> Floats:
    sides = unit(headings[:, 1::-1] * ([-1, 1] if look == "left" else [1, -1]))

    def steps(vectors: Floats) -> Floats:
        return np.asarray(np.linalg.norm(np.diff(vectors, axis=0, prepend=vectors[:1]), axis=1))

    turns = np.maximum(steps(headings), steps(sides))
    return np.column_stack([positions_m, headings, sides, np.cumsum(steps(positions_m)), np.cumsum(turns)])


def _edge_sines(antenna: Antenna, wavelength_m: float) -> Floats:
    squint_rad = np.radians(antenna.squint_deg or 0.0)
    if antenna.beamwidth_deg is None:
        width_rad = SINC_WIDTH * wavelength_m / required(antenna.length_m, "length_m") / np.cos(squint_rad)
    else:
        width_rad = np.radians(antenna.beamwidth_deg)
    edges_rad = squint_rad + np.array([-0.5, 0.5]) * width_rad
    return np.asarray(np.where(np.abs(edges_rad) < np.pi / 2, np.sin(edges_rad), _NO_EDGE * np.sign(edges_rad)))

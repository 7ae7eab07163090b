"""Antenna mode: the ground that the antennas' beams share, as it moves and turns with the platforms."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from bisarcli.description.schema import Antenna, required
from bisarcli.geometry.beam import SINC_WIDTH
from bisarcli.geometry.delay import lengths, unit
from bisarcli.geometry.exposures import Exposures
from bisarcli.geometry.platforms import Platforms
from bisarcli.kernels import crossings
from bisarcli.runtime.arrays import Floats, Integers

# The tracks are followed beyond the recording, in steps that grow, to find where the exposures that it cuts would end.
_GROWTH = 1.08
_ROWS_BEYOND = (1, 40)  # that are searched before all of them are
_RECORDINGS_BEYOND = 1000
_NEVER_S = np.array([0, 1e-3])
_NO_EDGE = 2.0  # a sine that is never reached


@dataclass(frozen=True)
class Footprint:
    """The antennas' beams, tabulated at rows of slow time that reach far beyond the recording.

    A *run* is an unbroken series of pulses that light a point. A *pass* is the runs of one crossing of the beam, which
    a yawing platform may break up at its edges. A point's exposure is its longest recorded pass.
    """

    times_s: Floats  # [row]
    pulses: slice  # the rows that were recorded
    poses: Floats  # [antenna, row, column]; `crossings` names the columns
    limits: Floats  # [antenna, (the sine of each edge of the beam, whether it looks to both sides)]

    @classmethod
    def of(cls, platforms: Platforms, roles: Sequence[str], times_s: Floats, wavelength_m: float) -> "Footprint":
        """Return the footprint of the antennas of the platforms in ``roles``, for pulses at ``times_s`` [pulse]."""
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
        """Return the runs [..., run, (first, stop)] of pulses that light points [..., xyz].

        ``stop`` is the pulse after the last. A point's longest run comes first, and empty runs pad its list.
        """
        runs = np.maximum(self._rows(points_m, self.pulses) - self.pulses.start, 0)
        if runs.shape[-2] > 1:
            runs = np.take_along_axis(runs, np.argsort(-np.diff(runs), axis=-2, kind="stable"), axis=-2)
        return np.asarray(runs)

    def runs_of_pixels(self, points_m: Floats) -> Integers:
        """Return ``runs`` for pixels [row, column, xyz]. It is quicker, since neighbours are searched for together."""
        side = math.isqrt(crossings.GROUP)
        rows, columns = points_m.shape[:2]
        padded_m = np.pad(points_m, ((0, -rows % side), (0, -columns % side), (0, 0)), mode="edge")
        padded_rows, padded_columns = padded_m.shape[:2]
        squares_m = padded_m.reshape(padded_rows // side, side, -1, side, 3).swapaxes(1, 2)
        runs = self.runs(squares_m).swapaxes(1, 2).reshape(padded_rows, padded_columns, -1, 2)
        return runs[:rows, :columns]

    def exposures(self, points_m: Floats, runs: Integers | None = None) -> Exposures:
        """Return the exposures [...] of points [..., xyz], whether or not all of each was recorded.

        Given the points' ``runs`` [..., run, 2], it returns instead the passes [..., run] that hold them. A point that
        the beams never reach has a brief exposure, long before the first pulse.
        """
        passes = _passes(self._whole_runs(points_m))
        chosen = self._longest_recorded(passes) if runs is None else self._holding(passes, runs)
        rows = np.take_along_axis(passes, chosen[..., None], axis=-2)
        ever_lit = rows[..., 1:] > rows[..., :1]
        edges_s = np.where(ever_lit, self._crossings_s(points_m, rows), self.times_s[0] + _NEVER_S)
        if runs is None:
            edges_s = edges_s[..., 0, :]
        return Exposures.between(edges_s[..., 0], edges_s[..., 1])

    def _longest_recorded(self, passes: Integers) -> Integers:
        """Return the index [..., 1] of the one of the passes [..., pass, 2] that has the most recorded pulses."""
        firsts = passes[..., 0]
        stops = passes[..., 1]
        recorded = np.minimum(stops, self.pulses.stop) - np.maximum(firsts, self.pulses.start)
        return np.asarray(np.where(stops > firsts, recorded, -len(self.times_s)).argmax(axis=-1)[..., None])

    def _holding(self, passes: Integers, runs: Integers) -> Integers:
        """Return the index [..., run] of the one of the passes [..., pass, 2] in which each run starts."""
        rows = runs[..., :1] + self.pulses.start
        holds = (passes[..., None, :, 0] <= rows) & (rows < passes[..., None, :, 1])
        return np.asarray(holds.argmax(axis=-1))

    def margins_m(self, points_m: Floats) -> Floats:
        """Return how far [pulse, point] within every beam's edges each recorded pulse has its own points.

        The points are [pulse, point, xyz]. The result is in metres, is negative outside, and ignores the look side.
        """
        margins_m = np.full(points_m.shape[:-1], np.inf)
        for poses, (low, high, _) in zip(self.poses[:, self.pulses, None], self.limits, strict=True):
            sights_m = points_m - poses[..., crossings.POSITION : crossings.HEADING]
            along_m = np.einsum("...i,...i", sights_m, poses[..., crossings.HEADING : crossings.SIDE])
            ranges_m = lengths(sights_m)
            margins_m = np.minimum(margins_m, np.minimum(along_m - low * ranges_m, high * ranges_m - along_m))
        return margins_m

    def lit_spans_s(self, points_m: Floats) -> Floats:
        """Return the first and last slow times [point, 2] at which points [point, xyz] are lit, or 0 if never."""
        rows = self._rows(points_m, slice(0, len(self.times_s)))
        outer = np.column_stack([rows[:, 0, 0], rows[..., 1].max(axis=1)])
        return np.where(outer[:, 1:] > 0, self._crossings_s(points_m, outer), 0.0)

    def _crossings_s(self, points_m: Floats, rows: Integers) -> Floats:
        """Return the slow times at which the points cross the beams' edges, just before each of their ``rows``."""
        flat_m = _flat(points_m)
        flat = np.ascontiguousarray(rows.reshape(len(flat_m), -1))
        edges = np.empty(flat.shape)
        crossings.refine(self.poses, self.limits, _by_axis(flat_m), flat, edges)
        return np.asarray(np.interp(edges, np.arange(len(self.times_s)), self.times_s)).reshape(rows.shape)

    def _whole_runs(self, points_m: Floats) -> Integers:
        """Return ``_rows``, searched as far beyond the recording as each point needs to have a run and to end it."""
        flat_m = _flat(points_m)
        found = np.zeros((len(flat_m), 1, 2), np.int64)
        pending = np.arange(len(flat_m))
        for beyond in (*_ROWS_BEYOND, len(self.times_s)):
            among = slice(max(self.pulses.start - beyond, 0), min(self.pulses.stop + beyond, len(self.times_s)))
            rows = self._rows(flat_m[pending], among)
            more = rows.shape[1] - found.shape[1]
            if more > 0:
                found = np.pad(found, ((0, 0), (0, more), (0, 0)))
            found[pending, : rows.shape[1]] = rows
            unlit_or_lit_at_start = rows[:, 0, 0] <= among.start
            lit_at_end = rows[..., 1].max(axis=1) == among.stop
            pending = pending[unlit_or_lit_at_start | lit_at_end]
            if not pending.size:
                break
        return found.reshape(*points_m.shape[:-1], *found.shape[1:])

    def _rows(self, points_m: Floats, among: slice) -> Integers:
        """Return the runs [..., run, (first, stop)] of lit rows among some of the table's, in the order of time."""
        axes_m = _by_axis(points_m)
        room = 2
        scratch = np.empty(crossings.GROUP), np.empty(crossings.GROUP, bool)
        while True:
            rows = np.zeros((axes_m.shape[1], room, 2), np.int64)
            counts = np.zeros(axes_m.shape[1], np.int64)
            crossings.find_runs(self.poses, self.limits, (among.start, among.stop), axes_m, rows, counts, scratch)
            most = (int(counts.max(initial=1)) + 1) // 2  # a run has two crossings
            if most <= room:
                return rows[:, :most].reshape(*points_m.shape[:-1], most, 2)
            room = most


def _flat(points_m: Floats) -> Floats:
    return points_m.reshape(-1, 3)


def _by_axis(points_m: Floats) -> Floats:
    return np.array(_flat(points_m).T, float, order="C")


def _passes(runs: Integers) -> Integers:
    """Return each run [..., run, 2] widened to its pass. A gap under half the longest run does not end a pass."""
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
    """Return the growing times beyond either end of the recording at which the table has further rows."""
    intervals = max(len(times_s) - 1, 1)
    count = np.log(_RECORDINGS_BEYOND * intervals * (_GROWTH - 1)) / np.log(_GROWTH)
    return np.asarray((np.ptp(times_s) or 1.0) / intervals * np.cumsum(_GROWTH ** np.arange(count)))


def _poses(positions_m: Floats, headings: Floats, look: str | None) -> Floats:
    """Return one antenna's poses [row, column], from its positions and unit headings [row, xyz]."""
    rightwards = unit(np.column_stack([headings[:, 1], -headings[:, 0]]))
    sides = -rightwards if look == "left" else rightwards

    def steps(vectors: Floats) -> Floats:
        return np.asarray(np.linalg.norm(np.diff(vectors, axis=0, prepend=vectors[:1]), axis=1))

    turns = np.maximum(steps(headings), steps(sides))
    return np.column_stack([positions_m, headings, sides, np.cumsum(steps(positions_m)), np.cumsum(turns)])


def _edge_sines(antenna: Antenna, wavelength_m: float) -> Floats:
    """Return the sines of the squints at which an antenna's beam begins and ends."""
    if not antenna.has_width:
        return np.array([-_NO_EDGE, _NO_EDGE])
    squint_rad = np.radians(antenna.squint_deg or 0.0)
    if antenna.beamwidth_deg is None:
        width_rad = SINC_WIDTH * wavelength_m / required(antenna.length_m, "length_m") / np.cos(squint_rad)
    else:
        width_rad = np.radians(antenna.beamwidth_deg)
    edges_rad = squint_rad + np.array([-0.5, 0.5]) * width_rad
    return np.asarray(np.where(np.abs(edges_rad) < np.pi / 2, np.sin(edges_rad), _NO_EDGE * np.sign(edges_rad)))

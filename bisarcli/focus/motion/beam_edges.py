"""Antenna mode: where the edges of the true beams lie on the reference tracks' image, at every true pulse.

An *edge* is given as the time at which the reference's steady exposure would start, or end, for the ground that lies on
it. So a pulse lights the pixels whose steady exposures start before its first edge, and end after its second.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bisarcli.description.schema import required
from bisarcli.errors import BisarError
from bisarcli.focus.motion.deviation import Deviation
from bisarcli.focus.motion.exposures import MOST_CORRECTED, counts_before, time_bandwidths
from bisarcli.focus.motion.prediction import Effect
from bisarcli.focus.motion.probes import nearest_true
from bisarcli.focus.regions.ends import SIDES
from bisarcli.focus.regions.errors import edge_energy
from bisarcli.focus.regions.swings import Swings, between
from bisarcli.geometry.grid import Axis
from bisarcli.geometry.radar_frame import RadarCoordinates
from bisarcli.prepare.requirements import USE_BACKPROJECT
from bisarcli.runtime.arrays import Floats, Mask

_GATES = 13  # a swing grows in proportion to range, but for a bend where one antenna's edge takes over from the other's
_KNOTS_AN_EXPOSURE = 8  # at which the ground is laid out along each gate; it is taken as straight between them
_HALVINGS = 4  # leave a twentieth of an exposure, over which the distance to a beam's edge is a straight line


@dataclass(frozen=True)
class _Strip:
    """The ground at even azimuth times along a few gates, with the lengths of its steady exposures."""

    knots: Axis
    table: Floats  # [knot, gate, (x, y, z, length)]

    @classmethod
    def laid(cls, coordinates: RadarCoordinates, gates: Axis, span_s: Floats, length_s: float) -> "_Strip":
        """Return the strip over ``span_s`` [(first, last)]. A gate without ground takes the nearest one's."""
        count = math.ceil(_KNOTS_AN_EXPOSURE * np.ptp(span_s) / length_s) + 1
        times_s = np.linspace(span_s[0], span_s[1], count)
        points_m = coordinates.points(np.stack(np.broadcast_arrays(times_s[:, None], gates.values()), axis=-1))
        has_ground = np.isfinite(points_m[..., 0])
        kept = np.flatnonzero(has_ground.any(axis=1))
        if len(kept) < 2 or np.ptp(kept) >= len(kept):
            raise BisarError(f"the antennas light no unbroken strip of ground. {USE_BACKPROJECT}")
        points_m = np.array([points_m[knot, nearest_true(has_ground[knot])] for knot in kept])
        lengths_s = coordinates.acquisition.illumination.exposures(points_m).lengths_s
        knots = Axis(float(times_s[kept[0]]), float(times_s[1] - times_s[0]), len(kept))
        return cls(knots, np.dstack([points_m, lengths_s]))

    def at(self, times_s: Floats) -> tuple[Floats, Floats]:
        """Return the points [..., gate, xyz] at azimuth times [..., gate], and their exposures' lengths in seconds."""
        places = self.knots.index(times_s)
        below = np.clip(places, 0, self.knots.count - 2).astype(int)
        gates = np.arange(self.table.shape[1])
        low = self.table[below, gates]
        found = low + (places - below)[..., None] * (self.table[below + 1, gates] - low)
        return found[..., :3], found[..., 3]


@dataclass(frozen=True)
class BeamEdges:
    """The edges of the ground that the true antennas share. Tables are [(start, end), true pulse, gate]."""

    deviation: Deviation
    coordinates: RadarCoordinates  # of the compensated echoes
    gates: Axis
    points_m: Floats  # [..., xyz], on each edge
    lengths_s: Floats  # of those points' steady exposures
    edges_s: Floats

    @classmethod
    def found(cls, deviation: Deviation, coordinates: RadarCoordinates, length_s: float) -> "BeamEdges":
        """Return the edges on the image that has these ``coordinates``, where a usual exposure lasts ``length_s``.

        They are sought within MOST_CORRECTED of an exposure of the steady beam's.
        """
        nodes = deviation.nodes
        gates = Axis(nodes.first, (nodes.last - nodes.first) / (_GATES - 1), _GATES)
        span_s = np.array([deviation.times_s.min(), deviation.times_s.max()]) + SIDES * length_s / 2
        strip = _Strip.laid(coordinates, gates, span_s, length_s)
        times_s = np.array([_edge_times_s(deviation, strip, side) for side in SIDES])
        points_m, lengths_s = strip.at(times_s)
        return cls(deviation, coordinates, gates, points_m, lengths_s, times_s + SIDES[:, None, None] * lengths_s / 2)

    @cached_property
    def _arrivals_s(self) -> Floats:
        """The slow times at which compensation puts the echoes from the edges."""
        pulses = np.arange(len(self.deviation.times_s))[:, None]
        delays_s = [Effect.on(self.deviation, points_m, pulses).delays_s for points_m in self.points_m]
        return np.asarray(self.deviation.times_s[:, None] + np.array(delays_s))

    @property
    def widest_swing(self) -> float:
        """The most that an exposure in the swath is lengthened at either end, as a share of its steady length."""
        ranges_m = self.deviation.swath.ranges_m
        in_swath = between(self.gates, ranges_m).any(axis=1)
        shares = SIDES[:, None, None] * (self._arrivals_s - self.edges_s) / self.lengths_s
        return float(np.clip(shares[..., in_swath].max(), 0, MOST_CORRECTED))

    def swings(self, pulses: Axis, usable: Mask) -> Swings:
        """Return the swings at the compensated ``pulses``, given which of the true ones are ``usable`` [true pulse]."""
        pulses_s = pulses.values()
        steady = counts_before(pulses, self.deviation.times_s[usable])
        shifts_s = np.empty((2, pulses.count, self.gates.count))
        gains = np.empty_like(shifts_s)
        for end, gate in np.ndindex(2, self.gates.count):
            edges_s = self.edges_s[end, :, gate]
            arrivals_s = self._arrivals_s[end, :, gate]
            shifts_s[end, :, gate] = np.interp(pulses_s, np.maximum.accumulate(arrivals_s), arrivals_s - edges_s)
            gains[end, :, gate] = SIDES[end] * (counts_before(pulses, edges_s[usable]) - steady)
        most_s = MOST_CORRECTED * self.lengths_s.max(axis=(0, 1))
        return Swings(pulses, self.gates, np.clip(shifts_s, -most_s, most_s), gains)

    def energy(self, points_m: Floats, interval_s: float) -> Floats:
        """Return the energy [point] that is wrong on clutter at points [point, xyz], once their ends are corrected.

        It is that of the pulses that the edges misjudge, and of the gaps in a flickering exposure, which compensated
        pulses that are ``interval_s`` apart can only sample.
        """
        true = self.deviation.true
        reference = self.coordinates.acquisition
        steady = reference.illumination.exposures(points_m)
        weights = between(self.gates, self.coordinates.of(points_m)[:, 1])
        true_interval_s = float(np.median(np.diff(true.timing.pulse_times_s)))
        misjudged_s = np.zeros(len(points_m))
        gaps_s2 = np.zeros(len(points_m))
        for point, runs in enumerate(true.illumination.lit_runs(points_m)):
            starts_s, ends_s = self.edges_s @ weights[:, point]
            wrong = (steady.starts_s[point] <= starts_s) & (ends_s <= steady.ends_s[point])
            runs = np.sort(runs[runs[:, 1] > runs[:, 0]], axis=0)
            for first, stop in runs:
                wrong[first:stop] ^= True
            misjudged_s[point] = true_interval_s * wrong.sum()
            # A brief gap is hit by chance, and then costs a whole pulse. A long one adds two ends.
            gaps_s = true_interval_s * (runs[1:, 0] - runs[:-1, 1])
            gaps_s2[point] = interval_s * np.minimum(gaps_s, interval_s / 3).sum()
        cells, length_s = time_bandwidths(reference, points_m)
        return np.asarray(edge_energy(misjudged_s, length_s, cells) + cells * gaps_s2 / length_s**2)


def _edge_times_s(deviation: Deviation, strip: _Strip, side: float) -> Floats:
    """Return the azimuth times [pulse, gate] of the ground whose exposure starts (``side`` −1) or ends at each pulse.

    They are found by bisection, between ground that a steady beam would light and ground that it would not.
    """
    footprint = required(deviation.true.illumination.footprint, "illumination.mode: antenna")
    pulses_s = deviation.times_s[:, None].repeat(strip.table.shape[1], axis=1)
    _, lengths_s = strip.at(pulses_s)
    inner_s = pulses_s - side * lengths_s * (0.5 - MOST_CORRECTED)
    outer_s = pulses_s - side * lengths_s * (0.5 + MOST_CORRECTED)

    def margins_m(times_s: Floats) -> Floats:
        return footprint.margins_m(strip.at(times_s)[0])

    for _ in range(_HALVINGS):
        middle_s = (inner_s + outer_s) / 2
        lit = margins_m(middle_s) > 0
        inner_s = np.where(lit, middle_s, inner_s)
        outer_s = np.where(lit, outer_s, middle_s)
    inside_m = np.maximum(margins_m(inner_s), 0)
    outside_m = np.maximum(-margins_m(outer_s), 1e-12)
    return np.asarray(inner_s + (outer_s - inner_s) * inside_m / (inside_m + outside_m))

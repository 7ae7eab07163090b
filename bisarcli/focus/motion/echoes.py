"""Compensated echoes, as a focuser reads them: on the reference tracks, but with the true exposures."""

import logging
import math
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np
from numpy.polynomial import chebyshev

from bisarcli.dsp import fields
from bisarcli.dsp.fields import Fields
from bisarcli.focus.motion.compensation import Compensation
from bisarcli.focus.motion.exposures import MOST_CORRECTED, counts_before, end_shifts_s
from bisarcli.focus.motion.steps import compensated
from bisarcli.focus.regions.echoes import Echoes
from bisarcli.focus.regions.ends import SIDES
from bisarcli.focus.regions.histories import NODES, Histories
from bisarcli.focus.regions.swings import Swings
from bisarcli.geometry.divisor import DivisorFloor
from bisarcli.geometry.illumination import Illumination
from bisarcli.geometry.reference_tracks import ReferenceTracks
from bisarcli.prepare.profiles import Profiles
from bisarcli.product.model import Region
from bisarcli.runtime.arrays import Floats

log = logging.getLogger(__name__)

_KNOTS_AN_EXPOSURE = 20  # at which the swing of the exposures is worked out; it is taken as linear between them


def on_reference_tracks(echoes: Echoes, compensation: Compensation | None) -> Echoes:
    """Return the echoes as the reference tracks would have recorded them, or as they are if there is no compensation.

    The compensated samples are all computed here, and are one more copy of the data.
    """
    if compensation is None:
        return echoes
    log.info(
        "Compensating up to %.3g m of bistatic range and %.3g s of slow time.",
        compensation.largest_range_m,
        compensation.largest_time_s,
    )
    # A spotlight window belongs to the true pulses. A stripmap window follows each pixel, so the focuser applies it.
    unweighted = echoes.acquisition.illumination.sweeps or echoes.window.flat
    weights = np.ones(echoes.acquisition.timing.pulses) if unweighted else echoes.spotlight_weights
    samples = compensated(compensation, echoes.profiles, weights).array
    profiles = Profiles(
        samples,
        pulse_ok=np.ones(len(samples), bool),
        start_m=compensation.gates.first,
        samples_per_m=1 / compensation.gates.step,
        band=compensation.bandwidth_hz / compensation.reference.timing.sample_rate_hz,
        periodic=False,
    )
    # Only the true echoes' mask is needed from here on, so their samples are let go.
    true = replace(echoes, profiles=replace(echoes.profiles, data=samples[:0]))
    kind = _kind_for(echoes.acquisition.illumination)
    return kind(compensation.reference, profiles, echoes.window, true, compensation)


def _kind_for(illumination: Illumination) -> type["_Compensated"]:
    if illumination.footprint:
        return _UnderAntennas
    if illumination.lengths_differ:
        return _UnderABeam
    return _InAStrip if illumination.sweeps else _InASpotlight


@dataclass(frozen=True)
class _Compensated(Echoes):
    """Echoes on the reference tracks, whose pixels are still weighted and divided as the true pulses light them."""

    true: Echoes
    compensation: Compensation

    @property
    def reference_tracks(self) -> ReferenceTracks:
        return self.compensation.tracks

    @property
    def settings(self) -> dict[str, Any]:
        return {"compensated_range_m": self.compensation.largest_range_m}

    @cached_property
    def spotlight_weights(self) -> Floats:
        """Ones [pulse], since the window was applied to the true pulses."""
        return np.ones(self.acquisition.timing.pulses, np.float32)

    @property
    def usable_times_s(self) -> Floats:
        """The slow times to which the usable true pulses have been moved."""
        return self.compensation.deviation.times_s[self.true.profiles.pulse_ok]

    @cached_property
    def floor(self) -> DivisorFloor:
        return self.true.floor

    @cached_property
    def window_gain(self) -> float:
        return self.true.window_gain


class _InASpotlight(_Compensated):
    """Compensated echoes whose pixels are all lit by every true pulse."""

    def total_weights(self, times_s: Floats, length_s: float) -> Floats:
        return self.true.total_weights(times_s, length_s)


class _UnderAntennas(_Compensated):
    """Compensated echoes in antenna mode, where each pulse has its own edges of the beam."""

    @cached_property
    def swings(self) -> Swings:
        return self.compensation.beam_edges.swings(self.compensation.tracks.pulses, self.true.profiles.pulse_ok)

    def gained_pulses(self, histories: Histories, region: Region) -> Floats:
        return self.swings.gained(histories, region)


class _UnderABeam(_Compensated):
    """Compensated echoes in the modes where each pixel has one exposure, whose ends move smoothly."""

    def gained_pulses(self, histories: Histories, region: Region) -> Floats | None:
        rows, columns = region
        series_s = self.own_ends_s(histories, rows.stop - rows.start)
        if series_s is None:
            return None
        to_series = fields.to_series(NODES[1])
        to_nodes = np.linalg.inv(to_series)
        lengths = Fields.through(histories.lengths_s.reshape(1, *NODES))
        lengths_s = lengths.on(fields.basis(len(series_s), NODES[0]), to_nodes)[0]  # [row, node across]
        ends_s = histories.frame.time.values(rows)[:, None, None] + SIDES[:, None] * lengths_s[:, None] / 2
        pulses = self.compensation.tracks.pulses
        before = partial(np.interp, xp=pulses.values(), fp=counts_before(pulses, self.usable_times_s))
        gained = SIDES @ (before(ends_s + series_s @ to_nodes.T) - before(ends_s))
        return np.asarray(gained @ to_series.T @ fields.basis(columns.stop - columns.start, NODES[1]).T)

    def own_ends_s(self, histories: Histories, rows: int) -> Floats | None:
        """Return how much later a region's true exposures start and end than the reference's, if that is corrected.

        The result is in seconds, as [row, (start, end), term of a Chebyshev series across the gates].
        """
        if not self.compensation.corrects_ends:
            return None
        # The beam swings faster than the region's own nodes can follow, so the ground is laid out at more rows.
        knots = self._knots_over(rows * histories.frame.time.step)
        ground = Fields.through(histories.points_m.T.reshape(3, *NODES))
        at_knots = chebyshev.chebvander(np.linspace(-1, 1, knots), NODES[0] - 1)
        at_nodes = np.linalg.inv(fields.to_series(NODES[1]))
        points_m = np.moveaxis(ground.on(at_knots, at_nodes), 0, 2)  # [knot, node across, xyz]

        most_s = MOST_CORRECTED * histories.length_s
        shifts_s = np.clip(end_shifts_s(self.compensation.deviation, self.acquisition, points_m), -most_s, most_s)
        series_s = np.swapaxes(shifts_s, 1, 2) @ fields.to_series(NODES[1]).T  # [knot, end, term]
        places = (np.arange(rows) + 0.5) / rows * (knots - 1)
        below = places.astype(int)
        beyond = (places % 1)[:, None, None]
        return np.asarray(series_s[below] * (1 - beyond) + series_s[below + 1] * beyond)

    def _knots_over(self, span_s: float) -> int:
        return math.ceil(_KNOTS_AN_EXPOSURE * span_s / self.compensation.length_s) + 2


class _InAStrip(_UnderABeam):
    """Compensated echoes whose exposures all have one length, so that a row of pixels shares its total weight."""

    def total_weights(self, times_s: Floats, length_s: float) -> Floats:
        """Return the weight [row] of the true pulses that light rows at these azimuth times, at the middle gate."""
        true_beam = self.true.acquisition.illumination.beam
        true_length_s = true_beam.duration_s if true_beam else length_s
        return self.true.total_weights(self._true_centres_s(times_s), true_length_s)

    def _true_centres_s(self, times_s: Floats) -> Floats:
        """Return the true beam centre times [row] of the ground at these azimuth times, at the swath's middle gate."""
        swath = self.compensation.deviation.swath
        knots_s = np.linspace(times_s[0], times_s[-1], self._knots_over(float(np.ptp(times_s))))
        points_m = swath.coordinates.points(np.column_stack([knots_s, np.full_like(knots_s, swath.middle_range_m)]))
        has_ground = np.isfinite(points_m[:, 0])
        if not has_ground.any():
            return times_s
        centres_s, _ = self.true.acquisition.illumination.exposure_s(points_m[has_ground])
        swings_s = centres_s - knots_s[has_ground]
        return np.asarray(times_s + np.interp(times_s, knots_s[has_ground], swings_s))

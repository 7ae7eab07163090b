"""Points on the ground that stand for every gate and Doppler frequency, as the reference tracks see them."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import cast

import numpy as np
from numpy.polynomial import chebyshev

from bisarcli.focus.motion.reference_ranges import ReferenceRanges
from bisarcli.focus.motion.swath import Swath
from bisarcli.geometry.grid import Axis
from bisarcli.runtime.arrays import Floats, Integers, Mask

BAND_PLACES = chebyshev.chebpts2(5)  # of the probes in the band of rates, from −1 to 1; five settle a quartic
_KNOTS = 13  # the probes follow the smooth reference tracks, not the motion, so a spline through a few will do
_BAND_MARGIN = 1.1  # the band is measured only at the knots and nodes, so it is widened for what lies between them
_WIDEST_BAND = 2  # times the median gate's, so that a gate by a fold does not set the PRF


@dataclass(frozen=True)
class Probes:
    """For each knot of slow time and node of range, points whose rates span the Doppler band about its centre."""

    knots_s: Floats
    nodes: Axis
    half_band_mps: float
    points_m: Floats  # [knot, node, probe, xyz], at BAND_PLACES
    centres_mps: Floats  # [knot, node]: the rate at the band's centre
    accelerations_mps2: Floats  # [knot, node]: of the range of the ground there

    @cached_property
    def _spline(self) -> Callable[[Floats], Floats]:
        from scipy.interpolate import CubicSpline  # slow to import, and straight tracks do without

        return cast(Callable[[Floats], Floats], CubicSpline(self.knots_s, np.eye(len(self.knots_s))))

    def weights(self, times_s: Floats) -> Floats:
        """Return the weights [time, knot] that interpolate any of the tables to the slow times [time]."""
        return self._spline(times_s)


def lay_probes(swath: Swath, nodes: Axis, span_s: Floats, length_s: float) -> Probes | None:
    """Return the probes for pulses within ``span_s`` [(first, last)] and exposures of up to ``length_s``.

    The result is None if no gate has any ground.
    """
    knots_s = np.linspace(span_s[0], span_s[1], _KNOTS)
    reference = ReferenceRanges(swath.coordinates, knots_s[:, None, None])
    lit_m = swath.lit_m(knots_s, nodes.values(), length_s)
    rates_mps = reference.rate_mps(lit_m)
    half_band_mps = _half_band_mps(swath, nodes, rates_mps)
    if half_band_mps is None:
        return None

    middles_m = lit_m[:, :, 1:2]
    centres_mps = rates_mps[..., 1]
    accelerations_mps2 = reference.acceleration_mps2(middles_m)[..., 0]
    starts_m = np.where(np.isfinite(middles_m), middles_m, swath.coordinates.anchor_m).repeat(len(BAND_PLACES), axis=2)
    wanted_mps = centres_mps[..., None] + half_band_mps * BAND_PLACES
    points_m = reference.ground_with(nodes.values()[:, None], wanted_mps, starts_m)

    has_ground = np.asarray(np.isfinite(points_m).all(axis=(2, 3)))
    if not has_ground.any():
        return None
    nearest = _nearest_with_ground(has_ground)
    return Probes(knots_s, nodes, half_band_mps, points_m[nearest], centres_mps[nearest], accelerations_mps2[nearest])


def _half_band_mps(swath: Swath, nodes: Axis, rates_mps: Floats) -> float | None:
    """Return half the band that holds the lit ground's rates [knot, node, (first, middle, last)], if there is any."""
    # A Doppler frequency stands for rates that scale with the radio frequency.
    waveform = swath.coordinates.acquisition.waveform
    half_fractional_bandwidth = np.ptp(waveform.wavenumber_limits) * waveform.wavelength_m / 2
    from_centre_mps = np.abs(rates_mps - rates_mps[..., 1:2]) + half_fractional_bandwidth * np.abs(rates_mps)
    ranges_m = nodes.values()
    in_swath = (swath.ranges_m.min() - nodes.step <= ranges_m) & (ranges_m <= swath.ranges_m.max() + nodes.step)
    halves_mps = np.fmax.reduce(from_centre_mps[:, in_swath], axis=-1)
    if not np.isfinite(halves_mps).any():
        return None
    return _BAND_MARGIN * float(min(np.nanmax(halves_mps), _WIDEST_BAND * np.nanmedian(halves_mps)))


def _nearest_with_ground(has_ground: Mask) -> tuple[Integers, Integers]:
    """Return indices into [knot, node] that replace each entry by its nearest node with ground, or else knot."""
    knots = nearest_true(np.asarray(has_ground.any(axis=1)))
    nodes = np.array([nearest_true(has_ground[knot]) for knot in knots])
    return knots[:, None], nodes


def nearest_true(mask: Mask) -> Integers:
    """Return for each entry of a mask [entry] the index of the nearest one that is true."""
    places = np.flatnonzero(mask)
    distances = np.abs(np.arange(len(mask))[:, None] - places)
    return np.asarray(places[distances.argmin(axis=1)])

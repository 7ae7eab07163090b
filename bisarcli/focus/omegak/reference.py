"""The reference target of a block: its middle pixel, with the exact range of both legs.

With k the wavenumber, in cycles per metre of bistatic range, and s = Doppler frequency / k, a target's 2-D
spectrum has the phase −2πk · G(s), where G(s) = R(η) + sη at the stationary time. Moving the target one metre of
bistatic range along the line of sight adds Y(s) to G, so k · Y(s) is the Stolt variable.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from bisarcli.focus.omegak.perturbation import Perturbation
from bisarcli.focus.regions.histories import PIXELS, Histories
from bisarcli.geometry.delay import BETA_Z, bistatic_range
from bisarcli.kernels.language.emitted import Code
from bisarcli.kernels.language.least_squares import Curve
from bisarcli.kernels.language.records import Extremes, Interval
from bisarcli.kernels.language.values import Value
from bisarcli.kernels.language.written import Table

SHIFT_DEGREE = 5
_DEGREE = 12
_NODES = np.polynomial.chebyshev.chebpts2(33)
_MOVE = 1e-4  # of the bistatic range, over which its gradient is taken


class Reference(NamedTuple):
    """A kernel sees Values and Tables in place of its numbers and arrays."""

    point_m: Any
    perturbation: Perturbation  # which its ranges include
    centre_s: Any  # the slow time that η counts from
    range_m: Any  # and the bistatic range then
    across_m: Any  # a short move along the ground, from gate to gate
    centroid_mps: Any  # its mean s
    eta: Any  # times that pass through every pixel's Doppler, and a little more
    stations: Any  # at those

    @classmethod
    def in_the_middle(cls, histories: Histories, perturbation: Perturbation) -> "Reference":
        """Of histories that include the perturbation."""
        middle = PIXELS // 2
        rates_mps = histories.rates_mps
        point_m = histories.points_m[middle]
        centre_s = float(histories.centres_s[middle])
        own_mps = rates_mps[middle]
        centroid_mps = -float(own_mps.mean())
        per_mps = histories.length_s / (own_mps[-1] - own_mps[0])
        ends_s = Interval(*((rate_mps + centroid_mps) * per_mps for rate_mps in (rates_mps.min(), rates_mps.max())))
        eta = ends_s.middle + 0.6 * abs(ends_s.size) * _NODES
        stations = histories.frame.coordinates.acquisition.platforms.stations_at(centre_s + np.append(eta, 0)).table
        range_m = float(bistatic_range(stations[-1].tolist(), *point_m.tolist()))
        across_m = histories.points_m[middle + 1] - histories.points_m[middle - 1]
        across_m *= _MOVE * range_m / np.sqrt(across_m @ across_m)
        return cls(point_m, perturbation, centre_s, range_m, across_m, centroid_mps, eta, stations)


class Spectrum(NamedTuple):
    times: Curve  # η(s)
    transform: Curve  # G(s) less the reference's range_m
    shift: Curve  # Y(s)


def fit_spectrum(code: Code, reference: Reference) -> Spectrum:
    """In a kernel."""
    count = len(_NODES)
    eta = reference.eta
    point_m = reference.point_m[0:3]
    across_m = reference.across_m[0:3]
    ranges_m, moves_m, s = (Table.zeros(code, count) for _ in range(3))
    with code.loop(count) as k:
        station = reference.stations[k, 0 : BETA_Z + 1]
        here_m, nearer_m, further_m = (bistatic_range(station, *(point_m + across_m * side)) for side in (0, -1, 1))
        ranges_m[k] = here_m + reference.perturbation.range_m(reference.centre_s + eta[k]) - reference.range_m
        moves_m[k] = further_m - nearer_m
    history = Curve.fitted(code, Interval(eta[0], eta[count - 1]), _DEGREE, count, lambda k: (eta[k], ranges_m[k]))
    passed = Extremes(code)
    with code.loop(count) as k:
        s[k] = -history.slope(eta[k])
        passed.include(s[k])
    domain = passed.interval

    def fitted(degree: int, value: Callable[[Value], Value]) -> Curve:
        return Curve.fitted(code, domain, degree, count, lambda k: (s[k], value(k)))

    # A move along the track adds a multiple of s, so this turns the move into the line of sight.
    moved = fitted(SHIFT_DEGREE, lambda k: moves_m[k])
    along = moved.slope(reference.centroid_mps)
    terms = np.array(moved.coefficients)
    terms[:2] -= np.array([domain.middle, domain.size / 2]) * along
    shift = Curve(domain, terms / Curve(domain, terms).at(reference.centroid_mps))
    return Spectrum(fitted(_DEGREE, lambda k: eta[k]), fitted(_DEGREE, lambda k: ranges_m[k] + s[k] * eta[k]), shift)

"""The reference target of a region, and its 2-D spectrum: the middle pixel, with the exact range of both legs.

Let k be the wavenumber f / c, in cycles per metre of bistatic range, and s = Doppler frequency / k. At the time of
stationary phase s is minus the range rate, and the target's spectrum has the phase −2πk · G(s), where G(s) = R(η) + sη.
Moving the target one metre of bistatic range along the line of sight adds Y(s) to G, so k · Y(s) is the Stolt variable.

Wang, Su, Gu and Yang 2019 have both in closed form, for their hyperbolic model of R. Here they are fitted to R itself.
"""

from dataclasses import dataclass

import numpy as np
from numpy.polynomial import Polynomial

from bisarcli.dsp.series import Interval
from bisarcli.focus.omegak.perturbation import Perturbation
from bisarcli.focus.regions.fitting import fit_curve
from bisarcli.focus.regions.histories import MIDDLE_PIXEL, Histories
from bisarcli.runtime.arrays import Floats

_DEGREE = 12  # of the curves that set the phase
_SHIFT_DEGREE = 5  # of Y(s), which is multiplied by only the distance from the reference
_NODES = np.polynomial.chebyshev.chebpts2(33)
_MARGIN = 1.2  # the curves reach this much further than the pixels' own Doppler frequencies
_MOVE = 1e-4  # of the bistatic range, over which its gradient is taken


@dataclass(frozen=True)
class ReferenceTarget:
    """The reference target. The three curves are functions of s, in m/s, and include the perturbation."""

    point_m: Floats  # [xyz]
    perturbation: Perturbation
    centre_s: float  # the middle of its exposure, which η counts from
    range_m: float  # its bistatic range then, without the perturbation
    centroid_mps: float  # its mean s
    stationary_time_s: Polynomial  # η(s)
    spectrum_m: Polynomial  # G(s), less ``range_m``
    range_shift: Polynomial  # Y(s), which is 1 at the centroid


def fit_reference(histories: Histories, perturbation: Perturbation) -> ReferenceTarget:
    """Return a region's reference target, from histories that include the perturbation."""
    platforms = histories.frame.coordinates.acquisition.platforms
    point_m = histories.points_m[MIDDLE_PIXEL]
    centre_s = float(histories.centres_s[MIDDLE_PIXEL])
    centroid_mps = -float(histories.rates_mps[MIDDLE_PIXEL].mean())
    range_m = float(platforms.stations_at(np.asarray(centre_s)).range_m(point_m))

    eta_s = _times_through_every_doppler(histories, centroid_mps)
    across_m = histories.points_m[MIDDLE_PIXEL + 1] - histories.points_m[MIDDLE_PIXEL - 1]
    across_m *= _MOVE * range_m / np.linalg.norm(across_m)
    points_m = np.array([point_m - across_m, point_m, point_m + across_m])
    nearer_m, own_m, further_m = platforms.stations_at(centre_s + eta_s).range_m(points_m[:, None])
    history_m = own_m + perturbation.range_m(centre_s + eta_s) - range_m
    s = -fit_curve(eta_s, history_m, _DEGREE).deriv()(eta_s)

    # A move along the track adds a multiple of s to G. Taking that out leaves the move along the line of sight.
    moved_m = further_m - nearer_m
    along_track_s = fit_curve(s, moved_m, _SHIFT_DEGREE).deriv()(centroid_mps)
    along_the_line_m = fit_curve(s, moved_m - along_track_s * s, _SHIFT_DEGREE)
    return ReferenceTarget(
        point_m=point_m,
        perturbation=perturbation,
        centre_s=centre_s,
        range_m=range_m,
        centroid_mps=centroid_mps,
        stationary_time_s=fit_curve(s, eta_s, _DEGREE),
        spectrum_m=fit_curve(s, history_m + s * eta_s, _DEGREE),
        range_shift=along_the_line_m / along_the_line_m(centroid_mps),
    )


def _times_through_every_doppler(histories: Histories, centroid_mps: float) -> Floats:
    """Return times η over which the reference target passes through every pixel's range rates, and a little more."""
    own_mps = histories.rates_mps[MIDDLE_PIXEL]
    acceleration_mps2 = (own_mps[-1] - own_mps[0]) / histories.length_s
    eta_s = Interval.around((histories.rates_mps + centroid_mps) / acceleration_mps2)
    return eta_s.middle + _MARGIN * eta_s.size / 2 * _NODES

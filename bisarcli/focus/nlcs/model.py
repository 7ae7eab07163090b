"""The model that NLCS makes of one region's range histories, fitted to the exact ones.

Equation numbers are those of Wong, Cumming and Neo 2008. With η the slow time from the region's middle, g a pixel's
range gate, and a and u constants of that pixel:

    R(η) = bulk(η) + g + curvature(range rate; g)                 where the echo lies
    R(η) = bulk(η) + a + perturbation(η; g) + chirp(η − u; g)    what its phase is

The first line is what residual RCMC undoes. In the second, once the bulk and the perturbation are removed, every pixel
of a gate is the same chirp at its own time u, so one filter compresses them all. The *bulk* is the part that all gates
share: the region's range walk, and the perturbation of its middle gate.

The paper derives these series from α (eq. 16) and from k₁ to k₄ of a reference target (eq. 5). Here they are fitted to
all of the region's nodes, and go to higher powers. At the middle gate, and for u = 0, their terms come to:

    power   bulk                                          chirp
    η       k₁, less the walk that `lrcmc` removed        0
    η²      b₂, which follows the Doppler centroid        k₂ − b₂
    η³      λα/2, the paper's perturbation (eq. 15)       k₃ − λα/2, as in eqs. 23 and 27
    η⁴      b₄, which a fixed receiver needs              k₄ − b₄

`NlcsModel.alpha` gives that α, and `focus.nlcs.prediction.reference_k` those k's.
"""

from dataclasses import dataclass

import numpy as np
from numpy.polynomial import Polynomial
from numpy.polynomial.polynomial import polyval

from bisarcli.dsp.series import Interval, derivative, powers, shifted
from bisarcli.focus.regions.fitting import FreeShapes, GateSeries, fit_curve, fit_over_gates
from bisarcli.focus.regions.histories import MIDDLE_GATE, Histories
from bisarcli.runtime.arrays import Floats

# The powers that each series has. The fit, the predicted error and the filters all follow these.
PERTURBATION_ORDERS = range(2, 6)  # of η; any range from 2 up that has the cubic, which is all of eq. 15
CHIRP_ORDERS = range(1, 7)  # of η − u; every power from 1 up. Eq. 27 stops at the quartic
CURVATURE_ORDERS = range(2, 7)  # of minus the range rate, which is λ f_η. Eq. 21 stops at the quartic

# What a pixel's own freedoms cost in a fit: the share of each that counts as an error.
_GATE_COST = 0.02  # of moving to another gate. Each gate is found again afterwards, so this only steadies the fit
_SPOTLIGHT_SHIFT_COST = 1e-3  # of coming out at another time, which does no harm where all pixels share one exposure
_STRIPMAP_SHIFT_COST = 0.15  # over √(time-bandwidth product). Here a shift moves the pixel off its filter's aperture


def perturbation_terms(eta_s: Floats) -> Floats:
    """Return the shapes [term, ...] of which each gate's perturbation is a sum, at these times η.

    The fit, the predicted error and `focus.nlcs.filters.perturb` all take them from here. To add a shape that is no
    power, append it after the powers. It is then applied gate by gate, and takes no part in the bulk.
    """
    return powers(eta_s, PERTURBATION_ORDERS)


@dataclass(frozen=True)
class Straightened:
    """The histories of a region's nodes once the bulk delay is removed. Arrays are [pixel, time]."""

    eta_s: Floats  # slow time from the region's middle
    ranges_m: Floats
    rates_mps: Floats

    def k2(self) -> Floats:
        """Return each pixel's k₂ of eq. 7, in m/s²: half the slope of its range rate. Its FM rate is 2k₂/λ."""
        offsets_s = self.eta_s - self.eta_s.mean(axis=1, keepdims=True)
        return np.asarray(np.vecdot(offsets_s, self.rates_mps) / np.vecdot(offsets_s, offsets_s) / 2)

    def rough_gates_m(self) -> Floats:
        """Return each pixel's gate, which is its range at zero Doppler, from only the first term of eq. 21."""
        return np.asarray(np.mean(self.ranges_m - self.rates_mps**2 / (4 * self.k2()[:, None]), axis=1))


@dataclass(frozen=True)
class NlcsModel:
    """One region's fitted series. Each gives metres of bistatic range; the module's docstring relates them."""

    middle_s: float  # the slow time at which η = 0
    bulk: Floats  # [power of η]: removed from every gate as a true delay. Its linear term is k₁, less `lrcmc`'s
    curvature: GateSeries  # R_curv of eq. 21
    perturbation: GateSeries  # what each gate needs beyond the bulk, removed as a phase
    chirp: GateSeries  # the perturbed history that the matched filter holds, about the middle of its aperture
    aperture_s: Polynomial  # that aperture's length as a function of the gate, since an antenna's beam widens
    pixels: Straightened
    gates_m: Floats  # [pixel]: the gate in which RCMC leaves it

    def alpha(self, wavelength_m: float) -> float:
        """Return α of eqs. 15 and 16 at the middle gate, in 1/s³: the perturbation there is exp(jπαη³).

        Removing a range of c·η³ multiplies the echoes by exp(j2π · cη³/λ), so α = 2c/λ.
        """
        return float(2 * _with_perturbation(self.bulk, self.perturbation)[3] / wavelength_m)

    def matched_chirps(self, gates_m: Floats) -> tuple[Floats, Floats]:
        """Return each gate's chirp [power, gate] about its zero Doppler, and how much later its aperture's middle is.

        The chirp is a series from the constant up, and the second array is in seconds. Compressing to zero Doppler
        keeps the image's spectrum square to its axes.
        """
        chirps = np.vstack([np.zeros(len(gates_m)), self.chirp.at(gates_m)])
        leads_s = chirps[1] / (2 * chirps[2])
        chirps = shifted(chirps, -leads_s)
        chirps[0] = 0
        return chirps, leads_s


def fit_model(histories: Histories) -> NlcsModel:
    """Return the model that fits a region's exact histories best."""
    middle_s = float(histories.centres_s.mean())
    bulk = _local_walk(histories)

    # The middle gate's perturbation is better made a true delay, which equalises the migration as well as the phase.
    pixels = _straightened(histories, middle_s, bulk)
    perturbation, _ = _fit_perturbation_and_chirp(histories, pixels, pixels.rough_gates_m())
    bulk = _with_perturbation(bulk, perturbation)

    pixels = _straightened(histories, middle_s, bulk)
    curvature, gates_m = _fit_curvature(pixels)
    perturbation, chirp = _fit_perturbation_and_chirp(histories, pixels, gates_m)
    aperture_s = Polynomial([histories.length_s])
    if histories.lengths_differ:
        aperture_s = fit_curve(gates_m, histories.lengths_s, 2)
    return NlcsModel(middle_s, bulk, curvature, perturbation, chirp, aperture_s, pixels, gates_m)


def _with_perturbation(bulk: Floats, perturbation: GateSeries) -> Floats:
    """Return the bulk [power of η], with the powers of the middle gate's perturbation added to it."""
    total = bulk.copy()
    total[PERTURBATION_ORDERS] += perturbation.middle[: len(PERTURBATION_ORDERS)]
    return total


def _local_walk(histories: Histories) -> Floats:
    """Return the range [power of η] whose removal holds the Doppler centroid at zero along the middle gate.

    Its linear term is the region's own k₁ (eqs. 8 and 11). In stripmap mode a quadratic term follows that k₁'s drift.
    """
    k1 = histories.rates_mps[MIDDLE_GATE].mean(axis=1)
    walk = np.zeros(max(PERTURBATION_ORDERS.stop, 4))  # with room for the perturbation, and for α's cubic
    walk[1] = k1.mean()
    if histories.stripmap:
        centres_s = histories.centres_s[MIDDLE_GATE]
        offsets_s = centres_s - centres_s.mean()
        walk[2] = (offsets_s @ k1) / (offsets_s @ offsets_s) / 2
    return walk


def _straightened(histories: Histories, middle_s: float, bulk: Floats) -> Straightened:
    eta_s = histories.times_s - middle_s
    ranges_m = histories.ranges_m - polyval(eta_s, bulk)
    rates_mps = histories.rates_mps - polyval(eta_s, derivative(bulk))
    return Straightened(eta_s, ranges_m, rates_mps)


def _fit_curvature(pixels: Straightened) -> tuple[GateSeries, Floats]:
    """Return R_curv of eq. 21, and each pixel's gate: its range at zero Doppler."""
    doppler_mps = -pixels.rates_mps  # λ f_η
    gates_m = pixels.rough_gates_m()
    own_gate = FreeShapes(np.ones_like(doppler_mps))
    terms = powers(doppler_mps, CURVATURE_ORDERS)
    fitted = fit_over_gates(gates_m, terms, pixels.ranges_m - gates_m[:, None], own_gate, _GATE_COST)
    curvature = GateSeries(Interval.around(gates_m), fitted)

    mean_terms = terms.mean(axis=2)
    mean_ranges_m = pixels.ranges_m.mean(axis=1)
    for _ in range(3):  # a pixel's gate depends, weakly, on that gate's curvature
        gates_m = mean_ranges_m - np.vecdot(curvature.at(gates_m).T, mean_terms.T)
    return curvature, gates_m


def _fit_perturbation_and_chirp(
    histories: Histories, pixels: Straightened, gates_m: Floats
) -> tuple[GateSeries, GateSeries]:
    """Return the perturbation that equalises the FM rates along each gate (III-D), and the chirp it leaves (III-F).

    A pixel's own constant phase is free, and a shift of its time is nearly so. In stripmap mode the chirp's time counts
    from the middle of each pixel's exposure, where the filter must lie, and in spotlight mode from its zero Doppler.
    """
    k2 = pixels.k2()
    centres_s = pixels.eta_s.mean(axis=1)
    if histories.stripmap:
        time_bandwidth = 2 * np.abs(k2).mean() * histories.length_s**2 / histories.wavelength_m
        shift_cost = _STRIPMAP_SHIFT_COST / np.sqrt(time_bandwidth)
    else:
        centres_s -= pixels.rates_mps.mean(axis=1) / (2 * k2)
        shift_cost = _SPOTLIGHT_SHIFT_COST
    chirp_terms = powers(pixels.eta_s - centres_s[:, None], CHIRP_ORDERS)
    if not histories.stripmap:
        chirp_terms[0] = 0  # a chirp has no linear term about its zero Doppler

    constant_and_shift = FreeShapes(np.ones_like(pixels.rates_mps), pixels.rates_mps)
    terms = np.concatenate([perturbation_terms(pixels.eta_s), chirp_terms])
    fitted = fit_over_gates(gates_m, terms, pixels.ranges_m - gates_m[:, None], constant_and_shift, [0, shift_cost])
    gates = Interval.around(gates_m)
    perturbation = GateSeries(gates, fitted[: -len(chirp_terms)])
    chirp = GateSeries(gates, fitted[-len(chirp_terms) :])
    return perturbation, chirp

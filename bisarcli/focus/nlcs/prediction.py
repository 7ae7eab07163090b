"""What NLCS will make of a region's nodes, worked out from its model: where each comes out, and how wrong it is.

Equation numbers are those of Wong, Cumming and Neo 2008. Energies are as in `focus.regions.errors`.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.polynomial.polynomial import polyval

from bisarcli.dsp.series import derivative, powers
from bisarcli.focus.nlcs.model import CURVATURE_ORDERS, NlcsModel, perturbation_terms
from bisarcli.focus.regions.errors import EDGE_WEIGHT, edge_energy, mean_square
from bisarcli.focus.regions.histories import EXPOSURE_SHARES, MIDDLE_PIXEL, NODES, Histories
from bisarcli.runtime.arrays import Floats

_ENDS = [0, -1]  # of an exposure, along an array's axis of time
_NEWTON_STEPS = 6
_SETTLED = 1e-9  # of an exposure, which is far less than a resolution cell
_GATE_STEP = 5e-4  # of the region's width, over which a slope across the gates is taken
_NODE_SHARES = np.sin(np.linspace(0, np.pi, NODES[0])) + 0.1  # of a gate's length, that each node stands for
# From a history at EXPOSURE_SHARES to the first four powers of the polynomial of degree six that fits it.
_TO_TAYLOR = np.linalg.pinv(np.vander(EXPOSURE_SHARES, 7, increasing=True))[1:5]


@dataclass(frozen=True)
class FocusedPixels:
    """The nodes as their gates' matched filters compress them. Arrays are [pixel] unless they say otherwise."""

    focus_s: Floats  # the slow time at which it comes out
    phase_m: Floats  # the bistatic range that its phase then has
    defocus_m: Floats  # [pixel, time]: what the filter leaves of its history, about that range
    chirp_rates_mps: Floats  # [pixel, time]: its range rate once it is perturbed
    time_bandwidth: Floats  # of its gate's chirp, over the middle pixel's exposure
    fm_rate_mps2: Floats  # the slope of that chirp's range rate
    end_shifts_s: Floats  # how much later its gate's filter lies than its exposure


def compress_pixels(histories: Histories, model: NlcsModel) -> FocusedPixels:
    """Return where each node peaks once it is perturbed and filtered, which eq. 28 gives for the paper's cubic."""
    eta_s = model.pixels.eta_s
    perturbed_m = model.pixels.ranges_m - model.perturbation.evaluate(model.gates_m, perturbation_terms(eta_s))
    chirps, leads_s = model.matched_chirps(model.gates_m)
    chirp_series = chirps[..., None]
    rate_series = derivative(chirp_series)

    # Newton's method finds the time at which the chirp leaves no linear phase in the pixel's history.
    centres_s = eta_s.mean(axis=1)
    offsets_s = eta_s - centres_s[:, None]
    peaks_s = centres_s - leads_s
    for _ in range(_NEWTON_STEPS):
        lags_s = eta_s - peaks_s[:, None]
        left_m = perturbed_m - polyval(lags_s, chirp_series, tensor=False)
        rates_mps = polyval(lags_s, rate_series, tensor=False)
        steps_s = np.vecdot(left_m - left_m[:, :1], offsets_s) / np.vecdot(rates_mps, offsets_s)
        if np.abs(steps_s).max() < _SETTLED * histories.length_s:
            break
        peaks_s = peaks_s - steps_s

    phase_m = left_m.mean(axis=1)
    lag_of_centres_s = lags_s.mean(axis=1)
    return FocusedPixels(
        focus_s=model.middle_s + centres_s - lag_of_centres_s,
        phase_m=phase_m,
        defocus_m=left_m - phase_m[:, None],
        chirp_rates_mps=rates_mps,
        time_bandwidth=np.abs(2 * chirps[2]) * histories.length_s**2 / histories.wavelength_m,
        fm_rate_mps2=2 * chirps[2],
        end_shifts_s=leads_s - lag_of_centres_s,
    )


def reference_k(histories: Histories, peaks: FocusedPixels) -> Floats:
    """Return k₁ to k₄ of eq. 5, in m/s to m/s⁴, as the filters hold them for the region's middle pixel.

    They are the Taylor series, about the middle of its exposure, of all the range that is taken from that pixel:
    `lrcmc`'s walk, the bulk, the perturbation and the matched filter's chirp. That is its history less its defocus.
    """
    taken_m = histories.ranges_m[MIDDLE_PIXEL] - peaks.defocus_m[MIDDLE_PIXEL]
    k1, k2, k3, k4 = _TO_TAYLOR @ (taken_m - taken_m[0]) / histories.length_s ** np.arange(1, 5)
    return np.array([k1 + histories.frame.coordinates.walk.rate_mps, k2, k3, k4])


def gate_slopes(model: NlcsModel, peaks: FocusedPixels) -> Floats:
    """Return the slope [pixel, time], across the gates, of the perturbation and the chirp that each pixel meets.

    It is in metres per metre. Over the wavelength, it is how far those filters move the pixel's range spectrum.
    """
    step_m = _GATE_STEP * model.chirp.gates.size
    nearer_m = model.gates_m - step_m
    further_m = model.gates_m + step_m
    eta_s = model.pixels.eta_s
    lags_s = model.middle_s + eta_s - peaks.focus_s[:, None]
    terms = perturbation_terms(eta_s)
    perturbation_m = model.perturbation.evaluate(further_m, terms) - model.perturbation.evaluate(nearer_m, terms)
    chirps = model.matched_chirps(further_m)[0] - model.matched_chirps(nearer_m)[0]
    return (perturbation_m + polyval(lags_s, chirps[..., None], tensor=False)) / (2 * step_m)


def src_phase_rad(histories: Histories, model: NlcsModel) -> float:
    """Return the phase of eq. 30 at the corners of the region's spectrum: the most that leaving SRC out would cost."""
    coupling_m = _coupling_m(model, model.curvature.middle[:, None])
    return float(np.pi * histories.wavelength_m * (histories.band.size / 2) ** 2 * np.abs(coupling_m).max())


def _coupling_m(model: NlcsModel, curvature: Floats) -> Floats:
    """Return the coupling [pixel, time] of range and azimuth that a ``curvature`` [order, pixel] gives.

    To second order in the range frequency f_τ, the SRC phase of eq. 29 is this times λ(f_τ / c)² / 2, in cycles.
    """
    terms = powers(-model.pixels.rates_mps, CURVATURE_ORDERS)
    weighted = curvature * np.array(CURVATURE_ORDERS)[:, None]
    return np.asarray((weighted[..., None] * terms).sum(axis=0))


def range_energy(
    histories: Histories, model: NlcsModel, focus_m: Floats, sub_bands: int, rcmc: bool, src: bool
) -> Floats:
    """Return the energy [pixel] of the migration and the coupling that residual RCMC and SRC leave.

    Each pixel comes out at the range ``focus_m``. ``rcmc`` and ``src`` say whether those steps are taken.
    """
    migration_m = model.pixels.ranges_m - focus_m[:, None]
    if rcmc:
        migration_m -= model.curvature.evaluate(model.gates_m, powers(-model.pixels.rates_mps, CURVATURE_ORDERS))
    curvature = model.curvature.at(model.gates_m)
    if src:  # which undoes the middle gate's coupling at every gate
        curvature -= model.curvature.middle[:, None]
    coupling_m = _coupling_m(model, curvature)

    # Over a flat band of width B, the mean of f² is B²/12, and that of f⁴ is B⁴/80.
    band = histories.band.size / sub_bands
    migration = (2 * np.pi * band) ** 2 / 12 * mean_square(migration_m)
    coupling = (np.pi * histories.wavelength_m * band**2) ** 2 / 80 * mean_square(coupling_m)
    return np.asarray(migration + coupling)


def smear_energy(histories: Histories, model: NlcsModel, peaks: FocusedPixels, sub_bands: int) -> Floats:
    """Return the energy [pixel] that is wrong because a gate's filter has one aperture for a whole sub-band.

    A stripmap exposure's ends lie at Doppler frequencies that scale with the radio frequency, and the filter's do not.
    """
    rms_spread = histories.band.size * histories.wavelength_m / math.sqrt(12) / sub_bands  # as a share of the carrier
    shifts_s = rms_spread * model.pixels.rates_mps[:, _ENDS] / peaks.fm_rate_mps2[:, None]
    return EDGE_WEIGHT**2 * _both_ends(histories, peaks, shifts_s)


def truncation_energy(histories: Histories, model: NlcsModel, peaks: FocusedPixels) -> Floats:
    """Return the energy [pixel] that is wrong because a gate's filter ends before or after a stripmap exposure does."""
    excess_s = model.aperture_s(model.gates_m) - histories.lengths_s
    shifts_s = np.outer(excess_s, [-0.5, 0.5]) - peaks.end_shifts_s[:, None]
    energy = _both_ends(histories, peaks, shifts_s).reshape(NODES)
    # This error spreads along the gate, so what shows in the image is its mean there.
    along_gates = np.tile(_NODE_SHARES @ energy / _NODE_SHARES.sum(), NODES[0])
    # Under a squinted antenna the exposures lengthen along a gate too, so there the ends count in full.
    return along_gates if histories.lengths_differ else EDGE_WEIGHT**2 * along_gates


def _both_ends(histories: Histories, peaks: FocusedPixels, shifts_s: Floats) -> Floats:
    """Return the energy [pixel] of a filter whose two ends lie ``shifts_s`` [pixel, end] from the exposure's."""
    return np.asarray(edge_energy(shifts_s, histories.length_s, peaks.time_bandwidth[:, None]).sum(axis=1))

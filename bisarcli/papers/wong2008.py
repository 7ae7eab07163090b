"""Wong, Cumming and Neo 2008, "Focusing Bistatic SAR Data Using the Nonlinear Chirp Scaling Algorithm".

``A`` is the reference target. Its values may be arrays, one for each range gate, since the k's depend on range.
"""

import numpy as np

from bisarcli.papers.legs import Target, Values
from bisarcli.papers.signals import (
    Signal,
    azimuth_ft,
    azimuth_ift,
    c,
    expj,
    multiply,
    range_ft,
    range_ift,
    remove_migration,
)
from bisarcli.runtime.arrays import Complexes, Floats


def focus(
    signal: Signal,
    A: Target,
    gates: Target,
    *,
    perturbation: bool = True,
    rcmc: bool = True,
    src: bool = False,
    order: int = 4,
) -> Complexes:
    """Return the image [η, gate] of one invariance region, by Fig. 2, or with ``src`` by Fig. 12.

    ``A`` sets the range walk and the SRC of the whole region, and ``gates`` holds each gate's own reference target.
    ``order`` is the highest power of η in the azimuth filter.
    """
    f_tau = signal.f_tau
    wavelength = signal.wavelength
    slope = k1(A) - signal.k1_removed
    alphas = perturbation * alpha(gates, wavelength)

    def nlcs(s: Complexes) -> Complexes:
        return multiply(s, lambda eta: expj(phi_pert(eta, alphas)), signal.eta)

    def residual_rcmc(S: Complexes) -> Complexes:
        return remove_migration(S, signal, lambda f_eta: R_curv(f_eta, gates, wavelength)) if rcmc else S

    s = range_ft(signal.s)
    s = multiply(s, lambda eta: expj(2 * np.pi * f_tau * delta_r(eta, slope) / c), signal.eta)  # LRCMC
    s = range_ift(s)
    s = s * s_lrcm(signal.eta, slope, wavelength)  # linear phase removal
    if src:
        s = azimuth_ft(range_ft(s))
        s = multiply(s, lambda f_eta: expj(-phi_src(f_tau, f_eta, A, wavelength)), signal.f_eta)
        s = residual_rcmc(range_ift(s))
        s = azimuth_ft(nlcs(azimuth_ift(s)))
    else:
        s = residual_rcmc(azimuth_ft(nlcs(s)))
    s = multiply(s, lambda f_eta: h_amf(f_eta, gates, alphas, wavelength, order), signal.f_eta)
    return azimuth_ift(s)


# II. The signal model


def R(eta: Values, A: Target) -> Floats:
    """Return the bistatic range at η, in metres (eq. 3)."""
    return A.T.slant_range(eta) + A.R.slant_range(eta)


def k1(A: Target) -> Floats:
    """Return k₁ in m/s, the range's coefficient of η (eq. 6).

    It has the minus that eq. 3 implies, and that eqs. 6, 8 and 11 do not print.
    """
    return -(A.T.V_sin + A.R.V_sin)


def k2(A: Target) -> Floats:
    """Return k₂ in m/s², the range's coefficient of η² (eq. 7)."""
    return (A.T.V2_cos2 / A.T.R_cen + A.R.V2_cos2 / A.R.R_cen) / 2 + A.bend[0]


def k3(A: Target) -> Floats:
    """Return k₃ in m/s³, the range's coefficient of η³ in eq. 5, from expanding eq. 3."""
    return A.T.cubic + A.R.cubic + A.bend[1]


def k4(A: Target) -> Floats:
    """Return k₄ in m/s⁴, the range's coefficient of η⁴ in eq. 5, from expanding eq. 3."""
    return A.T.quartic + A.R.quartic + A.bend[2]


# III-B and III-C. Linear RCMC and linear phase removal


def delta_r(eta: Floats, k_1: Values) -> Floats:
    """Return the range walk at η, in metres of bistatic range (eq. 8)."""
    return k_1 * eta


def s_lrcm(eta: Floats, k_1: Values, wavelength: float) -> Complexes:
    """Return the phasor at η that removes the range walk's linear phase (eq. 11)."""
    return expj(2 * np.pi / wavelength * k_1 * eta)


# III-D. FM rate equalisation


def phi_pert(eta: Floats, alpha: Values) -> Floats:
    """Return the perturbation function's phase παη³ (eq. 15)."""
    return np.pi * alpha * eta**3


def alpha(A: Target, wavelength: float) -> Floats:
    """Return the perturbation's coefficient α in s⁻³, which gives a gate's targets one FM rate (eq. 16)."""
    bracket = sum(leg.V2_cos2 / (wavelength * leg.R_cen * A.R_cen) for leg in A.legs)
    return np.asarray(bracket / 3 * (A.T.V_sin + A.R.V_sin))


def f_shift(eta_C: Values, alpha: Values) -> Floats:
    """Return the Doppler shift in Hz that the perturbation gives a target whose beam centre is at η_C (eq. 18)."""
    return np.asarray(3 * alpha * eta_C**2 / 2)


def alpha_m(V_r: float, theta_sq: float, R_s: float, wavelength: float) -> float:
    """Return α in s⁻³ for one radar, with the speed V_r, the squint θ_sq and the slant range R_s (eq. 19)."""
    return float(2 / 3 * V_r**3 * np.cos(theta_sq) ** 2 * np.sin(theta_sq) / (wavelength * R_s**2))


# III-E. Residual RCMC


def R_curv(f_eta: Values, A: Target, wavelength: float) -> Floats:
    """Return the range curvature at the Doppler frequency f_η, in metres of bistatic range (eq. 21)."""
    k_2 = k2(A)
    k_3 = k3(A)
    k_4 = k4(A)
    return np.asarray(
        wavelength**2 / (4 * k_2) * f_eta**2
        + wavelength**3 * k_3 / (4 * k_2**3) * f_eta**3
        + 3 * wavelength**4 * (9 * k_3**2 - 4 * k_2 * k_4) / (64 * k_2**5) * f_eta**4
    )


# III-F. Azimuth compression


def f_eta_of(eta: Floats, k_2: Values, k_3: Values, k_4: Values, alpha: Values, wavelength: float) -> Floats:
    """Return the perturbed reference target's Doppler frequency at η, in Hz (eq. 23)."""
    return -(2 * k_2 * eta + 3 * k_3 * eta**2 + 4 * k_4 * eta**3) / wavelength + 3 / 2 * alpha * eta**2


def eta_of(f_eta: Floats, k_2: Values, k_3: Values, k_4: Values, alpha: Values, wavelength: float) -> Floats:
    """Return the time η at which the perturbed reference target has the Doppler frequency f_η (eqs. 24 and 25).

    It is the series of eq. 23, reverted.
    """
    a_1 = -2 / wavelength * k_2
    a_2 = 3 / 2 * alpha - 3 / wavelength * k_3
    a_3 = -4 / wavelength * k_4
    A_1 = 1 / a_1
    A_2 = -a_2 / a_1**3
    A_3 = (2 * a_2**2 - a_1 * a_3) / a_1**5
    return np.asarray(A_1 * f_eta + A_2 * f_eta**2 + A_3 * f_eta**3)


def h_amf(f_eta: Floats, A: Target, alpha: Values, wavelength: float, order: int = 4) -> Complexes:
    """Return the azimuth matched filter at the Doppler frequency f_η (eq. 26)."""
    return expj(-phi_amf(f_eta, A, alpha, wavelength, order))


def phi_amf(f_eta: Floats, A: Target, alpha: Values, wavelength: float, order: int = 4) -> Floats:
    """Return the phase of the perturbed reference target's spectrum at f_η (eq. 27).

    It keeps the powers of η up to ``order``. Fig. 5 is of the second order.
    """
    k_2 = k2(A)
    k_3 = k3(A) * (order >= 3)
    k_4 = k4(A) * (order >= 4)
    alpha = alpha * (order >= 3)
    eta = eta_of(f_eta, k_2, k_3, k_4, alpha, wavelength)
    history = -2 * np.pi / wavelength * (k_2 + (k_3 + k_4 * eta) * eta) + np.pi * alpha * eta
    return np.asarray(history * eta**2 - 2 * np.pi * f_eta * eta)


def misregistration(eta_C: Values, A: Target, alpha: Values, wavelength: float) -> Floats:
    """Return how many seconds later than η_C a target there is focused, which is eq. 28's root η₁ near zero."""
    linear = 2 * np.pi / wavelength * 2 * k2(A)
    return np.asarray(6 * np.pi * alpha * eta_C**2 / (linear + np.sqrt(linear**2 - (6 * np.pi * alpha * eta_C) ** 2)))


# Appendix A. Secondary range compression


def phi_src(f_tau: Values, f_eta: Values, A: Target, wavelength: float) -> Floats:
    """Return the phase that couples the range frequency f_τ and the Doppler frequency f_η (eq. 29)."""
    k_2 = k2(A)
    k_3 = k3(A)
    k_4 = k4(A)
    x = f_tau * wavelength / c
    second = wavelength / (4 * k_2) * (x**2 - x**3) * f_eta**2
    third = k_3 / (8 * k_2**3) * wavelength**2 * (3 * x**2 - 4 * x**3) * f_eta**3
    fourth = (9 * k_3**2 - 4 * k_2 * k_4) / (64 * k_2**5) * wavelength**3 * (6 * x**2 - 10 * x**3) * f_eta**4
    return np.asarray(2 * np.pi * (second + third + fourth))


def phi_src_dominant(f_tau: Values, f_eta: Values, A: Target, wavelength: float) -> Floats:
    """Return the terms in f_τ² f_η² and f_τ² f_η³ of the phase that SRC removes (eq. 30).

    At the edges of both spectra it is the phase error that leaving SRC out costs.
    """
    k_2 = k2(A)
    k_3 = k3(A)
    f_o = c / wavelength
    bracket = wavelength / (2 * k_2 * f_o**2) * f_eta**2 + 3 * wavelength**2 * k_3 / (4 * k_2**3 * f_o**2) * f_eta**3
    return np.asarray(np.pi * f_tau**2 * bracket)


# Appendix C. Invariance regions; ``P`` is a target at some offset from A


def delta_R_lrcm(P: Target, A: Target, T_a: float) -> Floats:
    """Return the linear RCM, in metres, that A's correction leaves P over an exposure of T_a seconds (eq. 42)."""
    return (P.T.V_sin + P.R.V_sin) * T_a - (A.T.V_sin + A.R.V_sin) * T_a


def delta_R_qrcm(P: Target, A: Target, T_a: float) -> Floats:
    """Return the quadratic RCM, in metres, that A's correction leaves P over an exposure of T_a seconds (eq. 43).

    Both terms have P's slant ranges, so only its squints count.
    """
    own = (P.T.V2_cos2 / P.T.R_cen + P.R.V2_cos2 / P.R.R_cen) / 2
    assumed = (A.T.V2_cos2 / P.T.R_cen + A.R.V2_cos2 / P.R.R_cen) / 2
    return np.asarray((own - assumed) * (T_a / 2) ** 2)


def delta_R_rcm(P: Target, A: Target, T_a: float) -> Floats:
    """Return the whole RCM, in metres, that A's correction leaves P over an exposure of T_a seconds (eq. 44)."""
    return np.asarray(np.abs(delta_R_lrcm(P, A, T_a)) + np.abs(delta_R_qrcm(P, A, T_a)))


def invariance_size(
    offsets: Floats,
    P: Target,
    A: Target,
    T_a: float,
    rho_r: float,
    wavelength: float,
    gamma_rcm: float = 1.0,
    gamma_qpe: float = 0.5,
) -> float:
    """Return an invariance region's size along the line on which the targets ``P`` lie (eqs. 45 to 50).

    They lie at ``offsets`` from A, which rise from zero, and the size has their unit. The RCM may reach γ_rcm times
    ρ_r, the resolution in bistatic range, and the quadratic phase error γ_qpe times π. Eq. 47 lacks the π that eq. 48
    and the text have.
    """
    rcm_met = delta_R_rcm(P, A, T_a) < gamma_rcm * rho_r
    qpe_met = 2 * np.pi / wavelength * np.abs(delta_R_qrcm(P, A, T_a)) < gamma_qpe * np.pi
    return 2 * float(offsets[np.logical_and.accumulate(rcm_met & qpe_met)].max(initial=0))

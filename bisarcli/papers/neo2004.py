"""Neo, Wong and Cumming 2004, "Focusing Bistatic SAR Images using Non-Linear Chirp Scaling".

``A`` is the reference target, whose values may be arrays with one for each range gate. The paper prints neither its
quadratic RCMC nor its filter ("conventional means"), so those two follow here from its eqs. 1 to 4 and 13.
"""

import numpy as np

from bisarcli.papers.legs import Leg, Target, Values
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

_NEWTON_STEPS = 2  # the phase is stationary, so it errs by only the square of what they leave


def focus(signal: Signal, A: Target, gates: Target, *, perturbation: bool = True, rcmc: bool = True) -> Complexes:
    """Return the image [η, gate] of one invariance region, by Fig. 3, or without ``rcmc`` by Fig. 2.

    ``A`` sets the range walk of the whole region, and ``gates`` holds each gate's own reference target.
    """
    f = signal.f_o + signal.f_tau
    wavelength = signal.wavelength
    alphas = perturbation * alpha(gates, wavelength)
    walk = -delta_R_L(signal.eta, A) - signal.k1_removed * signal.eta

    s = range_ft(signal.s)
    s = multiply(s, lambda shift: expj(2 * np.pi * f * shift / c), walk)  # LRCMC, with its linear phase
    s = range_ift(s)
    s = multiply(s, lambda eta: h_pert(eta, alphas), signal.eta)
    s = azimuth_ft(s)
    if rcmc:
        s = remove_migration(s, signal, lambda f_eta: qrcm(f_eta, gates, wavelength))
    s = multiply(s, lambda f_eta: expj(-phi_reference(f_eta, gates, alphas, wavelength)), signal.f_eta)
    return azimuth_ift(s)


def R(eta: Values, A: Target) -> Floats:
    """Return the bistatic range at η, in metres (eq. 1)."""
    return np.asarray(R_leg(eta, A.T) + R_leg(eta, A.R))


def R_leg(eta: Values, leg: Leg) -> Floats:
    """Return one slant range at η, in metres (eqs. 2 and 3).

    η counts from the beam centre time, and not from the transmitter's closest approach.
    """
    R_o = leg.R_cen * np.cos(leg.theta_sq)
    V_eta_o = leg.R_cen * np.sin(leg.theta_sq)
    return np.asarray(np.sqrt(R_o**2 + (leg.V * eta - V_eta_o) ** 2))


def K_a(A: Target, wavelength: float, delta_R_T: Values = 0.0, delta_R_R: Values = 0.0) -> Floats:
    """Return the FM rate in Hz/s of A, or of a target whose slant ranges are so much longer (eqs. 4 to 6).

    The denominators are R where the paper prints R², and eq. 6 mixes up its subscripts.
    """
    return np.asarray((A.T.V2_cos2 / (A.T.R_cen + delta_R_T) + A.R.V2_cos2 / (A.R.R_cen + delta_R_R)) / wavelength)


def delta_R(eta_d: Values, leg: Leg, A: Target) -> Floats:
    """Return one leg's share of the linear RCM after the time η_d, in metres (eqs. 7 and 8)."""
    return K(leg, A) * eta_d


def delta_R_L(eta_d: Values, A: Target) -> Floats:
    """Return the linear RCM in metres, by which the bistatic range has shortened after the time η_d (eq. 9)."""
    return (A.T.V_sin + A.R.V_sin) * eta_d


def delta_K_aL(eta_d: Values, A: Target, wavelength: float) -> Floats:
    """Return the change of FM rate in Hz/s, from A to the target that is η_d later in its gate (eq. 10)."""
    return np.asarray(-sum(leg.V2_cos2 * K(leg, A) / (wavelength * leg.R_cen**2) for leg in A.legs) * eta_d)


def K(leg: Leg, A: Target) -> Floats:
    """Return K_T or K_R in m/s, which is one leg's share of the rate of the linear RCM (eqs. 11 and 12)."""
    return leg.R_cen / A.R_cen * (A.R.V_sin + A.T.V_sin)


def h_pert(eta: Floats, alpha: Values) -> Complexes:
    """Return the perturbation function exp(jπαη³) (eq. 13)."""
    return expj(np.pi * alpha * eta**3)


def alpha(A: Target, wavelength: float) -> Floats:
    """Return the perturbation's coefficient α, in s⁻³ (eq. 14)."""
    return np.asarray(sum(leg.V2_cos2 * K(leg, A) / (3 * wavelength * leg.R_cen**2) for leg in A.legs))


def qrcm(f_eta: Values, A: Target, wavelength: float) -> Floats:
    """Return the quadratic RCM λK_aη²/2 in metres, at the time when the Doppler frequency is f_η (section 3.4)."""
    return wavelength * f_eta**2 / (2 * K_a(A, wavelength))


def phi_reference(f_eta: Floats, A: Target, alpha: Values, wavelength: float) -> Floats:
    """Return the phase at f_η of the spectrum of A's history after LRCMC and eq. 13, by stationary phase."""
    eta = -f_eta / K_a(A, wavelength)
    for _ in range(_NEWTON_STEPS):
        excess = 3 / 2 * alpha * eta**2 - f_eta
        slope = 3 * alpha * eta
        for leg in A.legs:
            slant = R_leg(eta, leg)
            excess = excess - ((leg.V**2 * eta - leg.V_sin * leg.R_cen) / slant + leg.V_sin) / wavelength
            slope = slope - leg.V2_cos2 * leg.R_cen**2 / (wavelength * slant**2 * slant)
        eta = eta - excess / slope
    history = R(eta, A) - A.R_cen + delta_R_L(eta, A)
    return np.asarray(-2 * np.pi * (history / wavelength + f_eta * eta) + np.pi * alpha * eta**2 * eta)

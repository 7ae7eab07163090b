"""The modified omega-K algorithm for parallel bistatic forward-looking SAR of Sensors 2019, 19, 3792.

Its ranges are one-way: half the bistatic range. Slow time counts from η_pc, so X_pc is zero.
"""

from dataclasses import dataclass, replace

import numpy as np

from bisarcli.papers.legs import Leg, Target, Values
from bisarcli.papers.signals import Signal, azimuth_ft, azimuth_ift, c, expj, interpolate, multiply, range_ft, range_ift
from bisarcli.runtime.arrays import Complexes, Floats

_STEEPEST = 0.9999  # k_x / k_r. No echo has a Doppler frequency beyond this


@dataclass(frozen=True)
class RangeModel:
    """The five parameters of the equivalent range model (eq. 3): a hyperbola, with terms in η³ and η⁴."""

    R_e: float  # the equivalent slant range, in metres
    V_e: float  # speed, in m/s
    theta_e: float  # and squint
    E: float  # in m/s³
    F: float  # in m/s⁴

    @property
    def traditional(self) -> "RangeModel":
        """The three-parameter model (eq. 11), which is this one without E and F."""
        return replace(self, E=0.0, F=0.0)


def focus(signal: Signal, model: RangeModel, R_ref: float, gamma: float | None = None) -> Complexes:
    """Return the image [η, gate] by the block diagram of Fig. 4.

    The one-way range R_ref lies in gate ``len(signal.R) // 2``, and the gates are as far apart as the signal's.
    ``gamma`` is the chirp rate, in Hz/s, of echoes that are still raw. ``model.traditional`` leaves E and F out.
    """
    f_r = signal.f_tau
    k_r = wavenumber(signal.f_tau, signal.f_o)
    k_x = azimuth_wavenumber(signal.f_eta, model)

    S = range_ft(signal.s)
    S = S * expj(-2 * np.pi * f_r * signal.R[0] / c)  # S₂, with fast time counted from transmission
    if gamma is not None:
        S = S * H_1FM(f_r, gamma)  # S₃
    S = azimuth_ft(S)  # S₇
    S = multiply(S, lambda k_x: expj(phi_2(k_r, k_x, model)), k_x)  # S₈
    S = multiply(S, lambda k_x: expj(phi_rf(k_r, k_x, model, R_ref)), k_x)  # S₉
    S = stolt_interpolation(S, k_r, k_x, model)  # S₁₀
    return np.asarray(np.fft.fftshift(azimuth_ift(range_ift(S)), axes=1))


# 2. The equivalent range model


def R(eta: Values, P: Target) -> Floats:
    """Return the bistatic range at η, in metres (eqs. 1 and 2)."""
    return P.T.slant_range(eta) + P.R.slant_range(eta)


def R_e(eta: Values, model: RangeModel) -> Floats:
    """Return the equivalent slant range at η, in metres (eq. 3). By eq. 4 it is half the bistatic range."""
    return Leg(model.V_e, model.theta_e, model.R_e).slant_range(eta) + model.E * eta**3 + model.F * eta**4


def range_model(P: Target) -> RangeModel:
    """Return the model whose Taylor series matches that of P's range up to η⁴ (eqs. 9 and 10).

    D has R³ where the paper prints R².
    """
    R_e = float(P.R_cen / 2)
    A = float(P.T.V_sin + P.R.V_sin) / 2
    B = float(P.T.V2_cos2 / P.T.R_cen + P.R.V2_cos2 / P.R.R_cen) * R_e / 2
    C = float(P.T.cubic + P.R.cubic) / 2
    D = float(P.T.quartic + P.R.quartic) / 2
    V_e = float(np.sqrt(A**2 + B))
    theta_e = float(np.arcsin(A / V_e))
    hyperbola = Leg(V_e, theta_e, R_e)
    return RangeModel(R_e, V_e, theta_e, E=float(C - hyperbola.cubic), F=float(D - hyperbola.quartic))


# 3. The imaging algorithm


def H_1FM(f_r: Floats, gamma: float) -> Complexes:
    """Return the range compression filter at the range frequencies f_r, for a chirp rate γ in Hz/s (eq. 15)."""
    return expj(np.pi * f_r**2 / gamma)


def wavenumber(f_r: Values, f_c: float) -> Floats:
    """Return the range wavenumber k_r in rad/m, at the range frequency f_r from the carrier f_c (eq. 18)."""
    return np.asarray(4 * np.pi * (f_r + f_c) / c)


def azimuth_wavenumber(f_a: Floats, model: RangeModel) -> Floats:
    """Return the azimuth wavenumber k_x in rad/m, at the absolute Doppler frequency f_a (eq. 19)."""
    return 2 * np.pi * f_a / model.V_e


def phi_high_order(k_r: Values, X: Floats, model: RangeModel) -> Floats:
    """Return the phase that the traditional model leaves out, X metres along the track (eq. 21's second term).

    Fig. 3 holds it against π/4.
    """
    return k_r * (model.E / model.V_e**3 + model.F / model.V_e**4 * X) * X**2 * X


def X_star(k_r: Values, k_x: Floats, model: RangeModel) -> Floats:
    """Return the stationary point X*, in metres along the track (eq. 22).

    Its first term has cos θₑ where the paper prints sin θₑ.
    """
    return np.asarray(-k_x * model.R_e * np.cos(model.theta_e) / _root(k_r, k_x) + model.R_e * np.sin(model.theta_e))


def phi_2(k_r: Values, k_x: Floats, model: RangeModel) -> Floats:
    """Return the phase of the high-order filter H₂ (eq. 24)."""
    return phi_high_order(k_r, X_star(k_r, k_x, model), model)


def phi_rf(k_r: Values, k_x: Floats, model: RangeModel, R_ref: float) -> Floats:
    """Return the phase of the reference function H_rf, which focuses the one-way range R_ref (eq. 26)."""
    return np.asarray(_root(k_r, k_x) * R_ref * np.cos(model.theta_e) + k_x * R_ref * np.sin(model.theta_e))


def k_y(k_r: Values, k_x: Floats, model: RangeModel) -> Floats:
    """Return the wavenumber k_y in rad/m, to which the Stolt mapping takes k_r and k_x (eq. 28)."""
    return np.asarray(_root(k_r, k_x) * np.cos(model.theta_e) + k_x * np.sin(model.theta_e))


def stolt_interpolation(S_9: Complexes, k_r: Floats, k_x: Floats, model: RangeModel) -> Complexes:
    """Return the spectrum [k_x, k_r] resampled from even steps of k_r to the same steps of k_y (eqs. 27 to 29).

    Both are in FFT order. Eq. 28 moves each row's band, so each row takes the alias of every k_y that lies nearest to
    its own band.
    """
    step = k_r[1] - k_r[0]
    period = step * len(k_r)

    def columns(k_x: Floats) -> Floats:
        wanted = k_r + period * np.round((k_y(k_r[0], k_x, model) - k_r) / period)
        source = np.sqrt(((wanted - k_x * np.sin(model.theta_e)) / np.cos(model.theta_e)) ** 2 + k_x**2)
        return np.asarray(np.clip(source - k_r[0], -period / 2, period / 2) / step)  # no echo lies at the band's ends

    return interpolate(S_9, columns, k_x)


def _root(k_r: Values, k_x: Floats) -> Floats:
    """Return √(k_r² − k_x²), held above zero."""
    return np.asarray(np.sqrt(np.maximum(k_r**2 - k_x**2, (1 - _STEEPEST**2) * k_r**2)))

"""The filters of NLCS for one sub-band. Each takes a chain of lines, and returns it with its own step added.

Equation numbers are those of Wong, Cumming and Neo 2008. `Chain.rotate(a, b)` multiplies line i, sample j by
exp(j2π · a[i] · b[j]), with the product summed over terms. So each phase is given as two tables: one along each axis.
"""

import functools

import numpy as np

from bisarcli.dsp.ramps import Ramp
from bisarcli.dsp.series import powers
from bisarcli.focus.nlcs.design import NlcsDesign
from bisarcli.focus.nlcs.gates import SubBand
from bisarcli.focus.nlcs.model import CHIRP_ORDERS, CURVATURE_ORDERS, NlcsModel, perturbation_terms
from bisarcli.focus.regions.azimuth import Azimuth
from bisarcli.kernels.chains.chain import Chain
from bisarcli.kernels.interpolate import Interpolator
from bisarcli.runtime.arrays import Floats, read_only


def remove_coupling(lines: Chain, design: NlcsDesign, band: SubBand, doppler_mps: Floats) -> Chain:
    """Do the middle gate's RCMC (III-E) and its SRC (Appendix A), as one phase on [Doppler, range frequency].

    ``doppler_mps`` is λ f_η for each line.
    """
    curvature_m = powers(doppler_mps, CURVATURE_ORDERS).T * design.model.curvature.middle
    range_wavenumbers = Ramp.bins(band.length).scaled(1 / (band.length * band.gates_m.step))
    return lines.rotate(curvature_m, coupling_cycles(range_wavenumbers, band.wavenumber, design.rcmc, design.src))


@functools.lru_cache(maxsize=64)
def coupling_cycles(range_wavenumbers: Ramp, carrier_wavenumber: float, rcmc: bool, src: bool) -> Floats:
    """Return the cycles [range frequency, order] that undo the coupling, per metre of each term of the curvature.

    Wavenumbers are frequencies over c. The part that is linear in range frequency is the migration of eq. 21, and the
    rest is the SRC of eq. 29.
    """
    orders = np.array(CURVATURE_ORDERS)
    migration = range_wavenumbers.values()[:, None]
    whole = carrier_wavenumber * ((1 + migration / carrier_wavenumber) ** (1 - orders) - 1) / (1 - orders)
    return read_only(rcmc * migration + src * (whole - migration))


def residual_rcmc(
    lines: Chain, design: NlcsDesign, band: SubBand, doppler_mps: Floats, interpolator: Interpolator
) -> Chain:
    """Interpolate away what each gate's curvature (eq. 21) adds to the middle one's, on [Doppler, gate].

    Only the sub-band's wanted gates are kept. If no sample would move by more than interpolation errs, none is moved.
    """
    curvature = design.model.curvature
    wanted = Ramp(band.first, 1, band.gates_m.length)
    shifts = (curvature.at(band.gates_m.values()).T - curvature.middle) / band.gates_m.step  # [gate, order], in gates
    doppler_terms = powers(doppler_mps, CURVATURE_ORDERS)
    most_shift = np.abs(shifts @ doppler_terms[:, [doppler_mps.argmin(), doppler_mps.argmax()]]).max()
    if not design.rcmc or most_shift <= 2 * interpolator.error:
        return lines.pick(wanted)
    by_line = np.vstack([np.ones(len(doppler_mps)), doppler_terms]).T
    return lines.interpolate(interpolator, by_line, np.column_stack([wanted.values(), shifts]))


def perturb(lines: Chain, model: NlcsModel, band: SubBand, times_s: Ramp) -> Chain:
    """Multiply [gate, slow time] by what each gate's perturbation (III-D) adds to the middle gate's.

    The middle gate's own, which holds nearly all of α, has been applied by `focus.nlcs.steps.remove_bulk`.
    """
    cycles = band.wavenumber * model.perturbation.at(band.gates_m.values())
    return lines.rotate(cycles.T, perturbation_terms(times_s.values() - model.middle_s).T)


def matched_filter(model: NlcsModel, band: SubBand, azimuth: Azimuth) -> Chain:
    """Return each gate's azimuth matched filter (III-F), as [gate, Doppler].

    It is the transform of the gate's chirp itself. Unlike the series of eq. 27, that has every order, and the ripples
    of the aperture's two ends.
    """
    gates_m = band.gates_m.values()
    chirps, leads_s = model.matched_chirps(gates_m)
    replicas = azimuth.apertures(leads_s, model.aperture_s(gates_m))
    cycles = band.wavenumber * chirps[1:]
    return replicas.rotate(cycles.T, azimuth.lags_s.powers(1, CHIRP_ORDERS[-1])).fft()

"""The omega-K paper's algorithm, run on one strip of range and placed from the exact range histories."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from bisarcli.dsp.series import Interval
from bisarcli.focus.regions import paper_arrays
from bisarcli.focus.regions.axes import ImageAxes
from bisarcli.focus.regions.echoes import Echoes
from bisarcli.focus.regions.errors import defocus_energy
from bisarcli.focus.regions.fitting import FreeShapes
from bisarcli.focus.regions.histories import Histories
from bisarcli.focus.regions.paper_arrays import Placing
from bisarcli.focus.regions.paper_targets import target_at
from bisarcli.focus.regions.patch import Patch
from bisarcli.focus.regions.placing import placing_energy
from bisarcli.focus.regions.planner import Plan, Planner
from bisarcli.geometry.grid import Axis
from bisarcli.kernels.interpolate import Interpolator
from bisarcli.papers import omegak2019
from bisarcli.papers.omegak2019 import RangeModel
from bisarcli.papers.signals import SINC_BAND, c
from bisarcli.runtime.arrays import Floats


@dataclass(frozen=True)
class PaperOmegaKDesign:
    """All that is needed to focus one strip as the paper does.

    Every strip has the scene centre's range model. Its own R_ref only moves its image to the middle of its gates.
    """

    histories: Histories
    model: RangeModel
    centre_s: float  # η_pc
    reference_m: float  # twice R_ref
    placing: Placing
    errors: Floats  # [pixel]: predicted, as a share of the image's amplitude
    placing_error: float  # the part of the worst of them that comes from resampling


def plan_strips(axes: ImageAxes, high_order: bool, budget: float) -> Plan[PaperOmegaKDesign]:
    """Return the swath in strips, which only bound memory: the paper keeps one model for all, whatever that costs.

    Without ``high_order`` that model is the traditional hyperbola of three parameters.
    """
    acquisition = axes.frame.coordinates.acquisition
    centre_m = axes.frame.coordinates.anchor_m
    model = omegak2019.range_model(target_at(acquisition, centre_m))
    centre_s, length_s = acquisition.illumination.exposure_s(centre_m)
    walk_m = np.ptp(2 * omegak2019.R_e(length_s * np.linspace(-0.5, 0.5, 9), model))
    design = partial(design_strip, model if high_order else model.traditional, float(centre_s))
    return Planner(axes, design, budget).unchecked(paper_arrays.strips(axes, 1, float(walk_m)))


def design_strip(model: RangeModel, centre_s: float, histories: Histories, budget: float) -> PaperOmegaKDesign:
    """Return a strip's design, by following its nodes' exact histories through the paper's equations."""
    band = histories.band
    carrier = 1 / histories.wavelength_m
    wavenumbers = np.linspace(band.low, band.high, 5)[:, None, None]  # arrays are [wavenumber, pixel, time]
    doppler_hz = -wavenumbers * histories.rates_mps
    k_r = 4 * np.pi * wavenumbers
    k_x = omegak2019.azimuth_wavenumber(doppler_hz, model)
    filters_rad = omegak2019.phi_2(k_r, k_x, model) + omegak2019.phi_rf(k_r, k_x, model, model.R_e)
    cycles = wavenumbers * histories.ranges_m + doppler_hz * (histories.times_s - centre_s) - filters_rad / (2 * np.pi)
    stolt = omegak2019.k_y(k_r, k_x, model) / (4 * np.pi)
    peaks = paper_arrays.stationary_phase_peaks(histories, -carrier * histories.rates_mps)
    peaks *= np.mean(stolt[-1] - stolt[0], axis=1) / band.size  # the paper has no Jacobian

    # A focused pixel's spectrum is a constant, k_y times its range, and a Doppler frequency times its time.
    cycles = np.hstack(list(cycles))  # [pixel, sample]
    stolt = np.hstack(list(stolt - carrier))
    doppler_hz = np.hstack(list(doppler_hz))
    peak = FreeShapes(np.ones_like(stolt), stolt, doppler_hz)
    constant, beyond_m, later_s = peak.amounts(cycles)
    moved_m = Interval.around(beyond_m).middle
    turns = constant - carrier * moved_m - histories.cycles + 1 / 8
    placing = Placing(centre_s + later_s, beyond_m - moved_m, turns, stolt, doppler_hz, peaks)

    # A large Doppler centroid makes the phase follow the time, so their errors cancel.
    misplaced = placing_energy(histories, later_s, beyond_m, turns + doppler_hz.mean() * later_s)
    errors = np.sqrt(defocus_energy(peak.residual(cycles)) + misplaced)
    placing_error = float(np.sqrt(misplaced.max()))
    return PaperOmegaKDesign(histories, model, centre_s, 2 * model.R_e + moved_m, placing, errors, placing_error)


def focus_strip(echoes: Echoes, interpolator: Interpolator, design: PaperOmegaKDesign) -> Patch:
    """Return one strip, focused by the paper's algorithm."""
    histories = design.histories
    placing = design.placing
    model = design.model
    reach = interpolator.reach
    slow = paper_arrays.slow_time(echoes, histories, placing, Interval.around(placing.doppler_hz), reach)
    least_m = max(np.ptp(placing.focus_m) / SINC_BAND, np.ptp(histories.ranges_m))
    spectrum, read = paper_arrays.read_spectrum(echoes, slow, histories.ranges_m, placing, reach, float(least_m))
    if histories.stripmap and not echoes.window.flat:  # centred on the reference's exposure
        k_r = omegak2019.wavenumber(np.fft.fftfreq(read.count, read.step / c), c / histories.wavelength_m)
        along_m = omegak2019.X_star(k_r, omegak2019.azimuth_wavenumber(slow.doppler_hz.values()[:, None], model), model)
        spectrum *= echoes.aperture(along_m / model.V_e, histories.length_s, 1 / slow.rate_hz)
    signal = paper_arrays.signal_of(spectrum, slow, design.centre_s, read.values(), histories)
    image = omegak2019.focus(signal, model, design.reference_m / 2)
    gates = Axis(-(read.count // 2) * read.step, read.step, read.count)
    return paper_arrays.patch_of(image, slow, gates, placing, histories.length_s / echoes.interval_s, reach)

"""The signal processing of one region, in the order of Wong, Cumming and Neo 2008, Fig. 12."""

import numpy as np

from bisarcli.dsp.ramps import Polynomials, Ramp
from bisarcli.focus.nlcs.design import Design
from bisarcli.focus.nlcs.filters import GateFilters, coupling_cycles
from bisarcli.focus.nlcs.gates import RangeAxis, SubBand, ranges_to_read
from bisarcli.focus.nlcs.model import DEGREE, PERTURBATION
from bisarcli.focus.regions.azimuth import Azimuth
from bisarcli.focus.regions.echoes import Echoes, Spectra
from bisarcli.focus.regions.gate_series import along_gates
from bisarcli.focus.regions.patch import Patch, Pending, Places
from bisarcli.kernels.chains.chain import Chain
from bisarcli.kernels.chains.program import Queue
from bisarcli.kernels.interpolate import Interpolator
from bisarcli.runtime.arrays import Complexes

_POWERS = np.eye(DEGREE + 1)
_ALL_BUT_LINEAR = np.delete(_POWERS, 1, axis=0)


def focus_region(echoes: Echoes, interpolator: Interpolator, nominal_lead_s: float, design: Design) -> Patch | None:
    """None if nothing was recorded there."""
    reach = interpolator.reach
    model = design.model
    outcome = design.outcome
    rates_mps = outcome.chirp_rates_mps, model.rates_mps
    azimuth = Azimuth(echoes, design.histories, outcome.focus_s, *rates_mps, reach, nominal_lead_s)

    ranges_m, more_guard = ranges_to_read(design, echoes.profiles, reach)
    if echoes.silent(azimuth.slow, ranges_m, more_guard):
        return None
    spectra = echoes.range_spectra(azimuth.slow, ranges_m, more_guard, queue=(queue := Queue()))
    axis = RangeAxis(design, echoes.profiles, spectra.samples.shape[1], reach)
    spectrum = _remove_bulk(spectra, design, azimuth, axis, queue)
    images = []
    for band in axis.sub_bands:
        doppler_mps = azimuth.slow.doppler_hz.scaled(1 / band.wavenumber)
        filters = GateFilters.of(model, band.gates_m, band.first, doppler_mps)
        lines = band.lines(spectrum, azimuth.slow.bins)
        range_doppler = _correct_curvature(lines, design, band, doppler_mps, filters, interpolator).turned(queue)
        lines = _perturb_and_compress(Chain.read(range_doppler), design, azimuth, band, filters, gain=1 / axis.length)
        images.append(azimuth.compressed(lines, range_doppler, queue))
    if len(images) == 1:
        return _patch(design, azimuth, images[0], axis.sub_bands[0].gates_m, Pending(queue, spectrum))
    lines, gates_m = axis.joined(images)
    return _patch(design, azimuth, lines.turned(queue, over=spectrum), gates_m, Pending(queue, None))


def _remove_bulk(spectra: Spectra, design: Design, azimuth: Azimuth, axis: RangeAxis, queue: Queue) -> Complexes:
    """III-B to III-D for the region's middle gate: its own walk, linear phase and perturbation, as one delay.

    The azimuth FFT follows, in place. Returns [Doppler, range frequency].
    """
    times_s = azimuth.slow.pulse_times_s.scaled(1, -design.model.middle_s)
    delays_m = Polynomials(times_s, np.array([design.model.bulk, (axis.start_m - spectra.start_m) * _POWERS[0]]))
    with_and_without_carrier = np.array([[1 / design.histories.wavelength_m, 1], [0, 1]])
    for bins in axis.used_bins:
        wavenumbers = Polynomials(Ramp(bins.start, 1, len(bins)).scaled(1 / axis.period_m), with_and_without_carrier)
        columns = slice(bins.start, bins.stop or None)
        spectra.columns(columns).rotate(wavenumbers, delays_m).fft().write(spectra.samples.T[columns], queue=queue)
    return spectra.samples


def _correct_curvature(
    lines: Chain, design: Design, band: SubBand, doppler_mps: Ramp, filters: GateFilters, interpolator: Interpolator
) -> Chain:
    """SRC (Appendix A) and residual RCMC (III-E), from [Doppler, range frequency] to [Doppler, gate].

    The middle gate's curvature is a phase over both frequencies. What other gates add is interpolated.
    """
    rcmc = design.settings.rcmc
    range_wavenumbers = Ramp.bins(band.length).scaled(1 / (band.length * band.gates_m.step))
    curvature_m = Polynomials(doppler_mps, _POWERS[2:] * design.model.curvature[:, 0])
    lines.rotate(curvature_m, coupling_cycles(range_wavenumbers, band.wavenumber, rcmc, design.src)).ifft()
    if rcmc and filters.most_shift[0] > 2 * interpolator.error:
        return lines.interpolate(interpolator, Polynomials(doppler_mps, _ALL_BUT_LINEAR), filters.places)
    return lines.pick(Ramp(band.first, 1, band.gates_m.length))


def _perturb_and_compress(
    lines: Chain, design: Design, azimuth: Azimuth, band: SubBand, filters: GateFilters, gain: float
) -> Chain:
    """Each gate's own perturbation (III-D) and its matched filter (III-F), on [gate, Doppler]."""
    model = design.model
    times_s = azimuth.slow.times_s
    perturbation = along_gates(model.perturbation[PERTURBATION], model.gates, band.gates_m, band.wavenumber)
    lines.ifft().rotate(perturbation, Polynomials(times_s.scaled(1, -model.middle_s), _POWERS[PERTURBATION])).fft()
    return lines.multiply(filters.matched(azimuth, band.wavenumber)).times(gain / times_s.length**2)


def _patch(design: Design, azimuth: Azimuth, image: Complexes, gates_m: Ramp, pending: Pending) -> Patch:
    outcome = design.outcome
    places = Places(
        gate=gates_m.place(outcome.focus_m),
        time=azimuth.kept_s.place(outcome.focus_s),
        cycles=design.cycles,
        cycles_per_gate=outcome.gate_slopes * (gates_m.step / design.histories.wavelength_m),
        cycles_per_time=azimuth.centre_frequencies,
    )
    return Patch(image, places, shifts_s=None if azimuth.lead_s else outcome.end_shifts_s, pending=pending)

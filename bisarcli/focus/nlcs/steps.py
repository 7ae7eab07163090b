"""The signal processing of one region.

The order is that of Wong, Cumming and Neo 2008, Fig. 12, but for the middle gate's perturbation. That comes first, as a
true delay, so that only what the other gates add to it is left for the paper's place, after RCMC.
"""

import numpy as np
from numpy.polynomial.polynomial import polyval

from bisarcli.focus.nlcs import filters
from bisarcli.focus.nlcs.design import NlcsDesign
from bisarcli.focus.nlcs.gates import RangeAxis, SubBand, ranges_to_read
from bisarcli.focus.regions.azimuth import Azimuth
from bisarcli.focus.regions.echoes import Echoes, Spectra
from bisarcli.focus.regions.patch import Patch, Places
from bisarcli.kernels.chains.chain import Chain
from bisarcli.kernels.interpolate import Interpolator
from bisarcli.runtime.arrays import Complexes


def focus_region(echoes: Echoes, interpolator: Interpolator, nominal_lead_s: float, design: NlcsDesign) -> Patch | None:
    """Return one region, focused in its own coordinates, or None if nothing was recorded there.

    ``nominal_lead_s`` moves the filters' apertures on purpose, for the ablation of a nominal squint.
    """
    azimuth = Azimuth(
        echoes,
        design.histories,
        design.peaks.focus_s,
        rates_mps=design.peaks.chirp_rates_mps,
        earlier_rates_mps=design.model.pixels.rates_mps,
        reach=interpolator.reach,
        lead_s=nominal_lead_s,
    )
    ranges_m, more_guard = ranges_to_read(design, echoes.profiles, interpolator.reach)
    if echoes.silent(azimuth.slow, ranges_m, more_guard):
        return None
    spectra = echoes.range_spectra(azimuth.slow, ranges_m, more_guard)
    axis = RangeAxis(design, echoes.profiles, spectra.samples.shape[1], interpolator.reach)
    spectrum = remove_bulk(spectra, design, azimuth, axis)
    images = [focus_sub_band(spectrum, design, azimuth, band, interpolator) for band in axis.sub_bands]
    del spectra, spectrum  # so that joining the sub-bands can use their memory
    image, gates_m = axis.joined(images)

    places = Places(
        gate=gates_m.place(design.focus_m),
        time=azimuth.kept_s.place(design.peaks.focus_s),
        cycles=design.cycles,
        cycles_per_gate=(axis.moved[:, 0] + axis.moved[:, -1]) / 2 * gates_m.step,
        cycles_per_time=azimuth.centre_frequencies,
    )
    return Patch(image, places, shifts_s=None if nominal_lead_s else design.peaks.end_shifts_s)


def remove_bulk(spectra: Spectra, design: NlcsDesign, azimuth: Azimuth, axis: RangeAxis) -> Complexes:
    """Remove the region's own range walk, its linear phase and its middle gate's perturbation, as one delay.

    Those are k₁ and α, of sections III-B to III-D. The azimuth FFT follows in place, and the result is [Doppler, range
    frequency].
    """
    eta_s = azimuth.slow.pulse_times_s.values() - design.model.middle_s
    bulk_m = polyval(eta_s, design.model.bulk)
    offset_m = np.full(len(eta_s), axis.start_m - spectra.start_m)  # moves the wanted gates to the middle
    delays_m = np.array([bulk_m, offset_m]).T
    for bins in axis.used_bins:
        baseband = np.arange(bins.start, bins.stop) / axis.period_m
        wavenumbers = np.array([baseband + 1 / design.histories.wavelength_m, baseband]).T  # an offset has no phase
        columns = slice(bins.start, bins.stop or None)
        spectra.columns(columns).rotate(wavenumbers, delays_m).fft().write(spectra.samples.T[columns])
    return spectra.samples


def focus_sub_band(
    spectrum: Complexes, design: NlcsDesign, azimuth: Azimuth, band: SubBand, interpolator: Interpolator
) -> Complexes:
    """Return the image [gate, kept time] of one sub-band of the region's 2-D spectrum [Doppler, range frequency]."""
    doppler_mps = azimuth.slow.doppler_hz.values() / band.wavenumber  # λ f_η
    lines = band.lines(spectrum, azimuth.slow.bins)  # [Doppler, range frequency]
    lines = filters.remove_coupling(lines, design, band, doppler_mps)
    lines = lines.ifft()  # [Doppler, gate]
    lines = filters.residual_rcmc(lines, design, band, doppler_mps, interpolator)
    range_doppler = lines.turned()

    lines = Chain.read(range_doppler).ifft()  # [gate, slow time]
    lines = filters.perturb(lines, design.model, band, azimuth.slow.times_s)
    lines = lines.fft()  # [gate, Doppler]
    lines = lines.multiply(filters.matched_filter(design.model, band, azimuth))
    lines = lines.times(1 / spectrum.shape[1] / len(doppler_mps) ** 2)  # for the three inverse FFTs
    return azimuth.compressed(lines, range_doppler)

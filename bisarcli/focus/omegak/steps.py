"""The signal processing of one region, in the order of Wang, Su, Gu and Yang 2019, Fig. 4.

`Chain.rotate(a, b)` multiplies line i, sample j by exp(j2π · a[i] · b[j]), with the product summed over terms. So each
phase is given as two tables: one along each axis.
"""

import numpy as np

from bisarcli.dsp.ramps import Ramp
from bisarcli.focus.omegak.design import OmegaKDesign
from bisarcli.focus.omegak.model import RESIDUAL_ORDERS, OmegaKModel
from bisarcli.focus.omegak.stolt import StoltMapping
from bisarcli.focus.regions.azimuth import Azimuth
from bisarcli.focus.regions.echoes import Echoes, Spectra
from bisarcli.focus.regions.histories import MIDDLE_PIXEL, PIXELS
from bisarcli.focus.regions.patch import Patch, Places
from bisarcli.kernels.chains.chain import Chain, empty_lines
from bisarcli.kernels.interpolate import BAND, Interpolator
from bisarcli.runtime.arrays import Complexes, Floats


def focus_region(echoes: Echoes, interpolator: Interpolator, design: OmegaKDesign) -> Patch:
    """Return one region, focused in its own coordinates."""
    model = design.model
    reach = interpolator.reach
    rates_mps = _passed_rates_mps(design)
    azimuth = Azimuth(echoes, design.histories, model.focus_s, rates_mps, rates_mps, reach, ends=design.ends)
    doppler_hz = azimuth.slow.doppler_hz

    spectrum = bulk_focus(range_spectra(echoes, design, azimuth, reach), design, azimuth)  # [Doppler, range frequency]
    bins = spectrum.shape[1]
    mapping = StoltMapping.of(design, doppler_hz.values(), period_m=bins / echoes.profiles.samples_per_m)
    lines = mapping.interpolated(spectrum, interpolator)  # [Doppler, Stolt variable]
    gates = _wanted_gates(model, mapping.step_m, reach)
    gates_m = gates.scaled(mapping.step_m)
    lines = lines.ifft().pick(gates)  # [Doppler, gate]
    lines = remove_residual(lines, model, doppler_hz, gates_m.values(), gain=1 / bins / doppler_hz.length)
    range_doppler = lines.turned()
    image = azimuth.compressed(Chain.read(range_doppler), range_doppler)  # [gate, slow time]

    places = Places(
        gate=gates_m.place(model.focus_m),
        time=azimuth.kept_s.place(model.focus_s),
        cycles=design.cycles,
        cycles_per_gate=np.zeros(PIXELS),
        cycles_per_time=azimuth.centre_frequencies,
    )
    return Patch(image, places, design.ends)


def _passed_rates_mps(design: OmegaKDesign) -> Floats:
    """Return the range rates [pixel, time] that the filter passes of each pixel.

    In stripmap mode it ends with the reference's exposure, so it gives every pixel the reference's Doppler band.
    """
    histories = design.histories
    if not histories.stripmap:
        return histories.rates_mps
    own_mps = histories.rates_mps[MIDDLE_PIXEL]
    widened = design.ends.fade_s / histories.length_s / 2 if design.ends else 0
    return np.tile(own_mps + widened * (own_mps + design.reference.centroid_mps), (PIXELS, 1))


def range_spectra(echoes: Echoes, design: OmegaKDesign, azimuth: Azimuth, reach: int) -> Spectra:
    """Take the range FFT (step 1), over so long a period that the wanted gates lie in the Stolt interpolator's band."""
    ranges_m = design.histories.ranges_m
    profiles = echoes.profiles
    spare_m = reach / (profiles.samples_per_m * profiles.band)
    least_length = 2 * (np.abs(design.model.focus_m).max() + spare_m) * profiles.samples_per_m / BAND
    if design.ends:
        spare_m += design.ends.reach_s * np.abs(design.histories.rates_mps).max()
    span_m = (ranges_m.min() - spare_m, ranges_m.max() + spare_m)
    return echoes.range_spectra(azimuth.slow, span_m, least_length=least_length)


def bulk_focus(spectra: Spectra, design: OmegaKDesign, azimuth: Azimuth) -> Complexes:
    """Take the azimuth FFT, and focus the reference target (steps 3 to 5). Return [Doppler, range frequency]."""
    pulses, bins = spectra.samples.shape
    baseband = Ramp.bins(bins).values() * azimuth.echoes.profiles.samples_per_m / bins  # f_τ / c
    lines = spectra.columns()  # [range frequency, slow time]
    lines = perturb(lines, design, azimuth, baseband)
    lines = lines.fft().pick(azimuth.slow.bins)  # [range frequency, Doppler]
    lines = lines.multiply(reference_function(design, azimuth, baseband, spectra.start_m))
    dopplers = azimuth.slow.bins.length
    focused = spectra.samples[:dopplers] if dopplers <= pulses else empty_lines(dopplers, bins)
    lines.write(focused.T)
    return focused


def perturb(lines: Chain, design: OmegaKDesign, azimuth: Azimuth, baseband: Floats) -> Chain:
    """Delay each pulse of [range frequency, slow time] by the perturbation. The paper's straight tracks need none."""
    perturbation = design.reference.perturbation
    if not perturbation.cubic_mps3:
        return lines
    wavenumbers = baseband + 1 / design.histories.wavelength_m
    delays_m = perturbation.range_m(azimuth.slow.pulse_times_s.values())
    return lines.rotate(-wavenumbers[:, None], delays_m[:, None])


def reference_function(design: OmegaKDesign, azimuth: Azimuth, baseband: Floats, start_m: float) -> Chain:
    """Return the filter [range frequency, Doppler] that focuses the reference target, and puts it at range zero.

    It is the transform of that target's own echo, with both legs and both ends. ``baseband`` is f_τ / c for each line,
    and ``start_m`` is the range of the echoes' delay zero.
    """
    reference = design.reference
    times_s = reference.centre_s + azimuth.lags_s.values()
    stations = azimuth.echoes.acquisition.platforms.stations_at(times_s)
    history_m = stations.range_m(reference.point_m) + reference.perturbation.range_m(times_s) - reference.range_m
    offset_m = np.full(len(times_s), reference.range_m - start_m)
    wavenumbers = np.array([baseband + 1 / design.histories.wavelength_m, baseband]).T  # an offset has no phase
    return azimuth.common_aperture(len(baseband)).rotate(wavenumbers, np.array([history_m, offset_m]).T).fft()


def _wanted_gates(model: OmegaKModel, step_m: float, reach: int) -> Ramp:
    """Return the outputs of the range inverse FFT that the region's pixels need, counted from the reference's."""
    first = int(model.focus_m.min() // step_m)
    last = int(model.focus_m.max() // step_m)
    return Ramp(first - reach, 1, last - first + 2 * reach + 2)


def remove_residual(lines: Chain, model: OmegaKModel, doppler_hz: Ramp, gates_m: Floats, gain: float) -> Chain:
    """Remove from [Doppler, gate] the phase and the change of height that Stolt leaves, and multiply by ``gain``."""
    offsets_hz = doppler_hz.scaled(1, -model.centroid_hz)
    lines = lines.weigh(gain * model.gain(gates_m))
    return lines.rotate(offsets_hz.powers(RESIDUAL_ORDERS[0], RESIDUAL_ORDERS[-1]), model.residual.at(gates_m).T)

"""The signal processing of one block, in the order of Wang, Su, Gu and Yang 2019, Fig. 4."""

import numpy as np

from bisarcli.dsp.fourier import fast_length
from bisarcli.dsp.ramps import Polynomials, Ramp
from bisarcli.focus.omegak.design import RESIDUAL, Design
from bisarcli.focus.omegak.filters import STOLT_TERMS, reference_function, stolt_mapping
from bisarcli.focus.regions.azimuth import Azimuth
from bisarcli.focus.regions.echoes import Echoes, Spectra
from bisarcli.focus.regions.gate_series import along_gates
from bisarcli.focus.regions.histories import PIXELS
from bisarcli.focus.regions.patch import Patch, Pending, Places
from bisarcli.kernels.chains.chain import Chain, empty_lines
from bisarcli.kernels.chains.program import Queue
from bisarcli.kernels.interpolate import BAND, Interpolator
from bisarcli.runtime.arrays import Complexes, Floats

_SLOPES = np.diag(np.arange(1.0, STOLT_TERMS), -1)  # [power, power]: the derivative of each


def focus_block(echoes: Echoes, interpolator: Interpolator, design: Design) -> Patch:
    histories = design.histories
    fit = design.fit
    reach = interpolator.reach
    rates_mps = _passed_rates_mps(design) if histories.stripmap else histories.rates_mps
    azimuth = Azimuth(echoes, histories, fit.focus_s, rates_mps, rates_mps, reach, ends=design.ends)

    spectra = _range_spectra(echoes, design, azimuth, reach, queue := Queue())
    (pulses, length) = spectra.samples.shape
    bins = azimuth.slow.bins.length
    focused = spectra.samples[:bins] if bins <= pulses else empty_lines(bins, length)
    _bulk_focus(spectra, design, azimuth).write(focused.T, queue=queue)
    lines, gates_m = _stolt_and_residual(focused, design, azimuth, length / echoes.profiles.samples_per_m, interpolator)
    range_doppler = lines.turned(queue, over=None if bins <= pulses else spectra.samples)
    image = azimuth.compressed(Chain.read(range_doppler), range_doppler, queue)

    placed = gates_m.place(fit.focus_m), azimuth.kept_s.place(fit.focus_s), design.cycles
    places = Places(*placed, np.zeros(PIXELS), azimuth.centre_frequencies)
    return Patch(image, places, design.ends, pending=Pending(queue, focused))


def _passed_rates_mps(design: Design) -> Floats:
    """A filter that ends with the reference's exposure gives every pixel the reference's Doppler band."""
    own_mps = design.histories.rates_mps[None, PIXELS // 2]
    widened = (design.ends.fade_s if design.ends else 0) / design.histories.length_s / 2
    return np.repeat(own_mps + widened * (own_mps + design.reference.centroid_mps), PIXELS, axis=0)


def _range_spectra(echoes: Echoes, design: Design, azimuth: Azimuth, reach: int, queue: Queue) -> Spectra:
    """Step 1. The period is long enough that the wanted gates lie within the Stolt interpolator's band."""
    ranges_m = design.histories.ranges_m
    profiles = echoes.profiles
    spare_m = reach / (profiles.samples_per_m * profiles.band)
    least = 2 * (max(map(abs, design.fit.gates_m)) + spare_m) * profiles.samples_per_m / BAND
    if design.ends:
        spare_m += design.ends.reach_s * np.abs(design.histories.rates_mps).max()
    return echoes.range_spectra(azimuth.slow, (ranges_m.min() - spare_m, ranges_m.max() + spare_m), 0, least, queue)


def _perturb(lines: Chain, design: Design, azimuth: Azimuth, range_wavenumbers: Ramp) -> Chain:
    """Delay each pulse by the perturbation, in range and phase alike. The paper's straight tracks have no such step."""
    middle_s, cubic_mps3 = design.reference.perturbation
    if not cubic_mps3:
        return lines
    wavenumbers = range_wavenumbers.scaled(1, 1 / design.histories.wavelength_m)
    times_s = azimuth.slow.pulse_times_s.scaled(1, -middle_s)
    return lines.rotate(wavenumbers.powers(1, 1), times_s.powers(3, 3, gain=-cubic_mps3))


def _bulk_focus(spectra: Spectra, design: Design, azimuth: Azimuth) -> Chain:
    """Steps 3 to 5: the azimuth FFT, the high-order filter and the reference function."""
    length = spectra.samples.shape[1]
    offset_m = design.reference.range_m - spectra.start_m
    range_wavenumbers = Ramp.bins(length).scaled(azimuth.echoes.profiles.samples_per_m / length)
    lines = _perturb(spectra.columns(), design, azimuth, range_wavenumbers).fft().pick(azimuth.slow.bins)
    return lines.multiply(reference_function(design, azimuth, offset_m, range_wavenumbers))


def _stolt_and_residual(
    focused: Complexes, design: Design, azimuth: Azimuth, period_m: float, interpolator: Interpolator
) -> tuple[Chain, Ramp]:
    """Step 6 and the range IFFT, then the phase that Stolt leaves at each gate. Returns [Doppler, gate]."""
    fit = design.fit
    doppler_hz = azimuth.slow.doppler_hz
    reach = interpolator.reach
    bins = focused.shape[1]
    length = fast_length(fit.stolt.size * period_m / BAND)
    zero = bins // 2 + reach
    stolt = Ramp.bins(length).scaled(2 / length)
    step_m = period_m / length
    sources, jacobian_change = stolt_mapping(design, doppler_hz, period_m, length, zero)

    # The range frequencies go in order, and are wrapped by the interpolator's reach at each end.
    lines = Chain.read(focused).pick(Ramp(-zero, 1, bins + 2 * reach))
    lines.interpolate(interpolator, sources, stolt.powers(0, STOLT_TERMS - 1))
    # The Jacobian changes along a line only on a wide band with much squint.
    if varies := jacobian_change > interpolator.error:
        lines.scale(sources, Polynomials(stolt, _SLOPES))

    first, last = (int(end_m // step_m) for end_m in fit.gates_m)
    kept = Ramp(first - reach, 1, last - first + 2 * reach + 2)
    gates_m = kept.scaled(step_m)
    gain = 2 / length / bins / doppler_hz.length
    gains = Polynomials(gates_m.scaled(2 / fit.gates.size, fit.gates.place(0)), fit.gains[None], gain)
    lines.ifft().pick(kept).scale(doppler_hz.powers(0, 0) if varies else sources[:, 1:2], gains)
    offsets_hz = doppler_hz.scaled(1, -fit.centroid_hz)
    return lines.rotate(offsets_hz.powers(*RESIDUAL), along_gates(fit.residual, fit.gates, gates_m)), gates_m

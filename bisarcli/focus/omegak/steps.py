"""The signal processing of one block, in the order of Wang, Su, Gu and Yang 2019, Fig. 4."""

import numpy as np

from bisarcli.dsp.chain import Chain
from bisarcli.dsp.fourier import fast_length
from bisarcli.dsp.interpolate import BAND, Interpolator
from bisarcli.dsp.ramps import Polynomials, Ramp
from bisarcli.focus.omegak.design import RESIDUAL, Design
from bisarcli.focus.omegak.filters import STOLT_TERMS, reference_function, stolt_mapping
from bisarcli.focus.regions.azimuth import Azimuth
from bisarcli.focus.regions.echoes import Echoes
from bisarcli.focus.regions.gate_series import along_gates
from bisarcli.focus.regions.histories import PIXELS
from bisarcli.focus.regions.patch import Patch, Places
from bisarcli.runtime.arrays import Complexes, Floats

_SLOPES = np.diag(np.arange(1.0, STOLT_TERMS), -1)  # [power, power]: the derivative of each


def focus_block(echoes: Echoes, interpolator: Interpolator, design: Design) -> Patch:
    histories, fit, reach = design.histories, design.fit, interpolator.reach
    rates_mps = _passed_rates_mps(design) if histories.stripmap else histories.rates_mps
    azimuth = Azimuth(echoes, histories, fit.focus_s, rates_mps, rates_mps, reach, ends=design.ends)

    spectrum, read_from_m = _range_spectra(echoes, design, azimuth, reach)
    period_m = spectrum.shape[1] / echoes.profiles.samples_per_m
    focused = _bulk_focus(spectrum, design, azimuth, design.reference.range_m - read_from_m)
    del spectrum
    range_doppler, gates_m = _stolt_and_residual(focused, design, azimuth, period_m, interpolator)
    del focused
    kept = azimuth.kept
    image = range_doppler[:, : kept.length] if kept.length <= range_doppler.shape[1] else None
    image = Chain.read(range_doppler).ifft().pick(kept).write(image)

    places = gates_m.place(fit.focus_m), azimuth.kept_s.place(fit.focus_s), design.cycles
    return Patch(image, Places(*places, np.zeros(PIXELS), azimuth.centre_frequencies), design.ends)


def _passed_rates_mps(design: Design) -> Floats:
    """A filter that ends with the reference's exposure gives every pixel the reference's Doppler band."""
    own_mps = design.histories.rates_mps[None, PIXELS // 2]
    widened = (design.ends.fade_s if design.ends else 0) / design.histories.length_s / 2
    return np.repeat(own_mps + widened * (own_mps + design.reference.centroid_mps), PIXELS, axis=0)


def _range_spectra(echoes: Echoes, design: Design, azimuth: Azimuth, reach: int) -> tuple[Complexes, float]:
    """Step 1. The period is long enough that the wanted gates lie within the Stolt interpolator's band."""
    ranges_m, profiles = design.histories.ranges_m, echoes.profiles
    spare_m = reach / (profiles.samples_per_m * profiles.band)
    least = 2 * (max(map(abs, design.fit.gates_m)) + spare_m) * profiles.samples_per_m / BAND
    if design.ends:
        spare_m += design.ends.reach_s * np.abs(design.histories.rates_mps).max()
    return echoes.range_spectra(azimuth.slow, (ranges_m.min() - spare_m, ranges_m.max() + spare_m), least_length=least)


def _perturb(lines: Chain, design: Design, azimuth: Azimuth, range_wavenumbers: Ramp) -> Chain:
    """Delay each pulse by the perturbation, in range and phase alike. The paper's straight tracks have no such step."""
    middle_s, cubic_mps3 = design.reference.perturbation
    if not cubic_mps3:
        return lines
    wavenumbers = range_wavenumbers.scaled(1, 1 / design.histories.wavelength_m)
    return lines.rotate(
        wavenumbers.powers(1, 1), azimuth.slow.pulse_times_s.scaled(1, -middle_s).powers(3, 3, -cubic_mps3)
    )


def _bulk_focus(spectrum: Complexes, design: Design, azimuth: Azimuth, offset_m: float) -> Complexes:
    """Steps 3 to 5: the azimuth FFT, the high-order filter and the reference function.

    Returns [Doppler, range frequency], in the spectrum's own memory if that is large enough.
    """
    bins, length = azimuth.slow.bins, spectrum.shape[1]
    range_wavenumbers = Ramp.bins(length).scaled(azimuth.echoes.profiles.samples_per_m / length)
    lines = _perturb(Chain.read(spectrum.T), design, azimuth, range_wavenumbers).fft().pick(bins)
    lines.multiply(reference_function(design, azimuth, offset_m, range_wavenumbers))
    return lines.write(spectrum[: bins.length].T).T if bins.length <= len(spectrum) else lines.turned()


def _stolt_and_residual(
    focused: Complexes, design: Design, azimuth: Azimuth, period_m: float, interpolator: Interpolator
) -> tuple[Complexes, Ramp]:
    """Step 6 and the range IFFT, then the phase that Stolt leaves at each gate. Returns [gate, Doppler]."""
    fit, doppler_hz, reach, bins = design.fit, azimuth.slow.doppler_hz, interpolator.reach, focused.shape[1]
    length, zero = fast_length(fit.stolt.size * period_m / BAND), bins // 2 + reach
    stolt, step_m = Ramp.bins(length).scaled(2 / length), period_m / length
    sources, jacobian_change = stolt_mapping(design, doppler_hz, period_m, length, zero)

    # The range frequencies go in order, and are wrapped by the interpolator's reach at each end.
    lines = Chain.read(focused).pick(Ramp(-zero, 1, bins + 2 * reach))
    lines.interpolate(interpolator, sources, stolt.powers(0, STOLT_TERMS - 1))
    # The Jacobian changes along a line only on a wide band with much squint.
    if varies := jacobian_change > interpolator.error:
        lines.scale(sources, Polynomials(stolt, _SLOPES))

    first, last = (int(end_m // step_m) for end_m in fit.gates_m)
    kept = Ramp(first - reach, 1, last - first + 2 * reach + 2)
    gates_m, gain = kept.scaled(step_m), 2 / length / bins / doppler_hz.length
    gains = Polynomials(gates_m.scaled(2 / fit.gates.size, fit.gates.place(0)), fit.gains[None], gain)
    lines.ifft().pick(kept).scale(doppler_hz.powers(0, 0) if varies else sources[:, 1:2], gains)
    offsets_hz = doppler_hz.scaled(1, -fit.centroid_hz)
    return lines.rotate(offsets_hz.powers(*RESIDUAL), along_gates(fit.residual, fit.gates, gates_m)).turned(), gates_m

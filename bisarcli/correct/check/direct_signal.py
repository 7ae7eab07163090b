"""Where the direct signal lies in cut pulses. It is the peak that keeps the phase of the path between the platforms."""

from collections.abc import Iterator

import numpy as np

from bisarcli.correct.check.compression import aligned, compressed_lines
from bisarcli.correct.check.excerpt import Excerpt
from bisarcli.correct.check.finding import Finding, Harm
from bisarcli.dsp.peaks import peak_fraction
from bisarcli.dsp.statistics import noise_floor
from bisarcli.geometry.delay import ORIGIN

# Of the receive window, by which the described direct signal may lie outside it and still be sought.
_NEAR = 0.25  # needed by test_a_direct_signal_is_found_though_described_outside_the_window
# The share of the peak's power that must keep its phase. That allows 0.47 rad rms.
_COHERENT = 0.8  # needed by test_an_echo_is_no_direct_signal
# Noise in so many pulses is that coherent at under one sample in 10¹⁰: 0.2¹⁵.
_FEWEST_PULSES = 16
# Times the noise in the pulses' mean. Noise passes it at one sample in 10⁹.
_CLEAR = 20.8
# The rms by which the phase of the scene's echoes must differ from the direct signal's, for a late peak to be no echo.
# An echo then keeps about e⁻⁹ of its power in the mean if that phase is normal, and 4 % at most if it is a ramp.
_UNLIKE_RAD = 3.0  # needed by test_an_echo_is_no_direct_signal
# Of the peak's power. With this much at the expected place, the direct signal is there and a later peak is an echo.
# The peak's own sidelobes are at most 0.05.
_IN_PLACE = 0.1  # needed by test_a_strong_reflection_behind_the_direct_signal_is_no_finding


def direct_signal_findings(excerpt: Excerpt) -> Iterator[Finding]:
    """Yield a finding if an excerpt's pulses show the direct signal over a range cell from where the tracks put it."""
    product = excerpt.product
    pulses = excerpt.numbers
    if product.acquisition.description.receiver is None or product.acquisition.waveform.periodic:
        return
    acquisition, lines = compressed_lines(product, excerpt.recorded)
    timing = acquisition.timing
    stations = acquisition.platforms.stations[pulses]
    direct_m = stations.direct_range_m - acquisition.reference_ranges_m[pulses]
    expected = (direct_m.mean() - timing.first_range_m) * timing.samples_per_m  # in samples
    if len(pulses) < _FEWEST_PULSES or not -_NEAR < expected / timing.samples < 1 + _NEAR:
        return
    lines = aligned(acquisition, lines, direct_m)
    coherent = np.abs(lines.mean(axis=0)) ** 2
    power = np.mean(np.abs(lines) ** 2, axis=0)
    peak = int(coherent.argmax())
    if coherent[peak] < max(_COHERENT * power[peak], _CLEAR * noise_floor(coherent)):
        return
    late = peak + float(peak_fraction(*np.sqrt(coherent.take([peak - 1, peak, peak + 1], mode="clip")))) - expected
    cell = timing.sample_rate_hz / acquisition.waveform.bandwidth_hz
    if abs(late) <= cell + 0.5:  # the peak is placed to within half a sample
        return
    apart_m = np.std(stations.range_m(ORIGIN) - stations.direct_range_m)
    like_an_echo = 2 * np.pi * apart_m / acquisition.waveform.wavelength_m < _UNLIKE_RAD
    at_expected = coherent[np.abs(np.arange(len(coherent)) - expected) <= cell].max(initial=0)
    if late > 0 and (like_an_echo or at_expected > _IN_PLACE * coherent[peak]):
        return
    late_s = late / timing.sample_rate_hz
    expected_s = timing.first_delay_s + expected / timing.sample_rate_hz
    message = (
        f"The direct signal comes at a delay of {(expected_s + late_s) * 1e6:.6g} µs, and the tracks give "
        f"{expected_s * 1e6:.6g} µs. Every echo is {abs(late) / timing.samples_per_m:.3g} m of bistatic range out."
    )
    fix = f"add {-late_s:.5g} s to recording.window_start_s, or check recording.window_from"
    yield Finding("direct_signal", message, fix, expected_s + late_s, expected_s, "s", Harm.BLUR)

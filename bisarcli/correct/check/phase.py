"""What the echoes' phase from pulse to pulse shows: its sign, and where the direct signal lies."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import scipy.fft

from bisarcli.correct.check.finding import Finding, Harm
from bisarcli.correct.doppler.aim import Aim
from bisarcli.correct.doppler.echoes import Echoes
from bisarcli.geometry.acquisition import Acquisition
from bisarcli.geometry.delay import ORIGIN
from bisarcli.prepare.rangecomp import compressed_acquisition, compressor
from bisarcli.product.model import Product
from bisarcli.product.screening import usable_rows
from bisarcli.runtime.arrays import Complexes, Floats, Integers

_CELLS = 24.0  # the time-bandwidth product of a trial aperture
_FEWEST_CELLS = 4.0
_PULSES = (16, 1024)
_MOST_SAMPLES = 1 << 21
_NEAR = 0.25  # of the receive window, by which the described direct signal may lie outside it
_COHERENT = 0.8
_CLEAR = 30.0  # times the median power
_UNLIKE_RAD = 3.0
_TOLERANCE_CELLS = 1.0


def _compressed(product: Product, lines: Complexes) -> tuple[Acquisition, Complexes]:
    if product.kind == "compressed":
        return product.acquisition, lines
    flat = product.acquisition.waveform.range_window
    return compressed_acquisition(product.acquisition, flat), compressor(product, flat)(lines)


def _aligned(acquisition: Acquisition, lines: Complexes, ranges_m: Floats) -> Complexes:
    """Compressed pulses in which what follows these bistatic ranges keeps its phase, and its mean place."""
    cycles = (
        scipy.fft.fftfreq(lines.shape[1]) * acquisition.timing.samples_per_m + 1 / acquisition.waveform.wavelength_m
    )
    turns = np.exp(2j * np.pi * (ranges_m - ranges_m.mean())[:, None] * cycles)
    return np.asarray(scipy.fft.ifft(scipy.fft.fft(lines) * turns))


def azimuth_contrast(product: Product, pulse: int, conjugate: bool = False) -> float | None:
    """Of a short aperture about a pulse, focused on the beam's centre at the brightest range. None if it is too short.

    With the wrong sign of phase, focusing doubles each target's FM rate instead of removing it.
    """

    def read(rows: slice) -> tuple[Acquisition, Complexes]:
        lines = usable_rows(product.data, product.pulse_ok, rows)
        if product.acquisition.recording.phase_reference != "origin":  # leakage is the same in every pulse
            lines = (lines - lines.mean(axis=0)) * product.pulse_ok[rows, None]
        return _compressed(product, lines.conj() if conjugate else lines)

    acquisition, lines = read(slice(max(0, pulse - _PULSES[0]), pulse + _PULSES[0]))
    line = np.linalg.norm(lines, axis=0, keepdims=True)
    times_s = acquisition.timing.pulse_times_s
    interval_s = float(np.median(np.diff(times_s)))
    now_s = times_s[pulse : pulse + 1]
    echoes = Echoes(replace(product, acquisition=acquisition, data=lines), interval_s, ())
    brightest_m = echoes.ranges_m(now_s, line.argmax(axis=1).astype(float))
    centre = Aim.described(acquisition).centres(now_s, brightest_m, interval_s)
    rate = abs(centre.rate_hz_per_s.item()) * interval_s**2
    exposure = centre.exposure_s.item() / interval_s
    if not rate * exposure > 0:
        return None
    count = int(
        min(max(np.sqrt(_CELLS / rate), _PULSES[0]), exposure, _PULSES[1], _MOST_SAMPLES / line.size, len(times_s))
    )
    if count < _PULSES[0] or rate * count**2 < _FEWEST_CELLS:
        return None
    first = int(np.clip(pulse - count // 2, 0, len(times_s) - count))
    rows = slice(first, first + count)
    ranges_m = (
        acquisition.platforms.stations[rows].range_m(centre.points_m[0, 0]) - acquisition.reference_ranges_m[rows]
    )
    power = np.abs(scipy.fft.fft(_aligned(acquisition, read(rows)[1], ranges_m), 2 * count, axis=0)) ** 2
    return float(np.mean((power / power.mean()) ** 2)) if power.any() else None


def direct_signal(product: Product, pulses: Integers, lines: Complexes) -> Iterator[Finding]:
    """In cut pulses, it is the peak that keeps the phase of the path from the transmitter to the receiver."""
    if product.acquisition.description.receiver is None or product.acquisition.waveform.periodic:
        return
    acquisition, lines = _compressed(product, lines)
    timing = acquisition.timing
    stations = acquisition.platforms.stations[pulses]
    direct_m = stations.direct_range_m - acquisition.reference_ranges_m[pulses]
    expected = (direct_m.mean() - timing.first_range_m) * timing.samples_per_m
    if len(pulses) < _PULSES[0] or not -_NEAR < expected / timing.samples < 1 + _NEAR:
        return
    aligned = _aligned(acquisition, lines, direct_m)
    steady = np.abs(aligned.mean(axis=0)) ** 2
    power = np.mean(np.abs(aligned) ** 2, axis=0)
    peak = int(steady.argmax())
    cell = timing.sample_rate_hz / acquisition.waveform.bandwidth_hz
    if steady[peak] < max(_COHERENT * power[peak], _CLEAR * np.median(steady)):
        return
    late = peak - expected
    apart_rad = (
        np.std(stations.range_m(ORIGIN) - stations.direct_range_m) * 2 * np.pi / acquisition.waveform.wavelength_m
    )
    in_place = np.abs(np.arange(len(steady)) - expected) <= cell
    echo = late > 0 and (apart_rad < _UNLIKE_RAD or steady[in_place].max(initial=0) > 0.1 * steady[peak])
    if abs(late) > _TOLERANCE_CELLS * cell + 0.5 and not echo:
        late_s = late / timing.sample_rate_hz
        expected_s = timing.first_delay_s + expected / timing.sample_rate_hz
        message = (
            f"The direct signal comes at a delay of {(expected_s + late_s) * 1e6:.6g} µs, and the tracks give "
            f"{expected_s * 1e6:.6g} µs. Every echo is {abs(late) / timing.samples_per_m:.3g} m of bistatic range out."
        )
        fix = f"add {-late_s:.3g} s to recording.window_start_s, or check recording.window_from"
        yield Finding("direct_signal", message, fix, expected_s + late_s, expected_s, "s", Harm.BLUR)

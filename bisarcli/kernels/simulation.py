"""Summing the echoes of point scatterers sample by sample, for waveforms that differ from one echo to the next.

``frames`` [pulse, 4] holds the bistatic range of sample 0 in metres, the samples per metre, the range whose carrier
phase is zero, and the carrier's cycles per metre. ``points_m`` is [point, xyz]. ``amplitudes`` is [pulse, point], or
has one row for all pulses. ``lit`` [point, 2] is the first pulse that lights each point, and the one after the last.
"""

from typing import NamedTuple

import numpy as np

from bisarcli.geometry.delay import bistatic_range
from bisarcli.kernels.compiler.jit import helper, kernel
from bisarcli.kernels.lanes import WIDE, aligned_rows
from bisarcli.kernels.language.emitted import Code
from bisarcli.kernels.language.pieces import half_cycle_phasor
from bisarcli.kernels.language.tables import Table
from bisarcli.kernels.language.values import Value
from bisarcli.kernels.language.written import inlined
from bisarcli.runtime.arrays import Complexes, Floats, Integers

_bistatic_range = helper(bistatic_range)


class SampledChirp(NamedTuple):
    """A linear FM pulse, and how a receiver samples its echoes."""

    half_duration_s: float
    rate_hz_per_s: float
    offset_hz: float  # where its carrier lies in the sampled band
    dechirped: bool  # whether each echo is multiplied by the conjugate of the sweep
    endless: bool  # whether the sweep fills the receive window
    speed_mps: float  # of light


def sample_echoes(
    stations: Floats,
    frames: Floats,
    points_m: Floats,
    amplitudes: Complexes,
    lit: Integers,
    chirp: SampledChirp,
    samples: int,
) -> Complexes:
    """Return the sum [pulse, sample] of the lit points' echoes, in which every sample has its own delay.

    ``stations`` is [pulse, instant, column], for the start, the centre and the end of each pulse. An echo's delay is
    the parabola, over its time of arrival, through the delays at those three instants.
    """
    echoes = np.empty((len(stations), samples), np.complex64)
    scratch = aligned_rows(3, samples + WIDE, np.float32)
    stations = np.ascontiguousarray(stations)
    _sample(stations, frames, points_m, np.ascontiguousarray(amplitudes, np.complex64), lit, chirp, scratch, echoes)
    return echoes


@kernel
def _sample(
    stations: Floats,
    frames: Floats,
    points_m: Floats,
    amplitudes: Complexes,
    lit: Integers,
    chirp: SampledChirp,
    scratch: Floats,
    echoes: Complexes,
) -> None:
    slope = chirp.rate_hz_per_s
    mixer = slope / 2 * chirp.dechirped
    phases = scratch[0]
    real = scratch[1]
    imaginary = scratch[2]
    samples = echoes.shape[1]
    for row in range(len(stations)):
        start_m, samples_per_m, reference_m, wavenumber = frames[row]
        start_s = start_m / chirp.speed_mps
        step_s = 1 / (samples_per_m * chirp.speed_mps)
        carrier_hz = wavenumber * chirp.speed_mps
        for i in range(len(real)):
            real[i] = 0
            imaginary[i] = 0
        for point in range(len(points_m)):
            if not lit[point, 0] <= row < lit[point, 1]:
                continue
            x = points_m[point, 0]
            y = points_m[point, 1]
            z = points_m[point, 2]
            early_s = _bistatic_range(stations[row, 0], x, y, z) / chirp.speed_mps
            delay_s = _bistatic_range(stations[row, 1], x, y, z) / chirp.speed_mps
            late_s = _bistatic_range(stations[row, 2], x, y, z) / chirp.speed_mps
            # The parabola through the three delays, over the time of arrival from that of the pulse's centre.
            before_s = chirp.half_duration_s + delay_s - early_s
            after_s = chirp.half_duration_s + late_s - delay_s
            bend = ((late_s - delay_s) / after_s - (delay_s - early_s) / before_s) / (before_s + after_s)
            rate = (late_s - delay_s) / after_s - bend * after_s
            first = 0
            stop = samples
            if not chirp.endless:
                first = max(int(np.ceil((delay_s - before_s - start_s) / step_s)), 0)
                stop = min(int(np.floor((delay_s + after_s - start_s) / step_s)) + 1, samples)
            for i in range(stop - first):
                arrival_s = start_s + (first + i) * step_s
                since_s = arrival_s - delay_s
                moved_s = since_s * (rate + bend * since_s)
                sent_s = since_s - moved_s
                cycles = sent_s * (slope / 2 * sent_s + chirp.offset_hz) - carrier_hz * (delay_s + moved_s)
                cycles += reference_m * wavenumber - mixer * arrival_s * arrival_s
                phases[i] = cycles - np.rint(cycles)
            amplitude = amplitudes[min(row, len(amplitudes) - 1), point]
            _add_echo((phases, first, stop - first, amplitude.real, amplitude.imag, real, imaginary))
        for i in range(samples):
            echoes[row, i] = complex(real[i], imaginary[i])


@inlined
def _add_echo(
    code: Code, cycles: Table, first: Value, count: Value, re: Value, im: Value, real: Table, imaginary: Table
) -> None:
    """Add (re + j im) · exp(j2π · cycles[:count]) to the real and imaginary parts of a line, from ``first`` on."""
    with code.loop(count, step=WIDE) as i:
        wanted = code.first_lanes(count - i)
        cosine, sine = half_cycle_phasor(cycles.lanes[i] * 2)
        cosine = cosine.where(wanted, 0)
        sine = sine.where(wanted, 0)
        real.lanes[first + i] = real.lanes[first + i] + cosine * re - sine * im
        imaginary.lanes[first + i] = imaginary.lanes[first + i] + sine * re + cosine * im

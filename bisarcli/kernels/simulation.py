"""The simulator's two loops over pulses and point scatterers.

They share these arguments. ``frames`` [pulse, 4] holds the bistatic range of sample 0 in metres, the samples per metre,
the range whose carrier phase is zero, and the carrier's cycles per metre. ``points_m`` is [point, xyz]. ``amplitudes``
is [pulse, point], or has one row for all pulses. ``lit`` [point, 2] is the first pulse that lights each point, and the
one after the last.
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

TERMS = 8  # of the Chebyshev series in the fraction of a sample
_bistatic_range = helper(bistatic_range)


@kernel
def add_impulses(
    stations: Floats,
    frames: Floats,
    points_m: Floats,
    amplitudes: Complexes,
    lit: Integers,
    reach: int,
    half_length: float,
    sweep_rad: float,
    terms: Complexes,
    ends: Complexes,
) -> None:
    """Add each lit point's echo to ``terms`` [pulse, bin, term] as an impulse at its nearest sample.

    Term n gets the echo times the Chebyshev polynomial Tₙ of twice the delay's fraction of a sample. Bins count round.
    A point more than ``reach`` samples outside the window is left out, unless ``reach`` is negative.

    The two samples ``reach`` from a pulse's centre are added to ``ends`` [pulse, sample] if they lie within
    ``half_length`` samples of its delay, with a chirp's phase of ``sweep_rad`` per sample squared. ``stations`` is
    [pulse, column], as in `geometry.delay.Stations`.
    """
    bins = terms.shape[1]
    samples = ends.shape[1]
    for pulse in range(stations.shape[0]):
        station = stations[pulse]
        row = pulse if amplitudes.shape[0] > 1 else 0
        start_m = frames[pulse, 0]
        samples_per_m = frames[pulse, 1]
        reference_m = frames[pulse, 2]
        wavenumber = frames[pulse, 3]
        for point in range(points_m.shape[0]):
            if not lit[point, 0] <= pulse < lit[point, 1]:
                continue
            range_m = _bistatic_range(station, points_m[point, 0], points_m[point, 1], points_m[point, 2])
            position = (range_m - start_m) * samples_per_m
            whole = int(np.rint(position))
            if reach >= 0 and not -reach <= whole < samples + reach:
                continue
            fraction = position - whole
            echo = amplitudes[row, point] * _phasor((reference_m - range_m) * wavenumber)
            slot = whole if 0 <= whole < bins else whole % bins
            previous = 2 * fraction
            current = 1.0
            for term in range(TERMS):
                terms[pulse, slot, term] += np.complex64(complex(echo.real * current, echo.imag * current))
                following = 4 * fraction * current - previous
                previous = current
                current = following
            for lag in (-reach, reach):
                offset = lag - fraction
                if half_length > 0 and -half_length <= offset <= half_length and 0 <= whole + lag < samples:
                    ends[pulse, whole + lag] += echo * _phasor(sweep_rad / (2 * np.pi) * (offset * offset))


@helper
def _phasor(cycles: float) -> complex:
    radians = np.float32(2 * np.pi * (cycles - np.rint(cycles)))
    return complex(np.cos(radians), np.sin(radians))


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
    the parabola, over its time of arrival, through the delays at those three instants. The third column of ``frames``
    is not used.
    """
    echoes = np.empty((len(stations), samples), np.complex64)
    scratch = aligned_rows(3, samples + WIDE, np.float32)
    _sample(np.ascontiguousarray(stations), frames, points_m, amplitudes, lit, chirp, scratch, echoes)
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
        start_m, samples_per_m, _, wavenumber = frames[row]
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
                cycles -= mixer * arrival_s * arrival_s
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

"""Echoes worked out sample by sample: those with motion within the pulse, and dechirped sweeps.

No two scatterers then share a waveform, so the cost grows with the pulse's length.
"""

from dataclasses import dataclass

import numpy as np

from bisarcli.description.schema import SPEED_OF_LIGHT_MPS
from bisarcli.dsp.chirp import Chirp
from bisarcli.geometry.delay import bistatic_range
from bisarcli.kernels.compiler.jit import helper, kernel
from bisarcli.kernels.lanes import WIDE, aligned_rows
from bisarcli.kernels.language import simd
from bisarcli.kernels.language.simd import load, store
from bisarcli.runtime.arrays import SAMPLE_BYTES, Complexes, Floats, Integers

INSTANTS = np.array([-0.5, 0.0, 0.5])  # in pulse lengths from its centre, at which the delay is solved
_FIRST_LANES = np.repeat(np.array([1, 0], np.float32), WIDE)
_bistatic_range = helper(bistatic_range)


@dataclass(frozen=True)
class Sampler:
    """It stands in for a ``Synthesiser``. ``offset_hz`` is where the chirp's carrier lies in the sampled band."""

    chirp: Chirp
    samples: int
    dechirped: bool = False
    endless: bool = False  # the sweep fills the receive window
    offset_hz: float = 0.0

    @property
    def row_bytes(self) -> int:
        return 2 * self.samples * SAMPLE_BYTES

    def echoes(
        self, stations: Floats, frames: Floats, points_m: Floats, amplitudes: Complexes, lit: Integers
    ) -> Complexes:
        """As ``Synthesiser.echoes``, but ``stations`` is [pulse, instant, column], at the pulse's INSTANTS."""
        echoes = np.empty((len(stations), self.samples), np.complex64)
        pulse = self.chirp.duration_s / 2, self.chirp.rate_hz_per_s, self.offset_hz, self.dechirped, self.endless
        scratch = aligned_rows(3, self.samples + WIDE, np.float32)
        _sample(np.ascontiguousarray(stations), frames, points_m, amplitudes, lit, pulse, scratch, echoes)
        return echoes


@kernel
def _sample(
    stations: Floats,
    frames: Floats,
    points_m: Floats,
    amplitudes: Complexes,
    lit: Integers,
    pulse: tuple[float, float, float, bool, bool],
    scratch: Floats,
    echoes: Complexes,
) -> None:
    half_s, slope, offset_hz, dechirped, endless = pulse
    phases = scratch[0]
    real = scratch[1]
    imaginary = scratch[2]
    samples = echoes.shape[1]
    for row in range(len(stations)):
        start_m, samples_per_m, _, wavenumber = frames[row]
        start_s = start_m / SPEED_OF_LIGHT_MPS
        step_s = 1 / (samples_per_m * SPEED_OF_LIGHT_MPS)
        carrier_hz = wavenumber * SPEED_OF_LIGHT_MPS
        mixer = slope / 2 * dechirped
        for i in range(len(real)):
            real[i] = imaginary[i] = 0
        for point in range(len(points_m)):
            if not lit[point, 0] <= row < lit[point, 1]:
                continue
            x = points_m[point, 0]
            y = points_m[point, 1]
            z = points_m[point, 2]
            early_s = _bistatic_range(stations[row, 0], x, y, z) / SPEED_OF_LIGHT_MPS
            delay_s = _bistatic_range(stations[row, 1], x, y, z) / SPEED_OF_LIGHT_MPS
            late_s = _bistatic_range(stations[row, 2], x, y, z) / SPEED_OF_LIGHT_MPS
            # The parabola through the three delays, over the time of arrival from that of the pulse's centre.
            before_s = half_s + delay_s - early_s
            after_s = half_s + late_s - delay_s
            bend = ((late_s - delay_s) / after_s - (delay_s - early_s) / before_s) / (before_s + after_s)
            rate = (late_s - delay_s) / after_s - bend * after_s
            first = 0
            stop = samples
            if not endless:
                first = max(int(np.ceil((delay_s - before_s - start_s) / step_s)), 0)
                stop = min(int(np.floor((delay_s + after_s - start_s) / step_s)) + 1, samples)
            for i in range(stop - first):
                arrival_s = start_s + (first + i) * step_s
                since_s = arrival_s - delay_s
                moved_s = since_s * (rate + bend * since_s)
                sent_s = since_s - moved_s
                cycles = sent_s * (slope / 2 * sent_s + offset_hz) - carrier_hz * (delay_s + moved_s)
                cycles -= mixer * arrival_s * arrival_s
                phases[i] = cycles - np.rint(cycles)
            amplitude = amplitudes[min(row, len(amplitudes) - 1), point]
            _add(phases, max(stop - first, 0), amplitude.real, amplitude.imag, real[first:], imaginary[first:])
        for i in range(samples):
            echoes[row, i] = complex(real[i], imaginary[i])


@helper
def _add(phases: Floats, count: int, re: float, im: float, real: Floats, imaginary: Floats) -> None:
    for i in range(0, count, WIDE):
        cosine, sine = simd.cos_sin_of_halves(load(phases, i) * 2)
        wanted = load(_FIRST_LANES, max(i + WIDE - count, 0))
        cosine = cosine * wanted
        sine = sine * wanted
        store(real, i, load(real, i) + cosine * re - sine * im)
        store(imaginary, i, load(imaginary, i) + sine * re + cosine * im)

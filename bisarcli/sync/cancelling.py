"""Estimating the direct signal's leakage into the scene channel, so that it can be taken out.

Subtracting the reference channel itself would bring in its noise, amplified as much as the leak is stronger. So the
leak's shape is the mean of many pulses, and each pulse has only a gain and a few small distortions of its own. An
echo is touched only if it lies within a cell or two of the leak's delay, or is weak and has the very Doppler of the
direct signal.
"""

import math

import numpy as np
import scipy.fft

from bisarcli.dsp.fourier import phasor
from bisarcli.dsp.peaks import peak_fraction
from bisarcli.runtime.arrays import Complexes, Floats
from bisarcli.runtime.blocks import map_blocks
from bisarcli.sync.arrivals import aligned_length, aligned_spectra, blocks_of, mean_spectrum
from bisarcli.sync.leak import Leak
from bisarcli.sync.pulse import Pulse
from bisarcli.sync.recorder import Recorder

_MOST_PULSES = 2048
_MOST_CELLS = 8.0  # each way, over which the two channels' filters and the leak's own reflections may spread it
_RINGING_CELLS = 64  # of a receiver's filter, beyond the pulse's ends
_A_POINT = 12.0  # a peak's power over the mean, from which it is an echo and no error of the shape
_MOST_POINTS = 24
_OTHER_DOPPLER_CELLS = 7.5


def estimate_leak(
    scene: Recorder, pulse: Pulse, positions: Floats, gains: Complexes, direct: Complexes | None, free_cells: float
) -> Leak:
    """``gains`` are the direct signal's values at the ``positions`` of its leak, and zero where it was not heard.

    ``direct`` is its mean spectrum in a reference channel, of ``wide_half``. No echo is expected within
    ``free_cells`` of it.
    """
    heard = gains != 0
    wide = wide_half(pulse, positions)
    mean = mean_spectrum(scene, positions[heard], gains[heard], wide, _MOST_PULSES)
    direct = pulse.matched_filter(len(mean)).conj().astype(complex) if direct is None else direct
    shape = _filtered_to_match(direct, mean, pulse, min(free_cells - 2, _MOST_CELLS))

    # What that leaves is echoes, and the shape's own error. Echoes would show as much at any other Doppler.
    turns = phasor(_OTHER_DOPPLER_CELLS * (positions - positions[0]) / np.ptp(positions[heard]))
    elsewhere = mean_spectrum(scene, positions[heard], (gains * turns)[heard], wide, _MOST_PULSES)
    elsewhere -= mean * np.vdot(mean, elsewhere) / np.vdot(mean, mean)
    left = _without_points(mean - shape, direct, pulse)
    if _level(left, direct, pulse) > 4 * _level(elsewhere, direct, pulse):
        shape = shape + left

    half = _own_half(pulse, positions)
    lags = scipy.fft.fftfreq(aligned_length(half), 1 / aligned_length(half))
    samples = scipy.fft.ifft(shape)[lags.astype(int)] * (np.abs(lags) < half)
    # A change of delay, of frequency and of focus, each to first order.
    frequencies = scipy.fft.fftfreq(len(lags))
    spectrum = scipy.fft.fft(samples)
    shapes = np.stack(
        [spectrum, spectrum * frequencies, scipy.fft.fft(samples * lags / half), spectrum * frequencies**2]
    )
    shapes = np.linalg.qr(shapes.T)[0].T.astype(np.complex64)

    def amounts(rows: slice) -> Complexes:
        return np.asarray(aligned_spectra(scene, positions[rows], half) @ shapes.conj().T)

    return Leak(positions, shapes, np.concatenate(list(map_blocks(amounts, blocks_of(positions), "cancel"))))


def wide_half(pulse: Pulse, positions: Floats) -> int:
    """The samples each side of the leak that hold the whole of any echo that overlaps it."""
    return _own_half(pulse, positions) + 2 * pulse.half


def _own_half(pulse: Pulse, positions: Floats) -> int:
    """Well beyond the pulse, since the ends of a chirp click even where a receiver keeps only a slice of it."""
    room = int(np.diff(positions).min() / 3)
    return max(pulse.half, min(4 * pulse.half, room)) + math.ceil(_RINGING_CELLS * pulse.cell)


def _filtered_to_match(direct: Complexes, wanted: Complexes, pulse: Pulse, cells: float) -> Complexes:
    step = 0.8 * pulse.cell
    reach = max(1, int(cells * pulse.cell / step))
    delays = np.arange(-reach, reach + 1) * (step if cells >= 1 else step / 4)
    terms = direct[:, None] * np.exp(-2j * np.pi * np.outer(scipy.fft.fftfreq(len(direct)), delays))
    return np.asarray(terms @ np.linalg.lstsq(terms, wanted, rcond=1e-4)[0])


def _level(spectrum: Complexes, direct: Complexes, pulse: Pulse) -> float:
    """The usual power once compressed, within a pulse's length of the leak."""
    power = np.abs(scipy.fft.ifft(spectrum * direct.conj())) ** 2
    return float(np.median(power[np.arange(-pulse.half, pulse.half)]))


def _without_points(spectrum: Complexes, direct: Complexes, pulse: Pulse) -> Complexes:
    """Less the delayed copies of the pulse that stand out from the rest, strongest first."""
    frequencies = scipy.fft.fftfreq(len(spectrum))
    fine = 4 * len(spectrum)
    for _ in range(_MOST_POINTS):
        padded = np.zeros(fine, complex)
        padded[np.rint(frequencies * len(spectrum)).astype(int)] = spectrum * direct.conj()
        level = np.abs(scipy.fft.ifft(padded))
        at = int(level.argmax())
        around = level.take(np.arange(at - 2 * pulse.half, at + 2 * pulse.half), mode="wrap")
        if level[at] ** 2 < _A_POINT * np.median(around) ** 2 / np.log(2):
            break
        delay = (at + peak_fraction(*level.take([at - 1, at, at + 1], mode="wrap"))) / 4
        copy = direct * np.exp(-2j * np.pi * frequencies * delay)
        spectrum = spectrum - copy * np.vdot(copy, spectrum) / np.vdot(copy, copy)
    return spectrum

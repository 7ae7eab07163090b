"""The coherent mean of many pulses, each moved to its own time 0."""

import numpy as np

from bisarcli.dsp.fourier import fast_length
from bisarcli.dsp.ramps import Ramp
from bisarcli.runtime.arrays import Complexes, Floats
from bisarcli.runtime.blocks import map_blocks
from bisarcli.sync import thresholds
from bisarcli.sync.measuring.arrivals import pulse_blocks
from bisarcli.sync.samples.recorder import Recorder


def aligned_spectra(recorder: Recorder, positions: Floats, half: int) -> Complexes:
    """Return the spectra [pulse, frequency] of ``half`` samples on each side of some ascending positions.

    Each position, with its fraction of a sample, becomes time 0. There are ``aligned_length(half)`` frequencies.
    """
    rows = recorder.cut(positions - half, 2 * half + 2)
    length = aligned_length(half)
    frequencies = Ramp.bins(length).powers(1, 1, gain=1 / length)
    return rows.spectra(length).rotate((positions - rows.firsts)[:, None], frequencies).write()


def aligned_length(half: int) -> int:
    """Return the FFT length that `aligned_spectra` and `mean_spectrum` use for ``half`` samples each way."""
    return fast_length(2 * half + 2)


def mean_spectrum(
    recorder: Recorder, positions: Floats, values: Complexes, half: int, most: int = thresholds.AVERAGED_PULSES
) -> Complexes:
    """Return the spectrum [frequency] that, times each pulse's value, fits the pulses best by least squares.

    ``positions`` and ``values`` are [pulse], and ``half`` is the number of samples taken on each side. It reads the
    strongest blocks of pulses, until it has at least ``most`` pulses.
    """
    block_pulses = int(np.clip(thresholds.BLOCK_SAMPLES // (2 * half), 1, thresholds.BLOCK_PULSES))
    blocks = pulse_blocks(positions, block_pulses)
    blocks.sort(key=lambda rows: -float(np.mean(np.abs(values[rows]))))
    pulses_so_far = np.cumsum([rows.stop - rows.start for rows in blocks])
    blocks = blocks[: np.searchsorted(pulses_so_far, most) + 1]

    energy = sum(float(np.sum(np.abs(values[rows].astype(complex)) ** 2)) for rows in blocks)
    weights = (values.astype(complex).conj() / energy).astype(np.complex64)

    def weighted_sum(rows: slice) -> Complexes:
        return np.asarray(weights[rows] @ aligned_spectra(recorder, positions[rows], half))

    return np.asarray(np.sum(list(map_blocks(weighted_sum, blocks)), axis=0, dtype=complex))

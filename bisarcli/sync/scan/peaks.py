"""Compressing long stretches of a recording, and listing the peaks in them."""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np
import scipy.fft
from numpy.lib.stride_tricks import sliding_window_view
from scipy.ndimage import maximum_filter1d

from bisarcli.dsp.fourier import fast_length
from bisarcli.dsp.statistics import noise_floor
from bisarcli.runtime.arrays import Complexes, Floats
from bisarcli.runtime.blocks import map_blocks, spans
from bisarcli.sync.pulse.model import Pulse
from bisarcli.sync.samples.recorder import Recorder
from bisarcli.sync.scan import thresholds


@dataclass(frozen=True)
class Peaks:
    """Peaks of the compressed signal, at whole samples. The arrays are [peak]."""

    positions: Floats
    powers: Floats
    raw_powers: Floats  # the mean power of the samples from which each was compressed


def find_peaks(recorder: Recorder, pulse: Pulse, span: slice, close: bool = False) -> Peaks:
    """Return the peaks among the positions of ``span`` that are the highest within a pulse's length.

    For a chirp that is half a length, since the next one may follow without a pause.
    With ``close``, peaks a few cells from a higher one count too, if they are too high to be its sidelobes.
    """
    half = pulse.half
    widest = half if pulse.coded else math.ceil(half / 2)
    group = min(math.ceil(2 * pulse.cell), widest) if close else widest  # samples, of which only the highest counts
    margin = group * math.ceil(4 * half / group)
    first = span.start - margin
    groups = math.ceil((span.stop - span.start + 2 * margin) / group)
    samples = recorder.stretch(first, groups * group)
    power = np.abs(_compress(samples, pulse)) ** 2

    every = max(7, len(power) // thresholds.FLOOR_SAMPLES)  # some of them give the floor well enough
    recorded = power[::every][samples[::every] != 0]
    least_power = thresholds.CERTAIN_SNR * noise_floor(recorded) if recorded.size else np.inf
    if power.max() <= least_power:
        return Peaks(np.zeros(0), np.zeros(0), np.zeros(0))
    columns = power.reshape(groups, group).argmax(axis=1) + group * np.arange(groups)
    tops = power[columns]
    highest = tops == maximum_filter1d(tops, 5)  # within two groups each way
    no_sidelobe = tops > thresholds.FIRST_SIDELOBE_POWER * maximum_filter1d(tops, 4 * half // group + 1)
    inside = (first + columns >= max(span.start, half)) & (first + columns < min(span.stop, recorder.length - half))
    columns = columns[highest & (tops > least_power) & no_sidelobe & inside]
    raw_powers = np.mean(np.abs(sliding_window_view(samples, 2 * half)[columns - half]) ** 2, axis=1)
    return Peaks(first + columns.astype(float), power[columns].astype(float), raw_powers.astype(float))


def all_peaks(recorder: Recorder, pulse: Pulse, lit: list[slice], close: bool) -> Peaks:
    """Do as `find_peaks` for all the ``lit`` spans, which may be of any length."""
    pieces = [
        slice(span.start + part.start, span.start + part.stop)
        for span in lit
        for part in spans(span.stop - span.start, thresholds.PIECE_SAMPLES)
    ]
    parts = list(map_blocks(partial(find_peaks, recorder, pulse, close=close), pieces, "find"))
    return Peaks(
        np.concatenate([part.positions for part in parts]),
        np.concatenate([part.powers for part in parts]),
        np.concatenate([part.raw_powers for part in parts]),
    )


def _compress(samples: Complexes, pulse: Pulse) -> Complexes:
    """Apply the pulse's matched filter by overlap-save, in FFTs that stay in the cache and overlap by an eighth."""
    half = pulse.half
    length = fast_length(max(4096, 16 * half))
    step = length - 2 * half
    padded = np.pad(samples, (half, half + -len(samples) % step))
    spectra = scipy.fft.fft(sliding_window_view(padded, length)[::step])
    spectra *= pulse.matched_filter(length)
    segments = scipy.fft.ifft(spectra, overwrite_x=True)[:, half : half + step]
    return np.asarray(segments.ravel()[: len(samples)])

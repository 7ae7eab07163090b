"""Looking through a whole recording: where it is lit, and where each pulse lies."""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np
import scipy.fft
from scipy.ndimage import maximum_filter1d

from bisarcli.dsp.fourier import fast_length
from bisarcli.runtime.arrays import Complexes, Floats
from bisarcli.runtime.blocks import map_blocks, spans
from bisarcli.sync.pulse import Pulse
from bisarcli.sync.recorder import Recorder

_CERTAIN = 25.0  # power over the background's, which noise passes once in 10¹¹ cells
_PEER = 0.06  # of a brighter neighbour's power, which its sidelobes stay under
_PROBE = 1 << 16  # samples; a whole chunk of the file
_PROBE_EVERY_S = 0.02  # no pass is over so soon
_READ_WHOLE = 1 << 24  # a recording of fewer samples is not worth thinning
_PIECE = 1 << 20
_BOX = 32  # samples whose power is averaged, which is fewer than any useful pulse has


@dataclass(frozen=True)
class Peaks:
    """Of the compressed signal, at whole samples."""

    positions: Floats
    powers: Floats
    raw_powers: Floats  # the mean over the samples that each was compressed from

    @classmethod
    def joined(cls, parts: list["Peaks"]) -> "Peaks":
        return cls(
            *map(np.concatenate, zip(*((one.positions, one.powers, one.raw_powers) for one in parts), strict=True))
        )


def compress(samples: Complexes, pulse: Pulse) -> Complexes:
    """By overlap-save, in FFTs that stay in the cache."""
    half = pulse.half
    length = fast_length(max(4096, 16 * half))
    step = length - 2 * half
    padded = np.pad(samples, (half, half + -len(samples) % step))
    spectra = scipy.fft.fft(np.lib.stride_tricks.sliding_window_view(padded, length)[::step])
    spectra *= pulse.matched_filter(length)
    return np.asarray(scipy.fft.ifft(spectra, overwrite_x=True)[:, half : half + step].ravel()[: len(samples)])


def find_peaks(recorder: Recorder, pulse: Pulse, span: slice, close: bool = False) -> Peaks:
    """Those that stand alone within a pulse's length; or with ``close``, also their peers a few cells away."""
    half = pulse.half
    side = min(math.ceil(2 * pulse.cell), half) if close else half
    margin = side * math.ceil(4 * half / side)
    first = span.start - margin
    count = -(-(span.stop - span.start + 2 * margin) // side)
    samples = recorder.stretch(first, count * side)
    power = np.abs(compress(samples, pulse)) ** 2
    recorded = power[::7][samples[::7] != 0]
    background = np.median(recorded) / np.log(2) if recorded.size else np.inf
    if power.max() <= _CERTAIN * background:
        return Peaks(np.zeros(0), np.zeros(0), np.zeros(0))
    places = power.reshape(count, side).argmax(axis=1) + side * np.arange(count)
    tops = power[places]
    alone = (tops == maximum_filter1d(tops, 5)) & (tops > _CERTAIN * background)
    columns = places[alone & (tops > _PEER * maximum_filter1d(tops, 4 * half // side + 1))]
    columns = columns[
        (first + columns >= max(span.start, half)) & (first + columns < min(span.stop, recorder.length - half))
    ]
    raw_powers = [np.mean(np.abs(samples[column - half : column + half]) ** 2) for column in columns]
    return Peaks(first + columns.astype(float), power[columns].astype(float), np.array(raw_powers, float))


def probes(recorder: Recorder, least: float = 0) -> list[slice]:
    """Stretches of at least ``least`` samples, spread so that no pass falls between two."""
    size = _PROBE * max(1, int(np.ceil(least / _PROBE)))
    length = int(recorder.length)
    every = int(_PROBE_EVERY_S * recorder.acquisition.timing.sample_rate_hz // size) if length > _READ_WHOLE else 1
    return spans(length, size)[:: max(every, 1)]


def brightest_place(recorder: Recorder, hint: Pulse | None) -> int:
    """Where the pulses are strongest: by their power as they are, or once ``hint`` has compressed them."""

    def burst(span: slice) -> float:
        if hint:
            return float(find_peaks(recorder, hint, span).powers.max(initial=0))
        samples = recorder.stretch(span.start, _PROBE)
        boxes = np.square(samples.view(np.float32)).reshape(-1, 2 * _BOX).sum(axis=1)
        return float(boxes.max() - np.median(boxes))

    places = probes(recorder)
    levels = np.array(list(map_blocks(burst, places, "scan")))
    # One click may be brighter than any pulse, but it does not last for three probes.
    lasting = np.sqrt(np.pad(levels, 1, mode="edge"))
    best = places[int((lasting[:-2] * lasting[2:] * lasting[1:-1] + 1e-9 * lasting[1:-1] ** 3).argmax())]
    return int(best.start + best.stop) // 2


def lit_spans(recorder: Recorder, pulse: Pulse, interval: float, faintest: float) -> list[slice]:
    """The parts that hold pulses of at least the share ``faintest`` of the strongest one's amplitude."""
    length = int(recorder.length)
    if length <= _READ_WHOLE:
        return [slice(0, length)]
    places = probes(recorder, 1.5 * interval)
    found = map_blocks(partial(find_peaks, recorder, pulse), places, "scan")
    levels = np.array([peaks.powers.max(initial=0) for peaks in found])
    lit = maximum_filter1d(levels > faintest**2 * np.sort(levels)[-2:][0], 3)
    edges = np.array([*(place.start for place in places), length])
    changes = np.flatnonzero(np.diff(lit, prepend=False, append=False)).reshape(-1, 2)
    return [slice(int(edges[start]), int(edges[stop])) for start, stop in changes]


def all_peaks(recorder: Recorder, pulse: Pulse, lit: list[slice], close: bool) -> Peaks:
    pieces = [
        slice(span.start + part.start, span.start + part.stop)
        for span in lit
        for part in spans(span.stop - span.start, _PIECE)
    ]
    return Peaks.joined(list(map_blocks(partial(find_peaks, recorder, pulse, close=close), pieces, "find")))

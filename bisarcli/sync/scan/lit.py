"""Finding where a recording is lit, from short probes that are spread over it."""

import math

import numpy as np
from scipy.ndimage import maximum_filter1d

from bisarcli.dsp.runs import true_runs
from bisarcli.runtime.arrays import Floats, Mask
from bisarcli.runtime.blocks import map_blocks, spans
from bisarcli.sync.pulse.model import Pulse
from bisarcli.sync.samples.recorder import Recorder
from bisarcli.sync.scan import thresholds
from bisarcli.sync.scan.peaks import find_peaks


def brightest_position(recorder: Recorder, pulse: Pulse | None) -> int:
    """Return the position at which the pulses are strongest: once compressed, or without a ``pulse`` as they are."""

    def level(probe: slice) -> float:
        if pulse:
            return float(find_peaks(recorder, pulse, probe).powers.max(initial=0))
        samples = recorder.stretch(probe.start, thresholds.PROBE_SAMPLES)
        energies = np.square(samples.view(np.float32)).reshape(-1, 2 * thresholds.BURST_SAMPLES).sum(axis=1)
        return float(energies.max() - np.median(energies))

    probes = _probes(recorder, 0)
    levels = np.array(list(map_blocks(level, probes, "scan")))
    # One click may be brighter than any pulse, but it does not last for three probes.
    amplitudes = np.sqrt(np.pad(levels, 1, mode="edge"))
    lasting = amplitudes[:-2] * amplitudes[2:] * amplitudes[1:-1]
    tie_break = 1e-9 * amplitudes[1:-1] ** 3  # in case no three probes in a row hold anything
    best = probes[int((lasting + tie_break).argmax())]
    return int(best.start + best.stop) // 2


def lit_probes(levels: Floats, faintest: float) -> Mask:
    """Return whether each power in ``levels`` [probe] has over the share ``faintest`` of the greatest amplitude."""
    second_highest = np.sort(levels)[-2:][0]  # the highest may be a click
    return np.asarray(levels > faintest**2 * second_highest)


def lit_spans(recorder: Recorder, pulses: list[Pulse], interval: float, faintest: float) -> list[slice]:
    """Return the spans of positions whose pulses have at least the share ``faintest`` of the greatest amplitude.

    Each is one of the ``pulses``, and ``interval`` is about the samples from one to the next. A short recording is
    returned whole.
    """
    length = int(recorder.length)
    if length <= thresholds.READ_WHOLE_SAMPLES:
        return [slice(0, length)]
    probes = _probes(recorder, 1.5 * interval)  # so that each holds a whole pulse

    def level(probe: slice) -> float:
        return max(float(find_peaks(recorder, pulse, probe).powers.max(initial=0)) for pulse in pulses)

    levels = np.array(list(map_blocks(level, probes, "scan")))
    lit = maximum_filter1d(lit_probes(levels, faintest), 3)
    edges = [probe.start for probe in probes] + [length]
    changes = true_runs(lit)
    return [slice(edges[start], edges[stop]) for start, stop in changes]


def _probes(recorder: Recorder, least: float) -> list[slice]:
    """Return spans of at least ``least`` samples, spread so that no pass of the beam falls between two."""
    size = thresholds.PROBE_SAMPLES * max(1, math.ceil(least / thresholds.PROBE_SAMPLES))
    length = int(recorder.length)
    if length <= thresholds.READ_WHOLE_SAMPLES:
        return spans(length, size)
    every = int(thresholds.PROBE_EVERY_S * recorder.sample_rate_hz // size)
    return spans(length, size)[:: max(every, 1)]

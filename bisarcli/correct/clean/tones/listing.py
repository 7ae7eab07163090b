"""The fits in all the lines of a recording, gathered by frequency into the tones that the report lists."""

from dataclasses import dataclass

import numpy as np

from bisarcli.correct.clean.tones import thresholds
from bisarcli.correct.clean.tones.fit import Detection
from bisarcli.dsp.decibels import decibels


@dataclass(frozen=True)
class Tone:
    """One tone over the whole recording, as the report lists it."""

    frequency_hz: float  # from the samples' 0 Hz
    lowest_hz: float
    highest_hz: float
    amplitude: float  # rms, while it is on
    level_db: float  # against what is left between the pulses
    share: float  # of the lines that hold it
    significance: float  # in standard errors, where it is clearest


def list_tones(
    by_block: dict[int, list[Detection]], floor: float, line_count: int, line_length: int, sample_rate_hz: float
) -> tuple[Tone, ...]:
    """Gather one or more detections, given by the first line of their block, into tones. The strongest comes first.

    ``floor`` is the power that is left between the pulses, and ``line_length`` is in samples.
    """
    detections = [detection for block in by_block.values() for detection in block]
    lines = np.concatenate([first + detection.fit.lines for first, block in by_block.items() for detection in block])
    cycles = np.concatenate([detection.fit.cycles for detection in detections])
    power = np.concatenate([detection.fit.power for detection in detections])
    significance = np.concatenate([detection.significance for detection in detections])
    order = np.argsort(cycles)
    widest_gap = max(thresholds.SAME_TONE_BINS / line_length, thresholds.SAME_TONE_CYCLES)
    tones = []
    for group in np.split(order, np.flatnonzero(np.diff(cycles[order]) > widest_gap) + 1):
        frequencies_hz = cycles[group] * sample_rate_hz
        held_lines, line_of_fit = np.unique(lines[group], return_inverse=True)
        usual_power = float(np.median(np.bincount(line_of_fit, power[group])))
        tone = Tone(
            frequency_hz=float(np.average(frequencies_hz, weights=power[group] + 1e-30)),
            lowest_hz=float(frequencies_hz.min()),
            highest_hz=float(frequencies_hz.max()),
            amplitude=usual_power**0.5,
            level_db=decibels(usual_power / floor),
            share=len(held_lines) / line_count,
            significance=float(significance[group].max()),
        )
        tones.append(tone)
    return tuple(sorted(tones, key=lambda tone: -(tone.amplitude**2) * tone.share))

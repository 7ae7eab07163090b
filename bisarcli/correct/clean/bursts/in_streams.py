"""Bursts in a stream, where the radar's own pulses are those that resemble their neighbours or keep a steady pace."""

from dataclasses import dataclass

import numpy as np
import scipy

from bisarcli.correct.clean.background import cell_power, line_floors
from bisarcli.correct.clean.bursts import thresholds
from bisarcli.correct.clean.bursts.burst import Burst, measure_burst, runs
from bisarcli.correct.clean.lines import CELL, Block
from bisarcli.runtime.arrays import Complexes, Floats, Integers, Mask


@dataclass(frozen=True)
class Stretch:
    """A bright part of a stream that its own block could not explain, or else a pulse to hold such parts against."""

    opening: Complexes  # its first samples
    burst: Burst | None = None  # what it is if it is no pulse; None if it plainly is one
    foreign: bool = False  # whether it is wideband interference, as far as its block shows


def find_stretches(block: Block) -> list[Stretch]:
    """Return the bright parts of a block of a stream, in order. Of the plain pulses, only the first and last stay."""
    by_line = cell_power(block.cells)
    floors = line_floors(by_line, block.whole)
    if not np.isfinite(floors).any():
        return []
    floor = float(np.median(floors[np.isfinite(floors)]))
    starts, stops, peaks = _bright_runs(by_line.ravel(), floor)
    if not len(starts):
        return []
    places = CELL * (starts[:, None] - 1) + np.arange(thresholds.OPENING)
    openings = block.samples.ravel().take(places, mode="clip")
    is_pulse = _resemble_a_neighbour(openings)
    pulses = np.flatnonzero(is_pulse)
    lengths = stops - starts
    doubtful = ~is_pulse
    if len(pulses):
        doubtful |= lengths > thresholds.LONGER * np.median(lengths[pulses])
    # The block's edge may have cut a pulse out of recognition.
    at_an_edge = (starts <= thresholds.GAP_CELLS) | (stops >= by_line.size - thresholds.GAP_CELLS)
    may_be_blanked = ~is_pulse & ~at_an_edge & (peaks > thresholds.BLANKED * floor)
    stretches = []
    for index in range(len(starts)):
        if doubtful[index]:
            line, cell = divmod(int(starts[index]), by_line.shape[1])
            burst = measure_burst(block, line, slice(cell, cell + int(lengths[index])), floor)
            foreign = bool(may_be_blanked[index]) and not _as_strong_as_a_pulse(index, peaks, pulses)
            stretches.append(Stretch(openings[index].copy(), burst, foreign))
        elif index in (pulses[0], pulses[-1]):
            stretches.append(Stretch(openings[index].copy()))
    return stretches


def _bright_runs(power: Floats, floor: float) -> tuple[Integers, Integers, Floats]:
    """Return the start, stop and peak power of each run that is bright enough to blank or long enough to fit."""
    starts, stops = runs(power > thresholds.BRIGHT * floor)
    peaks = np.maximum.reduceat(power, starts)
    kept = (peaks > thresholds.BLANKED * floor) | (stops - starts >= thresholds.NARROW_CELLS)
    return starts[kept], stops[kept], peaks[kept]


def _as_strong_as_a_pulse(index: int, peaks: Floats, pulses: Integers) -> bool:
    """Return whether one of the runs, whose powers are ``peaks``, is about as strong as any ``pulses`` near it."""
    near = peaks[pulses[np.abs(pulses - index) <= thresholds.NEIGHBOURS]]
    return bool(((near < thresholds.SAME_LEVEL * peaks[index]) & (peaks[index] < thresholds.SAME_LEVEL * near)).any())


def _resemble_a_neighbour(openings: Complexes) -> Mask:
    """Return whether each opening [stretch, sample] is wide in frequency, and correlates with one near it."""
    spectra = scipy.fft.fft(openings, 2 * thresholds.OPENING)
    spectra /= np.linalg.norm(spectra, axis=1, keepdims=True) + 1e-30
    wide = np.abs(spectra).max(axis=1) ** 2 < thresholds.TONE_SHARE
    alike = np.zeros(len(openings), bool)
    for apart in range(1, thresholds.NEIGHBOURS + 1):
        firsts = np.flatnonzero(~(alike[apart:] & alike[:-apart]))  # pairs that could still show something new
        correlations = scipy.fft.ifft(spectra[firsts] * spectra[firsts + apart].conj(), norm="forward")
        matched = firsts[np.abs(correlations).max(axis=1) > thresholds.ALIKE]
        alike[matched] = True
        alike[matched + apart] = True
    return np.asarray(alike & wide)


def find_stream_bursts(stretches: list[Stretch], line_length: int) -> tuple[Burst, ...]:
    """Return the bursts among a whole stream's stretches: the tones, and what is foreign and in no pulse train."""
    if not stretches:
        return ()
    in_a_train = _resemble_a_neighbour(np.stack([stretch.opening for stretch in stretches]))
    measured = {index: stretch.burst for index, stretch in enumerate(stretches) if stretch.burst}
    starts = np.array([burst.line * line_length + burst.start for burst in measured.values()])
    in_a_train[list(measured)] |= _keep_a_steady_pace(starts)
    return tuple(
        burst for index, burst in measured.items() if burst.tone or (stretches[index].foreign and not in_a_train[index])
    )


def _keep_a_steady_pace(starts: Integers) -> Mask:
    """Return which of the stretches that start at these samples belong to a run with nearly equal intervals."""
    steady = np.zeros(len(starts), bool)
    if len(starts) > thresholds.PACE_RUN:
        intervals = np.lib.stride_tricks.sliding_window_view(np.diff(starts), thresholds.PACE_RUN)
        for first in np.flatnonzero(intervals.max(axis=1) < thresholds.PACE_SPREAD * intervals.min(axis=1)):
            steady[first : first + thresholds.PACE_RUN + 1] = True
    return steady

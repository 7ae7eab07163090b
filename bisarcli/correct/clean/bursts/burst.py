"""One burst: its edges, its level, the tone that it may be, and its removal."""

from dataclasses import dataclass

import numpy as np
import scipy

from bisarcli.correct.clean.background import cell_power, quiet_weights
from bisarcli.correct.clean.bursts import thresholds
from bisarcli.correct.clean.lines import CELL, Block
from bisarcli.correct.clean.tones.fit import ToneFit, demodulate, fit_envelope, refine_frequency
from bisarcli.dsp.decibels import decibels, power_ratio
from bisarcli.runtime.arrays import Complexes, Floats, Integers, Mask


@dataclass(frozen=True)
class Burst:
    """A run of samples to blank, or to subtract a tone from."""

    line: int
    start: int  # the sample within the line; a stream's burst may run on into the next lines
    samples: int
    level_db: float  # against what is usual there
    tone: ToneFit | None = None  # None if it is blanked
    lead: int = 0  # samples from the start of the tone's fit to the burst's
    fitted_cells: int = 0  # the length of that fit

    @property
    def significance(self) -> float:
        """The burst's excess power, in standard errors of the usual power over its length."""
        return float((power_ratio(self.level_db) - 1) * np.sqrt(self.samples))


def runs(flags: Mask) -> tuple[Integers, Integers]:
    """Return where each run of flagged cells [cell] starts, and where it stops. Small gaps do not end a run."""
    flagged = np.flatnonzero(flags)
    gaps = np.diff(flagged, prepend=-np.inf, append=np.inf) - 1
    breaks = gaps > thresholds.GAP_CELLS
    return flagged[breaks[:-1]], flagged[breaks[1:]] + 1


def measure_burst(block: Block, line: int, cells: slice, usual: float) -> Burst:
    """Return the burst in some bright ``cells``, which count from the start of a ``line`` of the block.

    ``usual`` is the power there without the burst. In a stream, the cells may run on into the next lines.
    """
    line_cells = block.whole.shape[1]
    line_start = line * line_cells
    every_cell = block.cells.reshape(-1, CELL)
    # The burst's edges may lie in the cells beside these, but in another line only if it runs on into one.
    low = max(line_start + cells.start - 1, 0)
    high = min(line_start + cells.stop + 1, len(every_cell))
    if cells.stop <= line_cells:
        low = max(low, line_start)
        high = min(high, line_start + line_cells)
    around = every_cell[low:high]
    power = np.abs(around) ** 2
    tone = _fit_tone(around, cells.stop - cells.start)
    if tone:
        left = np.abs(around - tone.waveform(len(around))[0]) ** 2
        variance = np.minimum(cell_power(around), left.mean(axis=1)) + usual
        start, stop = _best_span((power - left) / variance[:, None])
        envelope = tone.envelope(len(around))[0, start // CELL : -(-stop // CELL)]
        level = float(np.mean(np.abs(envelope) ** 2))
        under_a_pulse = variance > level
        start = _to_line_end(start, under_a_pulse, low, line_cells)
        stop = _to_line_end(stop, under_a_pulse, low, line_cells)
    else:
        bright = thresholds.BRIGHT * usual
        start, stop = _best_span(np.minimum(power, thresholds.SPIKE * bright) - bright)
        level = float(power[line_start + cells.start - low : line_start + cells.stop - low].mean())
    place = CELL * (low - line_start) + start
    return Burst(block.lines.start + line, place, stop - start, decibels(level / usual), tone, start, len(around))


def _best_span(gains: Floats) -> tuple[int, int]:
    """Return the start and the stop of the run of samples whose ``gains`` [cell, sample] have the highest sum."""
    totals = np.concatenate([[0], np.cumsum(gains, dtype=float)])
    stop = max(1, int((totals - np.minimum.accumulate(totals)).argmax()))
    return int(totals[:stop].argmin()), stop


def _to_line_end(edge: int, under_a_pulse: Mask, first_cell: int, line_cells: int) -> int:
    """Move an edge to the nearest end of a line if only a pulse lies between: the tone runs on in the line beyond.

    ``edge`` is in samples and ``under_a_pulse`` is [cell], both from the block's cell ``first_cell``.
    """
    end = round((first_cell + edge / CELL) / line_cells) * line_cells - first_cell
    between = under_a_pulse[min(end, edge // CELL + 1) : max(end, edge // CELL)]
    hidden = 0 <= end <= len(under_a_pulse) and len(between) > 0 and between.all()
    return CELL * end if hidden else edge


def _fit_tone(around: Complexes, bright_cells: int) -> ToneFit | None:
    """Return the tone that fills a bright stretch, if one does. ``around`` [cell, sample] holds it and its margins."""
    if bright_cells < thresholds.NARROW_CELLS:
        return None
    line = around[None]
    power = cell_power(around)
    levelled = around / np.sqrt(power + 1e-30)[:, None]  # so that a pulse counts for no more than any other cell
    peak = np.abs(scipy.fft.fft(levelled.ravel())).argmax()
    cycles = np.fft.fftfreq(around.size)[[peak]]
    filled = np.abs(demodulate(line, cycles)[0]) ** 2 > (1 - thresholds.UNEXPLAINED) * power
    on = np.flatnonzero(filled)
    if len(on) < max(thresholds.NARROW_CELLS - 1, bright_cells / 2):
        return None
    used = np.zeros((1, len(around)), bool)
    used[0, on[1:-1]] = True  # the tone may fill only a part of its first and last cells
    weights = quiet_weights(line, used)
    cycles = refine_frequency(line, weights, cycles)
    amplitudes = demodulate(line, cycles)
    most_terms = thresholds.NARROW_TERMS + len(on) // thresholds.CELLS_A_TERM
    for _ in range(thresholds.FIT_PASSES):
        fit = ToneFit(np.zeros(1, int), cycles, fit_envelope(amplitudes, weights, most_terms))
        left = line - fit.waveform(len(around))
        weights = quiet_weights(left, used)
    unexplained = np.median(cell_power(left)[0, on] / power[on])
    return fit if unexplained < thresholds.UNEXPLAINED else None


def remove_burst(block: Block, burst: Burst) -> None:
    """Subtract a narrowband burst from the block that it starts in, or set a wideband one to zero, in place."""
    start = (burst.line - block.lines.start) * block.samples.shape[1] + burst.start
    part = block.samples.reshape(-1)[start : start + burst.samples]
    if burst.tone:
        waveform = burst.tone.waveform(burst.fitted_cells).ravel()
        part -= waveform[burst.lead : burst.lead + len(part)]
    else:
        part[:] = 0

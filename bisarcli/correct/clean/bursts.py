"""Bursts: short, bright stretches that are not the radar's own.

One that is narrow in frequency is fitted and subtracted, which keeps the echoes under it. Any other is blanked.
In a stream the radar's own pulses are those that resemble their neighbours, or that come at a steady pace.
"""

from dataclasses import dataclass

import numpy as np
import scipy

from bisarcli.correct.clean.lines import CELL, Block, cell_power, decibels, floor_power, quiet_weights
from bisarcli.correct.clean.tone_fit import ToneFit, demodulate, fit_envelope, refine_frequency, unfitted
from bisarcli.runtime.arrays import Complexes, Floats, Integers, Mask

_BRIGHT = 4.0  # times the floor, where a stretch begins and ends
_BURST = 50.0  # times the floor, for blanking; a pulse as bright is clear enough to be recognised
_GAP_CELLS = 2
_NARROW_CELLS = 6  # a shorter stretch does not tell a tone from a chirp
_NARROW_TERMS, _CELLS_A_TERM = 2, 32  # its envelope has so many terms, and one more for so many cells
_EXPLAINED = 0.3  # the most that a tone leaves of a narrow burst's typical cell
_OPENING = 256  # the samples by which stretches are compared
_ALIKE = 0.5  # correlation
_COMPARED = 8  # neighbours on each side
_SAME_LEVEL = 3.0  # a stretch within this factor of a pulse nearby may be a spoilt pulse, and is kept
_PACE_RUN, _PACE_SPREAD = 6, 1.35  # so many intervals in a row, the longest within this of the shortest


@dataclass(frozen=True)
class Burst:
    line: int
    start: int  # the sample within the line; a stream's burst may run on into the next lines
    samples: int
    level_db: float  # against what is usual there
    tone: ToneFit | None = None  # None if it is blanked
    lead: int = 0  # samples from the start of the tone's fit to the burst's
    fitted_cells: int = 0  # the length of that fit

    @property
    def significance(self) -> float:
        """In standard errors of the usual power over its length."""
        return float((10 ** (self.level_db / 10) - 1) * np.sqrt(self.samples))


@dataclass(frozen=True)
class Stretch:
    """A bright part of a stream that its own block could not explain, or else a pulse to hold such parts against."""

    burst: Burst
    opening: Complexes
    suspect: bool


def runs(flags: Mask) -> tuple[Integers, Integers]:
    """Where each run of cells starts and stops, across small gaps."""
    at = np.flatnonzero(flags)
    breaks = np.diff(at, prepend=-2 * _GAP_CELLS - 2, append=len(flags) + 2 * _GAP_CELLS + 2) > _GAP_CELLS + 1
    return at[breaks[:-1]], at[breaks[1:]] + 1


def describe(block: Block, line: int, cells: slice, usual: float) -> Burst:
    """The burst in some cells, which are counted from the start of a line of the block."""
    first = line * block.whole.shape[1]
    every = block.cells.reshape(-1, CELL)
    low = max(first + cells.start - 1, 0)
    high = min(first + cells.stop + 1, len(every))
    if cells.stop <= block.whole.shape[1]:
        low = max(low, first)
        high = min(high, first + block.whole.shape[1])
    around = every[low:high]
    inside = slice(first + cells.start - low, first + cells.stop - low)
    power = np.abs(around.ravel()) ** 2
    level = float(power[CELL * inside.start : CELL * inside.stop].mean())
    if tone := _narrow(around, inside):
        rest = np.abs(around - tone.waveform(len(around))[0]) ** 2
        variance = np.minimum(cell_power(around), rest.mean(axis=1)) + usual
        start, stop = _best_span(((power.reshape(rest.shape) - rest) / variance[:, None]).ravel())
        level = float(np.mean(np.abs(tone.envelope(len(around))[0, start // CELL : -(-stop // CELL)]) ** 2))
        start, stop = (_to_line_end(at, variance > level, low, block.whole.shape[1]) for at in (start, stop))
    else:
        start, stop = _best_span(np.minimum(power, 4 * _BRIGHT * usual) - _BRIGHT * usual)
    place = CELL * (low - first) + start
    return Burst(block.lines.start + line, place, stop - start, decibels(level / usual), tone, start, len(around))


def _to_line_end(edge: int, hidden: Mask, first_cell: int, line_cells: int) -> int:
    """An edge, or the line's end if only a pulse lies between: the rest of the tone was taken from the next line."""
    end = round((first_cell + edge / CELL) / line_cells) * line_cells - first_cell
    between = hidden[min(end, edge // CELL + 1) : max(end, edge // CELL)]
    return CELL * end if 0 <= end <= len(hidden) and len(between) and between.all() else edge


def _best_span(gains: Floats) -> tuple[int, int]:
    totals = np.concatenate([[0], np.cumsum(gains, dtype=float)])
    stop = max(1, int((totals - np.minimum.accumulate(totals)).argmax()))
    return int(totals[:stop].argmin()), stop


def _narrow(around: Complexes, inside: slice) -> ToneFit | None:
    """The tone that fills the cells ``inside``, if one does."""
    if inside.stop - inside.start < _NARROW_CELLS:
        return None
    cells = around[None]
    power = cell_power(around)
    spectrum = np.abs(scipy.fft.fft((around / np.sqrt(power + 1e-30)[:, None]).ravel()))  # a pulse counts for no more
    cycles = np.fft.fftfreq(around.size)[[spectrum.argmax()]]
    filled = np.abs(demodulate(cells, cycles)[0]) ** 2 > (1 - _EXPLAINED) * power
    if filled.sum() < max(_NARROW_CELLS - 1, (inside.stop - inside.start) / 2):
        return None
    on = np.flatnonzero(filled)
    used = np.zeros((1, len(around)), bool)
    used[0, on[0] + 1 : on[-1]] = True
    weights = quiet_weights(cells, used & filled)
    fit = unfitted(np.zeros(1, int), refine_frequency(cells, weights, cycles))
    for _ in range(3):
        fit = fit_envelope(fit, demodulate(cells, fit.cycles), weights, _NARROW_TERMS + len(on) // _CELLS_A_TERM)
        rest = cells - fit.waveform(len(around))
        weights = quiet_weights(rest, used & filled)
    return fit if np.median(cell_power(rest)[0, on] / power[on]) < _EXPLAINED else None


def find_stretches(block: Block) -> list[Stretch]:
    """The bright parts of a block of a stream, in order, less most of those that are plainly pulses."""
    power = cell_power(block.cells)
    floors = floor_power(power, block.whole)
    if not np.isfinite(floors).any():
        return []
    floor = float(np.median(floors[np.isfinite(floors)]))
    starts, stops = runs(power.ravel() > _BRIGHT * floor)
    if not len(starts):
        return []
    peaks = np.maximum.reduceat(power.ravel(), starts)
    bright = peaks > _BURST * floor
    kept = bright | (stops - starts >= _NARROW_CELLS)
    starts = starts[kept]
    stops = stops[kept]
    peaks = peaks[kept]
    bright = bright[kept]
    places = CELL * (starts[:, None] - 1) + np.arange(_OPENING)
    openings = block.samples.ravel().take(places, mode="clip")
    lone = ~_resemble(openings)
    longer = np.zeros_like(lone)  # a tone may have come on within these
    if not lone.all():
        longer = ~lone & (stops - starts > 2 * np.median((stops - starts)[~lone]))
    pulses = np.flatnonzero(~lone)
    stretches = []
    for at in np.union1d(np.flatnonzero(lone | longer), pulses[[0, -1]] if len(pulses) else pulses):
        line, cell = divmod(int(starts[at]), power.shape[1])
        cells = slice(cell, cell + int(stops[at] - starts[at]))
        burst = Burst(block.lines.start + line, CELL * cell, 0, 0)
        if lone[at] or longer[at]:
            burst = describe(block, line, cells, floor)
        # The block's edge may have cut a pulse out of recognition.
        cut = starts[at] <= _GAP_CELLS or stops[at] >= power.size - _GAP_CELLS
        near = peaks[pulses[np.abs(pulses - at) <= _COMPARED]]
        as_strong = ((near < _SAME_LEVEL * peaks[at]) & (peaks[at] < _SAME_LEVEL * near)).any()
        foreign = lone[at] and bright[at] and not cut and not as_strong
        stretches.append(Stretch(burst, openings[at].copy(), bool(burst.tone or foreign)))
    return stretches


def _resemble(openings: Complexes) -> Mask:
    """Whether each is wide in frequency, and correlates with one of its neighbours."""
    spectra = scipy.fft.fft(openings, 2 * _OPENING)
    spectra /= np.linalg.norm(spectra, axis=1, keepdims=True) + 1e-30
    wide = np.abs(spectra).max(axis=1, initial=0) ** 2 < 0.15  # a tone that fills the opening has about 0.4
    alike = np.zeros(len(openings), bool)
    for lag in range(1, _COMPARED + 1):
        pairs = np.flatnonzero(~(alike[lag:] & alike[:-lag]))
        peaks = np.abs(scipy.fft.ifft(spectra[pairs] * spectra[pairs + lag].conj(), norm="forward")).max(axis=1)
        alike[pairs[peaks > _ALIKE]] = alike[pairs[peaks > _ALIKE] + lag] = True
    return np.asarray(alike & wide)


def stream_bursts(stretches: list[Stretch], line_length: int) -> tuple[Burst, ...]:
    """Those of a whole stream's stretches that are no part of a pulse train."""
    if not stretches:
        return ()
    own = _resemble(np.stack([stretch.opening for stretch in stretches]))
    unknown = np.flatnonzero([stretch.burst.samples > 0 for stretch in stretches])
    intervals = np.diff([stretches[at].burst.line * line_length + stretches[at].burst.start for at in unknown])
    if len(intervals) >= _PACE_RUN:
        windows = np.lib.stride_tricks.sliding_window_view(intervals, _PACE_RUN)
        for first in np.flatnonzero(windows.max(axis=1) < _PACE_SPREAD * windows.min(axis=1)):
            own[unknown[first : first + _PACE_RUN + 1]] = True
    pairs = zip(stretches, own, strict=True)
    return tuple(stretch.burst for stretch, pulse in pairs if stretch.suspect and (stretch.burst.tone or not pulse))


def remove_burst(block: Block, burst: Burst) -> None:
    """In place."""
    start = (burst.line - block.lines.start) * block.samples.shape[1] + burst.start
    part = block.samples.reshape(-1)[start : start + burst.samples]
    if burst.tone:
        part -= burst.tone.waveform(burst.fitted_cells).ravel()[burst.lead :][: len(part)]
    else:
        part[:] = 0

"""From a run's correlations to its bits, and to smooth curves of its carrier's phase and its code's delay."""

import math
from dataclasses import dataclass

import numpy as np
import scipy

from bisarcli.correlate.codes import thresholds
from bisarcli.correlate.codes.following import TAPS, Block, peak_among_taps, tap_spacing
from bisarcli.correlate.codes.listener import Listener
from bisarcli.dsp.decibels import decibels
from bisarcli.dsp.fourier import phasor
from bisarcli.dsp.smoothing import Line, smoothed, unwrapped
from bisarcli.dsp.statistics import noise_floor, robust_deviation
from bisarcli.runtime.arrays import Array, Complexes, Floats, Integers, Mask

_PROMPT = len(TAPS) // 2


@dataclass(frozen=True)
class Run:
    """The direct signal through one run. Period 0 is the one that starts at chip 0.

    A phase that is half a cycle out comes with signs that are all turned over, so their product is the true one.
    """

    times_s: Floats  # [period]: its middle
    offset_cycles: Floats  # [period]
    offset_chips: Floats  # [period]
    signs: Floats  # [period]: of its bit and its overlay; NaN where the code is not heard
    cn0_db_hz: float
    drift_error_chips_per_s: float  # the standard error of the code's rate

    @property
    def known(self) -> Mask:
        """The periods [period] in which the code is heard."""
        return np.asarray(np.isfinite(self.signs))


def refine(listener: Listener, blocks: list[Block]) -> Run:
    """Return the direct signal through the blocks of one run."""
    code = listener.code
    times_s = np.concatenate([block.times_s for block in blocks])
    taps = np.concatenate([block.taps * block.heard for block in blocks])
    cycles = _cycles_by_frequency(blocks, times_s)
    prompts = taps[:, _PROMPT] * phasor(-cycles)

    symbols, overlay = _symbols(prompts, code.overlay_signs)
    turned, bits = _bits(_sums(prompts * overlay, symbols), np.bincount(symbols, prompts != 0).astype(float))
    cycles += turned[symbols]
    signs = bits[symbols] * overlay
    used = (signs != 0) & (prompts != 0)

    pieces = np.arange(len(times_s)) // thresholds.PHASE_PERIODS
    errors = np.angle(_sums(taps[:, _PROMPT] * signs * phasor(-cycles), pieces)) / (2 * np.pi)
    cycles = _curve(times_s, cycles, used, pieces, errors)[0]
    wiped = taps * (signs * phasor(-cycles))[:, None]

    by_carrier = cycles * listener.chips_a_cycle  # which is a thousand times finer than the code's own measure
    steered = np.concatenate([block.offset_chips for block in blocks]) - by_carrier
    steered -= code.length * np.floor((listener.chips(times_s) + steered + by_carrier)[0] / code.length)
    pieces = np.arange(len(times_s)) // (len(blocks[0].times_s) // 4)
    errors = peak_among_taps(_sums(wiped, pieces).real) * tap_spacing(listener)
    chips, drift_error = _curve(times_s, steered, used, pieces, errors)

    noise = noise_floor(np.abs(np.diff(wiped[used], axis=0)) ** 2) / 2
    snr = np.mean(wiped[used, _PROMPT] ** 2).real / noise  # noise adds nothing to the mean of a complex square
    signs = np.where(signs == 0, np.nan, signs).astype(np.float32)
    return Run(times_s, cycles, chips + by_carrier, signs, decibels(float(snr) / code.period_s), drift_error)


def _cycles_by_frequency(blocks: list[Block], times_s: Floats) -> Floats:
    """Return the carrier's offset [period] as the blocks' frequencies alone give it."""
    heard = [block for block in blocks if block.heard]
    middles_s = [block.times_s[block.whole].mean() for block in heard]
    offsets_hz = np.interp(times_s, middles_s, [block.offset_hz for block in heard])
    return np.asarray(scipy.integrate.cumulative_trapezoid(offsets_hz, times_s, initial=0))


def _symbols(prompts: Complexes, overlay: Floats) -> tuple[Integers, Floats]:
    """Return each period's symbol and its overlay's sign, for the symbols' edge that gives them the most power."""

    def cut_at(edge: int) -> tuple[Integers, Floats]:
        symbols, places = np.divmod(np.arange(len(prompts)) + edge, len(overlay))
        return symbols, overlay[places]

    def power(edge: int) -> float:
        symbols, signs = cut_at(edge)
        return float(np.sum(np.abs(_sums(prompts * signs, symbols)) ** 2 / np.bincount(symbols)))

    return cut_at(max(range(len(overlay)), key=power))


def _bits(sums: Complexes, periods: Floats) -> tuple[Floats, Floats]:
    """Return each symbol's phase in cycles and its sign, from the ``sums`` [symbol] of so many ``periods`` [symbol].

    The phase is half that of their squares, averaged as far as the noise needs. An unheard symbol's sign is zero.
    """
    sizes = np.abs(sums) / np.maximum(periods, 1)
    usual = np.median(sizes[periods > 0])
    scatter = robust_deviation(np.diff(sizes[periods > 0]))  # the noise's rms: one of its two parts, in two symbols
    reach = math.floor(thresholds.UNWRAPPING_SNR * (scatter / usual) ** 2 / 2 + 0.5)
    squares = scipy.ndimage.uniform_filter1d(sums**2, 2 * reach + 1, mode="constant")
    heard = sizes**2 > thresholds.FAINTEST * usual**2
    cycles = unwrapped(np.angle(squares), heard) / (4 * np.pi)
    return cycles, np.sign((sums * phasor(-cycles)).real) * heard


def _curve(times_s: Floats, steered: Floats, used: Mask, pieces: Integers, errors: Floats) -> tuple[Floats, float]:
    """Return a smooth curve [period] through values that were ``steered`` and found to have ``errors`` [piece].

    The second result is the standard error of its mean slope.
    """
    trend = Line.fit(times_s[used], steered[used])(times_s)
    counts = np.bincount(pieces, used)
    known = counts > counts.max() / 2
    values = np.bincount(pieces, (steered - trend) * used) / np.maximum(counts, 1) + errors
    middles_s = times_s[0] + (np.arange(len(counts)) + 0.5) * (pieces == 0).sum() * np.diff(times_s).mean()
    middles_s -= np.diff(times_s).mean() / 2
    spline = scipy.interpolate.make_interp_spline(middles_s, smoothed(values, known)[0], k=1)
    return trend + spline(times_s), Line.fit(middles_s[known], values[known]).slope_error


def _sums(values: Array, groups: Integers) -> Complexes:
    """Return the sums [group, ...] of ``values`` [period, ...], whose ``groups`` [period] count up from zero."""
    return np.asarray(np.add.reduceat(values, np.flatnonzero(np.diff(groups, prepend=-1)), dtype=complex))

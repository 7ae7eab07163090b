"""Tracking: correlating each period at a few taps about the code, and steering those taps from block to block.

It needs only to stay within a fraction of a chip and some tens of hertz, and to note where it was. `refining` takes
the exact delay, phase and bits from the correlations afterwards, when it can look ahead as well as back.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import islice

import numpy as np
import scipy

from bisarcli.correlate.codes import thresholds
from bisarcli.correlate.codes.listener import Listener
from bisarcli.correlate.codes.search import Found, search
from bisarcli.correlate.thresholds import CACHED_SAMPLES
from bisarcli.dsp.codes import Wave
from bisarcli.dsp.fourier import phasor
from bisarcli.runtime.arrays import Complexes, Floats, Integers, Mask
from bisarcli.runtime.blocks import spans
from bisarcli.sync.thresholds import DETECTION_SNR

# In spacings at the Nyquist rate of the code's band, so that the correlation can be interpolated between them.
TAPS = np.arange(-2, 3)
_BETWEEN = np.linspace(-1.5, 1.5, 1501)
_SINCS = np.sinc(_BETWEEN[:, None] - TAPS)
_PADDING = 16  # of the squared signal's spectrum


@dataclass(frozen=True)
class Block:
    """The correlations of some periods in a row."""

    times_s: Floats  # [period]: its middle
    offset_chips: Floats  # [period]: where the middle tap was steered
    taps: Complexes  # [period, tap], less the predicted carrier; zero in a gap
    offset_hz: float
    heard: bool = False

    @property
    def whole(self) -> Mask:
        """Which periods [period] have all their samples."""
        return np.asarray(self.taps.any(axis=1))


@dataclass(frozen=True)
class _Steering:
    """The offsets at which the code and the carrier are expected."""

    time_s: float
    offset_chips: float  # at that time
    offset_hz: float
    drift_chips_per_s: float = 0.0  # beyond the carrier's, where the tuner and the sampler do not share their error

    def chips(self, listener: Listener, times_s: Floats) -> Floats:
        rate = self.offset_hz * listener.chips_a_cycle + self.drift_chips_per_s
        return self.offset_chips + rate * (times_s - self.time_s)


def follow(listener: Listener, found: Found) -> Iterator[list[Block]]:
    """Yield each run of a satellite that was ``found`` somewhere, from the recording's start to its end."""
    period_s = listener.code.period_s
    wave = listener.wave(found.prn)
    offset_hz = found.offset_hz
    time_s = 0.0
    while time_s < listener.duration_s - thresholds.QUICK_PERIODS * period_s:
        again = _search_again(listener, found.prn, time_s, offset_hz)
        blocks = _run(listener, wave, again, time_s) if again else []
        if blocks:
            yield blocks
            offset_hz = blocks[-1].offset_hz
            time_s = float(blocks[-1].times_s[-1])
        else:
            time_s += thresholds.RETRY_S


def _search_again(listener: Listener, prn: int, time_s: float, offset_hz: float) -> Found | None:
    for periods in (thresholds.QUICK_PERIODS, thresholds.DEEP_PERIODS):
        if found := search(listener, [prn], time_s, periods, offset_hz, thresholds.AGAIN_HZ):
            return found[0]
    return None


def _run(listener: Listener, wave: Wave, found: Found, start_s: float) -> list[Block]:
    """Return the blocks from ``start_s`` to the last in which the code is heard before it is lost.

    The first few are taken twice, since the code's own drift is unknown the first time.
    """
    periods = _periods_in_a_block(found.snr)
    steering = _Steering(found.start_s, -float(listener.chips(np.array(found.start_s))), found.offset_hz)
    trial = list(islice(_blocks(listener, wave, steering, start_s, periods), thresholds.PULL_IN_BLOCKS))
    steering = replace(steering, drift_chips_per_s=trial[-1][1]) if trial else steering
    blocks = [block for block, _ in _blocks(listener, wave, steering, start_s, periods)]
    while blocks and not blocks[-1].heard:
        blocks.pop()
    return blocks


def _blocks(
    listener: Listener, wave: Wave, steering: _Steering, start_s: float, periods: int
) -> Iterator[tuple[Block, float]]:
    """Yield blocks of about so many periods until the code is lost, each with the drift that is known after it."""
    code = listener.code
    ends_s = np.array([start_s, listener.duration_s])
    period = math.ceil((listener.chips(ends_s) + steering.chips(listener, ends_s))[0] / code.length)
    heard = 0  # blocks so far
    strongest = 0.0
    silent_s = 0.0
    while silent_s <= thresholds.COASTING_S:
        left = math.floor((listener.chips(ends_s) + steering.chips(listener, ends_s))[1] / code.length) - period
        if left < periods / 4:
            return
        numbers = period + np.arange(periods if left > 1.5 * periods else left)
        period += len(numbers)
        block = _correlated(listener, wave, steering, numbers)
        snr, power, offset_hz = _squared_line(block, code.period_s)
        if snr > DETECTION_SNR and power > thresholds.FAINTEST * strongest:
            block = replace(block, offset_hz=offset_hz, heard=True)
            heard += 1
            strongest = max(strongest, power)
            steering = _steered(listener, steering, block, min(heard, thresholds.LOOP_BLOCKS))
        silent_s = 0.0 if block.heard else silent_s + len(numbers) * code.period_s
        yield block, steering.drift_chips_per_s


def _periods_in_a_block(snr: float) -> int:
    """Return the periods that give the squared signal's line its SNR. In each, the line has s² / (s² + 4s + 2)."""
    return round(float(np.clip(thresholds.BLOCK_SNR * (1 + 4 / snr + 2 / snr**2), *thresholds.BLOCK_PERIODS)))


def _correlated(listener: Listener, wave: Wave, steering: _Steering, numbers: Integers) -> Block:
    """Return the correlations of the periods with these ``numbers``, as the steering places them."""
    code = listener.code
    starts_s = np.full(len(numbers), steering.time_s)
    for _ in range(3):  # each round shrinks the error by the clock's error and the range rate over c
        chips = listener.chips(starts_s) + steering.chips(listener, starts_s)
        starts_s += (numbers * code.length - chips) / code.chip_rate_hz
    count = math.floor(code.period_s * listener.rate_hz) - 1
    firsts = np.ceil(starts_s * listener.rate_hz).astype(int)
    times_s = (firsts + (count - 1) / 2) / listener.rate_hz
    offset_chips = steering.chips(listener, times_s)
    middles = listener.chips(times_s) + offset_chips - numbers * code.length

    within_s = (np.arange(count) - (count - 1) / 2) / listener.rate_hz
    carrier = phasor(-(listener.frequency_hz(float(times_s.mean())) + steering.offset_hz) * within_s)
    within_chips = within_s * code.length * (len(numbers) - 1) / (starts_s[-1] - starts_s[0])
    beside_chips = (TAPS[:, None] * tap_spacing(listener) + within_chips).astype(np.float32)
    taps = np.empty((len(numbers), len(TAPS)), np.complex64)
    for part in spans(len(numbers), max(1, CACHED_SAMPLES // count)):
        samples = listener.rows(firsts[part], count) * carrier
        replicas = wave(middles[part, None, None].astype(np.float32) + beside_chips)  # [period, tap, sample]
        taps[part] = (replicas @ samples.view(np.float32).reshape(-1, count, 2)).view(np.complex64)[..., 0]
    return Block(times_s, offset_chips, taps * phasor(-listener.cycles(times_s))[:, None] / count, steering.offset_hz)


def _squared_line(block: Block, period_s: float) -> tuple[float, float, float]:
    """Return the SNR of the line in the squared signal, which has no bits, and the signal's power and offset in Hz."""
    if block.whole.sum() < DETECTION_SNR:
        return 0.0, 0.0, block.offset_hz
    strongest = block.taps[:, np.square(np.abs(block.taps)).sum(axis=0).argmax()].astype(complex)
    squares = (strongest * phasor(-block.offset_hz * block.times_s)) ** 2
    sizes = np.abs(scipy.fft.fft(squares, _PADDING * len(squares)))
    offset_hz = block.offset_hz + float(scipy.fft.fftfreq(len(sizes), period_s)[sizes.argmax()]) / 2
    return float(sizes.max() ** 2 / np.vdot(squares, squares).real), float(sizes.max() / block.whole.sum()), offset_hz


def _steered(listener: Listener, steering: _Steering, block: Block, remembered: int) -> _Steering:
    """Return the steering after a block, with the gains that fit a straight line through so many blocks."""
    time_s = float(block.times_s[block.whole].mean())
    products = (block.taps.conj().T @ block.taps).real
    error_chips = _BETWEEN[np.vecdot(_SINCS @ products, _SINCS).argmax()] * tap_spacing(listener)
    pairs = remembered * (remembered + 1)
    offset_chips = steering.chips(listener, np.array(time_s)) + error_chips * (4 * remembered - 2) / pairs
    drift = error_chips * 6 / pairs / (time_s - steering.time_s) if remembered > 1 else 0.0
    return _Steering(time_s, float(offset_chips), block.offset_hz, steering.drift_chips_per_s + float(drift))


def tap_spacing(listener: Listener) -> float:
    """Return the chips from one tap to the next."""
    return listener.code.chip_rate_hz / (2 * listener.half_band_hz)


def peak_among_taps(correlations: Floats) -> Floats:
    """Return where real ``correlations`` [piece, tap] peak [piece], in spacings from the middle tap."""
    return np.array([_BETWEEN[(_SINCS @ taps).argmax()] for taps in correlations])

"""What a transmitter that never pauses sends, and what a receiver's passband leaves of it."""

import math
from dataclasses import dataclass
from typing import Protocol

import numpy as np
import scipy.fft

from bisarcli.description.schema import Broadcast
from bisarcli.dsp.codes import Code, Wave, named_code
from bisarcli.dsp.fourier import fast_length, pad_spectrum, phasor
from bisarcli.errors import BisarError, about
from bisarcli.runtime.arrays import Complexes, Floats
from bisarcli.simulate.noise import complex_noise
from bisarcli.simulate.passband import Passband

_RUN = 1 << 14  # samples of noise that share a generator, so that they do not depend on the blocks
_EARLIEST = 1 << 62  # added to the number of a run or a symbol, since a seed cannot be negative
_EDGE = 0.01  # the width of each edge of the transmitter's filter, as a share of its band
_RINGING = 1 << 13  # of a signal's samples, after which that edge has rung down to −100 dB
_FINER = 4  # times a signal's own rate. At eight samples a cell, a cubic is right to −75 dB.
_PILOT_AMPLITUDE = 4 / 3  # over that of the data, as in DVB-T


class Signal(Protocol):
    """A transmitter's signal about its carrier, with a power of one. Sample m leaves at the slow time m / rate."""

    @property
    def rate_hz(self) -> float:
        """The rate of its samples, which is about twice its bandwidth or more."""

    def samples(self, first: int, count: int) -> Complexes:
        """Return ``count`` samples from ``first``, which may be negative."""


@dataclass(frozen=True)
class _Noise:
    """White noise over twice the band, of which the transmitter's filter leaves a power of one."""

    rate_hz: float
    seed: int

    def samples(self, first: int, count: int) -> Complexes:
        runs = range(first // _RUN, (first + count) // _RUN + 1)
        noise = [complex_noise(np.random.default_rng([self.seed, _EARLIEST + run]), (_RUN,)) for run in runs]
        return np.concatenate(noise)[first % _RUN :][:count] * np.float32(np.sqrt(2))


@dataclass(frozen=True)
class _Ofdm:
    """Symbols of QPSK carriers, each led by a copy of its end. The pilots are the same in every symbol."""

    rate_hz: float
    broadcast: Broadcast

    def samples(self, first: int, count: int) -> Complexes:
        carriers = self.broadcast.carriers
        guard = round(2 * carriers * self.broadcast.guard)
        length = 2 * carriers + guard
        values = np.array([self._data(symbol) for symbol in range(first // length, (first + count) // length + 1)])
        if every := self.broadcast.pilot_every:
            values[:, ::every] = _PILOT_AMPLITUDE * self._data(-_EARLIEST)[::every]
        spectra = pad_spectrum(scipy.fft.ifftshift(values / np.linalg.norm(values[0]), axes=1), 2 * carriers)
        symbols = scipy.fft.ifft(spectra, norm="forward")
        return np.hstack([symbols[:, 2 * carriers - guard :], symbols]).ravel()[first % length :][:count]

    def _data(self, symbol: int) -> Complexes:
        random = np.random.default_rng([self.broadcast.seed, _EARLIEST + symbol])
        return phasor((random.integers(4, size=self.broadcast.carriers) + 0.5) / 4)


class _Coded:
    """A navigation satellite's code, with its overlay and random data bits. A symbol starts at slow time 0."""

    def __init__(self, code: Code, prn: int, seed: int, bandwidth_hz: float) -> None:
        self._code = code
        self._seed = [seed, prn]
        self._per_chip = 2 ** math.ceil(math.log2(2 * bandwidth_hz / code.chip_rate_hz))
        period = Wave(code, prn, bandwidth_hz / 2)(np.arange(code.length * self._per_chip) / self._per_chip)
        self._period = (period / np.sqrt(np.mean(period**2))).astype(np.complex64)
        self._partner = _Coded(code.partner, prn, seed, bandwidth_hz) if code.partner else None
        self.rate_hz = self._per_chip * code.chip_rate_hz

    def samples(self, first: int, count: int) -> Complexes:
        length = len(self._period)
        signs = [self._sign(period) for period in range(first // length, (first + count) // length + 1)]
        own = np.outer(np.array(signs, np.float32), self._period).ravel()[first % length :][:count]
        return (self._partner.samples(first, count) - 1j * own) / math.sqrt(2) if self._partner else own

    def _sign(self, period: int) -> float:
        symbol, place = divmod(period, len(self._code.overlay))
        bit = self._code.has_data and np.random.default_rng([*self._seed, _EARLIEST + symbol]).integers(2)
        return float(self._code.overlay_signs[place] * (-1) ** bit)


def _satellite(broadcast: Broadcast, name: str, carrier_hz: float, bandwidth_hz: float) -> Signal:
    code, prn = named_code(name)
    if broadcast.signal == "ofdm":
        raise BisarError("a code is no OFDM signal. Remove stream.broadcast.signal.")
    if prn is None:
        raise BisarError(f"it needs a satellite's number, as in {code.name}:7.")
    if not math.isclose(carrier_hz, code.carrier_hz):
        raise BisarError(f"{code.name} is sent at {code.carrier_hz / 1e6:g} MHz. Set radar.carrier_frequency_hz to it.")
    if not 0.5 <= bandwidth_hz / code.chip_rate_hz <= 32:
        raise BisarError(
            f"radar.bandwidth_hz must be from 0.5 to 32 chip rates. Give {2e-6 * code.chip_rate_hz:g}e6 for the "
            "main lobe."
        )
    return _Coded(code, prn, broadcast.seed, bandwidth_hz)


def signal_of(broadcast: Broadcast, carrier_hz: float, bandwidth_hz: float) -> Signal:
    """Return the signal that a scenario's ``stream.broadcast`` describes."""
    if broadcast.code is not None:
        with about("stream.broadcast.code"):
            return _satellite(broadcast, broadcast.code, carrier_hz, bandwidth_hz)
    if broadcast.signal == "ofdm":
        return _Ofdm(2 * bandwidth_hz, broadcast)
    return _Noise(2 * bandwidth_hz, broadcast.seed)


@dataclass(frozen=True)
class Tuned:
    """A signal through the transmitter's filter and the receiver's passband, about the receiver's tuner."""

    signal: Signal
    bandwidth_hz: float
    passband: Passband | None
    sample_rate_hz: float  # the receiver's

    def __post_init__(self) -> None:
        """Refuse a band of which the receiver would hold so little that the work is out of proportion."""
        if self.bandwidth_hz > 16 * self.sample_rate_hz:
            raise BisarError("radar.bandwidth_hz is over 16 times the sample rate. Give the part that is received.")

    def at(self, times_s: Floats) -> Complexes:
        """Return it [time] at the ascending slow times [time] at which it leaves."""
        rate_hz = self.signal.rate_hz
        first = math.floor(times_s[0] * rate_hz) - _RINGING
        count = fast_length(times_s[-1] * rate_hz - first + _RINGING)
        spectrum = scipy.fft.fft(self.signal.samples(first, count), norm="forward")
        spectrum *= self._gain(scipy.fft.fftfreq(count, 1 / rate_hz))
        fine = scipy.fft.ifft(pad_spectrum(spectrum, _FINER * count), norm="forward", overwrite_x=True)
        places = _FINER * (times_s * rate_hz - first)
        before = places.astype(int)
        part = (places - before).astype(np.float32)
        samples = sum(fine[before + step] * cubic_kernel(part - step) for step in (-1, 0, 1, 2))
        return np.asarray(samples * phasor(-self.passband.offset_hz * times_s) if self.passband else samples)

    def _gain(self, frequencies_hz: Floats) -> Floats:
        edge = np.clip((np.abs(frequencies_hz) / self.bandwidth_hz - 0.5) / _EDGE, -0.5, 0.5)
        gain = np.cos(np.pi / 2 * (edge + 0.5))  # a root raised cosine, which keeps the power of a flat band
        if self.passband:
            cycles = (frequencies_hz - self.passband.offset_hz) / self.sample_rate_hz
            gain *= self.passband.gain(cycles, self.sample_rate_hz)
        return np.asarray(gain)


def cubic_kernel(steps: Floats) -> Floats:
    """Return the weight [...] that Lagrange's cubic gives to a sample so many ``steps`` [...] away."""
    size = np.minimum(np.abs(steps), 2)
    return np.asarray((size - 1) * (size - 2) * np.where(size < 1, (size + 1) / 2, (3 - size) / 6))

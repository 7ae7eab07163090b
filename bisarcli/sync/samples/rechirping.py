"""Giving every burst's pulses one chirp, so that one matched filter compresses them all.

A chirp of rate K has the spectrum exp(−jπf²/K) / √|K|. So an all-pass filter turns it into a chirp of another rate, and
does the same to each of its echoes. The frequency at the centre of the common chirp's band keeps its time.
"""

import math
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
import scipy.fft

from bisarcli.dsp.fourier import fast_length
from bisarcli.dsp.windows import edge_taper
from bisarcli.runtime.arrays import Complexes, Floats, Integers, Mask
from bisarcli.sync.bursts.thresholds import LEAST_SHARED_BAND, TAPERED_TAPS
from bisarcli.sync.pulse.model import Pulse


@dataclass(frozen=True)
class BurstChirps:
    """Which chirp was sent in each part of a stream, and the one that all are turned into."""

    changes: Floats  # [part − 1]: the positions at which one part ends and the next begins
    pulses: tuple[Pulse, ...]  # [part]; parts with one chirp share one object
    common: Pulse  # one of them

    def parts_at(self, positions: Floats) -> Integers:
        """Return the number of the part in which each position lies."""
        return np.asarray(np.searchsorted(self.changes, positions))

    def sent_at(self, position: float) -> Pulse:
        """Return the one of the ``pulses`` that was sent at a position."""
        return self.pulses[int(np.searchsorted(self.changes, position))]

    def sent_as(self, pulse: Pulse, positions: Floats) -> Mask:
        """Return whether each position lies in a part that has this one of the ``pulses``."""
        return np.asarray(np.array([one is pulse for one in self.pulses])[self.parts_at(positions)])

    def delayed(self, samples: float) -> "BurstChirps":
        """Return the same chirps, for a channel in which everything comes this much later."""
        return replace(self, changes=self.changes + samples)

    def reach(self, first: float, last: float) -> int:
        """Return how many samples more `rechirped` needs on each side of rows that lie between two positions."""
        low, high = self.parts_at(np.array([first, last]))
        others = [pulse for pulse in self.pulses[low : high + 1] if pulse is not self.common]
        return max((len(_taps(pulse, self.common)) // 2 for pulse in others), default=0)

    def rechirped(self, channels: Complexes, firsts: Floats, reach: int) -> Complexes:
        """Give rows [channel, row, sample] from ``firsts`` the common chirp, and cut ``reach`` off each end."""
        width = channels.shape[2] - 2 * reach
        result = channels[..., reach : reach + width].copy()
        first_parts = self.parts_at(firsts + reach)
        last_parts = self.parts_at(firsts + reach + width - 1)
        length = fast_length(channels.shape[2])
        for part in range(first_parts[0], last_parts[-1] + 1):
            rows = np.flatnonzero((first_parts <= part) & (last_parts >= part))
            if self.pulses[part] is self.common or not rows.size:
                continue
            taps = _taps(self.pulses[part], self.common)
            spectra = scipy.fft.fft(channels[:, rows], length) * scipy.fft.fft(taps, length)
            filtered = scipy.fft.ifft(spectra, overwrite_x=True)[..., reach + len(taps) // 2 :][..., :width]
            within = self.parts_at(firsts[rows, None] + reach + np.arange(width)) == part
            result[:, rows] = np.where(within, filtered, result[:, rows])
        return result


def shared_edges_hz(one: Pulse, other: Pulse) -> tuple[float, float]:
    """Return the lower and the upper edge of the band that two pulses both sweep, counted from the tuner."""
    high_hz = min(pulse.centre_hz + pulse.chirp.bandwidth_hz / 2 for pulse in (one, other))
    low_hz = max(pulse.centre_hz - pulse.chirp.bandwidth_hz / 2 for pulse in (one, other))
    return low_hz, high_hz


def shared_band_hz(one: Pulse, other: Pulse) -> float:
    """Return the width of the band that two pulses both sweep. It is negative if they lie apart."""
    low_hz, high_hz = shared_edges_hz(one, other)
    return high_hz - low_hz


def can_become(sent: Pulse, common: Pulse) -> bool:
    """Return whether a pulse is a chirp that sweeps enough of the common one's band to be turned into it."""
    return not sent.coded and shared_band_hz(sent, common) >= LEAST_SHARED_BAND * common.chirp.bandwidth_hz


@lru_cache(maxsize=16)
def _taps(sent: Pulse, common: Pulse) -> Complexes:
    """Return the filter [tap], with its middle at time 0, after which ``sent`` peaks at its amplitude as ``common``."""
    rate_hz = common.sample_rate_hz
    dispersion_s_per_hz = 1 / sent.chirp.rate_hz_per_s - 1 / common.chirp.rate_hz_per_s
    # The taps hold the delays of twice the common band, so that its skirts are turned too.
    furthest_hz = min(common.chirp.bandwidth_hz, rate_hz / 2 + abs(common.centre_hz))
    reach = math.ceil(abs(dispersion_s_per_hz) * furthest_hz * rate_hz) + 2 * TAPERED_TAPS
    length = fast_length(4 * reach + abs(dispersion_s_per_hz) * rate_hz**2)
    offsets_hz = scipy.fft.fftfreq(length, 1 / rate_hz) - common.centre_hz
    all_pass = np.exp(1j * np.pi * dispersion_s_per_hz * offsets_hz**2)
    spectral_gain = math.sqrt(abs(sent.chirp.rate_hz_per_s / common.chirp.rate_hz_per_s))
    gain = spectral_gain * common.chirp.bandwidth_hz / shared_band_hz(sent, common)
    taps = scipy.fft.ifft(gain * all_pass)[np.arange(-reach, reach + 1)]
    return np.asarray(taps * edge_taper(len(taps), TAPERED_TAPS, TAPERED_TAPS), np.complex64)

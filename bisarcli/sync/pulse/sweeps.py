"""A first guess at sweeps that fill most of their interval, and so show no burst of power to start from."""

import numpy as np
import scipy.fft

from bisarcli.dsp.chirp import Chirp
from bisarcli.dsp.chirp_fit import rate_by_lag
from bisarcli.dsp.fourier import fast_length
from bisarcli.runtime.arrays import Complexes
from bisarcli.sync.pulse import thresholds
from bisarcli.sync.pulse.model import Pulse


def guess_sweep(samples: Complexes, rate_hz: float, longest: float) -> Pulse | None:
    """Return the chirp that ``samples`` repeat with hardly a pause, or None if they show none.

    The samples' period gives the lag at which to measure the rate, and their spectrum gives the band. ``longest`` is
    the longest period that is tried, in samples.
    """
    if longest <= thresholds.SHORTEST_SWEEP_SAMPLES:
        return None
    period = _period(samples, int(longest))
    rate = rate_by_lag(samples, period // 4, period)
    low, high = _occupied_band(samples)
    if not thresholds.LEAST_SWEEP_DUTY * period * abs(rate) < high - low < 2 * period * abs(rate):
        return None
    length = min((high - low) / abs(rate), period)
    return Pulse(rate_hz, Chirp(length / rate_hz, rate * rate_hz**2), (low + high) / 2 * rate_hz)


def _period(samples: Complexes, longest: int) -> int:
    """Return the first lag at which the autocorrelation has half its greatest height: a whole sample may lose 4 dB."""
    spectrum = scipy.fft.fft(samples.astype(complex), fast_length(len(samples) + longest))
    shortest = thresholds.SHORTEST_SWEEP_SAMPLES
    heights = np.abs(scipy.fft.ifft(np.abs(spectrum) ** 2)[shortest:longest])
    return shortest + int(np.argmax(heights >= heights.max() / 2))


def _occupied_band(samples: Complexes) -> tuple[float, float]:
    """Return the lowest and highest frequency, in cycles a sample, with half the usual power of the signal's band."""
    bins = thresholds.SWEEP_BINS
    pieces = samples[: len(samples) // bins * bins].reshape(-1, bins) * np.hanning(bins)
    power = np.mean(np.abs(scipy.fft.fft(pieces)) ** 2, axis=0)
    power -= power.min()
    in_band_level = np.median(power[power >= power.max() / 2])
    inside = scipy.fft.fftfreq(bins)[power >= in_band_level / 2]
    return float(inside.min()), float(inside.max())

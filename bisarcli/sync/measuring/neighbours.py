"""Parting one chirp from those before and after it, where they follow so closely that a window holds some of each."""

import numpy as np
import scipy.fft

from bisarcli.dsp.chirp_fit import isolate_chirp
from bisarcli.dsp.fourier import fast_length, signed_indices
from bisarcli.runtime.arrays import Complexes, Floats
from bisarcli.sync.pulse.model import Pulse


def usual_interval(positions: Floats) -> float:
    """Return the median number of samples from one of some ascending positions to the next."""
    return float(np.median(np.diff(positions)))


def without_neighbours(spectrum: Complexes, pulse: Pulse, interval: float) -> Complexes:
    """Return ``spectrum`` [frequency], of a window about one pulse, without the pulses ``interval`` samples away.

    Sweeps that touch in time lie a whole interval apart once compressed, so they are parted there.
    """
    length = len(spectrum)
    if pulse.coded or length / 2 + pulse.half < interval:
        return spectrum
    lags = signed_indices(length)
    padded = np.zeros(fast_length(length + 4 * interval), complex)  # so that no neighbour wraps onto the pulse
    padded[lags] = scipy.fft.ifft(spectrum)
    rate = pulse.chirp.rate_hz_per_s / pulse.sample_rate_hz**2
    own, _ = isolate_chirp(scipy.fft.fft(padded), rate, interval / 2, -pulse.centre_hz / pulse.sample_rate_hz / rate)
    return np.asarray(scipy.fft.fft(scipy.fft.ifft(own)[lags]))

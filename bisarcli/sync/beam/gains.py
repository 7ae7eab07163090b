"""The transmitter's passing beam, from the direct signal's amplitude."""

import numpy as np
from scipy.ndimage import median_filter

from bisarcli.runtime.arrays import Floats, Mask
from bisarcli.sync.beam import thresholds
from bisarcli.sync.clock.following import Followed
from bisarcli.sync.options import Options
from bisarcli.sync.reference_channel.clipping import Clipping


def beam_gains(followed: Followed, clipping: Clipping, options: Options) -> Floats | None:
    """Return the beam's amplitude gain in each pulse, which is one on its centre.

    It is None if the pulses are not to be weighted, the reference is not the direct signal, or no beam passes.
    """
    if not (options.weight and followed.lock.reference.is_direct):
        return None
    amplitude = followed.arrivals.amplitude * clipping.gains
    return smooth_gains(amplitude, followed.detected, followed.clock.times_s, followed.snr)


def smooth_gains(amplitude: Floats, detected: Mask, times_s: Floats, snr: float) -> Floats | None:
    """Return ``amplitude`` [pulse] over its peak, smoothed, and bridged where not ``detected``; None if it is level."""
    # A median keeps the steps between bursts.
    length = int(np.clip(thresholds.SMOOTHED_SNR / snr, *thresholds.SMOOTHED_PULSES)) | 1
    length = min(length, int(detected.sum()) | 1)
    smooth = median_filter(amplitude[detected].astype(float), length, mode="reflect")
    low, high = np.quantile(smooth, [0.03, 0.99])  # the least and the greatest, but for a few strays
    if high <= thresholds.LEAST_BEAM * low:
        return None
    return np.asarray(np.interp(times_s, times_s[detected], smooth) / high)


def well_lit(followed: Followed, gains: Floats | None) -> Mask:
    """Return the pulses in which the reference was detected, and which lie in the beam's main lobe."""
    return followed.detected if gains is None else followed.detected & (gains > thresholds.MAIN_LOBE_GAIN)


def beam_peak_s(gains: Floats, times_s: Floats) -> float:
    """Return the slow time of the beam's centre: the mean over the pulses whose gain is within a tenth of the peak."""
    return float(np.mean(times_s[gains > 0.9]))

"""Telling a transmitter that never pauses from one that sends pulses or sweeps, which is for `sync`."""

import numpy as np
import scipy

from bisarcli.correlate import thresholds
from bisarcli.correlate.reference import Band
from bisarcli.correlate.spectrum import spectrogram
from bisarcli.errors import BisarError
from bisarcli.runtime.arrays import Complexes


def refuse_pulses(stretches: Complexes, band: Band, rate_hz: float) -> None:
    """Raise `BisarError` if the power of the reference comes in pulses. ``stretches`` are [stretch, sample]."""
    frame = _frame_samples(stretches, band, rate_hz)
    frames = stretches[:, : stretches.shape[1] // frame * frame].reshape(len(stretches), -1, frame)
    powers = np.vecdot(frames, frames).real
    shares = []
    for power in powers[np.argsort(powers.sum(axis=1))[-len(powers) // 4 :]]:  # a passing beam lights only some
        if power.any():
            floor = np.quantile(power[power > 0], 0.25)
            shares.append(power[power > thresholds.PULSE_LEVEL * floor].sum() / power.sum())
    if np.median(shares) > thresholds.PULSED_SHARE:
        raise BisarError(
            "the reference channel holds pulses, and correlate is for a transmitter that never pauses. Use "
            "`bisar sync --reference-channel`, and then `bisar rangecomp`."
        )


def sweeps(stretches: Complexes, band: Band, rate_hz: float) -> bool:
    """Return whether the reference fills only a small part of its band at any one time, as FMCW sweeps do."""
    frame = _frame_samples(stretches, band, rate_hz)
    frequencies_hz = scipy.fft.fftshift(scipy.fft.fftfreq(frame, 1 / rate_hz))
    inside = np.abs(frequencies_hz - band.centre_hz) <= band.width_hz / 2
    power = spectrogram(stretches[:, : 64 * frame], frame)[:, inside]
    return power.size > 0 and bool(np.median(np.median(power, axis=1) / power.mean(axis=1)) < thresholds.SWEPT_MEDIAN)


def _frame_samples(stretches: Complexes, band: Band, rate_hz: float) -> int:
    return min(round(thresholds.FRAME_CELLS * rate_hz / band.width_hz), int(stretches.shape[1]))

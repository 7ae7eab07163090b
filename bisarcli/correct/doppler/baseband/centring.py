"""Turning the beam until the centroid that it predicts is the echoes' own."""

import numpy as np

from bisarcli.correct.doppler.baseband import thresholds
from bisarcli.correct.doppler.baseband.fit import Baseband


def centred(fit: Baseband) -> Baseband:
    """Return the same spectra against the nearest pointing that leaves their first harmonic on the prediction."""
    for _ in range(thresholds.MOST_STEPS):
        if abs(fit.error_hz) < thresholds.CENTRED * min(fit.predicted_bandwidth_hz, fit.prf_hz):
            break
        fit = moved(fit, fit.error_hz)
    return fit


def moved(fit: Baseband, by_hz: float) -> Baseband:
    """Return the same spectra against a pointing whose centroid is so much higher, or as near as meets the ground."""
    latest = fit
    left_hz = by_hz
    for _ in range(thresholds.MOST_STEPS):
        tried = Baseband(fit.spectra, latest.pointing.turned(left_hz / hz_per_step(latest)))
        if not tried.on_the_ground.any():
            break
        latest = tried
        left_hz = by_hz - fit.mean(tried.centres.doppler_hz - fit.centres.doppler_hz)
        if abs(left_hz) < thresholds.MOVED * fit.prf_hz:
            break
    return latest


def hz_per_step(fit: Baseband) -> float:
    """Return how far the predicted centroid moves for a unit step of ``Pointing.turned``. It is never zero."""
    if not fit.pointing.antennas:
        return 1.0
    step = -np.copysign(thresholds.SINE_STEP, fit.pointing.antennas[0].sine)
    turned = fit.spectra.centres(fit.pointing.turned(step))
    return fit.mean(turned.doppler_hz - fit.centres.doppler_hz) / step or np.inf

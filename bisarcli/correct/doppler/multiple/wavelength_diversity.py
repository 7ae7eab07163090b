"""Wavelength diversity: the centroid is proportional to the transmitted frequency, so its slope gives it whole."""

import numpy as np

from bisarcli.correct.doppler.baseband.fit import Baseband
from bisarcli.correct.doppler.measured import Measured
from bisarcli.correct.doppler.multiple import thresholds


def wavelength_diversity(fit: Baseband) -> Measured | None:
    """Return the centroid less the predicted one, in hertz, from how it grows across the range looks.

    Return None if a look is empty.
    """
    spectra = fit.spectra
    prf_hz = fit.prf_hz
    relative_frequencies = spectra.look_frequencies_hz / spectra.echoes.product.acquisition.waveform.band_centre_hz
    predicted_hz = np.nan_to_num(fit.centres.doppler_hz) - spectra.reference_hz
    by_look_hz = predicted_hz[..., None] * (1 + relative_frequencies)
    increments = spectra.increments * np.exp(-2j * np.pi * by_look_hz / prf_hz) * fit.on_the_ground[..., None]
    time_parts = np.array_split(increments, thresholds.TIME_PARTS)
    groups = np.concatenate([part.sum(axis=0) for part in time_parts])  # [time part and block, range look]
    total = groups.sum(axis=0)
    if not np.abs(total).min() > 0:
        return None
    # The first row has every group. Each of the others leaves one out, for the jackknife.
    sums = np.vstack([total, total - groups[groups.any(axis=1)]])
    phases = np.angle(sums * sums.sum(axis=1, keepdims=True).conj())
    weights = np.abs(total) / np.abs(total).max()
    slopes_hz = np.polyfit(relative_frequencies, phases.T, 1, w=np.sqrt(weights))[0] * prf_hz / (2 * np.pi)
    scatter_hz = slopes_hz[1:].std() * np.sqrt(max(len(sums) - 2, 1))
    return Measured(float(slopes_hz[0]), float(np.hypot(scatter_hz, thresholds.BEST_DIVERSITY_PRFS * prf_hz)))

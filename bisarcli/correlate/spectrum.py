"""The band that the reference occupies, and the filter that makes its spectrum flat there.

Pilots, a guard interval and a code's own shape all show in the mean spectrum. Dividing by that spectrum leaves each
echo the sinc of a rectangular band, as a chirp's matched filter does, and none of their ghosts.
"""

from dataclasses import dataclass, replace

import numpy as np
import scipy

from bisarcli.correlate import thresholds
from bisarcli.correlate.reference import Band, Reference
from bisarcli.errors import BisarError
from bisarcli.geometry.waveform import Waveform
from bisarcli.runtime.arrays import Complexes, Floats

_ROUNDS = 4  # each takes the band's edges to where the level of the one before puts them


@dataclass(frozen=True)
class Spectrum:
    """What the reference's mean spectrum shows. Powers are shares of the whole channel's."""

    frequencies_hz: Floats  # [bin], ascending, from the stream's 0 Hz
    density: Floats  # [bin], with a mean of one
    band: Band  # which is kept
    signal_power: float  # the transmitter's, with the skirts beyond the band
    snr: float | None  # within the band; None if nothing shows the noise

    @property
    def amplitude(self) -> float:
        """The factor that turns an echo's peak in the whitened correlation into its rms in the scene channel."""
        return float(np.sqrt(self.signal_power) * (1 + 1 / (self.snr or np.inf)))


def measure_spectrum(stretches: Complexes, rate_hz: float, reference: Reference, described: Waveform) -> Spectrum:
    """Return the band of the reference, from ``stretches`` [stretch, sample] of it.

    A replica brings its own band. Of a recorded channel, only what lies in a ``described`` band is kept.
    """
    if reference.band:
        return Spectrum(*_mean_density(stretches, rate_hz), reference.band, 1.0, None)
    measured = own_spectrum(stretches, rate_hz)
    return replace(measured, band=_as_described(measured.band, described))


def own_spectrum(stretches: Complexes, rate_hz: float) -> Spectrum:
    """Return what ``stretches`` [stretch, sample] of a recorded channel show, whatever band is described."""
    frequencies_hz, density = _mean_density(stretches, rate_hz)
    bins = len(density)
    toneless = scipy.ndimage.median_filter(density, thresholds.MEDIAN_BINS, mode="mirror")
    inside = _occupied_bins(toneless)
    width_hz = (inside.stop - inside.start) * rate_hz / bins
    measured = Band(float(frequencies_hz[inside].mean()) if width_hz < rate_hz else 0.0, width_hz)
    # Outside the band, the signal is what falls away from its edges. What rises again is another transmitter.
    skirts = np.concatenate(
        [np.minimum.accumulate(toneless[: inside.start][::-1]), np.minimum.accumulate(toneless[inside.stop :])]
    )
    noise = float(skirts.min()) if len(skirts) >= thresholds.FREE_SHARE * bins else 0.0
    signal_power = float((density[inside] - noise).sum() + (skirts - noise).sum()) / bins
    snr = float(density[inside].mean() / noise - 1) if noise else None
    return Spectrum(frequencies_hz, density, measured, signal_power, snr)


def _mean_density(stretches: Complexes, rate_hz: float) -> tuple[Floats, Floats]:
    """Return the frequencies [bin] in ascending order, and the density at each, with a mean of one."""
    bins = min(thresholds.SPECTRUM_BINS, stretches.shape[1])
    density = spectrogram(stretches, bins).mean(axis=0, dtype=float)
    return scipy.fft.fftshift(scipy.fft.fftfreq(bins, 1 / rate_hz)), density / density.mean()


def spectrogram(stretches: Complexes, bins: int) -> Floats:
    """Return the power [frame, bin], from the lowest frequency up, of the frames of some stretches [stretch, sample].

    Frames that are empty, as in a gap, are left out.
    """
    frames = stretches[:, : stretches.shape[1] // bins * bins].reshape(-1, bins)
    frames = frames[frames[:, 1:-1].any(axis=1)]  # the window is zero at its ends
    spectra = scipy.fft.fft(frames * np.hanning(bins).astype(np.float32), overwrite_x=True)
    return np.asarray(scipy.fft.fftshift(np.abs(spectra) ** 2, axes=1))


def whitening_filter(stretches: Complexes, band: Band, rate_hz: float, reach: int) -> Complexes:
    """Return taps [lag], from −``reach`` to ``reach`` samples, that turn the mean autocorrelation into the band's sinc.

    They solve the Wiener-Hopf equations, so that holds at all those lags. ``stretches`` are the reference's.
    """
    length = scipy.fft.next_fast_len(stretches.shape[1] + 2 * reach + 1)
    density = np.mean(np.abs(scipy.fft.fft(stretches, length)) ** 2, axis=0, dtype=float)
    autocorrelation = scipy.fft.ifft(density)[: 2 * reach + 1]
    inside = np.abs(scipy.fft.fftfreq(length, 1 / rate_hz) - band.centre_hz) <= band.width_hz / 2
    autocorrelation[0] += thresholds.WHITENING_FLOOR * density[inside].mean()
    lags_s = np.arange(-reach, reach + 1) / rate_hz
    wanted = np.sinc(band.width_hz * lags_s) * np.exp(2j * np.pi * band.centre_hz * lags_s)
    taps = scipy.linalg.solve_toeplitz(autocorrelation, wanted)
    return np.asarray(taps * np.count_nonzero(stretches) / len(stretches) * (1 + thresholds.WHITENING_FLOOR))


def _occupied_bins(density: Floats) -> slice:
    """Return the run of bins that gives an echo the best SNR once it is whitened.

    That SNR is B² / ∫ df / S. A bin raises it if its density S is over half the harmonic mean within the band, so a
    flat band ends at its −3 dB points.
    """
    ascending = np.sort(density)
    level = float(ascending[np.searchsorted(np.cumsum(ascending), ascending.sum() / 2)])  # half the power lies above
    inverse = 1 / np.maximum(density, thresholds.DEEPEST_DIP * level)
    for _ in range(_ROUNDS):
        sums = np.concatenate([[0], np.cumsum(2 / level - inverse)])
        stop = int((sums - np.minimum.accumulate(sums)).argmax())
        inside = slice(int(sums[:stop].argmin()), stop)
        level = 1 / float(inverse[inside].mean())
    return inside


def _as_described(measured: Band, waveform: Waveform) -> Band:
    """Return the part of the measured band that lies in the described one. What was given rightly stays as typed."""
    slack_hz = thresholds.SAME_BAND * measured.width_hz
    centre_hz = waveform.carrier_hz - waveform.tuned_hz
    low_hz = measured.centre_hz - measured.width_hz / 2
    high_hz = measured.centre_hz + measured.width_hz / 2
    if width_hz := waveform.radar.bandwidth_hz:
        if not waveform.radar.carrier_frequency_hz and width_hz > measured.width_hz - slack_hz:
            centre_hz = centre_hz if abs(measured.centre_hz) < slack_hz else measured.centre_hz
        if low_hz - slack_hz < centre_hz - width_hz / 2 and centre_hz + width_hz / 2 < high_hz + slack_hz:
            return Band(centre_hz, min(width_hz, waveform.radar.sample_rate_hz or width_hz))
        low_hz = max(low_hz, centre_hz - width_hz / 2)
        high_hz = min(high_hz, centre_hz + width_hz / 2)
        if high_hz - low_hz < slack_hz:
            raise BisarError(
                f"the reference fills {measured.width_hz / 1e6:.4g} MHz about "
                f"{(waveform.tuned_hz + measured.centre_hz) / 1e6:.7g} MHz, which misses the described band. Check "
                "radar.carrier_frequency_hz and recording.tuned_frequency_hz, or remove radar.bandwidth_hz."
            )
    if abs((low_hz + high_hz) / 2 - centre_hz) < slack_hz / 2:
        return Band(centre_hz, 2 * min(centre_hz - low_hz, high_hz - centre_hz))
    return Band((low_hz + high_hz) / 2, high_hz - low_hz)

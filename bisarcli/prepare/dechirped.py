"""Range compression of FMCW and stretch data: a Fourier transform, less the residual video phase.

See Carrara, Goodman and Majewski, "Spotlight Synthetic Aperture Radar: Signal Processing Algorithms" (1995), and
Meta, Hoogeboom and Ligthart, "Signal Processing for FMCW SAR" (2007).
"""

import math
from dataclasses import dataclass

import numpy as np
import scipy

from bisarcli.dsp.fourier import fast_length, phasor, wrapped_columns
from bisarcli.dsp.windows import Window
from bisarcli.errors import BisarError
from bisarcli.geometry.acquisition import Acquisition
from bisarcli.geometry.sweep import Sweep, one_way
from bisarcli.prepare.bent_sweeps import BentSweeps
from bisarcli.runtime.arrays import Complexes

_OVERSAMPLING = 1.25  # leaves later stages a band to interpolate in
_MARGIN = 16  # samples beyond each end of the delays, for the sidelobes of an echo there


def profile_acquisition(sweeps: Acquisition) -> Acquisition:
    """Return the acquisition of the range profiles that are made from dechirped sweeps.

    It is that of a pulsed radar whose chirp is the sampled part of the sweep.
    """
    if sweeps.description.radar.triangular:
        sweeps = one_way(sweeps, 0)
    sweep = Sweep.of(sweeps)
    timing = sweeps.timing
    chirp = sweeps.waveform.chirp
    _require_echoes_in_the_window(sweeps, sweep)
    # The samples see an earlier part of a later echo's sweep, so the profile's band moves along it.
    skew = (sweep.delays_s[1] - sweep.delays_s[0]) * timing.sample_rate_hz
    length = fast_length(_OVERSAMPLING * (timing.samples + skew))
    rate_hz = length * abs(chirp.rate_hz_per_s) / timing.sample_rate_hz
    first = math.floor(sweep.delays_s[0] * rate_hz) - _MARGIN
    last = math.ceil(sweep.delays_s[1] * rate_hz) + _MARGIN
    prf_hz = sweeps.description.radar.prf_hz
    return sweeps.with_radar(
        carrier_frequency_hz=sweeps.waveform.carrier_hz + chirp.rate_hz_per_s * sweep.centre_s,
        bandwidth_hz=abs(chirp.rate_hz_per_s) * sweep.duration_s,
        pulse_duration_s=min(sweep.duration_s, 1 / prf_hz) if prf_hz else sweep.duration_s,
        sample_rate_hz=rate_hz,
        sweep_deviation_hz=None,
    ).with_recording(
        samples=last - first + 1,
        window_start_s=first / rate_hz,
        motion_in_pulse=sweeps.timing.motion_in_pulse,
        carrier_sent_s=sweep.centre_s,
    )


def _require_echoes_in_the_window(sweeps: Acquisition, sweep: Sweep) -> None:
    if abs(sweep.centre_s) > sweeps.waveform.chirp.duration_s / 2:
        raise BisarError(
            f"the samples' middle lies {sweep.centre_s:.4g} s from the centre of the scene's echo, outside the sweep. "
            "Check recording.window_start_s and window_from, which place sample 0 in the transmitted sweep."
        )


@dataclass(frozen=True)
class BeatTransform:
    """The transform from dechirped sweeps to range profiles. At each delay it is the matched filter for an echo."""

    length: int  # of the FFT
    rising: bool  # whether the sweep is an up-chirp
    weights: Complexes  # [sample]
    bins: range  # of the FFT that the profile keeps, counted round its length
    phasors: Complexes  # [bin], which remove the residual video phase and refer the phase to the sampled band's centre
    band_weights: Complexes | None  # a window for stretch data, whose echoes line up only over range frequency
    straighten: BentSweeps | None  # if the sweep is not linear

    @classmethod
    def of(cls, sweeps: Acquisition, profiles: Acquisition, window: Window) -> "BeatTransform":
        """Return the transform between two acquisitions, with ``profiles`` from ``profile_acquisition(sweeps)``.

        The sweeps must all go one way.
        """
        assert not sweeps.description.radar.triangular
        sweep = Sweep.of(sweeps)
        timing = sweeps.timing
        slope = sweeps.waveform.chirp.rate_hz_per_s
        rate_hz = profiles.timing.sample_rate_hz
        count = profiles.timing.samples
        first = round(profiles.timing.first_delay_s * rate_hz)
        bins = range(first, first + count)
        delays_s = np.array(bins) / rate_hz
        phasors = phasor(slope * delays_s * (timing.first_delay_s - sweep.centre_s - delays_s / 2))
        taper = np.ones(timing.samples) if sweep.stretch else window.sampled(timing.samples)
        band_weights = None
        if sweep.stretch and not window.flat:
            frequencies_hz = scipy.fft.fftfreq(fast_length(count + 2 * _MARGIN), 1 / rate_hz)
            band_weights = window(frequencies_hz / profiles.waveform.bandwidth_hz).astype(np.complex64)
        length = round(rate_hz * timing.sample_rate_hz / abs(slope))
        weights = (taper / (sweep.duration_s * timing.sample_rate_hz)).astype(np.complex64)
        straighten = BentSweeps.of(sweeps) if sweeps.description.radar.sweep_deviation_hz else None
        return cls(length, slope > 0, weights, bins, phasors, band_weights, straighten)

    def __call__(self, sweeps: Complexes) -> Complexes:
        """Return the range profiles [sweep, gate] of some sweeps [sweep, sample]."""
        weighted = (self.straighten(sweeps) if self.straighten else sweeps) * self.weights
        if self.rising:
            beats = scipy.fft.ifft(weighted, self.length, norm="forward")
        else:
            beats = scipy.fft.fft(weighted, self.length)
        profiles = wrapped_columns(beats, self.bins)
        profiles *= self.phasors
        if self.band_weights is None:
            return profiles
        spectra = scipy.fft.fft(profiles, len(self.band_weights)) * self.band_weights
        return np.asarray(scipy.fft.ifft(spectra, overwrite_x=True)[:, : len(self.bins)])

"""`rangecomp`: the matched filter for raw echoes, and the transforms of phase history and dechirped sweeps.

Pulse compression is as in Cumming and Wong, "Digital Processing of Synthetic Aperture Radar Data" (2005).
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
import scipy

from bisarcli.correct.check.quick.samples import screened_with_warnings
from bisarcli.description.schema import SPEED_OF_LIGHT_MPS
from bisarcli.dsp.chirp import LIKE_A_CHIRP, Chirp, likeness, replica_filter, shifted_replica
from bisarcli.dsp.fourier import fast_length, pad_spectrum, phasor
from bisarcli.dsp.windows import Window
from bisarcli.geometry.acquisition import Acquisition
from bisarcli.geometry.in_pulse import centre_rate_mps
from bisarcli.prepare.dechirped import BeatTransform, profile_acquisition
from bisarcli.prepare.in_pulse import warn_if_motion_is_neglected
from bisarcli.prepare.triangular import joined_directions, one_direction
from bisarcli.product.model import Deferred, Product, Region
from bisarcli.product.screening import usable_rows
from bisarcli.runtime.arrays import SAMPLE_BYTES, Complexes

_PROFILE_OVERSAMPLING = 1.25  # leaves later stages a band to interpolate in


def rangecomp(product: Product, *, window: str = "rect") -> Product:
    """Return the range profiles [pulse, gate] of raw echoes, dechirped sweeps or phase history.

    An echo of amplitude a peaks at a, with its carrier phase. ``window`` weights the band, and is written as on the
    command line, such as ``"hamming"`` or ``"taylor:35:4"``.
    """
    weighting = Window.parse(window)
    product = screened_with_warnings(product.expect("rangecomp"))
    warn_if_motion_is_neglected(product)
    return compressed(product, weighting)


def compressed(product: Product, weighting: Window) -> Product:
    """Return what `rangecomp` does, for echoes whose bad pulses are already masked, and log no warnings."""
    if product.acquisition.description.radar.triangular:
        directions = [compressed(one_direction(product, parity), weighting) for parity in (0, 1)]
        acquisition, data = joined_directions(directions, product.acquisition.waveform.carrier_hz)
    else:
        acquisition, data = _profiles(product, weighting)
    settings = {"window": str(weighting), "masked_pulses": int((~product.pulse_ok).sum())}
    if product.acquisition.description.radar.triangular:  # the profiles' description keeps no trace of the sweeps
        settings["triangular"] = True
    return product.after("rangecomp", settings, kind="compressed", data=data, acquisition=acquisition)


def _profiles(product: Product, weighting: Window) -> tuple[Acquisition, Deferred]:
    acquisition = compressed_acquisition(product.acquisition, weighting)
    compress = compressor(product, weighting)
    if product.kind == "raw" and acquisition.timing.motion_in_pulse and _is_coded(product):
        acquisition = acquisition.with_recording(motion_in_pulse=False)  # only a chirp trades Doppler for delay
    shape = (acquisition.timing.pulses, acquisition.timing.samples)
    return acquisition, Deferred.by_rows(
        shape, _Compressor(product, compress), "rangecomp", 2 * shape[1] * SAMPLE_BYTES
    )


def compressor(product: Product, window: Window) -> Callable[[Complexes], Complexes]:
    """Return the function that compresses any of a product's pulses, from [pulse, sample] to [pulse, gate]."""
    acquisition = compressed_acquisition(product.acquisition, window)
    if product.kind == "dechirped":
        return BeatTransform.of(product.acquisition, acquisition, window)
    if product.kind == "phase_history":
        return _profile_transform(product, window)
    return _matched_filter(product, window, acquisition.recording.matched_rate_mps or 0.0)


def compressed_acquisition(acquisition: Acquisition, window: Window) -> Acquisition:
    """Return the acquisition of `rangecomp`'s output, for raw echoes, dechirped sweeps or phase history."""
    if acquisition.recording.kind == "phase_history":
        waveform = acquisition.waveform
        count = acquisition.timing.samples
        length, centre = _profile_samples(acquisition)
        rate_hz = length * waveform.bandwidth_hz / count
        acquisition = acquisition.with_radar(
            carrier_frequency_hz=waveform.carrier_hz, bandwidth_hz=waveform.bandwidth_hz, sample_rate_hz=rate_hz
        ).with_recording(samples=length, frequencies=count, window_start_s=-centre / rate_hz)
    elif acquisition.recording.kind == "dechirped":
        acquisition = profile_acquisition(acquisition)
    else:
        known = acquisition.timing.motion_in_pulse and not acquisition.platforms.out_of_time
        matched_mps = centre_rate_mps(acquisition) if known else None
        acquisition = acquisition.with_recording(
            window_start_s=acquisition.timing.first_delay_s, matched_rate_mps=matched_mps
        )
    return acquisition.with_recording(
        kind="compressed", window_from="pulse_centre", range_window=None if window.flat else str(window)
    )


@dataclass(frozen=True)
class _Compressor:
    product: Product
    compress: Callable[[Complexes], Complexes]

    def __call__(self, region: Region) -> Complexes:
        return self.compress(usable_rows(self.product.data, self.product.pulse_ok, *region))


def _is_coded(product: Product) -> bool:
    """Return whether the product's recorded pulse is something other than its described chirp."""
    acquisition = product.acquisition
    replica = product.arrays.get("replica")
    rate_hz = acquisition.timing.sample_rate_hz
    return replica is not None and likeness(replica, acquisition.waveform.chirp, rate_hz) < LIKE_A_CHIRP


def _matched_filter(product: Product, window: Window, rate_mps: float) -> Callable[[Complexes], Complexes]:
    """Return the function that applies the matched filter to raw echoes, and keeps their sample times.

    The filter is that of an echo whose bistatic range changes at ``rate_mps``, which shifts and stretches it.
    """
    acquisition = product.acquisition
    replica = product.arrays.get("replica")
    chirp = acquisition.waveform.chirp
    rate_hz = acquisition.timing.sample_rate_hz
    pulse_samples = chirp.duration_s * rate_hz if replica is None else len(replica)
    length = fast_length(acquisition.timing.samples + pulse_samples + 32)  # the zeros keep echoes from wrapping
    stretch = 1 + rate_mps / SPEED_OF_LIGHT_MPS
    doppler_hz = -rate_mps / acquisition.waveform.wavelength_m / stretch
    if replica is None:
        echo = Chirp(chirp.duration_s * stretch, chirp.rate_hz_per_s / stretch**2)
        spectrum = echo.matched_filter(length, rate_hz, window, doppler_hz)
    else:
        lags_s = (np.arange(len(replica)) - (len(replica) - 1) / 2) / rate_hz
        stretching = 0.0 if _is_coded(product) else chirp.rate_hz_per_s / 2 * (stretch**-2 - 1)
        replica = shifted_replica(replica, doppler_hz / rate_hz) * phasor(stretching * lags_s**2)
        spectrum = replica_filter(replica, length, acquisition.waveform.bandwidth_hz / rate_hz, window)
    return partial(_filter, spectrum)


def _filter(spectrum: Complexes, echoes: Complexes) -> Complexes:
    filtered = scipy.fft.fft(echoes, len(spectrum))
    filtered *= spectrum
    return np.asarray(scipy.fft.ifft(filtered, overwrite_x=True)[:, : echoes.shape[1]])


def _profile_transform(product: Product, window: Window) -> Callable[[Complexes], Complexes]:
    """Return the function that turns phase history into one period of its range profile.

    The profile's carrier is one of the recorded frequencies, so it repeats exactly, phase and all.
    """
    count = product.acquisition.timing.samples
    length, centre = _profile_samples(product.acquisition)
    weights = window.sampled(count) / count * phasor(-(np.arange(count) - count // 2) * centre / length)
    return partial(_transform, weights.astype(np.complex64), length)


def _profile_samples(history: Acquisition) -> tuple[int, int]:
    """Return the length of phase history's profile, and which of its samples lies at the reference delay."""
    length = fast_length(_PROFILE_OVERSAMPLING * history.timing.samples)
    return length, length // 2 if history.recording.phase_reference == "origin" else 0


def _transform(weights: Complexes, length: int, history: Complexes) -> Complexes:
    spectrum = pad_spectrum(scipy.fft.ifftshift(history * weights, axes=1), length)
    return np.asarray(scipy.fft.ifft(spectrum, norm="forward", overwrite_x=True))

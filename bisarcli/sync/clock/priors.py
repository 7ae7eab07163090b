"""What is known of the carrier's frequency before the phases are looked at. Frequencies count from the tuner."""

import math
from dataclasses import dataclass, replace

import numpy as np

from bisarcli.geometry.acquisition import Acquisition
from bisarcli.runtime.arrays import Floats
from bisarcli.sync.lock import Lock
from bisarcli.sync.options import Options
from bisarcli.sync.pulse.model import carrier_from_tuner_hz
from bisarcli.sync.thresholds import CLEAR_SIGMAS


@dataclass(frozen=True)
class Prior:
    """A rough value, with its standard error."""

    value: float
    sigma: float


@dataclass(frozen=True)
class ChirpSlice:
    """The part of a wider chirp that the receiver holds."""

    centre_hz: float
    band_hz: float
    jittery: bool = True  # the pulses' positions are as measured, and not smoothed along steady runs

    def noise_gain(self, carriers_hz: Floats) -> Floats:
        """Return the factor by which the variance of a peak's phase grows, if it is referred to each of these carriers.

        A peak's phase turns at the slice's centre frequency, so against any other the noise in its position adds to
        the noise in its phase. A flat band's rms width is its width over √12.
        """
        return np.asarray(1 + 12 * self.jittery * ((carriers_hz - self.centre_hz) / self.band_hz) ** 2)


@dataclass(frozen=True)
class CarrierPriors:
    """The rough values from which `carrier.estimate_carrier` picks the multiple of the PRF."""

    described_hz: float  # where the description puts the carrier
    tuned_hz: float  # the tuner's radio frequency
    hint_hz: float | None = None  # the user's offset from the described value
    band: Prior | None = None  # the centre of the measured pulse's band
    doppler_hz: float = 0.0  # of the reference, which moves a real pulse's band and not a stop-and-go model's
    search_hz: float = 0.0  # how far from a prior an uneven train's carrier is sought
    chirp_slice: ChirpSlice | None = None  # None if the whole pulse was recorded

    def band_allows(self, carrier_hz: float, prf_hz: float) -> bool:
        """Return whether the measured band, if there is one, may be centred on this carrier."""
        if self.band is None:
            return True
        apart_hz = min(abs(carrier_hz - self.band.value), abs(carrier_hz + self.doppler_hz - self.band.value))
        return apart_hz < max(CLEAR_SIGMAS * self.band.sigma, prf_hz / 2)

    def band_settles(self, carrier_hz: float, prf_hz: float) -> bool:
        """Return whether the measured band shows, with no help from the intervals, that this is the carrier."""
        return self.band is not None and self.band.sigma < prf_hz and self.band_allows(carrier_hz, prf_hz)


def described_priors(acquisition: Acquisition, hint_hz: float | None) -> CarrierPriors:
    """Return the priors that the description and the user's ``--carrier-offset`` give."""
    return CarrierPriors(carrier_from_tuner_hz(acquisition), acquisition.waveform.tuned_hz, hint_hz)


def carrier_priors(lock: Lock, options: Options) -> CarrierPriors:
    """Return the described priors, with those that the lock's measured pulse gives."""
    acquisition = lock.recorder.acquisition
    pulse = lock.pulse
    middle_s = lock.recorder.time_s(np.array([np.median(lock.train.positions)]))
    doppler_hz = float(lock.reference.doppler_hz(middle_s, acquisition.waveform.carrier_hz)[0])
    known_doppler_hz = doppler_hz if acquisition.timing.motion_in_pulse else 0.0
    band = None
    if math.isfinite(pulse.centre_sigma_hz):
        # The chirp's fit takes what it cannot explain for noise, which flatters it, so its sigma is doubled.
        band = Prior(pulse.centre_hz - known_doppler_hz, 2 * pulse.centre_sigma_hz)
    return replace(
        described_priors(acquisition, None if lock.own_carrier else options.carrier_offset_hz),
        band=band,
        doppler_hz=doppler_hz - known_doppler_hz,
        search_hz=pulse.sample_rate_hz,
        chirp_slice=ChirpSlice(pulse.centre_hz, pulse.chirp.bandwidth_hz) if pulse.sliced else None,
    )

"""Motion within the pulse: how the rate of bistatic range moves and turns a compressed echo.

A chirp sends the frequency f₀ + f at the time e = e₀ + f/K from its centre, so that frequency sees the delay τ + ρe,
where ρ is the delay's rate. Compressed, the echo's spectrum is exp(−j2π(f₀ + f)(τ + ρe)). This is the range-Doppler
coupling of Cook and Bernfeld, "Radar Signals" (1967). A filter that is matched to one rate leaves only the excess
over that rate.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from bisarcli.description.schema import SPEED_OF_LIGHT_MPS
from bisarcli.geometry.acquisition import Acquisition
from bisarcli.geometry.delay import ORIGIN, Stations, unit
from bisarcli.runtime.arrays import Floats

# The columns of a row of velocities.
TX_VX, TX_VY, TX_VZ, RX_VX, RX_VY, RX_VZ = range(6)
NOTICEABLE_CELLS = 0.1  # the least displacement of a target, in range cells, that is worth telling the user of


class Coupling(NamedTuple):
    """How a compressed echo moves and turns when its bistatic range changes at r m/s more than ``matched_mps``.

    It is a tuple so that the kernels can take it.
    """

    matched_mps: float = 0.0  # the rate of bistatic range that the range filter was matched to
    lead_s: float = 0.0  # the peak lies r times this further in bistatic range
    cycles_per_mps: float = 0.0  # and its phase is behind by r times this,
    cycles_per_mps2: float = 0.0  # and by r² times this


@dataclass(frozen=True)
class PulseMotion:
    """The effects of motion within the pulse, on compressed echoes whose samples each had their own delay."""

    acquisition: Acquisition

    @classmethod
    def of(cls, acquisition: Acquisition) -> "PulseMotion | None":
        """Return an acquisition's motion within the pulse, or None if it is neglected or both platforms are fixed."""
        if not acquisition.timing.motion_in_pulse:
            return None
        if all(track.fixed for track in acquisition.platforms.tracks.values()):
            return None
        return cls(acquisition)

    @property
    def matched_mps(self) -> float:
        """The rate of bistatic range, in m/s, that range compression was matched to."""
        return self.acquisition.recording.matched_rate_mps or 0.0

    @property
    def _fm_rate_hz_per_s(self) -> float:
        return self.acquisition.waveform.chirp.rate_hz_per_s

    def sent_s(self, frequency_hz: Any, rate_mps: Any) -> Any:
        """Return when the part of an echo that arrives at a baseband frequency was sent, from the pulse's centre.

        ``rate_mps`` is the echo's rate of bistatic range. Both arguments are numbers or arrays, which broadcast.
        """
        shifted_hz = frequency_hz + rate_mps / self.acquisition.waveform.wavelength_m
        return (self.acquisition.recording.carrier_sent_s or 0.0) + shifted_hz / self._fm_rate_hz_per_s

    @property
    def coupling(self) -> Coupling:
        """The straight line that best fits the excess phase over the band. ``curvature`` gives the rest."""
        waveform = self.acquisition.waveform
        sent_s = self.sent_s(0.0, self.matched_mps)
        mean_cycles = waveform.carrier_hz * sent_s + waveform.bandwidth_hz**2 / 12 / self._fm_rate_hz_per_s
        return Coupling(
            float(self.matched_mps),
            float(sent_s + waveform.carrier_hz / self._fm_rate_hz_per_s),
            float(mean_cycles / SPEED_OF_LIGHT_MPS),
            float(1 / (2 * self._fm_rate_hz_per_s * waveform.wavelength_m**2)),
        )

    def curvature(self, frequency_hz: Floats) -> Floats:
        """Return the phase [...] at baseband frequencies [...] that ``coupling`` leaves, in cycles per m/s of excess.

        It comes from the stretching of the chirp, and has a mean of zero over the band.
        """
        mean_square = self.acquisition.waveform.bandwidth_hz**2 / 12
        return (frequency_hz**2 - mean_square) / (self._fm_rate_hz_per_s * SPEED_OF_LIGHT_MPS)

    def harmless_mps(self, error: float) -> float:
        """Return the excess rate, in m/s, whose ``curvature`` has an rms over the band of ``error`` radians."""
        rms_hz2 = self.acquisition.waveform.bandwidth_hz**2 / np.sqrt(180)  # of f² about its mean
        return float(error * abs(self._fm_rate_hz_per_s) * SPEED_OF_LIGHT_MPS / (2 * np.pi * rms_hz2))


def velocities_mps(acquisition: Acquisition, times_s: Floats) -> Floats:
    """Return both platforms' velocities [..., TX_VX to RX_VZ] in m/s, for pulses that leave at slow times [...].

    The transmitter's is that as the pulse leaves, and the receiver's that as the origin's echo arrives.
    """
    platforms = acquisition.platforms
    arrivals_s = times_s + platforms.stations_at(times_s).range_m(ORIGIN) / SPEED_OF_LIGHT_MPS
    transmitter_mps = platforms.tracks["transmitter"].velocity(times_s)
    receiver_mps = platforms.tracks["receiver"].velocity(arrivals_s)
    return np.concatenate([transmitter_mps, receiver_mps], axis=-1)


def rates_mps(stations: Stations, velocities: Floats, points_m: Floats) -> Floats:
    """Return the rates [...] of the bistatic ranges of points [..., xyz] in m/s, positive if they lengthen.

    ``velocities`` is the result of ``velocities_mps`` at the stations' times. The relative error is the platforms'
    speed over c.
    """
    outward = unit(stations.transmitter_m - points_m) * velocities[..., :RX_VX]
    inward = unit(stations.receiver_m(stations.range_m(points_m)) - points_m) * velocities[..., RX_VX:]
    return np.asarray(np.sum(outward + inward, axis=-1))


def centre_rate_mps(acquisition: Acquisition) -> float:
    """Return the rate of the anchor's bistatic range at beam centre, in m/s."""
    centre_s, _ = acquisition.illumination.exposure_s(acquisition.anchor_m)
    times_s = np.reshape(centre_s, 1)
    stations = acquisition.platforms.stations_at(times_s)
    return float(rates_mps(stations, velocities_mps(acquisition, times_s), acquisition.anchor_m)[0])


def displacement_cells(acquisition: Acquisition, beside_mps: float = 0.0) -> float:
    """Return the furthest that motion within the pulse moves the origin or a listed target, in range cells.

    That is the point's Doppler centroid times the pulse's length. ``beside_mps`` is a rate of bistatic range that moves
    nothing, since the clock was set by a signal that has it.
    """
    duration_s = acquisition.description.radar.pulse_duration_s
    if not (duration_s and acquisition.timing.timed):
        return 0.0
    points_m = np.vstack([ORIGIN, acquisition.target_positions_m])
    times_s = np.clip(acquisition.illumination.exposure_s(points_m)[0], *acquisition.timing.pulse_times_s[[0, -1]])
    rates = rates_mps(acquisition.platforms.stations_at(times_s), velocities_mps(acquisition, times_s), points_m)
    return float(np.nan_to_num(np.abs(rates - beside_mps)).max() * duration_s / acquisition.waveform.wavelength_m)

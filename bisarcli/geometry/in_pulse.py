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
NOTICEABLE_CELLS = 0.1


class Coupling(NamedTuple):
    """For an excess r of the rate of bistatic range over ``matched_mps``. A tuple, so that kernels can take it."""

    matched_mps: float = 0.0
    lead_s: float = 0.0  # the peak lies r times this further in bistatic range
    cycles_per_mps: float = 0.0  # and its phase is behind by r times this,
    cycles_per_mps2: float = 0.0  # and by r² times this


@dataclass(frozen=True)
class PulseMotion:
    """Of compressed echoes whose samples each had their own delay."""

    acquisition: Acquisition

    @classmethod
    def of(cls, acquisition: Acquisition) -> "PulseMotion | None":
        """None where nothing moves during a pulse."""
        moves = acquisition.timing.motion_in_pulse and not all(t.fixed for t in acquisition.platforms.tracks.values())
        return cls(acquisition) if moves else None

    @property
    def matched_mps(self) -> float:
        return self.acquisition.recording.matched_rate_mps or 0.0

    @property
    def _slope(self) -> float:
        return self.acquisition.waveform.chirp.rate_hz_per_s

    def sent_s(self, frequency_hz: Any, rate_mps: Any) -> Any:
        """When what arrives at this frequency from the carrier was sent, from the pulse's centre."""
        shifted_hz = frequency_hz + rate_mps / self.acquisition.waveform.wavelength_m
        return (self.acquisition.recording.carrier_sent_s or 0.0) + shifted_hz / self._slope

    @property
    def coupling(self) -> Coupling:
        """The straight line that best fits the excess phase over the band. ``curvature`` is the rest."""
        waveform = self.acquisition.waveform
        sent_s = self.sent_s(0.0, self.matched_mps)
        mean_cycles = waveform.carrier_hz * sent_s + waveform.bandwidth_hz**2 / 12 / self._slope
        return Coupling(
            float(self.matched_mps),
            float(sent_s + waveform.carrier_hz / self._slope),
            float(mean_cycles / SPEED_OF_LIGHT_MPS),
            float(1 / (2 * self._slope * waveform.wavelength_m**2)),
        )

    def curvature(self, frequency_hz: Floats) -> Floats:
        """The cycles, for each metre a second of excess, that stretching the chirp leaves beside that line."""
        mean_square = self.acquisition.waveform.bandwidth_hz**2 / 12
        return (frequency_hz**2 - mean_square) / (self._slope * SPEED_OF_LIGHT_MPS)

    def harmless_mps(self, error: float) -> float:
        """The excess whose curvature has this rms phase, in radians, over the band."""
        rms_hz2 = self.acquisition.waveform.bandwidth_hz**2 / np.sqrt(180)
        return float(error * abs(self._slope) * SPEED_OF_LIGHT_MPS / (2 * np.pi * rms_hz2))


def velocities_mps(acquisition: Acquisition, times_s: Floats) -> Floats:
    """[time, TX_VX to RX_VZ]: the transmitter's as a pulse leaves, and the receiver's as the origin's echo arrives."""
    platforms = acquisition.platforms
    arrivals_s = times_s + platforms.stations_at(times_s).range_m(ORIGIN) / SPEED_OF_LIGHT_MPS
    return np.concatenate(
        [platforms.tracks["transmitter"].velocity(times_s), platforms.tracks["receiver"].velocity(arrivals_s)], axis=-1
    )


def rates_mps(stations: Stations, velocities: Floats, points_m: Floats) -> Floats:
    """The rate of bistatic range, to one part in c over the platforms' speed."""
    outward = unit(stations.transmitter_m - points_m) * velocities[..., :RX_VX]
    inward = unit(stations.receiver_m(stations.range_m(points_m)) - points_m) * velocities[..., RX_VX:]
    return np.asarray(np.sum(outward + inward, axis=-1))


def centre_rate_mps(acquisition: Acquisition) -> float:
    """The reference point's rate of bistatic range at beam centre."""
    point_m = acquisition.anchor_m
    time_s = np.reshape(acquisition.illumination.exposure_s(point_m)[0], 1)
    return float(rates_mps(acquisition.platforms.stations_at(time_s), velocities_mps(acquisition, time_s), point_m)[0])


def displacement_cells(acquisition: Acquisition, beside_mps: float = 0.0) -> float:
    """How far motion within the pulse moves the origin or a listed target, in range cells: its Doppler times T.

    ``beside_mps`` is a rate that moves nothing, since the clock was set by a signal that has it.
    """
    duration_s = acquisition.description.radar.pulse_duration_s
    if not (duration_s and acquisition.timing.timed):
        return 0.0
    points_m = np.vstack([ORIGIN, acquisition.target_positions_m])
    times_s = np.clip(acquisition.illumination.exposure_s(points_m)[0], *acquisition.timing.pulse_times_s[[0, -1]])
    rates = rates_mps(acquisition.platforms.stations_at(times_s), velocities_mps(acquisition, times_s), points_m)
    return float(np.nan_to_num(np.abs(rates - beside_mps)).max() * duration_s / acquisition.waveform.wavelength_m)

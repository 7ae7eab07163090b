"""Where the scene's echoes lie against the direct signal: in lag, in Doppler frequency, and in FM rate."""

from dataclasses import dataclass

import numpy as np

from bisarcli.correlate import thresholds
from bisarcli.correlate.stillness import moment_weights
from bisarcli.description.schema import SPEED_OF_LIGHT_MPS, Area
from bisarcli.geometry.acquisition import Acquisition
from bisarcli.runtime.arrays import Floats, Mask
from bisarcli.sync.measuring.references import direct_signal

# The slow times, and the points along each side of the scene, at which the geometry is worked out.
_TIMES = 65
_POINTS = 25
_STEP_S = 1e-3  # over which a rate is taken


@dataclass(frozen=True)
class Spread:
    """The spread of a scene's echoes. A Doppler frequency is against the direct signal's, unless it says otherwise."""

    area: Area  # the described scene, or the square that stands in for it
    nearest_lag_s: float
    farthest_lag_s: float
    largest_doppler_hz: float  # of either sign
    doppler_spread_hz: float  # the most across the scene at any one time
    doppler_bandwidth_hz: float  # of the echoes' own frequencies, over the whole scene and recording
    times_s: Floats  # [time]
    central_lag_rates: Floats  # [time]: how fast the lag grows, in seconds a second, in the middle of that spread
    target_lags_s: Floats  # [target], in the middle of the recording
    point_lags_s: Floats  # [point]: the same for points all over the scene
    point_wanders: Floats  # [point]: their least against the direct signal, as `stillness.wander` gives it

    @property
    def least_wander(self) -> float:
        """The least that any echo has."""
        return float(self.point_wanders.min())

    def least_wander_at(self, lag_s: float) -> float:
        """Return the least that an echo of about this lag has."""
        return float(self.point_wanders[np.argsort(np.abs(self.point_lags_s - lag_s))[: 2 * _POINTS]].min())


def scene_spread(stream: Acquisition, carrier_hz: float) -> Spread:
    """Return the spread of the echoes of a stream's scene and listed targets, from its tracks alone."""
    timing = stream.timing
    arrivals_s = timing.pulse_times_s[0] + np.linspace(0, timing.samples / timing.sample_rate_hz, _TIMES)
    times_s = direct_signal(stream).departure_s(arrivals_s)
    area = stream.description.scene or _stand_in(stream, times_s)
    points_m = np.concatenate([stream.target_positions_m, _points_over(area, stream, times_s)])
    lit = _lit(stream, points_m, times_s)

    before = stream.platforms.stations_at(times_s[:, None] - _STEP_S / 2)
    after = stream.platforms.stations_at(times_s[:, None] + _STEP_S / 2)
    lags_s = (after.range_m(points_m) - after.direct_range_m) / SPEED_OF_LIGHT_MPS  # [time, point]
    delay_rates = (after.range_m(points_m) - before.range_m(points_m)) / SPEED_OF_LIGHT_MPS / _STEP_S
    lag_rates = delay_rates - (after.direct_range_m - before.direct_range_m) / SPEED_OF_LIGHT_MPS / _STEP_S
    lowest = np.where(lit, lag_rates, np.inf).min(axis=1)
    highest = np.where(lit, lag_rates, -np.inf).max(axis=1)
    seen = lit.any(axis=1)
    return Spread(
        area=area,
        nearest_lag_s=float(lags_s[lit].min()),
        farthest_lag_s=float(lags_s[lit].max()),
        largest_doppler_hz=carrier_hz * float(np.abs(lag_rates[lit]).max()),
        doppler_spread_hz=carrier_hz * float((highest[seen] - lowest[seen]).max()),
        doppler_bandwidth_hz=carrier_hz * float(np.ptp(delay_rates[lit])),
        times_s=times_s[seen],
        central_lag_rates=(lowest[seen] + highest[seen]) / 2,
        target_lags_s=lags_s[_TIMES // 2, : len(stream.target_positions_m)],
        point_lags_s=lags_s[_TIMES // 2],
        point_wanders=_least_wanders(2 * np.pi * carrier_hz * lags_s),
    )


def _stand_in(stream: Acquisition, times_s: Floats) -> Area:
    """Return a square about the origin that reaches as far as the nearer platform."""
    tracks = stream.platforms.tracks.values()
    nearest_m = min(np.linalg.norm(track.position(times_s), axis=-1).min() for track in tracks)
    half_m = float(np.clip(nearest_m, *thresholds.STAND_IN_M))
    return Area(x_m=(-half_m, half_m), y_m=(-half_m, half_m))


def _points_over(area: Area, stream: Acquisition, times_s: Floats) -> Floats:
    """Return a lattice [point, xyz] over an area, with its places nearest to the platforms, where the lag is least."""
    x_m, y_m = np.meshgrid(np.linspace(*area.x_m, _POINTS), np.linspace(*area.y_m, _POINTS))
    beneath_m = np.concatenate([track.position(times_s[::8]) for track in stream.platforms.tracks.values()])
    x_m = np.append(x_m, np.clip(beneath_m[:, 0], *area.x_m))
    y_m = np.append(y_m, np.clip(beneath_m[:, 1], *area.y_m))
    return np.column_stack([x_m, y_m, np.zeros_like(x_m)])


def _lit(stream: Acquisition, points_m: Floats, times_s: Floats) -> Mask:
    """Return which points are lit [time, point] at each time or the ones beside it; or all, if none would be."""
    everything = np.ones((len(times_s), len(points_m)), bool)
    if not stream.illumination.sweeps:
        return everything
    exposures = stream.illumination.exposures(points_m)
    lit = np.abs(times_s[:, None] - exposures.centres_s) <= exposures.lengths_s / 2 + (times_s[1] - times_s[0])
    lit &= exposures.lengths_s > 0
    return np.asarray(lit) if lit.any() else everything


def _least_wanders(phases_rad: Floats) -> Floats:
    """Return the wander [point] of phase histories [time, point], each taken at the direct signal's mean frequency."""
    weights = moment_weights(np.ones(len(phases_rad), bool))
    return np.asarray(np.minimum((weights[2] @ phases_rad) ** 2, thresholds.MOST_WANDER))

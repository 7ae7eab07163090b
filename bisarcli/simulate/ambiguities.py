"""Range ambiguities: echoes that arrive in the receive window of another pulse than their own.

An echo's *rank* is the number of pulses that leave between its own and the one in whose window it arrives. It is
negative for a scatterer that is nearer than the swath. The radar is taken to pulse on before and after the recording.
"""

import math

import numpy as np

from bisarcli.description.schema import SPEED_OF_LIGHT_MPS, Description
from bisarcli.errors import BisarError
from bisarcli.geometry.acquisition import Acquisition
from bisarcli.geometry.delay import ORIGIN
from bisarcli.runtime.arrays import Floats
from bisarcli.simulate.recording import with_any_pulses


def folds(scenario: Description) -> bool:
    """Return whether a scenario's echoes are to be folded into the windows of other pulses.

    A stream has no windows, and holds every echo anyway.
    """
    kind = scenario.recording.kind
    possible = kind in ("raw", "compressed") and Acquisition(scenario).timing.timed
    if scenario.range_ambiguities is None:
        return possible and scenario.obeys_radar_equation
    if scenario.range_ambiguities and not possible and kind != "stream":
        raise BisarError(
            "range_ambiguities are simulated in raw or compressed echoes whose pulses have times. Give such a "
            "recording.kind and radar.prf_hz, or remove the key."
        )
    return possible and scenario.range_ambiguities


def in_the_swath(acquisition: Acquisition, points_m: Floats) -> Floats:
    """Return those of the points [point, xyz] that the recording is meant for. The others only fold into it.

    They are all the points if their echoes fit in one pulse interval. Otherwise they are those within half an interval
    of the middle of the ``scene``, or of the origin. A window that is given takes the place of both rules.
    ``acquisition`` need not have its pulses yet.
    """
    interval_m = _interval_s(acquisition) * SPEED_OF_LIGHT_MPS
    pulse_m = acquisition.waveform.chirp.duration_s * SPEED_OF_LIGHT_MPS
    recording = acquisition.recording
    size_m = math.hypot(*(np.ptp(axis_m) for axis_m in points_m.T))
    if recording.window_start_s is None and 2 * size_m + pulse_m < interval_m:
        return points_m
    area = acquisition.description.scene
    middle_m = np.array([np.mean(area.x_m), np.mean(area.y_m), 0]) if area else ORIGIN
    pulsed = with_any_pulses(acquisition, points_m)
    ranges_m = _beam_centre_ranges_m(pulsed, points_m)
    if recording.window_start_s is not None:
        window_m = recording.samples / acquisition.timing.samples_per_m if recording.samples else interval_m - pulse_m
        offsets_m = ranges_m - acquisition.timing.first_range_m - window_m / 2
        interval_m = max(interval_m, window_m)
    elif np.ptp(ranges_m) + pulse_m < interval_m:
        return points_m
    else:
        offsets_m = ranges_m - _beam_centre_ranges_m(pulsed, middle_m[None])
    meant = np.abs(offsets_m) < interval_m / 2
    return points_m[meant] if meant.any() else middle_m[None]


def _beam_centre_ranges_m(acquisition: Acquisition, points_m: Floats) -> Floats:
    times_s = acquisition.illumination.exposures(points_m).centres_s
    stations = acquisition.platforms.stations_at(np.clip(times_s, *acquisition.timing.pulse_times_s[[0, -1]]))
    return stations.range_m(points_m) - stations.range_m(ORIGIN) * (acquisition.recording.phase_reference == "origin")


def _interval_s(acquisition: Acquisition) -> float:
    listed_s = acquisition.timing.listed_times_s
    if listed_s is None or len(listed_s) < 2:
        return 1 / acquisition.timing.prf_hz
    return float(np.median(np.diff(listed_s)))


def ranks_between(acquisition: Acquisition, nearest_m: float, farthest_m: float) -> range:
    """Return the ranks at which echoes between two bistatic ranges may reach into the receive window.

    The ranges count from the acquisition's ``reference_ranges_m``.
    """
    timing = acquisition.timing
    pulse_m = acquisition.waveform.chirp.duration_s * SPEED_OF_LIGHT_MPS
    intervals_s = np.append(np.diff(timing.pulse_times_s), _interval_s(acquisition))
    intervals_m = SPEED_OF_LIGHT_MPS * np.array([intervals_s.min(), intervals_s.max()])
    least = (nearest_m - pulse_m - timing.first_range_m - timing.samples / timing.samples_per_m) / intervals_m
    most = (farthest_m + pulse_m - timing.first_range_m) / intervals_m
    return range(math.ceil(least.min()), math.floor(most.max()) + 1)


def sent_times_s(acquisition: Acquisition, rank: int) -> Floats:
    """Return when the pulses [pulse] left whose echoes of one rank arrive in each recorded pulse's window."""
    times_s = acquisition.timing.pulse_times_s
    if rank == 0:
        return times_s
    sent = np.arange(len(times_s)) - rank
    recorded = np.clip(sent, 0, len(times_s) - 1)
    return np.asarray(times_s[recorded] + (sent - recorded) * _interval_s(acquisition))

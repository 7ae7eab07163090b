"""When and where a recording says that it was made, set into its geometry before that is checked.

The geometry's values are still plain text here, because a track's dates and latitudes cannot be read without them.
"""

import logging
import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, timedelta
from typing import Any

import numpy as np

from bisarcli.description.dates import Instant, parse_instant, seconds_between
from bisarcli.description.geodesy import LocalFrame, ecef_to_geodetic, geodetic_to_ecef
from bisarcli.description.schema import Origin, Place
from bisarcli.formats.sigmf.files import SigmfRecording
from bisarcli.formats.sigmf.timeline import CaptureRun, date_step_s
from bisarcli.runtime.arrays import Floats

log = logging.getLogger(__name__)

_SAME_PLACE_M = 100.0  # beyond what a handheld receiver's fix, or the geoid, puts between two
_SAME_TIME_S = 1e-3
_PLACING = {"position_m", "track", "latitude_deg", "longitude_deg"}
Keys = dict[str, Any]


@dataclass(frozen=True)
class TimeAndPlace:
    """The date and the geolocation of some recordings, which may fill in what a geometry file leaves out."""

    runs: Sequence[CaptureRun]
    recordings: Sequence[SigmfRecording]

    def complete(self, values: Keys) -> None:
        """Add the date and the place to a geometry's values. What it gives wins, with a warning if they differ."""
        for fill in (self._fill_time, self._fill_place):
            with suppress(ValueError, TypeError, AttributeError, OverflowError):  # the schema says what is wrong
                fill(values)

    def _fill_time(self, values: Keys) -> None:
        """Set the epoch from the first capture's date or, if there is an epoch, the slow time of the start."""
        recording = values.setdefault("recording", {})
        date = self.runs[0].date
        key = "start_s" if _is_stream(values) else "first_pulse_s"
        if date is None or recording.get("pulse_times"):
            return
        if not recording.get("epoch"):
            if key == "start_s" or key in recording:
                recording["epoch"] = _text(date, -float(recording.get(key, 0)))
            return
        slow_time_s = seconds_between(parse_instant(recording["epoch"]), date)
        if key not in recording:
            if key == "start_s" or values.get("radar", {}).get("prf_hz"):
                recording[key] = slow_time_s
        elif abs(slow_time_s - float(recording[key])) >= max(date_step_s(self.runs), _SAME_TIME_S):
            log.warning(
                f"The recording is dated {_text(date, 0)}, which is slow time {slow_time_s:.9g} s. The geometry's "
                f"recording.{key} ({float(recording[key]):.9g}) is used instead; leave it out to use the date."
            )

    def _fill_place(self, values: Keys) -> None:
        """Set the receiver's position, the origin, or both, from a geolocation that stands still."""
        points = self._points()
        if not points:
            return
        origin = Origin.model_validate(values["origin"]) if values.get("origin") else None
        ground_m = origin.height_m if origin else 0.0
        geodetic = [[point[1], point[0], point[2] if len(point) > 2 else ground_m] for point in points]
        places_m = geodetic_to_ecef(np.array(geodetic))
        place_m = np.median(places_m, axis=0)
        receiver = values.get("receiver")
        wanted = not receiver.keys() & _PLACING if receiver is not None else _stands_apart(values, origin, place_m)
        if np.linalg.norm(places_m - place_m, axis=1).max() > _SAME_PLACE_M:
            if wanted:
                log.warning("The recording's core:geolocation moves, so it is not used. Give the receiver's track.")
            return
        if wanted:
            position_m = LocalFrame(origin).from_ecef(place_m).tolist() if origin else [0, 0, 0]
            receiver = {"velocity_mps": [0, 0, 0], **(receiver or {}), "position_m": position_m}
            values["receiver"] = receiver
            log.info("The receiver stands at the recording's core:geolocation.")
            if len(points[0]) < 3:
                log.warning("core:geolocation has no height, so the origin's is taken. Give the receiver's own place.")
        fixed_m = None if receiver is None else _fixed_position_m(receiver, origin)
        if fixed_m is None:
            return
        if origin is None:
            values["origin"] = _origin_under(place_m, fixed_m).model_dump()
            log.info("The origin follows from the recording's core:geolocation, with x east and y north.")
            return
        east_m, north_m, _ = LocalFrame(origin).from_ecef(place_m) - fixed_m
        off_m = math.hypot(east_m, north_m)
        if off_m > _SAME_PLACE_M:
            log.warning(
                f"The recording's core:geolocation is {off_m:,.0f} m from the geometry's receiver, which is used "
                "instead. Check the receiver's place and the origin."
            )

    def _points(self) -> list[list[float]]:
        """Return each valid geolocation as longitude, latitude and perhaps height.

        Zeros mean no fix, and are left out.
        """
        metadata = [recording.metadata for recording in self.recordings]
        given = [capture.geolocation for one in metadata for capture in one.captures if capture.geolocation]
        points = []
        for point in given or [one.fields.geolocation for one in metadata]:
            with suppress(ValueError, TypeError, KeyError, IndexError, OverflowError):
                numbers = [float(number) for number in point["coordinates"][:3]]
                height_m = numbers[2] if len(numbers) > 2 else 0.0
                Place(longitude_deg=numbers[0], latitude_deg=numbers[1], height_m=height_m)  # raises if out of range
                if any(numbers[:2]):
                    points.append(numbers)
        return points


def _is_stream(values: Keys) -> bool:
    return bool(values.get("recording", {}).get("kind", "").strip().lower() == "stream")


def _text(date: Instant, later_s: float) -> str:
    """Return the time ``later_s`` after a date as ISO 8601 text in UTC, to the nanosecond."""
    seconds, nanoseconds = divmod(round((date.fraction_s + later_s) * 1e9), 10**9)
    whole = (date.whole + timedelta(seconds=seconds)).astimezone(UTC).replace(tzinfo=None)
    return whole.isoformat() + f".{nanoseconds:09d}".rstrip(".0") + "Z"


def _stands_apart(values: Keys, origin: Origin | None, place_m: Floats) -> bool:
    """Return whether a geometry with no receiver means the recorder's place, and not a monostatic radar.

    That takes a stream, whose receiver has its own clock, and a transmitter that is known to be elsewhere.
    """
    transmitter = values.get("transmitter", {})
    if not _is_stream(values):
        return False
    if "position_m" in transmitter and origin:
        offset_m = LocalFrame(origin).from_ecef(place_m) - np.array(transmitter["position_m"], float)
        speed_mps = np.linalg.norm(np.array(transmitter.get("velocity_mps", 0), float))
        return bool(np.linalg.norm(offset_m) > _SAME_PLACE_M + speed_mps * _start_s(values))
    if origin and (fixed_m := _fixed_position_m(transmitter, origin)) is not None:
        return bool(np.linalg.norm(LocalFrame(origin).from_ecef(place_m) - fixed_m) > _SAME_PLACE_M)
    return bool(origin and "track" in transmitter) or str(transmitter.get("track")).lower().endswith((".tle", ".eof"))


def _start_s(values: Keys) -> float:
    return abs(float(values["recording"].get("start_s", 0)))


def _fixed_position_m(platform: Keys, origin: Origin | None) -> Floats | None:
    """Return a fixed platform's position in the scene's frame, or None if it moves or has none."""
    if np.any(np.array(platform.get("velocity_mps", 0), float)):
        return None
    if "position_m" in platform:
        return np.array(platform["position_m"], float).reshape(3)
    if origin is None or "latitude_deg" not in platform:
        return None
    geodetic = np.array([platform.get(key) for key in ("latitude_deg", "longitude_deg", "height_m")], float)
    return LocalFrame(origin).from_ecef(geodetic_to_ecef(geodetic))


def _origin_under(place_m: Floats, position_m: Floats) -> Origin:
    """Return the origin in whose frame the Earth-fixed ``place_m`` is at ``position_m``."""
    origin_m = place_m
    for _ in range(12):  # each step gains the ratio of the Earth's radius to the distance
        latitude, longitude, height = ecef_to_geodetic(origin_m).tolist()
        origin = Origin(latitude_deg=latitude, longitude_deg=longitude, height_m=height)
        origin_m = place_m - position_m @ LocalFrame(origin).axes
    return origin

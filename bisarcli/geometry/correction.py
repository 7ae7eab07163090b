"""A small correction to an antenna's track, such as `autofocus` finds. It does not turn the beam."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from bisarcli.description.schema import Description
from bisarcli.description.track_table import TrackRows, parse_track
from bisarcli.errors import BisarError, about
from bisarcli.geometry.tracks import SampledTrack, Track
from bisarcli.runtime.arrays import Floats


@dataclass(frozen=True)
class CorrectedTrack:
    """A ``Track`` with a table of offsets added. Beyond the table's ends the offsets keep their last values."""

    described: Track
    offsets: SampledTrack
    fixed = False
    straight = False

    def position(self, time_s: Floats) -> Floats:
        """Return the corrected position [..., xyz] in metres, at slow times [...]."""
        return self.described.position(time_s) + self.offsets.position(self._inside(time_s))

    def velocity(self, time_s: Floats) -> Floats:
        """Return the corrected velocity [..., xyz] in m/s, at slow times [...]."""
        inside_s = self._inside(time_s)
        drift = np.where((inside_s == time_s)[..., None], self.offsets.velocity(inside_s), 0)
        return self.described.velocity(time_s) + drift

    def course(self, time_s: Floats, smoothing_s: float) -> tuple[Floats, Floats]:
        """Return the uncorrected position and mean velocity, each [..., xyz], so that the beam does not turn."""
        return self.described.course(time_s, smoothing_s)

    def require_span(self, first_s: float, last_s: float) -> None:
        """Raise a BisarError unless the uncorrected track covers these slow times."""
        self.described.require_span(first_s, last_s)

    def _inside(self, time_s: Floats) -> Floats:
        return np.asarray(np.clip(time_s, *self.offsets.times_s[[0, -1]]))


def corrected_track(track: Track, role: str, table: str | None) -> Track:
    """Return a track with the offsets of a platform's ``track_correction`` table added, if there is one."""
    return track if table is None else CorrectedTrack(track, _offsets(role, table))


def _offsets(role: str, table: str) -> SampledTrack:
    with about(f"{role}.track_correction"):
        rows = parse_track(table)
        if rows.times_s is None:
            raise BisarError("it has no times. Add a time_s column.")
        return SampledTrack(rows.times_s, rows.positions_m)


def with_offsets(description: Description, times_s: Floats, offsets_m: Mapping[str, Floats]) -> Description:
    """Return the description with offsets added to its platforms' track corrections.

    ``offsets_m`` maps a role to its offsets [time, xyz] at ``times_s`` [time], in metres in the scene's frame. If the
    platform has a correction already, the sum is tabulated at whichever times are more numerous.
    """
    for role, added_m in offsets_m.items():
        platform = description.platforms[role]
        rows = TrackRows(added_m, times_s)
        if platform.track_correction is not None:
            earlier = _offsets(role, platform.track_correction)
            finer_s = max(earlier.times_s, times_s, key=len)
            rows = TrackRows(earlier.position(finer_s) + SampledTrack(times_s, added_m).position(finer_s), finer_s)
        table = TrackRows(rows.positions_m.round(8), rows.times_s).text()
        description = description.changed(**{role: platform.changed(track_correction=table)})
    return description

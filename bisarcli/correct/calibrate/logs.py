"""The logs whose clocks may be wrong, and the geometry for any offset of them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bisarcli.errors import BisarError
from bisarcli.geometry.acquisition import Acquisition
from bisarcli.geometry.delay import RECEIVER, TRANSMITTER, Stations
from bisarcli.runtime.arrays import Floats, Mask

PLATFORMS = ("auto", "transmitter", "receiver", "both", "none")
_PROBES = (256, 4096)  # the fewest and most offsets at which a log is sized up
_PROBE_STEP_S = 0.1
_FEWEST_TRIALS = 64
_MOST_TRIALS = 300_000


@dataclass(frozen=True)
class Logs:
    """The platforms whose logs move together. A shift is what is added to their described offsets."""

    acquisition: Acquisition
    roles: tuple[str, ...] = ()

    @cached_property
    def shifts_s(self) -> tuple[float, float]:
        """The least and the greatest with which the logs cover the pulses."""
        timing = self.acquisition.timing
        ends_s = [times_s[[0, -1]] for role in self.roles if (times_s := timing.track_rows[role].times_s) is not None]
        if not ends_s:
            return 0.0, 0.0
        shifts_s = np.array(ends_s) - timing.pulse_times_s[[0, -1]]
        return float(shifts_s[:, 0].max()), float(shifts_s[:, 1].min())

    @property
    def cover(self) -> bool:
        """Whether they cover the pulses as described."""
        return not self.acquisition.platforms.out_of_time

    def offset_s(self, role: str, shift_s: float) -> float:
        return (self.acquisition.description.platforms[role].track_time_offset_s or 0.0) + shift_s

    def stations(self, times_s: Floats, shift_s: Floats | float) -> Stations:
        """The times and the shifts broadcast."""
        platforms = self.acquisition.platforms
        table = platforms.stations_at(times_s + shift_s * bool(self.roles)).table
        if self.acquisition.description.receiver and len(self.roles) == 1:
            other = slice(RECEIVER.start, None) if self.roles == ("transmitter",) else TRANSMITTER
            table[..., other] = platforms.stations_at(times_s).table[..., other]
        return Stations(table)

    @cached_property
    def usual_speed_mps(self) -> float:
        """Of the faster platform while it moves."""
        timing = self.acquisition.timing
        speeds_mps = []
        for role, track in self.acquisition.platforms.tracks.items():
            rows = timing.track_rows.get(role)
            times_s = timing.pulse_times_s if rows is None or rows.times_s is None else rows.times_s
            steps_s, step_s = np.linspace(times_s[0], times_s[-1], _PROBES[0], retstep=True)
            steps_m = np.linalg.norm(np.diff(track.position(steps_s), axis=0), axis=1)
            speeds_mps.append(np.average(steps_m, weights=steps_m + 1e-30) / step_s)
        return float(max(speeds_mps))

    @cached_property
    def probes_s(self) -> Floats:
        """Even shifts through the whole log."""
        first_s, last_s = self.shifts_s
        count = int(np.clip((last_s - first_s) / _PROBE_STEP_S, *_PROBES))
        return np.linspace(first_s, last_s, count if last_s > first_s else 1)

    def trials_s(self, rates_rad_per_s: Floats, possible: Mask) -> Floats:
        """The shifts to try, a radian of phase history apart. The arguments hold at ``probes_s``."""
        probes_s = self.probes_s
        described_s = [0.0] * self.cover
        possible = np.convolve(possible, np.ones(3))[1:-1] > 0
        if len(probes_s) == 1 or not possible.any():
            return np.array(described_s or probes_s[:1])
        least = _FEWEST_TRIALS / (possible.sum() * (probes_s[1] - probes_s[0]))
        rates = np.maximum(np.nan_to_num(rates_rad_per_s), least) * possible
        turned_rad = np.cumsum([0, *np.maximum(rates[1:], rates[:-1]) * np.diff(probes_s)])
        if turned_rad[-1] > _MOST_TRIALS:
            raise BisarError(
                f"the log leaves {turned_rad[-1]:.2g} time offsets to try, and the limit is {_MOST_TRIALS:,}. Cut it "
                "to the minutes around the recording."
            )
        even_rad = np.linspace(1e-6, turned_rad[-1] - 1e-6, int(turned_rad[-1]) + 2)
        return np.unique([*np.interp(even_rad, turned_rad, probes_s), *described_s])


def suspects(acquisition: Acquisition, platform: str) -> list[Logs]:
    """Each choice of logs to search: either platform's, or both on one clock. It may be that of no log."""
    if platform not in PLATFORMS:
        raise BisarError(f"platform is one of {', '.join(PLATFORMS)}.")
    given = ("transmitter", "receiver") if acquisition.description.receiver else ("transmitter",)
    timed = tuple(role for role in given if _has_a_clock_of_its_own(acquisition, role))
    if platform == "auto":
        groups = [(role,) for role in timed] + [timed] * (len(timed) != 1)
    else:
        groups = [() if platform == "none" else (platform,) if platform in given else given]
        if untimed := [role for role in groups[0] if role not in timed]:
            raise BisarError(
                f"the {untimed[0]} has no log whose time offset can be fitted. That needs a track with a time_s "
                "column, the pulses' own times, and echoes that keep their whole delay. Leave --platform out."
            )
    stray = set(acquisition.platforms.out_of_time) & set(given)
    choices = [Logs(acquisition, roles) for roles in groups if stray <= set(roles)]
    choices = [one for one in choices if one.cover or one.shifts_s[0] <= one.shifts_s[1]]
    if not choices:
        raise BisarError(
            f"no offset that is being fitted makes the log of the {' and of the '.join(sorted(stray))} cover the "
            "pulses. Leave --platform out, or give a rough track_time_offset_s."
        )
    return choices


def _has_a_clock_of_its_own(acquisition: Acquisition, role: str) -> bool:
    rows = acquisition.timing.track_rows.get(role)
    recording = acquisition.recording
    if rows is None or rows.times_s is None or acquisition.platforms.tracks[role].fixed:
        return False
    # Where the origin's delay was taken out, somebody has already tied the track to the pulses.
    return recording.phase_reference != "origin" and bool(acquisition.description.radar.prf_hz or recording.pulse_times)

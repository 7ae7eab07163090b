"""Fitting navigation logs to the pulses' times: trimming long logs, and placing slow time 0."""

import logging
from dataclasses import replace
from decimal import Decimal

import numpy as np

from bisarcli.description.dates import exact
from bisarcli.description.logs.times import LARGE_S
from bisarcli.description.slow_time import with_zero_at
from bisarcli.description.track_table import stored_log
from bisarcli.geometry.acquisition import Acquisition
from bisarcli.geometry.delay import ORIGIN

log = logging.getLogger(__name__)

MODEST_ROWS = 20_000  # a log of no more is kept whole
SPARE_S = 60.0  # kept on each side of the pulses, for smoothing and for `calibrate`
_SPARE_ROWS = 50
_FAR_S = 30.0  # too long to guess a platform's course for


def with_fitted_logs(acquisition: Acquisition) -> Acquisition:
    """Return an acquisition that was just read, with slow time 0 near its pulses and its long logs trimmed.

    A log that misses the pulses is left whole, so that `calibrate` can search it.
    """
    roles = [role for role in acquisition.timing.track_rows if getattr(acquisition.description, role)]
    acquisition = _with_zero_near(acquisition)
    for role in roles:
        acquisition = _trimmed(acquisition, role)
    return acquisition


def _covers(acquisition: Acquisition, role: str) -> bool:
    """Return whether a platform's log has times, and spans those of all the pulses."""
    times_s = acquisition.timing.track_rows[role].times_s
    pulses_s = acquisition.timing.pulse_times_s
    return times_s is not None and bool(times_s[0] <= pulses_s[0] + 1e-6 and pulses_s[-1] - 1e-6 <= times_s[-1])


def _trimmed(acquisition: Acquisition, role: str) -> Acquisition:
    """Return the acquisition with a platform's log, if it is long, cut to the rows about the pulses."""
    times_s = acquisition.timing.track_rows[role].times_s
    platform = acquisition.description.platforms[role]
    if times_s is None or platform.track is None or len(times_s) <= MODEST_ROWS or not _covers(acquisition, role):
        return acquisition
    needed_s = list(acquisition.timing.pulse_times_s[[0, -1]])
    if acquisition.illumination.beam and times_s[0] - _FAR_S < 0 < times_s[-1] + _FAR_S:
        needed_s.append(0.0)  # when a stripmap beam is aimed
    first, stop = np.searchsorted(times_s, [min(needed_s) - SPARE_S, max(needed_s) + SPARE_S])
    rows = np.arange(max(first - _SPARE_ROWS, 0), min(stop + _SPARE_ROWS, len(times_s)))
    if len(rows) == len(times_s):
        return acquisition
    log.info("Of the %s's log of %d rows, the %d about the pulses are kept.", role, len(times_s), len(rows))
    file = replace(platform.log_file, lines=platform.log_file.lines[rows[0] : rows[-1] + 1])
    platform = platform.with_log(stored_log(platform.track).only(rows).text(), file)
    return Acquisition(acquisition.description.changed(**{role: platform}))


def _with_zero_near(acquisition: Acquisition) -> Acquisition:
    """Move slow time 0 into the recording if times would lose digits, or if no log tells where a beam points."""
    first_s, last_s = acquisition.timing.pulse_times_s[[0, -1]]
    middle_s = round(float(first_s + last_s) / 2, 6)
    roles = _aimed_far_away(acquisition, middle_s) if max(first_s, -last_s) > _FAR_S else []
    logs_s = [acquisition.timing.track_rows[role].times_s for role in roles]
    if any(times_s is None or max(times_s[0], -times_s[-1]) > _FAR_S for times_s in logs_s):
        log.warning(
            f"A stripmap beam points at the origin at slow time 0, which is {abs(middle_s):,.0f} s from the pulses and "
            f"outside the {roles[0]}'s track. So slow time 0 is moved to the middle of the recording. If the beam "
            "pointed elsewhere then, give the antenna's squint_deg."
        )
        return Acquisition(with_zero_at(acquisition.description, exact(middle_s)))
    if roles:
        log.warning(
            f"A stripmap beam points at the origin at slow time 0, which is {abs(middle_s):,.0f} s from the pulses, so "
            "they do not light the origin. If they should, give the antenna's squint_deg."
        )
    if abs(middle_s) < LARGE_S:
        return acquisition
    log.info("Slow time is counted from %d s, to keep its precision.", round(middle_s))
    return Acquisition(with_zero_at(acquisition.description, Decimal(round(middle_s))))


def _aimed_far_away(acquisition: Acquisition, middle_s: float) -> list[str]:
    """Return the logged platforms whose beams slow time 0 aims, though they squint less at ``middle_s``."""
    beam = acquisition.illumination.beam
    if not beam:
        return []
    roles = []
    for role in acquisition.timing.track_rows:
        if role in acquisition.platforms.out_of_time:
            continue
        for antenna in beam.antennas:
            if antenna.track is acquisition.platforms.tracks[role] and antenna.given_sine is None:
                middle_sine = antenna.squint(ORIGIN, np.array(middle_s))[0]
                if abs(middle_sine) < abs(antenna.boresight_sine):
                    roles.append(role)
    return roles

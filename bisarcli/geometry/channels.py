"""One channel of several, as an acquisition of its own: with its antennas' lever arms and its pulses' times."""

import numpy as np

from bisarcli.description.schema import Description, ListedChannel, OwnChannel, Platform
from bisarcli.description.tables import format_table
from bisarcli.description.track_table import TrackRows
from bisarcli.errors import BisarError, about
from bisarcli.geometry.acquisition import Acquisition


def of_channel(acquisition: Acquisition, channel: ListedChannel) -> Acquisition:
    """Return the checked acquisition of one of the channels of a recording, whose pulses are settled."""
    with about(f"channel {channel.name}"):
        own = with_pulses_of(with_antennas_of(acquisition, channel), channel)
        own.check()
    return own


def with_antennas_of(acquisition: Acquisition, channel: ListedChannel) -> Acquisition:
    """Return the acquisition that names one channel, and has that channel's offsets in its lever arms.

    A monostatic radar gains a receiver on the same track, if the channel's two antennas stand apart.
    """
    description = acquisition.description
    if description.receiver is None and channel.receiver_offset_m != channel.transmitter_offset_m:
        description = _with_a_receiver(description)
    return Acquisition(
        description.changed(
            transmitter=_moved(description.transmitter, channel.transmitter_offset_m),
            receiver=description.receiver and _moved(description.receiver, channel.receiver_offset_m),
            channel=OwnChannel(name=channel.name, polarisation=channel.polarisation),
            channels=None,
        )
    )


def _moved(platform: Platform, offset_m: tuple[float, float, float]) -> Platform:
    if not any(offset_m):
        return platform
    return platform.changed(lever_arm_m=tuple(np.add(platform.lever_arm_m or 0.0, offset_m).tolist()))


def _with_a_receiver(description: Description) -> Description:
    """Return a monostatic radar's description with its one platform written out in both roles."""
    illumination = description.illumination
    if illumination and illumination.follows_a_beam:
        illumination = illumination.changed(beam=illumination.beam or "transmitter")
    for key in ("held_velocities_mps", "held_headings"):
        if illumination and "transmitter" in (getattr(illumination, key) or {}):
            held = getattr(illumination, key)["transmitter"]
            illumination = illumination.changed(**{key: {"transmitter": held, "receiver": held}})
    return description.changed(receiver=description.transmitter, illumination=illumination)


def with_pulses_of(acquisition: Acquisition, channel: ListedChannel) -> Acquisition:
    """Return the acquisition, whose pulses are settled, with each of them the channel's ``pulse_offset_s`` later.

    Pulses without times stay as they are: the platforms then stand still while the transmitters take their turns.
    """
    offset_s = channel.pulse_offset_s
    timing = acquisition.timing
    if not offset_s or not timing.timed:
        return acquisition
    times_s = timing.pulse_times_s
    interval_s = np.ptp(times_s) / (len(times_s) - 1) if len(times_s) > 1 else np.inf
    if abs(offset_s) >= interval_s * (1 - 1e-6):
        raise BisarError(
            f"pulse_offset_s ({offset_s:g}) is not within the {interval_s:g} s between pulses. "
            "Give it in seconds, and give radar.prf_hz for one channel, not for all the transmitters together."
        )
    roles = [role for role in timing.track_rows if getattr(acquisition.description, role)]
    platforms = {role: _at_later_pulses(acquisition, role, offset_s) for role in roles}
    later = Acquisition(acquisition.description.changed(**platforms))
    if timing.listed_times_s is not None:
        return later.with_recording(pulse_times=format_table({"time_s": times_s + offset_s}))
    return later.with_recording(first_pulse_s=float(times_s[0] + offset_s))


def _at_later_pulses(acquisition: Acquisition, role: str, offset_s: float) -> Platform:
    """Return a platform whose track, if it has one row a pulse, has its rows at the later pulses instead."""
    platform = acquisition.description.platforms[role]
    rows = acquisition.timing.track_rows[role]
    times_s = acquisition.timing.pulse_times_s
    if rows.times_s is not None and not (
        len(rows.times_s) == len(times_s) and np.allclose(rows.times_s, times_s, rtol=0, atol=1e-6)
    ):
        return platform
    later_s = times_s + offset_s
    attitude_deg = rows.attitude_deg
    if attitude_deg is not None:
        angles_deg = np.unwrap(attitude_deg, period=360, axis=0).T
        attitude_deg = np.column_stack([np.interp(later_s, times_s, angle_deg) for angle_deg in angles_deg])
    positions_m = acquisition.platforms.logged_tracks[role].position(later_s)
    table = TrackRows(positions_m, None if rows.times_s is None else later_s, attitude_deg).text()
    return platform.without("track_noise_m", "track_time_offset_s").changed(track=table)

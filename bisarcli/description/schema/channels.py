"""The antennas and polarisations that share a recording's two platforms."""

import re
from typing import Annotated

from pydantic import AfterValidator

from bisarcli.description.schema.values import Arm, Polarisation, Section, within

MOST_CHANNELS = 4096


def _a_name(name: str) -> str:
    if not name.strip(". ") or len(name) > 100 or not name.isprintable() or re.search(r"[/\\]", name):
        raise ValueError("give a name that can be a part of a file's, with up to 100 characters and no slash.")
    return name.strip()


class OwnChannel(Section):
    """The one channel that a product holds. Its offsets are already in the platforms' lever arms and pulse times."""

    name: Annotated[str, AfterValidator(_a_name)]
    polarisation: Polarisation | None = None


class ListedChannel(OwnChannel):
    """One of several channels. Its antennas' offsets are forward, right and down, and add to each lever_arm_m."""

    transmitter_offset_m: tuple[Arm, Arm, Arm] = (0.0, 0.0, 0.0)
    receiver_offset_m: tuple[Arm, Arm, Arm] = (0.0, 0.0, 0.0)
    pulse_offset_s: Annotated[float, within(-10, 10, "seconds, such as 60e-6")] = 0.0  # how much later its pulses leave


def _told_apart(channels: tuple[ListedChannel, ...]) -> tuple[ListedChannel, ...]:
    """Refuse names that are the same, or differ only in case, as files' names may not on every system."""
    if not channels:
        raise ValueError("it is empty. List at least one channel, or remove the key.")
    if len(channels) > MOST_CHANNELS:
        raise ValueError(f"it passes the limit of {MOST_CHANNELS} channels. List fewer.")
    seen = set()
    for channel in channels:
        if channel.name.casefold() in seen:
            raise ValueError(f"two are called {channel.name}. Give each a name of its own.")
        seen.add(channel.name.casefold())
    return channels


Channels = Annotated[tuple[ListedChannel, ...], AfterValidator(_told_apart)]

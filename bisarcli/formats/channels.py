"""Where in a recording each of a description's listed channels lies.

A recording *stores* some channels side by side. Where transmitters take turns, each stored channel is a receiver, and
holds the pulses of every turn, one after another.
"""

import logging
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from bisarcli.description.schema import Description, ListedChannel
from bisarcli.errors import BisarError
from bisarcli.formats.binary import check_channel
from bisarcli.formats.reading import ReadOptions
from bisarcli.geometry.acquisition import Acquisition
from bisarcli.product.model import Samples
from bisarcli.product.parts import index_parts
from bisarcli.runtime.arrays import Array

log = logging.getLogger(__name__)


def channels_to_read(description: Description, options: ReadOptions, stored: int) -> Sequence[int]:
    """Return which of so many ``stored`` channels a reader gives: all if any are listed, and else that of --channel."""
    if description.channels:
        return range(stored)
    check_channel(options.channel_number, stored)
    return [options.channel_number or 0]


def stored_count(description: Description, options: ReadOptions) -> int:
    """Return how many channels bare samples store: --channels, or else as many as are listed for one turn."""
    return options.channels or len(_turns(description.channels or ())[0]) or 1


def _turns(listed: Sequence[ListedChannel]) -> list[list[ListedChannel]]:
    """Return the channels of each turn, from the earliest. Channels that cannot be taking turns are all in one."""
    counts = Counter(one.pulse_offset_s for one in listed)
    if len(set(counts.values())) != 1:
        return [list(listed)]
    return [[one for one in listed if one.pulse_offset_s == offset_s] for offset_s in sorted(counts)]


def samples_by_channel(
    stored: Sequence[Samples], description: Description, wanted: Sequence[ListedChannel]
) -> list[Samples]:
    """Return the samples of each ``wanted`` one of a description's channels, from those that a recording stores."""
    listed = description.channels or ()
    turns = _turns(listed)
    if len(stored) == len(listed):
        return [stored[listed.index(one)] for one in wanted]
    if len(stored) == len(wanted) == 1 and (len(turns) == 1 or _stated_pulses(description) == stored[0].shape[0]):
        log.info("The recording holds one channel, which is taken to be %s.", wanted[0].name)
        return [stored[0]]
    if len(stored) == len(turns[0]):
        by_name = _by_turns(stored, turns)
        return [by_name[one.name] for one in wanted]
    taking_turns = f", in {len(turns)} turns of {len(turns[0])}" if len(turns) > 1 else ""
    raise BisarError(
        f"it lists {len(listed)} channels{taking_turns}, and the recording holds {len(stored)}. Check --axes for an "
        "array, or --channels for bare samples. If transmitters take turns, give each turn its own pulse_offset_s. For "
        "a file of one channel alone, give --channel and recording.pulses."
    )


def _stated_pulses(description: Description) -> int | None:
    return description.recording.pulses or Acquisition(description).timing.listed_pulses


def _by_turns(receivers: Sequence[Samples], turns: list[list[ListedChannel]]) -> dict[str, Samples]:
    """Return each channel's samples by its name, from those of the receivers that record every turn."""
    rounds, left = divmod(receivers[0].shape[0], len(turns))
    if not rounds:
        raise BisarError(f"it lists {len(turns)} turns, and the recording holds {left} pulses. Make them agree.")
    log.info("%d transmitters take turns, so each channel has %d pulses.", len(turns), rounds)
    if left:
        log.warning("The last round has only %d of its %d turns, and is left out.", left, len(turns))
    return {
        channel.name: _Turn(receiver, number, len(turns))
        for number, turn in enumerate(turns)
        for channel, receiver in zip(turn, receivers, strict=True)
    }


@dataclass(frozen=True)
class _Turn:
    """Pulse ``first`` of each whole round of ``turns`` pulses, as [pulse, sample]."""

    samples: Samples
    first: int
    turns: int

    @property
    def shape(self) -> tuple[int, ...]:
        return self.samples.shape[0] // self.turns, *self.samples.shape[1:]

    def __getitem__(self, index: Any) -> Array:
        rows, *columns = index_parts(index)
        start, stop, _ = rows.indices(self.shape[0])
        rounds = self.samples[(slice(start * self.turns, stop * self.turns), *columns)]
        return np.array(rounds[self.first :: self.turns])

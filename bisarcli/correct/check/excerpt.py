"""A few lines from all over a recording, and the faults that `clean`'s estimators find in them."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from bisarcli.correct.clean.lines import Block, Lines
from bisarcli.correct.clean.survey import Faults, Steps, compressed_band, receiver_faults
from bisarcli.correct.clean.tones import list_tones, take_tones, typical_floor
from bisarcli.runtime.arrays import Complexes, Integers, Mask

_FEWEST_LINES = 16
_MOST_LINES = 128
GLANCE, STUDY = 1 << 16, 1 << 19  # samples, for a stage and for `check`


@dataclass(frozen=True)
class Excerpt(Lines):
    size: int = GLANCE

    @cached_property
    def numbers(self) -> Integers:
        """The lines, evenly spread over the usable ones. A glance at a short recording takes the fewest."""
        usable = np.arange(self.count) if self.stream else np.flatnonzero(self.product.pulse_ok)
        wanted = int(np.clip(self.size // self.length, _FEWEST_LINES, _MOST_LINES))
        wanted = min(wanted, 2 * _FEWEST_LINES) if self.size <= GLANCE else wanted
        return np.asarray(usable[np.unique(((np.arange(wanted) + 0.5) * len(usable) / wanted).astype(int))])

    def excerpts(self, most: int = 0) -> list[slice]:
        return [slice(line, line + 1) for line in self.numbers.tolist()]

    @cached_property
    def _blocks(self) -> dict[int, Block]:
        return {span.start: Lines.read(self, span) for span in self.excerpts()}

    def read(self, lines: slice) -> Block:
        block = self._blocks[lines.start]
        return replace(block, samples=block.samples.copy())

    @property
    def recorded(self) -> Complexes:
        """[line, sample]."""
        return np.concatenate([block.samples for block in self._blocks.values()])[:, : self.length]

    @property
    def _missing(self) -> Mask:
        return np.concatenate([block.missing for block in self._blocks.values()])

    def cleaned(self, steps: Steps) -> tuple[Complexes, Faults]:
        """The lines less their offset, imbalance and tones; and those faults."""
        steps = steps.suited_to(self.product)
        faults = receiver_faults(self, steps)
        samples = np.concatenate([faults.remove(self, self.read(span)).samples for span in self.excerpts()])
        block = Block(slice(0, len(samples)), samples, self._missing)
        if steps.tones and (sightings := take_tones(block, compressed_band(self))):
            seen = [(block.lines, one) for one in sightings]
            shape = (len(samples), self.length)
            faults = replace(faults, tones=list_tones(seen, typical_floor(block), shape, self.sample_rate_hz))
        return samples[:, : self.length], faults

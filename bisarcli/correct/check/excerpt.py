"""A few lines from all over a recording, and the faults that `clean`'s estimators find in them."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from bisarcli.correct.clean.background import typical_floor
from bisarcli.correct.clean.estimate import find_offsets_and_imbalance
from bisarcli.correct.clean.faults import Faults, Steps
from bisarcli.correct.clean.lines import Block, Lines, joined
from bisarcli.correct.clean.tones.listing import list_tones
from bisarcli.correct.clean.tones.search import take_tones
from bisarcli.dsp.statistics import spread_over
from bisarcli.product.model import Product
from bisarcli.runtime.arrays import Complexes, Integers

# The sizes of the work: the samples and the most lines that a stage's quick check reads, and that `check` reads.
_QUICK_SAMPLES = 1 << 16
_QUICK_LINES = 32
_THOROUGH_SAMPLES = 1 << 19
_THOROUGH_LINES = 128
# However long the lines are, so many are read: one for each of the parts whose scatter `clean` judges a fault by.
_FEWEST_LINES = 16


@dataclass(frozen=True)
class Excerpt(Lines):
    """A product's lines, of which only a few are read. `clean`'s estimators take them as the whole recording."""

    most_samples: int
    most_lines: int

    @classmethod
    def quick(cls, product: Product) -> "Excerpt":
        """Return the excerpt that a stage's quick check reads."""
        return cls(product, _QUICK_SAMPLES, _QUICK_LINES)

    @classmethod
    def thorough(cls, product: Product) -> "Excerpt":
        """Return the excerpt that `check` reads."""
        return cls(product, _THOROUGH_SAMPLES, _THOROUGH_LINES)

    @cached_property
    def numbers(self) -> Integers:
        """The numbers of the lines that are read, [line]. They are spread evenly over the usable ones."""
        usable = np.arange(self.count) if self.stream else np.flatnonzero(self.product.pulse_ok)
        wanted = int(np.clip(self.most_samples // self.length, _FEWEST_LINES, self.most_lines))
        return np.asarray(usable[np.unique(spread_over(len(usable), wanted))])

    def excerpts(self) -> list[slice]:
        """Return each line that is read, as a run of its own."""
        return [slice(line, line + 1) for line in self.numbers.tolist()]

    @cached_property
    def _blocks(self) -> dict[int, Block]:
        return {span.start: Lines.read(self, span) for span in self.excerpts()}

    def read(self, lines: slice) -> Block:
        """Return a copy of one of ``excerpts()``. The product is read only once."""
        return self._blocks[lines.start].copy()

    @property
    def recorded(self) -> Complexes:
        """The lines as they were recorded, [line, sample], with zeros for missing samples."""
        return joined(list(self._blocks.values())).samples[:, : self.length]

    def cleaned(self, steps: Steps) -> tuple[Complexes, Faults]:
        """Return the lines [line, sample] less their DC offset, I/Q imbalance and tones; and those faults."""
        steps = steps.suited_to(self.product)
        faults = find_offsets_and_imbalance(self, steps)
        block = joined([faults.remove(self, self.read(span)) for span in self.excerpts()])
        detections = take_tones(block, self.compressed_band) if steps.tones else []
        if detections:
            tones = list_tones(
                {0: detections}, typical_floor(block), len(block.samples), self.length, self.sample_rate_hz
            )
            faults = replace(faults, tones=tones)
        return block.samples[:, : self.length], faults

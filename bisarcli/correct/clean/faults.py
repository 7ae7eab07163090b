"""Which faults to look for, and the record of those that were found."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from bisarcli.correct.clean.bursts.burst import Burst, remove_burst
from bisarcli.correct.clean.dc_offset import Offset, remove_offsets
from bisarcli.correct.clean.iq_imbalance import Imbalance, remove_imbalance
from bisarcli.correct.clean.lines import Block, Lines
from bisarcli.correct.clean.stray_pulses import StrayPulse
from bisarcli.correct.clean.tones.fit import Detection
from bisarcli.correct.clean.tones.listing import Tone
from bisarcli.correct.clean.tones.search import remove_tones
from bisarcli.product.model import Product
from bisarcli.product.overflow import Overflow
from bisarcli.runtime.arrays import Integers


@dataclass(frozen=True)
class Steps:
    """Which faults to look for."""

    dc: bool = True
    iq: bool = True
    tones: bool = True
    bursts: bool = True
    strays: bool = True

    def suited_to(self, product: Product) -> "Steps":
        """Return those of these steps that make sense for the product's kind."""
        if product.kind == "raw":
            return self
        if product.kind == "stream":  # it has no pulses yet
            return replace(self, strays=False)
        if product.kind == "dechirped":  # a target's beat is a tone
            return replace(self, tones=False)
        # Compression mixes I and Q and spreads a burst. In phase history a constant or a tone is a target.
        tones = self.tones and product.kind == "compressed" and not product.acquisition.waveform.periodic
        return Steps(dc=False, iq=False, tones=tones, bursts=False, strays=self.strays)


@dataclass(frozen=True)
class Faults:
    """The faults of a recording. The offsets and the imbalance are estimates, and count only if they are ``found``."""

    offsets: tuple[Offset, ...] = ()
    imbalance: Imbalance = field(default_factory=Imbalance)
    tones: tuple[Tone, ...] = ()
    bursts: tuple[Burst, ...] = ()  # in the order of their lines
    strays: tuple[StrayPulse, ...] = ()
    detections: dict[int, list[Detection]] = field(default_factory=dict)  # the tones' fits, by a block's first line
    overflow: Overflow | None = None

    @property
    def in_samples(self) -> bool:
        """Whether removing these faults changes any sample."""
        has_offset = any(offset.found for offset in self.offsets)
        return has_offset or self.imbalance.found or bool(self.tones or self.bursts or self.overflow)

    @cached_property
    def _burst_lines(self) -> Integers:
        return np.array([burst.line for burst in self.bursts])

    def remove(self, lines: Lines, block: Block) -> Block:
        """Remove the faults in place from a block that is one of ``lines.blocks()``, and return that block."""
        remove_offsets(lines, block, self.offsets)
        remove_imbalance(block, self.imbalance)
        remove_tones(block, self.detections.get(block.lines.start, []))
        first, stop = np.searchsorted(self._burst_lines, [block.lines.start, block.lines.stop])
        for burst in self.bursts[first:stop]:
            remove_burst(block, burst)
        return block

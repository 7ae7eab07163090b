"""One pass over a recording that runs every estimator, each on what the ones before it leave."""

from collections import defaultdict
from dataclasses import dataclass, field, replace
from functools import cached_property, partial

import numpy as np

from bisarcli.correct.clean.bursts import Burst, Stretch, describe, find_stretches, remove_burst, stream_bursts
from bisarcli.correct.clean.imbalance import Imbalance, estimate_imbalance, remove_imbalance
from bisarcli.correct.clean.lines import CELL, Block, Lines, cell_power
from bisarcli.correct.clean.offset import Offset, estimate_offsets, remove_offsets
from bisarcli.correct.clean.strays import Outlier, StrayPulse, find_outliers, find_strays
from bisarcli.correct.clean.tones import Sighting, Tone, list_tones, remove_tones, take_tones, typical_floor
from bisarcli.product.model import Product
from bisarcli.runtime.arrays import Floats
from bisarcli.runtime.blocks import map_blocks

_DC_BINS = 2  # a tone within so many bins of 0 Hz cannot be told from an offset


@dataclass(frozen=True)
class Steps:
    """Which faults to look for."""

    dc: bool = True
    iq: bool = True
    tones: bool = True
    bursts: bool = True
    strays: bool = True

    def suited_to(self, product: Product) -> "Steps":
        """In phase history a constant or a tone is a target, and compression mixes I and Q and spreads a burst."""
        if product.kind in ("stream", "raw"):
            return replace(self, strays=self.strays and product.kind == "raw")
        if product.kind == "dechirped":  # a beat is a tone
            return replace(self, tones=False)
        tones = self.tones and product.kind == "compressed" and not product.acquisition.waveform.periodic
        return Steps(dc=False, iq=False, tones=tones, bursts=False, strays=self.strays)


@dataclass(frozen=True)
class Faults:
    """What a recording holds. Offsets and imbalance are estimates whether or not they are ``found``."""

    offsets: tuple[Offset, ...] = ()
    imbalance: Imbalance = field(default_factory=Imbalance)
    tones: tuple[Tone, ...] = ()
    bursts: tuple[Burst, ...] = ()
    strays: tuple[StrayPulse, ...] = ()
    sightings: dict[int, list[Sighting]] = field(default_factory=dict)  # the tones' fits, by a block's first line

    @property
    def in_receiver(self) -> bool:
        return self.imbalance.found or any(offset.found for offset in self.offsets)

    @property
    def in_samples(self) -> bool:
        """Whether removing them changes any sample."""
        return self.in_receiver or bool(self.tones or self.bursts)

    @cached_property
    def _burst_lines(self) -> Floats:
        return np.array([burst.line for burst in self.bursts])

    def remove(self, lines: Lines, block: Block) -> Block:
        """In place, from one of ``lines.blocks()``."""
        remove_offsets(lines, block, self.offsets)
        remove_imbalance(block, self.imbalance)
        remove_tones(block, self.sightings.get(block.lines.start, []))
        for burst in self.bursts[slice(*np.searchsorted(self._burst_lines, [block.lines.start, block.lines.stop]))]:
            remove_burst(block, burst)
        return block


def receiver_faults(lines: Lines, steps: Steps) -> Faults:
    """The DC offsets and the I/Q imbalance. It reads only excerpts, so it is cheap for a recording of any size."""
    excerpts = [lines.read(span) for span in lines.excerpts()] if steps.dc or steps.iq else []
    if not excerpts:
        return Faults()
    toneless = _without_tones(lines, excerpts)
    offsets = estimate_offsets(lines, toneless)
    for block in (*excerpts, *toneless):
        remove_offsets(lines, block, offsets)
    return Faults(offsets if steps.dc else (), estimate_imbalance(toneless, excerpts) if steps.iq else Imbalance())


def _without_tones(lines: Lines, excerpts: list[Block]) -> list[Block]:
    """Copies, less the tones away from 0 Hz, which would hide the pulses and leak into the mean."""
    samples = np.concatenate([b.samples for b in excerpts])
    missing = np.concatenate([b.missing for b in excerpts])
    every = slice(0, len(samples))
    searched = [replace(block, samples=block.samples.copy()) for block in excerpts]
    if lines.switch:  # two channels' offsets make a square wave, whose harmonics are tones
        rough = estimate_offsets(lines, excerpts)
        for block in searched:
            remove_offsets(lines, block, rough)
    sightings = take_tones(Block(every, np.concatenate([block.samples for block in searched]), missing))
    apart = [(seen, np.abs(seen.fit.cycles) > _DC_BINS / lines.length) for seen in sightings]
    remove_tones(
        Block(every, samples, missing), [replace(seen, fit=seen.fit.take(at)) for seen, at in apart if at.any()]
    )
    parts = np.split(samples, np.cumsum([len(block.samples) for block in excerpts])[:-1])
    return [replace(block, samples=part) for block, part in zip(excerpts, parts, strict=True)]


@dataclass(frozen=True)
class _Seen:
    sightings: list[Sighting]
    floor: float
    stretches: list[Stretch]  # of a stream
    power: Floats  # of echoes, [pulse, cell]


def survey(product: Product, steps: Steps) -> Faults:
    """Every fault of a product whose samples are ready."""
    lines = Lines(product)
    steps = steps.suited_to(product)
    faults = receiver_faults(lines, steps)
    blocks = lines.blocks()
    if not (steps.tones or steps.bursts or steps.strays):
        return faults
    seen = list(map_blocks(partial(_look, lines, steps, faults), blocks, "survey", lines.block_bytes))
    found = [(span, one) for span, some in zip(blocks, seen, strict=True) if some.sightings for one in some.sightings]
    if found:
        floor = float(np.median([some.floor for some in seen if some.sightings]))
        tones = list_tones(found, floor, (lines.count, lines.length), lines.sample_rate_hz)
        sightings = {span.start: some.sightings for span, some in zip(blocks, seen, strict=True)}
        faults = replace(faults, tones=tones, sightings=sightings)
    if lines.stream:
        return replace(faults, bursts=stream_bursts([one for some in seen for one in some.stretches], lines.length))
    return _with_outliers(lines, steps, faults, np.concatenate([some.power for some in seen]))


def _look(lines: Lines, steps: Steps, faults: Faults, span: slice) -> _Seen:
    block = faults.remove(lines, lines.read(span))
    sightings = take_tones(block, compressed_band(lines)) if steps.tones else []
    floor = typical_floor(block) if sightings else np.inf
    if lines.stream:
        return _Seen(sightings, floor, find_stretches(block) if steps.bursts else [], np.zeros(0))
    return _Seen(sightings, floor, [], cell_power(block.cells))


def compressed_band(lines: Lines) -> float | None:
    product = lines.product
    return product.acquisition.waveform.bandwidth_hz / lines.sample_rate_hz if product.kind == "compressed" else None


def _with_outliers(lines: Lines, steps: Steps, faults: Faults, power: Floats) -> Faults:
    """Sort the outliers in echoes into narrow bursts, stray pulses, and bursts to blank."""
    pulse_ok = lines.product.pulse_ok & power.any(axis=1)
    size = lines.blocks()[0].stop
    by_block: dict[int, list[Outlier]] = defaultdict(list)
    for outlier in find_outliers(power, pulse_ok):
        by_block[outlier.pulse // size * size].append(outlier)
    bursts = []
    wide = []
    for first, outliers in by_block.items():
        block = faults.remove(lines, lines.read(slice(first, min(first + size, lines.count))))
        for outlier in outliers:
            bursts.append(burst := describe(block, outlier.pulse - first, outlier.cells, outlier.usual))
            if burst.tone and steps.bursts:
                power[outlier.pulse, max(0, burst.start // CELL) : outlier.cells.stop] = outlier.usual
            else:
                wide.append(outlier)
    strays = find_strays(power, pulse_ok, wide, whole=lines.product.kind not in ("raw", "dechirped"))
    masked = {stray.pulse for stray in strays}
    bursts = [burst for burst in bursts if steps.bursts and burst.line not in masked]
    return replace(faults, bursts=tuple(bursts), strays=strays if steps.strays else ())

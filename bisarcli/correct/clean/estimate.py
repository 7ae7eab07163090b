"""The steps that find a recording's faults, in the manual's order. Each works on what the ones before it leave."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from bisarcli.correct.clean.background import cell_power, typical_floor
from bisarcli.correct.clean.bursts.in_echoes import find_echo_bursts
from bisarcli.correct.clean.bursts.in_streams import Stretch, find_stream_bursts, find_stretches
from bisarcli.correct.clean.dc_offset import estimate_offsets, remove_offsets
from bisarcli.correct.clean.faults import Faults, Steps
from bisarcli.correct.clean.iq_imbalance import Imbalance, estimate_imbalance
from bisarcli.correct.clean.lines import Block, Lines, joined
from bisarcli.correct.clean.ofdm import strongest_pilot
from bisarcli.correct.clean.stray_pulses import find_strays
from bisarcli.correct.clean.tones.fit import Detection
from bisarcli.correct.clean.tones.listing import list_tones
from bisarcli.correct.clean.tones.search import away_from_dc, remove_tones, stronger_than, take_tones
from bisarcli.dsp.decibels import decibels
from bisarcli.product.model import Product
from bisarcli.product.overflow import find_overflow
from bisarcli.runtime.arrays import Floats
from bisarcli.runtime.blocks import map_blocks


@dataclass(frozen=True)
class _Scan:
    """What the pass over the recording keeps of one block."""

    lines: slice
    detections: list[Detection]
    floor: float  # the background's power once the tones are gone; infinite if there were none
    stretches: list[Stretch]  # of a stream
    power: Floats  # of echoes, [pulse, cell]


def find_faults(product: Product, steps: Steps) -> Faults:
    """Find those faults of a stream or of echoes that ``steps`` asks for. The product's samples must be ready."""
    lines = Lines(product)
    steps = steps.suited_to(product)
    overflow = find_overflow(product.data)
    faults = replace(find_offsets_and_imbalance(lines, steps), overflow=overflow)
    if not (steps.tones or steps.bursts or steps.strays):
        return _without_pilots(lines, faults, [])[0]
    scans = list(map_blocks(partial(_scan, lines, steps, faults), lines.blocks(), "survey", lines.block_bytes))
    faults, scans = _without_pilots(lines, faults, scans)
    faults = _with_tones(lines, faults, scans)
    if lines.stream:
        return _with_stream_bursts(lines, faults, scans)
    return _with_bursts_and_strays(lines, steps, faults, scans)


def find_offsets_and_imbalance(lines: Lines, steps: Steps) -> Faults:
    """Estimate the DC offsets and the I/Q imbalance. Only excerpts are read, so this is cheap at any size."""
    if not (steps.dc or steps.iq):
        return Faults()
    excerpts = [lines.read(span) for span in lines.excerpts()]
    if not excerpts:
        return Faults()
    toneless = _without_tones(lines, excerpts)
    offsets = estimate_offsets(lines, toneless)
    for block in excerpts + toneless:
        remove_offsets(lines, block, offsets)
    imbalance = estimate_imbalance(toneless, excerpts) if steps.iq else Imbalance()
    return Faults(offsets if steps.dc else (), imbalance)


def _without_tones(lines: Lines, excerpts: list[Block]) -> list[Block]:
    """Return copies less the tones away from 0 Hz, which would hide the pulses and leak into the mean."""
    searched = [block.copy() for block in excerpts]
    if lines.switch:  # two channels' offsets make a square wave, whose harmonics are tones
        rough_offsets = estimate_offsets(lines, excerpts)
        for block in searched:
            remove_offsets(lines, block, rough_offsets)
    detections = take_tones(joined(searched))
    toneless = joined(excerpts)
    remove_tones(toneless, away_from_dc(detections, lines.length))
    stops = np.cumsum([len(block.samples) for block in excerpts])
    parts = np.split(toneless.samples, stops[:-1])
    return [replace(block, samples=part) for block, part in zip(excerpts, parts, strict=True)]


def _scan(lines: Lines, steps: Steps, faults: Faults, span: slice) -> _Scan:
    """Take one block's tones, and keep what the later steps need of the rest."""
    block = faults.remove(lines, lines.read(span))
    detections = take_tones(block, lines.compressed_band) if steps.tones else []
    floor = typical_floor(block) if detections else np.inf
    stretches = find_stretches(block) if lines.stream and steps.bursts else []
    power = np.zeros(0) if lines.stream else cell_power(block.cells)
    return _Scan(span, detections, floor, stretches, power)


def _without_pilots(lines: Lines, faults: Faults, scans: list[_Scan]) -> tuple[Faults, list[_Scan]]:
    """Leave out the offset and the tones that may be the pilots of an OFDM broadcast, if a stream holds one."""
    suspect = any(offset.found for offset in faults.offsets) or any(scan.detections for scan in scans)
    share = strongest_pilot(lines) if suspect else 0.0
    if not share:
        return faults, scans
    offsets = tuple(offset for offset in faults.offsets if offset.level_db > decibels(share))
    scans = [replace(scan, detections=stronger_than(scan.detections, share * scan.floor)) for scan in scans]
    return replace(faults, offsets=offsets), scans


def _with_tones(lines: Lines, faults: Faults, scans: list[_Scan]) -> Faults:
    with_tones = [scan for scan in scans if scan.detections]
    if not with_tones:
        return faults
    detections = {scan.lines.start: scan.detections for scan in with_tones}
    floor = float(np.median([scan.floor for scan in with_tones]))
    tones = list_tones(detections, floor, lines.count, lines.length, lines.sample_rate_hz)
    return replace(faults, tones=tones, detections=detections)


def _with_stream_bursts(lines: Lines, faults: Faults, scans: list[_Scan]) -> Faults:
    stretches = [stretch for scan in scans for stretch in scan.stretches]
    return replace(faults, bursts=find_stream_bursts(stretches, lines.length))


def _with_bursts_and_strays(lines: Lines, steps: Steps, faults: Faults, scans: list[_Scan]) -> Faults:
    """Add the bursts in echoes, and the stray pulses. A burst in a pulse that is masked needs no removal."""
    power = np.concatenate([scan.power for scan in scans])
    pulse_ok = lines.product.pulse_ok & power.any(axis=1)
    found = find_echo_bursts(lines, partial(faults.remove, lines), power, pulse_ok, subtract=steps.bursts)
    can_blank = lines.product.kind in ("raw", "dechirped")
    strays = find_strays(found.power, pulse_ok, found.spoilt, can_blank)
    masked = {stray.pulse for stray in strays}
    bursts = tuple(burst for burst in found.bursts if burst.line not in masked)
    return replace(faults, bursts=bursts if steps.bursts else (), strays=strays if steps.strays else ())

"""`clean`: a stream or echoes, less DC offsets, I/Q imbalance, interference and stray pulses."""

import logging
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np

from bisarcli.correct.clean.account import as_report, as_sentences
from bisarcli.correct.clean.lines import Lines
from bisarcli.correct.clean.survey import Faults, Steps, survey
from bisarcli.product.model import Deferred, Product, Region, Samples
from bisarcli.runtime.arrays import Complexes

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Cleaned:
    product: Product
    report: dict[str, Any]


def clean(
    product: Product, *, dc: bool = True, iq: bool = True, tones: bool = True, bursts: bool = True, strays: bool = True
) -> Cleaned:
    """Remove the faults that a recording shows beyond doubt. One that shows none keeps every bit of its samples."""
    product = product.expect("clean")
    steps = Steps(dc, iq, tones, bursts, strays)
    lines = Lines(product)
    faults = survey(product, steps)
    for sentence in as_sentences(faults) or ["Found nothing to remove."]:
        log.info("%s", sentence)
    settings = asdict(steps) | {"removed": as_sentences(faults)}
    return Cleaned(without_faults(product, faults).after("clean", settings), as_report(lines, faults))


def without_faults(product: Product, faults: Faults) -> Product:
    lines = Lines(product)
    data: Samples = product.data
    if faults.in_samples:
        regions = [(lines.region(span),) for span in lines.blocks()]
        data = Deferred(data.shape, regions, _Cleaner(lines, faults), "clean", lines.block_bytes)
    arrays = dict(product.arrays)
    if faults.strays:
        arrays["pulse_ok"] = product.pulse_ok & ~np.isin(np.arange(lines.count), [one.pulse for one in faults.strays])
    return replace(product, data=data, arrays=arrays)


@dataclass(frozen=True)
class _Cleaner:
    lines: Lines
    faults: Faults

    def __call__(self, region: Region) -> Complexes:
        lines = self.lines
        recorded = self.lines.product.data[region[0]]
        size = lines.length if lines.stream else 1
        span = slice(region[0].start // size, -(-region[0].stop // size))
        block = self.faults.remove(lines, lines.cut(span, recorded))
        cleaned = lines.recorded_part(block.samples, span)
        np.copyto(cleaned, recorded, where=lines.recorded_part(block.missing, span))
        return np.ascontiguousarray(cleaned)

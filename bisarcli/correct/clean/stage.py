"""`clean`: a stream or echoes, less DC offsets, I/Q imbalance, interference and stray pulses."""

import logging
from dataclasses import asdict, dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from bisarcli.correct.clean.estimate import find_faults
from bisarcli.correct.clean.faults import Faults, Steps
from bisarcli.correct.clean.lines import Lines
from bisarcli.correct.clean.report import as_report, as_sentences
from bisarcli.dsp.overflow import too_large
from bisarcli.product.model import Deferred, Product, Region, Samples
from bisarcli.runtime.arrays import Complexes

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Cleaned:
    """The result of `clean`: the cleaned product, and the dictionary that ``--report`` writes."""

    product: Product
    report: dict[str, Any]


def clean(
    product: Product, *, dc: bool = True, iq: bool = True, tones: bool = True, bursts: bool = True, strays: bool = True
) -> Cleaned:
    """Remove the faults that a recording shows beyond doubt. One that shows none keeps every bit of its samples."""
    product = product.expect("clean")
    steps = Steps(dc, iq, tones, bursts, strays)
    faults = find_faults(product, steps)
    sentences = as_sentences(faults)
    for sentence in sentences or ["Found nothing to remove."]:
        log.info("%s", sentence)
    cleaned = without_faults(product, faults).after("clean", asdict(steps) | {"removed": sentences})
    return Cleaned(cleaned, as_report(Lines(product), faults))


def without_faults(product: Product, faults: Faults) -> Product:
    """Return the product with its stray pulses masked, and with samples that lose the other faults when computed."""
    lines = Lines(product)
    data: Samples = product.data
    if faults.in_samples:
        regions = [(lines.region(span),) for span in lines.blocks()]
        data = Deferred(data.shape, regions, partial(_cleaned_samples, lines, faults), "clean", lines.block_bytes)
    arrays = dict(product.arrays)
    if faults.strays:
        is_stray = np.isin(np.arange(lines.count), [stray.pulse for stray in faults.strays])
        arrays["pulse_ok"] = product.pulse_ok & ~is_stray
    return replace(product, data=data, arrays=arrays)


def _cleaned_samples(lines: Lines, faults: Faults, region: Region) -> Complexes:
    """Return one block's samples less their faults, in the product's shape. Missing samples stay as recorded."""
    recorded = lines.product.data[region[0]]
    span = lines.span(region[0])
    block = faults.remove(lines, lines.cut(span, recorded))
    cleaned = lines.recorded_part(block.samples, span)
    np.copyto(cleaned, recorded, where=lines.recorded_part(block.missing, span))
    if faults.overflow:
        cleaned[too_large(recorded)] = 0
    return np.ascontiguousarray(cleaned)

"""Finding the pulses that hold no usable data."""

import logging
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from bisarcli.dsp.overflow import LARGEST_SAMPLE
from bisarcli.errors import BisarError
from bisarcli.product.model import Product, Samples
from bisarcli.product.overflow import find_overflow
from bisarcli.runtime.arrays import SAMPLE_BYTES, Complexes, Floats, Mask
from bisarcli.runtime.blocks import map_blocks, row_spans

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Screening:
    """A product with its unusable pulses masked, and the power that was measured to find them."""

    product: Product
    power: Floats  # [pulse]: the mean of |sample|², and zero for a masked pulse


def screened(product: Product) -> Product:
    """Return echoes with every pulse masked that has a NaN, an infinity, too large a sample, or only zeros."""
    return screen(product).product


def screen(product: Product, tell: bool = True) -> Screening:
    """Mask pulses as ``screened`` does, and also return each pulse's power. With ``tell``, warn of those masked."""
    pulses, samples = product.data.shape
    blocks = row_spans(pulses, samples * SAMPLE_BYTES)
    power = np.concatenate(list(map_blocks(partial(_power, product.data), blocks)))
    finite = np.isfinite(power)
    filled = power != 0
    overflows = finite & _overflowing(product.data, power)
    usable = finite & ~overflows & (filled | _expected_silence(product))
    if not (usable & filled & product.pulse_ok).any():
        raise BisarError("every pulse is empty or has NaN samples. Check the recording and its receive window.")
    newly = product.pulse_ok & ~usable
    if tell and newly.any():
        log.warning(
            "Masked %d of %d pulses: %d with NaN or infinite samples, %d with no data%s. The first is pulse %d.",
            newly.sum(),
            pulses,
            (newly & ~finite).sum(),
            (newly & ~filled).sum(),
            f", {(newly & overflows).sum()} with samples over {LARGEST_SAMPLE:g}" if (newly & overflows).any() else "",
            newly.argmax(),
        )
    usable &= product.pulse_ok
    return Screening(replace(product, arrays={**product.arrays, "pulse_ok": usable}), np.where(usable, power, 0))


def _power(data: Samples, rows: slice) -> Floats:
    """Return the mean of |sample|² in each of the rows."""
    parts = np.ascontiguousarray(data[rows]).view(np.float32)
    with np.errstate(all="ignore"):
        energy = np.einsum("ij,ij->i", parts, parts).astype(float)
        unsure = ~np.isfinite(energy) | (energy == 0)  # the squares may have left float32's range
        if unsure.any():
            energy[unsure] = np.einsum("ij,ij->i", parts[unsure], parts[unsure], dtype=float)
    return np.asarray(2 * energy / parts.shape[1])


def _overflowing(data: Samples, power: Floats) -> Mask:
    """Return which pulses have a sample that is too large. They are read again only if their ``power`` allows one."""
    possible = np.isfinite(power) & (power * data.shape[1] > LARGEST_SAMPLE**2)
    found = find_overflow(data) if possible.any() else None
    return found.lines if found else np.zeros(len(power), bool)


def _expected_silence(product: Product) -> Mask:
    """Return a mask [pulse] of where zeros are true data, as when the beam lights no point of a noiseless scene."""
    acquisition = product.acquisition
    if "silent" in product.arrays:
        return np.asarray(product.arrays["silent"], bool)
    if not acquisition.description.targets or acquisition.platforms.out_of_time:
        return np.zeros(acquisition.timing.pulses, bool)
    return acquisition.illumination.lighting_none(acquisition.target_positions_m)


def usable_rows(data: Samples, pulse_ok: Mask, rows: slice, columns: slice = slice(None)) -> Complexes:
    """Return echoes [pulse, sample] with zeros for the masked pulses.

    The result may be a view, so it must not be changed.
    """
    block = np.asarray(data[rows, columns])
    return block if pulse_ok[rows].all() else np.where(pulse_ok[rows, None], block, np.complex64(0))

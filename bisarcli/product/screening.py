"""Finding the pulses that hold no usable data."""

import logging
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from bisarcli.errors import BisarError
from bisarcli.product.model import Product, Samples
from bisarcli.runtime.arrays import SAMPLE_BYTES, Complexes, Floats, Mask
from bisarcli.runtime.blocks import map_blocks, row_spans

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Screening:
    product: Product
    power: Floats  # the mean of each pulse; zero for a masked one


def screened(product: Product) -> Product:
    """The product with every pulse masked that has a NaN, an infinity, or nothing but zeros."""
    return screen(product).product


def screen(product: Product, tell: bool = True) -> Screening:
    """The one pass behind `screened`, which also leaves each pulse's power."""
    pulses, samples = product.data.shape
    blocks = row_spans(pulses, samples * SAMPLE_BYTES)
    power = np.concatenate(list(map_blocks(partial(_power, product.data), blocks)))
    finite = np.isfinite(power)
    filled = power != 0
    usable = finite & (filled | _expected_silence(product))
    if not (usable & filled & product.pulse_ok).any():
        raise BisarError("every pulse is empty or has NaN samples. Check the recording and its receive window.")
    if (newly := product.pulse_ok & ~usable).any() and tell:
        log.warning(
            "Masked %d of %d pulses: %d with NaN or infinite samples, %d with no data. The first is pulse %d.",
            *(newly.sum(), pulses, (newly & ~finite).sum(), (newly & finite).sum(), newly.argmax()),
        )
    usable &= product.pulse_ok
    return Screening(replace(product, arrays={**product.arrays, "pulse_ok": usable}), np.where(usable, power, 0))


def _power(data: Samples, rows: slice) -> Floats:
    parts = np.ascontiguousarray(data[rows]).view(np.float32)
    with np.errstate(all="ignore"):
        energy = np.einsum("ij,ij->i", parts, parts).astype(float)
        if (unsure := ~np.isfinite(energy) | (energy == 0)).any():  # the squares may have left float32's range
            energy[unsure] = np.einsum("ij,ij->i", parts[unsure], parts[unsure], dtype=float)
    return np.asarray(2 * energy / parts.shape[1])


def _expected_silence(product: Product) -> Mask:
    """A noise-free scene of points leaves true zeros while the beam lights none of them."""
    acquisition = product.acquisition
    if "silent" in product.arrays:
        return np.asarray(product.arrays["silent"], bool)
    if not acquisition.description.targets or acquisition.platforms.out_of_time:
        return np.zeros(acquisition.timing.pulses, bool)
    return acquisition.illumination.lighting_none(acquisition.target_positions_m)


def usable_rows(data: Samples, pulse_ok: Mask, rows: slice, columns: slice = slice(None)) -> Complexes:
    """Some echoes, with zeros for the masked pulses. The result may be a view, so it must not be changed."""
    block = np.asarray(data[rows, columns])
    return block if pulse_ok[rows].all() else np.where(pulse_ok[rows, None], block, np.complex64(0))

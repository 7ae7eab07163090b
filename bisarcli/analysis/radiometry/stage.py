"""`radiometry`: a ground image to the same image in σ⁰, β⁰ or γ⁰, with its phase kept."""

import logging
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from bisarcli.analysis.radiometry.constant import (
    RELATIVE_DB,
    Constant,
    Reflector,
    budget_db,
    evidence_crc32,
    from_reflectors,
    last_settings,
    measure_reflectors,
)
from bisarcli.analysis.radiometry.imaging import imaging_of
from bisarcli.analysis.radiometry.scaling import DEFAULT_MIN_GAIN_DB, Scaling, margins
from bisarcli.description.schema import Area
from bisarcli.dsp.decibels import power_ratio
from bisarcli.errors import BisarError
from bisarcli.geometry.brightness import Imaging
from bisarcli.geometry.divisor import LEAST_SHARE
from bisarcli.product.model import Deferred, Product, Tiling
from bisarcli.product.units import BACKSCATTER, NO_UNIT, backscatter_of, backscatter_unit

log = logging.getLogger(__name__)

_BLOCK = (256, 2048)  # whole chunks of a product's file, and 4 MB
_BYTES_PER_PIXEL = 100  # the samples, and the fields on a lattice that may be as fine as the pixels
_PROBES = 25  # along each side of the grid, at which the masked share is counted


@dataclass(frozen=True)
class Calibrated:
    """The result of `radiometry`: the calibrated image, and the report that ``--report`` writes."""

    product: Product
    report: dict[str, Any]


def radiometry(
    image: Product, *, to: str = "sigma0", constant_db: float | None = None, min_gain_db: float | None = None
) -> Calibrated:
    """Scale a ground image so that the mean of |pixel|² is its backscatter. The result has .product and .report.

    The constant comes from the listed targets that have an rcs_dbsm, or else from the power budget. With neither, the
    scale is only relative. An image that is calibrated already is converted, and keeps its constant unless one is given
    or its reflectors or budget have been edited.
    """
    _check(image, to, constant_db, min_gain_db)
    image = image.expect("radiometry")
    start = backscatter_of(image.unit)
    earlier = last_settings(image) if start else {}
    masks = start is None or min_gain_db is not None
    min_gain_db = earlier.get("min_gain_db", DEFAULT_MIN_GAIN_DB) if min_gain_db is None else -abs(min_gain_db)
    imaging = imaging_of(image)
    masked_share = _masked_share(image, imaging, min_gain_db)

    applied = Constant.applied_to(image) if start else None
    reflectors: list[Reflector] = []
    if constant_db is not None:
        constant = Constant(float(constant_db), "given")
    elif applied and earlier.get("evidence_crc32") in (None, evidence_crc32(image)):
        constant = applied
    else:
        reflectors = measure_reflectors(image, imaging, min_gain_db)
        constant = from_reflectors(reflectors) or _without_reflectors(image, applied)
    _log_constant(constant, reflectors, kept=constant is applied)

    divisor = power_ratio(constant.constant_db - (applied.constant_db if applied else 0.0))
    scaling = Scaling(
        image.data, image.grid, image.surface, imaging, start, to, divisor, min_gain_db if masks else None
    )
    shape = image.grid.shape
    block_bytes = _BYTES_PER_PIXEL * np.minimum(shape, _BLOCK).prod()
    data = Deferred(shape, Tiling(shape, _BLOCK), scaling, "radiometry", block_bytes)
    unit = backscatter_unit(to, relative=constant.source == "none")
    settings = {"to": to, **asdict(constant), "min_gain_db": min_gain_db, "evidence_crc32": evidence_crc32(image)}
    report = {"unit": unit, **asdict(constant), "budget_constant_db": budget_db(image), "masked_share": masked_share}
    report["reflectors"] = [asdict(reflector) for reflector in reflectors]
    return Calibrated(image.after("radiometry", settings, data=data, unit=unit), report)


def _check(image: Product, to: str, constant_db: float | None, min_gain_db: float | None) -> None:
    image.require_kind("radiometry")
    if to not in BACKSCATTER:
        raise BisarError(f"there is no backscatter called {to!r}. Use sigma0, beta0 or gamma0.")
    if image.unit != NO_UNIT and not backscatter_of(image.unit):
        raise BisarError(f"its samples are in {image.unit}, not echoes' amplitudes. Give an image as it was focused.")
    if constant_db is not None and not abs(constant_db) <= 400:
        raise BisarError(f"{constant_db} is no constant. Give it in dB, as constant_db in another image's report.")
    if min_gain_db is not None and not 0 < abs(min_gain_db) <= 100:
        raise BisarError(f"{min_gain_db} is no least gain. Give it in dB from the patterns' peak, such as -20.")
    if image.acquisition.timing.pulses < 2:
        raise BisarError("one pulse resolves no cell on the ground, so it has no backscatter. Focus more pulses.")


def _without_reflectors(image: Product, applied: Constant | None) -> Constant:
    """Return the budget's constant, or else the one that the image has, or else that of a relative scale."""
    from_budget_db = budget_db(image)
    if from_budget_db is not None and (applied is None or applied.source in ("power_budget", "none")):
        return Constant(from_budget_db, "power_budget")
    return applied or Constant(RELATIVE_DB, "none")


def _masked_share(image: Product, imaging: Imaging, min_gain_db: float) -> float:
    """Return the share of the grid that is masked, from a few probes, and say why it is."""
    grid = image.grid
    area = Area(x_m=(grid.x.first, grid.x.last), y_m=(grid.y.first, grid.y.last))
    imaged = imaging.at(image.surface.over(area, _PROBES).reshape(-1, 3))
    share = float(np.mean(margins(imaged, min_gain_db) < 1))
    recorded = (imaged.exposure >= 1) & ((imaged.recorded >= LEAST_SHARE) | (imaged.pattern == 0))
    dark_share = float(np.mean(recorded & (imaged.pattern < power_ratio(min_gain_db))))
    if dark_share:
        log.log(
            logging.WARNING if dark_share > 0.5 else logging.INFO,
            "About %.0f %% of the grid is masked, because the antennas' gain there is below %g dB. If the patterns are "
            "right, --min-gain keeps more.",
            max(100 * dark_share, 1),
            min_gain_db,
        )
    if not recorded.all():
        unrecorded = max(100 * np.mean(~recorded), 1)
        log.info("About %.0f %% of the grid is masked, because too little of its echo was recorded.", unrecorded)
    return share


def _log_constant(constant: Constant, reflectors: list[Reflector], kept: bool) -> None:
    """Say which reflectors were left out, and where the constant comes from."""
    for reflector in reflectors:
        if reflector.reason:
            level = logging.INFO if reflector.reason == "outside the image" else logging.WARNING
            log.log(level, "Reflector %s is left out: %s.", reflector.name, reflector.reason)
    if constant.source == "none":
        log.warning(
            "The scale is only relative: its levels can be compared, but all are off by one unknown constant. For an "
            "absolute one, list a reflector with its rcs_dbsm in the sidecar, add a power_budget, or give --constant."
        )
    elif kept:
        log.info("The image keeps its constant of %.2f dB.", constant.constant_db)
    elif constant.source == "power_budget":
        log.info("The power budget gives the constant %.2f dB, for samples in √W.", constant.constant_db)
    elif constant.source == "reflectors":
        count = sum(reflector.reason is None for reflector in reflectors)
        scatter = "one reflector" if count == 1 else f"{count} reflectors that scatter by {constant.scatter_db:.2f} dB"
        log.info("The constant is %.2f ± %.2f dB, from %s.", constant.constant_db, constant.uncertainty_db, scatter)

"""The radar's constant K, with which an echo's |sample|² is K σ / (Rₜ² Rᵣ²) at the peaks of the patterns."""

import json
import logging
import math
import statistics
import zlib
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from bisarcli.analysis.points.listed import find_listed_points
from bisarcli.analysis.points.measure import DEFAULT_SEARCH_CELLS
from bisarcli.analysis.points.rcs import cross_section
from bisarcli.analysis.points.response import MeasuredPoint
from bisarcli.analysis.radiometry.scaling import margins
from bisarcli.geometry.brightness import Imaging
from bisarcli.geometry.radar_equation import budget_constant_w_m2
from bisarcli.product.model import Product
from bisarcli.product.units import backscatter_of, is_relative

log = logging.getLogger(__name__)

RELATIVE_DB = 120.0  # stands in for an unknown constant: 1 m², 1 km from both antennas, has the amplitude 1
_LEAST_SIGNAL_TO_CLUTTER_DB = 20.0  # at which clutter moves a reflector's RCS by 0.8 dB rms
_COARSEST_CELLS = 1.5  # between two pixels. An unweighted peak between them then shows a third of its energy
# A reflector that is this far from the others, beyond three times what its clutter explains, is bent or badly aimed.
_OUTLIER_DB = 1.5


@dataclass(frozen=True)
class Reflector:
    """What one listed target of known RCS says of the constant. If it is not used, ``reason`` says why."""

    name: str
    constant_db: float | None = None
    uncertainty_db: float | None = None  # from its clutter
    signal_to_clutter_db: float | None = None
    reason: str | None = None


@dataclass(frozen=True)
class Constant:
    """The constant in dB, and how it was found. The fields are keys of the report, and of the image's history."""

    constant_db: float
    source: str  # reflectors, power_budget, given or none
    scatter_db: float | None = None  # the standard deviation among the reflectors
    uncertainty_db: float | None = None  # the standard error of their mean

    @classmethod
    def applied_to(cls, image: Product) -> "Constant":
        """Return the constant that a calibrated image has been divided by."""
        settings = last_settings(image)
        if not settings:  # another program has set the unit
            return cls(RELATIVE_DB, "none" if is_relative(image.unit) else "given")
        return cls(*(settings[field.name] for field in fields(cls)))


def last_settings(image: Product) -> dict[str, Any]:
    """Return the settings of the last run of `radiometry` in an image's history, which are empty if there was none."""
    return next((step["settings"] for step in reversed(image.history) if step["stage"] == "radiometry"), {})


def evidence_crc32(image: Product) -> int:
    """Return a checksum of what the description says of the constant: its reflectors and its power budget."""
    description = image.acquisition.description
    reflectors = [(one.position_m, one.rcs_dbsm) for one in description.targets if one.rcs_dbsm is not None]
    budget = description.power_budget.model_dump() if description.power_budget else None
    return zlib.crc32(json.dumps([reflectors, budget]).encode())


def budget_db(image: Product) -> float | None:
    """Return the constant in dB that the power budget gives for samples in √W, or None without a budget."""
    if image.acquisition.description.power_budget is None:
        return None
    return 10 * math.log10(budget_constant_w_m2(image.acquisition))


def measure_reflectors(image: Product, imaging: Imaging, min_gain_db: float) -> list[Reflector]:
    """Return what each listed target with an ``rcs_dbsm`` says of the constant, in a raw or a calibrated image."""
    targets = image.acquisition.description.targets
    numbers = [str(index + 1) for index, target in enumerate(targets) if target.rcs_dbsm is not None]
    if not numbers:
        return []
    points, skipped = find_listed_points(image, DEFAULT_SEARCH_CELLS, numbers)
    known = [point for point in points if point.target and point.target.rcs_dbsm is not None]
    measured = _without_outliers([_reflector(point, imaging, min_gain_db) for point in known])
    return measured + [Reflector(target.name, reason=target.reason) for target in skipped]


def _reflector(point: MeasuredPoint, imaging: Imaging, min_gain_db: float) -> Reflector:
    assert point.target
    assert point.target.rcs_dbsm is not None
    image = point.response.geometry.image
    if margins(imaging.at(point.response.position_m[None]), min_gain_db)[0] < 1:
        return Reflector(point.name, reason="too little signal, so it is masked")
    band = point.response.geometry.band
    if np.abs(band.sides).max() > _COARSEST_CELLS:
        return Reflector(point.name, reason="the grid is too coarse to measure it")
    if band.undersampled:
        log.warning("The grid undersamples reflector %s, which may bias the constant. Use a finer --grid.", point.name)
    found = cross_section(point, imaging)
    clear_db = found.signal_to_clutter_db
    if found.rcs_db is None or clear_db is None:
        return Reflector(point.name, reason="its energy cannot be told from the clutter's")
    if clear_db < _LEAST_SIGNAL_TO_CLUTTER_DB or not point.response.distinct:
        reason = f"no distinct peak stands {_LEAST_SIGNAL_TO_CLUTTER_DB:g} dB above the clutter"
        return Reflector(point.name, signal_to_clutter_db=clear_db, reason=reason)
    applied_db = Constant.applied_to(image).constant_db if backscatter_of(image.unit) else 0.0
    return Reflector(point.name, applied_db + found.rcs_db - point.target.rcs_dbsm, found.uncertainty_db, clear_db)


def _without_outliers(reflectors: list[Reflector]) -> list[Reflector]:
    """Return the reflectors with a reason on each that is far from the median. Fewer than three outvote none."""
    constants_db = [one.constant_db for one in reflectors if one.constant_db is not None]
    if len(constants_db) < 3:
        return reflectors
    median_db = statistics.median_high(constants_db)  # one of them, so that one always stays
    judged = []
    for one in reflectors:
        off_db = 0.0 if one.constant_db is None else one.constant_db - median_db
        is_outlier = abs(off_db) > _OUTLIER_DB + 3 * (one.uncertainty_db or 0.0)
        judged.append(replace(one, reason=f"it is {off_db:+.1f} dB from the others") if is_outlier else one)
    return judged


def from_reflectors(reflectors: list[Reflector]) -> Constant | None:
    """Return the mean in dB of the reflectors that are used, or None if there are none."""
    used = [one for one in reflectors if one.reason is None]
    if not used:
        return None
    constants_db = np.array([one.constant_db for one in used], float)
    clutter_db = math.sqrt(np.mean(np.array([one.uncertainty_db for one in used], float) ** 2))
    scatter_db = float(constants_db.std(ddof=1)) if len(used) > 1 else None
    if np.ptp(constants_db) > _OUTLIER_DB + 6 * clutter_db:
        log.warning(
            "The reflectors disagree by %.1f dB. Check each one's rcs_dbsm for this bistatic angle, and the antennas' "
            "patterns. --report lists them.",
            np.ptp(constants_db),
        )
    uncertainty_db = max(scatter_db or 0.0, clutter_db) / math.sqrt(len(used))
    return Constant(float(constants_db.mean()), "reflectors", scatter_db, uncertainty_db)

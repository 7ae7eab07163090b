"""`doppler`: the same echoes, with the beam's pointing as measured."""

from dataclasses import dataclass
from typing import Any

from bisarcli.correct.doppler.centroid import Centroid
from bisarcli.correct.doppler.estimate import estimate_centroid
from bisarcli.correct.doppler.heights import Heights
from bisarcli.correct.doppler.messages import log_centroid
from bisarcli.correct.doppler.report import as_report, squints
from bisarcli.geometry.acquisition import Acquisition
from bisarcli.geometry.terrain import TerrainModel
from bisarcli.product.model import Product

_IN_THE_HISTORY = ("centroid_hz", "centroid_uncertainty_hz", "resolved", "changed", "explaining_height_m")


@dataclass(frozen=True)
class Pointed:
    """The result of `doppler`: the product, the dictionary that ``--report`` writes, and the estimate behind it."""

    product: Product
    report: dict[str, Any]
    estimate: Centroid | None  # None if the Doppler spectrum is flat


def doppler(
    product: Product, *, height_m: float | None = None, curved_earth: bool = False, terrain: TerrainModel | None = None
) -> Pointed:
    """Measure the Doppler centroid, and correct the antenna's squint if it is wrong. No sample changes.

    The squint stays as it is where a possible height of the ground explains the centroid.
    """
    product = product.expect("doppler")
    found = estimate_centroid(product, heights=Heights.of(product, height_m, curved_earth, terrain))
    log_centroid(found)
    acquisition = product.acquisition
    if found and found.described.antennas and found.differs:
        acquisition = _with_measured_squints(acquisition, found)
    report = as_report(found, changed=acquisition is not product.acquisition)
    settings = {key: report[key] for key in _IN_THE_HISTORY if key in report}
    return Pointed(product.after("doppler", settings, acquisition=acquisition), report, found)


def _with_measured_squints(acquisition: Acquisition, found: Centroid) -> Acquisition:
    description = acquisition.description
    pointing = found.fit.pointing
    measured = squints(found)
    for cone in pointing.antennas:
        if cone.role in measured:
            uncertainty_deg = measured[cone.role]["squint_uncertainty_deg"]
            antenna = pointing.as_antenna(cone).changed(squint_uncertainty_deg=uncertainty_deg)
            platform = description.platforms[cone.role].changed(antenna=antenna)
            description = description.changed(**{cone.role: platform})
    return Acquisition(description)

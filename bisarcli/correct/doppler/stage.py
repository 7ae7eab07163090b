"""`doppler`: the same echoes, with the beam's pointing as measured."""

from dataclasses import dataclass
from typing import Any

from bisarcli.correct.doppler.account import as_report, pointing, tell
from bisarcli.correct.doppler.estimate import Centroid, estimate_centroid
from bisarcli.geometry.acquisition import Acquisition
from bisarcli.product.model import Product

_IN_THE_HISTORY = ("centroid_hz", "centroid_uncertainty_hz", "resolved", "changed")


@dataclass(frozen=True)
class Pointed:
    product: Product
    report: dict[str, Any]
    estimate: Centroid | None


def doppler(product: Product) -> Pointed:
    """Measure the Doppler centroid, and correct the antenna's squint if it is wrong. No sample changes."""
    product = product.expect("doppler")
    found = estimate_centroid(product)
    tell(found)
    acquisition = product.acquisition
    if found and found.described.antennas and found.differs:
        acquisition = _pointed(acquisition, found)
    report = as_report(found, changed=acquisition is not product.acquisition)
    settings = {key: report[key] for key in _IN_THE_HISTORY if key in report}
    return Pointed(product.after("doppler", settings, acquisition=acquisition), report, found)


def _pointed(acquisition: Acquisition, found: Centroid) -> Acquisition:
    description = acquisition.description
    aim = found.fit.aim
    measured = pointing(found)
    for one in aim.antennas:
        if one.role in measured:
            antenna = aim.as_antenna(one).changed(squint_uncertainty_deg=measured[one.role]["squint_uncertainty_deg"])
            description = description.changed(**{one.role: description.platforms[one.role].changed(antenna=antenna)})
    return Acquisition(description)

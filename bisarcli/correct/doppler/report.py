"""What `doppler` found, as the dictionary of ``--report``."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from bisarcli.correct.doppler.baseband.fit import scatter_rad
from bisarcli.correct.doppler.centroid import Centroid
from bisarcli.correct.doppler.measured import Measured

# Of the strongest strip's echoes, for a strip to be listed. A fainter one moves the centroid by under 0.02 rad.
_LEAST_SHARE = 0.02


@dataclass(frozen=True)
class Strip:
    """The centroid in the cells at one range or at one time."""

    place: float  # the bistatic range in metres, or the slow time in seconds
    centroid_hz: float
    uncertainty_hz: float
    fitted_hz: float  # what the fitted pointing predicts there


def strips(found: Centroid, along: str, reach: int = 0) -> list[Strip]:
    """Return the centroid ``along`` "range" or "time". Each strip is pooled with ``reach`` others on each side."""
    cells = found.fit.cells
    hz_per_rad = found.fit.prf_hz / (2 * np.pi)
    harmonics = cells.harmonics
    places = cells.times_s
    predicted_hz = cells.predicted_hz
    if along == "range":
        harmonics = harmonics.T
        places = cells.ranges_m.T
        predicted_hz = predicted_hz.T
    sizes = np.abs(harmonics.sum(axis=1))
    listed = []
    for index in np.flatnonzero(sizes > _LEAST_SHARE * sizes.max()):
        weights = np.abs(harmonics[index]) * (places[index] != 0) + 1e-300
        place = float(np.average(places[index], weights=weights))
        fitted_hz = float(np.average(predicted_hz[index], weights=weights))
        near = harmonics[max(index - reach, 0) : index + reach + 1]
        centroid_hz = fitted_hz + float(np.angle(near.sum())) * hz_per_rad
        uncertainty_hz = float(np.hypot(scatter_rad(near) * hz_per_rad, found.centroid.uncertainty))
        listed.append(Strip(place, centroid_hz, uncertainty_hz, fitted_hz))
    return listed


def as_report(found: Centroid | None, changed: bool) -> dict[str, Any]:
    """Return the fields that docs/methods/doppler.md lists. ``changed`` says whether the geometry was corrected."""
    if found is None:
        return {"centroid_hz": None, "resolved": False, "changed": False}
    centroid = found.centroid
    bandwidth = found.bandwidth
    fit = found.fit
    multiple = round(centroid.value / fit.prf_hz)
    return {
        "centroid_hz": centroid.value,
        "centroid_uncertainty_hz": centroid.uncertainty,
        "described_centroid_hz": found.described_hz,
        "baseband_centroid_hz": centroid.value - multiple * fit.prf_hz,
        "multiple": multiple,
        "resolved": found.resolved,
        "range_walk": _coarse_fields(centroid, found.coarse.walk_error),
        "wavelength_diversity": _coarse_fields(centroid, found.coarse.diversity),
        "bandwidth_hz": bandwidth.value,
        "bandwidth_uncertainty_hz": bandwidth.uncertainty,
        "described_bandwidth_hz": fit.predicted_bandwidth_hz if fit.pointing.antennas else None,
        "whole_exposures": fit.whole_exposures,
        "antennas": squints(found),
        "changed": changed,
        "explaining_height_m": found.explaining_height_m,
        "by_range": [_strip_fields(strip, "range_m") for strip in strips(found, "range")],
        "by_time": [_strip_fields(strip, "time_s") for strip in strips(found, "time")],
    }


def _coarse_fields(centroid: Measured, error: Measured | None) -> dict[str, float] | None:
    if error is None:
        return None
    return {"centroid_hz": centroid.value + error.value, "uncertainty_hz": error.uncertainty}


def _strip_fields(strip: Strip, place_key: str) -> dict[str, float]:
    return {
        place_key: strip.place,
        "centroid_hz": strip.centroid_hz,
        "uncertainty_hz": strip.uncertainty_hz,
        "fitted_hz": strip.fitted_hz,
    }


def squints(found: Centroid) -> dict[str, dict[str, float]]:
    """Return the measured and the described squint, by role, of each antenna that has a say in the centroid."""
    return {
        measured.role: {
            "squint_deg": measured.squint_deg,
            "squint_uncertainty_deg": float(f"{found.squint_uncertainty_deg * measured.share:.2g}"),
            "described_squint_deg": described.squint_deg,
        }
        for measured, described in zip(found.fit.pointing.antennas, found.described.antennas, strict=True)
        if measured.share
    }

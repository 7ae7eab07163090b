"""What `doppler` found, as a report and as sentences."""

import logging
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from bisarcli.correct.doppler.baseband import Measured, scatter_rad
from bisarcli.correct.doppler.estimate import Centroid

log = logging.getLogger(__name__)

_LEAST_SHARE = 0.02  # of the strongest strip's echoes, for a strip to be listed
_UNEVEN = 0.15  # of the Doppler bandwidth, by which a strip may differ before it is worth a warning


@dataclass(frozen=True)
class Strip:
    """The cells at one range or at one time."""

    place: float
    centroid_hz: float
    uncertainty_hz: float
    fitted_hz: float


def strips(found: Centroid, along: str, reach: int = 0) -> list[Strip]:
    """The centroid along ``range`` or ``time``, each strip's with that of ``reach`` neighbours on either side."""
    cells = found.fit.cells
    hz_per_rad = found.fit.prf_hz / (2 * np.pi)
    harmonics = cells.harmonics
    places = cells.times_s
    predicted_hz = cells.predicted_hz
    if along == "range":
        harmonics = harmonics.T
        places = cells.ranges_m.T
        predicted_hz = predicted_hz.T
    totals = harmonics.sum(axis=1)
    listed = []
    for index in np.flatnonzero(np.abs(totals) > _LEAST_SHARE * np.abs(totals).max()):
        weights = np.abs(harmonics[index]) * (places[index] != 0) + 1e-300
        place, fitted_hz = (float(np.average(one[index], weights=weights)) for one in (places, predicted_hz))
        near = harmonics[max(index - reach, 0) : index + reach + 1]
        error_hz = float(np.hypot(scatter_rad(near) * hz_per_rad, found.centroid.uncertainty))
        listed.append(Strip(place, fitted_hz + float(np.angle(near.sum())) * hz_per_rad, error_hz, fitted_hz))
    return listed


def as_report(found: Centroid | None, changed: bool) -> dict[str, Any]:
    if found is None:
        return {"centroid_hz": None, "resolved": False, "changed": False}
    centroid = found.centroid
    bandwidth = found.bandwidth
    fit = found.fit
    multiple = round(centroid.value / fit.prf_hz)

    def absolute(error: Measured | None) -> dict[str, float] | None:
        return {"centroid_hz": centroid.value + error.value, "uncertainty_hz": error.uncertainty} if error else None

    def listed(along: str, key: str) -> list[dict[str, float]]:
        return [{key if k == "place" else k: v for k, v in asdict(one).items()} for one in strips(found, along)]

    return {
        "centroid_hz": centroid.value,
        "centroid_uncertainty_hz": centroid.uncertainty,
        "described_centroid_hz": found.described_hz,
        "baseband_centroid_hz": centroid.value - multiple * fit.prf_hz,
        "multiple": multiple,
        "resolved": found.resolved,
        "range_walk": absolute(found.coarse.walk.error if found.coarse.walk else None),
        "wavelength_diversity": absolute(found.coarse.diversity),
        "bandwidth_hz": bandwidth.value,
        "bandwidth_uncertainty_hz": bandwidth.uncertainty,
        "described_bandwidth_hz": fit.predicted_bandwidth_hz if fit.aim.antennas else None,
        "whole_exposures": fit.whole_exposures,
        "antennas": pointing(found),
        "changed": changed,
        "by_range": listed("range", "range_m"),
        "by_time": listed("time", "time_s"),
    }


def pointing(found: Centroid) -> dict[str, dict[str, float]]:
    """By role, for each antenna that has a say in the centroid."""
    return {
        now.role: {
            "squint_deg": float(np.degrees(np.arcsin(now.sine))),
            "squint_uncertainty_deg": float(f"{found.squint_uncertainty_deg * now.share:.2g}"),
            "described_squint_deg": float(np.degrees(np.arcsin(before.sine))),
        }
        for now, before in zip(found.fit.aim.antennas, found.described.antennas, strict=True)
        if now.share
    }


def tell(found: Centroid | None) -> None:
    if found is None:
        log.warning(
            "The Doppler spectrum is flat, so no centroid was measured and the geometry is unchanged. The echoes are "
            "too weak, or their Doppler bandwidth fills the PRF."
        )
        return
    centroid = found.centroid
    prf_hz = found.fit.prf_hz
    unit = "Hz" if found.described.acquisition.timing.timed else "cycles a pulse"
    digits = max(0, 1 - int(np.floor(np.log10(centroid.uncertainty))))
    log.info(
        f"The Doppler centroid is {centroid.value:.{digits}f} ± {centroid.uncertainty:.{digits}f} {unit} "
        f"({centroid.value / prf_hz:.2f} PRFs), and the description gives {found.described_hz:.{digits}f}. "
        f"The Doppler bandwidth is {found.bandwidth.value:.{digits}f} {unit}."
    )
    _tell_of_the_multiple(found)
    if not found.described.antennas:
        _tell_of_a_spotlight(found)
    elif found.differs:
        for role, values in pointing(found).items():
            log.info(
                f"Set {role}.antenna.squint_deg to {values['squint_deg']:.3f} ± {values['squint_uncertainty_deg']}, "
                f"from {values['described_squint_deg']:.3f}."
            )
    elif found.credible:
        log.info("They agree to within %.*f %s, so the geometry is unchanged.", digits, found.tolerance_hz, unit)
    if found.described.antennas and found.credible and found.fit.whole_exposures:
        _tell_of_unevenness(found)


def _tell_of_the_multiple(found: Centroid) -> None:
    if found.resolved:
        return
    error = found.coarse.error
    prf_hz = found.fit.prf_hz
    evidence = "the scene shows no range walk"
    if error:
        prfs = (found.centroid.value + error.value) / prf_hz
        evidence = f"the coarse measures give {prfs:.1f} ± {error.uncertainty / prf_hz:.1f} PRFs"
    doubt = f"The multiple of the PRF is not resolved: {evidence}."
    if not found.credible:
        log.warning(
            f"{doubt} The geometry is unchanged. A Doppler bandwidth above the PRF does this, and so do moving "
            "targets, and interference that `bisar clean` may remove."
        )
    elif found.differs:
        log.warning(
            f"{doubt} The centroid may be whole PRFs out. If the image is blurred in range, give a rough "
            "antenna.squint_deg and run this again: in doubt, the multiple nearest to the description is taken."
        )
    else:
        log.info(f"{doubt} The described one is kept.")


def _tell_of_a_spotlight(found: Centroid) -> None:
    log.info(
        "In spotlight mode the centroid shows where the bright part of the scene lies, against the origin, and not "
        "where a beam points. The geometry is unchanged."
    )
    if abs(found.fit.drift + 1) < 0.3:
        log.warning(
            "The centroid stays put while the origin's Doppler frequency sweeps, as if the beam were fixed to its "
            "platform. If it is, describe it with illumination.mode: stripmap or antenna, and run this again."
        )


def _tell_of_unevenness(found: Centroid) -> None:
    band_hz = found.fit.predicted_bandwidth_hz
    advice = {
        "range": "Yaw does this over a wide swath: give the track heading_deg and use illumination.mode: antenna.",
        "time": "The beam wanders: give the track attitude columns and use illumination.mode: antenna.",
    }
    for along, fix in advice.items():
        listed = strips(found, along, reach=1)  # one target may be split between two strips
        misses = [(abs(one.centroid_hz - one.fitted_hz), one.uncertainty_hz) for one in listed]
        far_hz = [miss_hz for miss_hz, error_hz in misses if miss_hz > max(_UNEVEN * band_hz, 3 * error_hz)]
        if len(far_hz) >= max(2, len(misses) / 4):
            log.warning(
                f"One squint does not fit the whole recording: along {along} the centroid strays from it by up to "
                f"{max(far_hz) / band_hz:.0%} of the Doppler bandwidth. {fix}"
            )

"""What `doppler` found, as messages and warnings in the log."""

import logging

import numpy as np

from bisarcli.correct.doppler.centroid import Centroid
from bisarcli.correct.doppler.measured import DIFFERENT
from bisarcli.correct.doppler.report import squints, strips
from bisarcli.correct.doppler.stripmap import stripmap_advice

log = logging.getLogger(__name__)

# Of the Doppler bandwidth, by which a strip may differ before it is worth a warning. It costs its targets 1.4 dB.
_UNEVEN = 0.15
# The warning needs this share of the strips, and at least two, since one bright target can draw its own.
_UNEVEN_STRIPS = 0.25  # needed by test_one_odd_target_gives_no_warning_of_yaw
# In FM rates. A fixed beam's centroid drifts from a spotlight's at −1, and a spotlight's at 0.
_STILL = 0.3  # needed by test_a_stripmap_is_no_spotlight

_ADVICE_IF_UNEVEN = {
    "range": "Yaw does this over a wide swath: give the track heading_deg and use illumination.mode: antenna.",
    "time": "The beam wanders: give the track attitude columns and use illumination.mode: antenna.",
}


def log_centroid(found: Centroid | None) -> None:
    """Log the centroid and what was done about it, and warn of whatever makes it doubtful."""
    if found is None:
        log.warning(
            "The Doppler spectrum is flat, so no centroid was measured and the geometry is unchanged. The echoes are "
            "too weak, or their Doppler bandwidth fills the PRF."
        )
        return
    centroid = found.centroid
    digits = max(0, 1 - int(np.floor(np.log10(centroid.uncertainty))))
    log.info(
        f"The Doppler centroid is {centroid.value:.{digits}f} ± {centroid.uncertainty:.{digits}f} {found.unit} "
        f"({centroid.value / found.fit.prf_hz:.2f} PRFs), and the description gives {found.described_hz:.{digits}f}. "
        f"The Doppler bandwidth is {found.bandwidth.value:.{digits}f} {found.unit}."
    )
    if not found.resolved:
        _log_unresolved_multiple(found)
    if not found.described.antennas:
        _log_spotlight(found)
        return
    if found.differs:
        for role, values in squints(found).items():
            log.info(
                f"Set {role}.antenna.squint_deg to {values['squint_deg']:.3f} ± {values['squint_uncertainty_deg']}, "
                f"from {values['described_squint_deg']:.3f}."
            )
        if not found.heights.known and found.height_matters:
            log.info("That takes the ground to be at the origin's height. If it is not, give --height or --terrain.")
    elif found.explaining_height_m is not None:
        log.info(
            f"Ground at a height of about {found.explaining_height_m:.0f} m explains that, so the geometry is "
            "unchanged. To measure the squint, give the ground's own --height or --terrain."
        )
        return
    elif found.credible:
        log.info("They agree to within %.*f %s, so the geometry is unchanged.", digits, found.tolerance_hz, found.unit)
    if found.credible and found.fit.whole_exposures:
        _warn_if_uneven(found)


def _log_unresolved_multiple(found: Centroid) -> None:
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


def _log_spotlight(found: Centroid) -> None:
    log.info(
        "In spotlight mode the centroid shows where the bright part of the scene lies, against the origin, and not "
        "where a beam points. The geometry is unchanged."
    )
    if abs(found.fit.drift + 1) < _STILL:
        log.warning(
            "The centroid stays put while the origin's Doppler frequency sweeps, as if the beam were fixed to its "
            f"platform. If it is, {stripmap_advice(found)}, and run this again."
        )


def _warn_if_uneven(found: Centroid) -> None:
    band_hz = found.fit.predicted_bandwidth_hz
    for along, advice in _ADVICE_IF_UNEVEN.items():
        listed = strips(found, along, reach=1)  # one target may be split between two strips
        misses_hz = np.array([abs(strip.centroid_hz - strip.fitted_hz) for strip in listed])
        uncertainties_hz = np.array([strip.uncertainty_hz for strip in listed])
        far = misses_hz > np.maximum(_UNEVEN * band_hz, DIFFERENT * uncertainties_hz)
        if far.sum() >= max(2, _UNEVEN_STRIPS * len(listed)):
            log.warning(
                f"One squint does not fit the whole recording: along {along} the centroid strays from it by up to "
                f"{misses_hz[far].max() / band_hz:.0%} of the Doppler bandwidth. {advice}"
            )

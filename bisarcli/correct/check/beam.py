"""The Doppler centroid and bandwidth, as `doppler` measures them, against the described beam."""

from collections.abc import Iterator

import numpy as np

from bisarcli.correct.check.finding import Finding, Harm
from bisarcli.correct.doppler.centroid import Centroid
from bisarcli.correct.doppler.measured import DIFFERENT
from bisarcli.correct.doppler.stripmap import stripmap_advice
from bisarcli.description.schema import required
from bisarcli.dsp.decibels import decibels

# The measured bandwidth may lie between these shares of the described one. A beam with sharp edges has 1 and a real
# antenna 0.7, so each is allowed an error of about a quarter.
_NARROWEST = 0.55  # needed by test_a_sound_recording
_WIDEST = 1.3  # needed by test_each_fault_is_named_and_warned_of_once
# Ranks a wrong bandwidth among the findings that blur, as a centroid that is a tenth of the bandwidth out.
_BANDWIDTH_LEVEL_DB = -10
# Of the PRF, by which a spotlight's centroid must move for its standing still to show.
_LEAST_SWEEP = 0.25  # needed by test_a_short_sweep_does_not_show_the_illumination
# In FM rates. A fixed beam's centroid drifts from a spotlight's at −1, and a spotlight's at 0.
_STILL = 0.2  # needed by test_a_stripmap_is_no_spotlight


def centroid_findings(found: Centroid) -> Iterator[Finding]:
    """Yield a finding if `doppler` would change the squint."""
    if not (found.described.antennas and found.differs):
        return
    centroid = found.centroid
    error = _lost_share(found)
    message = (
        f"The Doppler centroid is {centroid.value:.4g} ± {centroid.uncertainty:.2g} {found.unit}, and the description "
        f"gives {found.described_hz:.4g}. That is {100 * error:.0f} % of the Doppler bandwidth away."
    )
    if not found.resolved:
        message += " The multiple of the PRF is in doubt."
    if not found.heights.known and found.height_matters:
        message += " The ground is taken to be at the origin's height, and no plausible other one explains it."
    harm = Harm.NO_IMAGE if error > 1 else Harm.BLUR
    fix = f"bisar doppler{found.heights.options}"
    yield Finding(
        "doppler_centroid", message, fix, centroid.value, found.described_hz, found.unit, harm, decibels(error)
    )


def height_findings(found: Centroid) -> Iterator[Finding]:
    """Yield a focuser's finding if the echoes do not fit its plane, and either the ground or the beam may be why."""
    height_m = found.explaining_height_m
    if height_m is None or found.heights.known:
        return
    message = (
        f"Under the described beam the echoes fit ground at a height of about {height_m:.0f} m. An image at 0 m "
        f"misses {100 * min(_lost_share(found), 1):.0f} % of each target's exposure."
    )
    fix = f"give --height {height_m:.0f}, or the ground's own; if that is 0, run bisar doppler --height 0"
    yield Finding("height", message, fix, height_m, 0, "m", Harm.BLUR)


def _lost_share(found: Centroid) -> float:
    return abs(found.centroid.value - found.described_hz) / found.fit.predicted_bandwidth_hz


def illumination_findings(found: Centroid) -> Iterator[Finding]:
    """Yield a finding if a described spotlight's centroid stays put, as a stripmap's does."""
    fit = found.fit
    sweep_hz = fit.predicted_bandwidth_hz
    if found.described.antennas or not sweep_hz > _LEAST_SWEEP * fit.prf_hz:
        return
    if abs(fit.drift + 1) < _STILL:
        message = (
            f"The Doppler centroid stays put, as under a beam that is fixed to its platform. In the described "
            f"spotlight it would sweep by {sweep_hz:.4g} {found.unit}."
        )
        fix = stripmap_advice(found)
        yield Finding("illumination", message, fix, sweep_hz * (fit.drift + 1), sweep_hz, found.unit, Harm.BLUR)


def bandwidth_findings(found: Centroid) -> Iterator[Finding]:
    """Yield a finding if whole exposures show a Doppler bandwidth far from what the described exposure gives."""
    fit = found.fit
    if not (found.described.antennas and found.credible and fit.whole_exposures):
        return
    described_hz = fit.predicted_bandwidth_hz
    width = found.bandwidth
    slack_hz = DIFFERENT * width.uncertainty
    window_hz = 2 * fit.line_width_hz  # by which a frame's window and the exposure widen any spectrum
    too_narrow = not fit.aliased and width.value + slack_hz < _NARROWEST * described_hz
    too_wide = width.value - slack_hz > np.hypot(_WIDEST * described_hz, window_hz)
    if too_narrow or too_wide:
        message = (
            f"The Doppler bandwidth is {width.value:.3g} ± {width.uncertainty:.2g} {found.unit}, and the described "
            f"exposure gives {described_hz:.3g}."
        )
        fix = _exposure_fix(found, width.value / described_hz)
        yield Finding(
            "doppler_bandwidth", message, fix, width.value, described_hz, found.unit, Harm.BLUR, _BANDWIDTH_LEVEL_DB
        )


def _exposure_fix(found: Centroid, factor: float) -> str:
    """Return the advice to change the key that sets the exposure, so that it is ``factor`` times as long."""
    acquisition = found.described.acquisition
    if beam := acquisition.illumination.beam:
        return f"set illumination.duration_s: {beam.duration_s * factor:.3g}"
    role = found.described.antennas[0].role
    antenna = required(acquisition.description.platforms[role].antenna, "antenna")
    if antenna.length_m:
        return f"set {role}.antenna.length_m: {antenna.length_m / factor:.3g}"
    return f"set {role}.antenna.beamwidth_deg: {required(antenna.beamwidth_deg, 'beamwidth_deg') * factor:.3g}"

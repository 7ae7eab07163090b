"""Step 6: report what `calibrate` found, as JSON and in words."""

import logging
from itertools import combinations
from typing import Any

import numpy as np

from bisarcli.correct.autofocus.chips import TINY
from bisarcli.correct.calibrate.fit.estimate import Estimate
from bisarcli.correct.calibrate.phase import EchoPhase
from bisarcli.correct.calibrate.search.scan import Scan
from bisarcli.correct.calibrate.significance import SIGMAS
from bisarcli.correct.calibrate.unknowns import ARM, BIAS, NAMES, SHIFT
from bisarcli.correct.calibrate.verdict import is_ambiguous
from bisarcli.description.schema import SPEED_OF_LIGHT_MPS
from bisarcli.runtime.arrays import Floats

log = logging.getLogger(__name__)

# From this correlation two unknowns count as one, since each multiplies the other's variance by 1 / (1 − 0.95²) = 10.
_TIED = 0.95
# An unknown is tied to the scene's place if its uncertainty moves the scene by this many cells. Needed by
# test_a_right_description_is_left_alone.
_LOOSE_CELLS = 0.1
# An unknown is not settled if it keeps this share of its prior's standard deviation, and so a tenth of its variance.
_UNSETTLED_SHARE = 0.3
# The most decimals that a message gives, which is a microsecond or a micrometre.
_MOST_DECIMALS = 6

_WORDS = {
    "time_offset_s": "the time offset",
    "range_bias_m": "the range bias",
    "lever_arm_forward_m": "the lever arm's forward part",
    "lever_arm_right_m": "the lever arm's right part",
    "lever_arm_down_m": "the lever arm's down part",
    "scene_position": "the scene's position",
}


def make_report(scan: Scan, fitted: Estimate, kept: Estimate, phase: EchoPhase) -> dict[str, Any]:
    """Return the report of docs/methods/calibrate.md.

    ``fitted`` has every unknown free, and ``kept`` goes into the product.
    """
    logs = fitted.unknowns.logs
    values = np.where(kept.free, kept.values, fitted.values)
    sigmas = np.sqrt(np.diag(fitted.covariance))
    applied = kept.values != 0

    def entry(value: Any, unknown: int | slice) -> dict[str, Any]:
        return {"value": value, "uncertainty": sigmas[unknown].tolist(), "applied": applied[unknown].tolist()}

    arm_role = fitted.unknowns.arm_role
    coherences = np.abs(kept.histories.sum(axis=1)) / (np.abs(kept.histories).sum(axis=1) + TINY)
    return {
        "method": "surveyed" if fitted.surveyed else "sharpness",
        "shown": fitted.shown,
        "time_offset_s": {role: entry(logs.offset_s(role, float(values[SHIFT])), SHIFT) for role in logs.roles},
        "range_bias_m": entry(float(values[BIAS]), BIAS),
        "phase_deg": {
            "value": float(np.degrees(phase.value_rad)),
            "uncertainty": None if phase.uncertainty_rad is None else float(np.degrees(phase.uncertainty_rad)),
            "applied": phase.applied,
        },
        "lever_arm_m": {arm_role: entry(fitted.unknowns.lever_arm_m(values).tolist(), ARM)} if arm_role else {},
        "inseparable": _inseparable(fitted),
        "search": _search(scan) if logs.roles else None,
        "points": [
            {"position_m": point_m.round(3).tolist(), "coherence": round(float(coherence), 3)}
            for point_m, coherence in zip(kept.points_m, coherences, strict=True)
        ],
    }


def _inseparable(fitted: Estimate) -> list[list[str]]:
    """Return the pairs of unknowns that can stand in for each other, and then any others that are not settled."""
    free = np.flatnonzero(fitted.free)
    geometry = fitted.inverse_curvature
    sigmas = np.sqrt(np.diag(fitted.covariance))
    groups = []
    for one, other in combinations(free, 2):
        if geometry[one, other] ** 2 > _TIED**2 * geometry[one, one] * geometry[other, other]:
            groups.append([NAMES[one], NAMES[other]])
    if not fitted.surveyed:
        moves_scene = _cells_moved(fitted) * sigmas > _LOOSE_CELLS
        groups += [[NAMES[one], "scene_position"] for one in free if moves_scene[one]]
    named = {name for group in groups for name in group}
    near_prior = sigmas > _UNSETTLED_SHARE * fitted.unknowns.prior_sigmas
    unsettled = [NAMES[one] for one in free if near_prior[one] and NAMES[one] not in named]
    if unsettled:
        groups.append(unsettled)
    return groups


def _cells_moved(fitted: Estimate) -> Floats:
    """Return the resolution cells [unknown] by which a unit of each unknown moves the scene."""
    chips = fitted.chips
    derivatives = np.moveaxis(fitted.unknowns.range_derivatives(chips), -1, 0)
    range_cells = derivatives.mean(axis=-1) / chips.cell_m
    azimuth_cells = chips.slope(derivatives) / chips.wavelength_m
    return np.asarray(np.hypot(range_cells, azimuth_cells).mean(axis=1))


def _search(scan: Scan) -> dict[str, Any]:
    role = scan.logs.roles[0]
    return {
        "offsets_s": [scan.logs.offset_s(role, shift_s) for shift_s in scan.logs.shift_limits_s],
        "trials": len(scan.shifts_s),
        "rival_s": None if scan.rival is None else scan.logs.offset_s(role, float(scan.shifts_s[scan.rival])),
        "margin_db": scan.margin_db,
        "ambiguous": is_ambiguous(scan),
    }


def log_report(report: dict[str, Any]) -> None:
    """Log a report in sentences, with a warning if a second time offset fits nearly as well."""
    surveyed = report["method"] == "surveyed"
    count = len(report["points"])
    log.info("Fitted to %d %s%s.", count, "surveyed point" if surveyed else "scatterer", "s" if count > 1 else "")
    for role, offset in report["time_offset_s"].items():
        log.info("The %s's time offset is %s.", role, _in_words(offset, "s"))
    bias = report["range_bias_m"]
    delay_ns = bias["value"] / SPEED_OF_LIGHT_MPS * 1e9
    log.info("The bias of bistatic range is %s.", _in_words(bias, f"m ({delay_ns:.4g} ns)"))
    if report["phase_deg"]["uncertainty"] is not None:
        log.info("The echoes' phase is off by %s.", _in_words(report["phase_deg"], "degrees"))
    elif surveyed:
        log.info("The points' phases disagree, so the image's phase is not calibrated.")
    for role, arm in report["lever_arm_m"].items():
        for axis, direction in enumerate(("forward", "right", "down")):
            part = {key: values[axis] for key, values in arm.items()}
            log.info("The %s's lever arm %s is %s.", role, direction, _in_words(part, "m"))
    for names in report["inseparable"]:
        words = [_WORDS[name] for name in names]
        if len(words) == 2:
            log.info("The data cannot separate %s from %s.", words[0], words[1])
        else:
            log.info("The data cannot settle %s.", ", ".join(words))
    search = report["search"]
    if search and search["ambiguous"]:
        log.warning(
            "The offset %.3f s fits within %.2f dB as well, so the one found may be wrong. Look at --plot, and list "
            "more surveyed points under targets.",
            search["rival_s"],
            search["margin_db"],
        )


def log_half_a_pulse(kept: Estimate) -> None:
    """Say so if a range bias that sharpness gave is half the pulse's length, which one key would give exactly."""
    bias_m = kept.values[BIAS]
    if kept.surveyed or not bias_m:
        return
    description = kept.unknowns.logs.acquisition.description
    half_pulse_m = (description.radar.pulse_duration_s or 0.0) * SPEED_OF_LIGHT_MPS / 2
    doubt_m = SIGMAS * np.sqrt(kept.covariance[BIAS, BIAS])
    if abs(abs(bias_m) - half_pulse_m) < doubt_m < abs(bias_m):
        log.info(
            "That bias is half the pulse's length, as if the raw echoes need recording.window_from: %s. Importing them "
            "so would place the scene exactly.",
            "pulse_start" if bias_m > 0 else "pulse_centre",
        )


def _in_words(entry: dict[str, Any], unit: str) -> str:
    """Return a value and its uncertainty, to two digits of the uncertainty."""
    decimals = int(np.clip(1 - np.floor(np.log10(entry["uncertainty"] + TINY)), 0, _MOST_DECIMALS))
    figure = f"{entry['value']:.{decimals}f} ± {entry['uncertainty']:.{decimals}f} {unit}"
    return figure if entry["applied"] else f"{figure}, and is left as described"

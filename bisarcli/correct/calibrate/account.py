"""What `calibrate` found, as a report and in words."""

import logging
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import combinations
from typing import Any

import numpy as np

from bisarcli.correct.calibrate.fitting import Fit
from bisarcli.correct.calibrate.scan import Scan
from bisarcli.correct.calibrate.unknowns import ARM, BIAS, NAMES, SHIFT
from bisarcli.description.schema import SPEED_OF_LIGHT_MPS
from bisarcli.runtime.arrays import Floats

_TIED = 0.95  # the correlation from which two unknowns count as one
_LOOSE_CELLS = 0.1  # of uncertainty in the scene's place
_UNSEEN = 0.3  # of an unknown's doubt
_CLOSE_DB = 1.0
_CLOSE_SHARE = 0.25  # of the best level's height over the usual one
_WORDS = {
    "time_offset_s": "the time offset",
    "range_bias_m": "the range bias",
    **{f"lever_arm_{way}_m": f"the lever arm's {way} part" for way in ("forward", "right", "down")},
    "scene_position": "the scene's position",
}


@dataclass(frozen=True)
class Phase:
    """The phase that the echoes have beyond their delay's, in radians, and whether it is taken out."""

    value_rad: float
    uncertainty_rad: float | None  # None if the points do not show it, and it is the range bias's own
    applied: bool


def report(scan: Scan, whole: Fit, kept: Fit, phase: Phase) -> dict[str, Any]:
    """``whole`` has every unknown free, and ``kept`` is what goes into the product."""
    logs = whole.unknowns.logs
    sigmas = np.sqrt(np.diag(whole.covariance))
    values = np.where(kept.free, kept.values, whole.values)
    applied = kept.values != 0

    def entry(value: Any, index: Any) -> dict[str, Any]:
        return {"value": value, "uncertainty": sigmas[index].tolist(), "applied": applied[index].tolist()}

    coherences = np.abs(kept.histories.sum(axis=1)) / (np.abs(kept.histories).sum(axis=1) + 1e-30)
    arm_role = whole.unknowns.arm_role
    return {
        "method": "surveyed" if whole.surveyed else "sharpness",
        "time_offset_s": {role: entry(logs.offset_s(role, float(values[SHIFT])), SHIFT) for role in logs.roles},
        "range_bias_m": entry(float(values[BIAS]), BIAS),
        "phase_deg": {
            "value": float(np.degrees(phase.value_rad)),
            "uncertainty": None if phase.uncertainty_rad is None else float(np.degrees(phase.uncertainty_rad)),
            "applied": phase.applied,
        },
        "lever_arm_m": {arm_role: entry(whole.unknowns.lever_arm_m(values).tolist(), ARM)} if arm_role else {},
        "inseparable": _inseparable(whole),
        "search": _search(scan) if logs.roles else None,
        "points": [
            {"position_m": point_m.round(3).tolist(), "coherence": round(float(coherence), 3)}
            for point_m, coherence in zip(kept.points_m, coherences, strict=True)
        ],
    }


def _inseparable(fit: Fit) -> list[list[str]]:
    """Pairs of unknowns that the geometry lets stand in for each other."""
    free = np.flatnonzero(fit.free)
    looseness = fit.looseness
    pairs = [
        [NAMES[one], NAMES[other]]
        for one, other in combinations(free, 2)
        if looseness[one, other] ** 2 > _TIED**2 * looseness[one, one] * looseness[other, other]
    ]
    sigmas = np.sqrt(np.diag(fit.covariance))
    if not fit.surveyed:
        loose = _cells_moved(fit) * sigmas > _LOOSE_CELLS
        pairs += [[NAMES[one], "scene_position"] for one in free if loose[one]]
    named = {name for pair in pairs for name in pair}
    unseen = [
        NAMES[one] for one in free if sigmas[one] > _UNSEEN * fit.unknowns.doubts[one] and NAMES[one] not in named
    ]
    return pairs + [unseen] * bool(unseen)


def _cells_moved(fit: Fit) -> Floats:
    """How many resolution cells a unit of each unknown moves the scene by."""
    mean, slope = fit.chips.mean_and_slope(np.moveaxis(fit.unknowns.slopes(fit.chips), -1, 0))
    return np.asarray(np.hypot(mean / fit.chips.cell_m, slope / fit.chips.wavelength_m).mean(axis=1))


def _search(scan: Scan) -> dict[str, Any]:
    role = scan.logs.roles[0]
    margin_db = scan.margin_db
    close_db = min(_CLOSE_DB, _CLOSE_SHARE * (scan.best_db - float(np.median(scan.levels_db))))
    return {
        "offsets_s": [scan.logs.offset_s(role, shift_s) for shift_s in scan.logs.shifts_s],
        "trials": len(scan.shifts_s),
        "rival_s": None if scan.rival is None else scan.logs.offset_s(role, float(scan.shifts_s[scan.rival])),
        "margin_db": margin_db,
        "ambiguous": margin_db is not None and margin_db < close_db and not scan.as_described,
    }


def remarks(found: dict[str, Any]) -> Iterator[tuple[int, str]]:
    """Each with its level of logging."""
    source = "surveyed point" if found["method"] == "surveyed" else "scatterer"
    yield logging.INFO, f"Fitted to {len(found['points'])} {source}{'s' * (len(found['points']) > 1)}."
    for role, one in found["time_offset_s"].items():
        yield logging.INFO, f"The {role}'s time offset is {_measured(one, 's')}."
    bias = found["range_bias_m"]
    phase = found["phase_deg"]
    delay = f" ({bias['value'] / SPEED_OF_LIGHT_MPS * 1e9:.4g} ns)"
    yield logging.INFO, f"The bias of bistatic range is {_measured(bias, 'm' + delay)}."
    if phase["uncertainty"] is not None:
        yield logging.INFO, f"The echoes' phase is off by {_measured(phase, 'degrees')}."
    elif found["method"] == "surveyed":
        yield logging.INFO, "The points' phases disagree, so the image's phase is not calibrated."
    for role, arm in found["lever_arm_m"].items():
        for index, way in enumerate(("forward", "right", "down")):
            part = {key: values[index] for key, values in arm.items()}
            yield logging.INFO, f"The {role}'s lever arm {way} is {_measured(part, 'm')}."
    for names in found["inseparable"]:
        words = [_WORDS[name] for name in names]
        verb = f"separate {words[0]} from {words[1]}" if len(words) == 2 else f"settle {', '.join(words)}"
        yield logging.INFO, f"The data cannot {verb}."
    if (search := found["search"]) and search["ambiguous"]:
        yield (
            logging.WARNING,
            f"The offset {search['rival_s']:.3f} s fits within {search['margin_db']:.2f} dB as well, so the one found "
            "may be wrong. Look at --plot, and list more surveyed points under targets.",
        )


def _measured(entry: dict[str, Any], unit: str) -> str:
    digits = int(np.clip(1 - np.floor(np.log10(entry["uncertainty"] + 1e-30)), 0, 6))
    figure = f"{entry['value']:.{digits}f} ± {entry['uncertainty']:.{digits}f} {unit}"
    return figure if entry["applied"] else f"{figure}, and is left as described"

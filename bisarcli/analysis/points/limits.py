"""Limits on measured figures, for Makefiles to stop on."""

from collections.abc import Iterator, Mapping
from typing import Any

_RATIOS = ("pslr", "islr")  # limits on these lie below 0 dB, whichever sign they are given


def _below_zero(limit_db: float | None) -> float | None:
    """As for a focuser's accuracy, 20 means −20 dB."""
    return None if limit_db is None else 0.0 - abs(limit_db)


def missed_limits(report: Mapping[str, Any], limits: Mapping[str, float | None]) -> list[str]:
    """One line for each figure of a `measure` report that passes its limit or could not be measured."""
    limits = {key: _below_zero(limit) if key in _RATIOS else limit for key, limit in limits.items()}
    missed = []
    for target in report["targets"]:
        for key, label, value in _limited_figures(target):
            limit = limits.get(key)
            if limit is not None and not (value is not None and value <= limit):
                found = "could not be measured" if value is None else f"is {value:.4g}"
                missed.append(f"target {target['name']}: {label} {found}, and the limit is {limit:g}")
    if any(limit is not None for limit in limits.values()):
        doubtful = [target for target in report["targets"] if "indistinct" in target["flags"]]
        missed += [f"target {target['name']}: no distinct peak was found" for target in doubtful]
        missed += _skipped(report)
    return missed


def _skipped(report: Mapping[str, Any]) -> list[str]:
    return [
        f"target {entry['name']}: {entry['reason']}. To hold only some targets to the limit, name them with --only"
        for entry in report["skipped"]
    ]


def _limited_figures(target: Mapping[str, Any]) -> Iterator[tuple[str, str, float | None]]:
    yield "offset", "the offset in cells", target.get("offset_cells")
    for axis in ("range", "azimuth"):
        found = target[axis]
        theory = target[axis]["theory"]
        known = {key for key in theory if found[key] is not None and theory[key] is not None}
        yield "irw", f"the {axis} IRW in metres", found["irw_m"]
        error = 100 * abs(found["irw_m"] / theory["irw_m"] - 1) if "irw_m" in known else None
        yield "irw_error", f"the {axis} IRW's error in per cent", error
        for ratio in _RATIOS:
            key = f"{ratio}_db"
            yield ratio, f"the {axis} {ratio.upper()} in dB", found[key]
            error = abs(found[key] - theory[key]) if key in known else None
            yield f"{ratio}_error", f"the {axis} {ratio.upper()}'s error in dB", error


def missed_differences(report: Mapping[str, Any], overall_db: float | None, each_db: float | None) -> list[str]:
    """The same for a `compare` report."""
    overall_db = _below_zero(overall_db)
    each_db = _below_zero(each_db)
    checks = [("the difference", report["difference_db"], overall_db)]
    checks += [
        (f"target {entry['name']}: the difference", entry["difference_db"], each_db) for entry in report["targets"]
    ]
    missed = [
        f"{label} is {value:.2f} dB, and the limit is {limit:g}"
        for label, value, limit in checks
        if limit is not None and not value <= limit
    ]
    if each_db is not None:
        missed += _skipped(report) if report["targets"] else ["the images hold no listed target"]
    return missed

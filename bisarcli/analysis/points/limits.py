"""Limits on measured figures, for Makefiles to stop on."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

_RATIOS = ("pslr", "islr")


class _LimitedFigure(NamedTuple):
    """One figure of a target, with the key of its limit and the words for it. Its value is None if it is unknown."""

    key: str
    label: str
    value: float | None


def missed_limits(report: Mapping[str, Any], limits: Mapping[str, float | None]) -> list[str]:
    """Return one line for each figure of a `measure` report that passes its limit or could not be measured.

    The keys of ``limits`` are ``offset`` (cells), ``irw`` (m), ``irw_error`` (per cent), and ``pslr``, ``islr``,
    ``pslr_error`` and ``islr_error`` (dB). None is no limit. A skipped or indistinct target misses any limit.
    """
    given = {key: limit for key, limit in limits.items() if limit is not None}
    if not given:
        return []
    missed = []
    for target in report["targets"]:
        for key, label, value in _limited_figures(target):
            if key not in given:
                continue
            limit = _below_zero(given[key]) if key in _RATIOS else given[key]
            if value is not None and value <= limit:
                continue
            found = "could not be measured" if value is None else f"is {value:.4g}"
            missed.append(f"target {target['name']}: {label} {found}, and the limit is {limit:g}")
    for target in report["targets"]:
        if "indistinct" in target["flags"]:
            missed.append(f"target {target['name']}: no distinct peak was found")
    return missed + _skipped_lines(report)


def missed_differences(report: Mapping[str, Any], overall_db: float | None, each_db: float | None) -> list[str]:
    """Return one line for each difference of a `compare` report that passes its limit.

    ``overall_db`` limits the whole image's, and ``each_db`` each listed target's. None is no limit. A skipped target
    misses ``each_db``, and so does a report with no target.
    """
    missed = []
    if overall_db is not None:
        missed += _missed_difference("the difference", report["difference_db"], overall_db)
    if each_db is not None:
        for target in report["targets"]:
            missed += _missed_difference(f"target {target['name']}: the difference", target["difference_db"], each_db)
        missed += _skipped_lines(report) if report["targets"] else ["the images hold no listed target"]
    return missed


def _missed_difference(label: str, difference_db: float, limit_db: float) -> list[str]:
    limit_db = _below_zero(limit_db)
    if difference_db <= limit_db:
        return []
    return [f"{label} is {difference_db:.2f} dB, and the limit is {limit_db:g}"]


def _below_zero(limit_db: float) -> float:
    """Return a ratio's limit as a level below 0 dB, whichever its sign: 20 means −20, as for a focuser's accuracy."""
    return 0.0 - abs(limit_db)  # a bare minus sign would print a limit of 0 as −0


def _skipped_lines(report: Mapping[str, Any]) -> list[str]:
    return [
        f"target {entry['name']}: {entry['reason']}. To hold only some targets to the limit, name them with --only"
        for entry in report["skipped"]
    ]


def _limited_figures(target: Mapping[str, Any]) -> Iterator[_LimitedFigure]:
    yield _LimitedFigure("offset", "the offset in cells", target.get("offset_cells"))
    for axis in ("range", "azimuth"):
        found = target[axis]
        theory = found["theory"]
        known = {key for key in theory if found[key] is not None and theory[key] is not None}
        yield _LimitedFigure("irw", f"the {axis} IRW in metres", found["irw_m"])
        error = 100 * abs(found["irw_m"] / theory["irw_m"] - 1) if "irw_m" in known else None
        yield _LimitedFigure("irw_error", f"the {axis} IRW's error in per cent", error)
        for ratio in _RATIOS:
            key = f"{ratio}_db"
            yield _LimitedFigure(ratio, f"the {axis} {ratio.upper()} in dB", found[key])
            error = abs(found[key] - theory[key]) if key in known else None
            yield _LimitedFigure(f"{ratio}_error", f"the {axis} {ratio.upper()}'s error in dB", error)

"""What `measure` prints: a table for the terminal, and CSV of the figures and of the cuts."""

import csv
import io
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

from bisarcli.product.units import power_name
from bisarcli.report.terminal import printable, wrapped

Report = Mapping[str, Any]  # of one image, with its name under "file"
Target = Mapping[str, Any]

_CUTS = ("range", "azimuth")
_FIGURES = {"irw_m": "IRW (m)", "pslr_db": "PSLR (dB)", "islr_db": "ISLR (dB)"}
# A row has a label and three pairs of figures, which make 72 columns.
_LABEL_WIDTH = 9
_FIGURE_WIDTH = 12
_THEORY_WIDTH = 9
_LAST_COLUMNS = (
    "offset_m",
    "offset_cells",
    "latitude_deg",
    "longitude_deg",
    "height_m",
    "bistatic_angle_deg",
    "skew_deg",
    "signal_to_clutter_db",
    "rcs_dbsm",
    "relative_rcs_db",
    "rcs_uncertainty_db",
)
_CUT_COLUMNS = ("distance_m", "power_db", "theory_db")


def target_table(reports: Sequence[Report]) -> str:
    """Return `measure`'s table of each target's figures beside theory's, with a part for each report.

    A target's name and flags have a line to themselves, so that they cannot push a cut's figures out of their row.
    """
    heading = _row("", [(label, "theory") for label in _FIGURES.values()])
    lines = []
    for report in reports:
        if len(reports) > 1:
            lines.append(printable(report["file"]))
        lines += [heading, "─" * len(heading)]
        for target in report["targets"]:
            lines += _target_lines(target)
        lines.append("")
    lines.append("Widths are on the ground, along each sidelobe ridge.")
    return "\n".join(lines)


def _target_lines(target: Target) -> Iterator[str]:
    finest_m = min(target[cut]["theory"]["irw_m"] or 1 for cut in _CUTS)
    digits = max(0, 3 - math.floor(math.log10(finest_m)))  # so that the finer width has four significant figures
    x_m, y_m = (f"{value:z.{digits}f}" for value in target["position_m"][:2])
    peak = f"{target['peak_db']:z.2f} dB, phase {target['phase_deg']:z.1f}°"
    offset = f", offset {target['offset_m']:.{digits}f} m" if "offset_m" in target else ""
    flags = "".join(f"; {flag.replace('_', ' ')}" for flag in target["flags"])
    yield wrapped(f"{printable(target['name'])} at ({x_m}, {y_m}) m: {peak}{offset}{flags}", indent=4)
    for cut in _CUTS:
        pairs = [
            (_number(target[cut][key], places), _number(target[cut]["theory"][key], places))
            for key, places in zip(_FIGURES, (digits, 2, 2), strict=True)
        ]
        yield _row(f"  {cut}", pairs)
    if "rcs_uncertainty_db" in target:
        yield _rcs_line(target)


def _rcs_line(target: Target) -> str:
    relative = "relative_rcs_db" in target
    rcs_db = target["relative_rcs_db" if relative else "rcs_dbsm"]
    text = "unknown"
    if rcs_db is not None:
        spread = "" if target["rcs_uncertainty_db"] is None else f" ± {target['rcs_uncertainty_db']:.2f}"
        text = f"{rcs_db:z.2f}{spread} {'dB (relative)' if relative else 'dBm²'}"
    if target["signal_to_clutter_db"] is not None:
        text += f"; signal-to-clutter ratio {target['signal_to_clutter_db']:z.1f} dB"
    return "  RCS".ljust(_LABEL_WIDTH + 1) + text


def area_table(reports: Sequence[Report]) -> str:
    """Return two lines for each area that `measure --area` has measured, with a part for each report."""
    lines = []
    for report in reports:
        if len(reports) > 1:
            lines.append(printable(report["file"]))
        for area in report["areas"]:
            place = ", ".join(f"{axis} {area[f'{axis}_m'][0]:zg} to {area[f'{axis}_m'][1]:zg} m" for axis in "xy")
            level = f"{power_name(area['unit'])} {area['mean_db']:z.2f} ± {area['uncertainty_db']:.2f} dB"
            lines.append(f"{place}: mean {level}")
            looks = f"{_number(area['equivalent_looks'], 2)} equivalent looks"
            samples = f"{area['independent_samples']:,.0f} independent samples in {area['pixels']:,} pixels"
            masked = f"; {area['masked_pixels']:,} masked" if area["masked_pixels"] else ""
            lines.append(f"  {looks}; {samples}{masked}")
    return "\n".join(lines)


def area_csv(reports: Sequence[Report]) -> str:
    """Return CSV with a row for each report and area."""
    rows = []
    for report in reports:
        for area in report["areas"]:
            ends = dict(zip(("x0_m", "x1_m", "y0_m", "y1_m"), [*area["x_m"], *area["y_m"]], strict=True))
            figures = {key: value for key, value in area.items() if key not in ("x_m", "y_m")}
            rows.append({"file": _cell(report["file"])} | ends | figures | {"unit": _cell(area["unit"])})
    return _csv(rows)


def _row(label: str, pairs: Iterable[tuple[str, str]]) -> str:
    cells = (f" {found:>{_FIGURE_WIDTH - 1}} {theory:>{_THEORY_WIDTH - 1}}" for found, theory in pairs)
    return label.ljust(_LABEL_WIDTH) + "".join(cells)


def _number(value: float | None, places: int) -> str:
    return "none" if value is None else f"{value:.{places}f}"


def target_csv(reports: Sequence[Report]) -> str:
    """Return CSV with a row for each report and target. Scripts count the columns, so new ones go at the end."""
    return _csv([_csv_row(report["file"], target) for report in reports for target in report["targets"]])


def _csv_row(file: str, target: Target) -> dict[str, Any]:
    x_m, y_m, z_m = target["position_m"]
    expected_m = target.get("expected_m")
    row = {"name": _cell(target["name"]), "x_m": x_m, "y_m": y_m, "z_m": z_m}
    row |= {"peak_db": target["peak_db"], "phase_deg": target["phase_deg"]}
    row |= {f"{cut}_{key}": target[cut][key] for cut in _CUTS for key in _FIGURES}
    row |= {f"theory_{cut}_{key}": target[cut]["theory"][key] for cut in _CUTS for key in _FIGURES}
    row["flags"] = " ".join(target["flags"])
    row["file"] = _cell(file)
    row["offset_x_m"] = x_m - expected_m[0] if expected_m else None
    row["offset_y_m"] = y_m - expected_m[1] if expected_m else None
    return row | {key: target.get(key) for key in _LAST_COLUMNS}


def cuts_csv(reports: Sequence[Report]) -> str:
    """Return CSV with a row for each point of each cut, from reports that were made with ``cuts=True``."""
    rows = []
    for report in reports:
        for target in report["targets"]:
            for cut in _CUTS:
                labels = {"file": _cell(report["file"]), "name": _cell(target["name"]), "cut": cut}
                rows += [labels | point for point in _cut_points(target[cut]["cut"])]
    return _csv(rows)


def _cut_points(numbers: Mapping[str, Sequence[float | None]]) -> Iterator[dict[str, str]]:
    for index in range(len(numbers["distance_m"])):
        values = {key: numbers[key][index] for key in _CUT_COLUMNS}
        yield {key: "" if value is None else f"{value:z.6g}" for key, value in values.items()}


def _cell(text: str) -> str:
    """Return printable text, with a quote in front if a spreadsheet would otherwise run it as a formula."""
    text = printable(text)
    is_formula = text.lstrip().startswith(("=", "+", "-", "@"))
    return f"'{text}" if is_formula else text


def _csv(rows: Sequence[Mapping[str, Any]]) -> str:
    text = io.StringIO()
    writer = csv.DictWriter(text, list(rows[0]), lineterminator="\n")
    writer.writeheader()
    writer.writerows(rows)
    return text.getvalue()

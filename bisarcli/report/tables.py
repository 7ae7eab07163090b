"""Tables for the terminal."""

import math
import textwrap
from collections.abc import Mapping
from typing import Any

from rich import box
from rich.console import Console
from rich.table import Table

from bisarcli.geometry.in_pulse import NOTICEABLE_CELLS
from bisarcli.product.model import axis_label
from bisarcli.product.stages import KIND_NAMES
from bisarcli.report.terminal import columns, show_text
from bisarcli.report.terminal import printable as printable
from bisarcli.runtime.arrays import SAMPLE_BYTES
from bisarcli.runtime.resources import format_bytes

_NOTE_WIDTH = 79


def show_table(table: Table) -> None:
    """Names and paths print as they are, never as markup."""
    console = Console(markup=False, emoji=False, highlight=False, width=columns())
    with console.capture() as captured:
        console.print(table)
    show_text("\n".join(line.rstrip() for line in captured.get().splitlines()))


def summary_table(summary: Mapping[str, Any]) -> Table:
    size = format_bytes(math.prod(summary["shape"]) * SAMPLE_BYTES)
    rows = [
        ("kind", f"{summary['kind']}: {KIND_NAMES[summary['kind']]} (format version {summary['format_version']})"),
        ("samples", f"{' × '.join(map(str, summary['shape']))} complex64, {size}"),
    ]
    for axis in summary["axes"]:
        unit = "" if axis["unit"] == "1" else axis["unit"]
        rows.append((axis_label(axis["name"]), f"{axis['first']:.8g} to {axis['last']:.8g} {unit}"))
    rows += [("masked pulses", str(summary["masked_pulses"]))] if summary["masked_pulses"] else []
    for key, value in summary["geometry"].items():
        rows.append((key, f"{len(value)} listed" if key == "targets" else pairs(value)))
    rows.append(("in the scene" if "x_m" in summary["at_origin"] else "at the origin", pairs(summary["at_origin"])))
    for number, step in enumerate(summary["history"], start=1):
        rows.append((f"stage {number}", f"{step['stage']} (bisar {step['version']})  {pairs(step['settings'])}"))
    return two_columns(rows)


def plan_table(plan: Mapping[str, Any]) -> Table:
    origin = plan["at_origin"]
    size = plan["size"]
    ground = plan["resolution"]
    rows = [
        (
            "slant ranges",
            f"transmitter {distance(origin['transmitter_range_m'])}, receiver {distance(origin['receiver_range_m'])}",
        ),
        ("bistatic angle", f"{origin['bistatic_angle_deg']:.1f}°"),
        (
            "ground resolution",
            "none: range and Doppler change in one direction"
            if ground is None
            else f"{ground['range_irw_m']:.4g} m in range by {ground['azimuth_irw_m']:.4g} m in azimuth (−3 dB), "
            f"{ground['skew_deg']:.0f}° apart",
        ),
    ]
    if "x_m" in origin:
        place = f"({origin['x_m']:z.4g}, {origin['y_m']:z.4g}) m, since the origin cannot be imaged"
        rows.insert(0, ("figures are for", place))
    if noise := plan["sensitivity"]:
        point = f"as bright as a point of {noise['noise_equivalent_rcs_dbsm']:z.1f} dBm²"
        rows.append(("noise", f"NESZ {noise['nesz_db']:z.1f} dB; {point}"))
    if doppler := plan["doppler"]:
        centroid = f"{doppler['centroid_hz']:z.1f} Hz ({doppler['centroid_prfs']:z.2f} PRFs)"
        rows.append(("Doppler", f"centroid {centroid}, bandwidth {doppler['bandwidth_hz']:.1f} Hz"))
        rows.append(
            (
                "PRF",
                f"{doppler['prf_hz']:.6g} Hz, {doppler['oversampling']:.2f} times the Doppler bandwidth"
                + ": too low" * doppler["aliased"],
            )
        )
    if extent := plan["unambiguous"]:
        sides = [f"{distance(extent[f'{side}_m'])} in {side}" for side in ("range", "azimuth") if extent[f"{side}_m"]]
        rows.append(("unambiguous", f"{' by '.join(sides)}, on the ground"))
    migration = plan["migration"]
    rows.append(
        (
            "range migration",
            f"walk {migration['walk_cells']:.2f} cells, curvature {migration['curvature_cells']:.2f} cells",
        )
    )
    if (motion := plan["motion_in_pulse"])["range_cells"] >= NOTICEABLE_CELLS or motion["modelled"]:
        verdict = "modelled" if motion["modelled"] else "neglected without recording.motion_in_pulse: true"
        rows.append(("motion in the pulse", f"moves a target by {motion['range_cells']:.2g} range cells; {verdict}"))
    if beats := plan["beats"]:
        span = f"the sample rate spans {beats['span_m']:.4g} m of bistatic range" + ": too little" * beats["aliased"]
        rows.append(("beats", f"{beats['lowest_hz']:.4g} to {beats['highest_hz']:.4g} Hz; {span}"))
    if src := plan["src"]:
        rows.append(
            (
                "SRC",
                f"{'needed' if src['needed'] else 'not needed'}: {src['phase_rad']:.2g} rad at the band's corners",
            )
        )
    if (earth := plan["earth"])["curved"]:
        misplaced = f"which would misplace the ground by {earth['range_cells']:.2g} range cells"
        rows.append(("round Earth", f"up to {earth['drop_m']:.3g} m below a plane, {misplaced}"))
    rows.append(("echoes", f"{size['pulses']} pulses of {size['samples']} samples, {format_bytes(size['echo_bytes'])}"))
    if size["grid"]:
        rows.append(("image", f"--grid {size['grid']}, {format_bytes(size['image_bytes'])}"))
    rows.append(("memory", f"about {format_bytes(size['memory_bytes'])} for samples; less with --memory"))
    rows += [
        (name, f"{'suits' if entry['valid'] else 'no'}: {entry['why']}") for name, entry in plan["algorithms"].items()
    ]
    return two_columns(rows)


def passes_table(plan: Mapping[str, Any]) -> Table:
    """It fits 80 columns."""
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False, padding=0)
    for heading in ("closest approach\n(recording.epoch)", "going", "looks"):
        table.add_column(heading, overflow="fold")
    for heading in ("from\n(°)", "elev\n(°)", "inc\n(°)", "range\n(km)", "resolution\n(m)", "record\n(s)", "size"):
        table.add_column(heading, justify="right", overflow="fold")
    for one in plan["passes"]:
        widths_m = [one["resolution"][key] for key in ("range_irw_m", "azimuth_irw_m")] if one["resolution"] else []
        table.add_row(
            one["epoch"],
            "north" if one["direction"] == "ascending" else "south",
            one["look"],
            *(f"{one[key]:.0f}" for key in ("bearing_deg", "elevation_deg", "incidence_deg")),
            f"{one['slant_range_m'] / 1e3:.0f}",
            " × ".join(f"{width_m:.{int(width_m < 9.95)}f}" for width_m in widths_m) or "none",
            f"{one['duration_s']:g}",
            format_bytes(one["capture_bytes"]),
        )
    return table


def passes_notes(plan: Mapping[str, Any]) -> str:
    """What goes below the table of passes."""
    search = plan["search"]
    side = f", looking {search['look']}" if search["look"] else ""
    low_deg, high_deg = search["incidence_deg"]
    scope = f"within {search['days']:g} days of {search['after']}, at {low_deg:g}° to {high_deg:g}° incidence{side}"
    if not plan["passes"]:
        return textwrap.fill(f"There is no pass {scope}. Try more --days, or a wider --incidence.", _NOTE_WIDTH)
    first = plan["passes"][0]
    legend = (
        f"These are the passes {scope}. The satellite is seen from the origin, at the bearing under 'from'. "
        "Resolution is on the ground there, in range by azimuth (−3 dB). They assume:"
    )
    lines = [
        textwrap.fill(legend, _NOTE_WIDTH),
        *(textwrap.fill(f"- {line}", _NOTE_WIDTH, subsequent_indent="  ") for line in plan["assumptions"]),
        "",
        f"For the first pass, start {-first['start_s']:g} s early, and put this under recording:",
        f"  epoch: {first['epoch']}",
        f"  start_s: {first['start_s']:g}",
    ]
    if reason := plan.get("no_recording_plan"):
        lines += ["", textwrap.fill(f"The focusers are not judged yet: {printable(reason)}", _NOTE_WIDTH)]
    return "\n".join(lines)


def two_columns(rows: list[tuple[str, str]]) -> Table:
    table = Table(box=None, show_header=False, pad_edge=False)
    table.add_column(style="bold", no_wrap=True)
    table.add_column(overflow="fold")
    for name, text in rows:
        table.add_row(printable(name), printable(text))
    return table


def distance(length_m: float) -> str:
    """To four digits, in kilometres if metres would need more."""
    if round(length_m) < 1e4:
        return f"{length_m:.4g} m"
    return f"{length_m / 1e3:.4g} km" if length_m < 1e6 else f"{length_m / 1e3:.0f} km"


def pairs(values: Mapping[str, Any]) -> str:
    return "  ".join(f"{key}={_brief(value)}" for key, value in values.items() if value is not None)


def _brief(value: Any) -> str:
    if isinstance(value, list):
        return f"[{','.join(map(_brief, value))}]"
    if isinstance(value, dict):
        return f"({pairs(value)})"
    return f"{value:z.7g}" if isinstance(value, float) else str(value)

"""The tables that `info` and `plan` print."""

import math
import textwrap
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from rich import box
from rich.console import Console
from rich.table import Table

from bisarcli.geometry.in_pulse import NOTICEABLE_CELLS
from bisarcli.product.model import axis_label
from bisarcli.product.stages import KIND_NAMES
from bisarcli.product.units import NO_UNIT, described
from bisarcli.report.terminal import columns, printable, show_text
from bisarcli.runtime.resources import format_bytes

Row = tuple[str, str]  # a name, and its text

_NOTE_WIDTH = 79


def show_table(table: Table) -> None:
    """Print a table on standard output. Names and paths print as they are, never as markup."""
    console = Console(markup=False, emoji=False, highlight=False, width=columns())
    with console.capture() as captured:
        console.print(table)
    show_text("\n".join(line.rstrip() for line in captured.get().splitlines()))


def summary_table(summary: Mapping[str, Any]) -> Table:
    """Return `info`'s table of a product's summary: its kind, axes, geometry and history."""
    size = format_bytes(math.prod(summary["shape"]) * np.dtype(summary["sample_type"]).itemsize)
    rows = [
        ("kind", f"{summary['kind']}: {KIND_NAMES[summary['kind']]} (format version {summary['format_version']})"),
        ("samples", f"{' × '.join(map(str, summary['shape']))} {summary['sample_type']}, {size}"),
    ]
    if "quantity" in summary:
        rows.append(("quantity", summary["quantity"]))
    if summary["unit"] != NO_UNIT:
        rows.append(("unit", described(summary["unit"])))
    for axis in summary["axes"]:
        unit = "" if axis["unit"] == "1" else axis["unit"]
        rows.append((axis_label(axis["name"]), f"{axis['first']:.8g} to {axis['last']:.8g} {unit}"))
    if summary["masked_pulses"]:
        rows.append(("masked pulses", str(summary["masked_pulses"])))
    for key, value in summary["geometry"].items():
        rows.append((key, _section(key, value)))
    for key, value in summary.get("second_geometry", {}).items():
        if value != summary["geometry"].get(key):
            rows.append((f"B's {key}", _section(key, value)))
    rows.append(("in the scene" if "x_m" in summary["at_origin"] else "at the origin", pairs(summary["at_origin"])))
    for number, step in enumerate(summary["history"], start=1):
        rows.append((f"stage {number}", f"{step['stage']} (bisar {step['version']})  {pairs(shown_settings(step))}"))
        rows += [("  parent", _parent(parent)) for parent in step.get("parents", ())]
    return two_columns(rows)


def _section(key: str, value: Any) -> str:
    return f"{len(value)} listed" if key in ("targets", "channels") else pairs(value)


def _parent(parent: Mapping[str, Any]) -> str:
    stages = " → ".join(step["stage"] for step in parent["history"])
    return f"{parent['file'] or 'from no file'} (product_id {parent['product_id']})  {stages}"


def shown_settings(step: Mapping[str, Any]) -> dict[str, Any]:
    """Return the settings of one step of a history, without the list that is too long for all but `info --json`."""
    return {key: value for key, value in step["settings"].items() if key != "region_coefficients"}


def plan_table(plan: Mapping[str, Any]) -> Table:
    """Return the table of a `plan` report that describes a recording. Its passes have a table of their own."""
    rows = [*_geometry_rows(plan), *_broadcast_rows(plan.get("broadcast"))]
    rows += [*_sampling_rows(plan), *_correction_rows(plan), *_size_rows(plan["size"])]
    for name, verdict in plan["algorithms"].items():
        rows.append((name, f"{'suits' if verdict['valid'] else 'no'}: {verdict['why']}"))
    return two_columns(rows)


def _geometry_rows(plan: Mapping[str, Any]) -> Iterator[Row]:
    origin = plan["at_origin"]
    if "x_m" in origin:
        yield "figures are for", f"({origin['x_m']:z.4g}, {origin['y_m']:z.4g}) m, since the origin cannot be imaged"
    transmitter = distance(origin["transmitter_range_m"])
    receiver = distance(origin["receiver_range_m"])
    yield "slant ranges", f"transmitter {transmitter}, receiver {receiver}"
    yield "bistatic angle", f"{origin['bistatic_angle_deg']:.1f}°"
    if ground := plan["resolution"]:
        widths = f"{ground['range_irw_m']:.4g} m in range by {ground['azimuth_irw_m']:.4g} m in azimuth"
        yield "ground resolution", f"{widths} (−3 dB), {ground['skew_deg']:.0f}° apart"
    else:
        yield "ground resolution", "none: range and Doppler change in one direction"
    if noise := plan["sensitivity"]:
        point = f"as bright as a point of {noise['noise_equivalent_rcs_dbsm']:z.1f} dBm²"
        yield "noise", f"NESZ {noise['nesz_db']:z.1f} dB; {point}"
    maps = plan["maps"]
    if maps and maps["range_irw_m"]:
        in_range = _span(maps["range_irw_m"], ".4g")
        yield "over the scene", f"{in_range} m in range, {_span(maps['azimuth_irw_m'], '.4g')} m in azimuth"
    if maps and maps["nesz_db"]:
        yield "", f"NESZ {_span(maps['nesz_db'], 'z.1f')} dB"


def _broadcast_rows(figures: Mapping[str, Any] | None) -> Iterator[Row]:
    if not figures:
        return
    yield "signal", f"{figures['bandwidth_hz'] / 1e6:.4g} MHz, taken never to pause; for pulses give radar.prf_hz"
    gain = f"{figures['integration_s']:.3g} s, which gains {figures['gain_db']:.0f} dB"
    snr_db = figures["target_snr_db"]
    yield "integration", gain if snr_db is None else f"{gain}; the weakest target's SNR is then {snr_db:z.0f} dB"
    aims = {"square_cell_s": "to resolve azimuth as finely as range", "detection_s": "to detect that target"}
    if needs := [f"{figures[key]:.3g} s {aim}" for key, aim in aims.items() if figures[key]]:
        yield "time needed", "; ".join(needs)
    size = format_bytes(figures["capture_bytes"])
    yield "capture", f"{figures['duration_s']:.4g} s of two channels as 16-bit I and Q, {size}"


def _span(one_map: Mapping[str, Any], style: str) -> str:
    """Return a map's least and greatest value, or just one if they read the same."""
    return " to ".join(dict.fromkeys(format(one_map[end], style) for end in ("least", "greatest")))


def _sampling_rows(plan: Mapping[str, Any]) -> Iterator[Row]:
    if doppler := plan["doppler"]:
        centroid = f"{doppler['centroid_hz']:z.1f} Hz ({doppler['centroid_prfs']:z.2f} PRFs)"
        yield "Doppler", f"centroid {centroid}, bandwidth {doppler['bandwidth_hz']:.1f} Hz"
        warning = ": too low" if doppler["aliased"] else ""
        yield "PRF", f"{doppler['prf_hz']:.6g} Hz, {doppler['oversampling']:.2f} times the Doppler bandwidth{warning}"
    if extent := plan["unambiguous"]:
        sides = [f"{distance(extent[f'{side}_m'])} in {side}" for side in ("range", "azimuth") if extent[f"{side}_m"]]
        yield "unambiguous", f"{' by '.join(sides)}, on the ground"


def _correction_rows(plan: Mapping[str, Any]) -> Iterator[Row]:
    migration = plan["migration"]
    walk = f"walk {migration['walk_cells']:.2f} cells"
    yield "range migration", f"{walk}, curvature {migration['curvature_cells']:.2f} cells"
    motion = plan["motion_in_pulse"]
    if motion["range_cells"] >= NOTICEABLE_CELLS or motion["modelled"]:
        verdict = "modelled" if motion["modelled"] else "neglected without recording.motion_in_pulse: true"
        yield "motion in the pulse", f"moves a target by {motion['range_cells']:.2g} range cells; {verdict}"
    if beats := plan["beats"]:
        span = f"the sample rate spans {beats['span_m']:.4g} m of bistatic range"
        warning = ": too little" if beats["aliased"] else ""
        yield "beats", f"{beats['lowest_hz']:.4g} to {beats['highest_hz']:.4g} Hz; {span}{warning}"
    if src := plan["src"]:
        verdict = "needed" if src["needed"] else "not needed"
        yield "SRC", f"{verdict}: {src['phase_rad']:.2g} rad at the band's corners"
    earth = plan["earth"]
    if earth["curved"]:
        misplaced = f"which would misplace the ground by {earth['range_cells']:.2g} range cells"
        yield "round Earth", f"up to {earth['drop_m']:.3g} m below a plane, {misplaced}"


def _size_rows(size: Mapping[str, Any]) -> Iterator[Row]:
    yield "echoes", f"{size['pulses']} pulses of {size['samples']} samples, {format_bytes(size['echo_bytes'])}"
    if size["grid"]:
        yield "image", f"--grid {size['grid']}, {format_bytes(size['image_bytes'])}"
    yield "memory", f"about {format_bytes(size['memory_bytes'])} for samples; less with --memory"


def passes_table(plan: Mapping[str, Any]) -> Table:
    """Return the table of a `plan` report's passes, one to a row, which fits 80 columns."""
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False, padding=0)
    for heading in ("closest approach\n(recording.epoch)", "going", "looks"):
        table.add_column(heading, overflow="fold")
    for heading in ("from\n(°)", "elev\n(°)", "inc\n(°)", "range\n(km)", "resolution\n(m)", "record\n(s)", "size"):
        table.add_column(heading, justify="right", overflow="fold")
    for entry in plan["passes"]:
        table.add_row(
            entry["epoch"],
            "north" if entry["direction"] == "ascending" else "south",
            entry["look"],
            f"{entry['bearing_deg']:.0f}",
            f"{entry['elevation_deg']:.0f}",
            f"{entry['incidence_deg']:.0f}",
            f"{entry['slant_range_m'] / 1e3:.0f}",
            _brief_resolution(entry["resolution"]),
            f"{entry['duration_s']:g}",
            format_bytes(entry["capture_bytes"]),
        )
    return table


def _brief_resolution(resolution: Mapping[str, float] | None) -> str:
    """Return the range and azimuth IRWs in metres, with a decimal only where they round to less than 10."""
    if not resolution:
        return "none"
    widths_m = (resolution["range_irw_m"], resolution["azimuth_irw_m"])
    return " × ".join(f"{width_m:.1f}" if width_m < 9.95 else f"{width_m:.0f}" for width_m in widths_m)


def passes_notes(plan: Mapping[str, Any]) -> str:
    """Return the text below the table of passes: what was searched and assumed, and how to record the first."""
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
    lines = [textwrap.fill(legend, _NOTE_WIDTH)]
    lines += [textwrap.fill(f"- {line}", _NOTE_WIDTH, subsequent_indent="  ") for line in plan["assumptions"]]
    lines += [
        "",
        f"For the first pass, start {-first['start_s']:g} s early, and put this under recording:",
        f"  epoch: {first['epoch']}",
        f"  start_s: {first['start_s']:g}",
    ]
    if reason := plan.get("no_recording_plan"):
        lines += ["", textwrap.fill(f"The focusers are not judged yet: {printable(reason)}", _NOTE_WIDTH)]
    return "\n".join(lines)


def two_columns(rows: list[Row]) -> Table:
    """Return a table without borders that has a bold name and its text in each row, both made printable."""
    table = Table(box=None, show_header=False, pad_edge=False)
    table.add_column(style="bold", no_wrap=True)
    table.add_column(overflow="fold")
    for name, text in rows:
        table.add_row(printable(name), printable(text))
    return table


def distance(length_m: float) -> str:
    """Return a length as text with four digits, in metres below 10 km and in kilometres beyond."""
    if round(length_m) < 1e4:
        return f"{length_m:.4g} m"
    return f"{length_m / 1e3:.4g} km" if length_m < 1e6 else f"{length_m / 1e3:.0f} km"


def pairs(values: Mapping[str, Any]) -> str:
    """Return a mapping as one line of ``key=value``, without the keys whose value is None."""
    return "  ".join(f"{key}={_brief(value)}" for key, value in values.items() if value is not None)


def _brief(value: Any) -> str:
    if isinstance(value, list):
        return f"[{','.join(map(_brief, value))}]"
    if isinstance(value, dict):
        return f"({pairs(value)})"
    return f"{value:z.7g}" if isinstance(value, float) else str(value)

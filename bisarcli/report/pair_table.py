"""The table that `plan` prints for a pair of geometries."""

from collections.abc import Iterator, Mapping
from typing import Any

from rich.table import Table

from bisarcli.report.tables import Row, distance, two_columns


def pair_table(pair: Mapping[str, Any]) -> Table:
    """Return the table of the "pair" in a `plan` report."""
    return two_columns([*_geometry_rows(pair), *_coherence_rows(pair)])


def _geometry_rows(pair: Mapping[str, Any]) -> Iterator[Row]:
    yield "pair at", "x = {:z.6g} m, y = {:z.6g} m".format(*pair["point_m"])
    transmitter, receiver = (distance(round(pair[f"{role}_baseline_m"], 6)) for role in ("transmitter", "receiver"))
    yield "baselines", f"transmitter {transmitter}, receiver {receiver}, square to the track and the line of sight"
    critical_m = pair["critical_baseline_m"]
    yield "critical baseline", distance(critical_m) if critical_m else "none: the two baselines cancel"
    height_m = pair["height_of_ambiguity_m"]
    yield "height of ambiguity", distance(height_m) if height_m else "none: the pair does not sense height"
    yield "displacement", f"{1e3 * pair['displacement_per_fringe_m']:.4g} mm a fringe, along the bisector"
    if speed_mps := pair["velocity_per_fringe_mps"]:
        lag = f"{abs(pair['lag_s']):.4g} s {'later' if pair['lag_s'] > 0 else 'earlier'}"
        yield "velocity", f"{speed_mps:.4g} m/s a fringe; the second sees the ground {lag}"


def _coherence_rows(pair: Mapping[str, Any]) -> Iterator[Row]:
    coherence = pair["coherence"]
    if not coherence["azimuth_overlap"]:
        yield "coherence", "none: the apertures never see the ground from the same direction"
        return
    if not coherence["range_overlap"]:
        yield "coherence", "none: the baseline is beyond the critical one, or the bands differ"
        return
    yield "common band", f"{coherence['range_overlap']:.0%} in range, {coherence['azimuth_overlap']:.0%} in azimuth"
    yield "coherence", f"{coherence['expected']:.2f} with interfere's filter, {coherence['unfiltered']:.2f} without"
    if coherence["noise"] is None:
        yield "", "if nothing changes, and with no noise: give both a power_budget to count that"
    else:
        yield "", f"if nothing changes, and with the noise at a σ⁰ of {coherence['sigma0_db']:z.4g} dB"
    if deviation_m := pair["height_uncertainty_m"]:
        yield "height uncertainty", f"{deviation_m:.2g} m at {pair['looks']} looks"

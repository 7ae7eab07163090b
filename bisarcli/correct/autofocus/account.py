"""What `autofocus` changed, how much that gained, and where."""

import logging
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from bisarcli.correct.autofocus.chips import cut_chips
from bisarcli.correct.autofocus.common import turned
from bisarcli.correct.autofocus.consensus import Consensus
from bisarcli.correct.autofocus.scatterers import Delays, peak_powers
from bisarcli.correct.autofocus.selection import Points, no_delays
from bisarcli.geometry.acquisition import Acquisition
from bisarcli.product.model import Product
from bisarcli.runtime.arrays import Floats

_LISTED = 12


def account(
    product: Product, corrected: Acquisition, error_rad: Floats, points: Points | None
) -> tuple[dict[str, Any], Floats]:
    """A report for the history, and the whole phase error at the middle of the points."""
    original = product.acquisition
    if points is None or (corrected is original and not error_rad.any()):
        return {"phase_error_rms_rad": 0.0, "points": len(points) if points else 0}, error_rad
    places_m = points.chips.points_m
    times_s = original.timing.pulse_times_s
    middle_m = np.average(places_m, axis=0, weights=points.weights)
    farther_m = corrected.platforms.stations.range_m(middle_m) - original.platforms.stations.range_m(middle_m)
    whole_rad = error_rad - 2 * np.pi * (farther_m - farther_m.mean()) / original.waveform.wavelength_m
    moves_m = {
        role: corrected.platforms.tracks[role].position(times_s) - original.platforms.tracks[role].position(times_s)
        for role in ("transmitter", "receiver")
        if getattr(original.description, role) != getattr(corrected.description, role)
    }
    best = np.argsort(-points.weights, kind="stable")[:_LISTED]
    gains_db = _gains_db(product, corrected, error_rad, points[best])
    return {
        "phase_error_rms_rad": round(float(np.std(whole_rad)), 4),
        "points": len(points),
        "track_error_rms_m": {role: float(f"{np.sqrt(np.mean(move**2) * 3):.3g}") for role, move in moves_m.items()},
        "gains": _listed(places_m[best], gains_db),
    }, whole_rad


def account_of_peaks(agreed: Consensus) -> dict[str, Any]:
    """The same report, of a phase that many peaks agreed on."""
    return {
        "phase_error_rms_rad": round(float(np.std(agreed.error_rad)), 4),
        "points": len(agreed.peaks_m),
        "track_error_rms_m": {},
        "gains": _listed(agreed.peaks_m[:_LISTED], agreed.gains_db[:_LISTED]),
    }


def _listed(places_m: Floats, gains_db: Floats) -> list[dict[str, Any]]:
    return [
        {"position_m": place_m.round(2).tolist(), "gain_db": round(float(gain_db), 2)}
        for place_m, gain_db in zip(places_m, gains_db, strict=True)
    ]


def _gains_db(product: Product, corrected: Acquisition, error_rad: Floats, points: Points) -> Floats:
    """Of each peak in the corrected echoes, over the same echoes with the error put back."""
    surface = points.chips.surface
    places_m = points.chips.points_m
    count = points.chips.heard.shape[1]
    chips = cut_chips(replace(turned(product, error_rad), acquisition=corrected), surface, places_m, count)
    nearer_m = product.acquisition.platforms.stations_at(chips.times_s).range_m(places_m[:, None])
    nearer_m -= chips.stations.range_m(places_m[:, None])
    phase_m = nearer_m + np.interp(chips.times_s, corrected.timing.pulse_times_s, error_rad) * chips.wavelength_m / (
        2 * np.pi
    )
    before = Delays(nearer_m - nearer_m.mean(axis=1, keepdims=True), phase_m)
    blur_cells = np.ceil(np.abs(np.diff(phase_m)).max(axis=1) * count / chips.wavelength_m).astype(int)
    blurred, sharp = (peak_powers(chips, one, points.widths + blur_cells) for one in (before, no_delays(chips)))
    return 10 * np.log10(sharp / blurred)


def remarks(report: dict[str, Any]) -> Iterator[tuple[int, str]]:
    """Each with its level of logging."""
    if not report["points"]:
        yield logging.INFO, "Found no scatterer on the grid to focus on, and removed no phase error."
    elif "gains" not in report:
        yield logging.INFO, f"Found no phase error to remove, at {report['points']} points."
    else:
        tracks = [f"the {role}'s track by {rms_m:.3g} m rms" for role, rms_m in report["track_error_rms_m"].items()]
        how = f", correcting {' and '.join(tracks)}" * bool(tracks)
        yield logging.INFO, f"Removed a phase error of {report['phase_error_rms_rad']:.2f} rad rms{how}."
        gains = sorted(report["gains"], key=lambda one: one["gain_db"])
        least, most = (
            f"{one['gain_db']:+.1f} dB at ({one['position_m'][0]:g}, {one['position_m'][1]:g}) m"
            for one in (gains[0], gains[-1])
        )
        if report["points"] > 1:
            yield logging.INFO, f"The best {len(gains)} points gained from {least} to {most}."
        else:
            yield (
                logging.WARNING,
                f"The scene's one scatterer gained {most}, and no other can confirm that. If it moves, so much of the "
                "correction is its motion.",
            )

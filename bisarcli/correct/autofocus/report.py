"""Step 8: report what `autofocus` changed, how much that gained, and where."""

import logging
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.fft

from bisarcli.correct.autofocus.chips import TINY_POWER, Chips, Delays, cut_chips
from bisarcli.correct.autofocus.consensus import Consensus
from bisarcli.correct.autofocus.points import Points
from bisarcli.correct.autofocus.state import State
from bisarcli.geometry.acquisition import Acquisition
from bisarcli.product.model import Product
from bisarcli.runtime.arrays import Floats, Integers

log = logging.getLogger(__name__)

# The points whose gains are listed. It only keeps the history short.
_LISTED = 12
# The samples to a cell at which a peak is read. The nearest is then within 0.23 dB in range, and 0.06 dB in azimuth.
_RANGE_OVERSAMPLING = 4
_AZIMUTH_OVERSAMPLING = 8


@dataclass(frozen=True)
class Report:
    """What goes into the product's history and arrays."""

    fields: dict[str, Any]
    phase_error_rad: Floats  # [pulse]: the common phase, plus that of the tracks' error at the middle of the points

    @property
    def corrected(self) -> bool:
        """Whether it tells of a correction."""
        return "gains" in self.fields


def report_on_points(original: Product, state: State, points: Points | None) -> Report:
    """Return the report of the corrections from the ``original`` echoes to ``state``, as the points show them."""
    described = original.acquisition
    corrected = state.product.acquisition
    if points is None or (corrected is described and not state.error_rad.any()):
        return Report({"phase_error_rms_rad": 0.0, "points": len(points) if points else 0}, state.error_rad)

    middle_m = np.average(points.chips.points_m, axis=0, weights=points.weights)
    extra_m = corrected.platforms.stations.range_m(middle_m) - described.platforms.stations.range_m(middle_m)
    error_rad = state.error_rad - 2 * np.pi * (extra_m - extra_m.mean()) / described.waveform.wavelength_m
    best = points[np.argsort(-points.weights, kind="stable")[:_LISTED]]
    fields = {
        "phase_error_rms_rad": round(float(np.std(error_rad)), 4),
        "points": len(points),
        "track_error_rms_m": _track_errors_m(described, corrected),
        "gains": _listed(best.chips.points_m, _peak_gains_db(described, state, best)),
    }
    return Report(fields, error_rad)


def report_on_consensus(consensus: Consensus) -> Report:
    """Return the report of a phase error that many peaks agreed on."""
    fields = {
        "phase_error_rms_rad": round(float(np.std(consensus.error_rad)), 4),
        "points": len(consensus.peaks_m),
        "track_error_rms_m": {},
        "gains": _listed(consensus.peaks_m[:_LISTED], consensus.gains_db[:_LISTED]),
    }
    return Report(fields, consensus.error_rad)


def _track_errors_m(described: Acquisition, corrected: Acquisition) -> dict[str, float]:
    """Return the rms distance by which each corrected platform was moved, to three digits."""
    times_s = described.timing.pulse_times_s
    errors_m = {}
    for role in ("transmitter", "receiver"):
        if getattr(described.description, role) != getattr(corrected.description, role):
            before_m = described.platforms.tracks[role].position(times_s)
            after_m = corrected.platforms.tracks[role].position(times_s)
            rms_m = np.sqrt(np.mean(np.sum((after_m - before_m) ** 2, axis=1)))
            errors_m[role] = float(f"{rms_m:.3g}")
    return errors_m


def _listed(points_m: Floats, gains_db: Floats) -> list[dict[str, Any]]:
    return [
        {"position_m": point_m.round(2).tolist(), "gain_db": round(float(gain_db), 2)}
        for point_m, gain_db in zip(points_m, gains_db, strict=True)
    ]


def _peak_gains_db(described: Acquisition, state: State, points: Points) -> Floats:
    """Return the power [point] of each peak in the corrected echoes, over that with the errors put back."""
    points_m = points.chips.points_m
    segments = points.chips.segments
    chips = cut_chips(state.echoes, points.chips.surface, points_m, segments)
    described_m = described.platforms.stations_at(chips.times_s).range_m(points_m[:, None])
    track_m = described_m - chips.stations.range_m(points_m[:, None])
    common_rad = np.interp(chips.times_s, described.timing.pulse_times_s, state.error_rad)
    phase_m = track_m + common_rad * chips.wavelength_m / (2 * np.pi)
    errors = Delays(track_m - track_m.mean(axis=1, keepdims=True), phase_m)

    blur_cells = np.ceil(np.abs(np.diff(phase_m)).max(axis=1) * segments / chips.wavelength_m).astype(int)
    blurred = _peak_powers(chips, errors, points.widths + blur_cells)
    sharp = _peak_powers(chips, chips.no_delays, points.widths + blur_cells)
    return 10 * np.log10(sharp / blurred)


def _peak_powers(chips: Chips, delays: Delays, widths: Integers) -> Floats:
    """Return the highest power [point] within one range cell and ``widths`` azimuth cells of each point."""
    gates = chips.gates(delays, reach=1, oversampling=_RANGE_OVERSAMPLING)
    length = _AZIMUTH_OVERSAMPLING * chips.segments
    amplitudes = np.abs(scipy.fft.fft(gates, length)).max(axis=1)
    inside = np.abs(scipy.fft.fftfreq(length) * chips.segments) <= widths[:, None]
    return np.asarray((amplitudes * inside).max(axis=1).astype(float) ** 2 + TINY_POWER)


def log_report(report: Report) -> None:
    """Log the report in sentences, with a warning if the correction rests on one scatterer."""
    fields = report.fields
    if not fields["points"]:
        log.info("Found no scatterer on the grid to focus on, and removed no phase error.")
        return
    if not report.corrected:
        log.info("Found no phase error to remove, at %d points.", fields["points"])
        return

    tracks = [f"the {role}'s track by {rms_m:.3g} m rms" for role, rms_m in fields["track_error_rms_m"].items()]
    how = f", correcting {' and '.join(tracks)}" if tracks else ""
    log.info("Removed a phase error of %.2f rad rms%s.", fields["phase_error_rms_rad"], how)
    gains = sorted(fields["gains"], key=lambda entry: entry["gain_db"])
    if fields["points"] > 1:
        log.info("The best %d points gained from %s to %s.", len(gains), _in_words(gains[0]), _in_words(gains[-1]))
    else:
        log.warning(
            "The scene's one scatterer gained %s, and no other can confirm that. If it moves, so much of the "
            "correction is its motion.",
            _in_words(gains[-1]),
        )


def _in_words(gain: dict[str, Any]) -> str:
    x_m, y_m, _ = gain["position_m"]
    return f"{gain['gain_db']:+.1f} dB at ({x_m:g}, {y_m:g}) m"

"""`calibrate`: search a log for its time offset, refine that with the other unknowns, and keep what is clear."""

import logging
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from bisarcli.correct.calibrate.fit.estimate import Estimate
from bisarcli.correct.calibrate.fit.points import fit_to_sharpness, fit_to_targets
from bisarcli.correct.calibrate.phase import EchoPhase, echo_phase
from bisarcli.correct.calibrate.report import log_half_a_pulse, log_report, make_report
from bisarcli.correct.calibrate.search.scan import Scan
from bisarcli.correct.calibrate.search.scans import scan_logs
from bisarcli.correct.calibrate.search.thresholds import LOOK_RATIO, SHORT_LOOKS
from bisarcli.correct.calibrate.significance import keep_significant
from bisarcli.correct.calibrate.unknowns import Unknowns
from bisarcli.correct.calibrate.verdict import best_scan, starting_values
from bisarcli.correct.pulse_phase import samples_without_phase
from bisarcli.errors import BisarError
from bisarcli.geometry.acquisition import Acquisition
from bisarcli.geometry.grid import Grid
from bisarcli.geometry.surface import Surface
from bisarcli.product.model import Product
from bisarcli.product.screening import screened

log = logging.getLogger(__name__)

# The pulses of the shortest look that the search can use.
_FEWEST_PULSES = LOOK_RATIO * SHORT_LOOKS[0]


@dataclass(frozen=True)
class Calibrated:
    """The calibrated echoes and their report, with the search and the fit that `--plot` draws."""

    product: Product
    report: dict[str, Any]
    scan: Scan
    fit: Estimate


def calibrate(
    product: Product,
    *,
    platform: str = "auto",
    lever_arm: bool = False,
    max_bias_m: float | None = None,
    grid: Grid | str | None = None,
    height_m: float = 0.0,
    curved_earth: bool = False,
) -> Calibrated:
    """Fit a log's time offset, a range bias and optionally a lever arm, to the listed targets or else to sharpness.

    ``platform`` names whose log may be wrong: auto, transmitter, receiver, both (on one clock) or none. Without
    targets, the scatterers on ``grid`` serve. What the echoes do not clearly change stays as described.
    """
    product = screened(product.expect("calibrate"))
    _check_input(product, max_bias_m)
    echoes = replace(product, acquisition=_without_track_corrections(product.acquisition))
    surface = Surface.of(height_m, curved_earth, echoes.acquisition.description.origin)
    surveyed = bool(echoes.acquisition.description.targets)

    scans = scan_logs(echoes, platform, surface, max_bias_m)
    scan = best_scan(scans)
    unknowns = Unknowns.of(scan.logs, lever_arm)
    start = starting_values(scan, surveyed)
    if surveyed:
        fitted = fit_to_targets(echoes, unknowns, start, surface)
    else:
        fitted = fit_to_sharpness(echoes, unknowns, start, surface, grid)
    kept = keep_significant(fitted)
    phase = echo_phase(kept)
    report = make_report(scan, fitted, kept, phase)

    log_report(report)
    log_half_a_pulse(kept)
    settings = {key: value for key, value in report.items() if key not in ("search", "points")}
    return Calibrated(_corrected(product, kept, phase).after("calibrate", settings), report, scan, kept)


def _check_input(product: Product, max_bias_m: float | None) -> None:
    if product.pulse_ok.sum() < _FEWEST_PULSES:
        raise BisarError(f"it has {product.pulse_ok.sum()} pulses. Give calibrate at least {_FEWEST_PULSES}.")
    if max_bias_m is not None and not max_bias_m >= 0:
        raise BisarError(f"{max_bias_m} is no bound on the range bias. Give it in metres, from 0 up.")


def _without_track_corrections(acquisition: Acquisition) -> Acquisition:
    """Drop what `autofocus` found, which made up for the very errors that are sought."""
    changes = {}
    for role in ("transmitter", "receiver"):
        platform = getattr(acquisition.description, role)
        if platform and platform.track_correction:
            changes[role] = platform.changed(track_correction=None)
    return Acquisition(acquisition.description.changed(**changes)) if changes else acquisition


def _corrected(product: Product, kept: Estimate, phase: EchoPhase) -> Product:
    if kept.values.any():
        if kept.unknowns.logs.acquisition is not product.acquisition:
            log.warning("The track's correction belonged to the old geometry, and is dropped. Run autofocus again.")
        product = kept.unknowns.applied(product, kept.values)
    if phase.applied:
        error_rad = np.full(product.data.shape[0], phase.value_rad)
        product = replace(product, data=samples_without_phase(product, error_rad, "calibrate"))
    return product

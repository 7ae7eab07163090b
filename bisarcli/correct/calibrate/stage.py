"""`calibrate`: search a log for its time offset, refine that with the other unknowns, and keep what is clear."""

import logging
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from bisarcli.correct.autofocus.chips import cut_chips
from bisarcli.correct.autofocus.common import Turned
from bisarcli.correct.autofocus.selection import brightest_peaks
from bisarcli.correct.autofocus.survey import survey
from bisarcli.correct.calibrate import account
from bisarcli.correct.calibrate.account import Phase
from bisarcli.correct.calibrate.fitting import SEGMENTS, Fit
from bisarcli.correct.calibrate.ghosts import real_peaks
from bisarcli.correct.calibrate.logs import Logs, suspects
from bisarcli.correct.calibrate.scan import Scan
from bisarcli.correct.calibrate.surveyed import scan_points
from bisarcli.correct.calibrate.unknowns import BIAS, NAMES, SHIFT, Unknowns
from bisarcli.correct.calibrate.unsurveyed import scan_sharpness
from bisarcli.correct.coupling import without_coupling
from bisarcli.errors import BisarError
from bisarcli.focus.ground import Ground
from bisarcli.geometry.acquisition import Acquisition
from bisarcli.geometry.coverage import default_grid, in_window
from bisarcli.geometry.grid import Grid
from bisarcli.geometry.surface import Surface
from bisarcli.product.model import Deferred, Product
from bisarcli.product.screening import screened
from bisarcli.runtime.arrays import SAMPLE_BYTES, Floats

log = logging.getLogger(__name__)

_FEWEST_PULSES = 32
_MOST_SURVEYED = 32
_MOST_SCATTERERS = 6
_PIECES = (8, 4, 2, 1)  # of the aperture, for a fit that starts from a blur
_LOOKS = 4
_SETTLED = 1.03  # after a smaller gain in amplitude, another look would show the same peaks
_ALIKE_DB = 0.5
_AGREEING = 0.9  # the length of the mean of the points' phases, as unit vectors
_LEAST_PHASE_RAD = 0.1


@dataclass(frozen=True)
class Calibrated:
    product: Product
    report: dict[str, Any]
    scan: Scan
    fit: Fit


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
    if product.pulse_ok.sum() < _FEWEST_PULSES:
        raise BisarError(f"it has {product.pulse_ok.sum()} pulses. Give calibrate at least {_FEWEST_PULSES}.")
    if max_bias_m is not None and not max_bias_m >= 0:
        raise BisarError(f"{max_bias_m} is no bound on the range bias. Give it in metres, from 0 up.")
    plain = replace(product, acquisition=_uncorrected(product.acquisition))
    surface = Surface.of(height_m, curved_earth, plain.acquisition.description.origin)
    surveyed = bool(plain.acquisition.description.targets)
    scan = _best_scan(plain, platform, surface, max_bias_m)
    unknowns = Unknowns(scan.logs, _arm_role(scan.logs) if lever_arm else None)
    whole = Fit(plain, unknowns, surface, surveyed, np.zeros((0, 3)), _first_values(scan, surveyed), unknowns.asked)
    whole = _fitted_to_targets(whole) if surveyed else _fitted_to_sharpness(whole, grid)
    kept = whole.simplest()
    phase = _phase(kept)

    report = account.report(scan, whole, kept, phase)
    for level, remark in account.remarks(report):
        log.log(level, "%s", remark)
    settings = {key: value for key, value in report.items() if key not in ("search", "points")}
    return Calibrated(_corrected(product, kept, phase).after("calibrate", settings), report, scan, kept)


def _uncorrected(acquisition: Acquisition) -> Acquisition:
    """Less what `autofocus` found, which made up for the very errors that are sought."""
    given = {role: getattr(acquisition.description, role) for role in ("transmitter", "receiver")}
    plain = {role: one.changed(track_correction=None) for role, one in given.items() if one and one.track_correction}
    return Acquisition(acquisition.description.changed(**plain)) if plain else acquisition


def _best_scan(product: Product, platform: str, surface: Surface, max_bias_m: float | None) -> Scan:
    scans: list[Scan] = []
    for logs in suspects(product.acquisition, platform):
        if product.acquisition.description.targets:
            scans.append(scan_points(product, logs, max_bias_m))
        elif logs.roles:
            scans.append(scan_sharpness(product, logs, surface))
        else:
            scans.append(Scan(logs, np.zeros(1), np.zeros(1), np.zeros(1), chance_db=0.0, as_described=True))
    if all(scan.as_described for scan in scans):
        return scans[0]
    best_db = max(scan.best_db for scan in scans)
    first, *others = [scan for scan in scans if scan.best_db > best_db - _ALIKE_DB]
    if others and not first.as_described:
        log.warning(
            "The echoes do not show whose log is wrong, and the %s's is taken to be. Give --platform if it is not.",
            first.logs.roles[0],
        )
    return first


def _first_values(scan: Scan, surveyed: bool) -> Floats:
    values = np.zeros(len(NAMES))
    if scan.best_db <= scan.chance_db and (surveyed or not scan.as_described):
        what = "time offset" if scan.logs.roles else "range bias"
        fix = (
            "Check the targets' positions and that the log is this recording's, or raise --max-bias"
            if surveyed
            else "Check --height and that the log is this recording's, or list surveyed points under targets"
        )
        subject = "the surveyed points focus" if surveyed else "the scene focuses"
        raise BisarError(f"no {what} stands out: {subject} no better at any than by chance. {fix}.")
    if not scan.as_described:
        values[[SHIFT, BIAS]] = scan.shifts_s[scan.best], scan.biases_m[scan.best]
    return values


def _arm_role(logs: Logs) -> str:
    moving = [role for role, track in logs.acquisition.platforms.tracks.items() if not track.fixed]
    if not moving:
        raise BisarError("no platform moves, so none has a lever arm to fit. Leave --lever-arm out.")
    return logs.roles[0] if logs.roles else moving[-1] if logs.acquisition.description.receiver else "transmitter"


def _fitted_to_targets(fit: Fit) -> Fit:
    acquisition = fit.unknowns.acquisition(fit.values)
    points_m = acquisition.target_positions_m
    first, stop = acquisition.illumination.lit_pulses(points_m)
    points_m = points_m[in_window(acquisition, points_m) & (stop - first >= _FEWEST_PULSES // 2)]
    if not len(points_m):
        raise BisarError("none of the targets was both lit and recorded. Check their positions and the illumination.")
    fit = replace(fit, points_m=points_m[:: -(-len(points_m) // _MOST_SURVEYED)])
    return _out_of_a_blur(fit) if fit.unknowns.arm_role else fit.refined()


def _fitted_to_sharpness(fit: Fit, grid: Grid | str | None) -> Fit:
    """The brightest peaks are chosen anew after each fit, since a blurred image shows the wrong ones."""
    fit = replace(fit, product=without_coupling(fit.product))
    first = fit.unknowns.acquisition(fit.values)
    ground = Ground.chosen(
        fit.unknowns.applied(fit.product, fit.values),
        grid or default_grid(first, fit.surface, fit.product.pulse_ok),
        fit.surface,
    )
    for _ in range(_LOOKS):
        echoes = fit.unknowns.applied(fit.product, fit.values)
        if not len(peaks_m := brightest_peaks(echoes.acquisition, survey(echoes, ground))):
            raise BisarError("there is no scatterer to focus on. Give another --grid, or surveyed points as targets.")
        peaks_m = peaks_m[:_MOST_SCATTERERS]
        before = replace(fit, points_m=peaks_m[real_peaks(cut_chips(echoes, fit.surface, peaks_m, SEGMENTS))])
        fit = _out_of_a_blur(before)
        if np.linalg.norm(fit.pixels) < _SETTLED * np.linalg.norm(before.pixels):
            break
    return fit


def _out_of_a_blur(fit: Fit) -> Fit:
    """By way of shorter apertures, unless those lead astray."""
    by_pieces = fit
    for pieces in _PIECES:
        by_pieces = by_pieces.refined(pieces)
    return max(fit.refined(), by_pieces, key=lambda one: float(np.linalg.norm(one.pixels)))


def _phase(fit: Fit) -> Phase:
    """The surveyed points' common phase; or, if they have none, the phase that goes with the bias as a delay."""
    acquisition = fit.unknowns.logs.acquisition
    if fit.surveyed:
        known = {target.position_m: target.reflectivity for target in acquisition.description.targets}
        turns = fit.pixels * np.exp(-1j * np.angle([known[tuple(point_m)] for point_m in fit.points_m.tolist()]))
        if abs(turns.sum()) > _AGREEING * np.abs(turns).sum():
            value_rad = float(np.angle(turns.sum()))
            scatter = np.average(np.angle(turns / turns.sum()) ** 2, weights=np.abs(turns)) / max(len(turns) - 1, 1)
            slopes = fit.unknowns.slopes(fit.chips).mean(axis=(0, 1)) * (np.arange(len(NAMES)) != BIAS)
            carried = slopes @ fit.covariance @ slopes if fit.free.any() else 0.0
            carried *= (2 * np.pi / fit.chips.wavelength_m) ** 2
            clear = fit.values.any() or abs(value_rad) > max(3 * np.sqrt(scatter), _LEAST_PHASE_RAD)
            return Phase(value_rad, float(np.sqrt(scatter + carried)), bool(clear))
    own_rad = float(np.angle(np.exp(-2j * np.pi * fit.values[BIAS] / acquisition.waveform.wavelength_m)))
    return Phase(own_rad, None, bool(own_rad))


def _corrected(product: Product, fit: Fit, phase: Phase) -> Product:
    if fit.values.any():
        if fit.unknowns.logs.acquisition is not product.acquisition:
            log.warning("The track's correction belonged to the old geometry, and is dropped. Run autofocus again.")
        product = fit.unknowns.applied(product, fit.values)
    if phase.applied:
        rows = Turned(product.data, product.pulse_ok, np.full(product.data.shape[0], phase.value_rad))
        data = Deferred.by_rows(product.data.shape, rows.__getitem__, "calibrate", product.data.shape[1] * SAMPLE_BYTES)
        product = replace(product, data=data)
    return product

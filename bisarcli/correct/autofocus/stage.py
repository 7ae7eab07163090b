"""`autofocus`: look at the image, estimate an error, keep it if other points confirm it, and look again."""

import logging
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from bisarcli.correct.autofocus.account import account, account_of_peaks, remarks
from bisarcli.correct.autofocus.common import Turned, common_phase, turned
from bisarcli.correct.autofocus.consensus import consensus
from bisarcli.correct.autofocus.errors import ArmError, CommonPhase, Correction, TrackError
from bisarcli.correct.autofocus.fitting import AnyError, size_m, splines_for
from bisarcli.correct.autofocus.selection import Points, choose_points
from bisarcli.correct.autofocus.survey import Survey, survey
from bisarcli.correct.autofocus.witnesses import trial
from bisarcli.description.track_table import orbit_of
from bisarcli.errors import BisarError
from bisarcli.focus.ground import Ground
from bisarcli.geometry.acquisition import Acquisition
from bisarcli.geometry.correction import with_offsets
from bisarcli.geometry.coverage import default_grid
from bisarcli.geometry.grid import Grid
from bisarcli.geometry.surface import Surface
from bisarcli.product.model import Deferred, Product
from bisarcli.product.screening import screened
from bisarcli.runtime.arrays import SAMPLE_BYTES, Floats

log = logging.getLogger(__name__)

_ROUNDS = 6
_ENOUGH_POINTS = 3
_SETTLED_DB = 0.3  # after a smaller gain, another look would show the same
_TURNING = 0.15  # radians of heading, from which a wrong lever arm blurs
_ROWS_A_KNOT = 4
_STEADY_WEIGHT = 8.0  # that of a scatterer whose phase is good to a third of a radian


@dataclass(frozen=True)
class _State:
    """The echoes with the tracks as corrected so far, and the common phase error that is still in them."""

    product: Product
    error_rad: Floats
    found_m: float = 0.0  # the size of the greatest correction of a track so far

    @property
    def echoes(self) -> Product:
        return turned(self.product, self.error_rad)

    def corrected(self, correction: Correction, points: Points, spacing_s: float) -> "_State":
        acquisition = self.product.acquisition
        error = correction.error
        pulses_s = acquisition.timing.pulse_times_s
        if isinstance(error, CommonPhase):
            ranges_m = error.splines.at(pulses_s) @ correction.coefficients
            return replace(self, error_rad=self.error_rad - 2 * np.pi * ranges_m / acquisition.waveform.wavelength_m)
        times_s = np.linspace(pulses_s[0], pulses_s[-1], max(round(_ROWS_A_KNOT * np.ptp(pulses_s) / spacing_s), 8) + 1)
        offsets_m = error.offsets_m(correction.coefficients, acquisition, times_s)
        corrected = Acquisition(with_offsets(acquisition.description, times_s, offsets_m))
        found_m = max(self.found_m, size_m(points, correction) * isinstance(error, TrackError))
        return replace(self, product=replace(self.product, acquisition=corrected), found_m=found_m)


def autofocus(
    product: Product,
    *,
    grid: Grid | str | None = None,
    height_m: float = 0.0,
    curved_earth: bool = False,
    segments: int = 512,
    platform: str = "auto",
) -> Product:
    """Correct the tracks, and remove a common phase error, as far as that sharpens the image on the grid.

    ``platform`` names whose track may be wrong: auto, transmitter, receiver or none. An error's mean and slope, which
    only move the image, stay.
    """
    product = screened(product.expect("autofocus"))
    acquisition = product.acquisition
    roles = _roles(acquisition, platform)
    ground = Ground.chosen(product, grid, Surface.of(height_m, curved_earth, acquisition.description.origin))
    state = _State(product, np.zeros(acquisition.timing.pulses))
    found, points = _first_look(product, ground, segments, widen=grid is not None)
    for _ in range(_ROUNDS):
        if points is None or points.sharp or (len(points) == 1 and points.weights[0] < _STEADY_WEIGHT):
            break
        better, gain_db = _improved(state, found, points, roles, segments)
        state = better or state
        if gain_db < _SETTLED_DB:
            break
        found = survey(state.echoes, found.ground)
        points = choose_points(state.echoes, found, segments)

    report, error_rad = account(product, state.product.acquisition, state.error_rad, points)
    unsteady = "gains" not in report and points is not None and points.weights.max() < _STEADY_WEIGHT
    if unsteady and found.outstanding.sum() > 1 and (agreed := consensus(product, ground, segments)):
        state = _State(product, agreed.error_rad)
        report = account_of_peaks(agreed)
        error_rad = agreed.error_rad
    for level, remark in remarks(report):
        log.log(level, "%s", remark)
    rows = Turned(product.data, product.pulse_ok, state.error_rad)
    data = Deferred.by_rows(product.data.shape, rows.__getitem__, "autofocus", product.data.shape[1] * SAMPLE_BYTES)
    settings: dict[str, Any] = {"grid": str(ground.grid), "segments": min(segments, len(error_rad)), **report}
    arrays = {**product.arrays, "phase_error_rad": error_rad}
    return product.after("autofocus", settings, data=data, acquisition=state.product.acquisition, arrays=arrays)


def _roles(acquisition: Acquisition, platform: str) -> list[str]:
    """The platforms whose tracks may be corrected. An orbit's error is too smooth to blur, unless the user says so."""
    if platform not in ("auto", "transmitter", "receiver", "none"):
        raise BisarError("platform is auto, transmitter, receiver or none.")
    description = acquisition.description
    roles = ["receiver", "transmitter"] if description.receiver else ["transmitter"]
    if platform != "auto":
        return [] if platform == "none" else [platform if description.receiver else "transmitter"]
    return [role for role in roles if not (acquisition.platforms.tracks[role].fixed or orbit_of(description, role))]


def _first_look(product: Product, ground: Ground, segments: int, widen: bool) -> tuple[Survey, Points | None]:
    """On the grid; or over the whole scene, if the grid's few scatterers may be wrong and cannot check each other."""
    found = survey(product, ground)
    points = choose_points(product, found, segments)
    if not widen or points is None or len(points) >= _ENOUGH_POINTS or points.sharp:
        return found, points
    whole = survey(product, replace(ground, grid=default_grid(product.acquisition, ground.surface, product.pulse_ok)))
    more = choose_points(product, whole, segments)
    return (whole, more) if more and len(more) > len(points) else (found, points)


def _improved(
    state: _State, found: Survey, points: Points, roles: list[str], segments: int
) -> tuple[_State | None, float]:
    """With the gain in dB. A phase that jumps at random leaves no point steady, and would mislead a smooth fit."""

    def with_common_phase(only_erratic: bool) -> tuple[_State, float] | None:
        error_rad = common_phase(state.echoes, found, points, segments, only_erratic)
        if error_rad is None:
            return None
        return replace(state, error_rad=state.error_rad + error_rad), 4.3 * float(np.var(error_rad))

    if np.median(points.weights) < _STEADY_WEIGHT and (result := with_common_phase(only_erratic=True)):
        return result
    smooth = _with_a_better_track(state, points, roles)
    return smooth if smooth[1] >= _SETTLED_DB else with_common_phase(only_erratic=False) or smooth


def _with_a_better_track(state: _State, points: Points, roles: list[str]) -> tuple[_State | None, float]:
    """With the first correction that is confirmed, and its gain in dB."""
    splines = splines_for(points)
    groups = [*((role,) for role in roles), *([tuple(roles)] if len(roles) > 1 else [])]
    arms: list[AnyError] = [ArmError(role) for role in roles if _turns(points.chips.acquisition, role)]
    curves: list[AnyError] = [CommonPhase(splines), *(TrackError(splines, group, state.found_m) for group in groups)]
    for errors in [arms] * bool(arms) + [curves]:
        if (found := trial(points, errors, splines)) is None:
            continue
        # A point at the swath's edge may pass for a mover beside a simple error, so the freest one is tried as well.
        if errors is curves and roles and (freer := trial(points, curves[-1:], splines, found)):
            found = freer
        spacing_s = float(np.diff(splines.knots_s[:2])[0])
        return state.corrected(found.correction, points, spacing_s), found.own.mean_db + bool(arms)
    return None, 0.0


def _turns(acquisition: Acquisition, role: str) -> bool:
    if acquisition.platforms.tracks[role].straight:
        return False
    try:
        headings = acquisition.platforms.heading(role)
    except BisarError:  # it has no heading
        return False
    return bool(np.linalg.norm(headings - headings.mean(axis=0), axis=1).max() > _TURNING)

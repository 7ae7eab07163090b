"""`autofocus`: choose points in a rough image, estimate an error, keep it if other points confirm it, and repeat."""

from typing import Any, NamedTuple

import numpy as np

from bisarcli.correct.autofocus.common_phase.search import find_common_phase
from bisarcli.correct.autofocus.consensus import find_consensus
from bisarcli.correct.autofocus.cross_validation import validated_fit
from bisarcli.correct.autofocus.fit.models import Splines, arm_models, curve_models
from bisarcli.correct.autofocus.points import Points, choose_points, widened_if_few
from bisarcli.correct.autofocus.report import Report, log_report, report_on_consensus, report_on_points
from bisarcli.correct.autofocus.rough_image import RoughImage, focus_roughly
from bisarcli.correct.autofocus.scatterers import STEADY_WEIGHT
from bisarcli.correct.autofocus.state import State
from bisarcli.correct.pulse_phase import samples_without_phase
from bisarcli.description.track_table import orbit_of
from bisarcli.errors import BisarError
from bisarcli.focus.ground import Ground
from bisarcli.geometry.acquisition import Acquisition
from bisarcli.geometry.grid import Grid
from bisarcli.geometry.surface import Surface
from bisarcli.product.model import Product
from bisarcli.product.screening import screened

# The most times that the image is focused and corrected. It bounds the time, and more than one is needed by
# test_an_error_of_several_range_cells.
_MOST_PASSES = 6
# A pass that gains less than this removed only about 0.2 rad rms, so another rough image would show the same points.
_SETTLED_DB = 0.3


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
    roles = _suspect_roles(product.acquisition, platform)
    ground = Ground.chosen(product, grid, Surface.of(height_m, curved_earth, product.acquisition.description.origin))
    state = State(product, np.zeros(product.acquisition.timing.pulses))

    image = focus_roughly(product, ground)
    points = choose_points(product, image, segments)
    if grid is not None:
        image, points = widened_if_few(product, image, points, segments)

    for _ in range(_MOST_PASSES):
        if points is None or not _worth_correcting(points):
            break
        state, settled = _correct_once(state, image, points, roles, segments)
        if settled:
            break
        image = focus_roughly(state.echoes, image.ground)
        points = choose_points(state.echoes, image, segments)
    report = report_on_points(product, state, points)

    if not report.corrected and _only_unsteady(image, points):
        consensus = find_consensus(product, ground, segments)
        if consensus:
            state = state.with_phase(consensus.error_rad)
            report = report_on_consensus(consensus)

    log_report(report)
    return _corrected_product(product, state, report, ground.grid, segments)


def _suspect_roles(acquisition: Acquisition, platform: str) -> list[str]:
    """Return the platforms whose tracks may be wrong. An orbit's error is too smooth to blur, so it must be named."""
    if platform not in ("auto", "transmitter", "receiver", "none"):
        raise BisarError("platform is auto, transmitter, receiver or none.")
    description = acquisition.description
    if platform == "none":
        return []
    if platform != "auto":
        return [platform if description.receiver else "transmitter"]
    roles = ["receiver", "transmitter"] if description.receiver else ["transmitter"]
    return [role for role in roles if not (acquisition.platforms.tracks[role].fixed or orbit_of(description, role))]


def _worth_correcting(points: Points) -> bool:
    lone_and_unsteady = len(points) == 1 and points.weights[0] < STEADY_WEIGHT
    return not (points.sharp or lone_and_unsteady)


def _only_unsteady(image: RoughImage, points: Points | None) -> bool:
    """Return whether several peaks stand above the noise, but no point is steady."""
    return points is not None and bool(points.weights.max() < STEADY_WEIGHT and image.above_noise.sum() > 1)


class _Pass(NamedTuple):
    state: State
    settled: bool  # whether it gained so little that another pass is not worth making


def _correct_once(state: State, image: RoughImage, points: Points, roles: list[str], segments: int) -> _Pass:
    """Make one correction: a smooth fit if that gains much, and otherwise a common phase."""
    # A phase that jumps at random leaves no point steady, and would mislead a smooth fit.
    if np.median(points.weights) < STEADY_WEIGHT:
        erratic = _remove_common_phase(state, image, points, segments, only_erratic=True)
        if erratic:
            return erratic
    smooth = _remove_smooth_error(state, points, roles)
    if not smooth.settled:
        return smooth
    return _remove_common_phase(state, image, points, segments, only_erratic=False) or smooth


def _remove_smooth_error(state: State, points: Points, roles: list[str]) -> _Pass:
    """Correct a lever arm if cross-validation confirms that, and otherwise a phase or the tracks."""
    splines = Splines.for_points(points)
    arms = arm_models(points.chips.acquisition, roles)
    curves = curve_models(splines, roles, state.corrected_m)

    found = validated_fit(points, arms, splines) if arms else None
    if found is None:
        found = validated_fit(points, curves, splines)
        # A point at the swath's edge may pass for a mover beside a simple error, so the freest one is tried as well.
        if found and roles:
            found = validated_fit(points, curves[-1:], splines, rival=found) or found
    if found is None:
        return _Pass(state, settled=True)
    # A platform that turns may have both kinds of error, and each pass corrects only one.
    settled = found.fitted.mean_db < _SETTLED_DB and not arms
    return _Pass(state.with_fit(found.correction, points, splines), settled)


def _remove_common_phase(
    state: State, image: RoughImage, points: Points, segments: int, only_erratic: bool
) -> _Pass | None:
    error_rad = find_common_phase(state.echoes, image, points, segments, only_erratic)
    if error_rad is None:
        return None
    peak_gain_db = 10 * np.log10(np.e) * np.var(error_rad)
    return _Pass(state.with_phase(error_rad), settled=bool(peak_gain_db < _SETTLED_DB))


def _corrected_product(product: Product, state: State, report: Report, grid: Grid, segments: int) -> Product:
    settings: dict[str, Any] = {"grid": str(grid), "segments": min(segments, len(state.error_rad)), **report.fields}
    return product.after(
        "autofocus",
        settings,
        data=samples_without_phase(product, state.error_rad, "autofocus"),
        acquisition=state.product.acquisition,
        arrays={**product.arrays, "phase_error_rad": report.phase_error_rad},
    )

"""Choosing the points, which are the listed targets or else an image's brightest peaks, and fitting to them."""

import logging
import math
from contextlib import suppress
from dataclasses import replace

from bisarcli.correct.autofocus.chips import cut_chips
from bisarcli.correct.autofocus.peaks import FEWEST_PULSES, brightest_peaks
from bisarcli.correct.autofocus.rough_image import focus_roughly
from bisarcli.correct.calibrate.fit import thresholds
from bisarcli.correct.calibrate.fit.estimate import Estimate
from bisarcli.correct.calibrate.fit.evidence import shows_a_scatterer
from bisarcli.correct.calibrate.fit.ghosts import real_peaks
from bisarcli.correct.calibrate.unknowns import Unknowns
from bisarcli.correct.coupling import without_coupling
from bisarcli.errors import BisarError
from bisarcli.focus.ground import Ground
from bisarcli.geometry.acquisition import Acquisition
from bisarcli.geometry.coverage import default_grid, in_window
from bisarcli.geometry.grid import Grid
from bisarcli.geometry.surface import Surface
from bisarcli.product.model import Product
from bisarcli.runtime.arrays import Floats

log = logging.getLogger(__name__)


def fit_to_targets(product: Product, unknowns: Unknowns, start: Floats, surface: Surface) -> Estimate:
    """Fit the unknowns to the listed targets that were lit and recorded, from the values ``start`` [unknown]."""
    acquisition = unknowns.acquisition(start)
    targets_m = acquisition.target_positions_m
    first, stop = acquisition.illumination.lit_pulses(targets_m)
    targets_m = targets_m[in_window(acquisition, targets_m) & (stop - first >= FEWEST_PULSES)]
    if not len(targets_m):
        raise BisarError("none of the targets was both lit and recorded. Check their positions and the illumination.")
    points_m = targets_m[:: math.ceil(len(targets_m) / thresholds.MOST_SURVEYED)]
    estimate = Estimate(product, unknowns, surface, surveyed=True, points_m=points_m, values=start, free=unknowns.asked)
    # The search has focused the points, but for a lever arm.
    return _refined_from_a_blur(estimate) if unknowns.arm_role else estimate.refined()


def fit_to_sharpness(
    product: Product, unknowns: Unknowns, start: Floats, surface: Surface, grid: Grid | str | None
) -> Estimate:
    """Fit the unknowns to the brightest peaks on the grid, from the values ``start`` [unknown].

    Without a grid they are sought in the described scene. If that shows no scatterer they are sought on all the
    recorded ground, since a large range bias moves them out of the scene.
    """
    product = without_coupling(product)
    if grid:
        return _fit_to_peaks(product, unknowns, start, Ground.chosen(unknowns.applied(product, start), grid, surface))
    acquisition = unknowns.acquisition(start)
    if acquisition.description.scene:
        scene = Ground(default_grid(acquisition, surface, product.pulse_ok), surface)
        with suppress(BisarError):  # no echo falls in the scene
            in_the_scene = _fit_to_peaks(product, unknowns, start, scene)
            if in_the_scene.shown:
                return in_the_scene
        log.info("The described scene shows no scatterer, so all the recorded ground is searched.")
    return _fit_to_peaks(product, unknowns, start, surface)


def _fit_to_peaks(product: Product, unknowns: Unknowns, start: Floats, where: Ground | Surface) -> Estimate:
    """Fit to the peaks on some ground, or on all of a surface that was recorded, which moves with the values.

    The peaks are chosen anew after each fit, since a blurred image shows the wrong ones.
    """
    values = start
    after = None
    for _ in range(thresholds.MOST_IMAGES):
        echoes = unknowns.applied(product, values)
        ground = where if isinstance(where, Ground) else _recorded_ground(echoes, where)
        image = focus_roughly(echoes, ground)
        peaks_m = brightest_peaks(echoes.acquisition, image)[: thresholds.MOST_SCATTERERS]
        if not len(peaks_m):
            break
        peaks_m = peaks_m[real_peaks(cut_chips(echoes, ground.surface, peaks_m, thresholds.SEGMENTS))]
        before = Estimate(
            product, unknowns, ground.surface, surveyed=False, points_m=peaks_m, values=values, free=unknowns.asked
        )
        after = _refined_from_a_blur(before)
        values = after.values
        if after.amplitude < thresholds.SETTLED_GAIN * before.amplitude:
            break
    if after is None:
        raise BisarError("there is no scatterer to focus on. Give another --grid, or surveyed points as targets.")
    return replace(after, shown=shows_a_scatterer(after, image))


def _recorded_ground(echoes: Product, surface: Surface) -> Ground:
    without_scene = Acquisition(echoes.acquisition.description.model_copy(update={"scene": None}))
    return Ground(default_grid(without_scene, surface, echoes.pulse_ok), surface)


def _refined_from_a_blur(estimate: Estimate) -> Estimate:
    """Refine by way of shorter apertures, unless those lead astray."""
    by_pieces = estimate
    for pieces in thresholds.PIECES:
        by_pieces = by_pieces.refined(pieces)
    directly = estimate.refined()
    return by_pieces if by_pieces.amplitude > directly.amplitude else directly

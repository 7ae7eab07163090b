"""Choosing the points, which are the listed targets or else an image's brightest peaks, and fitting to them."""

import math

from bisarcli.correct.autofocus.chips import cut_chips
from bisarcli.correct.autofocus.peaks import FEWEST_PULSES, brightest_peaks
from bisarcli.correct.autofocus.rough_image import focus_roughly
from bisarcli.correct.calibrate.fit import thresholds
from bisarcli.correct.calibrate.fit.estimate import Estimate
from bisarcli.correct.calibrate.fit.ghosts import real_peaks
from bisarcli.correct.calibrate.unknowns import Unknowns
from bisarcli.correct.coupling import without_coupling
from bisarcli.errors import BisarError
from bisarcli.focus.ground import Ground
from bisarcli.geometry.coverage import default_grid, in_window
from bisarcli.geometry.grid import Grid
from bisarcli.geometry.surface import Surface
from bisarcli.product.model import Product
from bisarcli.runtime.arrays import Floats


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

    The peaks are chosen anew after each fit, since a blurred image shows the wrong ones.
    """
    product = without_coupling(product)
    echoes = unknowns.applied(product, start)
    ground = Ground.chosen(echoes, grid or default_grid(echoes.acquisition, surface, product.pulse_ok), surface)
    values = start
    for _ in range(thresholds.MOST_IMAGES):
        peaks_m = _scatterers_m(unknowns.applied(product, values), ground)
        before = Estimate(
            product, unknowns, surface, surveyed=False, points_m=peaks_m, values=values, free=unknowns.asked
        )
        after = _refined_from_a_blur(before)
        values = after.values
        if after.amplitude < thresholds.SETTLED_GAIN * before.amplitude:
            break
    return after


def _scatterers_m(echoes: Product, ground: Ground) -> Floats:
    peaks_m = brightest_peaks(echoes.acquisition, focus_roughly(echoes, ground))[: thresholds.MOST_SCATTERERS]
    if not len(peaks_m):
        raise BisarError("there is no scatterer to focus on. Give another --grid, or surveyed points as targets.")
    return peaks_m[real_peaks(cut_chips(echoes, ground.surface, peaks_m, thresholds.SEGMENTS))]


def _refined_from_a_blur(estimate: Estimate) -> Estimate:
    """Refine by way of shorter apertures, unless those lead astray."""
    by_pieces = estimate
    for pieces in thresholds.PIECES:
        by_pieces = by_pieces.refined(pieces)
    directly = estimate.refined()
    return by_pieces if by_pieces.amplitude > directly.amplitude else directly

"""Whether the points of a fit are scatterers. A fit also sharpens noise, speckle and sidelobes, and is sure of it."""

import numpy as np

from bisarcli.correct.autofocus.chips import TINY_POWER
from bisarcli.correct.autofocus.rough_image import RoughImage
from bisarcli.correct.calibrate.fit import thresholds
from bisarcli.correct.calibrate.fit.estimate import Estimate
from bisarcli.correct.calibrate.search.surveyed import is_a_range_sidelobe


def shows_a_scatterer(estimate: Estimate, image: RoughImage) -> bool:
    """Return whether the brightest point of a fit, to peaks of this image, is neither chance nor a sidelobe."""
    brightest = int(np.abs(estimate.pixels).argmax())
    history = estimate.histories[brightest].astype(complex)
    coherent_gain = np.abs(history.sum()) ** 2 / (np.sum(np.abs(history) ** 2) + TINY_POWER)
    by_chance = np.log(np.prod(image.ground.grid.shape, dtype=float)) + thresholds.FITTED_NOISE_MARGIN
    if coherent_gain < by_chance or not image.above_noise.any():
        return False
    echoes = estimate.unknowns.applied(estimate.product, estimate.values)
    return not is_a_range_sidelobe(echoes, estimate.points_m[brightest])

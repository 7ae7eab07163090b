"""`backproject`: range-compressed echoes to a ground image, for any geometry."""

import logging
from collections.abc import Callable
from functools import partial

import numpy as np

from bisarcli.correct.check.quick.geometry import ready_to_focus, warn_of_the_beam
from bisarcli.dsp.windows import Window
from bisarcli.errors import BisarError
from bisarcli.focus.accuracy import BACKPROJECTION_DB, error_budget
from bisarcli.focus.backprojection.exact import ExactProjector, PixelSums
from bisarcli.focus.backprojection.factorised import BEST_BUDGET, LEAF_SIDE, FactorisedProjector
from bisarcli.focus.backprojection.on_device import Card, DeviceProjector
from bisarcli.focus.flat_earth import PROBES, warn_if_flat
from bisarcli.focus.ground import BYTES_PER_PIXEL, Ground
from bisarcli.geometry.grid import Grid
from bisarcli.geometry.surface import Surface
from bisarcli.geometry.terrain import TerrainModel
from bisarcli.prepare.profiles import Profiles
from bisarcli.product.model import Product, Region
from bisarcli.runtime import resources
from bisarcli.runtime.arrays import Complexes, Floats
from bisarcli.runtime.devices import opencl_number

log = logging.getLogger(__name__)

# Costs, counted in pulses that the exact kernel adds to one pixel.
_MERGING_PULSES = 25  # of one merged sample at the last level, with its share of the levels above
_PLANNING_PULSES = 40
_LARGEST_SIDES = {"exact": 512, "fast": 1024, "opencl": 2048}


def backproject(
    product: Product,
    *,
    grid: Grid | str | None = None,
    height_m: float = 0.0,
    curved_earth: bool = False,
    terrain: TerrainModel | None = None,
    window: str = "rect",
    method: str = "auto",
    accuracy_db: float = BACKPROJECTION_DB,
    device: str = "cpu",
) -> Product:
    """Focus range-compressed echoes onto the ground, for any geometry, and return the complex image.

    Each pixel is the mean, over the pulses that light it, of its echo with the carrier phase restored.
    """
    weighting = Window.parse(window)
    budget = error_budget(accuracy_db)
    if method not in ("auto", "exact", "fast"):
        raise BisarError(f"there is no method {method!r}. Use auto, exact or fast.")
    number = opencl_number(device)
    if number is not None and method == "fast":
        raise BisarError("an OpenCL device has only the exact method. Leave out --method fast, or use --device cpu.")
    card = None if number is None else Card.announced(number)
    product = ready_to_focus(product.expect("backproject"))
    acquisition = product.acquisition
    ground = Ground.chosen(product, grid, Surface.of(height_m, curved_earth, acquisition.description.origin), terrain)
    warn_of_the_beam(product, ground.surface, terrain)
    warn_if_flat(product, ground.surface, ground.probes_m(PROBES))
    projector = ExactProjector(acquisition, Profiles.of(product), weighting, budget)
    if card:
        method = "exact"
    elif method == "auto":
        method = quicker_method(projector, ground)
        log.info("Using --method %s, which is the quicker here.", method)
    elif method == "fast" and budget < BEST_BUDGET:
        log.warning("The fast method reaches about %.0f dB. Use --method exact for more.", 20 * np.log10(BEST_BUDGET))
    settings = {
        "method": method,
        "azimuth_window": str(weighting),
        "accuracy_db": -abs(accuracy_db),
        "masked_pulses": int((~product.pulse_ok).sum()),
        **(card.settings if card else {}),
    }
    return ground.image(product, "backproject", settings, *block_focuser(projector, ground, method, card))


def block_focuser(
    projector: ExactProjector, ground: Ground, method: str, card: Card | None = None
) -> tuple[Callable[[Region], Complexes], int]:
    """Return the function that focuses one block of the grid by a method, and the blocks' side in pixels.

    Large blocks share more work, but threads need several. The number of threads has no say, so it changes no pixel.
    ``card`` is the OpenCL device that is to run the exact method, or None for the processor.
    """
    focus: Callable[[Floats], Complexes]
    if card:
        focus = DeviceProjector(projector, card).image
        side = _LARGEST_SIDES["opencl"]
        memory_bytes = card.memory_bytes
    else:
        focus = FactorisedProjector(projector).image if method == "fast" else projector.image
        side = _LARGEST_SIDES[method]
        memory_bytes = resources.memory_bytes()
    pixels = np.prod(ground.grid.shape, dtype=float)
    while side > 64 and (pixels < 3 * side**2 or BYTES_PER_PIXEL * side**2 > memory_bytes):
        side //= 2
    return partial(_focus_block, focus, ground), side


def _focus_block(focus: Callable[[Floats], Complexes], ground: Ground, region: Region) -> Complexes:
    return focus(ground.points_m(region))


def quicker_method(projector: ExactProjector, ground: Ground) -> str:
    """Return "exact" or "fast", by counting the pulses that each would spend on a pixel at the grid's middle."""
    acquisition = projector.acquisition
    middle = []
    for size in ground.grid.shape:
        middle.append(slice(max(size - LEAF_SIDE, 0) // 2, min((size + LEAF_SIDE) // 2, size)))
    points_m = ground.points_m(tuple(middle))
    levels = FactorisedProjector(projector).levels(PixelSums(projector, projector.tiles(points_m), points_m))
    if levels is None or projector.budget < BEST_BUDGET:
        return "exact"
    first, stop = acquisition.illumination.lit_pulses(points_m[:: LEAF_SIDE // 4, :: LEAF_SIDE // 4])
    lit = float(np.mean(stop - first))
    parts, leaf = levels[-1]
    unmerged = 2 * (lit - float(np.ptp(parts.cores)))
    samples_a_pixel = leaf.samples.shape[1] / points_m[..., 0].size
    fast = len(leaf.samples) * (1.2 + _MERGING_PULSES * samples_a_pixel) + unmerged + _PLANNING_PULSES
    return "fast" if fast < 0.8 * lit else "exact"

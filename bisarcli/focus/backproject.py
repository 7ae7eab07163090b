"""`backproject`: range-compressed echoes to a ground image, for any geometry."""

from functools import partial

from bisarcli.dsp.windows import Window
from bisarcli.focus.accuracy import error_budget
from bisarcli.focus.exact import ExactProjector
from bisarcli.focus.ground import Ground
from bisarcli.focus.profiles import Profiles
from bisarcli.geometry.grid import Grid
from bisarcli.geometry.surface import Surface
from bisarcli.product.model import Product, Region
from bisarcli.product.screening import screened
from bisarcli.runtime import resources
from bisarcli.runtime.arrays import Complexes


def backproject(
    product: Product,
    *,
    grid: Grid | str | None = None,
    height_m: float = 0.0,
    window: str = "rect",
    method: str = "auto",
    accuracy_db: float = -55.0,
) -> Product:
    """Each pixel is the mean, over the pulses that light it, of its echo with the carrier phase restored."""
    weighting, budget = Window.parse(window), error_budget(accuracy_db)
    product = screened(product.expect("backproject", "compressed"))
    ground = Ground.chosen(product.acquisition, grid, Surface(height_m))
    projector = ExactProjector(product.acquisition, Profiles.of(product), weighting, budget)
    settings = {
        "method": "exact",
        "azimuth_window": str(weighting),
        "accuracy_db": -abs(accuracy_db),
        "masked_pulses": int((~product.pulse_ok).sum()),
    }
    return ground.image(
        product, "backproject", settings, partial(_exact_block, projector, ground), _block_side(ground.grid)
    )


def _exact_block(projector: ExactProjector, ground: Ground, region: Region) -> Complexes:
    return projector.image(ground.points_m(region))


def _block_side(grid: Grid) -> int:
    """Large blocks share each upsampled profile among more pixels, but every thread needs some."""
    side = 512
    while side > 64 and grid.x.count * grid.y.count < 1.5 * resources.threads() * side**2:
        side //= 2
    return side

"""The invariance regions of NLCS, from the geometry alone. `nlcs` and `plan` both ask here."""

from functools import partial

from bisarcli.dsp.windows import Window
from bisarcli.focus.motion.planning import Flight, plan_flight
from bisarcli.focus.nlcs.design import NlcsDesign, design_region
from bisarcli.focus.nlcs.settings import NlcsSettings
from bisarcli.focus.regions.axes import ImageAxes
from bisarcli.focus.regions.cutting import NARROW, blocks
from bisarcli.focus.regions.placing import may_bend
from bisarcli.focus.regions.planner import Plan, Planner
from bisarcli.geometry.acquisition import Acquisition
from bisarcli.geometry.radar_frame import RadarCoordinates
from bisarcli.geometry.surface import Surface
from bisarcli.prepare.requirements import require_doppler_history
from bisarcli.product.layout import WalkLayout

_MOST_PIXELS = 1_300_000  # fewer than in a block of omega-K, since `lrcmc`'s echoes are in memory too
_COLUMNS_AT_A_BEND = 8  # the narrowest region, since the error there falls only in proportion to its width


def plan_nlcs_flight(
    acquisition: Acquisition,
    layout: WalkLayout,
    surface: Surface,
    settings: NlcsSettings,
    budget: float,
    window: Window,
    regions: int | None = None,
    most_designs: int | None = None,
) -> Flight[NlcsDesign]:
    """Return the plan of `plan_nlcs`, on reference tracks if the true ones need compensating, and that compensation."""

    def planner(flown: Acquisition, swing: float) -> Plan[NlcsDesign]:
        return plan_nlcs(flown, layout, surface, settings, budget, regions, most_designs, swing)

    return plan_flight(RadarCoordinates(acquisition, surface, layout.walk), layout.range, window, budget, planner)


def plan_nlcs(
    acquisition: Acquisition,
    layout: WalkLayout,
    surface: Surface,
    settings: NlcsSettings,
    budget: float,
    regions: int | None = None,
    most_designs: int | None = None,
    swing: float = 0.0,
) -> Plan[NlcsDesign]:
    """Return the regions that meet the error ``budget``, or else so many ``regions`` along the track.

    An ablation keeps the regions that the whole algorithm would use, so that it shows only what it leaves out.
    ``most_designs`` is as for `Planner.plan`, and ``swing`` as for `ImageAxes.covering`.
    """
    axes = image_axes(acquisition, layout, surface, swing)
    chosen = region_planner(axes, settings, budget)
    if regions:
        return chosen.unchecked(blocks(axes, regions))
    strips = blocks(axes, most_pixels=_MOST_PIXELS)
    if not settings.ablated:
        return chosen.plan(strips, most_designs)
    return chosen.unchecked(region_planner(axes, NlcsSettings(), budget).plan(strips).regions)


def image_axes(acquisition: Acquisition, layout: WalkLayout, surface: Surface, swing: float = 0.0) -> ImageAxes:
    """Return the axes of the image of echoes that `lrcmc` has laid out so, or refuse a geometry that has no image."""
    require_doppler_history(acquisition)
    coordinates = RadarCoordinates(acquisition, surface, layout.walk)
    return ImageAxes.covering(coordinates, (layout.range.first, layout.range.last), swing)


def region_planner(axes: ImageAxes, settings: NlcsSettings, budget: float) -> Planner[NlcsDesign]:
    """Return the planner that fits NLCS, with these settings, to the regions of an image."""
    fewest_columns = _COLUMNS_AT_A_BEND if may_bend(axes.frame.coordinates.acquisition) else NARROW
    return Planner(axes, partial(design_region, settings), budget, fewest_columns)

"""`nlcs`: echoes with the range walk removed to an image in radar coordinates."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

from bisarcli.dsp.windows import Window
from bisarcli.errors import BisarError
from bisarcli.focus.accuracy import NLCS_DB, error_budget
from bisarcli.focus.motion.echoes import on_reference_tracks
from bisarcli.focus.nlcs.coefficients import region_coefficients
from bisarcli.focus.nlcs.planning import plan_nlcs_flight
from bisarcli.focus.nlcs.settings import NlcsSettings
from bisarcli.focus.nlcs.steps import focus_region
from bisarcli.focus.regions.echoes import Echoes
from bisarcli.focus.regions.mosaic import interpolator_for, radar_image
from bisarcli.focus.regions.patch import Patch
from bisarcli.geometry.acquisition import Acquisition
from bisarcli.geometry.range_history import taylor_coefficients
from bisarcli.geometry.surface import Surface
from bisarcli.prepare.profiles import Profiles
from bisarcli.product.layout import WalkLayout
from bisarcli.product.model import Product
from bisarcli.product.screening import screened

_CHOICES = {
    "perturbation": ("fitted", "paper", "none"),
    "src": ("auto", "on", "off"),
    "order": (2, 3, 4, None),
    "paper": ("wong2008", "neo2004", None),
}


def nlcs(
    product: Product,
    *,
    window: str = "rect",
    height_m: float = 0.0,
    curved_earth: bool = False,
    accuracy_db: float = NLCS_DB,
    perturbation: str = "fitted",
    rcmc: bool = True,
    src: str = "auto",
    order: int | None = None,
    regions: int | None = None,
    paper: str | None = None,
) -> Product:
    """Focus by non-linear chirp scaling. The arguments after ``accuracy_db`` are the papers' ablations.

    ``paper`` runs wong2008's or neo2004's algorithm as printed, in one invariance region unless ``regions`` is given.
    An ``order``, or a ``perturbation`` other than the fitted one, runs wong2008's in the default's regions.
    """
    chosen: dict[str, Any] = {"perturbation": perturbation, "rcmc": rcmc, "src": src, "order": order, "paper": paper}
    _require_known(chosen)
    budget = error_budget(accuracy_db)
    product = screened(product.expect("nlcs"))
    acquisition = product.acquisition
    layout = product.layout_as(WalkLayout)
    surface = Surface.of(height_m, curved_earth, acquisition.description.origin)
    weighting = Window.parse(window)
    compensation = None
    plan: Any  # of the designs that ``focus`` takes
    focus: Callable[..., Patch | None]
    if not (paper or order) and perturbation == "fitted":
        flight = plan_nlcs_flight(acquisition, layout, surface, NlcsSettings(rcmc, src), budget, weighting, regions)
        plan = flight.plan
        compensation = flight.compensation
        focus = focus_region
    else:
        from bisarcli.focus.nlcs import paper as paper_nlcs

        chosen |= {"paper": paper or "wong2008", "perturbation": "none" if perturbation == "none" else "paper"}
        method = paper_nlcs.PaperMethod(
            paper=chosen["paper"],
            perturbation=perturbation != "none",
            rcmc=rcmc,
            src=src,
            order=order or 4,
            sharpened=perturbation == "fitted",
        )
        plan = paper_nlcs.plan_regions(acquisition, layout, surface, method, budget, regions or (1 if paper else None))
        focus = paper_nlcs.focus_region

    echoes = Echoes(acquisition, Profiles.along(product, layout.range), weighting)
    echoes = on_reference_tracks(echoes, compensation)
    focus = partial(focus, echoes, interpolator_for(budget), _nominal_lead_s(echoes.acquisition, layout))
    settings = chosen | {
        "accuracy_db": -abs(accuracy_db),
        "src_applied": any(design.src for design in plan.designs),
        "region_coefficients": [region_coefficients(plan, number) for number in range(len(plan.regions))],
    }
    return radar_image(product, "nlcs", settings, plan, focus, echoes, budget)


def _require_known(chosen: Mapping[str, Any]) -> None:
    for name, allowed in _CHOICES.items():
        if chosen[name] not in allowed:
            raise BisarError(f"{name} is {chosen[name]!r}. Use one of {allowed}.")
    if chosen["paper"] == "neo2004" and (chosen["order"] or chosen["src"] == "on"):
        raise BisarError(
            "neo2004 has neither SRC nor a series-reversion filter. Leave out --src on and --order, "
            "or use --paper wong2008."
        )


def _nominal_lead_s(acquisition: Acquisition, layout: WalkLayout) -> float:
    """Return how much later than the beam's true centre the range rate is the nominal one, if `lrcmc` took that."""
    if layout.squint != "nominal":
        return 0.0
    _, k1, k2, *_ = taylor_coefficients(acquisition, acquisition.anchor_m)
    return float((layout.walk.rate_mps - k1) / (2 * k2))

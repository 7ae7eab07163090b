"""`omegak`: raw or range-compressed echoes to an image in radar coordinates."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

from bisarcli.correct.check.quick.geometry import ready_to_focus, warn_of_the_beam
from bisarcli.dsp.windows import Window
from bisarcli.errors import BisarError
from bisarcli.focus.accuracy import OMEGAK_DB, error_budget
from bisarcli.focus.motion.echoes import on_reference_tracks
from bisarcli.focus.omegak.planning import has_absolute_ranges, image_axes, plan_omegak_flight
from bisarcli.focus.omegak.steps import focus_region
from bisarcli.focus.regions.echoes import Echoes
from bisarcli.focus.regions.mosaic import interpolator_for, radar_image
from bisarcli.focus.regions.patch import Patch
from bisarcli.geometry.radar_frame import Walk
from bisarcli.geometry.surface import Surface
from bisarcli.prepare.in_pulse import stop_and_go
from bisarcli.prepare.lrcmc import Shifts, without_walk
from bisarcli.prepare.profiles import Profiles
from bisarcli.prepare.rangecomp import rangecomp
from bisarcli.product.model import Product

MODELS = ("exact", "paper", "three-parameter")


def omegak(
    product: Product,
    *,
    window: str = "rect",
    height_m: float = 0.0,
    curved_earth: bool = False,
    accuracy_db: float = OMEGAK_DB,
    model: str = "exact",
) -> Product:
    """Focus azimuth-invariant data in the 2-D frequency domain. ``model`` is exact, paper or three-parameter."""
    if model not in MODELS:
        raise BisarError(f"there is no model {model!r}. Use one of {', '.join(MODELS)}.")
    weighting = Window.parse(window)
    budget = error_budget(accuracy_db)
    product = product.expect("omegak")
    acquisition = product.acquisition
    surface = Surface.of(height_m, curved_earth, acquisition.description.origin)
    compensation = None
    plan: Any  # of the designs that ``focus`` takes
    focus: Callable[..., Patch | None]
    if model == "exact":
        flight = plan_omegak_flight(acquisition, surface, weighting, budget)
        plan = flight.plan
        compensation = flight.compensation
        focus = focus_region
    else:
        from bisarcli.focus.omegak import paper as paper_omegak

        plan = paper_omegak.plan_strips(image_axes(acquisition, surface, budget), model == "paper", budget)
        focus = paper_omegak.focus_strip

    if product.kind != "compressed":
        product = rangecomp(product).ready()
    product = ready_to_focus(product)
    warn_of_the_beam(product, surface)
    product = stop_and_go(product)
    echoes = on_reference_tracks(Echoes(product.acquisition, _absolute_profiles(product), weighting), compensation)
    focus = partial(focus, echoes, interpolator_for(budget))
    settings = {"model": model, "accuracy_db": -abs(accuracy_db), "masked_pulses": int((~product.pulse_ok).sum())}
    return radar_image(product, "omegak", settings, plan, focus, echoes, budget)


def _absolute_profiles(product: Product) -> Profiles:
    if has_absolute_ranges(product.acquisition):
        return Profiles.of(product)
    axis = Shifts.of(product.acquisition, Walk()).range
    return Profiles.along(replace(product, data=without_walk(product, Walk()).array), axis)

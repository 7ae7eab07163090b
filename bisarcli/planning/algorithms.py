"""Which focusers suit a geometry. Each is asked for the very plan that it would follow, or a sample of it."""

from collections.abc import Callable
from functools import partial
from typing import Any

from bisarcli.dsp.windows import Window
from bisarcli.errors import BisarError
from bisarcli.focus.accuracy import NLCS_DB, OMEGAK_DB, error_budget
from bisarcli.focus.motion.planning import Flight
from bisarcli.focus.nlcs.coefficients import region_coefficients
from bisarcli.focus.nlcs.planning import plan_nlcs_flight
from bisarcli.focus.nlcs.settings import NlcsSettings
from bisarcli.focus.omegak.planning import plan_omegak_flight
from bisarcli.focus.regions.planner import AnyDesign
from bisarcli.geometry.acquisition import Acquisition
from bisarcli.geometry.surface import Surface
from bisarcli.prepare.lrcmc import walk_layout
from bisarcli.prepare.rangecomp import compressed_acquisition
from bisarcli.product.layout import WalkLayout
from bisarcli.sync.window import nominal_pulses

_ECONOMICAL_COLUMNS = 128  # narrower regions spend more on their overlap than on themselves
_MOST_DESIGNS = 200  # of regions, about half a second's work. Beyond that a sample of them stands for the rest


def judge_algorithms(
    acquisition: Acquisition, layout: WalkLayout | None, surface: Surface
) -> tuple[dict[str, Any], dict[str, Any] | None]:
    """Return each focuser's verdict, and whether SRC is needed if NLCS can tell, as `plan --json` prints them.

    ``layout`` is `lrcmc`'s, if that has run.
    """
    if acquisition.recording.kind == "stream":
        acquisition = nominal_pulses(acquisition)
    if acquisition.recording.kind != "compressed":
        acquisition = compressed_acquisition(acquisition, Window())
    verdicts: dict[str, Any] = {
        "backproject": {"valid": True, "why": "it takes any geometry"},
        "nlcs": _verdict(partial(_nlcs, acquisition, layout, surface)),
        "omegak": _verdict(partial(_omegak, acquisition, surface)),
    }
    return verdicts, verdicts["nlcs"].pop("src", None)


def _verdict(judge: Callable[[], dict[str, Any]]) -> dict[str, Any]:
    try:
        return {"valid": True, **judge()}
    except BisarError as error:
        return {"valid": False, "why": str(error).partition(" Use `bisar")[0].rstrip(". ")}


def _nlcs(acquisition: Acquisition, layout: WalkLayout | None, surface: Surface) -> dict[str, Any]:
    layout = layout or walk_layout(acquisition)
    budget = error_budget(NLCS_DB)
    flight = plan_nlcs_flight(
        acquisition, layout, surface, NlcsSettings(), budget, Window(), most_designs=_MOST_DESIGNS
    )
    verdict = _regions(flight)
    verdict["middle_region"] = region_coefficients(flight.plan, flight.plan.middle)
    design = flight.plan.designs[flight.plan.middle]
    return verdict | {"src": {"needed": design.src, "phase_rad": design.src_phase_rad}}


def _omegak(acquisition: Acquisition, surface: Surface) -> dict[str, Any]:
    return _regions(plan_omegak_flight(acquisition, surface, Window(), error_budget(OMEGAK_DB), _MOST_DESIGNS))


def _regions(flight: Flight[AnyDesign]) -> dict[str, Any]:
    """Return the number of a plan's regions, and the size of the one at the scene's middle."""
    plan = flight.plan
    compensation = flight.compensation
    if not (count := plan.count):
        raise BisarError("no part of the image can be focused")
    rows, columns = (part.stop - part.start for part in plan.regions[plan.middle])
    length_s = rows * plan.axes.frame.time.step
    width_m = columns * plan.axes.frame.range.step
    why = f"{count} invariance region{'s' * (count > 1)}, of {length_s:.3g} s by {width_m:.4g} m of bistatic range"
    why = f"about {why}" if plan.survey else why
    why += " at the scene's middle" * (count > 1)
    why += f"; {100 * plan.blank_share:.2g} % of the image stays blank" * (plan.blank_share > 0)
    if compensation:
        why += f", after compensating {compensation.largest_range_m:.2g} m of motion"
    roomy = count == 1 or (columns >= _ECONOMICAL_COLUMNS and rows >= plan.axes.exposure_rows / 2)
    return {
        "why": why,
        "regions": count,
        "estimated": plan.survey is not None,
        "region_s": length_s,
        "region_m": width_m,
        "predicted_error_db": plan.error_db,
        "compensated_range_m": compensation.largest_range_m if compensation else 0.0,
        "economical": roomy and not plan.blank_share,
    }

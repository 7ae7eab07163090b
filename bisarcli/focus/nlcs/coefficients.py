"""Each region's α and k₁ to k₄ (Wong, Cumming and Neo 2008), as `info --json` and `plan --json` report them."""

import math
from typing import Any, Protocol, TypeVar

from bisarcli.focus.regions.histories import MIDDLE_PIXEL
from bisarcli.focus.regions.planner import Plan, RegionDesign
from bisarcli.runtime.arrays import Floats


class _WithCoefficients(RegionDesign, Protocol):
    @property
    def alpha(self) -> float: ...

    @property
    def k(self) -> Floats: ...


_AnyNlcsDesign = TypeVar("_AnyNlcsDesign", bound=_WithCoefficients)


def region_coefficients(plan: Plan[_AnyNlcsDesign], number: int) -> dict[str, Any]:
    """Return where one region of a plan lies, and what it is focused with. docs/methods/nlcs.md describes the keys."""
    rows, columns = plan.regions[number]
    design = plan.designs[number]
    frame = plan.axes.frame
    k1, k2, k3, k4 = design.k.tolist()
    return {
        "azimuth_time_s": [frame.time.first + frame.time.step * row for row in (rows.start, rows.stop - 1)],
        "range_m": [frame.range.first + frame.range.step * gate for gate in (columns.start, columns.stop - 1)],
        "in_scene": plan.axes.in_scene((rows, columns)),
        "reference_m": design.histories.points_m[MIDDLE_PIXEL].tolist(),
        "k1": k1,
        "k2": k2,
        "k3": k3,
        "k4": k4,
        "alpha": design.alpha,
        "predicted_error_db": round(20 * math.log10(max(design.errors.max(), 1e-5)), 1),
    }

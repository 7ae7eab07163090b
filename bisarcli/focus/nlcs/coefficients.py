"""Each region's α and k₁ to k₄ (Wong, Cumming and Neo 2008), as the image's history reports them."""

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


def region_coefficients(plan: Plan[_AnyNlcsDesign]) -> list[dict[str, Any]]:
    """Return, for each region of a plan, where it lies and what it is focused with. docs/nlcs.md describes the keys."""
    frame = plan.axes.frame
    reports = []
    for (rows, columns), design in zip(plan.regions, plan.designs, strict=True):
        k1, k2, k3, k4 = design.k.tolist()
        report = {
            "azimuth_time_s": [frame.time.first + frame.time.step * row for row in (rows.start, rows.stop - 1)],
            "range_m": [frame.range.first + frame.range.step * gate for gate in (columns.start, columns.stop - 1)],
            "reference_m": design.histories.points_m[MIDDLE_PIXEL].tolist(),
            "k1": k1,
            "k2": k2,
            "k3": k3,
            "k4": k4,
            "alpha": design.alpha,
            "predicted_error_db": round(20 * math.log10(max(design.errors.max(), 1e-5)), 1),
        }
        reports.append(report)
    return reports

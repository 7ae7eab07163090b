"""Whether another scatterer lies in a point's cuts, where it would be read as a sidelobe."""

import numpy as np

from bisarcli.analysis.points.cuts import SIDELOBE_WIDTHS, Cut
from bisarcli.analysis.points.peaks import SAME_POINT_CELLS
from bisarcli.analysis.points.response import NARROWEST_MAIN_LOBE, MeasuredPoint, Ridge
from bisarcli.runtime.arrays import Floats, Integers

_MERGED_CELLS = 2.0  # a known point this near shares the main lobe, and makes no lobe of its own
_OVER_THEORY = 4.0  # times theory's sidelobes at its distance, which a lobe's power must reach to be foreign
_TELLING = 1 / 4  # of theory's highest sidelobe. A weaker lobe changes neither the PSLR nor the ISLR by much
# A lobe where no point is known must reach this power. A weaker one may be an error of the processing, which the
# figures are there to show.
_LEAST_UNKNOWN = 10 ** (-20 / 10)
_BLURRED = 1.2  # times theory's IRW. A wider response has broad lobes of its own


def has_neighbour(point: MeasuredPoint) -> bool:
    """Return whether another scatterer adds to either of a point's cuts.

    It does if a cut has a lobe well above theory's sidelobes, and either one of the point's known ``others_m`` lies
    abreast of it, or it is strong and as wide as a main lobe.
    """
    response = point.response
    support = response.geometry.support
    own_m = support.point_m if point.listed else response.position_m
    offsets_cells = (point.others_m - own_m)[:, :2] @ support.sides.T
    apart_cells = np.abs(offsets_cells).max(axis=1)
    if np.any((apart_cells > SAME_POINT_CELLS) & (apart_cells < _MERGED_CELLS)):
        return True
    near = (apart_cells >= _MERGED_CELLS) & (apart_cells < 2 * SIDELOBE_WIDTHS)
    along_m = offsets_cells[near] * np.linalg.norm(support.cells_m, axis=1)  # [other, ridge]
    return any(_in_cut(ridge, known_m) for ridge, known_m in zip(response.ridges, along_m.T, strict=True))


def _in_cut(ridge: Ridge, known_m: Floats) -> bool:
    """Return whether a ridge's cut holds a neighbour, given the distances along it of the known points."""
    cut = ridge.cut
    irw_m = cut.figures.irw_m
    ideal_irw_m = ridge.ideal.figures.irw_m
    if irw_m is None or ideal_irw_m is None:
        return False
    sharp = irw_m < _BLURRED * ideal_irw_m
    for lobe in _foreign_lobes(cut, ridge.ideal, irw_m):
        if np.any(np.abs(known_m - cut.distances_m[lobe]) < ideal_irw_m / 2):
            return True
        width_m = Cut(cut.distances_m - cut.distances_m[lobe], cut.power).figures.irw_m or 0.0
        if sharp and cut.relative_power[lobe] > _LEAST_UNKNOWN and width_m > NARROWEST_MAIN_LOBE * irw_m:
            return True
    return False


def _foreign_lobes(cut: Cut, ideal: Cut, irw_m: float) -> Integers:
    """Return the indices of a cut's maxima, beyond its main lobe, that theory's sidelobes cannot explain."""
    power = cut.relative_power
    distances_m = np.abs(cut.distances_m)
    lobes = 1 + np.flatnonzero((power[1:-1] > power[:-2]) & (power[1:-1] >= power[2:]))
    lobes = lobes[distances_m[lobes] > irw_m]
    highest = 10 ** ((ideal.figures.pslr_db or 0.0) / 10)
    ideal_m = np.abs(ideal.distances_m)
    envelope = [ideal.relative_power[ideal_m > distances_m[lobe] - irw_m / 2].max(initial=0) for lobe in lobes]
    return np.asarray(
        lobes[power[lobes] > np.maximum(_OVER_THEORY * np.minimum(envelope, highest), _TELLING * highest)]
    )

"""Invariance regions, sized by each one's predicted error.

The idea is Appendix C of Wong, Cumming and Neo, "Focusing Bistatic SAR Data Using the Nonlinear Chirp Scaling
Algorithm" (2008).
"""

import math
from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Generic, NamedTuple, NoReturn, Protocol, TypeVar

import numpy as np

from bisarcli.errors import BisarError
from bisarcli.focus.regions.axes import ImageAxes
from bisarcli.focus.regions.histories import NODES, Histories, node_points
from bisarcli.prepare.requirements import USE_BACKPROJECT, wobble_m
from bisarcli.product.model import Region
from bisarcli.runtime.arrays import Floats, Mask

WORST_ERROR = 0.1  # beyond −20 dB an image counts as blurred, unless the user's own budget is looser
_NARROW, _NARROW_SLACK = 24, 1.5  # regions with fewer columns cost so much that they may err a little more
_OFF_SCENE = 3.0  # how much looser the budget is where the scene is known not to be
_SURROUNDINGS = 16  # pixels around the origin that hold its main lobe and first sidelobes
_HOPELESS = 1e3  # the error given to a region whose fit fails: far over any limit, yet it has ground
_HEADROOM = 1.3  # over the smallest region's own error, so that a budget out of reach does not shred the image

# The smallest regions that are worth their overlap, which is an exposure in time and a guard in range.
_ROWS_IN_SCENE, _ROWS_OFF_SCENE = 1 / 16, 1 / 2  # of an exposure
_FEWEST_ROWS = 8  # more than a design has nodes
_COLUMNS_OFF_SCENE = 2 * _NARROW
_SIDE_AT_THE_HORIZON = 32  # pixels, where the edge of the ground runs through a region

# The middle gate's error comes from a region's length alone, so its share of the worst says which way to cut.
_MOSTLY_LENGTH = 0.7  # half the energy
_PARTLY_LENGTH = 0.4  # enough, once the region can get no narrower
_ONLY_LENGTH = 0.9  # narrowing would gain under 1 dB
# Errors grow as the square of a region's extent or faster, so n parts leave at most 1/n² of them. The prediction is
# rough for large n, and each part is judged again, so one cut makes only a few. Along time they fall a little faster.
_MOST_PARTS_IN_TIME = 6
_MOST_PARTS_IN_RANGE = 4
_FASTER_IN_TIME = 0.9
_NEAR_A_FOLD = (
    f"the scene's middle lies within {_SURROUNDINGS} pixels of ground that radar coordinates cannot tell apart, as "
    f"beside a near receiver or under a track. {USE_BACKPROJECT}"
)


class Design(Protocol):
    @property
    def errors(self) -> Floats:
        """The predicted error of each pixel at NODES, as a share of the image's amplitude."""

    @property
    def histories(self) -> Histories: ...

    @property
    def placing_error(self) -> float:
        """The part of the worst of them that comes from joining the region to the image, and not from the focuser."""


AnyDesign = TypeVar("AnyDesign", bound=Design)


class _Survey(NamedTuple):
    region: Region
    missing: Mask  # the pixels at NODES that have no ground
    histories: Histories | None  # if all of them have


@dataclass(frozen=True)
class Plan(Generic[AnyDesign]):
    """The regions that will be focused, each with its design. The rest of the image stays zero."""

    axes: ImageAxes
    regions: list[Region]
    designs: list[AnyDesign]
    error: float  # the worst within the scene
    unfocused: Sequence[Region] = ()  # though they have ground

    @property
    def error_db(self) -> float:
        return round(20 * math.log10(max(self.error, 1e-5)), 1)

    @property
    def blank_share(self) -> float:
        """Of the image, that lies in the scene and cannot be focused."""
        blank = sum(_pixels(region) for region in self.unfocused if self.axes.in_scene(region))
        return blank / math.prod(self.axes.shape)

    @property
    def middle(self) -> int:
        """Which region lies at, or nearest to, the scene's middle."""
        middle = self.axes.around_middle((1, 1))
        distances = [
            sum(max(part.start - at.start, at.stop - part.stop, 0) for part, at in zip(region, middle, strict=True))
            for region in self.regions
        ]
        return int(np.argmin(distances))


@dataclass(frozen=True)
class Planner(Generic[AnyDesign]):
    """``design(histories, budget)`` fits a focuser to one region."""

    axes: ImageAxes
    design: Callable[[Histories, float], AnyDesign]
    budget: float
    fewest_columns: int = _NARROW

    @property
    def _limit(self) -> float:
        """The error beyond which a region is not focused."""
        return max(WORST_ERROR, self.budget)

    def designed(self, region: Region, budget: float) -> tuple[AnyDesign | None, Floats]:
        """A region's design and its errors at NODES, which are infinite where it has no ground."""
        return self._fitted(self._surveyed([region])[0], budget)

    def _surveyed(self, regions: list[Region]) -> list[_Survey]:
        """Together, since the geometry's cost lies in its calls and not in their size."""
        points_m = node_points(self.axes.frame, regions)
        missing = np.isnan(points_m[..., 0])
        lacking: Mask = np.asarray(missing.any(axis=1))
        with np.errstate(all="ignore"):
            histories = iter(Histories.of_regions(self.axes.frame, points_m[~lacking]))
        return [
            _Survey(region, gaps, None if lacks else next(histories))
            for region, gaps, lacks in zip(regions, missing, lacking, strict=True)
        ]

    def _fitted(self, survey: _Survey, budget: float) -> tuple[AnyDesign | None, Floats]:
        if survey.histories is None:
            return None, np.where(survey.missing, np.inf, 0).reshape(NODES)
        with np.errstate(all="ignore"):
            try:
                design = self.design(survey.histories, budget)
            except np.linalg.LinAlgError:
                return None, np.full(NODES, _HOPELESS)
        return design, np.fmin(design.errors, _HOPELESS).reshape(NODES)

    def plan(self, blocks: list[Region]) -> Plan[AnyDesign]:
        """Cut the blocks until each part meets the budget, or is as small as is worth an FFT."""
        probe, *surveys = self._surveyed([self.axes.around_middle(self._smallest(in_scene=True)), *blocks])
        budget = self._reachable_budget(probe)
        pending = deque(surveys)
        regions = []
        designs = []
        unfocused = []
        worst = 0.0
        parts: list[Region] = []  # which wait to be surveyed together
        while pending or parts:
            if not pending:
                pending = deque(self._surveyed(parts))
                parts = []
            region = (survey := pending.popleft()).region
            in_scene = self.axes.in_scene(region)
            allowed = self._allowed(region, in_scene, budget)
            design, errors = self._fitted(survey, allowed)
            error = float(errors.max())
            later_blocks = pending if region in blocks else deque()
            if survey.histories is None and survey.missing.all():
                self._require_away_from_origin(region)
            elif error > allowed and (cut := self._parts(region, design, errors, allowed, later_blocks)):
                parts += cut
            elif design is not None and error <= self._limit:
                regions.append(region)
                designs.append(design)
                worst = max(worst, error if in_scene else 0)
            elif in_scene and self.axes.scene_known and math.isfinite(error):
                self._refuse(error)
            else:
                self._require_away_from_origin(region)
                unfocused.append(region)
        return Plan(self.axes, regions, designs, worst, unfocused)

    def _parts(
        self, region: Region, design: Design | None, errors: Floats, allowed: float, later_blocks: deque[_Survey]
    ) -> list[Region]:
        """Those of a region that errs too much, if it is worth cutting."""
        blamed = _blamed(errors, design, allowed)
        parts = self._cut(region, blamed, allowed) or self._cut(region, errors, allowed)
        if parts and design is not None and _middle(blamed) > _ONLY_LENGTH * blamed.max():
            return self._widened(region, parts, later_blocks)
        return parts

    def _widened(self, block: Region, parts: list[Region], pending: deque[_Survey]) -> list[Region]:
        """A block is narrow only so that its whole length fits in memory, and its neighbours would be cut as it is.

        So its shorter parts take in those neighbours, which leave ``pending``, until they are as large as it was.
        """
        rows, columns = block
        if parts[0][0] == rows:
            return parts
        longest = max(part.stop - part.start for part, _ in parts)
        room = (rows.stop - rows.start + self.axes.exposure_rows) / (longest + self.axes.exposure_rows)
        stop = columns.stop
        furthest = columns.start + room * (columns.stop - columns.start)
        while pending and (beside := pending[0]).histories is not None:
            down, across = beside.region
            alike = self.axes.in_scene(beside.region) == self.axes.in_scene(block)
            if not (alike and down == rows and across.start == stop and across.stop <= furthest):
                break
            stop = pending.popleft().region[1].stop
        return [(part, slice(columns.start, stop)) for part, _ in parts]

    def _require_away_from_origin(self, blank: Region) -> None:
        """Without a scene the origin stands for it, so its surroundings may not be left out."""
        frame = self.axes.frame
        origin = frame.locate(frame.coordinates.anchor_m)[:2]
        near = (
            part.start - _SURROUNDINGS <= at < part.stop + _SURROUNDINGS for part, at in zip(blank, origin, strict=True)
        )
        if not self.axes.scene_known and all(near):
            raise BisarError(_NEAR_A_FOLD)

    def _allowed(self, region: Region, in_scene: bool, budget: float) -> float:
        slack = _NARROW_SLACK if region[1].stop - region[1].start < _NARROW else 1
        slack = slack if in_scene else _OFF_SCENE
        return max(budget, min(budget * slack, self._limit))

    def unchecked(self, regions: list[Region]) -> Plan[AnyDesign]:
        """Design regions as they are, however blurred. They are halved only if they lack ground or cannot be placed."""
        kept = []
        designs = []
        worst = 0.0
        pending = self._surveyed(regions[::-1])
        while pending:
            region = (survey := pending.pop()).region
            design, errors = self._fitted(survey, self.budget)
            usable = design is not None and errors.max() < _HOPELESS
            misplaced = design is not None and design.placing_error > self.budget and self.axes.in_view(region)
            wide = region[1].stop - region[1].start >= 2 * self.fewest_columns
            if wide and (misplaced or not (usable or np.isinf(errors).all())):
                pending += self._surveyed(divided(region, 1, 2)[::-1])
            elif design is not None and usable:
                kept.append(region)
                designs.append(design)
                worst = max(worst, float(errors.max()) if self.axes.in_scene(region) else 0)
        return Plan(self.axes, kept, designs, worst)

    def _smallest(self, in_scene: bool) -> tuple[int, int]:
        rows = max(_FEWEST_ROWS, round(self.axes.exposure_rows * (_ROWS_IN_SCENE if in_scene else _ROWS_OFF_SCENE)))
        return rows, self.fewest_columns if in_scene else _COLUMNS_OFF_SCENE

    def _reachable_budget(self, probe: _Survey) -> float:
        """Try the smallest region at the scene's middle, so that hopeless data are refused at once."""
        error = float(self._fitted(probe, self.budget)[1].max())
        if error > self._limit:
            self._refuse(error)
        return min(max(self.budget, _HEADROOM * error), self._limit)

    def _cut(self, region: Region, errors: Floats, allowed: float) -> list[Region]:
        """Cut along time if the middle gate alone is nearly as bad as the worst, and otherwise along the range."""
        worst = errors.max()
        middle = _middle(errors)
        wanted = self.axes.in_view(region) if worst > self._limit else self.axes.in_scene(region)
        smallest = self._smallest(wanted) if np.isfinite(errors).all() else (_SIDE_AT_THE_HORIZON,) * 2
        most = [(part.stop - part.start) // least for part, least in zip(region, smallest, strict=True)]
        if np.isinf(worst):
            # The edge of the ground runs through it. Cut the axis along which that changes more.
            changes = [np.count_nonzero(np.diff(np.isinf(errors), axis=axis)) * (most[axis] > 1) for axis in range(2)]
            axis = int(np.argmax(changes))
            parts = 2
        elif most[0] > 1 and middle > (_MOSTLY_LENGTH if most[1] > 1 else _PARTLY_LENGTH) * worst:
            axis = 0
            parts = math.ceil(min(math.sqrt(worst / allowed) * _FASTER_IN_TIME, _MOST_PARTS_IN_TIME))
        elif middle > _ONLY_LENGTH * worst and worst <= self._limit:
            return []
        else:
            axis = 1
            parts = math.ceil(min(math.sqrt(worst / allowed), _MOST_PARTS_IN_RANGE))
        if most[axis] <= 1 and self._limit < worst < np.inf:
            axis, parts = 1 - axis, 2  # rather than leave it unfocused
        parts = max(parts, 2)
        if not wanted and most[axis] < 2 * parts and self._limit < worst < np.inf:
            parts = most[axis]  # out of view this is the last cut that way, and blurred parts would be given up
        return divided(region, axis, min(parts, most[axis])) if most[axis] > 1 else []

    def _refuse(self, error: float) -> NoReturn:
        coordinates = self.axes.frame.coordinates
        limit = self._limit
        wobble = wobble_m(coordinates.acquisition, coordinates.anchor_m)
        allowed = limit * coordinates.acquisition.waveform.wavelength_m / (2 * np.pi)
        cause = "the range histories change too fast across the scene"
        if wobble > allowed / 10:
            cause = (
                f"the tracks are too far from straight (the bistatic range strays {1000 * wobble:.2g} mm rms "
                "from a smooth curve)"
            )
        raise BisarError(
            f"{cause}: even in the smallest regions the predicted error is {20 * math.log10(min(error, 1)):.0f} dB, "
            f"and the limit is {20 * math.log10(limit):.0f} dB. {USE_BACKPROJECT}"
        )


def _middle(errors: Floats) -> float:
    return float(errors[:, NODES[1] // 2].max())


def _blamed(errors: Floats, design: Design | None, allowed: float) -> Floats:
    """The errors that choose the cut. In a region that is too long, the error of placing is no sign of its width.

    The fit then bends from gate to gate to make up for the length, and the narrower the region, the more it must.
    """
    if design is None or not allowed < _middle(errors) < _HOPELESS:
        return errors
    focusing = np.sqrt(np.maximum(errors**2 - design.placing_error**2, 0))
    focusing[:, NODES[1] // 2] = errors[:, NODES[1] // 2]
    return focusing if _middle(focusing) > _MOSTLY_LENGTH * focusing.max() else errors


def _pixels(region: Region) -> int:
    return math.prod(part.stop - part.start for part in region)


def divided(region: Region, axis: int, parts: int) -> list[Region]:
    start = region[axis].start
    step = (region[axis].stop - region[axis].start) / parts
    edges = sorted({round(start + part * step) for part in range(parts + 1)})
    return [(*region[:axis], slice(*pair), *region[axis + 1 :]) for pair in pairwise(edges)]

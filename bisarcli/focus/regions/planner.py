"""Invariance regions, sized by each one's predicted error.

The idea is Appendix C of Wong, Cumming and Neo, "Focusing Bistatic SAR Data Using the Nonlinear Chirp Scaling
Algorithm" (2008). An *error* is a share of the image's amplitude, and a *budget* is the error that is allowed.
"""

import math
from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Generic, NamedTuple, NoReturn, Protocol, TypeVar

import numpy as np

from bisarcli.errors import BisarError
from bisarcli.focus.accuracy import over_the_limit
from bisarcli.focus.regions import cutting
from bisarcli.focus.regions.axes import ImageAxes
from bisarcli.focus.regions.cutting import NARROW, RANGE, TIME, Cutter, divided, extent, gap
from bisarcli.focus.regions.histories import NODES, Histories, node_points
from bisarcli.focus.regions.placing import may_bend
from bisarcli.focus.regions.survey import Survey
from bisarcli.prepare.requirements import USE_BACKPROJECT, wobble_m
from bisarcli.product.model import Region
from bisarcli.runtime.arrays import Floats, Mask

WORST_ERROR = 0.1  # beyond −20 dB an image counts as blurred, unless the user's own budget is looser
_NARROW_SLACK = 1.5  # how much looser the budget is for a narrow region, since those cost so much
_OFF_SCENE_SLACK = 3.0  # and where the scene is known not to be
_SURROUNDINGS = 16  # pixels around the origin that hold its main lobe and first sidelobes
_HOPELESS = 1e3  # the error given to a region whose fit fails: far over any limit, yet it has ground
_HEADROOM = 1.3  # over the smallest region's own error, so that a budget out of reach does not shred the image


class RegionDesign(Protocol):
    """What the planner needs to know of a focuser's design for one region."""

    @property
    def errors(self) -> Floats:
        """The predicted error [pixel] of each of its nodes."""

    @property
    def histories(self) -> Histories:
        """The exact histories of its nodes."""

    @property
    def placing_error(self) -> float:
        """The part of the worst error that comes from joining the region to the image, and not from the focuser."""


AnyDesign = TypeVar("AnyDesign", bound=RegionDesign)


class _Candidate(NamedTuple):
    """A region that has yet to be designed."""

    region: Region
    missing: Mask  # [pixel]: the nodes that have no ground
    histories: Histories | None  # if all of them have


@dataclass(frozen=True)
class Plan(Generic[AnyDesign]):
    """The regions that will be focused, each with its design. The rest of the image stays zero."""

    axes: ImageAxes
    regions: list[Region]
    designs: list[AnyDesign]
    error: float  # the worst that is predicted within the scene
    unfocused: Sequence[Region] = ()  # though they have ground
    survey: Survey | None = None  # if the regions are only a sample of the image's, which cannot be focused from
    least_error: float = 0.0  # that sampling leaves however the regions are cut, and so is not held against the budget

    def _weight(self, region: Region) -> float:
        return self.survey.weight(region) if self.survey else 1.0

    @property
    def count(self) -> int:
        """The number of the image's regions, which is an estimate after a survey."""
        return round(sum(map(self._weight, self.regions)))

    @property
    def error_db(self) -> float:
        """The predicted error in decibels, rounded for a report."""
        return round(20 * math.log10(max(self.error, self.least_error, 1e-5)), 1)

    @property
    def blank_share(self) -> float:
        """The share of the image that lies in the scene and cannot be focused."""
        blank = [region for region in self.unfocused if self.axes.in_scene(region)]
        pixels = sum(self._weight(region) * extent(region, TIME) * extent(region, RANGE) for region in blank)
        return pixels / math.prod(self.axes.shape)

    @property
    def middle(self) -> int:
        """The index of the region that lies at, or nearest to, the scene's middle."""
        middle = self.axes.around_middle((1, 1))
        return int(np.argmin([gap(region, middle) for region in self.regions]))


@dataclass(frozen=True)
class Planner(Generic[AnyDesign]):
    """Finds the regions of these axes for a focuser. ``design(histories, budget)`` fits that focuser to one region."""

    axes: ImageAxes
    design: Callable[[Histories, float], AnyDesign]
    budget: float
    fewest_columns: int = NARROW

    @property
    def _limit(self) -> float:
        """The error beyond which a region is not focused."""
        return max(WORST_ERROR, self.budget)

    @cached_property
    def _cutter(self) -> Cutter:
        return Cutter(self.axes, self._limit, self.fewest_columns)

    def plan(self, blocks: list[Region], most_designs: int | None = None) -> Plan[AnyDesign]:
        """Cut the blocks until each part meets the budget, or is as small as is worth an FFT.

        If that would take more than ``most_designs``, only a `Survey` of the regions is made.
        """
        survey = Survey(self.axes.around_middle((1, 1)), most_designs)
        smallest = self.axes.around_middle(self._cutter.smallest(wanted=True))
        probe, *first_blocks = self._candidates([smallest, *survey.chosen(blocks)])
        budget = self._reachable_budget(probe)
        waiting = deque(first_blocks)
        parts: list[Region] = []  # of the regions that have been cut. They become the next round's candidates
        regions = []
        designs = []
        unfocused = []
        while waiting or parts:
            if not waiting:
                waiting = deque(self._candidates(survey.chosen(parts)))
                parts = []
            candidate = waiting.popleft()
            region = candidate.region
            if candidate.missing.all():
                self._require_away_from_origin(region)
                continue
            allowed = self._allowed(region, budget)
            design, errors = self._designed(candidate, allowed)
            error = float(errors.max())
            later_blocks = waiting if region in blocks else deque()
            if error > allowed and (cut := self._parts(region, design, errors, allowed, later_blocks)):
                survey.note_cut(region, cut, error if design and self.axes.in_scene(region) else 0.0)
                parts += cut
            elif design is not None and error <= self._limit:
                regions.append(region)
                designs.append(design)
            elif self.axes.scene_known and self.axes.in_scene(region) and math.isfinite(error):
                self._refuse(error)
            else:
                self._require_away_from_origin(region)
                unfocused.append(region)
        error = self._worst_error(regions, designs)
        return Plan(self.axes, regions, designs, error, unfocused, None if survey.whole else survey)

    def unchecked(self, regions: list[Region]) -> Plan[AnyDesign]:
        """Design regions as they are, however blurred. They are halved only if they lack ground or cannot be placed."""
        kept = []
        designs = []
        waiting = self._candidates(regions[::-1])
        while waiting:
            candidate = waiting.pop()
            region = candidate.region
            if candidate.missing.all():
                continue
            design, errors = self._designed(candidate, self.budget)
            usable = errors.max() < _HOPELESS
            misplaced = design is not None and design.placing_error > self.budget and self.axes.in_view(region)
            if (misplaced or not usable) and extent(region, RANGE) >= 2 * self.fewest_columns:
                waiting += self._candidates(divided(region, RANGE, 2)[::-1])
            elif design is not None and usable:
                kept.append(region)
                designs.append(design)
        return Plan(self.axes, kept, designs, self._worst_error(kept, designs))

    def designed(self, region: Region, budget: float) -> tuple[AnyDesign | None, Floats]:
        """Return a region's design, if it has one, and its errors [row, column], infinite where it has no ground."""
        return self._designed(self._candidates([region])[0], budget)

    def _worst_error(self, regions: list[Region], designs: list[AnyDesign]) -> float:
        in_scene = [design for region, design in zip(regions, designs, strict=True) if self.axes.in_scene(region)]
        return max((float(design.errors.max()) for design in in_scene), default=0.0)

    def _candidates(self, regions: list[Region]) -> list[_Candidate]:
        """Work out the regions' geometry together, since its cost lies in its calls and not in their size."""
        points_m = node_points(self.axes.frame, regions)
        missing = np.isnan(points_m[..., 0])
        whole = np.flatnonzero(~missing.any(axis=1))
        with np.errstate(all="ignore"):
            histories = dict(zip(whole.tolist(), Histories.of_regions(self.axes.frame, points_m[whole]), strict=True))
        return [_Candidate(region, missing[number], histories.get(number)) for number, region in enumerate(regions)]

    def _designed(self, candidate: _Candidate, budget: float) -> tuple[AnyDesign | None, Floats]:
        if candidate.histories is None:
            return None, np.where(candidate.missing, np.inf, 0).reshape(NODES)
        with np.errstate(all="ignore"):
            try:
                design = self.design(candidate.histories, budget)
            except np.linalg.LinAlgError:
                return None, np.full(NODES, _HOPELESS)
        return design, np.fmin(design.errors, _HOPELESS).reshape(NODES)

    def _reachable_budget(self, probe: _Candidate) -> float:
        """Return the budget that the smallest region, at the scene's middle, can meet. Hopeless data are refused."""
        _, errors = self._designed(probe, self.budget)
        error = float(errors.max())
        if error > self._limit:
            self._refuse(error)
        return min(max(self.budget, _HEADROOM * error), self._limit)

    def _allowed(self, region: Region, budget: float) -> float:
        """Return the error that this region may have."""
        if not self.axes.in_scene(region):
            return min(budget * _OFF_SCENE_SLACK, self._limit)
        if extent(region, RANGE) < NARROW:
            return min(budget * _NARROW_SLACK, self._limit)
        return budget

    def _parts(
        self, region: Region, design: AnyDesign | None, errors: Floats, allowed: float, later_blocks: deque[_Candidate]
    ) -> list[Region]:
        """Return the parts of a region that errs too much, or none if it is not worth cutting."""
        if design is None:
            return self._cutter.parts(region, errors, allowed)
        too_long = allowed < cutting.middle_gate_error(errors) < _HOPELESS
        blamed = cutting.without_placing(errors, design.placing_error) if too_long else errors
        parts = self._cutter.parts(region, blamed, allowed) or self._cutter.parts(region, errors, allowed)
        if parts and parts[0][TIME] != region[TIME] and cutting.only_too_long(blamed):
            return self._widened(region, parts, later_blocks)
        return parts

    def _widened(self, block: Region, parts: list[Region], later_blocks: deque[_Candidate]) -> list[Region]:
        """Return the parts of a block that is cut in time, widened over its neighbours, which leave ``later_blocks``.

        A block is narrow only so that its whole length fits in memory, and its neighbours would be cut as it is. So its
        shorter parts take them in, until they are as large as it was.
        """
        rows, columns = block
        longest = max(extent(part, TIME) for part in parts)
        room = (extent(block, TIME) + self.axes.exposure_rows) / (longest + self.axes.exposure_rows)
        furthest = columns.start + room * extent(block, RANGE)
        stop = columns.stop
        while later_blocks and later_blocks[0].histories is not None:
            beside = later_blocks[0].region
            adjoins = beside[TIME] == rows and beside[RANGE].start == stop
            alike = self.axes.in_scene(beside) == self.axes.in_scene(block)
            if not (adjoins and alike and beside[RANGE].stop <= furthest):
                break
            stop = beside[RANGE].stop
            later_blocks.popleft()
        return [(part[TIME], slice(columns.start, stop)) for part in parts]

    def _require_away_from_origin(self, blank: Region) -> None:
        """Refuse to leave the origin's surroundings blank. Without a scene, the origin stands for it."""
        if self.axes.scene_known:
            return
        frame = self.axes.frame
        origin = frame.locate(frame.coordinates.anchor_m)[:2]
        for part, at in zip(blank, origin, strict=True):
            if not part.start - _SURROUNDINGS <= at < part.stop + _SURROUNDINGS:
                return
        raise BisarError(
            f"the scene's middle lies within {_SURROUNDINGS} pixels of ground that radar coordinates cannot tell "
            f"apart, as beside a near receiver or under a track. {USE_BACKPROJECT}"
        )

    def _refuse(self, error: float) -> NoReturn:
        coordinates = self.axes.frame.coordinates
        stray_m = wobble_m(coordinates.acquisition, coordinates.anchor_m)
        allowed_m = self._limit * coordinates.acquisition.waveform.wavelength_m / (2 * np.pi)
        cause = "the range histories change too fast across the scene"
        if may_bend(coordinates.acquisition):
            cause += ", or the exposures do where one antenna's beam takes over from the other's"
        if stray_m > allowed_m / 10:
            cause = (
                f"the tracks are too far from straight (the bistatic range strays {1000 * stray_m:.2g} mm rms "
                "from a smooth curve)"
            )
        raise BisarError(
            f"{cause}: even in the smallest regions {over_the_limit(error, self._limit)}. {USE_BACKPROJECT}"
        )

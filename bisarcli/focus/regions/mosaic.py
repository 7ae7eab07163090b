"""Joining regions without seams: each is resampled from its own coordinates onto the image's."""

import logging
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, Generic

import numpy as np

from bisarcli.dsp import fields
from bisarcli.focus.flat_earth import imaged_points_m, warn_if_flat
from bisarcli.focus.regions.axes import ImageAxes
from bisarcli.focus.regions.echoes import Echoes
from bisarcli.focus.regions.end_pulses import add_end_pulses, mend_sharp_ends
from bisarcli.focus.regions.ends import Ends
from bisarcli.focus.regions.histories import NODES, PIXELS, Histories
from bisarcli.focus.regions.patch import Patch
from bisarcli.focus.regions.planner import WORST_ERROR, AnyDesign, Plan, divided
from bisarcli.kernels.interpolate import Interpolator
from bisarcli.prepare.requirements import USE_BACKPROJECT
from bisarcli.product.layout import RadarLayout
from bisarcli.product.model import Deferred, Filling, Product, Region
from bisarcli.runtime import buffers, resources
from bisarcli.runtime.arrays import SAMPLE_BYTES, Complexes, Floats

log = logging.getLogger(__name__)

_BLOCK_PIXELS = 3_200_000  # larger blocks overlap less, but two in flight would pass four times the data's memory
_WORTH_A_WARNING = 1.6  # times the budget, which is just above what the planner lets narrow regions err by
_LENGTHS = 9
# Copies of a block, with its overlap: those that a focuser needs at once, and all that a thread may hold with the
# buffers that it keeps and the blocks that wait for the writer.
_LEAST_COPIES = 10
_COPIES = 18


def interpolator_for(budget: float) -> Interpolator:
    """An image passes through up to five interpolations, which together may use three quarters of its budget."""
    return Interpolator.within(budget / 3)


def blocks(axes: ImageAxes, time_parts: int | None = None, most_pixels: int = _BLOCK_PIXELS) -> list[Region]:
    """The image in blocks that fit in memory and keep every thread busy, long enough to overlap little."""
    rows, columns = axes.shape
    parts = time_parts or max(1, round(rows / max(4096, 6 * axes.exposure_rows)))
    fitting = resources.memory_bytes() / (_COPIES * SAMPLE_BYTES)
    width = max(64.0, min(most_pixels, fitting) / (rows / parts + axes.exposure_rows))
    # An even number shares out better, and unlike a multiple of the threads it gives every machine the same image.
    strips = 1 if columns <= width else 2 * int(np.ceil(columns / width / 2))
    return [block for part in divided(axes.whole, 0, parts) for block in divided(part, 1, strips)]


def radar_image(
    source: Product,
    stage: str,
    settings: Mapping[str, Any],
    plan: Plan[AnyDesign],
    focus: Callable[[AnyDesign], Patch | None],
    echoes: Echoes,
    budget: float,
) -> Product:
    """The product whose regions ``focus`` makes from their designs."""
    axes = plan.axes
    frame = plan.axes.frame
    count = len(plan.regions)
    warn_if_flat(source, frame.coordinates.surface, imaged_points_m(frame))
    if plan.blank_share:
        log.warning(
            "%.2g %% of the image cannot be focused, and is left at zero. %s", 100 * plan.blank_share, USE_BACKPROJECT
        )
    log.info("Using %d region%s; the predicted error is %.0f dB.", count, "s" * (count != 1), plan.error_db)
    if plan.error > _WORTH_A_WARNING * budget:
        log.warning(
            "The predicted error of %.0f dB misses the %.0f dB asked for%s. `bisar backproject` is exact.",
            *(plan.error_db, 20 * np.log10(budget), ", so parts of the image are blurred" * (plan.error > WORST_ERROR)),
        )
    gains = None  # where exposures differ in length, each region works out its own
    if not echoes.acquisition.illumination.lengths_differ:
        length_s = axes.exposure_rows * frame.time.step
        gains = _gains(echoes.total_weights(frame.time.values(), length_s), echoes.floor.at(length_s))
    designs = {_corner(region): design for region, design in zip(plan.regions, plan.designs, strict=True)}
    sizes = [
        (rows.stop - rows.start + axes.exposure_rows) * max(columns.stop - columns.start, echoes.guard)
        for rows, columns in plan.regions
    ]
    joined = _Joined(designs, focus, echoes, gains, budget)
    largest = SAMPLE_BYTES * max(sizes, default=0)
    block_bytes = max(_LEAST_COPIES * largest, min(_COPIES * largest, resources.memory_bytes()))
    data = Deferred(axes.shape, plan.regions, joined, stage, block_bytes)
    surface = frame.coordinates.surface
    layout = RadarLayout(
        frame.time,
        frame.range,
        frame.coordinates.walk,
        frame.drift_mps2,
        surface.height_m,
        str(echoes.window),
        tuple(plan.unfocused),
        surface.radii_m,
        echoes.reference_tracks,
    )
    settings = {
        **settings,
        **echoes.settings,
        "height_m": layout.height_m,
        "radii_m": layout.radii_m,
        "azimuth_window": layout.azimuth_window,
        "regions": count,
        "predicted_error_db": plan.error_db,
    }
    return source.after(stage, settings, kind="radar_image", data=data, layout=layout)


def _gains(totals: Floats, floors: Floats) -> Floats:
    return np.where(totals > 0.5, 1 / np.maximum(totals, np.maximum(floors, 0.5)), 0).astype(np.float32)


def _pixel_gains(echoes: Echoes, histories: Histories, region: Region) -> Floats:
    """From each pixel's total weight, which is interpolated between those of a few lengths of exposure."""
    down, across = (fields.basis(part.stop - part.start, count) for part, count in zip(region, NODES, strict=True))
    known_s = np.linspace(histories.lengths_s.min(), histories.lengths_s.max() * (1 + 1e-6), _LENGTHS)
    places = fields.Fields.through(np.interp(histories.lengths_s, known_s, np.arange(_LENGTHS)).reshape(1, *NODES))
    place = places.on(down, across)[0]
    times_s = histories.frame.time.values(region[0])
    totals = np.column_stack([echoes.total_weights(times_s, length_s) for length_s in known_s])
    below = place.astype(int).clip(0, _LENGTHS - 2)
    lower, upper = (np.take_along_axis(totals, index, axis=1) for index in (below, below + 1))
    floors = np.interp(place, np.arange(_LENGTHS), echoes.floor.at(known_s))
    return _gains(lower + (place - below) * (upper - lower), floors)


def _corner(region: Region) -> tuple[int, int]:
    return region[0].start, region[1].start


@dataclass(frozen=True)
class _Joined(Filling, Generic[AnyDesign]):
    designs: Mapping[tuple[int, int], AnyDesign]
    focus: Callable[[AnyDesign], Patch | None]
    echoes: Echoes
    gains: Floats | None
    budget: float

    def fill(self, region: Region, block: Complexes) -> None:
        design = self.designs[_corner(region)]
        if (patch := self.focus(design)) is None:
            return
        interpolator = interpolator_for(self.budget)
        histories = design.histories
        gains = _pixel_gains(self.echoes, histories, region) if self.gains is None else self.gains[region[0], None]
        if not (patch.ends or (self.echoes.reference_tracks and histories.stripmap)):
            patch.resample(interpolator, block, gains)
            return
        patch.resample(interpolator, sums := buffers.borrow_samples(*block.shape))
        own_ends_s = self.echoes.own_ends_s(histories, len(sums))
        if patch.ends:
            add_end_pulses(self.echoes, patch.ends, region, sums, own_ends_s)
        else:
            shifts_s = np.zeros(PIXELS) if patch.shifts_s is None else patch.shifts_s
            ends = Ends.sharp(histories, self.echoes.interval_s, shifts_s)
            mend_sharp_ends(self.echoes, ends, region, sums, own_ends_s, self.budget)
        by_part = gains if gains.shape[1] == 1 else gains.repeat(2, axis=1)  # numpy would make the gains complex
        np.multiply(sums.view(np.float32), by_part, out=block.view(np.float32))

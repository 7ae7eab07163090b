"""Joining regions without seams: each is resampled from its own coordinates onto the image's."""

import logging
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, Generic

import numpy as np

from bisarcli.focus.flat_earth import imaged_points_m, warn_if_flat
from bisarcli.focus.regions.cutting import BLOCK_COPIES, RANGE, TIME, extent
from bisarcli.focus.regions.echoes import Echoes
from bisarcli.focus.regions.end_pulses import add_end_pulses, mend_sharp_ends
from bisarcli.focus.regions.ends import Ends
from bisarcli.focus.regions.errors import INTERPOLATION_SHARE
from bisarcli.focus.regions.gains import pixel_gains, row_gains
from bisarcli.focus.regions.histories import PIXELS
from bisarcli.focus.regions.patch import Patch
from bisarcli.focus.regions.planner import WORST_ERROR, AnyDesign, Plan
from bisarcli.kernels.interpolate import Interpolator
from bisarcli.prepare.requirements import USE_BACKPROJECT
from bisarcli.product.layout import RadarLayout
from bisarcli.product.model import Deferred, Filling, Product, Region
from bisarcli.runtime import buffers, resources
from bisarcli.runtime.arrays import SAMPLE_BYTES, Complexes, Floats

log = logging.getLogger(__name__)

_WORTH_A_WARNING = 1.6  # times the budget, which is just above what the planner lets narrow regions err by
_LEAST_COPIES = 10  # of a region with its overlap, that a focuser needs at once


def interpolator_for(budget: float) -> Interpolator:
    """Return the interpolator for an image with this error budget.

    An image passes through up to five interpolations, which together may use three quarters of its budget.
    """
    return Interpolator.within(INTERPOLATION_SHARE * budget)


def radar_image(
    source: Product,
    stage: str,
    settings: Mapping[str, Any],
    plan: Plan[AnyDesign],
    focus: Callable[[AnyDesign], Patch | None],
    echoes: Echoes,
    budget: float,
) -> Product:
    """Return the SLC that ``stage`` makes of ``source``. ``focus`` makes each region of the plan when it is needed.

    The history gets the ``settings``, and what every such image says of itself.
    """
    frame = plan.axes.frame
    surface = frame.coordinates.surface
    warn_if_flat(source, surface, imaged_points_m(frame))
    _report(plan, budget)

    gains = None if echoes.acquisition.illumination.lengths_differ else row_gains(echoes, plan.axes)
    designs = {_corner(region): design for region, design in zip(plan.regions, plan.designs, strict=True)}
    work = _RegionFocuser(designs, focus, echoes, gains, budget)
    data = Deferred(plan.axes.shape, plan.regions, work, stage, _block_bytes(plan, echoes))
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
        "regions": len(plan.regions),
        "predicted_error_db": plan.error_db,
    }
    return source.after(stage, settings, kind="radar_image", data=data, layout=layout)


def _report(plan: Plan[AnyDesign], budget: float) -> None:
    """Log the predicted error, and warn of what stays blank or misses the budget."""
    if plan.blank_share:
        log.warning(
            "%.2g %% of the image cannot be focused, and is left at zero. %s", 100 * plan.blank_share, USE_BACKPROJECT
        )
    count = len(plan.regions)
    log.info("Using %d region%s; the predicted error is %.0f dB.", count, "" if count == 1 else "s", plan.error_db)
    if plan.error > _WORTH_A_WARNING * budget:
        log.warning(
            "The predicted error of %.0f dB misses the %.0f dB asked for%s. `bisar backproject` is exact.",
            plan.error_db,
            20 * np.log10(budget),
            ", so parts of the image are blurred" if plan.error > WORST_ERROR else "",
        )


def _block_bytes(plan: Plan[AnyDesign], echoes: Echoes) -> float:
    """Return the memory that a thread takes for the largest region."""
    samples = [
        (extent(region, TIME) + plan.axes.exposure_rows) * max(extent(region, RANGE), echoes.guard)
        for region in plan.regions
    ]
    largest = SAMPLE_BYTES * max(samples, default=0)
    return max(_LEAST_COPIES * largest, min(BLOCK_COPIES * largest, resources.memory_bytes()))


def _corner(region: Region) -> tuple[int, int]:
    return region[TIME].start, region[RANGE].start


@dataclass(frozen=True)
class _RegionFocuser(Filling, Generic[AnyDesign]):
    """Computes any region of the image."""

    designs: Mapping[tuple[int, int], AnyDesign]  # by each region's first row and column
    focus: Callable[[AnyDesign], Patch | None]
    echoes: Echoes
    gains: Floats | None  # [row]; None where exposures differ in length, so that each pixel has its own
    budget: float

    def fill(self, region: Region, block: Complexes) -> None:
        design = self.designs[_corner(region)]
        patch = self.focus(design)
        if patch is None:
            return
        interpolator = interpolator_for(self.budget)
        histories = design.histories
        gains = pixel_gains(self.echoes, histories, region) if self.gains is None else self.gains[region[TIME], None]
        if not (patch.ends or (self.echoes.reference_tracks and histories.stripmap)):
            patch.resample(interpolator, block, gains)
            return

        # The ends of the exposures need mending, which is done on the sums before they become means.
        sums = buffers.borrow_samples(*block.shape)
        patch.resample(interpolator, sums)
        own_ends_s = self.echoes.own_ends_s(histories, len(sums))
        if patch.ends:
            add_end_pulses(self.echoes, patch.ends, region, sums, own_ends_s)
        else:
            shifts_s = np.zeros(PIXELS) if patch.shifts_s is None else patch.shifts_s
            ends = Ends.sharp(histories, self.echoes.interval_s, shifts_s)
            mend_sharp_ends(self.echoes, ends, region, sums, own_ends_s, self.budget)
        by_part = gains if gains.shape[1] == 1 else gains.repeat(2, axis=1)  # numpy would make the gains complex
        np.multiply(sums.view(np.float32), by_part, out=block.view(np.float32))

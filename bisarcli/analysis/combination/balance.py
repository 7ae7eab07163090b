"""`combine --balance`: each image's gain and phase against the first's, on surveyed points or else on the scene."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from bisarcli.analysis.combination.gains import Moments, common_phases_rad
from bisarcli.analysis.combination.scene import coherent_with_the_first, scene_moments
from bisarcli.analysis.combination.sharpness import Steering, sharp_steerings
from bisarcli.analysis.combination.surveyed import SurveyedPoint, stands_out, surveyed_points
from bisarcli.analysis.together import require_together
from bisarcli.dsp.decibels import amplitude_ratio
from bisarcli.errors import BisarError
from bisarcli.geometry.resolution import aliased_band_hz
from bisarcli.product.model import Product
from bisarcli.runtime.arrays import Array, Floats, Mask

log = logging.getLogger(__name__)

_AGREEING = 0.9  # the coherence below which the phases scatter by more than 26°
_CLEAR_LEAD_DB = 1.0  # what clutter 20 dB under a peak can add to it or take from it


@dataclass(frozen=True)
class Balance:
    """What each image [image] is over the first, and what that was fitted on."""

    on: str  # "points" or "scene"
    amplitudes: Floats
    phases_rad: Floats
    phased: Mask  # false where no phase could be found, which then is zero
    coherences: Floats  # with the first image, over the points or the scene
    points: Sequence[SurveyedPoint]

    @property
    def gains(self) -> Array:
        """The complex factors [image] to divide the images by."""
        return np.asarray(self.amplitudes * np.exp(1j * self.phases_rad))

    def of_image(self, index: int) -> dict[str, Any]:
        """Return one image's figures, as the report has them."""
        return {
            "gain_db": float(20 * np.log10(self.amplitudes[index])),
            "phase_deg": float(np.degrees(self.phases_rad[index])) if self.phased[index] else None,
            "coherence": float(min(self.coherences[index], 1)),
        }


def balanced(images: Sequence[Product], names: Sequence[str], with_phases: bool) -> Balance:
    """Return the images' gains, and their phases too if ``with_phases``. Messages call them by their ``names``."""
    points = surveyed_points(images) if all(image.has_phase for image in images) else []
    used = [point.amplitudes for point in points if point.amplitudes is not None]
    if used:
        moments = Moments.of(np.column_stack(used))
        phased = np.ones(len(images), bool)
    else:
        moments = scene_moments(images)
        if not moments.counts[0].all():
            name = names[int(moments.counts[0].argmin())]
            raise BisarError(f"{name} has no lit pixel in common with the first image. Leave it out, or --balance.")
        phased = coherent_with_the_first(images[0], moments)
    phases_rad: Floats = np.zeros(len(images))
    phases_rad[phased] = common_phases_rad(moments.coherences[np.ix_(phased, phased)])
    coherences = np.abs(moments.coherences[0])
    if with_phases and not used and coherences.min() < _AGREEING:
        steering = _on_the_brightest(images, moments.amplitudes, bool(phased.all()))
        if steering:
            phases_rad = steering.phases_rad
            phased = np.ones(len(images), bool)
    on = "points" if used else "scene"
    balance = Balance(on, moments.amplitudes, phases_rad, phased & with_phases, coherences, points)
    _log_figures(balance, names, len(used))
    if with_phases:
        _warn_of_doubtful_phases(balance, names)
    return balance


def _on_the_brightest(images: Sequence[Product], amplitudes: Floats, coherent: bool) -> Steering | None:
    """Return the phases of the brightest pixels, if ambiguities or noise hide them from the scene's coherences."""
    aliased = all(aliased_band_hz(image.acquisition) for image in images)
    if (coherent and not aliased) or not _see_from_one_direction(images):
        return None
    best, *others = sharp_steerings(images, amplitudes)
    place = "({:z.5g}, {:z.5g}) m".format(*best.peak_m)
    if not aliased:
        if not stands_out(images, best.peak_m):
            return None
        log.info("The scene has little coherence, so the phases are its brightest points', such as that at %s.", place)
    elif others and best.peak < amplitude_ratio(_CLEAR_LEAD_DB) * others[0].peak:
        log.warning(
            "Each channel is aliased alone, and the brightest point, at %s, is hardly brighter than its azimuth "
            "ambiguity. The mean may keep the ambiguities and cancel the targets. List a surveyed point under targets.",
            place,
        )
    else:
        log.info("Each channel is aliased alone. The brightest point, at %s, is taken to be no ambiguity.", place)
    return best


def _see_from_one_direction(images: Sequence[Product]) -> bool:
    """Return whether the images share ground frequencies. If not, a point's phase depends on exactly where it is."""
    try:
        require_together(images, "speckle")
    except BisarError:
        return False
    return True


def _log_figures(balance: Balance, names: Sequence[str], points_used: int) -> None:
    left_out = [point for point in balance.points if point.reason]
    if left_out:
        level = logging.INFO if points_used else logging.WARNING
        first = left_out[0]
        counts = f"{len(left_out)} of {len(balance.points)}"
        log.log(level, "Left out %s surveyed points. The first is %s, since %s.", counts, first.name, first.reason)
    points = "1 surveyed point" if points_used == 1 else f"{points_used} surveyed points"
    log.info("Against %s, on %s:", names[0], points if points_used else "the scene")
    for index, name in enumerate(names[1:], start=1):
        figures = balance.of_image(index)
        parts = [f"{figures['gain_db']:+z.2f} dB"]
        if figures["phase_deg"] is not None:
            parts.append(f"{figures['phase_deg']:+z.1f}°")
        if points_used != 1:  # one point agrees with itself
            parts.append(f"coherence {figures['coherence']:.2f}")
        log.info("  %s: %s", name, ", ".join(parts))


def _warn_of_doubtful_phases(balance: Balance, names: Sequence[str]) -> None:
    disagree = balance.coherences < _AGREEING
    if not balance.phased.all():
        log.warning(
            "The scene shows no phase for %s, which has too little coherence with the first image. Only its gain is "
            "balanced. List a surveyed point under targets, or give --incoherent.",
            " or ".join(np.array(names)[~balance.phased]),
        )
    if balance.on == "points" and disagree.any():
        log.warning(
            "The surveyed points disagree on the phase of %s, so no one phase suits the whole image. Check the "
            "channel's offsets, the points' positions and --height.",
            " and ".join(np.array(names)[disagree]),
        )

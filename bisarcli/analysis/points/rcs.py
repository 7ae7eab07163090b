"""A point's radar cross-section by the integral method, which a blur does not change.

The energy in a box around the peak, less the clutter's, is set against that of the ideal response in the same pixels.
See Gray, Vachon, Livingstone and Lukowski, "Synthetic aperture radar calibration using reference reflectors" (1990).
"""

import math
from dataclasses import dataclass

import numpy as np

from bisarcli.analysis.points.response import MeasuredPoint
from bisarcli.analysis.points.surroundings import Surroundings, signal_to_clutter_db
from bisarcli.analysis.points.theory import IdealResponse
from bisarcli.analysis.radiometry.areas import DB_PER_SHARE
from bisarcli.analysis.radiometry.projection import cosines, ground_normals, over_beta0
from bisarcli.dsp.windows import Window
from bisarcli.geometry.brightness import Imaging
from bisarcli.geometry.radar_equation import path_gain
from bisarcli.product.units import backscatter_of


@dataclass(frozen=True)
class CrossSection:
    """A point's RCS in dB over a square metre, and the standard error that clutter gives it. None is unknown."""

    rcs_db: float | None
    uncertainty_db: float | None
    signal_to_clutter_db: float | None


def cross_section(point: MeasuredPoint, imaging: Imaging) -> CrossSection:
    """Return the RCS of a point in a ground image, whose model is ``imaging``.

    If the image is not calibrated, the result is the RCS times the radar's constant.
    """
    response = point.response
    image = response.geometry.image
    around = Surroundings.of(point)
    clear_db = signal_to_clutter_db(response, around)
    pixels_m = image.frame.points_under(around.indices)
    imaged = imaging.at(response.position_m[None])
    if quantity := backscatter_of(image.unit):
        normals = ground_normals(image.surface, pixels_m)
        per_beta0 = over_beta0(quantity, cosines(normals, imaged.slant_normals), cosines(normals, imaged.bisectors))
    else:
        per_beta0 = imaged.field
    if not (around.in_box.any() and per_beta0.all()):
        return CrossSection(None, None, clear_db)
    beta0 = around.power / per_beta0

    used = np.any([around.in_box, *around.corners], axis=0)
    ideal = np.zeros(len(beta0))
    ideal[used] = IdealResponse(image, response.position_m, spreading=True).power_at(pixels_m[used])
    ideal_energy = float(np.sum(ideal[around.in_box] - around.background(ideal)))
    peak = float(np.sum(beta0[around.in_box] - around.background(beta0))) / ideal_energy
    if not peak > 0:
        return CrossSection(None, None, clear_db)
    rcs_db = 10 * math.log10(peak * imaged.cell_m2[0] * _gain_of_height(point))
    if not around.corners:
        return CrossSection(rcs_db, None, clear_db)

    # Clutter beats with the point, and its own energy varies both in the box and in the corners.
    clutter = around.background(beta0) / peak
    box_cells = around.in_box.sum() / ideal_energy
    corner_cells = np.sum(around.corners) / ideal_energy
    variance = 2 * clutter + clutter**2 * box_cells * (1 + box_cells / corner_cells)
    variance *= _peakedness(image.azimuth_window) * _peakedness(image.acquisition.waveform.range_window)
    return CrossSection(rcs_db, DB_PER_SHARE * math.sqrt(variance), clear_db)


def _peakedness(window: Window) -> float:
    """Return mean(w⁴) / mean(w²)², by which a window leaves fewer independent samples in a response's energy."""
    squares = window.sampled(256) ** 2
    return float(np.mean(squares**2) / np.mean(squares) ** 2)


def _gain_of_height(point: MeasuredPoint) -> float:
    """Return the path's gain where a listed target lies over on the image's surface, over that at its true place."""
    if point.target is None:
        return 1.0
    geometry = point.response.geometry
    acquisition = geometry.image.acquisition
    times_s = acquisition.timing.pulse_times_s[acquisition.illumination.pulses_lighting(geometry.point_m)]
    places_m = np.array([geometry.point_m, point.target.position_m])
    laid_over, true = path_gain(acquisition, places_m[:, None], times_s).mean(axis=1)
    return float(laid_over / true) if laid_over and true else 1.0

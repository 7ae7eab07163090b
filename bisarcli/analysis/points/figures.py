"""`measure`'s report: the figures of each measured point, under the keys that docs/reference/commands.md describes."""

from dataclasses import asdict
from typing import Any

import numpy as np

from bisarcli.analysis.points.cuts import Cut
from bisarcli.analysis.points.listed import SkippedTarget
from bisarcli.analysis.points.neighbours import has_neighbour
from bisarcli.analysis.points.peaks import SAME_POINT_CELLS
from bisarcli.analysis.points.rcs import cross_section
from bisarcli.analysis.points.response import RIDGE_NAMES, MeasuredPoint, Ridge
from bisarcli.analysis.points.surroundings import Surroundings, signal_to_clutter_db
from bisarcli.analysis.radiometry.imaging import imaging_of
from bisarcli.description.geodesy import LocalFrame, ecef_to_geodetic
from bisarcli.geometry.acquisition import Acquisition
from bisarcli.product.model import Product
from bisarcli.product.units import backscatter_of, is_relative
from bisarcli.runtime.arrays import Floats

# An exposure that overhangs the first or the last pulse by less than one interval has lost no pulse. Half an
# interval more allows for rounding and for uneven pulse times.
_OVERHANG_INTERVALS = 1.5
_FLOOR = 1e-30  # keeps a logarithm finite, since JSON has no infinities


def summarise(points: list[MeasuredPoint], skipped: list[SkippedTarget], cuts: bool = False) -> dict[str, Any]:
    """Return the report that ``bisar measure --json`` prints. ``cuts`` adds each ridge's cut as lists of numbers."""
    return {
        "targets": [_point_figures(point, cuts) for point in points],
        "skipped": [asdict(target) for target in skipped],
    }


def _point_figures(point: MeasuredPoint, cuts: bool) -> dict[str, Any]:
    response = point.response
    geometry = response.geometry
    peak_value = response.value_at(response.position_m)
    figures: dict[str, Any] = {
        "name": point.name,
        "position_m": response.position_m.tolist(),
        "peak_db": float(20 * np.log10(max(abs(peak_value), _FLOOR))),
        "phase_deg": float(np.angle(peak_value, deg=True)),
    }
    for name, ridge in zip(RIDGE_NAMES, response.ridges, strict=True):
        figures[name] = _ridge_figures(ridge, cuts)
    figures["skew_deg"] = geometry.support.skew_deg
    figures |= _place_figures(geometry.image.acquisition, response.position_m)
    figures |= _level_figures(point)
    figures["index"] = response.peak.tolist()
    figures["flags"] = _flags(point)
    if point.listed:
        offset_m = (response.position_m - geometry.point_m)[:2]
        figures["expected_m"] = geometry.point_m.tolist()
        figures["offset_m"] = float(np.hypot(offset_m[0], offset_m[1]))
        figures["offset_cells"] = float(np.linalg.norm(geometry.support.sides @ offset_m))
        if figures["offset_cells"] < SAME_POINT_CELLS:
            # The carrier turns a whole cycle in half a wavelength, which is finer than a peak can be placed. So the
            # phase is read at the listed place.
            figures["phase_deg"] = float(np.angle(response.value_at(geometry.point_m), deg=True))
    return figures


def _level_figures(point: MeasuredPoint) -> dict[str, float | None]:
    """Return a point's signal-to-clutter ratio, and its RCS if the image is calibrated."""
    image = point.response.geometry.image
    if not backscatter_of(image.unit):
        return {"signal_to_clutter_db": signal_to_clutter_db(point.response, Surroundings.of(point))}
    found = cross_section(point, imaging_of(image))
    return {
        "signal_to_clutter_db": found.signal_to_clutter_db,
        "relative_rcs_db" if is_relative(image.unit) else "rcs_dbsm": found.rcs_db,
        "rcs_uncertainty_db": found.uncertainty_db,
    }


def _ridge_figures(ridge: Ridge, with_cut: bool) -> dict[str, Any]:
    figures = asdict(ridge.cut.figures)
    figures["theory"] = asdict(ridge.ideal.figures)
    figures["direction_deg"] = ridge.direction_deg
    if with_cut:
        figures["cut"] = _cut_numbers(ridge)
    return figures


def _cut_numbers(ridge: Ridge) -> dict[str, list[float | None]]:
    """Return a ridge's measured and theoretical power, at distances that rise towards its ``direction_deg``.

    A blurred cut reaches further than theory's, which is None there.
    """
    distances_m = ridge.cut.distances_m
    ideal_power = np.interp(distances_m, ridge.ideal.distances_m, ridge.ideal.power, left=np.nan, right=np.nan)
    angle = np.radians(ridge.direction_deg)
    sign = 1 if ridge.direction @ [np.cos(angle), np.sin(angle)] > 0 else -1
    return {
        "distance_m": (sign * distances_m[::sign]).tolist(),
        "power_db": _levels_db(ridge.cut)[::sign],
        "theory_db": _levels_db(Cut(distances_m, ideal_power))[::sign],
    }


def _levels_db(cut: Cut) -> list[float | None]:
    """Return a cut's power in dB above its peak's, with None in place of NaN."""
    levels_db = 10 * np.log10(np.maximum(cut.relative_power, _FLOOR))
    return [None if np.isnan(level_db) else level_db for level_db in levels_db.tolist()]


def _place_figures(acquisition: Acquisition, point_m: Floats) -> dict[str, float]:
    """Return a point's bistatic angle at beam centre, and its place on WGS-84 if the geometry has an origin."""
    stations = acquisition.platforms.stations_at(acquisition.illumination.apertures(point_m).centres_s)
    to_transmitter_m = stations.transmitter_m - point_m
    to_receiver_m = stations.receiver_m(stations.range_m(point_m)) - point_m
    angle = np.arctan2(np.linalg.norm(np.cross(to_transmitter_m, to_receiver_m)), to_transmitter_m @ to_receiver_m)
    figures = {"bistatic_angle_deg": float(np.degrees(angle))}
    if origin := acquisition.description.origin:
        latitude_deg, longitude_deg, height_m = ecef_to_geodetic(LocalFrame(origin).to_ecef(point_m)).tolist()
        figures |= {"latitude_deg": latitude_deg, "longitude_deg": longitude_deg, "height_m": height_m}
    return figures


def _flags(point: MeasuredPoint) -> list[str]:
    """Return the names of the conditions under which a point's figures may mislead."""
    response = point.response
    geometry = response.geometry
    flags = []
    if _is_partly_lit(geometry.image, geometry.point_m):
        flags.append("partly_lit")
    if geometry.band.undersampled:
        flags.append("undersampled")
    if not all(ridge.cut.holds_all_sidelobes for ridge in response.ridges):
        flags.append("edge")
    if point.listed and not response.distinct:
        flags.append("indistinct")
    if has_neighbour(point):
        flags.append("neighbour")
    return flags


def _is_partly_lit(image: Product, point_m: Floats) -> bool:
    """Return whether some pulses of a point's exposure lie beyond the recording's ends, or are masked."""
    illumination = image.acquisition.illumination
    times_s = image.acquisition.timing.pulse_times_s
    centre_s, length_s = illumination.exposure_s(point_m)
    overhang_s = max(times_s[0] - centre_s, centre_s - times_s[-1]) + length_s / 2
    interval_s = (times_s[-1] - times_s[0]) / (len(times_s) - 1)
    if overhang_s > _OVERHANG_INTERVALS * interval_s:
        return True
    return not image.pulse_ok[illumination.pulses_lighting(point_m)].all()

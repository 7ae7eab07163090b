"""`measure`: the point-target figures of an image, each beside its theoretical value.

A listed target's position says where to look, and what to compare with. The figures come from the pixels.
"""

import logging
from collections.abc import Collection
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from bisarcli.analysis.points.listed import chosen_targets
from bisarcli.analysis.points.peaks import brightest_near, local_maxima, sidelobe_bound
from bisarcli.analysis.points.place import place_figures
from bisarcli.analysis.points.response import Response, Ridge, Site
from bisarcli.errors import BisarError
from bisarcli.geometry.resolution import lay_over
from bisarcli.product.model import Product
from bisarcli.runtime.arrays import Floats
from bisarcli.runtime.blocks import counted

log = logging.getLogger(__name__)

DEFAULT_PEAKS = 10
_SEARCH_CELLS = 5.0
_LEAST_EXPOSURE = 1 / 8  # the mean of a few pulses is bright without being focused
_LEAST_SAMPLED = 0.6  # of a peak's amplitude, that its brightest pixel has
_DEFAULT_DEPTH = 10 ** (-25 / 20)  # unless a number of peaks is asked for, fainter ones are left out


@dataclass(frozen=True)
class Finding:
    """A response, and the listed target that it belongs to if there is one."""

    response: Response
    name: str
    listed: bool = False


def measure(
    image: Product,
    *,
    peaks: int | None = None,
    search_cells: float = _SEARCH_CELLS,
    only: Collection[str] = (),
    cuts: bool = False,
) -> dict[str, Any]:
    """What ``bisar measure --json`` prints: the listed targets in their order, or else the brightest peaks."""
    return summarise(*find_responses(image, peaks, search_cells, [only] if isinstance(only, str) else only), cuts=cuts)


def find_responses(
    image: Product, peaks: int | None, search_cells: float, only: Collection[str] = ()
) -> tuple[list[Finding], list[dict[str, Any]]]:
    """The responses, and the listed targets that could not be measured, with the reason."""
    image = image.expect("measure")
    findings, skipped = ([], []) if peaks else _listed(image, search_cells, only)
    if skipped:
        reasons = ", ".join(sorted({entry["reason"] for entry in skipped}))
        log.info("Skipped %d of %d listed targets: %s.", len(skipped), len(skipped) + len(findings), reasons)
    if doubtful := [finding.name for finding in findings if not finding.response.distinct]:
        log.warning(
            "No distinct peak lies within %g cells of target %s, so the figures may be those of a sidelobe, of clutter "
            "or of a blur. Widen --search, or find the brightest peaks with --peaks.",
            search_cells,
            ", ".join(doubtful),
        )
    if only and not findings:
        raise BisarError(
            f"no listed target called {' or '.join(only)} could be measured. `bisar info --json` lists them."
        )
    findings = findings or _brightest(image, peaks, search_cells)
    if not findings:
        raise BisarError("the image has no peak that the geometry resolves. Check the grid with `bisar show`.")
    return findings, skipped


def summarise(findings: list[Finding], skipped: list[dict[str, Any]], cuts: bool = False) -> dict[str, Any]:
    targets = [_figures(finding) for finding in findings]
    for target, finding in zip(targets, findings, strict=True) if cuts else ():
        for name, ridge in zip(("range", "azimuth"), finding.response.ridges, strict=True):
            target[name]["cut"] = _cut_numbers(ridge)
    return {"targets": targets, "skipped": skipped}


def _cut_numbers(ridge: Ridge) -> dict[str, list[float | None]]:
    """In dB below the peak, towards the ridge's ``direction_deg``. A blurred cut reaches further than theory's."""
    bearing = np.radians(ridge.bearing_deg)
    sign = 1 if ridge.direction @ [np.cos(bearing), np.sin(bearing)] > 0 else -1
    distances_m = ridge.cut.distances_m[::sign]
    ideal = np.interp(distances_m, ridge.ideal.distances_m, ridge.ideal.power, left=np.nan, right=np.nan)
    numbers = {"distance_m": (sign * distances_m).tolist()}
    for key, power in (("power_db", ridge.cut.power[::sign]), ("theory_db", ideal)):
        levels_db = 10 * np.log10(np.maximum(power / max(power[np.abs(distances_m).argmin()], 1e-300), 1e-30))
        numbers[key] = [None if np.isnan(level) else level for level in levels_db.tolist()]
    return numbers


def _listed(image: Product, search_cells: float, only: Collection[str]) -> tuple[list[Finding], list[dict[str, Any]]]:
    findings = []
    skipped = []
    places_m = np.array(
        [lay_over(image.acquisition, place, image.surface) for place in image.acquisition.target_positions_m]
    )
    for number, name in counted(chosen_targets(image, only).items(), "targets"):
        target = image.acquisition.description.targets[number]
        found = _listed_response(image, places_m, number, search_cells)
        if isinstance(found, str):
            skipped.append({"name": name, "position_m": list(target.position_m), "reason": found})
        else:
            findings.append(Finding(found, name, listed=True))
    return findings, skipped


def _listed_response(image: Product, places_m: Floats, number: int, search_cells: float) -> Response | str:
    index = image.frame.locate(places_m[number])[:2]
    if not np.all((index >= -0.5) & (index <= np.array(image.data.shape) - 0.5)):
        return "outside the image"
    if (site := Site.at(image, places_m[number])) is None:
        return "not lit or not resolved"
    # The search stops half-way to the next target, which may be brighter.
    apart = np.abs((places_m - places_m[number])[:, :2] @ site.support.sides.T).max(axis=1)
    radius = min(search_cells, apart[apart > 0.5].min(initial=np.inf) / 2)
    pixel = brightest_near(image.data, index, site.cells, radius)
    return "no echo" if pixel is None else Response.near(site, pixel)


def _brightest(image: Product, count: int | None, apart_cells: float) -> list[Finding]:
    """Of peaks that lie close together, the one that is brightest between the pixels stands for all."""
    responses = [
        Response.near(site, pixel) for site, pixel, _ in counted(_candidates(image, count, apart_cells), "peaks")
    ]
    kept: list[Response] = []
    for response in sorted(responses, key=lambda response: -abs(response.chip.at(response.peak))):
        offsets = ((response.peak - other.peak) @ np.linalg.inv(other.site.cells) for other in kept)
        if all(np.abs(offset).max() > max(apart_cells, 0.5) for offset in offsets):
            kept.append(response)
    return [Finding(response, f"peak {rank}") for rank, response in enumerate(kept[: count or DEFAULT_PEAKS], start=1)]


def _candidates(image: Product, count: int | None, apart_cells: float) -> list[tuple[Site, Floats, float]]:
    """Bright pixels that are no sidelobes, with some to spare: the brightest need not belong to the brightest peak."""
    most = (count or DEFAULT_PEAKS) + 3
    rivals = 0
    kept: list[tuple[Site, Floats, float]] = []
    for pixel, amplitude in local_maxima(image.data):
        if len(kept) - rivals >= most or (kept and not count and amplitude < _DEFAULT_DEPTH * kept[0][2]):
            break
        offsets = [((pixel - at) @ np.linalg.inv(site.cells), top) for site, at, top in kept]
        near = [top for offset, top in offsets if np.abs(offset).max() <= apart_cells]
        outshone = bool(near) and (amplitude < _LEAST_SAMPLED * max(near) or rivals >= most)
        if outshone or amplitude <= sum(top * sidelobe_bound(offset) for offset, top in offsets):
            continue
        site = Site.at(image, image.frame.points_under(pixel))
        if site and _usable_share(site) >= _LEAST_EXPOSURE:
            kept.append((site, pixel, amplitude))
            rivals += bool(near)
    return kept


def _usable_share(site: Site) -> float:
    """Of its exposure: what was neither masked, nor cut off by the recording's ends."""
    acquisition = site.image.acquisition
    pulses = acquisition.illumination.pulses_lighting(site.point_m)
    times_s = acquisition.timing.pulse_times_s
    own = acquisition.illumination.apertures(site.point_m)
    recorded = (np.minimum(own.ends_s, times_s[-1]) - np.maximum(own.starts_s, times_s[0])) / min(
        float(own.lengths_s), float(np.ptp(times_s))
    )
    return float(site.image.pulse_ok[pulses].mean() * recorded)


def _figures(finding: Finding) -> dict[str, Any]:
    response = finding.response
    site = response.site
    peak = response.value_at(response.position_m)
    figures = {
        "name": finding.name,
        "position_m": response.position_m.tolist(),
        "peak_db": float(20 * np.log10(max(abs(peak), 1e-30))),
        "phase_deg": float(np.angle(peak, deg=True)),
        "range": _ridge_figures(response.ridges[0]),
        "azimuth": _ridge_figures(response.ridges[1]),
        "skew_deg": site.support.skew_deg,
        **place_figures(site.image.acquisition, response.position_m),
        "index": response.peak.tolist(),
        "flags": _flags(response) + ["indistinct"] * (finding.listed and not response.distinct),
    }
    if finding.listed:
        offset_m = (response.position_m - site.point_m)[:2]
        offset_cells = float(np.linalg.norm(site.support.sides @ offset_m))
        figures |= {
            "expected_m": site.point_m.tolist(),
            "offset_m": float(np.hypot(*offset_m)),
            "offset_cells": offset_cells,
        }
        if offset_cells < 0.5:
            # The carrier turns a whole cycle in half a wavelength, which is finer than a peak can be placed.
            figures["phase_deg"] = float(np.angle(response.value_at(site.point_m), deg=True))
    return figures


def _ridge_figures(ridge: Ridge) -> dict[str, Any]:
    return asdict(ridge.cut.figures) | {"theory": asdict(ridge.ideal.figures), "direction_deg": ridge.bearing_deg}


def _flags(response: Response) -> list[str]:
    site = response.site
    acquisition = response.site.image.acquisition
    centre_s, length_s = acquisition.illumination.exposure_s(site.point_m)
    times_s = acquisition.timing.pulse_times_s
    interval_s = (times_s[-1] - times_s[0]) / (len(times_s) - 1)
    cut_short = max(times_s[0] - centre_s, centre_s - times_s[-1]) + length_s / 2 > 1.5 * interval_s
    raised = {
        "partly_lit": cut_short
        or not site.image.pulse_ok[acquisition.illumination.pulses_lighting(site.point_m)].all(),
        "undersampled": site.band.undersampled,
        "edge": not all(ridge.whole for ridge in response.ridges),
    }
    return [flag for flag, up in raised.items() if up]

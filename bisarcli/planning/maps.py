"""The NESZ and the resolution, on a lattice of points over the scene."""

from typing import Any

import numpy as np

from bisarcli.analysis.points.theory import beam_amplitudes, compressed_pulse
from bisarcli.description.schema import SPEED_OF_LIGHT_MPS, Area
from bisarcli.geometry.coverage import recorded
from bisarcli.geometry.delay import lengths
from bisarcli.geometry.grid import Grid
from bisarcli.geometry.illumination import pulses_of
from bisarcli.geometry.resolution import support_of_pulses
from bisarcli.geometry.subapertures import Pulses
from bisarcli.geometry.surface import Surface
from bisarcli.planning.sensitivity import noise_equivalents_db
from bisarcli.product.model import Product
from bisarcli.runtime.arrays import Floats, Mask

_POINTS = 21  # along each side. The maps are smooth, and these take a tenth of a second
_PARTS = 64  # of an exposure, whose sum has the IRW of the pulses' own to 0.01 %
_WIDEST_CELLS = 2.0  # to the half-power point. The strongest window that can be asked for has 1.5
_HALVINGS = 13  # which find an IRW to 0.03 % of a cell
_DIGITS = 5  # that a map keeps


def scene_maps(product: Product, surface: Surface, grid: Grid | None) -> dict[str, Any] | None:
    """Return `plan --json`'s ``maps``, or None if no part of the scene is recorded and resolved.

    They cover a ground image's own grid, or else the described scene, or else ``grid``, which is the default one.
    """
    if product.kind == "ground_image":
        surface = product.surface
    area = _area(product, grid)
    if area is None:
        return None
    acquisition = product.acquisition
    points_m = surface.over(area, _POINTS)
    mapped = recorded(acquisition, points_m, product.pulse_ok)
    if not mapped.any():
        return None
    cells_m = _cells_m(product, points_m[mapped], surface)
    resolved = np.isfinite(cells_m[:, 0, 0])
    if not resolved.any():
        return None
    mapped[mapped.copy()] = resolved
    range_m, azimuth_m = _widths_m(product, points_m[mapped], surface, cells_m[resolved]).T
    has_budget = acquisition.description.power_budget is not None
    return {
        "x_m": points_m[0, :, 0].tolist(),
        "y_m": points_m[:, 0, 1].tolist(),
        "range_irw_m": _map(mapped, range_m),
        "azimuth_irw_m": _map(mapped, azimuth_m),
        "nesz_db": _map(mapped, noise_equivalents_db(product, points_m[mapped], surface)[0]) if has_budget else None,
    }


def _area(product: Product, grid: Grid | None) -> Area | None:
    """Return the area to map. A scene that is a line or a point takes the grid's margins."""
    scene = product.acquisition.description.scene
    if product.kind == "ground_image":
        grid = product.grid
        scene = None
    if grid is None:
        return scene
    spans_m = {"x_m": (grid.x.first, grid.x.last), "y_m": (grid.y.first, grid.y.last)}
    for key, span_m in scene or ():
        if span_m[1] > span_m[0]:
            spans_m[key] = span_m
    return Area(**spans_m)


def _cells_m(product: Product, points_m: Floats, surface: Surface) -> Floats:
    """Return ``Support.cells_m`` [point, ridge, xy] from a sample of the pulses, or NaN where nothing is resolved."""
    acquisition = product.acquisition
    all_tangents = surface.tangents(points_m)
    cells_m = np.full((len(points_m), 2, 2), np.nan)
    for index, runs in enumerate(acquisition.illumination.lit_runs(points_m)):
        lit = pulses_of(runs)
        if len(lit) < 2 or not product.pulse_ok[lit].any():
            continue
        sample = lit[((np.arange(_PARTS) + 0.5) * len(lit) / _PARTS).astype(int)]
        patch = support_of_pulses(acquisition, points_m[index], sample, all_tangents[index])
        if patch and patch.resolves:
            cells_m[index] = patch.cells_m
    return cells_m


def _widths_m(product: Product, points_m: Floats, surface: Surface, cells_m: Floats) -> Floats:
    """Return the IRWs [point, (range, azimuth)] along the two ridges, by bisection of the ideal response.

    As in ``IdealResponse``, each subaperture adds the compressed pulse and the carrier's phase at the offset's delay.
    """
    acquisition = product.acquisition
    parts = Pulses(acquisition, product.pulse_ok, product.azimuth_window, parts=_PARTS).subapertures(points_m)
    pulses = parts.pulses.reshape(len(points_m), -1)
    weights = (parts.counts * parts.window).reshape(pulses.shape)
    gains = (weights * beam_amplitudes(product, points_m[:, None], pulses))[:, None]
    gradients = acquisition.platforms.stations[pulses].gradient(points_m[:, None])
    delays_s_per_cell = cells_m @ surface.tangents(points_m) @ np.swapaxes(gradients, 1, 2) / SPEED_OF_LIGHT_MPS
    table_delays_s, table_amplitudes = compressed_pulse(acquisition)
    half_power = (table_amplitudes[0] * gains.sum(axis=-1)) ** 2 / 2
    cells = np.full(delays_s_per_cell.shape[:2], _WIDEST_CELLS / 2)
    for halving in range(_HALVINGS):
        delays_s = cells[..., None] * delays_s_per_cell  # [point, ridge, subaperture]
        carrier = np.exp(2j * np.pi * acquisition.waveform.band_centre_hz * delays_s)
        response = np.sum(gains * np.interp(np.abs(delays_s), table_delays_s, table_amplitudes) * carrier, axis=-1)
        cells += np.where(np.abs(response) ** 2 > half_power, 1, -1) * _WIDEST_CELLS / 2 ** (halving + 2)
    return np.where(half_power > 0, 2 * cells * lengths(cells_m), np.nan)


def _map(mapped: Mask, values: Floats) -> dict[str, Any] | None:
    """Return one map, with ``values`` at the places that ``mapped`` [y, x] marks, or None if none of them is finite."""
    lattice = np.full(mapped.shape, np.nan)
    lattice[mapped] = values
    rows = [[float(f"{value:.{_DIGITS}g}") if np.isfinite(value) else None for value in row] for row in lattice]
    known = [value for row in rows for value in row if value is not None]
    return {"least": min(known), "greatest": max(known), "values": rows} if known else None

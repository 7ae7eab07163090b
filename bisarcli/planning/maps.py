"""The NESZ and the resolution, on a lattice of points over the scene."""

from typing import Any

import numpy as np

from bisarcli.analysis.points.theory import beam_amplitudes, compressed_pulse
from bisarcli.description.schema import SPEED_OF_LIGHT_MPS, Area
from bisarcli.geometry.coverage import recorded
from bisarcli.geometry.delay import lengths
from bisarcli.geometry.grid import Grid
from bisarcli.geometry.subapertures import Subapertures
from bisarcli.geometry.surface import Surface
from bisarcli.planning.sensitivity import noise_equivalents_db
from bisarcli.product.model import Product
from bisarcli.runtime.arrays import Floats, Mask

_POINTS = 21  # along each side. The maps are smooth, and these take a tenth of a second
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
    parts = Subapertures.of(acquisition, points_m[mapped], surface, product.pulse_ok, product.azimuth_window)
    if not parts.kept.any():
        return None
    mapped[mapped.copy()] = parts.kept
    range_m, azimuth_m = _widths_m(product, parts).T
    return {
        "x_m": points_m[0, :, 0].tolist(),
        "y_m": points_m[:, 0, 1].tolist(),
        "range_irw_m": _map(mapped, range_m),
        "azimuth_irw_m": _map(mapped, azimuth_m),
        "nesz_db": _map(mapped, noise_equivalents_db(parts)[0]) if acquisition.description.power_budget else None,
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


def _widths_m(product: Product, parts: Subapertures) -> Floats:
    """Return the IRWs [point, (range, azimuth)] along the two ridges, by bisection of the ideal response.

    As in ``IdealResponse``, each subaperture adds the compressed pulse and the carrier's phase at the offset's delay.
    """
    table_delays_s, table_amplitudes = compressed_pulse(parts.acquisition)
    gains = (parts.counts * parts.weights * beam_amplitudes(product, parts.points_m[:, None], parts.pulses))[:, None]
    delays_s_per_cell = parts.cells_m @ np.swapaxes(parts.gradients(parts.pulses), 1, 2) / SPEED_OF_LIGHT_MPS
    half_power = (table_amplitudes[0] * gains.sum(axis=-1)) ** 2 / 2
    cells = np.full(delays_s_per_cell.shape[:2], _WIDEST_CELLS / 2)
    for halving in range(_HALVINGS):
        delays_s = cells[..., None] * delays_s_per_cell  # [point, ridge, subaperture]
        carrier = np.exp(2j * np.pi * parts.acquisition.waveform.band_centre_hz * delays_s)
        response = np.sum(gains * np.interp(np.abs(delays_s), table_delays_s, table_amplitudes) * carrier, axis=-1)
        cells += np.where(np.abs(response) ** 2 > half_power, 1, -1) * _WIDEST_CELLS / 2 ** (halving + 2)
    return np.where(half_power > 0, 2 * cells * lengths(parts.cells_m), np.nan)


def _map(mapped: Mask, values: Floats) -> dict[str, Any] | None:
    """Return one map, with ``values`` at the places that ``mapped`` [y, x] marks, or None if none of them is finite."""
    lattice = np.full(mapped.shape, np.nan)
    lattice[mapped] = values
    rows = [[float(f"{value:.{_DIGITS}g}") if np.isfinite(value) else None for value in row] for row in lattice]
    known = [value for row in rows for value in row if value is not None]
    return {"least": min(known), "greatest": max(known), "values": rows} if known else None

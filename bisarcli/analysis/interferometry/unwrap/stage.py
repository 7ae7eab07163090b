"""`unwrap`: an interferogram's unwrapped phase, or the heights, displacements or velocities that it measures."""

import logging
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from bisarcli.analysis.interferometry.unwrap import thresholds
from bisarcli.analysis.interferometry.unwrap.coherent import (
    Window,
    above_noise,
    above_sidelobes,
    laid_over,
    with_specks,
)
from bisarcli.analysis.interferometry.unwrap.fringes import unwrapped_phase
from bisarcli.analysis.interferometry.unwrap.geocoding import on_true_ground
from bisarcli.analysis.interferometry.unwrap.parts import IF_CLOSE, parts_of
from bisarcli.analysis.interferometry.unwrap.quantities import Converter, Probes
from bisarcli.analysis.interferometry.unwrap.reference import Reference, parsed_reference
from bisarcli.dsp.coherence import FEWEST_LOOKS, phase_deviations_rad
from bisarcli.errors import BisarError
from bisarcli.geometry.delay import lengths
from bisarcli.geometry.grid import Grid
from bisarcli.geometry.resolution import supports
from bisarcli.product.layout import InterferogramLayout
from bisarcli.product.model import Product
from bisarcli.product.pairs import MAP_UNITS, effective_looks, local_slopes, map_of
from bisarcli.runtime.arrays import Floats, Integers, Mask
from bisarcli.runtime.resources import require_memory

log = logging.getLogger(__name__)

_SMALLER = "Give interfere more --looks, or crop the interferogram."
_MORE_COHERENT = "Give interfere more --looks or --coregister, and look at the coherence with `bisar show`."


def unwrap(
    interferogram: Product,
    *,
    to: str = "phase",
    reference: str | Sequence[float] | None = None,
    min_coherence: float = 0.0,
) -> Product:
    """Return the map of an interferogram's unwrapped phase, or of height, displacement or velocity.

    Its array ``uncertainty`` holds standard deviations. Pixels that are incoherent, or cut off from the reference
    point, are NaN. The last step of the history counts them.
    """
    _check(interferogram, to, min_coherence)
    coordinates = None if reference is None else parsed_reference(reference)
    tie = Reference.of(interferogram, coordinates) if coordinates else None
    converter = Converter(interferogram)
    window = _window(interferogram)

    samples = np.nan_to_num(np.asarray(interferogram.data[...], complex))
    coherence = np.abs(samples)
    looks = effective_looks(interferogram)
    deviations_rad = phase_deviations_rad(coherence, looks)
    coherent = _coherent(interferogram, coherence, looks, window, min_coherence)
    probes = converter.probed(np.argwhere(coherent))
    probes.require_sensitivity(to)

    slopes = local_slopes(interferogram)
    passable = with_specks(coherent, coherence, looks, window)
    phase_rad = unwrapped_phase(np.angle(samples), deviations_rad, passable, slopes)
    parts = parts_of(phase_rad, window, slopes) * coherent
    phase_rad[parts != _chosen_part(interferogram, parts, tie, window)] = np.nan
    if tie:
        measured_rad, tie_deviation_rad = tie.measured_rad(phase_rad, deviations_rad, window)
        wanted_rad = converter.geometry(tie.pixel_m).phase_rad(tie.point_m) if to in ("height", "phase") else 0.0
        phase_rad += wanted_rad - measured_rad
    else:
        tie_deviation_rad = None
        phase_rad -= 2 * np.pi * np.rint(np.nanmedian(phase_rad) / (2 * np.pi))

    found = _measured(converter, to, phase_rad, deviations_rad, window)
    settings = {"to": to, "reference_m": list(coordinates) if coordinates else None, "min_coherence": min_coherence}
    settings |= _summary(found, to, probes, coherent, phase_rad, tie_deviation_rad)
    _announce(settings)
    return map_of(interferogram, "unwrap", settings, to, found.values, found.uncertainty, found.grid)


def _check(interferogram: Product, to: str, min_coherence: float) -> None:
    """Refuse what cannot be done, before any sample is read or computed."""
    interferogram.require_kind("unwrap")
    if to not in MAP_UNITS:
        raise BisarError(f"'{to}' is nothing that unwrap gives. Choose one of {', '.join(MAP_UNITS)}.")
    if not 0 <= min_coherence < 1:
        raise BisarError(f"{min_coherence} is not a least coherence. Give a number from 0 to below 1.")
    rows, columns = interferogram.grid.shape
    if rows * columns > thresholds.MOST_PIXELS:
        raise BisarError(
            f"it has {rows:,} × {columns:,} pixels, and unwrap takes at most {thresholds.MOST_PIXELS:,} in all. "
            f"{_SMALLER}"
        )
    if min(rows, columns) < 2:
        raise BisarError(f"it has only {rows} × {columns} pixels. Give interfere a larger --grid or fewer --looks.")
    require_memory(thresholds.BYTES_PER_PIXEL * rows * columns, "unwrap", _SMALLER)
    if (most := interferogram.arrays["effective_looks"].max()) < FEWEST_LOOKS:
        raise BisarError(
            f"its windows hold only {most:.1f} independent looks, so their coherence cannot tell ground from noise. "
            "Give interfere more --looks."
        )


def _window(interferogram: Product) -> Window:
    along_y_m, along_x_m = interferogram.layout_as(InterferogramLayout).window_m
    grid = interferogram.grid
    return math.ceil(along_y_m / grid.y.step - 1e-6), math.ceil(along_x_m / grid.x.step - 1e-6)


def _coherent(interferogram: Product, coherence: Floats, looks: Floats, window: Window, least: float) -> Mask:
    """Return which pixels [y, x] hold the phase of their own ground. There must be some."""
    coherent = (coherence >= least) & above_noise(coherence, looks, window)
    if "power_db" in interferogram.arrays:
        power = 10 ** (interferogram.arrays["power_db"].astype(float) / 10)
        coherent &= above_sidelobes(coherence, power, window, _cell(interferogram))
        coherent &= ~laid_over(coherence, power, window)
    if not coherent.any():
        raise BisarError(f"no pixel is coherent{' enough for --min-coherence' if least else ''}. {_MORE_COHERENT}")
    return coherent


def _cell(interferogram: Product) -> Floats:
    """Return the size [(rows, columns)] of a typical resolution cell of image A, in the interferogram's pixels."""
    grid = interferogram.grid
    nodes = grid.spanned_by((5, 5))
    points_m = interferogram.surface.points(nodes.x.values(), nodes.y.values()[:, None]).reshape(-1, 3)
    patches = supports(interferogram.acquisition, points_m, interferogram.surface)
    sizes_m = [lengths(patch.cells_m.T)[::-1] for patch in patches if patch and patch.resolves]
    return np.asarray(np.median(sizes_m, axis=0) / [grid.y.step, grid.x.step]) if sizes_m else np.zeros(2)


def _chosen_part(interferogram: Product, parts: Integers, tie: Reference | None, window: Window) -> int:
    """Return the number of the reference point's part, or without one that of the largest."""
    if not parts.any():
        raise BisarError(
            f"no patch of {thresholds.PASSAGE_WINDOWS} × {thresholds.PASSAGE_WINDOWS} windows is coherent and has "
            f"fringes far enough apart to count. {_MORE_COHERENT} {IF_CLOSE}"
        )
    return tie.part(interferogram, parts, window) if tie else int(np.bincount(parts[parts > 0]).argmax())


@dataclass(frozen=True)
class _Measured:
    """A map's values [y, x] and their standard deviations, and which of the interferogram's pixels gave them."""

    grid: Grid
    values: Floats
    uncertainty: Floats
    used: Mask


def _measured(converter: Converter, to: str, phase_rad: Floats, deviations_rad: Floats, window: Window) -> _Measured:
    grid = converter.interferogram.grid
    if to == "height":
        points_m, errors_m = converter.scatterers_m(phase_rad, deviations_rad)
        used = np.isfinite(points_m[..., 2])
        _require_some(used, to)
        found = _Measured(*on_true_ground(grid, points_m, errors_m, window), used)
    else:
        scale = np.ones(1) if to == "phase" else converter.motion_per_radian(phase_rad, to == "velocity")
        used = np.isfinite(scale * phase_rad)
        found = _Measured(grid, scale * phase_rad, np.where(used, np.abs(scale) * deviations_rad, np.nan), used)
    _require_some(np.isfinite(found.values), to)
    return found


def _require_some(known: Mask, to: str) -> None:
    if not known.any():
        raise BisarError(f"no {to} fits the phase of the ground that was unwrapped. Check --reference and the tracks.")


def _summary(
    found: _Measured, to: str, probes: Probes, coherent: Mask, phase_rad: Floats, tie_deviation_rad: float | None
) -> dict[str, Any]:
    """Return the counts of the interferogram's pixels by their fate, and the map's typical figures in its unit."""
    connected = np.isfinite(phase_rad)
    fringe = probes.fringe(to)
    return {
        "pixels": coherent.size,
        "incoherent_pixels": int(np.sum(~coherent)),
        "cut_off_pixels": int(np.sum(coherent & ~connected)),
        "unsolved_pixels": int(np.sum(connected & ~found.used)),
        "unknown_map_pixels": int(np.isnan(found.values).sum()),
        "per_fringe": fringe,
        "height_of_ambiguity_m": probes.ambiguity_height_m if probes.senses_height else None,
        "median_uncertainty": float(np.nanmedian(found.uncertainty)),
        "reference_uncertainty": None if tie_deviation_rad is None else tie_deviation_rad / (2 * np.pi) * fringe,
    }


def _announce(settings: dict[str, Any]) -> None:
    to = settings["to"]
    unit = MAP_UNITS[to]
    fringe = f"{settings['per_fringe']:.4g} {unit}"
    tied = settings["reference_m"] is not None
    lost = {
        "incoherent_pixels": "are incoherent",
        "cut_off_pixels": f"are cut off from the {'reference point' if tied else 'largest part'}",
    }
    if settings["unsolved_pixels"]:
        lost["unsolved_pixels"] = f"fit no {to}"
    counts = [f"{settings[key]:,} ({settings[key] / settings['pixels']:.1%}) {words}" for key, words in lost.items()]
    log.info("Of %s pixels, %s. Those are NaN.", f"{settings['pixels']:,}", " and ".join(counts))
    log.info("A fringe is %s, and the median uncertainty is %.2g %s.", fringe, settings["median_uncertainty"], unit)
    if to in ("displacement", "velocity") and settings["height_of_ambiguity_m"]:
        per_metre = settings["per_fringe"] / settings["height_of_ambiguity_m"]
        log.info("Ground that lies a metre off the images' surface reads as %.2g %s.", per_metre, unit)
    if settings["cut_off_pixels"] > thresholds.NOTABLE_SHARE * settings["pixels"]:
        log.warning(
            "%.0f %% of the ground is coherent, but its fringes cannot be counted from the rest, so it is NaN. Unwrap "
            "again with a --reference on it. %s",
            100 * settings["cut_off_pixels"] / settings["pixels"],
            IF_CLOSE,
        )
    if not tied:
        log.log(
            logging.INFO if to == "phase" else logging.WARNING,
            "With no --reference, the map may be off by whole fringes of %s, and by any phase between the receivers. "
            "Its median is put within half a fringe of %s.",
            fringe,
            "the images' surface" if to == "height" else "zero",
        )

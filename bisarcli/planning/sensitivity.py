"""The noise-equivalent σ⁰: the backscatter at which the ground is as bright as the receiver's noise."""

import numpy as np

from bisarcli.description.schema import required
from bisarcli.geometry.brightness import Brightness
from bisarcli.geometry.radar_equation import budget_constant_w_m2, noise_density_w_per_hz
from bisarcli.geometry.resolution import support
from bisarcli.geometry.subapertures import Subapertures
from bisarcli.geometry.surface import Surface
from bisarcli.product.model import Product
from bisarcli.runtime.arrays import Floats


def sensitivity(product: Product) -> dict[str, float] | None:
    """Return the NESZ, the noise-equivalent RCS and the resolution cell's area, at the reference point.

    They are for the product's windows and usable pulses. The result is None without a power budget, where there is no
    resolution cell, or where the antennas have no gain.
    """
    acquisition = product.acquisition
    if acquisition.description.power_budget is None:
        return None
    point_m = acquisition.illumination.reference_m
    patch = support(acquisition, point_m, Surface())
    parts = Subapertures.of(acquisition, point_m[None], Surface(), product.pulse_ok, product.azimuth_window)
    if patch is None or patch.all_round or not (parts.kept.all() and parts.amplitudes.any()):
        return None
    nesz_db, rcs_dbsm = noise_equivalents_db(parts)
    return {
        "nesz_db": nesz_db.item(),
        "noise_equivalent_rcs_dbsm": rcs_dbsm.item(),
        "cell_area_m2": abs(float(np.linalg.det(patch.cells_m))),
    }


def noise_equivalents_db(parts: Subapertures) -> tuple[Floats, Floats]:
    """Return the σ⁰ [point] in dB and the RCS [point] in dBm² that match the noise. No gain gives infinity."""
    acquisition = parts.acquisition
    radar = acquisition.description.radar
    pulse_s = required(radar.pulse_duration_s, "radar.pulse_duration_s, which power_budget needs,")
    brightness = Brightness.of(parts)
    noise = noise_density_w_per_hz(acquisition) / pulse_s * brightness.noise / budget_constant_w_m2(acquisition)
    with np.errstate(divide="ignore"):
        return 10 * np.log10(noise / brightness.field), 10 * np.log10(noise / brightness.point)

"""The noise-equivalent σ⁰: the backscatter at which the ground is as bright as the receiver's noise."""

import numpy as np

from bisarcli.analysis.radiometry.projection import cosines, ground_normals
from bisarcli.description.schema import required
from bisarcli.geometry.brightness import Imaging
from bisarcli.geometry.radar_equation import budget_constant_w_m2, noise_density_w_per_hz
from bisarcli.geometry.resolution import support
from bisarcli.geometry.subapertures import Pulses
from bisarcli.geometry.surface import Surface
from bisarcli.product.model import Product
from bisarcli.runtime.arrays import Floats


def sensitivity(product: Product, point_m: Floats | None = None) -> dict[str, float] | None:
    """Return the NESZ, the noise-equivalent RCS and the resolution cell's area, at a point or the reference point.

    They are for the product's windows and usable pulses. The result is None without a power budget, where there is no
    resolution cell, or where the antennas have no gain.
    """
    acquisition = product.acquisition
    if acquisition.description.power_budget is None:
        return None
    point_m = acquisition.illumination.reference_m if point_m is None else point_m
    patch = support(acquisition, point_m, Surface())
    if patch is None or patch.all_round or not patch.resolves:
        return None
    nesz_db, rcs_dbsm = noise_equivalents_db(product, point_m[None], Surface())
    if not np.isfinite(nesz_db).all():
        return None
    return {
        "nesz_db": nesz_db.item(),
        "noise_equivalent_rcs_dbsm": rcs_dbsm.item(),
        "cell_area_m2": abs(float(np.linalg.det(patch.cells_m))),
    }


def noise_equivalents_db(product: Product, points_m: Floats, surface: Surface) -> tuple[Floats, Floats]:
    """Return the σ⁰ in dB and the RCS in dBm² [point] that match the noise, at points [point, xyz] of a surface.

    They are not finite where the antennas have no gain, or no pulse is usable.
    """
    acquisition = product.acquisition
    radar = acquisition.description.radar
    pulse_s = required(radar.pulse_duration_s, "radar.pulse_duration_s, which power_budget needs,")
    brightness = Imaging(acquisition, Pulses(acquisition, product.pulse_ok, product.azimuth_window)).at(points_m)
    noise = noise_density_w_per_hz(acquisition) / pulse_s * brightness.noise / budget_constant_w_m2(acquisition)
    slant_cosines = np.abs(cosines(ground_normals(surface, points_m), brightness.slant_normals))
    with np.errstate(divide="ignore", invalid="ignore"):
        return 10 * np.log10(noise * slant_cosines / brightness.field), 10 * np.log10(noise / brightness.point)

"""The invariance regions of omega-K, from the geometry alone. `omegak` and `plan` both ask here."""

from functools import partial

import numpy as np

from bisarcli.dsp.windows import Window
from bisarcli.errors import BisarError
from bisarcli.focus.motion.planning import Flight, plan_flight
from bisarcli.focus.omegak.design import OmegaKDesign, design_region
from bisarcli.focus.regions.axes import ImageAxes
from bisarcli.focus.regions.cutting import blocks
from bisarcli.focus.regions.errors import PHASE_WEIGHT
from bisarcli.focus.regions.planner import Plan, Planner
from bisarcli.geometry.acquisition import Acquisition
from bisarcli.geometry.delay import unit
from bisarcli.geometry.grid import Axis
from bisarcli.geometry.radar_frame import RadarCoordinates, Walk
from bisarcli.geometry.resolution import GAUSS_POINTS, place_with
from bisarcli.geometry.surface import Surface
from bisarcli.prepare.lrcmc import Shifts
from bisarcli.prepare.rangecomp import compressed_acquisition
from bisarcli.prepare.requirements import require_doppler_history
from bisarcli.runtime.arrays import Floats

_DRIFT_WEIGHT = 0.02  # a drift of the centroid costs about this share of what the same rms of phase error would
_LEVELLED_RAD = 0.1  # of a drifting FM rate, left to the perturbation and the planner; a tandem orbit's is about 0.01
_IN_TANDEM = 0.05  # of their speed, by which two velocities differ 45 s apart on a low orbit


def plan_omegak_flight(
    acquisition: Acquisition, surface: Surface, window: Window, budget: float, most_designs: int | None = None
) -> Flight[OmegaKDesign]:
    """Return the plan of `plan_omegak`, on reference tracks with one velocity if the true ones need compensating."""
    if acquisition.recording.kind != "compressed":
        acquisition = compressed_acquisition(acquisition, Window())
    planner = partial(plan_omegak, surface=surface, window=window, budget=budget, most_designs=most_designs)
    true = RadarCoordinates(acquisition, surface, Walk())
    return plan_flight(true, _gates(acquisition), window, budget, planner, one_velocity=True)


def plan_omegak(
    acquisition: Acquisition,
    swing: float,
    surface: Surface,
    window: Window,
    budget: float,
    most_designs: int | None = None,
) -> Plan[OmegaKDesign]:
    """Return the regions that meet the error ``budget``. ``most_designs`` is as for `Planner.plan`.

    They may be one gate wide, as they must near a fold of the radar coordinates under a forward-looking platform.
    ``swing`` is as for `ImageAxes.covering`.
    """
    axes = image_axes(acquisition, surface, budget, _LEVELLED_RAD, swing)
    return Planner(axes, partial(design_region, window), budget, fewest_columns=1).plan(blocks(axes), most_designs)


def image_axes(
    acquisition: Acquisition, surface: Surface, budget: float, levelled_rad: float = 0.0, swing: float = 0.0
) -> ImageAxes:
    """Return the image's axes, or refuse a geometry that fails `require_azimuth_invariance`."""
    require_doppler_history(acquisition)
    require_azimuth_invariance(acquisition, surface, budget, levelled_rad)
    if acquisition.recording.kind != "compressed":
        acquisition = compressed_acquisition(acquisition, Window())
    gates = _gates(acquisition)
    return ImageAxes.covering(RadarCoordinates(acquisition, surface, Walk()), (gates.first, gates.last), swing)


def has_absolute_ranges(acquisition: Acquisition) -> bool:
    """Return whether the gates are bistatic ranges, and neither repeat nor count from each pulse's own reference."""
    return not acquisition.waveform.periodic and acquisition.recording.phase_reference != "origin"


def _gates(acquisition: Acquisition) -> Axis:
    if not has_absolute_ranges(acquisition):
        return Shifts.of(acquisition, Walk()).range
    return Axis(acquisition.timing.first_range_m, 1 / acquisition.timing.samples_per_m, acquisition.timing.samples)


def require_azimuth_invariance(acquisition: Acquisition, surface: Surface, budget: float, levelled_rad: float) -> None:
    """Refuse a geometry unless a point further along the origin's gate has the origin's range history, only later.

    That must hold over a region as long as an exposure. The planner cuts a longer recording wherever the histories
    have drifted too far, as an orbit's slowly do. A tandem's FM rate alone may change by ``levelled_rad`` rms.
    """
    anchor_m = surface.points(*acquisition.anchor_m[:2])
    centre_s, length_s = acquisition.illumination.exposure_s(anchor_m)
    velocities = np.array([track.course(centre_s, length_s)[1] for track in acquisition.platforms.tracks.values()])
    offsets_s = length_s * np.linspace(-0.5, 0.5, 33)
    own_m = acquisition.platforms.stations_at(centre_s + offsets_s).range_m(anchor_m)
    in_tandem = np.linalg.norm(velocities[0] - velocities[1]) <= _IN_TANDEM * np.linalg.norm(velocities[0])
    error_rad = 0.0
    for later_s in offsets_s[[0, -1]]:
        stations = acquisition.platforms.stations_at(centre_s + later_s + offsets_s)
        change_m = stations.range_m(_seen_later(acquisition, surface, later_s)) - own_m
        drift_m = np.polynomial.Polynomial.fit(offsets_s, change_m, 1)(offsets_s)
        bend_m = np.polynomial.Polynomial.fit(offsets_s, change_m, 2)(offsets_s) - drift_m
        if in_tandem and 2 * np.pi * np.std(bend_m) / acquisition.waveform.wavelength_m <= levelled_rad:
            change_m -= bend_m
        # A drift of the Doppler centroid blurs nothing, but takes the filter's ends off the exposure.
        error_m = np.hypot(np.std(change_m - drift_m), _DRIFT_WEIGHT * np.std(drift_m))
        error_rad = max(error_rad, 2 * np.pi * float(error_m) / acquisition.waveform.wavelength_m)
    if error_rad > budget / PHASE_WEIGHT:
        angle_deg = np.degrees(np.arccos(np.clip(np.prod(unit(velocities), axis=0).sum(), -1, 1)))
        apart = f" and {angle_deg:.3g}°" if np.linalg.norm(velocities, axis=1).all() else ""
        raise BisarError(
            f"the data are not azimuth-invariant: the platforms' velocities differ by "
            f"{np.linalg.norm(velocities[0] - velocities[1]):.3g} m/s{apart}, and over one exposure the phase history "
            f"changes by {error_rad:.2g} rad rms, where the limit is {budget / PHASE_WEIGHT:.2g}. Omega-K needs one "
            "level, steady velocity, or one orbit. Use `bisar lrcmc | bisar nlcs`, or `bisar backproject`."
        )


def _seen_later(acquisition: Acquisition, surface: Surface, later_s: float) -> Floats:
    """Return the point of the surface that has, so much later, the origin's bistatic range and Doppler centroid."""
    point_m = surface.points(*acquisition.anchor_m[:2])
    centre_s, length_s = acquisition.illumination.exposure_s(point_m)
    times_s = centre_s + length_s * GAUSS_POINTS
    wanted_m = acquisition.platforms.stations_at(times_s).range_m(point_m)
    return place_with(acquisition.platforms.stations_at(times_s + later_s), wanted_m, surface, point_m)

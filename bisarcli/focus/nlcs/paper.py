"""The two NLCS papers' algorithms, run on one invariance region and placed from the exact range histories."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import scipy.fft

from bisarcli.focus.nlcs.planning import image_axes, plan_nlcs
from bisarcli.focus.nlcs.settings import Settings
from bisarcli.focus.regions import paper_arrays as passage
from bisarcli.focus.regions.echoes import Echoes
from bisarcli.focus.regions.errors import defocus_energy, mean_square, placing_energy
from bisarcli.focus.regions.histories import NODES, Histories
from bisarcli.focus.regions.paper_arrays import Placing
from bisarcli.focus.regions.paper_targets import GateTargets
from bisarcli.focus.regions.patch import Patch
from bisarcli.focus.regions.planner import WORST_ERROR, Plan, Planner, divided
from bisarcli.geometry.acquisition import Acquisition
from bisarcli.geometry.range_history import taylor_coefficients
from bisarcli.geometry.resolution import range_rate_mps
from bisarcli.geometry.surface import Surface
from bisarcli.kernels.interpolate import Interpolator
from bisarcli.papers import neo2004, wong2008
from bisarcli.papers.legs import Target
from bisarcli.papers.signals import Signal, c
from bisarcli.product.layout import WalkLayout
from bisarcli.product.model import Region
from bisarcli.runtime.arrays import Complexes, Floats

_MOST_HALVINGS = 4  # each nearly doubles the work on a region that is shorter than an exposure
_GATE_MARGIN_CELLS = 40  # of reference targets, beyond the pixels' own gates


@dataclass(frozen=True)
class Method:
    """A paper, its switches, and its equations under common names."""

    paper: str
    perturbation: bool
    rcmc: bool
    src: str
    order: int
    sharpened: bool = False  # regions are cut until the paper's whole algorithm would not blur them
    whole_swath: bool = False  # all ranges share one k₁, though they are focused in strips
    nominal_mps: float = 0.0  # the believed k₁ less the true one

    def alpha(self, targets: Target, wavelength_m: float) -> Floats:
        equation = neo2004.alpha if self.paper == "neo2004" else wong2008.alpha
        return self.perturbation * equation(targets, wavelength_m)

    def migration_m(self, doppler_hz: Floats, targets: Target, wavelength_m: float) -> Floats:
        equation = neo2004.qrcm if self.paper == "neo2004" else wong2008.R_curv
        return self.rcmc * equation(doppler_hz, targets, wavelength_m)

    def filter_rad(self, doppler_hz: Floats, targets: Target, wavelength_m: float) -> Floats:
        alpha = self.alpha(targets, wavelength_m)
        if self.paper == "neo2004":
            return neo2004.phi_reference(doppler_hz, targets, alpha, wavelength_m)
        return wong2008.phi_amf(doppler_hz, targets, alpha, wavelength_m, self.order)

    def focus(self, signal: Signal, reference: Target, gates: Target, src: bool) -> Complexes:
        if self.paper == "neo2004":
            return neo2004.focus(signal, reference, gates, perturbation=self.perturbation, rcmc=self.rcmc)
        return wong2008.focus(
            signal, reference, gates, perturbation=self.perturbation, rcmc=self.rcmc, src=src, order=self.order
        )


@dataclass(frozen=True)
class PaperNlcsDesign:
    """The arrays are for the pixels at NODES. Gates lack the walk that lrcmc removed, as the histories do."""

    histories: Histories
    method: Method
    centre_s: float  # η = 0
    targets: GateTargets
    reference: Target
    src: bool
    placing: Placing
    straight_m: Floats  # [pixel, time]: its range after the region's LRCMC
    straight_hz: Floats  # and its Doppler frequency, before the perturbation
    errors: Floats
    placing_error: float


def plan_regions(
    acquisition: Acquisition, layout: WalkLayout, surface: Surface, method: Method, budget: float, count: int | None
) -> Plan[PaperNlcsDesign]:
    """So many invariance regions along the track, or else those of the fitted focuser, however blurred they are."""
    if count:
        axes = image_axes(acquisition, layout, surface)
        regions = passage.strips(axes, count)
    else:
        fitted = plan_nlcs(acquisition, layout, surface, Settings(), budget)
        axes = fitted.axes
        regions = fitted.regions
    nominal_mps = layout.walk.rate_mps - float(taylor_coefficients(acquisition, acquisition.anchor_m)[1])
    method = replace(method, whole_swath=bool(count), nominal_mps=nominal_mps)
    if method.sharpened and not count:
        whole = Planner(axes, partial(design_region, replace(method, rcmc=True, src="auto", order=4)), budget)
        regions = [part for region in regions for part in _sharpened(whole, region, _MOST_HALVINGS)]
    return Planner(axes, partial(design_region, method), budget).unchecked(regions)


def _sharpened(planner: Planner[PaperNlcsDesign], region: Region, halvings: int) -> list[Region]:
    """A region of the scene, halved along whichever axis helps more for as long as it is blurred."""

    def error(part: Region) -> float:
        return float(planner.designed(part, planner.budget)[1].max()) if planner.axes.in_scene(part) else 0.0

    if not halvings or error(region) <= max(WORST_ERROR, planner.budget):
        return [region]
    halves = min((divided(region, axis, 2) for axis in range(2)), key=lambda parts: sum(map(error, parts)))
    return [part for half in halves for part in _sharpened(planner, half, halvings - 1)]


def design_region(method: Method, histories: Histories, budget: float) -> PaperNlcsDesign:
    coordinates = histories.frame.coordinates
    wavelength_m = histories.wavelength_m
    band = float(np.ptp(coordinates.acquisition.waveform.wavenumber_limits))
    point_m, centre_s, k1 = _reference(method, histories)
    eta = histories.times_s - centre_s
    slope_mps = k1 - coordinates.walk.rate_mps
    straight_m = histories.ranges_m - slope_mps * eta
    straight_hz = (slope_mps - histories.rates_mps) / wavelength_m

    walked_m = float(coordinates.walk.range_m(np.asarray(centre_s)))
    margin_m = _GATE_MARGIN_CELLS / band
    gates_m = straight_m.mean(axis=1, keepdims=True)
    # A pixel's gate lies short of its range by the curvature: half its rate times the time from zero Doppler.
    curvature_m = wavelength_m * histories.length_s * (straight_hz**2).max() / np.ptp(straight_hz, axis=1).min() / 2
    span_m = straight_m.min() - curvature_m - margin_m + walked_m, straight_m.max() + margin_m + walked_m
    targets = GateTargets.between(coordinates, point_m, centre_s, k1, span_m)
    reference = targets.at(float(gates_m.min() + gates_m.max()) / 2 + walked_m)
    corner_rad = np.abs(wong2008.phi_src_dominant(band * c / 2, straight_hz, reference, wavelength_m)).max()
    src = method.paper == "wong2008" and (method.src == "on" or (method.src == "auto" and corner_rad > 2 * budget))

    for _ in range(3):  # a pixel's gate depends on that gate's RCMC
        own = targets.at(gates_m + walked_m)
        alpha = method.alpha(own, wavelength_m)
        doppler_hz = straight_hz + wong2008.f_shift(eta, alpha)
        corrected_m = straight_m - method.migration_m(straight_hz if src else doppler_hz, own, wavelength_m)
        gates_m = corrected_m.mean(axis=1, keepdims=True)

    def added_cycles(gates_m: Floats) -> Floats:
        """[pixel, time]: what the perturbation and the filter of these gates add to its phase."""
        there = targets.at(gates_m + walked_m)
        perturbation_rad = wong2008.phi_pert(eta, method.alpha(there, wavelength_m))
        return (perturbation_rad - method.filter_rad(doppler_hz, there, wavelength_m)) / (2 * np.pi)

    # A focused pixel's spectrum is a constant, and a Doppler frequency times its own time.
    shapes = np.stack([np.ones_like(doppler_hz), doppler_hz], axis=-1)
    fitted, left = passage.fit_each(shapes, straight_m / wavelength_m + doppler_hz * eta - added_cycles(gates_m))
    wavenumbers = (added_cycles(gates_m + 1 / band) - added_cycles(gates_m - 1 / band)) * band / 2
    placing = Placing(
        centre_s + fitted[:, 1],
        gates_m[:, 0],
        fitted[:, 0] - histories.cycles + np.sign(wong2008.k2(reference)) / 8,
        np.hstack([wavenumbers - band / 2, wavenumbers + band / 2]),
        np.hstack([doppler_hz + side * band * wavelength_m / 2 * straight_hz for side in (-1, 1)]),
        passage.stationary_phase_peaks(histories, doppler_hz),
    )

    coupling_rad = wong2008.phi_src(band * c / 2, straight_hz, own, wavelength_m)
    coupling_rad -= src * wong2008.phi_src(band * c / 2, straight_hz, reference, wavelength_m)
    misplaced = placing_energy(histories, placing.focus_s, placing.focus_m, placing.cycles)
    # Over a flat band, a linear phase has a mean square of a third of its greatest, and a quadratic one a fifth.
    energy = defocus_energy(left) + (np.pi * band) ** 2 * mean_square(corrected_m - gates_m) / 3
    errors = np.sqrt(energy + mean_square(coupling_rad) / 5 + misplaced), float(np.sqrt(misplaced.max()))
    return PaperNlcsDesign(
        histories, method, centre_s, targets, reference, bool(src), placing, straight_m, straight_hz, *errors
    )


def _reference(method: Method, histories: Histories) -> tuple[Floats, float, float]:
    """Target A, its beam centre time, and the k₁ that is kept constant in its region (Appendix C)."""
    coordinates = histories.frame.coordinates
    point_m = histories.points_m[NODES[0] * NODES[1] // 2]
    if method.whole_swath:  # the scene's reference point, or in other regions along the track a point in its gate
        times_s = coordinates.of(histories.points_m)[:, 0]
        place = coordinates.of(coordinates.anchor_m)
        if not times_s.min() <= place[0] <= times_s.max():
            place[0] = times_s.mean()
        if np.isfinite(in_gate_m := coordinates.points(place)).all():
            point_m = in_gate_m
    centre_s = coordinates.acquisition.illumination.exposure_s(point_m)[0]
    k1 = float(range_rate_mps(coordinates.acquisition, point_m, centre_s)) + method.nominal_mps
    return point_m, float(centre_s), k1


def focus_region(echoes: Echoes, interpolator: Interpolator, nominal_lead_s: float, design: PaperNlcsDesign) -> Patch:
    histories = design.histories
    placing = design.placing
    reach = interpolator.reach
    recorded_hz = np.hstack([-edge * histories.rates_mps for edge in echoes.acquisition.waveform.wavenumber_limits])
    # The region's own linear phase removal moves the band, so the sample rate must hold the wider of the two.
    moved_hz = np.hstack([placing.doppler_hz, design.straight_hz])
    before_hz, after_hz = (np.array([one.min(), one.max()]) for one in (recorded_hz, moved_hz))
    half_hz = max(np.ptp(before_hz), np.ptp(after_hz)) / 2
    slow = passage.slow_time(echoes, histories, placing, before_hz.mean() + np.array([-half_hz, half_hz]), reach)

    walk = histories.frame.coordinates.walk
    ranges_m = np.hstack([histories.ranges_m, design.straight_m, placing.focus_m[:, None]])
    shifts_m = abs(wong2008.k1(design.reference) - walk.rate_mps) * slow.period_s / 2
    spectrum, gates = passage.read_spectrum(echoes, slow, ranges_m, placing, reach, np.ptp(ranges_m) + shifts_m)
    absolute_m = gates.values() + walk.range_m(np.asarray(design.centre_s))
    signal = replace(passage.signal_of(spectrum, slow, design.centre_s, absolute_m, histories), f_eta_c=after_hz.mean())
    image = design.method.focus(signal, design.reference, design.targets.at(signal.R), design.src)
    if histories.stripmap and (nominal_lead_s or not echoes.window.flat):
        offsets_s = _exposure_times_s(design, signal.f_eta, gates.values()) - nominal_lead_s
        weights = echoes.aperture(offsets_s, histories.length_s, 1 / slow.rate_hz)
        image = scipy.fft.ifft(scipy.fft.fft(image, axis=0) * weights.astype(np.float32), axis=0)
    return passage.patch_of(image, slow, gates, placing, histories.length_s / echoes.interval_s, reach)


def _exposure_times_s(design: PaperNlcsDesign, doppler_hz: Floats, gates_m: Floats) -> Floats:
    """[Doppler, gate]: when the gate's middle pixel has that frequency, from the middle of its exposure."""
    placing = design.placing
    row = slice(NODES[0] // 2 * NODES[1], (NODES[0] // 2 + 1) * NODES[1])
    own_hz = np.mean(np.hsplit(placing.doppler_hz[row], 2), axis=0)
    first_hz, middle_hz, last_hz = (
        np.polynomial.Polynomial.fit(placing.focus_m[row], values, 2)(gates_m)
        for values in own_hz[:, [0, own_hz.shape[1] // 2, -1]].T
    )
    later = (doppler_hz - middle_hz) / (last_hz - middle_hz)
    shares = np.where(later > 0, later, (doppler_hz - middle_hz) / (middle_hz - first_hz))
    return np.asarray(shares * design.histories.length_s / 2)

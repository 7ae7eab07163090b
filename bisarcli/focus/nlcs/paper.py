"""The two NLCS papers' algorithms, run on one invariance region and placed from the exact range histories."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import scipy.fft

from bisarcli.dsp.series import Interval
from bisarcli.focus.nlcs.planning import image_axes, plan_nlcs
from bisarcli.focus.nlcs.settings import NlcsSettings
from bisarcli.focus.regions import paper_arrays
from bisarcli.focus.regions.cutting import RANGE, TIME, divided
from bisarcli.focus.regions.echoes import Echoes
from bisarcli.focus.regions.errors import defocus_energy, mean_square
from bisarcli.focus.regions.fitting import FreeShapes
from bisarcli.focus.regions.histories import MIDDLE_PIXEL, NODES, Histories
from bisarcli.focus.regions.paper_arrays import Placing
from bisarcli.focus.regions.paper_targets import GateTargets
from bisarcli.focus.regions.patch import Patch
from bisarcli.focus.regions.placing import placing_energy
from bisarcli.focus.regions.planner import WORST_ERROR, Plan, Planner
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
class PaperMethod:
    """One of the two papers, the steps of it that are taken, and its equations under common names."""

    paper: str  # wong2008 or neo2004
    perturbation: bool
    rcmc: bool
    src: str  # auto, on or off
    order: int  # the highest power in the matched filter
    sharpened: bool = False  # regions are cut until the paper's whole algorithm would not blur them
    whole_swath: bool = False  # all ranges share one k₁, though they are focused in strips
    nominal_mps: float = 0.0  # the k₁ of a nominal squint, less the true one

    def alpha(self, targets: Target, wavelength_m: float) -> Floats:
        """Return the perturbation's coefficient α for these targets, in 1/s³, or zero if there is no perturbation."""
        equation = neo2004.alpha if self.paper == "neo2004" else wong2008.alpha
        return self.perturbation * equation(targets, wavelength_m)

    def migration_m(self, doppler_hz: Floats, targets: Target, wavelength_m: float) -> Floats:
        """Return the curvature that residual RCMC removes from these targets, at these Doppler frequencies."""
        equation = neo2004.qrcm if self.paper == "neo2004" else wong2008.R_curv
        return self.rcmc * equation(doppler_hz, targets, wavelength_m)

    def filter_rad(self, doppler_hz: Floats, targets: Target, wavelength_m: float) -> Floats:
        """Return the phase that the azimuth matched filter removes from these targets, at these frequencies."""
        alpha = self.alpha(targets, wavelength_m)
        if self.paper == "neo2004":
            return neo2004.phi_reference(doppler_hz, targets, alpha, wavelength_m)
        return wong2008.phi_amf(doppler_hz, targets, alpha, wavelength_m, self.order)

    def focus(self, signal: Signal, reference: Target, gates: Target, src: bool) -> Complexes:
        """Return the image [η, gate] of a region, from its reference target and those of its gates."""
        if self.paper == "neo2004":
            return neo2004.focus(signal, reference, gates, perturbation=self.perturbation, rcmc=self.rcmc)
        return wong2008.focus(
            signal, reference, gates, perturbation=self.perturbation, rcmc=self.rcmc, src=src, order=self.order
        )


@dataclass(frozen=True)
class PaperNlcsDesign:
    """All that is needed to focus one region as a paper does. Ranges lack `lrcmc`'s walk, as the histories do."""

    histories: Histories
    method: PaperMethod
    centre_s: float  # η = 0
    targets: GateTargets
    reference: Target
    src: bool
    placing: Placing
    straight_m: Floats  # [pixel, time]: its range after the region's LRCMC
    straight_hz: Floats  # and its Doppler frequency, before the perturbation
    errors: Floats  # [pixel]: predicted, as a share of the image's amplitude
    placing_error: float  # the part of the worst of them that comes from resampling

    @property
    def alpha(self) -> float:
        """The paper's α for the region's reference target, in 1/s³."""
        return float(self.method.alpha(self.reference, self.histories.wavelength_m))

    @property
    def k(self) -> Floats:
        """k₁ to k₄ of that target (Wong, Cumming and Neo 2008, eq. 5)."""
        return np.array([equation(self.reference) for equation in (wong2008.k1, wong2008.k2, wong2008.k3, wong2008.k4)])


def plan_regions(
    acquisition: Acquisition,
    layout: WalkLayout,
    surface: Surface,
    method: PaperMethod,
    budget: float,
    count: int | None,
) -> Plan[PaperNlcsDesign]:
    """Return ``count`` regions along the track, or else those of the fitted focuser, however blurred they are."""
    if count:
        axes = image_axes(acquisition, layout, surface)
        regions = paper_arrays.strips(axes, count)
    else:
        fitted = plan_nlcs(acquisition, layout, surface, NlcsSettings(), budget)
        axes = fitted.axes
        regions = fitted.regions
    nominal_mps = layout.walk.rate_mps - float(taylor_coefficients(acquisition, acquisition.anchor_m)[1])
    method = replace(method, whole_swath=bool(count), nominal_mps=nominal_mps)
    if method.sharpened and not count:
        whole = Planner(axes, partial(design_region, replace(method, rcmc=True, src="auto", order=4)), budget)
        regions = [part for region in regions for part in _sharpened(whole, region, _MOST_HALVINGS)]
    return Planner(axes, partial(design_region, method), budget).unchecked(regions)


def _sharpened(planner: Planner[PaperNlcsDesign], region: Region, halvings: int) -> list[Region]:
    """Return a region of the scene, halved along whichever axis helps more for as long as it is blurred."""

    def error(part: Region) -> float:
        return float(planner.designed(part, planner.budget)[1].max()) if planner.axes.in_scene(part) else 0.0

    if not halvings or error(region) <= max(WORST_ERROR, planner.budget):
        return [region]
    halves = min((divided(region, axis, 2) for axis in (TIME, RANGE)), key=lambda parts: sum(map(error, parts)))
    return [part for half in halves for part in _sharpened(planner, half, halvings - 1)]


def design_region(method: PaperMethod, histories: Histories, budget: float) -> PaperNlcsDesign:
    """Return a region's design, by following its nodes' exact histories through the paper's equations."""
    coordinates = histories.frame.coordinates
    wavelength_m = histories.wavelength_m
    band = float(np.ptp(coordinates.acquisition.waveform.wavenumber_limits))

    # The region's own LRCMC and linear phase removal.
    point_m, centre_s, k1 = _reference(method, histories)
    eta = histories.times_s - centre_s
    slope_mps = k1 - coordinates.walk.rate_mps
    straight_m = histories.ranges_m - slope_mps * eta
    straight_hz = (slope_mps - histories.rates_mps) / wavelength_m

    # The reference targets of its gates.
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
        """Return what the perturbation and the filter of these gates add to each pixel's phase [pixel, time]."""
        there = targets.at(gates_m + walked_m)
        perturbation_rad = wong2008.phi_pert(eta, method.alpha(there, wavelength_m))
        return (perturbation_rad - method.filter_rad(doppler_hz, there, wavelength_m)) / (2 * np.pi)

    # A focused pixel's spectrum is a constant, and a Doppler frequency times its own time.
    cycles = straight_m / wavelength_m + doppler_hz * eta - added_cycles(gates_m)
    peak = FreeShapes(np.ones_like(doppler_hz), doppler_hz)
    peak_cycles, later_s = peak.amounts(cycles)
    wavenumbers = (added_cycles(gates_m + 1 / band) - added_cycles(gates_m - 1 / band)) * band / 2
    placing = Placing(
        focus_s=centre_s + later_s,
        focus_m=gates_m[:, 0],
        cycles=peak_cycles - histories.cycles + np.sign(wong2008.k2(reference)) / 8,
        wavenumbers=np.hstack([wavenumbers - band / 2, wavenumbers + band / 2]),
        doppler_hz=np.hstack([doppler_hz + side * band * wavelength_m / 2 * straight_hz for side in (-1, 1)]),
        peaks=paper_arrays.stationary_phase_peaks(histories, doppler_hz),
    )

    coupling_rad = wong2008.phi_src(band * c / 2, straight_hz, own, wavelength_m)
    coupling_rad -= src * wong2008.phi_src(band * c / 2, straight_hz, reference, wavelength_m)
    misplaced = placing_energy(histories, placing.focus_s, placing.focus_m, placing.cycles)
    # Over a flat band, a linear phase has a mean square of a third of its greatest, and a quadratic one a fifth.
    energy = defocus_energy(peak.residual(cycles)) + misplaced + mean_square(coupling_rad) / 5
    energy += (np.pi * band) ** 2 * mean_square(corrected_m - gates_m) / 3
    return PaperNlcsDesign(
        histories=histories,
        method=method,
        centre_s=centre_s,
        targets=targets,
        reference=reference,
        src=bool(src),
        placing=placing,
        straight_m=straight_m,
        straight_hz=straight_hz,
        errors=np.sqrt(energy),
        placing_error=float(np.sqrt(misplaced.max())),
    )


def _reference(method: PaperMethod, histories: Histories) -> tuple[Floats, float, float]:
    """Return target A's place, its beam centre time, and the k₁ that is constant in its region (Appendix C)."""
    coordinates = histories.frame.coordinates
    point_m = histories.points_m[MIDDLE_PIXEL]
    if method.whole_swath:  # the scene's reference point, or in other regions along the track a point in its gate
        times_s = coordinates.of(histories.points_m)[:, 0]
        place = coordinates.of(coordinates.anchor_m)
        if not times_s.min() <= place[0] <= times_s.max():
            place[0] = times_s.mean()
        in_gate_m = coordinates.points(place)
        if np.isfinite(in_gate_m).all():
            point_m = in_gate_m
    centre_s = coordinates.acquisition.illumination.exposure_s(point_m)[0]
    k1 = float(range_rate_mps(coordinates.acquisition, point_m, centre_s)) + method.nominal_mps
    return point_m, float(centre_s), k1


def focus_region(echoes: Echoes, interpolator: Interpolator, nominal_lead_s: float, design: PaperNlcsDesign) -> Patch:
    """Return one region, focused by the paper's algorithm. ``nominal_lead_s`` moves the aperture on purpose."""
    histories = design.histories
    placing = design.placing
    reach = interpolator.reach
    recorded_hz = np.hstack([-edge * histories.rates_mps for edge in echoes.acquisition.waveform.wavenumber_limits])
    # The region's own linear phase removal moves the band, so the sample rate must hold the wider of the two.
    before_hz = Interval.around(recorded_hz)
    after_hz = Interval.around(placing.doppler_hz, design.straight_hz)
    half_hz = max(before_hz.size, after_hz.size) / 2
    needed_hz = Interval(before_hz.middle - half_hz, before_hz.middle + half_hz)
    slow = paper_arrays.slow_time(echoes, histories, placing, needed_hz, reach)

    walk = histories.frame.coordinates.walk
    ranges_m = np.hstack([histories.ranges_m, design.straight_m, placing.focus_m[:, None]])
    shifts_m = abs(wong2008.k1(design.reference) - walk.rate_mps) * slow.period_s / 2
    spectrum, gates = paper_arrays.read_spectrum(echoes, slow, ranges_m, placing, reach, np.ptp(ranges_m) + shifts_m)
    absolute_m = gates.values() + walk.range_m(np.asarray(design.centre_s))
    signal = paper_arrays.signal_of(spectrum, slow, design.centre_s, absolute_m, histories)
    signal = replace(signal, f_eta_c=after_hz.middle)
    image = design.method.focus(signal, design.reference, design.targets.at(signal.R), design.src)
    if histories.stripmap and (nominal_lead_s or not echoes.window.flat):
        offsets_s = _exposure_times_s(design, signal.f_eta, gates.values()) - nominal_lead_s
        weights = echoes.aperture(offsets_s, histories.length_s, 1 / slow.rate_hz)
        image = scipy.fft.ifft(scipy.fft.fft(image, axis=0) * weights.astype(np.float32), axis=0)
    return paper_arrays.patch_of(image, slow, gates, placing, histories.length_s / echoes.interval_s, reach)


def _exposure_times_s(design: PaperNlcsDesign, doppler_hz: Floats, gates_m: Floats) -> Floats:
    """Return when each gate's middle pixel has each frequency, as [Doppler, gate], from its exposure's middle."""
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

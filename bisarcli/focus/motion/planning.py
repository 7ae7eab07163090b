"""Choosing reference tracks, and sizing the compensation to the budget. The focusers and `plan` all ask here."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Generic

import numpy as np

from bisarcli.description.schema import SPEED_OF_LIGHT_MPS
from bisarcli.dsp.windows import Window
from bisarcli.errors import BisarError
from bisarcli.focus.motion.deviation import Deviation, middle_node
from bisarcli.focus.motion.exposures import end_errors, end_shifts_s
from bisarcli.focus.motion.probes import Probes, View
from bisarcli.focus.regions.axes import doppler_margin_hz
from bisarcli.focus.regions.planner import WORST_ERROR, AnyDesign, Plan
from bisarcli.geometry.acquisition import Acquisition
from bisarcli.geometry.grid import Axis
from bisarcli.geometry.radar_frame import RadarCoordinates
from bisarcli.geometry.reference_tracks import ReferenceTracks, reference_choices
from bisarcli.kernels.interpolate import Interpolator
from bisarcli.prepare.requirements import USE_BACKPROJECT, require_doppler_history
from bisarcli.runtime.arrays import Floats

_SHARE = 0.25  # of the budget's amplitude that each of the table and the exposures' ends may take
_FEWEST_SEGMENTS = 4
_MOST_SEGMENTS = 96
_FEWEST_GATES = 8  # in a segment
_DOPPLER_BAND = 0.55  # the share of the new PRF that the band may fill
_WITH_TAILS = 0.8  # and that it may fill with the spectra of the exposures' ends
_RANGE_BAND = 0.86  # the share of the sample rate, unless the echoes already fill more
_MOST_DELAY = 24  # pulses, by which the filter may move an echo
_SPARE_EXPOSURE = 0.04  # an image's sampling has room for exposures that are shifted by this share


@dataclass(frozen=True)
class Compensation:
    """Everything about the compensated echoes that the geometry settles."""

    deviation: Deviation
    line: ReferenceTracks  # with the pulses as they were
    source: Axis  # of the true echoes' gates
    length_s: float  # of the reference's exposure
    window: Window
    budget: float

    @cached_property
    def interval_s(self) -> float:
        band_hz = 2 * self.deviation.half_mps / self.deviation.true.waveform.wavelength_m
        longest_s = self.line.pulses.step
        if self.deviation.true.illumination.sweeps:  # a PRF that the beam does not fill is lowered, which saves work
            longest_s = max(longest_s, _WITH_TAILS / (band_hz + 2 * doppler_margin_hz(band_hz, self.length_s)))
        return min(longest_s, _DOPPLER_BAND / band_hz)

    @cached_property
    def _delays(self) -> Floats:
        """For each point, the most pulses by which the filter moves its echo."""
        return np.asarray(np.abs(self.deviation.tested.delays_s).max(axis=1) / self.interval_s)

    @property
    def taps(self) -> int:
        delay = min(_typical_most(self._delays, self.deviation.view), _MOST_DELAY)
        return max(8, Interpolator.within(self.budget / 10, _DOPPLER_BAND).taps) + 2 * round(delay + 0.25)

    @cached_property
    def tracks(self) -> ReferenceTracks:
        """With pulses that hold every true one, and the filter's reach."""
        times_s = self.deviation.times_s
        reach_s = (self.taps // 2 + 1) * self.interval_s
        count = math.ceil((np.ptp(times_s) + 2 * reach_s) / self.interval_s) + 1
        return replace(self.line, pulses=Axis(float(times_s.min()) - reach_s, self.interval_s, count))

    @cached_property
    def bandwidth_hz(self) -> float:
        """A track that is raised or lowered sees other wavenumbers of the ground."""
        waveform = self.deviation.true.waveform
        slopes = np.abs(self.deviation.tested.range_slopes).max(axis=1)
        shift_hz = _typical_most(slopes, self.deviation.view) * waveform.carrier_hz
        return waveform.bandwidth_hz + 2 * (shift_hz + abs(waveform.band_centre_hz - waveform.carrier_hz))

    @cached_property
    def gates(self) -> Axis:
        cell_m = SPEED_OF_LIGHT_MPS / self.deviation.true.waveform.bandwidth_hz
        band = max(_RANGE_BAND, self.source.step / cell_m)
        step_m = min(self.source.step, band * SPEED_OF_LIGHT_MPS / self.bandwidth_hz)
        return Axis(self.source.first, step_m, int((self.source.count - 1) * self.source.step / step_m + 1e-6) + 1)

    @cached_property
    def reference(self) -> Acquisition:
        """The acquisition that would have given the compensated echoes."""
        flown = self.tracks.flown(self.deviation.true)
        if (illumination := flown.description.illumination) and flown.illumination.beam:
            flown = Acquisition(flown.description.changed(illumination=illumination.changed(duration_s=self.length_s)))
        rate_hz = SPEED_OF_LIGHT_MPS / self.gates.step
        return flown.with_radar(bandwidth_hz=self.bandwidth_hz, sample_rate_hz=rate_hz).with_recording(
            window_start_s=self.gates.first / SPEED_OF_LIGHT_MPS,
            window_from="pulse_centre",
            samples=self.gates.count,
            phase_reference=None,
            frequency_step_hz=None,
        )

    @property
    def largest_range_m(self) -> float:
        """The largest delay that is taken out at the scene's middle gate, besides the move in slow time."""
        deviation = self.deviation
        return float(np.abs(deviation.series[:, middle_node(deviation.nodes, deviation.view), 0]).max())

    @property
    def largest_time_s(self) -> float:
        return float(np.abs(self.deviation.times_s - self.deviation.true.timing.pulse_times_s).max())

    def _end_errors(self, mended: bool) -> Floats:
        if not self.reference.illumination.sweeps:
            return np.zeros(1)
        return end_errors(self.reference, self.deviation.view.points_m, self._end_shifts_s, self.window, mended)

    @cached_property
    def _end_shifts_s(self) -> Floats:
        return end_shifts_s(self.deviation, self.reference, self.deviation.view.points_m)

    @cached_property
    def mends_ends(self) -> bool:
        return _mean(self._end_errors(mended=False)) > _SHARE * self.budget

    @cached_property
    def end_error(self) -> float:
        return _mean(self._end_errors(self.mends_ends))

    @cached_property
    def error(self) -> float:
        """The worst within the scene, as a share of the image's amplitude."""
        errors = np.where(self._delays > _MOST_DELAY + 1, 1, self.deviation.errors)
        return math.hypot(_worst(errors, self.deviation.view), self.end_error)


def _mean(errors: Floats) -> float:
    return float(np.sqrt(np.mean(errors**2)))


def _worst(errors: Floats, view: View) -> float:
    """Without a scene some of the points lie by a fold or a horizon, where no region is focused."""
    return float(np.quantile(np.nan_to_num(errors, nan=1), 1 if view.scene_known else 0.8))


def _typical_most(values: Floats, view: View) -> float:
    return float(values.max() if view.scene_known else min(values.max(), 4 * np.median(values)))


@dataclass(frozen=True)
class Flight(Generic[AnyDesign]):
    """A focuser's plan, and the compensation that goes before it if any does."""

    plan: Plan[AnyDesign]
    compensation: Compensation | None = None


def plan_flight(
    true: RadarCoordinates,
    gates: Axis,
    window: Window,
    budget: float,
    planner: Callable[[Acquisition], Plan[AnyDesign]],
    one_velocity: bool = False,
) -> Flight[AnyDesign]:
    """Take the first reference that holds the budget, or else the best. ``gates`` is the true echoes' axis."""
    limit = max(WORST_ERROR, budget)
    flights = []
    refusals = []
    for tracks in reference_choices(true.acquisition, one_velocity):
        try:
            if tracks is None:
                flights.append(Flight(planner(true.acquisition)))
                break
            compensation = _compensation(true, tracks, gates, window, budget)
            if compensation.error > limit:
                raise BisarError(_refusal(compensation, limit))
            plan = planner(compensation.reference)
        except BisarError as refusal:
            refusals.append(refusal)
            continue
        flights.append(Flight(replace(plan, error=math.hypot(plan.error, compensation.error)), compensation))
        if compensation.error <= budget:
            break
    if not flights:
        raise refusals[0]
    return min(flights, key=lambda flight: flight.plan.error)


def _compensation(
    true: RadarCoordinates, tracks: ReferenceTracks, gates: Axis, window: Window, budget: float
) -> Compensation:
    flown = tracks.flown(true.acquisition)
    require_doppler_history(flown)
    whole = View.of(replace(true, acquisition=flown), gates)
    found = []
    length_s, swing_s = _exposure_s(true.acquisition, whole)
    span_s = np.array([tracks.pulses.first, tracks.pulses.last]) + length_s / 20 * np.array([-1, 1])
    for view in whole.with_narrower_ones():
        probes = partial(Probes.laid, view, span_s, length_s=length_s + 2 * swing_s)
        found += _deviations(true.acquisition, view, probes, gates, _SHARE * budget)
        if found and _worst(found[-1].errors, view) <= _SHARE * budget:
            break
    best = min(found, key=lambda deviation: _worst(deviation.errors, whole), default=None)
    if best is None or not np.ptp(best.times_s) < 2 * np.ptp(span_s):
        raise BisarError(f"the tracks are too far from straight, or no ground lies in the window. {USE_BACKPROJECT}")
    if window.flat and flown.illumination.beam:
        # A longer exposure makes room in the image's spectrum, and the mending takes it back.
        length_s += 2 * max(0, swing_s - _SPARE_EXPOSURE * length_s)
    return Compensation(best, tracks, gates, length_s, window, budget)


def _deviations(
    true: Acquisition, view: View, probes: Callable[[Axis], Probes | None], gates: Axis, allowed: float
) -> list[Deviation]:
    """In more and more segments of range, until that is enough or helps no further."""
    found: list[Deviation] = []
    segments = _FEWEST_SEGMENTS
    most = min(_MOST_SEGMENTS, gates.count // _FEWEST_GATES)
    before = math.inf
    while laid := probes(Axis(gates.first, (gates.last - gates.first) / (2 * segments), 2 * segments + 1)):
        found.append(Deviation.of(true, view, laid))
        error = _worst(found[-1].errors, view)
        if error <= allowed or error > 0.9 * before or segments >= most:
            break
        # The error falls as the square of a segment's width, once it is small.
        segments = min(math.ceil(segments * np.clip(1.2 * math.sqrt(error / allowed), 1.5, 8)), most)
        before = error
    return found


def _exposure_s(true: Acquisition, view: View) -> tuple[float, float]:
    """The true exposure's length, and how far its middle swings about the reference's."""
    centres_s, length_s = true.illumination.exposure_s(view.points_m)
    swings_s = centres_s - view.coordinates.acquisition.illumination.exposure_s(view.points_m)[0]
    return length_s, min(float(np.abs(swings_s).max()), length_s / 2)


def _refusal(compensation: Compensation, limit: float) -> str:
    illumination = compensation.deviation.true.description.illumination
    cause = "the tracks are too far from straight for so wide a beam and swath"
    fix = USE_BACKPROJECT
    if compensation.end_error > limit:
        cause = "the beam swings too far with the platform"
        if illumination and not illumination.stabilised:
            fix += " If the antenna was held on the mean heading, add illumination.stabilised: true."
    return (
        f"{cause}: after motion compensation the predicted error is {20 * math.log10(min(compensation.error, 1)):.0f} "
        f"dB, and the limit is {20 * math.log10(limit):.0f} dB. {fix}"
    )

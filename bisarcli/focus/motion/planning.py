"""Choosing reference tracks, and a compensation that holds the budget. The focusers and `plan` all ask here."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Generic

import numpy as np

from bisarcli.dsp.windows import Window
from bisarcli.errors import BisarError
from bisarcli.focus.accuracy import over_the_limit
from bisarcli.focus.motion.compensation import BUDGET_SHARE, Compensation
from bisarcli.focus.motion.deviation import tabulate_deviation
from bisarcli.focus.motion.prediction import Prediction, predict
from bisarcli.focus.motion.probes import lay_probes
from bisarcli.focus.motion.swath import Swath
from bisarcli.focus.regions.errors import least_error
from bisarcli.focus.regions.planner import WORST_ERROR, AnyDesign, Plan
from bisarcli.geometry.acquisition import Acquisition
from bisarcli.geometry.grid import Axis
from bisarcli.geometry.radar_frame import RadarCoordinates
from bisarcli.geometry.reference_tracks import ReferenceTracks, reference_choices
from bisarcli.prepare.requirements import USE_BACKPROJECT, require_doppler_history
from bisarcli.runtime.arrays import Floats

# The table's segments of range. A filter is designed for every pulse at every node, so their number sets the cost.
_FEWEST_SEGMENTS = 4  # in the first table that is tried
_MOST_SEGMENTS = 96
_FEWEST_GATES = 8  # in a segment, or designing the filters would cost more than applying them
_LEAST_GAIN = 0.9  # a finer table that keeps this share of the error is limited by something other than its segments

_OVERHANG = 1 / 20  # of an exposure; the probes reach this far beyond the recording, since pulses move in slow time
_SPARE_EXPOSURE = 0.04  # an image's sampling has room for exposures that are shifted by this share


@dataclass(frozen=True)
class Flight(Generic[AnyDesign]):
    """A focuser's plan, and the compensation that goes before it if any does. The plan's error includes both."""

    plan: Plan[AnyDesign]
    compensation: Compensation | None = None


def plan_flight(
    true: RadarCoordinates,
    gates: Axis,
    window: Window,
    budget: float,
    planner: Callable[[Acquisition, float], Plan[AnyDesign]],
    one_velocity: bool = False,
) -> Flight[AnyDesign]:
    """Return a focuser's plan for echoes from the true tracks, with the motion compensation that it needs.

    Reference tracks are tried until one's compensation holds the ``budget``, and the flight with the least error is
    returned. If all are refused, the first refusal is raised as a BisarError.

    ``gates`` is the true echoes' axis of range, and ``window`` is the azimuth window. ``planner`` plans the focuser for
    an acquisition and the `ImageAxes.covering` swing. With ``one_velocity``, aircraft are given one level velocity.
    """
    flights = []
    refusals = []
    for tracks in reference_choices(true.acquisition, one_velocity):
        try:
            if tracks is None:
                flights.append(Flight(planner(true.acquisition, 0.0)))
                break
            compensation = plan_compensation(true, tracks, gates, window, budget)
            plan = planner(compensation.reference, max(compensation.swing - _SPARE_EXPOSURE, 0))
        except BisarError as refusal:
            refusals.append(refusal)
            continue
        error = math.hypot(plan.error, compensation.error)
        flights.append(Flight(replace(plan, error=error), compensation))
        if compensation.error <= budget:
            break
    if not flights:
        raise refusals[0]
    return _with_least_error(min(flights, key=lambda flight: flight.plan.error), true.acquisition, window, budget)


def _with_least_error(flight: Flight[AnyDesign], true: Acquisition, window: Window, budget: float) -> Flight[AnyDesign]:
    """Return the flight with the error that sampling leaves at the scene's middle."""
    plan = flight.plan
    if not plan.designs:
        return flight
    interval_s = float(np.median(np.diff(true.timing.pulse_times_s)))
    if flight.compensation:
        interval_s = max(interval_s, flight.compensation.interval_s)
    error = least_error(plan.designs[plan.middle].histories, interval_s, window, budget)
    return replace(flight, plan=replace(plan, least_error=error))


def plan_compensation(
    true: RadarCoordinates, tracks: ReferenceTracks, gates: Axis, window: Window, budget: float
) -> Compensation:
    """Return the compensation of the true echoes to some reference tracks, or raise a BisarError if it would blur."""
    reference = tracks.flown(true.acquisition)
    require_doppler_history(reference)
    swath = Swath.of(replace(true, acquisition=reference), gates)
    length_s, swing_s = _exposure_and_swing_s(true.acquisition, swath)

    span_s = np.array([tracks.pulses.first - _OVERHANG * length_s, tracks.pulses.last + _OVERHANG * length_s])
    prediction = _best_table(true.acquisition, swath, gates, span_s, length_s + 2 * swing_s, BUDGET_SHARE * budget)
    compensation = Compensation(prediction, tracks, gates, length_s, window, budget)
    _refuse_if_blurred(compensation)
    return compensation


def _exposure_and_swing_s(true: Acquisition, swath: Swath) -> tuple[float, float]:
    """Return the true exposure's length, and how far its ends swing about the reference's, up to half of that."""
    _, length_s = true.illumination.exposure_s(swath.points_m)
    true_ends_s = true.illumination.edges_s(swath.points_m)
    reference_ends_s = swath.coordinates.acquisition.illumination.edges_s(swath.points_m)
    swing_s = float(np.abs(true_ends_s - reference_ends_s).max())
    return length_s, min(swing_s, length_s / 2)


def _best_table(
    true: Acquisition, whole: Swath, gates: Axis, span_s: Floats, length_s: float, allowed: float
) -> Prediction:
    """Return the best table of deviations, for the whole swath or, if its error is not allowed, a narrower one.

    The table serves pulses within ``span_s`` [(first, last)] and exposures of up to ``length_s``.
    """
    tried = []
    for swath in [whole, *whole.narrower_ones()]:
        tried += _ever_finer_tables(true, swath, gates, span_s, length_s, allowed)
        if tried and tried[-1].worst_error <= allowed:
            break
    best = min(tried, key=lambda prediction: prediction.worst_error, default=None)
    # Pulses that are scattered over twice the recording's length, or to NaN, show that the search for τ diverged.
    if best is None or not np.ptp(best.deviation.times_s) < 2 * np.ptp(span_s):
        raise BisarError(f"the tracks are too far from straight, or no ground lies in the window. {USE_BACKPROJECT}")
    return best


def _ever_finer_tables(
    true: Acquisition, swath: Swath, gates: Axis, span_s: Floats, length_s: float, allowed: float
) -> list[Prediction]:
    """Return tables with more and more segments of range, until the error is allowed or more help no further."""
    tried: list[Prediction] = []
    segments = _FEWEST_SEGMENTS
    most_segments = min(_MOST_SEGMENTS, gates.count // _FEWEST_GATES)
    error_before = math.inf
    while True:
        nodes = Axis(gates.first, (gates.last - gates.first) / (2 * segments), 2 * segments + 1)
        probes = lay_probes(swath, nodes, span_s, length_s)
        if probes is None:
            return tried
        tried.append(predict(tabulate_deviation(true, swath, probes)))
        error = tried[-1].worst_error
        if error <= allowed or error > _LEAST_GAIN * error_before or segments >= most_segments:
            return tried
        # A small error falls as the square of a segment's width. A fifth is added so that one more try is enough.
        growth = np.clip(1.2 * math.sqrt(error / allowed), 1.5, 8)
        segments = min(math.ceil(segments * growth), most_segments)
        error_before = error


def _refuse_if_blurred(compensation: Compensation) -> None:
    limit = max(WORST_ERROR, compensation.budget)
    if not compensation.error > limit:
        return
    cause = "the tracks are too far from straight for so wide a beam and swath"
    fix = USE_BACKPROJECT
    if compensation.end_error > limit:
        cause = "the beam swings too far with the platform"
        illumination = compensation.deviation.true.description.illumination
        if illumination and not illumination.stabilised:
            fix += " If the antenna was held on the mean heading, add illumination.stabilised: true."
    raise BisarError(f"{cause}: after motion compensation {over_the_limit(compensation.error, limit)}. {fix}")

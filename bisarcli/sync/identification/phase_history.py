"""Identifying a train by its phase history. Taking one signal for another leaves a parabola in the clock's phase."""

from dataclasses import replace

import numpy as np

from bisarcli.errors import BisarError
from bisarcli.sync.balancing.channel_a import arrivals_in_channel_a
from bisarcli.sync.clock.fit import fit_clock
from bisarcli.sync.clock.model import Clock
from bisarcli.sync.clock.priors import described_priors
from bisarcli.sync.identification import thresholds
from bisarcli.sync.lock import Lock
from bisarcli.sync.measuring.matched_filter import MatchedFilter
from bisarcli.sync.measuring.references import Reference, origin_echo
from bisarcli.sync.options import Options
from bisarcli.sync.scene_channel.points import check_point
from bisarcli.sync.thresholds import CLEAR_SIGMAS, FOLDED_CELLS


class EchoError(BisarError):
    """The signal that was taken for the direct one is an echo. No other way of finding its pulses can mend that."""


def identify_reference(
    lock: Lock, candidates: list[Reference], references: list[Reference], options: Options
) -> Reference:
    """Return which of the ``candidates`` the lock's train is, by the clock that each of them would give.

    ``references`` are all that may be in the recording. It raises `BisarError` if the data cannot tell, and `EchoError`
    if the train can only be the direct signal and is not.
    """
    if options.reference == "direct":
        return references[0]
    only_the_direct_signal = len(references) == 1 and references[0].is_direct
    if len(candidates) == 1 and not only_the_direct_signal:
        return candidates[0]

    arrivals, used = arrivals_in_channel_a(lock)
    priors = described_priors(lock.recorder.acquisition, options.carrier_offset_hz)

    def clock_for(reference: Reference) -> Clock:
        return fit_clock(replace(lock, reference=reference), arrivals, used, priors)

    if only_the_direct_signal:
        require_direct(clock_for(references[0]), clock_for(origin_echo(references[0].acquisition)))
        return references[0]
    matched_filter = MatchedFilter(lock.recorder, lock.pulse)
    clocks = {candidate: clock_for(candidate) for candidate in candidates}
    confirmations = {}
    for candidate, clock in clocks.items():
        others = [other for other in references if other is not candidate]
        confirmations[candidate] = sum(check_point(matched_filter, clock, one, FOLDED_CELLS).found for one in others)
    most = max(confirmations.values())
    return straightest({candidate: clocks[candidate] for candidate in clocks if confirmations[candidate] == most})


def require_direct(as_direct: Clock, as_echo: Clock) -> None:
    """Raise `EchoError` if a signal's clock is clearly straighter when it is taken for an echo from the scene."""
    if curvature_rad(as_direct) > thresholds.ECHO_RATIO * curvature_rad(as_echo) + thresholds.ECHO_MARGIN_RAD:
        raise EchoError(
            "no direct signal was found: the signal that repeats has the phase history of an echo from the scene. "
            "List a surveyed point under targets, or insist with --reference direct."
        )


def straightest(clocks: dict[Reference, Clock]) -> Reference:
    """Return the reference whose clock has clearly the least curvature, or raise `BisarError` if it has a rival."""
    curvatures = {reference: curvature_rad(clock) for reference, clock in clocks.items()}
    best, *others = sorted(clocks, key=lambda reference: curvatures[reference])
    sigma_rad = clocks[best].phase_scatter_rad / np.sqrt(clocks[best].used.sum())
    if others and curvatures[others[0]] < thresholds.RIVAL_RATIO * curvatures[best] + CLEAR_SIGMAS * sigma_rad:
        raise BisarError(
            f"the signal that was found may be {best.name} or {others[0].name}, and the data cannot settle which. "
            "Give --reference direct; or --reference points, with only the points that are visible listed."
        )
    return best


def curvature_rad(clock: Clock) -> float:
    """Return the rms of the parabola that best fits the wander of a clock's phase."""
    times_s = clock.times_s[clock.used]
    parabola = np.polynomial.Polynomial.fit(times_s, clock.wander_rad[clock.used], 2)
    return float(np.std(parabola(times_s)))

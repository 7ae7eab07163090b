"""Looking for one reference with a clock that another one set: to identify that one, to check it, and to refine it."""

from dataclasses import dataclass

import numpy as np

from bisarcli.dsp.peaks import peak_fraction
from bisarcli.runtime.arrays import Complexes, Floats, Mask
from bisarcli.runtime.blocks import map_blocks
from bisarcli.sync.clock.model import Clock
from bisarcli.sync.measuring.arrivals import Arrivals, pulse_blocks
from bisarcli.sync.measuring.matched_filter import MatchedFilter
from bisarcli.sync.measuring.references import Reference, direct_signal
from bisarcli.sync.scene_channel import thresholds
from bisarcli.sync.scene_channel.profile import coherent_profile
from bisarcli.sync.thresholds import (
    COHERENT_PULSES,
    DELAY_SIGMA_CELLS,
    FEWEST_PULSES,
    LIKELY_SIGMAS,
    REMEASURE_CELLS,
    SIDELOBE_POWER,
)


@dataclass(frozen=True)
class PointCheck:
    """How much later, and further on in phase, a reference is than a clock expects."""

    reference: Reference
    level: float = 0.0  # its power over the background, in the sums of runs of pulses
    delay_s: float = 0.0
    delay_sigma_s: float = np.inf
    phase_rad: float = 0.0
    coherence: float = 0.0  # one if its phase holds steady through the recording
    in_place: bool = False  # within a cell of where it is due

    @property
    def found(self) -> bool:
        """Whether it is clear, and in its place or has its own phase history. Another scatterer would be neither."""
        return self.level > thresholds.POINT_LEVEL and (self.in_place or self.coherence > thresholds.POINT_COHERENCE)


def check_point(matched_filter: MatchedFilter, clock: Clock, reference: Reference, reach_cells: float) -> PointCheck:
    """Return the delay and phase of a reference against the clock, searching within ``reach_cells`` of its place."""
    lit = reference.lit(clock.times_s)
    if not lit.any():
        return PointCheck(reference)
    sums = _sums_of_runs(matched_filter, clock, reference, lit)
    cells = matched_filter.offsets / matched_filter.cell
    bandwidth_hz = matched_filter.pulse.chirp.bandwidth_hz

    allowed = np.abs(cells) <= reach_cells
    acquisition = matched_filter.recorder.acquisition
    if not reference.is_direct and acquisition.description.receiver:  # the direct signal is no surveyed point
        times_s = clock.times_s[lit]
        lead_s = np.median(reference.delay_s(times_s) - direct_signal(acquisition).delay_s(times_s))
        allowed &= np.abs(cells + lead_s * bandwidth_hz) > REMEASURE_CELLS
    return check_sums(reference, sums, cells, allowed, matched_filter.cell / clock.rate_hz)


def check_sums(reference: Reference, sums: Complexes, cells: Floats, allowed: Mask, cell_s: float) -> PointCheck:
    """Return the delay and phase of a reference, from coherent ``sums`` [run, step] along its range history.

    The steps lie evenly at ``cells`` [step] from its place, and it is sought among the ``allowed`` ones.
    """
    power = np.mean(np.abs(sums) ** 2, axis=0)
    best = own_peak(power, cells, allowed)
    before, top, after = np.sqrt(power[best - 1 : best + 2])
    offset_cells = cells[best] + peak_fraction(before, top, after) * (cells[1] - cells[0])

    is_a_peak = power[best] >= power[np.abs(cells - offset_cells) < 2].max()
    level = float(top**2 / max(np.median(power), 1e-200)) if is_a_peak else 0.0  # or else a neighbour's sidelobe
    snr = min(level, top**2 / max(_sidelobe_power(power, cells, best), 1e-200))
    total = sums[:, best].sum()
    return PointCheck(
        reference=reference,
        level=level,
        delay_s=float(offset_cells * cell_s),
        delay_sigma_s=float(DELAY_SIGMA_CELLS / np.sqrt(max(snr, 1e-9)) * cell_s),
        phase_rad=float(np.angle(total)),
        coherence=float(abs(total) / max(np.abs(sums[:, best]).sum(), 1e-300)),
        in_place=bool(abs(offset_cells) < 1),
    )


def own_peak(power: Floats, cells: Floats, allowed: Mask) -> int:
    """Return the index of a clear peak at zero ``cells``, however bright its neighbours; or else of the highest."""

    def highest(among: Mask) -> int:
        return int(np.clip(np.where(among, power, -1).argmax(), 1, len(power) - 2))

    near = highest(allowed & (np.abs(cells) < 1))
    anywhere = highest(allowed)
    least_power = max(
        thresholds.OVER_SIDELOBES * _sidelobe_power(power, cells, near),
        thresholds.POINT_LEVEL * np.median(power),
        SIDELOBE_POWER * power[anywhere],
    )
    return near if abs(cells[near]) < 0.5 and power[near] > least_power else anywhere


def common_offset(checks: list[PointCheck], cell_s: float) -> tuple[float, float]:
    """Return the delay in seconds and the phase in radians by which the points agree that the clock is off.

    A longer cable would give both. Each is zero unless it is clear. ``cell_s`` is the range resolution.
    """
    found = [check for check in checks if check.found]
    if not found:
        return 0.0, 0.0
    delays_s = np.array([check.delay_s for check in found])
    weights = np.array([check.delay_sigma_s**-2 for check in found])
    delay_s = float(np.average(delays_s, weights=weights))
    sigma_s = max(weights.sum() ** -0.5, float(np.std(delays_s)))
    delay_is_clear = abs(delay_s) > max(LIKELY_SIGMAS * sigma_s, thresholds.LEAST_OFFSET_CELLS * cell_s)

    mean_phasor = np.mean([np.exp(1j * check.phase_rad) * check.coherence for check in found])
    phase_rad = float(np.angle(mean_phasor))
    agree = len(found) > 1 and abs(mean_phasor) > thresholds.PHASE_AGREEMENT
    phase_is_clear = agree and abs(phase_rad) > thresholds.LEAST_OFFSET_RAD
    return delay_s if delay_is_clear else 0.0, phase_rad if phase_is_clear else 0.0


def lag_of_points(scene: MatchedFilter, clock: Clock, points: list[Reference], among: Mask) -> float | None:
    """Return the lag in samples at which the points keep their own phase histories, or None if no lag stands out."""
    profiles = []
    for point in points[: thresholds.VOTING_POINTS]:
        lit = among & point.lit(clock.times_s)
        if lit.sum() >= 2 * FEWEST_PULSES:  # eight runs of two pulses
            profiles.append(coherent_profile(scene, clock, point, lit))
    if not profiles:
        return None
    # A point that is just clear casts a vote of log 2. The logarithm keeps a bright stranger from outvoting the rest.
    votes = np.zeros(len(profiles[0].lags))
    for profile in profiles:
        coherent_power = np.abs(profile.means.mean(axis=0)) ** 2
        steady = coherent_power > thresholds.STEADY_POWER * profile.power
        votes += np.log1p(coherent_power * steady / (thresholds.CLEAR_LEVEL * np.median(profile.power)))
    best = int(votes[1:-1].argmax()) + 1
    return float(profiles[0].lags[best]) if votes[best] > np.log1p(1) else None


def bridge_with_points(
    matched_filter: MatchedFilter, clock: Clock, reference: Reference, arrivals: Arrivals, checks: list[PointCheck]
) -> tuple[Arrivals, Mask]:
    """Let the surveyed points that show pulse by pulse stand in for the reference, if that is lost for long.

    It returns the reference's arrivals as they would have been, and the pulses that now have one.
    """
    positions = arrivals.positions.copy()
    values = arrivals.total
    background = arrivals.background.copy()
    used = clock.used.copy()
    own_positions = clock.expected_positions(reference)
    own_phasors = clock.expected_phasors(reference)
    for check in sorted(checks, key=lambda check: -check.level):
        lost_nearby = np.convolve(~used, np.ones(FEWEST_PULSES + 1), "same")
        if not check.found or check.reference is reference or lost_nearby.max() < FEWEST_PULSES:
            continue
        expected = clock.positions(check.reference.delay_s(clock.times_s) + check.delay_s)
        point = matched_filter.measure(expected, matched_filter.cell, "")
        relative = point.total * clock.expected_phasors(check.reference).conj()
        both = point.found & used
        if both.sum() < FEWEST_PULSES:
            continue
        # Clutter at the same range makes a point unsteady, and then the smooth bridge is better.
        if abs(np.mean(np.exp(1j * np.angle(relative[both])))) > thresholds.BRIDGING_COHERENCE:
            filled = point.found & ~used
            values[filled] = (own_phasors * relative / relative[both].mean())[filled]
            positions[filled] = (own_positions + point.positions - expected)[filled]
            background[filled] = (np.abs(values) ** 2 / np.maximum(point.snr, 1))[filled]
            used |= filled
    return Arrivals(positions, values[:, None], background), used


def _sums_of_runs(matched_filter: MatchedFilter, clock: Clock, reference: Reference, lit: Mask) -> Complexes:
    """Return coherent sums [run, step] at the filter's offsets from the reference, in runs spread over its exposure."""
    expected = clock.expected_positions(reference)
    weights = clock.expected_phasors(reference).conj().astype(np.complex64)
    size = pulse_blocks(expected, COHERENT_PULSES)[0].stop
    numbers = np.flatnonzero(lit)
    runs = [slice(start, min(start + size, numbers[-1] + 1)) for start in numbers[::size]]
    every = max(1, len(runs) * size // (thresholds.MOST_RUNS * COHERENT_PULSES))

    def sum_of(rows: slice) -> Complexes:
        return np.asarray((weights[rows] @ matched_filter.upsampled(expected[rows])).sum(axis=0, dtype=complex))

    return np.array(list(map_blocks(sum_of, runs[::every])))


def _sidelobe_power(power: Floats, cells: Floats, index: int) -> float:
    """Return the most power that a brighter peak's sidelobes may leave at ``index``, by the envelope of a sinc."""
    apart = np.abs(cells - cells[index])
    brighter = (power > power[index]) & (apart > 1)
    return float(np.max(power[brighter] / (np.pi * apart[brighter]) ** 2, initial=0))

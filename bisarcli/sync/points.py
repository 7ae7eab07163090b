"""Listening for one reference with a clock that another one set: to identify that one, to check, and to refine."""

from dataclasses import dataclass

import numpy as np

from bisarcli.dsp.peaks import peak_fraction
from bisarcli.runtime.arrays import Complexes, Floats, Mask
from bisarcli.runtime.blocks import map_blocks
from bisarcli.sync.arrivals import DETECTION, Arrivals, Listener, blocks_of
from bisarcli.sync.clock import Clock
from bisarcli.sync.references import Reference, direct_signal

_RUN = 64  # pulses that are added coherently, which the track's errors must allow
_MOST_RUNS = 24
_REACH_CELLS = 12
_IN_PLACE_CELLS = 1.0
_COHERENT = 0.7


@dataclass(frozen=True)
class Check:
    """How much later, and further on in phase, a reference is than the clock expects."""

    reference: Reference
    contrast: float
    delay_s: float
    delay_sigma_s: float
    phase_rad: float
    coherence: float  # one if its phase holds steady through the recording
    in_place: bool = False

    @property
    def found(self) -> bool:
        """Clear, and in its place or with its own phase history. Another scatterer's echo would be neither."""
        return self.contrast > 2 * DETECTION and (self.in_place or self.coherence > _COHERENT)


def check(listener: Listener, clock: Clock, reference: Reference, reach_cells: float = _REACH_CELLS) -> Check:
    acquisition = listener.recorder.acquisition
    expected = clock.positions(reference.delay_s(clock.times_s))
    phasors = clock.expected_phasors(reference)
    lit = reference.lit(clock.times_s)
    size = blocks_of(expected, _RUN)[0].stop
    numbers = np.flatnonzero(lit)
    runs = [slice(start, min(start + size, numbers[-1] + 1)) for start in numbers[::size]]
    runs = runs[:: max(1, len(runs) * size // (_MOST_RUNS * _RUN))]
    if not runs:
        return Check(reference, 0.0, 0.0, np.inf, 0.0, 0.0)

    weights = phasors.conj().astype(np.complex64)

    def added(rows: slice) -> Complexes:
        return np.asarray((weights[rows] @ listener.gates(expected[rows])).sum(axis=0, dtype=complex))

    sums = np.array(list(map_blocks(added, runs)))
    offsets = listener.offsets
    power = np.mean(np.abs(sums) ** 2, axis=0)
    cells = offsets / listener.cell
    allowed = np.abs(cells) <= reach_cells
    if not reference.is_direct and acquisition.description.receiver:
        times_s = clock.times_s[lit]
        lead_s = np.median(reference.delay_s(times_s) - direct_signal(acquisition).delay_s(times_s))
        allowed &= np.abs(cells + lead_s * listener.pulse.chirp.bandwidth_hz) > 1.5
    best = _own_peak(power, cells, allowed)
    before, top, after = np.sqrt(power[best - 1 : best + 2])
    offset = offsets[best] + (offsets[1] - offsets[0]) * peak_fraction(before, top, after)
    # A neighbour's sidelobe is no peak of its own.
    own = power[best] >= power[np.abs(offsets - offset) < 2 * listener.cell].max()
    contrast = float(own * top**2 / max(np.median(power), 1e-300))
    clarity = min(contrast, top**2 / max(_sidelobes(power, cells, best), 1e-300))
    sigma_s = 0.55 / np.sqrt(max(clarity, 1e-9)) / listener.pulse.chirp.bandwidth_hz
    total = sums[:, best].sum()
    in_place = bool(abs(offset) < _IN_PLACE_CELLS * listener.cell)
    coherence = float(abs(total) / max(np.abs(sums[:, best]).sum(), 1e-300))
    return Check(
        reference, contrast, float(offset / clock.rate_hz), float(sigma_s), float(np.angle(total)), coherence, in_place
    )


def _own_peak(power: Floats, cells: Floats, allowed: Mask) -> int:
    """A clear peak where the reference is expected, however bright its neighbours are; or else the highest."""
    near, highest = (
        int(np.clip(np.where(among, power, -1).argmax(), 1, len(power) - 2))
        for among in (allowed & (np.abs(cells) < 1), allowed)
    )
    floor = max(3 * _sidelobes(power, cells, near), 2 * DETECTION * np.median(power), power[highest] / 100)
    return near if abs(cells[near]) < 0.5 and power[near] > floor else highest


def _sidelobes(power: Floats, cells: Floats, at: int) -> float:
    """The power that brighter peaks may leave at one place."""
    apart = np.abs(cells - cells[at])
    brighter = (power > power[at]) & (apart > 1)
    return float(np.max(power[brighter] / (np.pi * apart[brighter]) ** 2, initial=0))


def common_offset(checks: list[Check], cell_s: float) -> tuple[float, float]:
    """The delay and phase by which the points agree that the clock is off, as after a longer cable; else zeros."""
    found = [one for one in checks if one.found]
    if not found:
        return 0.0, 0.0
    delays_s, weights = np.array([[one.delay_s, one.delay_sigma_s**-2] for one in found]).T
    delay_s = float(np.average(delays_s, weights=weights))
    sigma_s = max(weights.sum() ** -0.5, float(np.std(delays_s)))
    phasor = np.mean([np.exp(1j * one.phase_rad) * one.coherence for one in found])
    agreed = len(found) > 1 and abs(phasor) > 0.95 and abs(np.angle(phasor)) > 0.1
    return delay_s * (abs(delay_s) > max(3 * sigma_s, 0.02 * cell_s)), float(np.angle(phasor)) * agreed


def bridged(
    listener: Listener,
    clock: Clock,
    reference: Reference,
    arrivals: Arrivals,
    checks: list[Check],
) -> tuple[Arrivals, Mask]:
    """Where the reference is lost for long, let the surveyed points that are seen pulse by pulse stand in for it.

    Returns its arrivals as they would have been, and the pulses that now have one.
    """
    positions = arrivals.positions.copy()
    values = arrivals.total
    used = clock.used.copy()
    background = arrivals.background.copy()
    own_positions = clock.positions(reference.delay_s(clock.times_s))
    own_phasors = clock.expected_phasors(reference)
    for one in sorted(checks, key=lambda one: -one.contrast):
        gap = np.convolve(~used, np.ones(9), "same") >= 8
        if not (one.found and gap.any()) or one.reference is reference:
            continue
        expected = clock.positions(one.reference.delay_s(clock.times_s) + one.delay_s)
        heard = listener.measure_all(expected, listener.cell, "")
        relative = heard.total * clock.expected_phasors(one.reference).conj()
        both = heard.found & used
        fills = heard.found & ~used
        # Clutter at the same range makes a point unsteady, and then the smooth bridge is better.
        if both.sum() >= 8 and abs(np.mean(np.exp(1j * np.angle(relative[both])))) > 0.98:
            values[fills] = (own_phasors * relative / relative[both].mean())[fills]
            positions[fills] = (own_positions + heard.positions - expected)[fills]
            background[fills] = (np.abs(values) ** 2 / np.maximum(heard.contrast, 1))[fills]
            used |= fills
    return Arrivals(positions, values[:, None], background), used

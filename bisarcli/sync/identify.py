"""Telling which reference a repeating peak is. Pulses left at unknown times, so only relative delays can say."""

from dataclasses import dataclass

import numpy as np

from bisarcli.errors import BisarError
from bisarcli.geometry.delay import ORIGIN
from bisarcli.runtime.arrays import Floats
from bisarcli.sync.arrivals import Listener
from bisarcli.sync.clock import Clock
from bisarcli.sync.references import Reference
from bisarcli.sync.search import Sighting, pulses_searched, sight

_PLACES = (0.5, 0.25, 0.75, 0.125, 0.375, 0.625, 0.875, 0.0, 1.0)  # shares of the recording to search at


class EchoError(BisarError):
    """The signal that was taken for the direct one is an echo. No other way of finding its pulses can mend that."""


@dataclass(frozen=True)
class Guess:
    """One peak of a sighting, and the references that it could be. Several mean that delays alone cannot tell."""

    sighting: Sighting
    peak: int
    candidates: list[Reference]
    matches: int


def first_guess(listener: Listener, references: list[Reference]) -> Guess:
    """Search a few places, until one shows the direct signal or all have been tried."""
    recorder = listener.recorder
    room = recorder.length - (pulses_searched(listener) + 1) * recorder.interval
    if room < 8 * recorder.interval:
        raise BisarError(
            f"the recording holds only {recorder.length / recorder.interval:.0f} pulse intervals. Record for longer."
        )
    guesses = []
    rate_hz = recorder.acquisition.timing.sample_rate_hz
    for share in _PLACES:
        time_s = references[0].departure_s(np.array(recorder.start_s + share * room / rate_hz))
        now_s, next_s = references[0].delay_s(time_s + np.array([0, 1 / recorder.acquisition.timing.prf_hz]))
        sighting = sight(listener, share * room, recorder.interval + float(next_s - now_s) * rate_hz)
        if sighting.positions.size:
            delays = np.array([one.delay_s(time_s) for one in references]) * rate_hz
            guesses.append(guess := _explain(sighting, references, delays, listener))
            if guess.matches >= max(2, min(3, len(references))) and guess.candidates[0] is references[0]:
                break
    if not guesses:
        kinds = list(dict.fromkeys("a direct signal" if one.is_direct else "a surveyed point" for one in references))
        missing = f"neither {' nor '.join(kinds)}" if len(kinds) > 1 else f"no trace of {kinds[0]}"
        raise BisarError(
            f"{missing} was found: nothing repeats at the PRF, 11 dB above the background after compression. Check "
            "the radar section, above all chirp and prf_hz, or try `bisar import --conjugate`."
        )
    return max(guesses, key=lambda guess: (guess.matches, guess.sighting.positions.size if len(references) == 1 else 0))


def _explain(sighting: Sighting, references: list[Reference], delays: Floats, listener: Listener) -> Guess:
    """Try each peak as each reference, and count the references that then fall on peaks."""
    slack = 2.5 * listener.cell
    pulse = 2 * listener.pulse.half
    places = sighting.positions[:, None, None] + delays - delays[:, None]  # [peak, taken for, reference]
    seen = sighting.matching(places, slack)
    # References at one delay are one peak, and count once.
    shares = 1 / np.sum(np.abs(delays - delays[:, None]) <= slack, axis=1)
    matches = np.rint((seen > 0) @ shares).astype(int)
    if matches.max() <= 1:
        # Nothing comes before the direct signal. Without one, take the strongest.
        return Guess(sighting, _earliest(sighting, pulse + slack) if references[0].is_direct else 0, references, 1)
    best = np.argwhere(matches == matches.max())
    direct = best[best[:, 1] == 0] if references[0].is_direct else best[:0]
    peak = int((direct if len(direct) else best)[0, 0])
    return Guess(sighting, peak, [references[taken] for at, taken in best if at == peak], int(matches.max()))


def _earliest(sighting: Sighting, reach: float) -> int:
    """The peak that ends the longest silence. A strong pulse's sidelobes, within ``reach`` before it, do not count."""
    positions = sighting.positions
    powers = sighting.powers
    sidelobe = ((positions - positions[:, None]) % sighting.step <= reach) & (powers > 100 * powers[:, None])
    real = np.flatnonzero(~sidelobe.any(axis=1))
    order = real[np.argsort(positions[real])]
    return int(order[np.diff(positions[order], prepend=positions[order[-1]] - sighting.step).argmax()])


def bend_rad(clock: Clock) -> float:
    """The rms of the parabola in a clock's phase. Taking one signal for another leaves one."""
    times_s = clock.times_s[clock.used]
    return float(np.std(np.polynomial.Polynomial.fit(times_s, clock.wander_rad[clock.used], 2)(times_s)))


def somewhere_in_the_scene(reference: Reference) -> Reference:
    """A stand-in for any bright scatterer that nobody surveyed."""
    return Reference("an echo from the scene", reference.acquisition, (ORIGIN[0], ORIGIN[1], ORIGIN[2]))


def require_direct(as_direct: Clock, as_echo: Clock) -> None:
    """Refuse a signal whose phase history is clearly that of an echo."""
    if bend_rad(as_direct) > 5 * bend_rad(as_echo) + 0.02:
        raise EchoError(
            "no direct signal was found: the signal that repeats has the phase history of an echo from the scene. "
            "List a surveyed point under targets, or insist with --reference direct."
        )


def choose(clocks: dict[Reference, Clock], confirmed: dict[Reference, int]) -> Reference:
    """The candidate that most other references confirm; then the one whose phase history clearly fits best."""
    most = max(confirmed.values())
    bends = {one: bend_rad(clocks[one]) for one in clocks if confirmed[one] == most}
    best, *others = sorted(bends, key=bends.__getitem__)
    noise_rad = clocks[best].phase_scatter_rad / np.sqrt(clocks[best].used.sum())
    rivals = [one for one in others if bends[one] < 2 * bends[best] + 4 * noise_rad]
    if rivals:
        raise BisarError(
            f"the signal that was found may be {best.name} or {rivals[0].name}, and the data cannot settle which. "
            "Give --reference direct; or --reference points, with only the points that are visible listed."
        )
    return best

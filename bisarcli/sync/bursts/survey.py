"""Looking along a stream for pulses that the known chirps do not compress, and learning their chirps too.

A pulse of any shape shows by its energy. Where no known chirp gathers that energy into a peak, another was sent.
"""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy.ndimage import uniform_filter1d

from bisarcli.dsp.runs import true_runs
from bisarcli.dsp.statistics import noise_floor
from bisarcli.runtime.arrays import Floats, Mask
from bisarcli.runtime.blocks import map_blocks
from bisarcli.sync.bursts import thresholds
from bisarcli.sync.measuring.matched_filter import MatchedFilter
from bisarcli.sync.pulse.learning import LearntPulse, learn_within
from bisarcli.sync.pulse.model import Pulse
from bisarcli.sync.pulse.thresholds import CLEARLY_BETTER
from bisarcli.sync.samples.rechirping import can_become
from bisarcli.sync.samples.recorder import Recorder
from bisarcli.sync.scan.lit import lit_probes
from bisarcli.sync.scan.peaks import find_peaks
from bisarcli.sync.scan.thresholds import FAINTEST_AMPLITUDE, PROBE_EVERY_S
from bisarcli.sync.thresholds import LIKELY_SIGMAS


@dataclass(frozen=True)
class Survey:
    """The pulses that a stream holds."""

    pulses: list[Pulse]  # the first one that was learnt, and then the other bursts' chirps
    unusable: tuple[slice, ...] = ()  # the spans of positions with pulses that cannot be turned into the first


def survey_chirps(recorder: Recorder, first: LearntPulse, own_channel: bool) -> Survey:
    """Return the ``first`` pulse with every other chirp that the stream's bursts have.

    Only a chirp that leaves most of its interval free is surveyed, since the pause shows the noise.
    """
    pulse = first.pulse
    if pulse.coded or pulse.has_users_replica or not recorder.is_stream or 4 * pulse.half > first.interval:
        return Survey([pulse])
    probes = _probes(recorder, first)
    _, unexplained, _ = _unexplained(recorder, pulse, probes[:: thresholds.FEWEST_PROBES])
    if not unexplained.any():  # no burst fits between these
        return Survey([pulse])
    energies, unexplained, least_share = _unexplained(recorder, pulse, probes)

    pulses = [pulse]
    unusable = []
    for _ in range(thresholds.MOST_TRIES):
        if not (run := _brightest_run(unexplained, energies)):
            break
        span = slice(probes[run.start].start, probes[run.stop - 1].stop)
        brightest = run.start + int(energies[run].argmax())
        learnt = learn_within(recorder, span, probes[brightest].start, None, own_channel)
        if learnt is None:
            unexplained[run] = False
            continue
        other = learnt.pulse
        matched = _matched_shares(recorder, other, probes, unexplained) >= least_share
        if not matched[brightest]:  # or else the rest of the run, which may be the next burst, has its own turn
            matched[run] = True
        unexplained &= ~matched
        if not can_become(other, pulse):
            own = run.start + np.flatnonzero(matched[run])
            unusable.append(slice(probes[own[0]].start, probes[own[-1]].stop))
        elif _is_new(recorder, other, pulses, probes[brightest]):
            pulses.append(other)
    return Survey(pulses, tuple(unusable))


def _unexplained(recorder: Recorder, pulse: Pulse, probes: list[slice]) -> tuple[Floats, Mask, float]:
    """Return each probe's energy, whether the pulse fails to gather it, and the least share that counts as a match."""
    energies = np.array(list(map_blocks(partial(_pulse_energy, recorder, pulse), probes, "survey")))
    heard = lit_probes(energies, FAINTEST_AMPLITUDE)
    shares = _matched_shares(recorder, pulse, probes, heard)
    least_share = thresholds.MATCHED_SHARE * min(shares[np.argmax(shares * energies)], 1)
    return energies, heard & (shares < least_share), least_share


def _is_new(recorder: Recorder, pulse: Pulse, known: list[Pulse], probe: slice) -> bool:
    """Return whether a chirp suits the probe clearly better than the known ones do.

    Their replicas do not count, since those hold the reference's reflections, which change while the chirp does not.
    """
    chirps = [replace(one, replica=None, learnt=False) for one in [pulse, *known]]
    own, *others = (_matched_shares(recorder, chirp, [probe], np.ones(1, bool))[0] for chirp in chirps)
    return bool(own > CLEARLY_BETTER * max(others))


def _probes(recorder: Recorder, first: LearntPulse) -> list[slice]:
    size = int(thresholds.PROBED_INTERVALS * first.interval)
    step = max(int(PROBE_EVERY_S * recorder.sample_rate_hz), size)
    return [slice(start, start + size) for start in range(0, max(int(recorder.length) - size, 1), step)]


def _power_and_noise(recorder: Recorder, probe: slice) -> tuple[Floats, float]:
    power = np.abs(recorder.stretch(probe.start, probe.stop - probe.start)).astype(float) ** 2
    return power, float(noise_floor(power[:: max(len(power) // thresholds.NOISE_SAMPLES, 1)]))


def _pulse_energy(recorder: Recorder, pulse: Pulse, probe: slice) -> float:
    """Return the most energy over the noise within the pulse's length, or zero if noise may have given it."""
    power, noise = _power_and_noise(recorder, probe)
    length = 2 * pulse.half
    energy = length * (float(uniform_filter1d(power, length).max()) - noise)
    return energy if energy > thresholds.ENERGY_SIGMAS * noise * np.sqrt(length) else 0.0


def _matched_shares(recorder: Recorder, pulse: Pulse, probes: list[slice], among: Mask) -> Floats:
    """Return [probe] the greatest share of the energy around a peak that the pulse's filter gathers into that peak."""
    length = 2 * pulse.half

    def share(probe: slice) -> float:
        peaks = find_peaks(recorder, pulse, probe)
        if not peaks.positions.size:
            return 0.0
        _, noise = _power_and_noise(recorder, probe)
        arrivals = MatchedFilter(recorder, pulse).measure_block(peaks.positions, pulse.cell, coherent=False)
        around = np.maximum(length * (peaks.raw_powers - noise), LIKELY_SIGMAS * noise * np.sqrt(length))
        return float(np.max(pulse.energy(arrivals.amplitude) / np.maximum(around, 1e-300)))

    shares = np.zeros(len(probes))
    shares[among] = list(map_blocks(share, [probes[index] for index in np.flatnonzero(among)]))
    return shares


def _brightest_run(marked: Mask, energies: Floats) -> slice | None:
    """Return the unbroken run of marked probes that has the most energy, of those long enough to be a burst."""
    edges = true_runs(marked).tolist()
    runs = [slice(start, stop) for start, stop in edges if stop - start >= thresholds.FEWEST_PROBES]
    return max(runs, key=lambda run: float(energies[run].sum()), default=None)

"""Targets that move at a steady velocity: where they are while they are lit, and their delays."""

from collections.abc import Sequence

import numpy as np

from bisarcli.description.schema import SPEED_OF_LIGHT_MPS, Target
from bisarcli.dsp.runs import true_runs
from bisarcli.geometry.acquisition import Acquisition
from bisarcli.geometry.delay import RECEIVER, TRANSMITTER, lengths
from bisarcli.runtime.arrays import Floats, Integers
from bisarcli.simulate.recording import with_any_pulses
from bisarcli.simulate.shadows import Obstacles

_NEWTON_STEPS = 3  # the first is exact for a beam that moves steadily
_TRIAL_STEP_S = 0.01
_LEAST_LAG = 0.05  # of the beam's speed. A target that keeps closer pace is followed for a few exposures only.


def ends_of_paths_m(acquisition: Acquisition, movers: Sequence[Target]) -> Floats:
    """Return where moving targets are as their exposures begin and end, as points [2 × target, xyz].

    A recording that holds these points whole holds the targets too. ``acquisition`` need not have its pulses yet.
    """
    starts_m = np.array([target.position_m for target in movers])
    velocities_mps = np.array([target.velocity_mps for target in movers])
    times_s = np.zeros((2, len(movers)))

    def at(times_s: Floats) -> Floats:
        return np.asarray(starts_m + times_s[..., None] * velocities_mps)

    def edges_s(pulsed: Acquisition, times_s: Floats) -> Floats:
        exposures = pulsed.illumination.exposures(at(times_s))
        return np.stack([exposures.starts_s[0], exposures.ends_s[1]])

    # An exposure's edge is the time that is also the edge of the exposure of the place where the target then is.
    for _ in range(_NEWTON_STEPS):
        pulsed = with_any_pulses(acquisition, at(times_s).reshape(-1, 3))
        now_s = edges_s(pulsed, times_s)
        lag = 1 - (edges_s(pulsed, times_s + _TRIAL_STEP_S) - now_s) / _TRIAL_STEP_S
        times_s = times_s + (now_s - times_s) / np.where(np.abs(lag) > _LEAST_LAG, lag, 1)
    pulsed = with_any_pulses(acquisition, at(times_s).reshape(-1, 3))
    return at(np.clip(times_s, *pulsed.timing.pulse_times_s[[0, -1]])).reshape(-1, 3)


def lit_pulses(acquisition: Acquisition, obstacles: Obstacles, viewpoints_m: Floats, target: Target) -> Integers:
    """Return the runs [run, (first, stop)] of the pulses that light the place where a moving target then is.

    It must also be seen past the obstacles, from the platforms at ``viewpoints_m`` [pulse, platform, xyz].
    """
    path_m = target.position_m + acquisition.timing.pulse_times_s[:, None] * np.array(target.velocity_mps)
    firsts, stops = np.moveaxis(acquisition.illumination.lit_runs(path_m), -1, 0)
    pulses = np.arange(len(path_m))[:, None]
    lit = ((firsts <= pulses) & (pulses < stops)).any(axis=1) & obstacles.leave_visible(path_m, viewpoints_m)
    return true_runs(lit)


def stations_from_target(stations: Floats, sent_s: Floats, start_m: Floats, velocity_mps: Floats) -> Floats:
    """Return stations [..., column] that are moved back by as far as a target has gone when each pulse strikes it.

    The delay of the target's place ``start_m`` [xyz] at slow time 0 is then the moving target's own. ``sent_s`` [...]
    is when each station's pulse leaves.
    """
    struck_s = sent_s
    for _ in range(2):  # each pass divides the error by c over the target's speed
        gone_m = struck_s[..., None] * velocity_mps
        struck_s = sent_s + lengths(stations[..., TRANSMITTER] - start_m - gone_m) / SPEED_OF_LIGHT_MPS
    moved = stations.copy()
    moved[..., TRANSMITTER] -= struck_s[..., None] * velocity_mps
    moved[..., RECEIVER] -= struck_s[..., None] * velocity_mps
    return moved

"""Telling a pulse that was never sent from one whose reference merely faded."""

import numpy as np

from bisarcli.dsp.runs import true_runs
from bisarcli.runtime.arrays import Floats, Integers, Mask
from bisarcli.sync.beam import thresholds
from bisarcli.sync.clock.following import Followed
from bisarcli.sync.clock.model import Clock
from bisarcli.sync.measuring.arrivals import pulse_blocks
from bisarcli.sync.measuring.matched_filter import MatchedFilter
from bisarcli.sync.measuring.references import direct_signal, origin_echo
from bisarcli.sync.thresholds import EVERY_PULSE_SIGMAS


def pulses_with_echoes(scene: MatchedFilter, clock: Clock, followed: Followed) -> Mask:
    """Return the pulses that the clock was fitted to, and those between them in which the ``scene`` still echoed."""
    with_echoes = clock.used.copy()
    used = np.flatnonzero(clock.used)
    gaps = true_runs(~clock.used)
    side = thresholds.COMPARED_PULSES // 2
    for start, stop in gaps:
        if stop - start < thresholds.LONG_GAP:
            # So few pulses show no echoes. They are kept if noise or the switch may have hidden the reference.
            with_echoes[start:stop] = followed.snr < thresholds.MARGINAL_SNR or scene.recorder.switched
            continue
        next_used = int(np.searchsorted(used, start))
        beside = used[max(next_used - side, 0) : next_used + side]
        gap = np.arange(start, stop)
        within = np.union1d(gap[:side], gap[-side:])
        with_echoes[start:stop] = _still_echoing(scene, clock, beside, within)
    return with_echoes


def _still_echoing(scene: MatchedFilter, clock: Clock, beside: Integers, within: Integers) -> bool:
    """Return whether the echoes that stand out in the pulses ``beside`` a gap keep half their power ``within`` it."""
    acquisition = scene.recorder.acquisition
    origin = clock.expected_positions(origin_echo(acquisition))
    reach = min(int(clock.interval / 2), thresholds.COMPARED_SAMPLES)

    def mean_power(pulses: Integers) -> Floats:
        starts = origin[pulses] - reach
        rows = [scene.compressed(starts[block], 2 * reach)[0].sum(axis=0) for block in pulse_blocks(starts)]
        return np.asarray(np.mean(np.abs(np.concatenate(rows)) ** 2, axis=0))

    lit = mean_power(beside)
    dark = mean_power(within)
    usual = np.median(lit)  # the mean of many pulses' noise is nearly normal, so its median is its mean
    above_noise = lit > usual * (1 + EVERY_PULSE_SIGMAS / np.sqrt(len(beside)))

    # The direct signal's sidelobes fade with it, and are no echoes.
    direct = clock.expected_positions(direct_signal(acquisition))
    cells_from_direct = np.abs(np.arange(2 * reach) - reach - np.median((direct - origin)[beside])) / scene.cell
    direct_power = lit[cells_from_direct < 2].max(initial=0)
    echoes = above_noise & (lit > 2 * direct_power / np.maximum(cells_from_direct, 1) ** 2)
    return bool(echoes.any() and np.sum(dark[echoes] - usual) > np.sum(lit[echoes] - usual) / 2)

"""The shifts of a log that are tried."""

import numpy as np

from bisarcli.correct.calibrate.logs import Logs
from bisarcli.correct.calibrate.search import thresholds
from bisarcli.errors import BisarError
from bisarcli.runtime.arrays import Floats, Mask


def probe_shifts_s(logs: Logs) -> Floats:
    """Return evenly spaced shifts [probe] through the whole log, at which a search works out how densely to try it."""
    least_s, greatest_s = logs.shift_limits_s
    if greatest_s <= least_s:
        return np.array([least_s])
    count = np.clip((greatest_s - least_s) / thresholds.PROBE_STEP_S, thresholds.FEWEST_PROBES, thresholds.MOST_PROBES)
    return np.linspace(least_s, greatest_s, int(count))


def trial_shifts_s(logs: Logs, probes_s: Floats, rates_rad_per_s: Floats, possible: Mask) -> Floats:
    """Return the shifts [trial] to try, a radian of phase history apart, with zero if the logs cover the pulses.

    At each of the ``probes_s``, the rate is the rms phase that a second of shift changes, and ``possible`` says whether
    the scene could have been recorded. A probe beside a possible one is possible too.
    """
    described_s = [0.0] if logs.cover_pulses else []
    possible = np.convolve(possible, np.ones(3))[1:-1] > 0
    if len(probes_s) == 1 or not possible.any():
        return np.array(described_s or probes_s[:1])
    possible_s = possible.sum() * (probes_s[1] - probes_s[0])
    rates = np.maximum(np.nan_to_num(rates_rad_per_s), thresholds.FEWEST_TRIALS / possible_s) * possible
    steps_rad = np.maximum(rates[1:], rates[:-1]) * np.diff(probes_s)
    phases_rad = np.append(0, np.cumsum(steps_rad))
    total_rad = phases_rad[-1]
    if total_rad > thresholds.MOST_TRIALS:
        raise BisarError(
            f"the log leaves {total_rad:.2g} time offsets to try, and the limit is {thresholds.MOST_TRIALS:,}. Cut it "
            "to the minutes around the recording."
        )
    even_rad = np.linspace(thresholds.INSET_RAD, total_rad - thresholds.INSET_RAD, int(total_rad) + 2)
    return np.unique(np.append(np.interp(even_rad, phases_rad, probes_s), described_s))

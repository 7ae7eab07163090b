"""How strongly each pulse lit the scene: the transmitter's passing beam, and pulses with nothing in them."""

import numpy as np
from scipy.ndimage import median_filter

from bisarcli.runtime.arrays import Floats, Integers, Mask
from bisarcli.sync.arrivals import Arrivals, Listener, blocks_of
from bisarcli.sync.clock import Clock
from bisarcli.sync.identify import somewhere_in_the_scene
from bisarcli.sync.references import Reference, direct_signal

_A_BEAM = 1.25  # the change of amplitude from which it is taken for a beam
_MARGINAL = 50.0  # the contrast below which noise alone hides single pulses
_LONG_GAP = 4
_COMPARED = 48  # pulses in a gap, and beside it
_WIDEST = 4096  # samples each side of the origin's echo


def beam_gains(arrivals: Arrivals, used: Mask, times_s: Floats) -> Floats | None:
    """The direct signal's amplitude over its peak's, smoothed and bridged; None if it hardly changes."""
    # A median keeps the steps between bursts. Its length brings the noise down to about 2 %.
    length = int(np.clip(2000 / np.median(arrivals.contrast[used]), 5, 65)) | 1
    smooth = median_filter(arrivals.amplitude[used].astype(float), min(length, int(used.sum()) | 1), mode="reflect")
    low, high = np.quantile(smooth, [0.03, 0.99])
    return np.interp(times_s, times_s[used], smooth) / high if high > _A_BEAM * low else None


def with_echoes(listener: Listener, clock: Clock, reference: Reference, contrast: float) -> Mask:
    """The pulses in which the reference was heard, and those in which the scene still echoed while it was not."""
    keep = clock.used.copy()
    heard = np.flatnonzero(clock.used)
    for start, stop in np.flatnonzero(np.diff(~clock.used, prepend=False, append=False)).reshape(-1, 2):
        if stop - start < _LONG_GAP:
            keep[start:stop] = contrast < _MARGINAL or listener.recorder.switched
            continue
        at = int(np.searchsorted(heard, start))
        beside = heard[max(at - _COMPARED // 2, 0) : at + _COMPARED // 2]
        ends = np.unique(np.clip(np.r_[start : start + _COMPARED // 2, stop - _COMPARED // 2 : stop], start, stop - 1))
        keep[start:stop] = _still_echoing(listener, clock, reference, beside, ends)
    return keep


def _still_echoing(listener: Listener, clock: Clock, reference: Reference, beside: Integers, within: Integers) -> bool:
    """Whether the echoes that stand out beside a gap keep half their power within it."""
    origin = clock.positions(somewhere_in_the_scene(reference).delay_s(clock.times_s))
    reach = min(int(clock.interval / 2), _WIDEST)

    def powers(numbers: Integers) -> Floats:
        starts = origin[numbers] - reach
        lines = [listener.compressed(starts[rows], 2 * reach)[0].sum(axis=0) for rows in blocks_of(starts)]
        return np.asarray(np.mean(np.abs(np.concatenate(lines)) ** 2, axis=0))

    lit = powers(beside)
    dark = powers(within)
    floor = np.median(lit)
    echoes = lit > floor * (1 + 6 / np.sqrt(len(beside)))
    direct = clock.positions(direct_signal(reference.acquisition).delay_s(clock.times_s))
    lags = np.arange(2 * reach) - reach - np.median((direct - origin)[beside])
    direct_power = lit[np.abs(lags) < 2 * listener.cell].max(initial=0)
    echoes &= lit > 2 * direct_power / np.maximum(np.abs(lags) / listener.cell, 1) ** 2  # no sidelobe of that
    return bool(echoes.any() and np.sum(dark[echoes] - floor) > 0.5 * np.sum(lit[echoes] - floor))

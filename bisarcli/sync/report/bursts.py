"""The bursts of the train, as the report lists them."""

from dataclasses import dataclass

import numpy as np

from bisarcli.sync.bursts.splitting import split_into_bursts
from bisarcli.sync.estimate import Estimate
from bisarcli.sync.pulse.model import Pulse


@dataclass(frozen=True)
class Burst:
    """Some pulses in a row that have one chirp, and one interval or one staggered pattern."""

    start_s: float  # when the first of them that was detected left
    end_s: float  # and the last
    pulses: int  # how many were detected
    prf_hz: float  # by the receiver's clock; the median, if they are staggered
    pulse: Pulse  # as it was sent
    level_db: float  # of its strongest pulses, against those of the strongest burst


def list_bursts(found: Estimate) -> list[Burst]:
    """Return the bursts in their order. A train that never changes is one burst."""
    train = found.lock.train
    chirps = found.lock.recorder.chirps
    detected = found.followed.detected
    spans = split_into_bursts(train.positions, [(run.start, run.stop - 1) for run in train.runs], chirps)
    spans = [span for span in spans if detected[span].sum() > 1]
    amplitudes = found.followed.arrivals.amplitude * found.clipping.gains
    levels = [np.quantile(amplitudes[span][detected[span]], 0.99) for span in spans]  # the greatest, but for strays
    bursts = []
    for span, level in zip(spans, levels, strict=True):
        times_s = found.clock.times_s[span]
        detected_s = times_s[detected[span]]
        prf_hz = (1 + found.clock.error) / float(np.median(np.diff(times_s)))
        pulse = _as_sent(found, float(np.median(train.positions[span])))
        level_db = float(20 * np.log10(level / max(levels)))
        bursts.append(Burst(float(detected_s[0]), float(detected_s[-1]), len(detected_s), prf_hz, pulse, level_db))
    return bursts


def _as_sent(found: Estimate, position: float) -> Pulse:
    chirps = found.lock.recorder.chirps
    if chirps is None:
        return found.pulse
    pulse = chirps.sent_at(position)
    return found.pulse if pulse is chirps.common else pulse  # the common one has been measured again since

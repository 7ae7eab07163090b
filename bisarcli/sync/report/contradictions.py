"""Where the recording contradicts its description. `sync` warns of these, and `check` reports them."""

import numpy as np

from bisarcli.sync.estimate import Estimate
from bisarcli.sync.pulse.model import described_chirp
from bisarcli.sync.pulse.thresholds import SAME_SLICE_RAD
from bisarcli.sync.report.bursts import list_bursts
from bisarcli.sync.thresholds import MOST_MIXER_ERROR
from bisarcli.sync.train.thresholds import SAME_INTERVAL


def prf_differs(found: Estimate) -> bool:
    """Return whether a described PRF lies outside the range of the pulses' usual intervals."""
    prf_hz = found.described.description.radar.prf_hz
    train = found.lock.train
    if not prf_hz or train.contradicts_list or train.schedule_s is not None:
        return False
    if any(abs(burst.prf_hz / prf_hz - 1) < SAME_INTERVAL for burst in list_bursts(found)):
        return False
    shortest_s, longest_s = np.quantile(np.diff(found.clock.times_s), [0.05, 0.95])
    return not 1 - SAME_INTERVAL < prf_hz * longest_s < longest_s / shortest_s + SAME_INTERVAL


def chirp_differs(found: Estimate) -> bool:
    """Return whether a described chirp is not that of any burst, nor the one that was sliced."""
    described = described_chirp(found.described)
    pulse = found.pulse
    if described is None or pulse.coded or pulse.chirp == described:
        return False
    alike = [burst.pulse for burst in list_bursts(found) if burst.pulse is not pulse or pulse.sliced]
    return not any(one.defocus_rad(described) < SAME_SLICE_RAD for one in alike)


def carrier_differs(found: Estimate) -> bool:
    """Return whether the recorded carrier lies further from a described one than a mixer's error explains."""
    carrier_hz = found.described.description.radar.carrier_frequency_hz
    return carrier_hz is not None and abs(found.carrier_offset_hz) > MOST_MIXER_ERROR * carrier_hz

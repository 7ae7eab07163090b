"""`correlate --code`: a satellite's replica as the reference, and the list of the satellites that are heard."""

import logging
import math
from collections.abc import Iterator
from itertools import pairwise
from typing import Any

from bisarcli.correlate.channels import levelled_channels
from bisarcli.correlate.codes import thresholds
from bisarcli.correlate.codes.listener import Listener, listener_for
from bisarcli.correlate.codes.replica import Replica, replica_of, with_partner
from bisarcli.correlate.codes.search import find_all, find_anywhere
from bisarcli.correlate.reference import Band, Reference
from bisarcli.dsp.codes import Code, named_code
from bisarcli.dsp.smoothing import Line
from bisarcli.dsp.windows import Window
from bisarcli.errors import BisarError
from bisarcli.geometry.acquisition import Acquisition
from bisarcli.product.model import Samples
from bisarcli.product.streams import Delayed
from bisarcli.sync.thresholds import CERTAIN_SIGMAS

log = logging.getLogger(__name__)


def code_reference(samples: Samples, stream: Acquisition, name: str, carrier_offset_hz: float) -> Reference:
    """Return the clean replica of the satellite that ``name`` gives, as a channel's ``samples`` hold it."""
    code, prn = named_code(name)
    if prn is None:
        raise BisarError(
            f"the code needs a satellite's number, as in {code.name}:7. list_satellites gives those heard."
        )
    listener = _listener(samples, stream, code, use_tracks=True)
    width_hz = min(stream.description.radar.bandwidth_hz or math.inf, thresholds.KEPT_LOBE * 2 * listener.half_band_hz)
    found = find_anywhere(listener, prn, carrier_offset_hz)
    replica = replica_of(listener, found) if found else None
    if found is None or replica is None:
        raise BisarError(
            f"{code.name}:{prn} is {'too faint to follow' if found else 'not heard'}. `--code {code.name}` lists the "
            "satellites that are heard. If there is none, check recording.tuned_frequency_hz and "
            "radar.sample_rate_hz, and remove any tones with `bisar clean`. If the transmitter sends pulses, use "
            "`bisar sync`."
        )
    replica = with_partner(replica, found)
    fields = _fields(replica, prn) | {
        "clock_error_ppm": 1e6 * replica.clock_error,
        "runs": len(replica.runs),
        "with_partner": replica.partner is not None,
    }
    log.info(
        "Followed %s:%d for %.3g s, at %.1f dB-Hz and %+.1f Hz from the tuner.",
        code.name,
        prn,
        replica.heard_s,
        replica.cn0_db_hz,
        fields["direct_frequency_hz"],
    )
    offset_hz = replica.offset_hz
    return Reference(
        name=f"{code.name}:{prn}",
        samples=replica,
        band=Band(listener.centre_hz + offset_hz, width_hz),
        window=Window("chips", (width_hz / code.chip_rate_hz,)),  # which undoes the whitening: a matched filter
        largest_offset_s=code.period_s / 2,
        clock_error=replica.clock_error,
        carrier_offset_hz=offset_hz,
        fields=fields,
        warnings=tuple(_warnings(replica)),
    )


def satellites_heard(samples: Samples, stream: Acquisition, name: str, offset_hz: float) -> dict[str, Any]:
    """Return the figures of each satellite that is heard in the first second of a channel, the strongest first.

    The tracks are not used, since they describe one satellite at most.
    """
    code, prn = named_code(name)
    prns = [prn] if prn else code.prns
    count = min(samples.shape[0], round(thresholds.LISTED_S * stream.timing.sample_rate_hz))
    listener = _listener(Delayed(samples, 0, (count,)), stream, code, use_tracks=False)
    found = find_all(listener, prns, offset_hz)
    replicas = {one.prn: replica for one in found if (replica := replica_of(listener, one))}
    satellites = [_fields(replica, prn) for prn, replica in replicas.items()]
    return {
        "code": code.name,
        "listened_s": listener.duration_s,
        "reach_hz": thresholds.FAR_HZ,
        "satellites": sorted(satellites, key=lambda fields: -fields["cn0_db_hz"]),
        "warnings": [_MIRRORED] if 2 * sum(map(_is_mirrored, replicas.values())) > len(replicas) else [],
    }


def _listener(samples: Samples, stream: Acquisition, code: Code, use_tracks: bool) -> Listener:
    channel = levelled_channels(samples, samples, stream.timing.sample_rate_hz).reference
    return listener_for(channel, stream, code, use_tracks)


def _fields(replica: Replica, prn: int) -> dict[str, Any]:
    return {
        "prn": prn,
        "direct_frequency_hz": replica.frequency_hz(replica.listener.duration_s / 2),
        "code_start_sample": replica.first_period_sample,
        "cn0_db_hz": replica.cn0_db_hz,
        "heard_s": replica.heard_s,
    }


_MIRRORED = (
    "The code drifts one way and the carrier the other, as they do if I and Q are swapped. If so, import the "
    "recording with --conjugate."
)


def _warnings(replica: Replica) -> Iterator[str]:
    listener = replica.listener
    code = listener.code
    if _is_mirrored(replica):
        yield _MIRRORED
    if replica.heard_s < listener.duration_s - 2 * thresholds.QUICK_PERIODS * code.period_s:
        yield f"The code is heard for {replica.heard_s:.3g} s of {listener.duration_s:.3g} s. The rest is left out."
    for before, after in pairwise(replica.runs):
        jump = after.offset_chips[0] - Line.fit(before.times_s, before.offset_chips)(after.times_s[0])
        jump_chips = abs((jump + code.length / 2) % code.length - code.length / 2)
        allowed_chips = 1 + after.times_s[0] - before.times_s[-1]  # one, and one more for each second of the gap
        if jump_chips > allowed_chips:
            yield (
                f"The code jumps {before.times_s[-1]:.2f} s into the recording, as it does where the receiver drops "
                "samples. The later echoes keep their lags, but are timed too early by what was dropped."
            )


def _is_mirrored(replica: Replica) -> bool:
    """Return whether the code's drift implies the opposite of the carrier's shift, where it should imply the same."""
    listener = replica.listener
    run = max(replica.runs, key=lambda run: len(run.times_s))
    times_s = run.times_s
    by_carrier_hz = Line.fit(times_s, listener.cycles(times_s) + run.offset_cycles).slope - listener.centre_hz
    chip_rate_hz = Line.fit(times_s, listener.chips(times_s) + run.offset_chips).slope
    by_code_hz = (chip_rate_hz - listener.code.chip_rate_hz) / listener.chips_a_cycle
    error_hz = CERTAIN_SIGMAS * run.drift_error_chips_per_s / listener.chips_a_cycle
    return abs(by_code_hz + by_carrier_hz) < error_hz < abs(by_code_hz - by_carrier_hz) / 2

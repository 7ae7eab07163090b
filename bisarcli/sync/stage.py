"""`sync`: a free-running receiver's recording to raw echoes on the transmitter's clock."""

import logging
import math
from dataclasses import dataclass, replace
from typing import Any

from bisarcli.correct.check.quick.samples import warn_before_sync
from bisarcli.errors import BisarError
from bisarcli.product.model import Deferred, Product, Region
from bisarcli.product.streams import Delayed
from bisarcli.runtime.arrays import SAMPLE_BYTES, Complexes
from bisarcli.sync.clock import Clock
from bisarcli.sync.cutting import cut_pulses
from bisarcli.sync.estimate import Estimate, estimate
from bisarcli.sync.locking import Options
from bisarcli.sync.recorder import Recorder
from bisarcli.sync.remarks import doubts, findings
from bisarcli.sync.report import summarise

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Synchronised:
    product: Product
    report: dict[str, Any]  # what ``--report`` writes
    clock: Clock


def synchronise(
    product: Product,
    *,
    reference: str = "auto",
    reference_channel: Product | None = None,
    balance: bool = True,
    carrier_offset_hz: float | None = None,
    until: str = "fine",
    weight: bool = True,
    cancel: bool = True,
) -> Synchronised:
    """Find and measure the pulses, and cut the echoes on the transmitter's clock.

    ``weight`` weights the pulses by the passing beam, and ``cancel`` removes the direct signal's leakage.
    ``until`` stops after balance or coarse.
    """
    if reference not in ("auto", "direct", "points") or until not in ("balance", "coarse", "fine"):
        raise BisarError("reference is auto, direct or points, and until is balance, coarse or fine.")
    if carrier_offset_hz is not None and not abs(carrier_offset_hz) < 1e12:
        raise BisarError(
            f"--carrier-offset {carrier_offset_hz:g} is not a frequency. Give it in hertz, or leave it out."
        )
    product = product.expect("sync")
    echoes = Recorder(product.data, product.acquisition)
    acquisition = product.acquisition
    if not (acquisition.description.radar.carrier_frequency_hz or acquisition.recording.tuned_frequency_hz):
        raise BisarError("recording.tuned_frequency_hz is missing. Add the frequency that the receiver was tuned to.")
    if not acquisition.timing.timed:
        raise BisarError("radar.prf_hz is missing. Add the rate at which the receiver cut the pulses.")
    if until == "balance" and not echoes.is_stream:
        raise BisarError("pulses that are already cut have one channel, so there is nothing to balance.")
    second = (
        None if reference_channel is None else _second_channel(echoes, reference_channel.expect("sync", product.kind))
    )
    replica = product.arrays.get("replica", reference_channel.arrays.get("replica") if reference_channel else None)
    options = Options(
        use="direct" if second else reference,
        alone=second is not None,
        balance=balance,
        weight=weight and not acquisition.illumination.sweeps,  # a described beam lights each pixel at its own time
        cancel=cancel and until == "fine",
        hint_hz=carrier_offset_hz,
        replica=replica,
    )
    warn_before_sync(product)
    found = estimate(echoes, second, options)
    kept, changes = cut_pulses(found, until == "coarse")
    pulse_ok = changes["arrays"]["pulse_ok"]
    report = summarise(found, pulse_ok) | {"warnings": list(doubts(found, kept, pulse_ok))}
    for finding in findings(found):
        log.info("%s", finding)
    for doubt in report["warnings"]:
        log.warning("%s", doubt)
    settings = {key: report[key] for key in ("reference", "carrier_offset_hz", "prf_offset_hz", "channel_phase_deg")}
    settings |= {"balance": balance, "until": until, "weight": weight, "cancel": cancel}
    changes = _balanced_stream(found) if until == "balance" else changes
    return Synchronised(product.after("sync", settings, **changes), report, found.clock)


def _second_channel(echoes: Recorder, reference: Product) -> Recorder:
    """The two may differ in length. The reference's own description counts only for its rate and its start."""
    ours = echoes.acquisition.timing
    theirs = reference.acquisition.timing
    if echoes.switched or reference.acquisition.recording.channel_switch:
        raise BisarError("with a reference channel, neither channel may be switched. Remove recording.channel_switch.")
    if not math.isclose(ours.sample_rate_hz, theirs.sample_rate_hz, rel_tol=1e-9):
        raise BisarError("the two channels' sample rates differ. Import both with the same geometry.")
    if not echoes.is_stream:
        if reference.data.shape != echoes.data.shape:
            raise BisarError("the reference channel must have as many pulses and samples as the echoes.")
        return replace(echoes, data=reference.data)
    late = round((theirs.pulse_times_s[0] - ours.pulse_times_s[0]) * ours.sample_rate_hz)
    count = min(echoes.data.shape[0], reference.data.shape[0] + late)
    if count <= max(late, 0):
        raise BisarError("the two channels do not overlap in time. Check each one's recording.start_s.")
    return replace(echoes, data=Delayed(reference.data, late, (count,)))


def _balanced_stream(found: Estimate) -> dict[str, Any]:
    recorder = found.recorder
    count = int(found.recorder.length)
    acquisition = found.described.with_recording(channel_switch=None, samples=count)
    return {"data": Deferred.by_rows((count,), _Balanced(recorder), "sync", SAMPLE_BYTES), "acquisition": acquisition}


@dataclass(frozen=True)
class _Balanced:
    recorder: Recorder

    def __call__(self, region: Region) -> Complexes:
        (span,) = region
        spare = 64
        return self.recorder.stretch(span.start - spare, span.stop - span.start + 2 * spare)[spare:-spare]

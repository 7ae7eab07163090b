"""`sync`: a free-running receiver's recording to raw echoes on the transmitter's clock."""

import logging
from dataclasses import dataclass, replace
from typing import Any

from bisarcli.correct.check.quick.samples import warn_before_sync
from bisarcli.errors import BisarError
from bisarcli.product.model import Product
from bisarcli.product.overflow import refuse_huge_recording
from bisarcli.product.streams import numbered_alike, require_one_rate
from bisarcli.sync.clock.model import Clock
from bisarcli.sync.cutting.output import balanced_stream, cut_pulses
from bisarcli.sync.estimate import estimate
from bisarcli.sync.options import Options
from bisarcli.sync.report.fields import report_fields
from bisarcli.sync.report.messages import summary_lines
from bisarcli.sync.samples.recorder import Recorder

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Synchronised:
    """The result of `synchronise`."""

    product: Product
    report: dict[str, Any]  # what ``--report`` writes
    clock: Clock  # what ``--plot`` draws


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
    _check_arguments(reference, until, carrier_offset_hz)
    product = product.expect("sync")
    echoes = Recorder(product.data, product.acquisition)
    _check_recording(echoes, until)
    refuse_huge_recording(echoes.data)
    direct = None
    replica = product.arrays.get("replica")
    if reference_channel is not None:
        direct = _beside_the_echoes(reference_channel.expect("sync", product.kind), echoes)
        refuse_huge_recording(direct.data)
        replica = product.arrays.get("replica", reference_channel.arrays.get("replica"))
    options = Options(
        reference=reference if direct is None else "direct",
        own_channel=direct is not None,
        balance=balance,
        weight=weight and not product.acquisition.illumination.sweeps,  # a strip lights each pixel at its own time
        cancel=cancel and until == "fine",
        carrier_offset_hz=carrier_offset_hz,
        replica=replica,
    )
    warn_before_sync(product)

    found = estimate(echoes, direct, options)
    cut = cut_pulses(found, coarse=until == "coarse")
    report = report_fields(found, cut)

    for line in summary_lines(found):
        log.info("%s", line)
    for warning in report["warnings"]:
        log.warning("%s", warning)
    settings = {key: report[key] for key in ("reference", "carrier_offset_hz", "prf_offset_hz", "channel_phase_deg")}
    settings |= {"balance": balance, "until": until, "weight": weight, "cancel": cancel}
    if until == "balance":
        data, acquisition = balanced_stream(found)
        output = product.after("sync", settings, data=data, acquisition=acquisition)
    else:
        output = product.after(
            "sync", settings, kind="raw", data=cut.data, acquisition=cut.acquisition, arrays=cut.arrays
        )
    return Synchronised(output, report, found.clock)


def _check_arguments(reference: str, until: str, carrier_offset_hz: float | None) -> None:
    if reference not in ("auto", "direct", "points") or until not in ("balance", "coarse", "fine"):
        raise BisarError("reference is auto, direct or points, and until is balance, coarse or fine.")
    if carrier_offset_hz is not None and not abs(carrier_offset_hz) < 1e12:  # which NaN fails too
        raise BisarError(
            f"--carrier-offset {carrier_offset_hz:g} is not a frequency. Give it in hertz, or leave it out."
        )


def _check_recording(echoes: Recorder, until: str) -> None:
    acquisition = echoes.acquisition
    if not (acquisition.description.radar.carrier_frequency_hz or acquisition.recording.tuned_frequency_hz):
        raise BisarError("recording.tuned_frequency_hz is missing. Add the frequency that the receiver was tuned to.")
    if not acquisition.timing.timed:
        raise BisarError("radar.prf_hz is missing. Add the rate at which the receiver cut the pulses.")
    if until == "balance" and not echoes.is_stream:
        raise BisarError("pulses that are already cut have one channel, so there is nothing to balance.")


def _beside_the_echoes(reference_channel: Product, echoes: Recorder) -> Recorder:
    """Return the reference channel, with its samples numbered as the echoes' are.

    The two may differ in length. The reference channel's own description counts only for its rate and its start.
    """
    if echoes.is_stream:
        return replace(echoes, data=numbered_alike(reference_channel, echoes.data, echoes.acquisition))
    require_one_rate(reference_channel.acquisition, echoes.acquisition)
    if reference_channel.data.shape != echoes.data.shape:
        raise BisarError("the reference channel must have as many pulses and samples as the echoes.")
    return replace(echoes, data=reference_channel.data)

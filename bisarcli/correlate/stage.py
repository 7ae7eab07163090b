"""`correlate`: the stream of a transmitter that never pauses to range-compressed echoes."""

import logging
from dataclasses import dataclass
from typing import Any

from bisarcli.correlate.batches import Batching, choose_batches
from bisarcli.correlate.cancelling import cancel_leakage
from bisarcli.correlate.channels import levelled_channels
from bisarcli.correlate.codes.stage import code_reference, satellites_heard
from bisarcli.correlate.correlation import Correlations, plan_correlator
from bisarcli.correlate.echoes import Echoes, departures_s
from bisarcli.correlate.estimate import Estimate
from bisarcli.correlate.offset import find_leakage
from bisarcli.correlate.output import put_back_direct_path
from bisarcli.correlate.points import align_on_points
from bisarcli.correlate.pulsed import refuse_pulses, sweeps
from bisarcli.correlate.reference import Reference
from bisarcli.correlate.report import report_fields, summary_lines
from bisarcli.correlate.scene import scene_spread
from bisarcli.correlate.spectrum import measure_spectrum
from bisarcli.correlate.swapped import looks_swapped
from bisarcli.errors import BisarError
from bisarcli.product.model import Product, Samples
from bisarcli.product.overflow import refuse_huge_recording
from bisarcli.product.streams import numbered_alike
from bisarcli.sync.scene_channel.alignment import ChannelOffset

log = logging.getLogger(__name__)

_SETTINGS = ("reference", "carrier_offset_hz", "batch_samples", "batches_a_pulse", "refined_delay_s")


@dataclass(frozen=True)
class Correlated:
    """The result of `correlate`."""

    product: Product
    report: dict[str, Any]  # what ``--report`` writes
    estimate: Estimate  # what ``--plot`` draws


def correlate_stream(
    product: Product,
    *,
    reference_channel: Product | None = None,
    code: str | None = None,
    cancel: bool = True,
    carrier_offset_hz: float | None = None,
) -> Correlated:
    """Compress the echoes of a transmitter that never pauses, by correlating its stream with the direct signal.

    A target peaks at its echo's rms amplitude in the stream, with the phase of its whole delay.
    """
    product = product.expect("correlate")
    _check_recording(product, carrier_offset_hz)
    if product.acquisition.description.receiver is None:
        raise BisarError("receiver is missing, and the direct path's delay needs its place. Add it.")
    if reference_channel is None and code is None:
        raise BisarError(
            "correlate needs the direct signal. Give its channel as --reference-channel, or a satellite's --code."
        )
    samples = _direct_samples(product, reference_channel)
    if code is not None:
        replica = code_reference(samples, product.acquisition, code, carrier_offset_hz or 0.0)
        return correlate_with(product, replica, cancel)
    reference = Reference("the reference channel", samples, carrier_offset_hz=carrier_offset_hz or 0.0)
    return correlate_with(product, reference, cancel)


def list_satellites(
    product: Product, code: str, *, reference_channel: Product | None = None, carrier_offset_hz: float | None = None
) -> dict[str, Any]:
    """List the satellites that are heard in the first second of a stream, or of its reference channel."""
    product = product.expect("correlate")
    _check_recording(product, carrier_offset_hz)
    samples = _direct_samples(product, reference_channel)
    report = satellites_heard(samples, product.acquisition, code, carrier_offset_hz or 0.0)
    for warning in report["warnings"]:
        log.warning("%s", warning)
    return report


def correlate_with(product: Product, reference: Reference, cancel: bool) -> Correlated:
    """Correlate a stream, whose samples are ready, with any reference.

    The steps are those of docs/methods/correlate.md.
    """
    stream = product.acquisition
    rate_hz = stream.timing.sample_rate_hz
    channels = levelled_channels(product.data, reference.samples, rate_hz)
    scene_stretches, stretches = channels.stretches()

    spectrum = measure_spectrum(stretches, rate_hz, reference, stream.waveform)  # 1: the band
    band = spectrum.band
    refuse_pulses(stretches, band, rate_hz)
    carrier_hz = stream.waveform.tuned_hz + band.centre_hz - reference.carrier_offset_hz
    spread = scene_spread(stream, carrier_hz)  # 2: the batches
    batching = choose_batches(spread, rate_hz, band.width_hz, channels.length)
    leakage = find_leakage(channels, band, spread, reference.largest_offset_s)  # 3: the channels' offset
    late_s = leakage.lag_s if leakage else 0.0
    offset = ChannelOffset(leakage.offset_s, 0.0, "the leakage") if leakage else ChannelOffset()
    correlator = plan_correlator(channels, stretches, band, spread, batching, late_s)  # 4: correlation and whitening
    correlations = Correlations(correlator)
    cancelled = cancel_leakage(correlations, spread, cancel)  # 5: cancelling
    gates = correlations.gates
    gate_rate_hz = gates.rate_hz / (1 + reference.clock_error)
    echoes = Echoes(
        correlations,
        cancelled,
        times_s=departures_s(stream, reference, correlator),
        carrier_hz=carrier_hz,
        gate_rate_hz=gate_rate_hz,
        first_lag_s=late_s - offset.delay_s - gates.zero / gate_rate_hz,
        scale=channels.scene.rms * spectrum.amplitude,
        window=reference.window,
    )
    aligned, checks = align_on_points(echoes, stream, offset)  # 6: the surveyed points
    compressed = put_back_direct_path(  # 7: the direct path
        echoes, stream, spread, batching.in_a_pulse, aligned.delay_s - offset.delay_s, aligned.phase_rad
    )

    batching = Batching(correlator.samples, batching.in_a_pulse)
    swept = sweeps(stretches, band, rate_hz)
    swapped = looks_swapped(scene_stretches, rate_hz, reference, spectrum, leakage)
    found = Estimate(stream, reference, spectrum, swept, swapped, spread, batching, echoes, aligned, checks)
    report = report_fields(found, compressed)
    for line in summary_lines(found, compressed):
        log.info("%s", line)
    for warning in report["warnings"]:
        log.warning("%s", warning)
    output = product.after(
        "correlate",
        {key: report[key] for key in _SETTINGS} | {"cancel": cancel},
        kind="compressed",
        data=compressed.data,
        acquisition=compressed.acquisition,
        arrays={"pulse_ok": compressed.pulse_ok},
    )
    return Correlated(output, report, found)


def _direct_samples(product: Product, reference_channel: Product | None) -> Samples:
    """Return the samples that hold the direct signal: the reference channel's, or else the stream's own."""
    if reference_channel is None:
        return product.data
    samples = numbered_alike(reference_channel.expect("correlate"), product.data, product.acquisition)
    refuse_huge_recording(samples)
    return samples


def _check_recording(product: Product, carrier_offset_hz: float | None) -> None:
    acquisition = product.acquisition
    recording = acquisition.recording
    if not (acquisition.description.radar.carrier_frequency_hz or recording.tuned_frequency_hz):
        raise BisarError("recording.tuned_frequency_hz is missing. Add the frequency that the receiver was tuned to.")
    if recording.channel_switch:
        raise BisarError("correlate needs both channels all the time. Remove recording.channel_switch.")
    if carrier_offset_hz is not None and not abs(carrier_offset_hz) < acquisition.timing.sample_rate_hz:  # or NaN
        raise BisarError(
            f"--carrier-offset {carrier_offset_hz:g} is beyond the sample rate. Give it in hertz, or leave it out."
        )
    refuse_huge_recording(product.data)

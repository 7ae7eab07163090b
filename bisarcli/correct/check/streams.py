"""Checking a stream's pulses against their description, as `sync` measures them."""

import math
from collections.abc import Iterator

from bisarcli.correct.check.chirp import CONJUGATE
from bisarcli.correct.check.finding import Finding, Harm
from bisarcli.correct.wording import counted, listed
from bisarcli.product.model import Product
from bisarcli.sync.estimate import Estimate, estimate
from bisarcli.sync.options import Options
from bisarcli.sync.report.contradictions import carrier_differs, chirp_differs, prf_differs
from bisarcli.sync.samples.recorder import Recorder
from bisarcli.sync.thresholds import CLEAR_SIGMAS


def pulse_findings(product: Product) -> list[Finding]:
    """Return where a stream's chirp, carrier, PRF, continuity or delay is not as described.

    If no pulses are found, it raises the `BisarError` that `sync` would.
    """
    options = Options(replica=product.arrays.get("replica"))
    found = estimate(Recorder(product.data, product.acquisition), None, options)
    return [*_waveform(found), *_timing(found)]


def _waveform(found: Estimate) -> Iterator[Finding]:
    radar = found.described.description.radar
    chirp = found.pulse.chirp
    if chirp_differs(found):
        told = found.described.waveform.chirp
        sign = found.pulse.direction
        message = (
            f"The recorded chirp is {chirp.bandwidth_hz / 1e6:.5g} MHz in {chirp.duration_s * 1e6:.5g} µs, {sign}, and "
            f"the described one {told.bandwidth_hz / 1e6:.5g} MHz in {told.duration_s * 1e6:.5g} µs, {radar.chirp}."
        )
        fix = f"set radar.bandwidth_hz: {chirp.bandwidth_hz:.6g} and radar.pulse_duration_s: {chirp.duration_s:.6g}"
        fix += "; bisar sync uses the recorded one anyway"
        harm = Harm.ARTEFACTS
        if sign != radar.chirp:
            fix = f"set radar.chirp: {sign}, or use {CONJUGATE} if I and Q are swapped"
            harm = Harm.NO_IMAGE
        yield Finding("chirp", message, fix, chirp.rate_hz_per_s, told.rate_hz_per_s, "Hz/s", harm)
    told_hz = radar.carrier_frequency_hz
    # A slice of a chirp does not show where its carrier lies.
    if told_hz and carrier_differs(found) and not found.pulse.sliced:
        from_band = found.lock.own_carrier and math.isfinite(found.pulse.centre_sigma_hz)
        uncertainty_hz = CLEAR_SIGMAS * found.pulse.centre_sigma_hz if from_band else 0.0
        offset_hz = _roundest(found.carrier_offset_hz, uncertainty_hz)
        measured_hz = told_hz + offset_hz
        message = f"The carrier lies at {measured_hz / 1e6:.7g} MHz, and the description gives {told_hz / 1e6:.7g} MHz."
        tuned_hz = found.described.recording.tuned_frequency_hz or told_hz
        fix = (
            f"set recording.tuned_frequency_hz: {tuned_hz - offset_hz:.10g}, or keep that at "
            f"{tuned_hz:.10g} and set radar.carrier_frequency_hz: {measured_hz:.10g}"
        )
        yield Finding("carrier", message, fix, measured_hz, told_hz, "Hz", Harm.BLUR)


def _roundest(measured_hz: float, uncertainty_hz: float) -> float:
    """Return the frequency with the fewest digits within a measured one's uncertainty, as tuners are set to those."""
    for zeros in range(6, -1, -1):  # from whole megahertz down to whole hertz
        rounded_hz = round(measured_hz, -zeros)
        if abs(rounded_hz - measured_hz) <= uncertainty_hz:
            return rounded_hz
    return measured_hz


def _timing(found: Estimate) -> Iterator[Finding]:
    told_hz = found.described.description.radar.prf_hz
    if told_hz and prf_differs(found):
        prf_hz = found.prf_hz
        message = f"The pulses come at {prf_hz:.7g} Hz, and the description gives {told_hz:.7g} Hz."
        yield Finding("prf", message, f"set radar.prf_hz: {prf_hz:.7g}", prf_hz, told_hz, "Hz", level_db=-40)
    if drops := found.recorder.drops:
        count = sum(drop.count for drop in drops)
        message = (
            f"The receiver dropped {counted(count, 'sample')}, near stored sample "
            f"{listed([drop.index for drop in drops])}, where an unbroken stream is expected."
        )
        yield Finding("missing_pulses", message, "bisar sync bridges the gaps", count, 0, "samples", level_db=-20)
    offset = found.aligned.offset
    late_s = float(offset.delay_s)
    if abs(late_s) * found.pulse.chirp.bandwidth_hz > 1:  # more than a resolution cell
        message = (
            f"By {offset.source}, the echoes come {late_s * 1e9:+.3g} ns from where the direct signal's delay "
            "puts them, where 0 is expected."
        )
        fix = "bisar sync corrects it; check the receiver's position"
        yield Finding("direct_signal", message, fix, late_s, 0, "s")

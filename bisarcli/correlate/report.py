"""What `correlate` found, as the values of ``--report`` and as sentences.

docs/methods/correlate.md gives their meaning.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

from bisarcli.correlate import thresholds
from bisarcli.correlate.estimate import Estimate
from bisarcli.correlate.output import Compressed
from bisarcli.dsp.codes import CODES
from bisarcli.dsp.decibels import decibels
from bisarcli.dsp.statistics import averaged_noise_floor
from bisarcli.sync.report.fields import point_fields
from bisarcli.sync.thresholds import DETECTION_SNR


def report_fields(found: Estimate, compressed: Compressed) -> dict[str, Any]:
    """Return the whole report, as values that JSON can hold. The fields that `sync` has too mean the same."""
    radar = compressed.acquisition.description.radar
    cancelled = found.echoes.cancelled
    leak = cancelled.leak
    snr = found.spectrum.snr
    rate_hz = found.stream.timing.sample_rate_hz
    return {
        "reference": found.reference.name,
        "reference_snr_db": None if snr is None else decibels(snr),
        "carrier_frequency_hz": radar.carrier_frequency_hz,
        "carrier_offset_hz": found.reference.carrier_offset_hz,
        "bandwidth_hz": radar.bandwidth_hz,
        "offset_from_tuner_hz": found.spectrum.band.centre_hz,
        "lags_s": [found.spread.nearest_lag_s, found.spread.farthest_lag_s],
        "doppler_spread_hz": found.spread.doppler_spread_hz,
        "batch_samples": found.batching.samples,
        "batch_s": found.batching.samples / rate_hz,
        "batches_a_pulse": found.batching.in_a_pulse,
        "prf_hz": radar.prf_hz,
        "pulses": len(compressed.pulse_ok),
        "masked_pulses": int((~compressed.pulse_ok).sum()),
        "cut_pulses": compressed.spoilt,
        "leakage_db": cancelled.leakage_db,
        "cancellation_db": _cancellation_db(found),
        "leakage_taps": 0 if leak.taps is None else int(np.count_nonzero(leak.taps)),
        "leakage_followed": leak.follows_gain or len(leak.moving) > 0,
        "points": [point_fields(check) for check in found.checks],
        "refined_delay_s": found.offset.delay_s,
        "refined_phase_deg": float(np.degrees(found.offset.phase_rad)),
        **found.reference.fields,
        "warnings": list(_warnings(found, compressed)),
    }


def summary_lines(found: Estimate, compressed: Compressed) -> Iterator[str]:
    """Yield the main figures, in sentences."""
    waveform = compressed.acquisition.waveform
    timing = compressed.acquisition.timing
    yield (
        f"Correlated {waveform.bandwidth_hz / 1e6:.4g} MHz about {waveform.carrier_hz / 1e6:.7g} MHz with "
        f"{found.reference.name}, into {timing.pulses} pulses at {timing.prf_hz:.4g} Hz."
    )
    if found.stream.description.scene is None:
        yield (
            f"No scene is described, so the echoes are kept for {found.spread.area.x_m[1]:.0f} m each way from the "
            "origin. Add scene to keep other ground, and to have the leakage followed where it varies."
        )
    if found.echoes.cancelled.leakage_db is not None:
        yield f"Cancelled the direct signal in the scene channel, which {what_cancelling_did(found)}."
    if found.offset.delay_s:
        samples = found.offset.delay_s * found.stream.timing.sample_rate_hz
        side = "late" if samples > 0 else "early"
        yield f"By {found.offset.source}, the echoes come {abs(samples):.2f} samples {side}. That is corrected."


def what_cancelling_did(found: Estimate) -> str:
    """Say what cancelling did. A leakage under the noise, as a satellite's is, has a peak but raises no background."""
    leakage_db = found.echoes.cancelled.leakage_db
    if leakage_db is None:
        return "removed nothing"
    if lowered_db := max(round(_cancellation_db(found)), 0):
        return f"lowered the background by {lowered_db} dB"
    return f"removed a peak of {leakage_db:+.0f} dB against the background"


def _cancellation_db(found: Estimate) -> float:
    cancelled = found.echoes.cancelled
    after = max(averaged_noise_floor(cancelled.after.power), 1e-30)
    return decibels(averaged_noise_floor(cancelled.before.power) / after)


def _warnings(found: Estimate, compressed: Compressed) -> Iterator[str]:
    yield from found.reference.warnings
    if found.swept:
        yield (
            "The reference fills only a part of its band at a time. If it is an FMCW radar's sweeps, use `bisar sync`, "
            "which keeps them whole."
        )
    if found.swapped:
        yield (
            "The transmitter is far clearer in the scene channel than in the reference, so the two may be swapped. "
            "Give the channel that looks at the transmitter as --reference-channel. If you did, check its antenna "
            "and its gain."
        )
    elif code := _code_under_the_noise(found):
        yield (
            f"The reference channel shows little but noise, in the band of {code}. If the transmitter is a navigation "
            f"satellite, `--code {code}` lists those that are heard, and `--code {code}:PRN` follows one."
        )
    elif _shows_no_transmitter(found):
        yield (
            "The reference channel's spectrum is as flat as noise, and the scene channel shows nothing of it. If the "
            "transmitter lies under the noise, name its --code; if it sends pulses, use `bisar sync`."
        )
    if masked := int((~compressed.pulse_ok).sum()):
        yield (
            f"{masked} of {len(compressed.pulse_ok)} pulses hold a gap, a fade of the reference or a burst of noise, "
            "and are masked."
        )
    if compressed.spoilt > thresholds.NOTABLE_CUT * len(compressed.pulse_ok):
        yield (
            f"{compressed.spoilt / compressed.acquisition.timing.prf_hz:.3g} s at the recording's ends hold a gap, a "
            "fade or noise, and are left out. If one channel lost samples there, crop the streams and correlate each "
            "part."
        )
    if missing := [check.reference.name for check in found.checks if not check.found]:
        yield f"Not found where surveyed: {', '.join(missing)}. Check each position, recording.start_s and the tracks."


def _code_under_the_noise(found: Estimate) -> str | None:
    """Return the name of a code whose carrier lies in a recorded reference that does not stand out of its noise."""
    if found.reference.band or (found.spectrum.snr or 0) > 1:
        return None
    half_hz = found.stream.timing.sample_rate_hz / 2
    names = [name for name, code in CODES.items() if abs(code.carrier_hz - found.stream.waveform.tuned_hz) < half_hz]
    return min(names, key=len, default=None)


def _shows_no_transmitter(found: Estimate) -> bool:
    """Return whether a recorded reference has no band of its own, and the scene channel shows nothing of it."""
    if found.reference.band or found.spectrum.snr or found.offset.source or any(one.found for one in found.checks):
        return False
    cancelled = found.echoes.cancelled
    power = cancelled.before.power
    scatter = 1 / np.sqrt(cancelled.usable.sum())
    return cancelled.leakage_db is None and bool(power.max() < (1 + DETECTION_SNR * scatter) * np.median(power))

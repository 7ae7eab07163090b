"""What `sync` found, as plain values. Each ``sigma`` is a standard error."""

from typing import Any

import numpy as np

from bisarcli.runtime.arrays import Mask
from bisarcli.sync.estimate import Estimate
from bisarcli.sync.points import Check


def summarise(found: Estimate, pulse_ok: Mask) -> dict[str, Any]:
    """``pulse_ok`` is the output's."""
    clock = found.clock
    recorder = found.recorder
    ratio = recorder.balance.ratio
    return {
        "reference": found.timed.lock.reference.name,
        "snr_db": 10 * np.log10(found.snr),
        "carrier_offset_hz": found.carrier_offset_hz,
        "carrier_offset_sigma_hz": clock.offset_sigma_hz,
        "carrier_offset_settled": clock.tone.settled and not found.own_carrier,
        **_prf(found),
        "pulse": _pulse(found),
        "channel_phase_deg": float(np.angle(ratio[0], deg=True) % 360),
        "channel_phase_sigma_deg": float(np.degrees(found.channel_phase_sigma_rad)),
        "channel_gain_db": float(20 * np.log10(abs(ratio[0]))),
        "channel_ratio_legendre": [[term.real, term.imag] for term in ratio],
        "dc_offsets": [[offset.real, offset.imag] for offset in recorder.balance.dc_offsets[: 1 + recorder.switched]],
        "residual_phase_rad": float(np.std(clock.phase_residuals_rad)),
        "residual_delay_s": float(np.std(clock.tick_residuals) / clock.rate_hz),
        "wander_rad": float(np.std(clock.wander_rad)),
        "pulses": len(clock.used),
        "lit_s": clock.times_s[found.heard][[0, -1]].tolist(),
        "beam_peak_s": None if found.gains is None else float(np.mean(clock.times_s[found.gains > 0.9])),
        "bridged_pulses": int((~clock.used).sum()),
        "masked_pulses": int((~pulse_ok).sum()),
        "dropped_samples": [{"index": drop.index, "count": drop.count} for drop in recorder.drops],
        "leakage_db": found.leak_db,
        "points": [_point(check) for check in found.checks],
        "refined_delay_s": float(found.offset.delay_s),
        "refined_phase_deg": float(np.degrees(found.offset.phase_rad)),
    }


def measured_prf_hz(found: Estimate) -> float:
    """By the receiver's clock; for an uneven train, the median."""
    return float((1 + found.clock.error) / np.median(np.diff(found.clock.times_s)))


def _prf(found: Estimate) -> dict[str, Any]:
    """An offset needs a nominal value, and the clock's error a true one."""
    clock = found.clock
    train = found.timed.lock.train
    nominal_hz = found.described.description.radar.prf_hz
    prf_hz = measured_prf_hz(found)
    offset_hz = None if nominal_hz is None else prf_hz - nominal_hz
    known = clock.error_sigma is not None
    true_hz = prf_hz / (1 + clock.error) if train.listed else nominal_hz or prf_hz
    return {
        "prf_hz": prf_hz,
        "steady": train.steady,
        "prf_offset_hz": clock.error * true_hz if known else offset_hz,
        "prf_offset_sigma_hz": None if clock.error_sigma is None else clock.error_sigma * true_hz,
        "clock_error_ppm": 1e6 * clock.error if known else None,
    }


def _pulse(found: Estimate) -> dict[str, Any]:
    pulse = found.pulse
    chirp = found.pulse.chirp
    return {
        "kind": "coded" if pulse.coded else "slice" if pulse.sliced else "chirp",
        "chirp": None if pulse.coded else "up" if chirp.rate_hz_per_s > 0 else "down",
        "rate_hz_per_s": None if pulse.coded else chirp.rate_hz_per_s,
        "duration_s": chirp.duration_s,
        "bandwidth_hz": chirp.bandwidth_hz,
        "offset_from_tuner_hz": found.clock.offset_hz,
        "carrier_frequency_hz": found.clock.carrier_hz,
        "replica": pulse.replica is not None,
    }


def _point(check: Check) -> dict[str, Any]:
    measured = {"delay_s": check.delay_s, "phase_deg": float(np.degrees(check.phase_rad)), "coherence": check.coherence}
    return {"name": check.reference.name, "found": check.found, **(measured if check.found else {})}

"""What `sync` found, as the plain values that ``--report`` writes. docs/methods/sync.md gives the meaning of each."""

from dataclasses import asdict
from typing import Any

import numpy as np

from bisarcli.sync.beam.gains import beam_peak_s
from bisarcli.sync.cutting.output import CutPulses
from bisarcli.sync.estimate import Estimate
from bisarcli.sync.pulse.model import Pulse
from bisarcli.sync.report.bursts import Burst, list_bursts
from bisarcli.sync.report.messages import warnings
from bisarcli.sync.scene_channel.points import PointCheck


def report_fields(found: Estimate, cut: CutPulses) -> dict[str, Any]:
    """Return the whole report, as values that JSON can hold."""
    clock = found.clock
    balance = found.recorder.balance
    channels = 2 if found.recorder.switched else 1
    return {
        "reference": found.lock.reference.name,
        "snr_db": 10 * np.log10(found.followed.snr),
        "carrier_offset_hz": found.carrier_offset_hz,
        "carrier_offset_sigma_hz": clock.offset_sigma_hz,
        "carrier_offset_settled": clock.offset_settled and not found.lock.own_carrier,
        **_prf_fields(found),
        "pulse": _pulse_fields(found),
        "bursts": [_burst_fields(burst) for burst in list_bursts(found)],
        "reflections": [asdict(reflection) for reflection in found.lock.reflections],
        "near_multipath": found.lock.near_multipath,
        "reference_overdrive_db": found.clipping.overdrive_db,
        "channel_phase_deg": float(np.angle(balance.ratio[0], deg=True) % 360),
        "channel_phase_sigma_deg": float(np.degrees(found.followed.channel_phase_sigma_rad)),
        "channel_gain_db": float(20 * np.log10(abs(balance.ratio[0]))),
        "channel_ratio_legendre": [[term.real, term.imag] for term in balance.ratio],
        "dc_offsets": [[offset.real, offset.imag] for offset in balance.dc_offsets[:channels]],
        "residual_phase_rad": float(np.std(clock.phase_residuals_rad)),
        "residual_delay_s": float(np.std(clock.tick_residuals) / clock.rate_hz),
        "wander_rad": float(np.std(clock.wander_rad)),
        "pulses": len(clock.used),
        "lit_s": clock.times_s[found.followed.detected][[0, -1]].tolist(),
        "beam_peak_s": None if found.gains is None else beam_peak_s(found.gains, clock.times_s),
        "bridged_pulses": int((~clock.used).sum()),
        "masked_pulses": int((~cut.pulse_ok).sum()),
        "dropped_samples": [{"index": drop.index, "count": drop.count} for drop in found.recorder.drops],
        "leakage_db": found.scene.leak_db,
        "points": [point_fields(check) for check in found.aligned.checks],
        "refined_delay_s": float(found.aligned.offset.delay_s),
        "refined_phase_deg": float(np.degrees(found.aligned.offset.phase_rad)),
        "warnings": list(warnings(found, cut)),
    }


def _prf_fields(found: Estimate) -> dict[str, Any]:
    """An offset needs a nominal PRF, and the clock's error needs a schedule that the pulses keep to."""
    clock = found.clock
    nominal_hz = found.described.description.radar.prf_hz
    fields = {
        "prf_hz": found.prf_hz,
        "steady": found.lock.train.steady,
        "prf_offset_hz": None if nominal_hz is None else found.prf_hz - nominal_hz,
        "prf_offset_sigma_hz": None,
        "clock_error_ppm": None,
    }
    if clock.error_sigma is not None:
        true_hz = 1 / clock.interval_s if found.lock.train.listed or not nominal_hz else nominal_hz
        fields["prf_offset_hz"] = clock.error * true_hz
        fields["prf_offset_sigma_hz"] = clock.error_sigma * true_hz
        fields["clock_error_ppm"] = 1e6 * clock.error
    return fields


def _shape_fields(pulse: Pulse) -> dict[str, Any]:
    return {
        "kind": pulse.kind,
        "chirp": None if pulse.coded else pulse.direction,
        "rate_hz_per_s": None if pulse.coded else pulse.chirp.rate_hz_per_s,
        "duration_s": pulse.chirp.duration_s,
        "bandwidth_hz": pulse.chirp.bandwidth_hz,
    }


def _burst_fields(burst: Burst) -> dict[str, Any]:
    return {
        "start_s": burst.start_s,
        "end_s": burst.end_s,
        "pulses": burst.pulses,
        "prf_hz": burst.prf_hz,
        "level_db": burst.level_db,
        **_shape_fields(burst.pulse),
    }


def _pulse_fields(found: Estimate) -> dict[str, Any]:
    return {
        **_shape_fields(found.pulse),
        "offset_from_tuner_hz": found.clock.offset_hz,
        "carrier_frequency_hz": found.clock.carrier_hz,
        "replica": found.pulse.replica is not None,
    }


def point_fields(check: PointCheck) -> dict[str, Any]:
    """Return a surveyed point's entry in the report."""
    fields: dict[str, Any] = {"name": check.reference.name, "found": check.found}
    if check.found:
        fields["delay_s"] = check.delay_s
        fields["phase_deg"] = float(np.degrees(check.phase_rad))
        fields["coherence"] = check.coherence
    return fields

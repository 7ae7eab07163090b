"""What `sync` tells on standard error: what it measured, and whatever weakens the result."""

from collections.abc import Iterator

import numpy as np

from bisarcli.runtime.arrays import Mask
from bisarcli.sync.estimate import Estimate
from bisarcli.sync.pulse import carrier_from_tuner_hz
from bisarcli.sync.report import measured_prf_hz
from bisarcli.sync.shape import SAME_SLICE_RAD

_FEW = 0.02  # the share of missing pulses that a weak signal or a calibration pulse explains
_MOST_MIXER_ERROR = 1e-4


def findings(found: Estimate) -> Iterator[str]:
    clock = found.clock
    pulse = found.pulse
    train = found.timed.lock.train
    name = found.timed.lock.reference.name
    (first_s, last_s) = clock.times_s[found.heard][[0, -1]]
    pattern = "a PRF" if train.steady else "uneven intervals and a median PRF"
    yield (
        f"Locked on {name}: {found.heard.sum()} pulses from {first_s:.3f} to {last_s:.3f} s, with {pattern} of "
        f"{measured_prf_hz(found):.8g} Hz. The residual phase is {np.std(clock.phase_residuals_rad):.2f} rad."
    )
    sign = "an up-chirp" if pulse.chirp.rate_hz_per_s > 0 else "a down-chirp"
    yield (
        f"The pulse is {'coded' if pulse.coded else f'a slice of {sign}' if pulse.sliced else sign}: "
        f"{pulse.chirp.bandwidth_hz / 1e6:.4g} MHz in {pulse.chirp.duration_s * 1e6:.4g} µs, "
        f"{clock.offset_hz:+.2f} Hz from the tuner."
    )
    if found.gains is not None:
        yield (
            "Weighted the pulses by the passing beam, which peaks at "
            f"{np.mean(clock.times_s[found.gains > 0.9]):.3f} s."
        )
    if found.leak_db is not None:
        yield (
            f"Cancelled the direct signal in the scene channel, where it was {found.leak_db:.0f} dB over the "
            "background."
        )
    if found.offset.delay_s:
        samples = found.offset.delay_s * clock.rate_hz
        yield (
            f"By {found.offset.source}, the echoes come {abs(samples):.2f} samples "
            f"{'late' if samples > 0 else 'early'}. That is corrected."
        )


def doubts(found: Estimate, kept: slice, pulse_ok: Mask) -> Iterator[str]:
    """``kept`` are the pulses of the output, and ``pulse_ok`` its mask."""
    yield from _contradictions(found)
    clock = found.clock
    timed = found.timed
    name = found.timed.lock.reference.name
    for drop in found.recorder.drops:
        yield (
            f"The receiver dropped {drop.count} samples near stored sample {drop.index}. The pulses around it are "
            "masked."
        )
    if timed.abandoned:
        yield (
            f"The receiver dropped samples after {clock.times_s[-1]:.3f} s, and the data do not tell how many. The "
            f"{timed.abandoned} pulses after that are left out."
        )
    bridged = ~clock.used[kept] & pulse_ok
    empty = ~found.filled[kept]
    if bridged.mean() > _FEW:
        yield (
            f"In {bridged.sum()} of {len(bridged)} pulses {name} was not heard. Their clock is bridged, and may be off."
        )
    for first, last in timed.doubtful:
        empty &= (timed.lock.train.positions[kept] < first) | (timed.lock.train.positions[kept] > last)
    if np.average(empty, weights=None if found.gains is None else found.gains[kept] ** 2) > _FEW:
        yield (
            f"{empty.sum()} of {len(empty)} pulses hold neither {name} nor echoes, and are masked. The gaps raise "
            "the sidelobes."
        )
    if not (clock.tone.settled or found.own_carrier):
        rival = "that plus a multiple of the PRF" if timed.lock.train.steady else "another that fits the intervals"
        yield (
            f"The carrier offset is ambiguous: it is {found.carrier_offset_hz:.1f} Hz, or {rival}. The image is sharp "
            "either way, but its phase may turn with range. Give --carrier-offset to settle it."
        )
    if missing := [check.reference.name for check in found.checks if not check.found]:
        yield f"Not found where surveyed: {', '.join(missing)}. Check each position, recording.start_s and the tracks."


def prf_differs(found: Estimate) -> bool:
    prf_hz = found.described.description.radar.prf_hz
    if not prf_hz or found.timed.unlisted or found.timed.lock.train.schedule_s is not None:
        return False
    shortest_s, longest_s = np.quantile(np.diff(found.clock.times_s), [0.05, 0.95])
    return not 1 - 1e-4 < prf_hz * longest_s < longest_s / shortest_s + 1e-4


def chirp_differs(found: Estimate) -> bool:
    radar = found.described.description.radar
    pulse = found.pulse
    if not (radar.bandwidth_hz and radar.pulse_duration_s) or pulse.coded:
        return False
    chirp = pulse.chirp
    told = found.described.waveform.chirp
    defocus_rad = np.pi / 4 * abs(chirp.rate_hz_per_s - told.rate_hz_per_s) * chirp.duration_s**2
    return chirp != told and not (pulse.sliced and defocus_rad < SAME_SLICE_RAD)


def carrier_differs(found: Estimate) -> bool:
    carrier_hz = found.described.description.radar.carrier_frequency_hz
    return carrier_hz is not None and abs(found.carrier_offset_hz) > _MOST_MIXER_ERROR * carrier_hz


def _contradictions(found: Estimate) -> Iterator[str]:
    described = found.described
    pulse = found.pulse
    radar = described.description.radar
    chirp = pulse.chirp
    if found.timed.unlisted:
        yield "The pulses are not those of recording.pulse_times. Their measured times are used."
    elif prf_differs(found):
        yield f"radar.prf_hz is {radar.prf_hz:g}, and the pulses come at {measured_prf_hz(found):.7g} Hz. That is used."
    if chirp_differs(found):
        told = described.waveform.chirp
        yield (
            f"The description's chirp is {told.bandwidth_hz / 1e6:.5g} MHz in {told.duration_s * 1e6:.5g} µs, "
            f"{radar.chirp}, and the recorded one {chirp.bandwidth_hz / 1e6:.5g} MHz in "
            f"{chirp.duration_s * 1e6:.5g} µs, "
            f"{'up' if chirp.rate_hz_per_s > 0 else 'down'}. That is used."
            + " If I and Q are swapped instead, use `bisar import --conjugate`."
            * (chirp.rate_hz_per_s * told.rate_hz_per_s < 0)
        )
    elif pulse.coded and pulse.learnt and radar.bandwidth_hz and radar.pulse_duration_s:
        yield (
            "The pulse is not the described one, and no chirp. The echoes will be compressed against its "
            "measured shape."
        )
    if carrier_differs(found):
        believed = "the tuning" if found.own_carrier else "radar.carrier_frequency_hz"
        yield (
            f"The carrier lies {found.carrier_offset_hz + carrier_from_tuner_hz(described):+.0f} Hz from the "
            "tuner, and "
            f"the description puts it at {carrier_from_tuner_hz(described):+.0f} Hz; {believed} is believed. Check "
            "recording.tuned_frequency_hz."
        )

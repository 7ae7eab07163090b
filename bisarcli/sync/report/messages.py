"""What `sync` tells on standard error: what it measured, and whatever weakens the result."""

from collections.abc import Iterator

import numpy as np

from bisarcli.description.schema import SPEED_OF_LIGHT_MPS
from bisarcli.sync.beam.gains import beam_peak_s
from bisarcli.sync.cutting.output import CutPulses
from bisarcli.sync.cutting.thresholds import MISSING_SHARE
from bisarcli.sync.estimate import Estimate
from bisarcli.sync.pulse.model import carrier_from_tuner_hz, described_chirp
from bisarcli.sync.report.bursts import list_bursts
from bisarcli.sync.report.contradictions import carrier_differs, chirp_differs, prf_differs
from bisarcli.sync.window import lags_behind_direct_s


def summary_lines(found: Estimate) -> Iterator[str]:
    """Yield a sentence or two for each of the main measurements and corrections."""
    clock = found.clock
    pulse = found.pulse
    detected_s = clock.times_s[found.followed.detected]
    pattern = "a PRF" if found.lock.train.steady else "uneven intervals and a median PRF"
    yield (
        f"Locked on {found.lock.reference.name}: {len(detected_s)} pulses from {detected_s[0]:.3f} to "
        f"{detected_s[-1]:.3f} s, with {pattern} of {found.prf_hz:.8g} Hz. "
        f"The residual phase is {np.std(clock.phase_residuals_rad):.2f} rad."
    )
    chirp = "an up-chirp" if pulse.direction == "up" else "a down-chirp"
    kind = {"coded": "coded", "slice": f"a slice of {chirp}", "chirp": chirp}[pulse.kind]
    yield (
        f"The pulse is {kind}: {pulse.chirp.bandwidth_hz / 1e6:.4g} MHz in {pulse.chirp.duration_s * 1e6:.4g} µs, "
        f"{clock.offset_hz:+.2f} Hz from the tuner."
    )
    if found.lock.recorder.chirps:
        yield "The bursts have their own chirps, and each is turned into that one."
        for burst in list_bursts(found):
            yield (
                f"From {burst.start_s:.3f} to {burst.end_s:.3f} s: {burst.pulses} pulses at {burst.prf_hz:.7g} Hz and "
                f"{burst.pulse.chirp.rate_hz_per_s / 1e12:.4g} MHz/µs, with a level of {burst.level_db:.1f} dB."
            )
    for reflection in found.lock.reflections:
        yield (
            f"Removed a reflection from the reference channel: {reflection.level_db:.1f} dB, by a path that is "
            f"{reflection.extra_path_m:.0f} m longer."
        )
    if found.gains is not None:
        peak_s = beam_peak_s(found.gains, clock.times_s)
        yield f"Weighted the pulses by the passing beam, which peaks at {peak_s:.3f} s."
    if found.scene.leak_db is not None:
        yield (
            f"Cancelled the direct signal in the scene channel, where it was {found.scene.leak_db:.0f} dB over the "
            "background."
        )
    offset = found.aligned.offset
    if offset.delay_s:
        samples = offset.delay_s * clock.rate_hz
        side = "late" if samples > 0 else "early"
        yield f"By {offset.source}, the echoes come {abs(samples):.2f} samples {side}. That is corrected."


def warnings(found: Estimate, cut: CutPulses) -> Iterator[str]:
    """Yield a warning for each thing that contradicts the description or weakens the result."""
    yield from _of_the_description(found)
    yield from _of_the_reference_channel(found)
    yield from _of_drops(found)
    yield from _of_missing_pulses(found, cut)
    if found.described.description.radar.carrier_frequency_hz is None:
        lag_m = SPEED_OF_LIGHT_MPS * float(lags_behind_direct_s(found.described).max())
        yield (
            "The phase needs radar.carrier_frequency_hz, without which the receiver's tuning cannot be checked. The "
            f"image is sharp, but each ppm by which that is off puts up to {lag_m * 1e-3:.2g} mm of path into its "
            "phase. Add it before you compare passes."
        )
    elif not (found.clock.offset_settled or found.lock.own_carrier):
        rival = "that plus a multiple of the PRF" if found.lock.train.steady else "another that fits the intervals"
        by_prf = "" if found.clock.error_sigma is not None or not found.lock.train.steady else "radar.prf_hz or "
        yield (
            f"The carrier offset is ambiguous: it is {found.carrier_offset_hz:.1f} Hz, or {rival}. The image is sharp "
            f"either way, but its phase may turn with range. Give {by_prf}--carrier-offset to settle it."
        )
    if missing := [check.reference.name for check in found.aligned.checks if not check.found]:
        yield f"Not found where surveyed: {', '.join(missing)}. Check each position, recording.start_s and the tracks."


def _of_the_description(found: Estimate) -> Iterator[str]:
    radar = found.described.description.radar
    pulse = found.pulse
    if found.lock.train.contradicts_list:
        yield "The pulses are not those of recording.pulse_times. Their measured times are used."
    elif prf_differs(found):
        yield f"radar.prf_hz is {radar.prf_hz:g}, and the pulses come at {found.prf_hz:.7g} Hz. That is used."

    described = described_chirp(found.described)
    if described and chirp_differs(found):
        message = (
            f"The description's chirp is {described.bandwidth_hz / 1e6:.5g} MHz in "
            f"{described.duration_s * 1e6:.5g} µs, {radar.chirp}, and the recorded one "
            f"{pulse.chirp.bandwidth_hz / 1e6:.5g} MHz in {pulse.chirp.duration_s * 1e6:.5g} µs, {pulse.direction}. "
            "That is used."
        )
        if pulse.chirp.rate_hz_per_s * described.rate_hz_per_s < 0:
            message += " If I and Q are swapped instead, use `bisar import --conjugate`."
        yield message
    elif described and pulse.coded and pulse.learnt:
        yield (
            "The pulse is not the described one, and no chirp. The echoes will be compressed against its "
            "measured shape."
        )

    if carrier_differs(found):
        trusted = "the tuning" if found.lock.own_carrier else "radar.carrier_frequency_hz"
        described_hz = carrier_from_tuner_hz(found.described)
        yield (
            f"The carrier lies {found.carrier_offset_hz + described_hz:+.0f} Hz from the tuner, and the description "
            f"puts it at {described_hz:+.0f} Hz; {trusted} is believed. Check recording.tuned_frequency_hz."
        )


def _of_the_reference_channel(found: Estimate) -> Iterator[str]:
    if found.lock.near_multipath:
        cell_m = SPEED_OF_LIGHT_MPS / found.pulse.chirp.bandwidth_hz
        yield (
            f"The reference channel's band is uneven, as multipath makes it. A reflection within {cell_m:.3g} m of the "
            "direct signal's path cannot be removed, and shifts the targets' range and phase. Move or screen the "
            "reference antenna, or list surveyed points."
        )
    if found.clipping.overdrive_db is not None:
        yield (
            f"The reference channel clips: its strongest pulses are about {found.clipping.overdrive_db:.0f} dB over "
            "the converter's limit. Their delay and phase stand, and their level is estimated. Record with less gain."
        )
    detected = found.lock.train.positions[found.followed.detected]
    for span in found.lock.unusable:
        if not np.any((detected > span.start) & (detected < span.stop)):
            start_s, end_s = found.lock.recorder.time_s(np.array([span.start, span.stop], float))
            yield (
                f"A burst from {start_s:.2f} to {end_s:.2f} s is left out, since its pulses are no chirps in the band "
                "of the others. To image it, crop the recording to it."
            )


def _of_drops(found: Estimate) -> Iterator[str]:
    for drop in found.recorder.drops:
        yield (
            f"The receiver dropped {drop.count} samples near stored sample {drop.index}. The pulses around it are "
            "masked."
        )
    if found.repaired.abandoned:
        yield (
            f"The receiver dropped samples after {found.clock.times_s[-1]:.3f} s, and the data do not tell how many. "
            f"The {found.repaired.abandoned} pulses after that are left out."
        )


def _of_missing_pulses(found: Estimate, cut: CutPulses) -> Iterator[str]:
    name = found.lock.reference.name
    bridged = ~found.clock.used[cut.kept] & cut.pulse_ok
    if bridged.mean() > MISSING_SHARE:
        yield (
            f"In {bridged.sum()} of {len(bridged)} pulses {name} was not heard. Their clock is bridged, and may be off."
        )
    empty = ~found.with_echoes[cut.kept]
    positions = found.lock.train.positions[cut.kept]
    for first, last in found.repaired.doubtful:  # a drop has a warning of its own
        empty &= (positions < first) | (positions > last)
    weights = None if found.gains is None else found.gains[cut.kept] ** 2
    if np.average(empty, weights=weights) > MISSING_SHARE:
        yield (
            f"{empty.sum()} of {len(empty)} pulses hold neither {name} nor echoes, and are masked. The gaps raise "
            "the sidelobes."
        )

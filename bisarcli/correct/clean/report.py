"""What `clean` removed, as the dictionary of ``--report`` and in sentences."""

from dataclasses import asdict
from typing import Any

from bisarcli.correct.clean.bursts.burst import Burst
from bisarcli.correct.clean.dc_offset import Offset
from bisarcli.correct.clean.faults import Faults
from bisarcli.correct.clean.lines import Lines
from bisarcli.correct.wording import MOST_LISTED, counted, listed


def as_report(lines: Lines, faults: Faults) -> dict[str, Any]:
    """Return the faults that were found, with the fields that docs/methods/clean.md lists."""
    return {
        "changed": faults.in_samples or bool(faults.strays),
        "overflowing_samples": faults.overflow.samples if faults.overflow else 0,
        "dc_offsets": [_offset_fields(offset) for offset in faults.offsets if offset.found],
        "iq_imbalance": asdict(faults.imbalance) if faults.imbalance.found else None,
        "tones": [asdict(tone) for tone in faults.tones],
        "bursts": [_burst_fields(lines, burst) for burst in faults.bursts],
        "stray_pulses": [asdict(stray) for stray in faults.strays],
    }


def _offset_fields(offset: Offset) -> dict[str, Any]:
    return {
        "channel": offset.channel,
        "i": offset.value.real,
        "q": offset.value.imag,
        "level_db": offset.level_db,
        "significance": offset.significance,
    }


def _burst_fields(lines: Lines, burst: Burst) -> dict[str, Any]:
    if lines.stream:
        place = {"sample": burst.line * lines.length + burst.start}
    else:
        place = {"pulse": burst.line, "sample": burst.start}
    return place | {
        "samples": burst.samples,
        "level_db": burst.level_db,
        "significance": burst.significance,
        "frequency_hz": float(burst.tone.cycles[0] * lines.sample_rate_hz) if burst.tone else None,
    }


def as_sentences(faults: Faults) -> list[str]:
    """Return a sentence for each fault that was found, in the order of their removal. There may be none."""
    sentences = []
    if overflow := faults.overflow:
        sentences.append(f"Blanked {counted(overflow.samples, 'overflowing sample')}, up to {overflow.largest:.2g}.")
    for offset in faults.offsets:
        if offset.found:
            channel = f" from channel {offset.channel}" if offset.channel else ""
            sentences.append(
                f"Removed a DC offset of {offset.value:.4g}{channel}, {offset.level_db:+.1f} dB against the background."
            )
    imbalance = faults.imbalance
    if imbalance.found:
        sentences.append(
            f"Corrected an I/Q imbalance of {imbalance.gain_db:+.2f} dB and {imbalance.phase_deg:+.2f}°, "
            f"whose mirror image was at {imbalance.image_db:.1f} dB."
        )
    for tone in faults.tones[:MOST_LISTED]:
        sentences.append(
            f"Subtracted a tone at {tone.frequency_hz:+,.0f} Hz, {tone.level_db:+.1f} dB against the background, "
            f"from {100 * tone.share:.3g} % of the recording."
        )
    if weaker := faults.tones[MOST_LISTED:]:
        sentences.append(f"Subtracted {counted(len(weaker), 'weaker tone')}, which --report lists.")
    if narrow := [burst for burst in faults.bursts if burst.tone]:
        sentences.append(f"Subtracted {_bursts_in_words(narrow, 'narrowband burst')}.")
    if wide := [burst for burst in faults.bursts if not burst.tone]:
        sentences.append(f"Blanked {_bursts_in_words(wide, 'wideband burst')}.")
    if strays := faults.strays:
        sentences.append(
            f"Masked {counted(len(strays), 'stray pulse')} ({listed([stray.pulse for stray in strays])}), "
            f"up to {max(stray.level_db for stray in strays):+.1f} dB against the pulses nearby."
        )
    return sentences


def _bursts_in_words(bursts: list[Burst], name: str) -> str:
    return (
        f"{counted(len(bursts), name)}, {sum(burst.samples for burst in bursts):,} samples in all, "
        f"up to {max(burst.level_db for burst in bursts):+.1f} dB against the background"
    )

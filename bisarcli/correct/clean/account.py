"""What `clean` took, in sentences and as JSON."""

from dataclasses import asdict
from typing import Any

from bisarcli.correct.clean.lines import Lines
from bisarcli.correct.clean.survey import Faults

_LISTED = 5  # tones or pulses named in a message


def as_report(lines: Lines, faults: Faults) -> dict[str, Any]:
    offsets = [
        {"channel": one.channel, "i": one.value.real, "q": one.value.imag, "level_db": one.level_db}
        | {"significance": one.significance}
        for one in faults.offsets
        if one.found
    ]
    bursts = [
        ({"sample": one.line * lines.length + one.start} if lines.stream else {"pulse": one.line, "sample": one.start})
        | {"samples": one.samples, "level_db": one.level_db, "significance": one.significance}
        | {"frequency_hz": float(one.tone.cycles[0] * lines.sample_rate_hz) if one.tone else None}
        for one in faults.bursts
    ]
    return {
        "changed": faults.in_samples or bool(faults.strays),
        "dc_offsets": offsets,
        "iq_imbalance": asdict(faults.imbalance) if faults.imbalance.found else None,
        "tones": [asdict(tone) for tone in faults.tones],
        "bursts": bursts,
        "stray_pulses": [asdict(stray) for stray in faults.strays],
    }


def as_sentences(faults: Faults) -> list[str]:
    said = [
        f"Removed a DC offset of {one.value:.4g}{f' from channel {one.channel}' if one.channel else ''}, "
        f"{one.level_db:+.1f} dB against the background."
        for one in faults.offsets
        if one.found
    ]
    if (iq := faults.imbalance).found:
        said.append(
            f"Corrected an I/Q imbalance of {iq.gain_db:+.2f} dB and {iq.phase_deg:+.2f}°, "
            f"whose mirror image was at {iq.image_db:.1f} dB."
        )
    said += [
        f"Subtracted a tone at {tone.frequency_hz:+,.0f} Hz, {tone.level_db:+.1f} dB against the background, "
        f"from {100 * tone.share:.3g} % of the recording."
        for tone in faults.tones[:_LISTED]
    ]
    if more := len(faults.tones[_LISTED:]):
        said.append(f"Subtracted {_some(more, 'weaker tone')}, which --report lists.")
    for verb, narrow in (("Subtracted", True), ("Blanked", False)):
        if bursts := [burst for burst in faults.bursts if bool(burst.tone) == narrow]:
            said.append(
                f"{verb} {_some(len(bursts), 'narrowband burst' if narrow else 'wideband burst')}, "
                f"{sum(burst.samples for burst in bursts):,} samples in all, "
                f"up to {max(burst.level_db for burst in bursts):+.1f} dB against the background."
            )
    if strays := faults.strays:
        numbers = ", ".join(str(stray.pulse) for stray in strays[:_LISTED]) + ", …" * (len(strays) > _LISTED)
        said.append(
            f"Masked {_some(len(strays), 'stray pulse')} ({numbers}), "
            f"up to {max(stray.level_db for stray in strays):+.1f} dB against the pulses nearby."
        )
    return said


def _some(count: int, thing: str) -> str:
    return f"{count} {thing}{'s' * (count != 1)}"

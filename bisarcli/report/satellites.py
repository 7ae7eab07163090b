"""The table of satellites that `correlate --code` prints when it is given no number."""

from collections.abc import Mapping
from typing import Any


def satellite_table(heard: Mapping[str, Any]) -> str:
    """Return the text of what `list_satellites` gives."""
    code = heard["code"]
    if not heard["satellites"]:
        return (
            f"No {code} satellite is heard within {heard['reach_hz'] / 1e3:g} kHz of its carrier. Check "
            "recording.tuned_frequency_hz and radar.sample_rate_hz, and remove any tones with `bisar clean`. Or name a "
            f"satellite, as in {code}:7, for a deeper search."
        )
    lines = [f"{'code':<12}{'C/N₀ (dB-Hz)':>14}{'frequency (Hz)':>17}{'starts at sample':>19}"]
    for one in heard["satellites"]:
        name = f"{code}:{one['prn']}"
        lines.append(
            f"{name:<12}{one['cn0_db_hz']:>14.1f}{one['direct_frequency_hz']:>17.1f}{one['code_start_sample']:>19.1f}"
        )
    return "\n".join(lines)

"""What a recording's own header says of its sample rate and tuning, against what its geometry file says."""

import logging
import math
from collections.abc import Collection

from pydantic import ValidationError

from bisarcli.description.schema import Description
from bisarcli.errors import BisarError

log = logging.getLogger(__name__)


def with_sigmf_values(description: Description, rate_hz: float, tuned_hz: float | None, real: bool) -> Description:
    """Fill in the complex sample rate and the tuning from SigMF's values, which must not contradict the geometry."""
    description = _agreed(description, "radar", "sample_rate_hz", rate_hz)
    if real:
        return description
    if description.recording.kind != "stream":
        return _agreed(description, "radar", "carrier_frequency_hz", tuned_hz)
    radar = description.radar
    reach_hz = ((radar.bandwidth_hz or math.inf) + (radar.sample_rate_hz or math.inf)) / 2
    if tuned_hz and radar.carrier_frequency_hz and abs(tuned_hz - radar.carrier_frequency_hz) > reach_hz:
        raise BisarError(
            f"it is tuned to {tuned_hz:.12g} Hz, where it holds nothing of a chirp about radar.carrier_frequency_hz "
            f"({radar.carrier_frequency_hz:.12g}). Make them agree."
        )
    return _agreed(description, "recording", "tuned_frequency_hz", tuned_hz)


def with_header_rate(description: Description, rates_hz: Collection[float], real: bool, header: str) -> Description:
    """Fill in the sample rate from the files' stored samples a second, unless the geometry gives one.

    The geometry's rate wins, because such a ``header`` often holds a stand-in, and WAV's only whole hertz.
    """
    if len(set(rates_hz)) > 1:
        raise BisarError(f"the files differ in sample rate: {sorted(set(rates_hz))} Hz. Import them separately.")
    rate_hz = max(rates_hz) / (2 if real else 1)
    ours_hz = description.radar.sample_rate_hz
    if ours_hz is None:
        return _agreed(description, "radar", "sample_rate_hz", rate_hz)
    if abs(rate_hz - ours_hz) >= 1:
        log.warning(
            f"The {header} header gives {rate_hz:.12g} complex samples a second. The geometry's radar.sample_rate_hz "
            f"({ours_hz:.12g}) is used instead."
        )
    return description


def _agreed(description: Description, section: str, key: str, value: float | None) -> Description:
    """Return the description with one key set to a header's ``value``, and refuse a different value already there."""
    if not value:
        return description
    keys = getattr(description, section)
    ours = getattr(keys, key)
    if ours and not math.isclose(value, ours, rel_tol=1e-9):
        raise BisarError(f"it gives {value:.12g} for {section}.{key}, and the geometry {ours:.12g}. Make them agree.")
    values = description.model_dump()
    values[section][key] = float(value)
    try:
        return Description.model_validate(values)
    except ValidationError as error:
        reason = error.errors()[0]["msg"].removeprefix("Value error, ").partition(". Give")[0]
        raise BisarError(
            f"it gives {value:.12g} for {section}.{key}, which cannot be used ({reason}). Give the right value in the "
            "geometry."
        ) from None

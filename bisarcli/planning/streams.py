"""What `sync` will make of a stream, as far as its description says."""

from typing import Any

import numpy as np

from bisarcli.description.schema import Description, Stream, required
from bisarcli.errors import BisarError
from bisarcli.geometry.acquisition import Acquisition
from bisarcli.product.model import Product
from bisarcli.simulate.scene import Scenario


def held_band_hz(description: Description) -> float:
    """The part of the chirp's band that the receiver holds."""
    radar = description.radar
    band_hz = required(radar.bandwidth_hz, "radar.bandwidth_hz")
    width_hz = (description.stream or Stream()).passband_hz or required(radar.sample_rate_hz, "radar.sample_rate_hz")
    tuned_hz = description.recording.tuned_frequency_hz
    carrier_hz = radar.carrier_frequency_hz
    overlap_hz = (band_hz + width_hz) / 2 - (abs(tuned_hz - carrier_hz) if tuned_hz and carrier_hz else 0)
    if overlap_hz <= 0:
        raise BisarError("the receiver's band misses the chirp. Bring recording.tuned_frequency_hz nearer to it.")
    return min(band_hz, width_hz, overlap_hz)


def needs_reference_channel(source: Scenario | Product) -> bool:
    """Whether a scenario, or the one that a stream came from, has a reference channel or no other direct signal."""
    if isinstance(source, Product):
        steps = (step["settings"] for step in source.history if step["stage"] == "simulate")
        simulated: dict[str, Any] = next(steps, {})
        stream = None if simulated.get("reference_channel") else Stream.model_validate(simulated.get("stream") or {})
    else:
        stream = source.description.stream
    return stream is not None and ("reference_channel" in stream.model_fields_set or not stream.direct_signal.amplitude)


def as_synchronised(acquisition: Acquisition, stream: Stream | None) -> Acquisition:
    """The stream with only the slice of the chirp that it holds, and the mean PRF. ``stream`` is a scenario's."""
    waveform = acquisition.waveform
    listed_s = acquisition.timing.listed_times_s
    _ = waveform.carrier_hz
    band_hz = held_band_hz(acquisition.description.changed(stream=stream))
    duration_s = waveform.radar.pulse_duration_s
    cycle_s = stream.pulses.intervals_s if stream and stream.pulses else ()
    intervals_s = cycle_s if listed_s is None else np.diff(listed_s)
    return acquisition.with_radar(
        bandwidth_hz=band_hz,
        pulse_duration_s=duration_s and duration_s * (band_hz / waveform.bandwidth_hz),
        prf_hz=1 / float(np.mean(intervals_s)) if len(intervals_s) else acquisition.timing.prf_hz,
    )

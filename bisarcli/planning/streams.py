"""What `sync` will make of a stream, as far as its description says."""

from typing import Any

import numpy as np

from bisarcli.description.schema import Description, Stream, required
from bisarcli.errors import BisarError
from bisarcli.geometry.acquisition import Acquisition
from bisarcli.product.model import Product
from bisarcli.simulate.scene import Scenario

CAPTURE_BYTES = 8  # a sample of two channels, as 16-bit I and Q


def held_band_hz(description: Description) -> float:
    """Return the width of the part of the chirp's band that lies within the receiver's passband."""
    radar = description.radar
    band_hz = required(radar.bandwidth_hz, "radar.bandwidth_hz")
    width_hz = (description.stream or Stream()).passband_hz or required(radar.sample_rate_hz, "radar.sample_rate_hz")
    tuned_hz = description.recording.tuned_frequency_hz
    carrier_hz = radar.carrier_frequency_hz
    detuning_hz = abs(tuned_hz - carrier_hz) if tuned_hz and carrier_hz else 0
    overlap_hz = (band_hz + width_hz) / 2 - detuning_hz
    if overlap_hz <= 0:
        raise BisarError("the receiver's band misses the chirp. Bring recording.tuned_frequency_hz nearer to it.")
    return min(band_hz, width_hz, overlap_hz)


def needs_reference_channel(source: Scenario | Product) -> bool:
    """Return whether `sync` should be given a simulated stream's reference channel.

    It should if the scenario describes one, or if the scene channel has no direct signal.
    """
    stream = stream_section(source)
    if stream is None:
        return False
    return "reference_channel" in stream.model_fields_set or not stream.direct_signal.amplitude


def stream_section(source: Scenario | Product) -> Stream | None:
    """Return a scenario's ``stream`` section, or the one from which a product was simulated."""
    return _simulated_stream(source) if isinstance(source, Product) else source.description.stream


def _simulated_stream(product: Product) -> Stream | None:
    """Return the ``stream`` section that `simulate` recorded in a product, or None if it is the reference channel."""
    steps = [step for step in product.history if step["stage"] == "simulate"]
    settings: dict[str, Any] = steps[0]["settings"] if steps else {}
    if settings.get("reference_channel"):
        return None
    return Stream.model_validate(settings.get("stream") or {})


def as_synchronised(acquisition: Acquisition, stream: Stream | None) -> Acquisition:
    """Return a stream's acquisition with the radar that `sync` will find: the held part of the chirp, at the mean PRF.

    ``stream`` is a scenario's section of that name, or None for a recording.
    """
    waveform = acquisition.waveform
    listed_s = acquisition.timing.listed_times_s
    _ = waveform.carrier_hz  # raises BisarError if the description has none, before any other key is missed
    band_hz = held_band_hz(acquisition.description.changed(stream=stream))
    duration_s = waveform.radar.pulse_duration_s
    cycle_s = stream.pulses.intervals_s if stream and stream.pulses else ()
    intervals_s = cycle_s if listed_s is None else np.diff(listed_s)
    return acquisition.with_radar(
        bandwidth_hz=band_hz,
        pulse_duration_s=duration_s and duration_s * (band_hz / waveform.bandwidth_hz),
        prf_hz=1 / float(np.mean(intervals_s)) if len(intervals_s) else acquisition.timing.prf_hz,
    )

"""A transmitter that never pauses: what `correlate` will make of its stream, and how long to record it."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from bisarcli.correlate import thresholds
from bisarcli.correlate.batches import choose_batches
from bisarcli.correlate.codes.thresholds import KEPT_LOBE
from bisarcli.correlate.scene import scene_spread
from bisarcli.description.schema import Description, Radar, Recording, Stream, required
from bisarcli.description.track_table import orbit_of
from bisarcli.dsp.codes import named_code
from bisarcli.dsp.decibels import decibels, power_ratio
from bisarcli.dsp.windows import Window
from bisarcli.errors import BisarError
from bisarcli.geometry.acquisition import Acquisition
from bisarcli.planning.streams import CAPTURE_BYTES, held_band_hz
from bisarcli.sync.measuring.references import direct_signal

DETECTED_DB = 13.0  # the SNR at which noise alone reaches a target's level in about one pixel of 10⁹


def never_pauses(description: Description, stream: Stream | None) -> bool:
    """Return whether a description is of a stream for `correlate`. ``stream`` is its section of that name, if any.

    It is if it says so, or if it tells of no pulses and its transmitter is no satellite.
    """
    if description.recording.kind != "stream":
        return False
    if stream and stream.broadcast:
        return True
    radar = description.radar
    pulses = radar.prf_hz or radar.pulse_duration_s or description.recording.pulse_times or (stream and stream.pulses)
    return not pulses and description.receiver is not None and orbit_of(description, "transmitter") is None


def as_correlated(acquisition: Acquisition, stream: Stream | None) -> Acquisition:
    """Return the acquisition of the echoes that `correlate` will make of a stream."""
    timing = acquisition.timing
    carrier_hz, band_hz, window = kept_band(acquisition.description.changed(stream=stream))
    spread = scene_spread(acquisition, carrier_hz)
    batching = choose_batches(spread, timing.sample_rate_hz, band_hz, timing.samples)
    pulse_s = min(batching.pulse_samples / timing.sample_rate_hz, 1.0)  # the longest that a radar may describe
    pulses = math.floor(timing.samples / timing.sample_rate_hz / pulse_s)
    if pulses < 2:
        raise BisarError("the recording is too short to correlate. Raise recording.duration_s.")
    direct = direct_signal(acquisition)
    first_s = float(direct.departure_s(timing.pulse_times_s[:1] + pulse_s / 2)[0])
    delays_s = direct.delay_s(first_s + np.linspace(0, (pulses - 1) * pulse_s, 65))
    margin_s = thresholds.MARGIN_CELLS / band_hz
    span_s = np.ptp(delays_s) + spread.farthest_lag_s - spread.nearest_lag_s + 2 * margin_s
    rate_hz = thresholds.OUTPUT_OVERSAMPLING * band_hz
    radar = Radar(
        carrier_frequency_hz=carrier_hz,
        bandwidth_hz=band_hz,
        sample_rate_hz=rate_hz,
        prf_hz=1 / pulse_s,
        pulse_duration_s=pulse_s if acquisition.description.power_budget else None,  # which sets the noise
    )
    recording = Recording(
        kind="compressed",
        pulses=pulses,
        samples=math.ceil(span_s * rate_hz),
        first_pulse_s=first_s,
        epoch=acquisition.recording.epoch,
        window_start_s=float(delays_s.min()) + spread.nearest_lag_s - margin_s,
        range_window=window,
    )
    return Acquisition(acquisition.description.changed(radar=radar, recording=recording))


def kept_band(description: Description) -> tuple[float, float, str | None]:
    """Return the radio frequency of the centre of the band that is kept, its width, and the window over it."""
    radar = description.radar
    tuned_hz = description.recording.tuned_frequency_hz or radar.carrier_frequency_hz
    tuned_hz = required(tuned_hz, "recording.tuned_frequency_hz or radar.carrier_frequency_hz")
    rate_hz = required(radar.sample_rate_hz, "radar.sample_rate_hz")
    if name := code_of(description.stream):
        code, _ = named_code(name)
        half_hz = min(code.chip_rate_hz, rate_hz / 2 - abs(code.carrier_hz - tuned_hz))
        if half_hz <= 0:
            raise BisarError(f"the receiver's band misses {code.name}. Check recording.tuned_frequency_hz.")
        band_hz = min(radar.bandwidth_hz or math.inf, KEPT_LOBE * 2 * half_hz)
        return code.carrier_hz, band_hz, str(Window("chips", (band_hz / code.chip_rate_hz,)))
    if not radar.bandwidth_hz:
        return tuned_hz, rate_hz, None
    band_hz = held_band_hz(description)
    spare_hz = (radar.bandwidth_hz - band_hz) / 2  # a slice of the signal lies as near to the tuner as it can
    carrier_hz = radar.carrier_frequency_hz or tuned_hz
    return float(np.clip(tuned_hz, carrier_hz - spare_hz, carrier_hz + spare_hz)), band_hz, None


def code_of(stream: Stream | None) -> str | None:
    """Return the name of the code that a scenario's transmitter sends, if it is one."""
    return stream.broadcast.code if stream and stream.broadcast else None


def square_cell_s(exposure_s: float, resolution: Mapping[str, float] | None) -> float | None:
    """Return the integration time that resolves as finely in azimuth as in range, from one that gives ``resolution``.

    A broadcast's band is narrow, so the angle is small and the resolution goes inversely with the time.
    """
    return exposure_s * resolution["azimuth_irw_m"] / resolution["range_irw_m"] if resolution else None


def capture_figures(
    description: Description, stream: Stream | None, echoes: Acquisition, plan: Mapping[str, Any]
) -> dict[str, Any]:
    """Return the ``broadcast`` part of a ``plan`` that was made for the ``echoes`` of a described stream."""
    rate_hz = required(description.radar.sample_rate_hz, "radar.sample_rate_hz")
    recording = description.recording
    duration_s = required(recording.samples, "recording.duration_s") / rate_hz
    exposure_s = float(echoes.illumination.apertures(echoes.illumination.reference_m).lengths_s)
    snr_db = _weakest_snr_db(description, stream, exposure_s * rate_hz, plan["sensitivity"])
    return {
        "bandwidth_hz": echoes.waveform.bandwidth_hz,
        "duration_s": duration_s,
        "capture_bytes": round(duration_s * rate_hz) * CAPTURE_BYTES,
        "integration_s": exposure_s,
        "gain_db": decibels(exposure_s * echoes.waveform.bandwidth_hz),
        "square_cell_s": square_cell_s(exposure_s, plan["resolution"]),
        "target_snr_db": snr_db,
        "detection_s": None if snr_db is None else exposure_s * power_ratio(DETECTED_DB - snr_db),
    }


def _weakest_snr_db(
    description: Description, stream: Stream | None, samples: float, sensitivity: Mapping[str, float] | None
) -> float | None:
    """Return the SNR in the image of the weakest target, or of 1 m², if it stood at the reference point.

    It is None if nothing gives the noise. Cancelling the leakage brings in the noise of a recorded reference.
    """
    if description.noise and description.noise.snr_db is not None:
        unit_db = description.noise.snr_db + decibels(samples)
    elif sensitivity:
        unit_db = -sensitivity["noise_equivalent_rcs_dbsm"]
    else:
        return None
    if stream and not code_of(stream) and stream.reference_channel.amplitude:
        unit_db -= decibels(1 + (stream.direct_signal.amplitude / stream.reference_channel.amplitude) ** 2)
    levels_db = [
        decibels(target.amplitude**2) if target.rcs_dbsm is None else target.rcs_dbsm
        for target in description.targets
        if target.amplitude or target.rcs_dbsm is not None
    ]
    return unit_db + min(levels_db, default=0.0)

"""`simulate`: a scenario to raw or compressed echoes, dechirped sweeps, phase history or a stream."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from bisarcli.description.schema import SIMULATION_KEYS, SPEED_OF_LIGHT_MPS
from bisarcli.errors import BisarError
from bisarcli.geometry.acquisition import Acquisition
from bisarcli.geometry.in_pulse import NOTICEABLE_CELLS, displacement_cells
from bisarcli.geometry.resolution import warn_if_aliased
from bisarcli.geometry.sweep import Sweep, reversed_sweeps
from bisarcli.kernels.impulses import TERMS
from bisarcli.product.model import Deferred, Product, Region
from bisarcli.product.parts import by_turns
from bisarcli.runtime.arrays import SAMPLE_BYTES, Complexes, Floats
from bisarcli.runtime.resources import require_memory
from bisarcli.simulate.noise import ReceiverNoise
from bisarcli.simulate.recording import complete_recording
from bisarcli.simulate.reflections import Reflections
from bisarcli.simulate.sampling import Sampler
from bisarcli.simulate.scene import Scenario, points_to_record, recorded_channel, scatterers
from bisarcli.simulate.stream import simulate_stream
from bisarcli.simulate.synthesis import Synthesiser


def simulate_echoes(
    scenario: Scenario, *, reference_channel: bool = False, channel: str | int | None = None
) -> Product:
    """Return the echoes of a scenario's scene, from exact float64 delays.

    The product has the scenario's ``recording.kind``. Its samples are [pulse, sample], or [sample] for a stream, and
    are computed as they are read or written. ``reference_channel`` gives instead a stream's second channel, which looks
    at the transmitter. A scene with an RCS or a σ⁰ obeys the radar equation, and with a power budget its samples are
    in √W. Where the scenario lists several channels, ``channel`` picks one.
    """
    description = scenario.description
    listed = description.listed_channel(channel)
    scene = scatterers(scenario)
    settings = description.model_dump(mode="json", include=set(SIMULATION_KEYS), exclude_defaults=True)
    if scene.movers:
        settings["moving_targets"] = [target.model_dump(mode="json", exclude_defaults=True) for target in scene.movers]
    points_m = points_to_record(description, scene)
    acquisition = recorded_channel(description, points_m, listed)
    if acquisition.recording.kind == "stream":
        acquisition, data = simulate_stream(acquisition, scene, points_m, description, reference_channel)
        if reference_channel:
            settings["reference_channel"] = True
        else:
            _warn_of_the_geometry(acquisition)
        return Product("stream", data, acquisition).after("simulate", settings)
    if reference_channel:
        raise BisarError("only a stream has a reference channel. Add recording.kind: stream.")
    if description.stream:
        raise BisarError("the stream section needs recording.kind: stream. Add that, or remove the section.")
    acquisition = complete_recording(acquisition, points_m)
    acquisition.check()
    _warn_of_the_geometry(acquisition)
    sampled = acquisition.recording.kind == "dechirped" or acquisition.timing.motion_in_pulse
    reflections = Reflections.of(acquisition, scene, description, sampled)
    noise = ReceiverNoise.of(description, acquisition, reflections.gain.unit_amplitude)
    data = _pulses(acquisition, reflections, noise)
    arrays = {"silent": reflections.silent}
    acquisition = _marked_if_stop_and_go(acquisition)
    return Product(acquisition.recording.kind, data, acquisition, arrays=arrays).after("simulate", settings)


def _warn_of_the_geometry(acquisition: Acquisition) -> None:
    warn_if_aliased(acquisition)
    acquisition.platforms.warn_if_below_the_horizon()


def _marked_if_stop_and_go(acquisition: Acquisition) -> Acquisition:
    """Return the acquisition with ``motion_in_pulse: false`` written out, if it matters, so that a sidecar keeps it."""
    if acquisition.recording.kind != "raw" or acquisition.recording.motion_in_pulse is not None:
        return acquisition
    matters = displacement_cells(acquisition) >= NOTICEABLE_CELLS
    return acquisition.with_recording(motion_in_pulse=False) if matters else acquisition


def _pulses(acquisition: Acquisition, reflections: Reflections, noise: ReceiverNoise | None) -> Deferred:
    """Return the samples [pulse, sample] of a completed recording, to be computed some pulses at a time."""
    radar_keys = acquisition.description.radar
    if radar_keys.sweep_deviation_hz:
        raise BisarError("simulate makes only linear sweeps. Remove radar.sweep_deviation_hz.")
    if radar_keys.triangular:
        sawtooth = acquisition.with_radar(triangular=None)
        even, odd = (_pulses(one, reflections, noise) for one in (sawtooth, reversed_sweeps(sawtooth)))
        return replace(even, compute=partial(_by_turns, even, odd))
    synthesiser = _synthesiser(acquisition)
    radar = _Radar(reflections, synthesiser, _frames(acquisition), noise)
    shape = (acquisition.timing.pulses, acquisition.timing.samples)
    return Deferred.by_rows(shape, radar.record, "simulate", max(synthesiser.row_bytes, reflections.row_bytes))


def _by_turns(even: Deferred, odd: Deferred, region: Region) -> Complexes:
    return by_turns(even.compute(region), odd.compute(region), region[0].start)


def _synthesiser(acquisition: Acquisition) -> Synthesiser | Sampler:
    """Return what makes the samples of this kind of recording."""
    samples = acquisition.timing.samples
    require_memory(
        16 * TERMS * SAMPLE_BYTES * samples,
        f"a pulse of {samples:,} samples",
        "Check the scene's size, radar.sample_rate_hz and radar.pulse_duration_s.",
    )
    kind = acquisition.recording.kind
    if kind == "dechirped":
        return Sampler(acquisition.waveform.chirp, samples, dechirped=True, endless=not Sweep.of(acquisition).stretch)
    if acquisition.timing.motion_in_pulse:
        if kind != "raw":
            raise BisarError(
                "recording.motion_in_pulse is simulated as a radar samples it. Give kind: raw or dechirped."
            )
        return Sampler(acquisition.waveform.chirp, samples)
    if acquisition.waveform.periodic:
        return Synthesiser.tones(samples)
    if kind == "raw":
        return Synthesiser.pulse(acquisition.waveform.chirp, acquisition.timing.sample_rate_hz, samples)
    return Synthesiser.compressed(acquisition.waveform.chirp, acquisition.timing.sample_rate_hz, samples)


def _frames(acquisition: Acquisition) -> Floats:
    """Return the ``frames`` [pulse, 4] that place each pulse's samples, as a ``Batch`` has them."""
    if acquisition.waveform.periodic:
        start_s = 0.0
        rate_hz = acquisition.waveform.bandwidth_hz
    else:
        start_s = acquisition.timing.first_delay_s
        rate_hz = acquisition.timing.sample_rate_hz
    reference_m = acquisition.reference_ranges_m
    start_m = reference_m + start_s * SPEED_OF_LIGHT_MPS
    samples_per_m = rate_hz / SPEED_OF_LIGHT_MPS
    wavenumber = 1 / acquisition.waveform.wavelength_m
    return np.column_stack(np.broadcast_arrays(start_m, samples_per_m, reference_m, wavenumber))


@dataclass(frozen=True)
class _Radar:
    reflections: Reflections
    synthesiser: Synthesiser | Sampler
    frames: Floats
    noise: ReceiverNoise | None

    def record(self, region: Region) -> Complexes:
        (rows,) = region
        echoes = self.synthesiser.echoes(rows.stop - rows.start, self.reflections.batches(rows, self.frames[rows]))
        if self.noise:
            for pulse, echo in enumerate(echoes, start=rows.start):
                echo += self.noise.in_pulse(pulse, len(echo))
        return echoes * np.float32(self.reflections.gain.unit_amplitude)

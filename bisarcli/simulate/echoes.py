"""`simulate`: a scenario to raw or compressed echoes, dechirped sweeps, phase history or a stream."""

from dataclasses import dataclass

import numpy as np

from bisarcli.description.schema import SIMULATION_KEYS, SPEED_OF_LIGHT_MPS, Noise
from bisarcli.errors import BisarError
from bisarcli.geometry.acquisition import Acquisition
from bisarcli.geometry.delay import Stations
from bisarcli.geometry.in_pulse import NOTICEABLE_CELLS, displacement_cells
from bisarcli.geometry.resolution import warn_if_aliased
from bisarcli.geometry.sweep import Sweep
from bisarcli.product.model import Deferred, Product, Region
from bisarcli.runtime.arrays import SAMPLE_BYTES, Complexes, Floats, Integers
from bisarcli.runtime.resources import require_memory
from bisarcli.simulate.recording import complete_recording
from bisarcli.simulate.sampling import Sampler
from bisarcli.simulate.scene import (
    Scatterers,
    Scenario,
    as_recorded,
    complex_noise,
    lit_amplitudes,
    scatterers,
)
from bisarcli.simulate.stream import simulate_stream
from bisarcli.simulate.synthesis import TERMS, Synthesiser
from bisarcli.simulate.wander import stations_in_the_pulse, true_stations


def simulate_echoes(scenario: Scenario, *, reference_channel: bool = False) -> Product:
    """The echoes of a scenario's scene, from exact float64 delays.

    ``reference_channel`` gives instead a stream's second channel, which looks at the transmitter.
    """
    description = scenario.description
    scene = scatterers(scenario)
    settings = description.model_dump(mode="json", include=set(SIMULATION_KEYS), exclude_defaults=True)
    acquisition = Acquisition(as_recorded(description, scene))
    if acquisition.recording.kind == "stream":
        acquisition, data = simulate_stream(acquisition, scene, description, reference_channel)
        if reference_channel:
            settings["reference_channel"] = True
        else:
            warn_if_aliased(acquisition)
            acquisition.platforms.warn_if_below_the_horizon()
        return Product("stream", data, acquisition).after("simulate", settings)
    if reference_channel:
        raise BisarError("only a stream has a reference channel. Add recording.kind: stream.")
    if description.stream:
        raise BisarError("the stream section needs recording.kind: stream. Add that, or remove the section.")
    acquisition = complete_recording(acquisition, scene.positions_m)
    acquisition.check()
    warn_if_aliased(acquisition)
    acquisition.platforms.warn_if_below_the_horizon()

    lit = acquisition.illumination.lit_runs(scene.positions_m)
    synthesiser, frames = _synthesiser_and_frames(acquisition)
    stations = stations_in_the_pulse if isinstance(synthesiser, Sampler) else true_stations
    radar = _Radar(
        acquisition,
        stations(acquisition, description.track_errors),
        scene,
        lit,
        synthesiser,
        frames,
        description.noise,
    )
    shaped = acquisition.illumination.beam and acquisition.illumination.beam.shaped
    row_bytes = radar.synthesiser.row_bytes + (3 * scene.positions_m.itemsize * len(lit) if shaped else 0)
    data = Deferred.by_rows(
        (acquisition.timing.pulses, acquisition.timing.samples), radar.record, "simulate", row_bytes
    )
    arrays = {"silent": acquisition.illumination.lighting_none(scene.positions_m)}
    recording = acquisition.recording
    if (
        recording.kind == "raw"
        and recording.motion_in_pulse is None
        and displacement_cells(acquisition) >= NOTICEABLE_CELLS
    ):
        acquisition = acquisition.with_recording(motion_in_pulse=False)  # which then goes wherever the sidecar goes
    return Product(acquisition.recording.kind, data, acquisition, arrays=arrays).after("simulate", settings)


def _synthesiser_and_frames(acquisition: Acquisition) -> tuple[Synthesiser | Sampler, Floats]:
    samples = acquisition.timing.samples
    reference_m = acquisition.reference_ranges_m
    require_memory(
        16 * TERMS * SAMPLE_BYTES * samples,
        f"a pulse of {samples:,} samples",
        "Check the scene's size, radar.sample_rate_hz and radar.pulse_duration_s.",
    )
    kind = acquisition.recording.kind
    moves = acquisition.timing.motion_in_pulse
    if moves and kind not in ("raw", "dechirped"):
        raise BisarError("recording.motion_in_pulse is simulated as a radar samples it. Give kind: raw or dechirped.")
    synthesiser: Synthesiser | Sampler
    if moves or kind == "dechirped":
        start_s = acquisition.timing.first_delay_s
        rate_hz = acquisition.timing.sample_rate_hz
        endless = kind == "dechirped" and not Sweep.of(acquisition).stretch
        synthesiser = Sampler(acquisition.waveform.chirp, samples, kind == "dechirped", endless)
    elif acquisition.waveform.periodic:
        synthesiser = Synthesiser.tones(samples)
        start_s = 0.0
        rate_hz = acquisition.waveform.bandwidth_hz
    else:
        start_s = acquisition.timing.first_delay_s
        rate_hz = acquisition.timing.sample_rate_hz
        shape = Synthesiser.pulse if acquisition.recording.kind == "raw" else Synthesiser.compressed
        synthesiser = shape(acquisition.waveform.chirp, rate_hz, samples)
    columns = (
        reference_m + start_s * SPEED_OF_LIGHT_MPS,
        rate_hz / SPEED_OF_LIGHT_MPS,
        reference_m,
        1 / acquisition.waveform.wavelength_m,
    )
    return synthesiser, np.column_stack(np.broadcast_arrays(*columns))


@dataclass(frozen=True)
class _Radar:
    acquisition: Acquisition
    stations: Stations
    scene: Scatterers
    lit: Integers
    synthesiser: Synthesiser | Sampler
    frames: Floats
    noise: Noise | None

    def record(self, region: Region) -> Complexes:
        (rows,) = region
        scene = lit_amplitudes(self.acquisition, self.scene, self.lit, rows)
        echoes = self.synthesiser.echoes(self.stations.table[rows], self.frames[rows], *scene)
        if self.noise:
            # A generator for each pulse, so that the noise does not depend on how the work is cut up.
            for pulse, echo in enumerate(echoes, start=rows.start):
                random = np.random.default_rng([self.noise.seed, pulse])
                echo += 10 ** (-self.noise.snr_db / 20) * complex_noise(random, echo.shape)
        return echoes

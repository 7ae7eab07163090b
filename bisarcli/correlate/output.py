"""The output: the echoes with the direct path's delay and phase put back, as a pulsed radar would have them."""

import math
from dataclasses import dataclass

import numpy as np
import scipy

from bisarcli.correlate import thresholds
from bisarcli.correlate.echoes import Echoes
from bisarcli.correlate.scene import Spread
from bisarcli.description.schema import Radar, Recording
from bisarcli.dsp.fourier import fast_length, pad_spectrum, phasor
from bisarcli.dsp.smoothing import Line
from bisarcli.dsp.windows import edge_taper
from bisarcli.errors import BisarError
from bisarcli.geometry.acquisition import Acquisition
from bisarcli.product.model import Deferred, Region
from bisarcli.runtime.arrays import SAMPLE_BYTES, Complexes, Floats, Mask
from bisarcli.runtime.blocks import spans
from bisarcli.sync.measuring.references import direct_signal


@dataclass(frozen=True)
class Compressed:
    """The parts of the product that `correlate` writes."""

    data: Deferred  # [pulse, sample]
    acquisition: Acquisition
    pulse_ok: Mask  # [pulse]
    spoilt: int  # the pulses that were left out at the two ends, since they would be masked


def put_back_direct_path(
    echoes: Echoes, stream: Acquisition, spread: Spread, in_a_pulse: int, late_s: float, ahead_rad: float
) -> Compressed:
    """Return compressed echoes whose pulses are each the mean of ``in_a_pulse`` batches, at an even PRF.

    The batches' echoes come ``late_s`` later than they should, and ``ahead_rad`` further on in phase. The samples are
    computed when they are read.
    """
    batch_times_s = echoes.times_s.reshape(-1, in_a_pulse)
    usable = echoes.cancelled.usable.reshape(-1, in_a_pulse)
    numbers = np.arange(len(usable), dtype=float)
    train = Line.fit(numbers, batch_times_s.mean(axis=1))
    pulse_ok = usable.mean(axis=1) > 0.5
    kept = _kept_pulses(stream, train(numbers), pulse_ok)
    times_s = train(numbers)[kept]

    # A batch that left after its pulse has a lag that has grown since, by about the scene's central rate.
    growth_s = np.interp(times_s, spread.times_s, spread.central_lag_rates)[:, None]
    delays_s = direct_signal(stream).delay_s(times_s)[:, None] - growth_s * (batch_times_s[kept] - times_s[:, None])
    shares = usable[kept] * pulse_ok[kept, None] / np.maximum(usable[kept].sum(axis=1, keepdims=True), 1)
    weights = echoes.scale * shares * phasor(-echoes.carrier_hz * delays_s - ahead_rad / (2 * np.pi))

    rate_hz = echoes.gate_rate_hz
    bandwidth_hz = echoes.gates.band.width_hz * rate_hz / echoes.gates.rate_hz
    first_gate = max(0, math.floor(spread.nearest_lag_s * rate_hz))  # gate 0 lies a margin before the direct signal
    length = fast_length(echoes.gates.count - first_gate + np.ptp(delays_s) * rate_hz)
    samples = fast_length(thresholds.OUTPUT_OVERSAMPLING * length * bandwidth_hz / rate_hz)
    shifts = (delays_s - delays_s.min()) * rate_hz
    pulses = _Pulses(echoes, kept.start, first_gate, shifts, weights.astype(np.complex64), length, samples)
    row_bytes = SAMPLE_BYTES * max(length, echoes.gates.period) * in_a_pulse
    regions = [(rows,) for rows in spans(len(times_s), _rows_in_a_block(row_bytes))]
    block_bytes = 8 * row_bytes * regions[0][0].stop
    data = Deferred((len(times_s), samples), regions, pulses, "write", block_bytes, portable=False)

    radar = Radar(
        carrier_frequency_hz=echoes.carrier_hz,
        bandwidth_hz=bandwidth_hz,
        sample_rate_hz=rate_hz * samples / length,
        prf_hz=1 / float(train.slope),
    )
    recording = Recording(
        kind="compressed",
        pulses=len(times_s),
        samples=samples,
        first_pulse_s=float(times_s[0]),
        range_window=None if echoes.window.flat else str(echoes.window),
        epoch=stream.recording.epoch,
        window_start_s=float(delays_s.min() + echoes.first_lag_s + first_gate / rate_hz - late_s),
    )
    acquisition = Acquisition(stream.description.changed(radar=radar, recording=recording))
    acquisition.check()
    first, last = np.flatnonzero(pulse_ok)[[0, -1]]
    return Compressed(data, acquisition, pulse_ok[kept], int(len(pulse_ok) - (last - first + 1)))


def _rows_in_a_block(row_bytes: int) -> int:
    return max(1, min(64, thresholds.BLOCK_SAMPLES * SAMPLE_BYTES // row_bytes))


def _kept_pulses(stream: Acquisition, times_s: Floats, pulse_ok: Mask) -> slice:
    """Return the pulses from the first to the last that is sound, and left while both tracks were known."""
    wanted = pulse_ok.copy()
    for track in stream.timing.track_rows.values():
        if track.times_s is not None:
            wanted &= (times_s >= track.times_s[0]) & (times_s <= track.times_s[-1])
    numbers = np.flatnonzero(wanted)
    if len(numbers) < 2:
        raise BisarError("no echoes were recorded whole while the tracks were known. Check recording.start_s.")
    return slice(int(numbers[0]), int(numbers[-1]) + 1)


@dataclass(frozen=True)
class _Pulses:
    """Delays each batch's gates, turns their phase, adds the batches of a pulse, and resamples the sum."""

    echoes: Echoes
    first_pulse: int
    first_gate: int
    shifts: Floats  # [pulse, batch], in gates
    weights: Complexes  # [pulse, batch]
    length: int  # of the transform, in gates
    samples: int

    def __call__(self, region: Region) -> Complexes:
        (rows,) = region
        in_a_pulse = self.shifts.shape[1]
        batches = slice((self.first_pulse + rows.start) * in_a_pulse, (self.first_pulse + rows.stop) * in_a_pulse)
        gates = self.echoes.read(batches)[:, self.first_gate :]
        edge = self.echoes.gates.zero // 2
        spectra = scipy.fft.fft(gates * edge_taper(gates.shape[1], edge, edge), self.length, norm="forward")
        spectra = pad_spectrum(spectra, self.samples).reshape(-1, in_a_pulse, self.samples)
        spectra *= phasor(-self.shifts[rows, :, None] * scipy.fft.fftfreq(self.samples, self.length / self.samples))
        pulses = (self.weights[rows, None, :] @ spectra)[:, 0]
        if not self.echoes.window.flat:
            places = scipy.fft.fftfreq(self.samples, self.length / self.samples / self.echoes.gates.rate_hz)
            pulses *= self.echoes.window(places / self.echoes.gates.band.width_hz).astype(np.float32)
        return np.asarray(scipy.fft.ifft(pulses, norm="forward", overwrite_x=True))

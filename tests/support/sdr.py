"""A two-channel SDR under a passing transmitter, in plain float64. It shares no code with the package."""

from dataclasses import dataclass, field, replace

import numpy as np
import yaml

import bisarcli
from bisarcli.description.document import parse_description
from bisarcli.geometry.acquisition import Acquisition
from support.reference import Model
from support.scenarios import platform, points

SATELLITE = platform([-480e3, 1.5e3, 690e3], [0, 7500, 0], acceleration_mps2=[0.5, 0, -8.1])
AIRCRAFT = platform([5200, 10, 2900], [0, -130, 0])
FINE = 32


def burst(start_s, end_s, prf_hz, band_hz, pulse_s, level_db=0.0, beam=np.ones_like, **more):
    """One of `Sdr.bursts`."""

    def gain(time):
        return 10 ** (level_db / 20) * beam(time) * (time >= start_s) * (time < end_s)

    return {"prf_hz": prf_hz, "band_hz": band_hz, "pulse_s": pulse_s, "beam": gain} | more


@dataclass(frozen=True)
class Sdr:
    """The tuner is ``tuned_hz`` above the carrier, and the mixer errs by ``mixer_hz`` beyond the sampler's ppm."""

    carrier_hz: float = 5.4e9
    band_hz: float = 3e6
    pulse_s: float = 40e-6
    rate_hz: float = 4e6
    prf_hz: float = 1903.7
    down: bool = False
    code: tuple = ()  # chips that take the chirp's place
    passband_hz: float | None = None
    tuned_hz: float = 0.0
    mixer_hz: float = 0.0
    ppm: float = 4.0
    length_s: float = 0.25
    interval: object = None  # of the pulse's number and time
    beam: object = None  # the amplitude, of time
    direct_db: float = 22.0
    leak_db: float = -200.0
    noise: float = 0.5
    drops: tuple = ()  # (time, samples)
    transmitter: dict = field(default_factory=lambda: SATELLITE)
    orbit: object = None  # the transmitter's position, of time, in place of a track
    receiver: tuple = (-2600, -150, 120)
    places: tuple = ((0, 0), (-580, 280), (690, -330))
    seed: int = 0
    bursts: tuple = ()  # for each, the fields in which it differs; its beam is zero outside it
    reflections: tuple = ()  # (offset from the receiver, dB), as the reference antenna hears them

    @property
    def values(self):
        return {"transmitter": self.transmitter, "receiver": platform(self.receiver)}

    def departures(self):
        times = [-self.length_s / 2 - 4e-3 + np.random.default_rng(self.seed).random() / self.prf_hz]
        while times[-1] < self.length_s / 2:
            times.append(times[-1] + (self.interval(len(times), times[-1]) if self.interval else 1 / self.prf_hz))
        return np.array(times)

    def _pulse(self):
        """Lags, and the pulse there after the mixer and the receiver's filter."""
        step = 1 / (FINE * max(self.rate_hz, self.band_hz))
        lags = np.arange(-(half := round((0.5 * self.pulse_s + 40 / self.rate_hz) / step)), half + 1) * step
        shape = np.exp(1j * np.pi * self.band_hz / self.pulse_s * (-1 if self.down else 1) * lags**2)
        if self.code:
            shape = np.take(self.code, ((lags / self.pulse_s + 0.5) * len(self.code)).astype(int), mode="clip")
        shape = shape * np.clip((self.pulse_s / 2 - np.abs(lags)) / step + 0.5, 0, 1)
        spectrum = np.fft.fft(shape * np.exp(-2j * np.pi * self.tuned_hz * lags))
        beyond = (
            np.abs(np.fft.fftfreq(len(lags), step)) - (self.passband_hz or 0.94 * self.rate_hz) / 2
        ) / self.rate_hz
        return lags, np.fft.ifft(spectrum * np.sin(np.pi / 2 * np.clip(0.5 - beyond / 0.05, 0, 1)) ** 2)

    def channels(self):
        """The direct signal, and the scene's echoes with the leakage."""
        samples = sum(replace(self, **burst).received() for burst in self.bursts or [{}])
        count = samples.shape[1]
        turning = (1e-6 * self.ppm * self.carrier_hz + self.mixer_hz) * (1 + 1e-6 * self.ppm) / self.rate_hz
        samples *= np.exp(2j * np.pi * (turning * np.arange(count) + 0.2))
        samples += self.noise * np.random.default_rng(self.seed).standard_normal((2, 2 * count)).view(complex)
        lost = [int((time + self.length_s / 2) * self.rate_hz) + np.arange(size) for time, size in self.drops]
        return np.delete(samples, np.concatenate(lost) if lost else [], axis=1).astype(np.complex64)

    def received(self):
        """Both antennas' signals, before the mixer's error and the noise."""
        model = Model(self.values, self.orbit and {"transmitter": self.orbit})
        sent, (lags, pulse) = self.departures(), self._pulse()
        if self.bursts:
            sent = sent[self.beam(sent) != 0]
        count, step, start = int(self.length_s * self.rate_hz), (1 + 1e-6 * self.ppm) / self.rate_hz, -self.length_s / 2
        direct = model.delay(model.position("transmitter", sent), sent)
        signals = [(0, 10 ** (self.direct_db / 20), direct), (1, 10 ** (self.leak_db / 20), direct)]
        signals += [(1, 1.0, model.delay(np.array([*place, 0.0]), sent)) for place in self.places]
        for offset, db in self.reflections:
            signals.append((0, 10 ** ((self.direct_db + db) / 20), model.delay(np.add(self.receiver, offset), sent)))
        samples = np.zeros((2, count), complex)
        for channel, amplitude, delays in signals:
            arrivals = sent + delays
            numbers = np.ceil((arrivals + lags[0] - start) / step).astype(int)[:, None] + np.arange(
                int(np.ptp(lags) / step)
            )
            phases = np.exp(-2j * np.pi * (self.carrier_hz * delays + self.tuned_hz * arrivals))
            shaped = np.interp(start + numbers * step - arrivals[:, None], lags, pulse)
            shaped *= (amplitude * phases * (self.beam(sent) if self.beam else 1))[:, None]
            inside = (numbers >= 0) & (numbers < count)
            np.add.at(samples[channel], numbers[inside], shaped[inside])  # sweeps may touch
        return samples

    def product(self, samples, told=(), recording=(), blind=False, **more):
        radar = {"carrier_frequency_hz": self.carrier_hz, "sample_rate_hz": self.rate_hz}
        if not blind:
            radar |= {"bandwidth_hz": self.band_hz, "pulse_duration_s": self.pulse_s, "prf_hz": self.prf_hz}
            radar |= {"chirp": "down" if self.down else "up"}
        values = self.values | {
            "radar": radar | dict(told),
            "recording": {"kind": "stream", "start_s": -self.length_s / 2, "samples": len(samples)} | dict(recording),
            "scene": {"x_m": [-900, 900], "y_m": [-450, 450]},
        }
        return bisarcli.Product("stream", samples, Acquisition(parse_description(yaml.safe_dump(values | more))))

    def synchronised(self, channels=None, options=(), **description):
        direct, scene = (
            self.product(one, **description) for one in (self.channels() if channels is None else channels)
        )
        return bisarcli.synchronise(scene, reference_channel=direct, **dict(options))

    def surveyed(self, *numbers):
        return points(*(self.places[number] for number in numbers))

    def pixels(self, raw):
        """The image on the targets."""
        echoes = bisarcli.rangecomp(raw)
        echoes = replace(echoes, data=echoes.data[...])
        return np.array([bisarcli.backproject(echoes, grid=f"{x}:{x}:1,{y}:{y}:1").data[0, 0] for x, y in self.places])

"""The signal conventions in plain float64, sharing no code with the package."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq

C = 299_792_458.0


@dataclass
class Model:
    """A scenario's dictionary. ``curves`` gives position(t) for a platform that is not on a straight line."""

    scenario: dict
    curves: dict | None = None

    def position(self, role, time):
        time = np.asarray(time, float)
        if self.curves and role in self.curves:
            return self.curves[role](time)
        platform = self.scenario.get(role) or self.scenario["transmitter"]
        start, velocity = np.array(platform["position_m"]), np.array(platform["velocity_mps"])
        acceleration = np.array(platform.get("acceleration_mps2", [0, 0, 0]))
        return start + time[..., None] * velocity + time[..., None] ** 2 / 2 * acceleration

    def delay(self, point, times):
        outward = np.linalg.norm(self.position("transmitter", times) - point, axis=-1)
        delay = np.zeros_like(outward)
        for _ in range(5):
            delay = (outward + np.linalg.norm(self.position("receiver", times + delay) - point, axis=-1)) / C
        return delay

    def exposure(self, point, times):
        """Each time's place in the point's exposure, from −0.5 to 0.5 while it is lit."""
        illumination = self.scenario["illumination"]
        if illumination["mode"] == "spotlight":
            return (times - (times[0] + times[-1]) / 2) / (times[-1] - times[0]) * (len(times) - 1) / len(times)

        def squint(place, time):
            before, now, after = self.position(illumination["beam"], time + np.array([-1e-3, 0, 1e-3]))
            return (place - now) @ (after - before) / np.linalg.norm(place - now) / np.linalg.norm(after - before)

        centre = brentq(lambda time: squint(point, time) - squint(np.zeros(3), 0.0), -40, 40, xtol=1e-12)
        return (times - centre) / illumination["duration_s"]

    def lit(self, point, times):
        return np.abs(self.exposure(point, times)) <= 0.5 + 1e-10

    def targets(self):
        for target in self.scenario["targets"]:
            amplitude = target.get("amplitude", 1) * np.exp(1j * np.radians(target.get("phase_deg", 0)))
            yield np.array(target["position_m"], float), amplitude

    def raw(self, times, delays):
        radar = self.scenario["radar"]
        length = radar["pulse_duration_s"]
        rate = radar["bandwidth_hz"] / length * (-1 if radar.get("chirp") == "down" else 1)
        echoes = np.zeros((len(times), len(delays)), complex)
        for point, amplitude in self.targets():
            delay = self.delay(point, times)[:, None]
            phase = np.pi * rate * (delays - delay) ** 2 - 2 * np.pi * radar["carrier_frequency_hz"] * delay
            inside = (np.abs(delays - delay) <= length / 2) & self.lit(point, times)[:, None]
            echoes += amplitude * inside * np.exp(1j * phase)
        return echoes

    def backproject(self, compressed, times, delays, points, window=np.ones_like, usable=1):
        """The weighted mean over each point's pulses, with the echoes interpolated by a whole sinc sum."""
        carrier, step = (self.scenario["radar"]["carrier_frequency_hz"], (delays[-1] - delays[0]) / (len(delays) - 1))
        image = np.zeros(points.shape[:-1], complex)
        for index in np.ndindex(image.shape):
            weights = self.lit(points[index], times) * window(self.exposure(points[index], times)) * usable
            lit = weights != 0
            delay = self.delay(points[index], times[lit])
            echo = np.sum(compressed[lit] * np.sinc((delays - delay[:, None]) / step), axis=1)
            image[index] = np.sum(weights[lit] * echo * np.exp(2j * np.pi * carrier * delay)) / max(
                weights.sum(), 1e-30
            )
        return image


def error_db(found, wanted):
    """The relative complex error, with no gain fitted."""
    return 20 * np.log10(np.linalg.norm(found - wanted) / np.linalg.norm(wanted) + 1e-30)

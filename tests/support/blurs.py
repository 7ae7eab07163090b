"""Compressed echoes written in float64, from tracks that differ from the described ones."""

import numpy as np
import yaml

import bisarcli
from bisarcli.description.document import parse_description
from bisarcli.geometry.acquisition import Acquisition
from bisarcli.geometry.surface import Surface
from support.reference import Model
from support.scenarios import SPOTLIGHT, platform

C = 299_792_458.0
SWATH = [(-900, 4), (-300, -11), (250, 8), (900, 0), (1500, -6), (2100, 13), (2800, -2)]
CLUSTER = [(-90, -30), (-80, 22), (-10, 3), (5, 41), (20, -36), (85, -8), (95, 33)]
FLAT = Surface.of(0.0, False, None)


def wander(seed, rms_m, periods_s):
    random = np.random.default_rng(seed)
    rates, phases = 2 * np.pi / random.uniform(*periods_s, (4, 1)), random.uniform(0, 7, (4, 3))
    return lambda time: rms_m / np.sqrt(2) * np.sin(rates * np.asarray(time)[..., None, None] + phases).sum(axis=-2)


def level(error, length_s):
    """Less its best straight line, which would only move the image."""
    times = np.linspace(-length_s / 2, length_s / 2, 201)
    slope, mean = np.polyfit(times, error(times), 1)
    return lambda time: error(time) - mean - np.asarray(time)[..., None] * slope


def recording(places, errors=(), band_hz=20e6, length_s=1.5, prf_hz=300, strip_s=None, side=1, movers=(), noise=0.3):
    """Compressed echoes. ``errors`` gives each platform's, and ``movers`` are (place, velocity, amplitude)."""
    values = {
        "radar": {
            "carrier_frequency_hz": 9.6e9,
            "bandwidth_hz": band_hz,
            "sample_rate_hz": 1.25 * band_hz,
            "prf_hz": prf_hz,
        },
        "transmitter": platform([-4500 * side, -600, 5000], [5, 110, 0]),
        "receiver": platform([-2000 * side, 0, 2100], [0, 90, 0]),
        "illumination": {"mode": "stripmap", "beam": "receiver", "duration_s": strip_s} if strip_s else SPOTLIGHT,
    }
    described, times = Model(values), (np.arange(round(length_s * prf_hz)) - length_s * prf_hz // 2) / prf_hz
    true = Model(values, {role: lambda t, r=role: described.position(r, t) + errors[r](t) for role in errors})
    spots = [np.array([side * x, y, 0.0]) for x, y in places]
    delays = [true.delay(spot, times) for spot in spots]
    gains = [np.abs(times - spot[1] / 90) <= (strip_s or np.inf) / 2 for spot in spots]
    for place, velocity, amplitude in movers:
        delays.append(true.delay(np.array(place) + np.outer(times, velocity), times))
        gains.append(amplitude + 0 * times)
    axis = np.arange(np.min(delays) - 40 / band_hz, np.max(delays) + 40 / band_hz, 0.8 / band_hz)
    data = noise * np.random.default_rng(0).standard_normal((len(times), 2 * len(axis))).view(complex)
    for delay, gain in zip(delays, gains, strict=True):
        data += (gain * np.exp(-2j * np.pi * 9.6e9 * delay))[:, None] * np.sinc(band_hz * (axis - delay[:, None]))
    timing = {"pulses": len(times), "samples": len(axis), "first_pulse_s": float(times[0])}
    values["recording"] = {"kind": "compressed", "window_start_s": float(axis[0]), **timing}
    acquisition = Acquisition(parse_description(yaml.safe_dump(values)))
    return bisarcli.Product("compressed", data.astype(np.complex64), acquisition), np.array(spots)


def grid_over(spots, step_m, margin_m=60):
    low, high = spots.min(axis=0) - margin_m, spots.max(axis=0) + margin_m
    return f"{low[0]}:{high[0]}:{step_m},{low[1]}:{high[1]}:0.4"

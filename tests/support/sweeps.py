"""Dechirped sweeps of any shape in float64, from the transmitted phase alone. They share no code with the package."""

import numpy as np

import bisarcli
from support.scenarios import platform

C = 299_792_458.0
CARRIER_HZ = 24e9
BANDWIDTH_HZ = 5e8
SWEEP_S = 1e-3
SAMPLES = 256
SWEEPS = 128
PLACES = np.array([[0, 0, 0], [5, 0.6, 0], [-6, -0.9, 0]])
AMPLITUDES = np.array([1, 0.7j, -0.8])
START_M = np.array([-25, -3, 0])
VELOCITY_MPS = np.array([0, 10, 0])


def beats(triangular=False, deviation=None, late=0, down=False, noise=0.0, places=PLACES, amplitudes=AMPLITUDES):
    """[sweep, sample], without the first ``late`` samples. ``deviation`` is in hertz, a function of −1 to 1."""
    u_s = (np.arange(late, SAMPLES) / SAMPLES - 0.5) * SWEEP_S
    sweeps = np.arange(SWEEPS)[:, None]
    sign = (-1.0) ** (sweeps * triangular + down)
    x = np.linspace(-1.01, 1.01, 20001)
    integral = np.cumsum(deviation(x) if deviation else 0 * x) * (x[1] - x[0]) * SWEEP_S / 2
    retraced = sign * (-1) ** down

    def cycles(time_s):
        bent = retraced * np.interp(retraced * time_s * 2 / SWEEP_S, x, integral)
        return CARRIER_HZ * time_s + sign * BANDWIDTH_HZ / SWEEP_S * time_s**2 / 2 + bent

    at_m = START_M + ((sweeps - SWEEPS / 2) * SWEEP_S + u_s)[..., None] * VELOCITY_MPS
    total = noise * (np.random.default_rng(0).standard_normal((*at_m.shape[:2], 2)) @ [1, 1j])
    for place, amplitude in zip(places, amplitudes, strict=True):
        delay_s = 2 * np.linalg.norm(at_m - place, axis=-1) / C
        total += amplitude * np.exp(2j * np.pi * (cycles(u_s - delay_s) - cycles(u_s)))
    return total


def geometry(late=0, **radar):
    rates = {"sample_rate_hz": SAMPLES / SWEEP_S, "prf_hz": 1 / SWEEP_S}
    band = {"carrier_frequency_hz": CARRIER_HZ, "bandwidth_hz": BANDWIDTH_HZ, "pulse_duration_s": SWEEP_S}
    window = {"window_start_s": late * SWEEP_S / SAMPLES, "window_from": "pulse_start"}
    return {
        "radar": band | rates | radar,
        "transmitter": platform(START_M, VELOCITY_MPS),
        "recording": {"kind": "dechirped", "first_pulse_s": -SWEEPS / 2 * SWEEP_S, **window},
        "scene": {"x_m": [-8, 8], "y_m": [-2, 2]},
    }


def recorded(samples, **radar):
    return bisarcli.from_array(samples, geometry(SAMPLES - samples.shape[1], **radar))


def at_the_targets(product):
    """The image's value at each of PLACES."""
    image = bisarcli.backproject(bisarcli.rangecomp(product), grid="-6:5:1,-0.9:0.6:0.3").data[...]
    return image[[3, 5, 0], [6, 11, 0]]

"""Seeded turbulent flights."""

import numpy as np

from support.scenarios import random_geometry


def turbulence(rms_m, correlation_s, roles=("transmitter", "receiver"), seed=0):
    return [
        {"platform": role, "rms_m": rms_m, "correlation_s": correlation_s, "seed": 2 * seed + number, "logged": True}
        for number, role in enumerate(roles)
    ]


def random_flight(seed, parallel, clutter=False):
    """A random geometry, in strip or spotlight mode, whose aircraft wander by 1 mm to 3 m with up to about 0.3 g."""
    values, random = random_geometry(seed, parallel, clutter), np.random.default_rng([seed, 1])
    rms_m = float(np.exp(random.uniform(np.log(1e-3), np.log(3))) if seed % 2 else random.uniform(0.3, 3))
    correlation_s = float(np.sqrt(rms_m) * random.uniform(1.1, 4))
    roles = [role for role in ("transmitter", "receiver") if role in values and any(values[role]["velocity_mps"])]
    values["track_errors"] = turbulence(rms_m, correlation_s, roles, seed)
    if random.random() < 0.3:
        values["illumination"] = {"mode": "spotlight", "duration_s": values["illumination"]["duration_s"]}
    else:
        values["illumination"]["stabilised"] = True
    return values

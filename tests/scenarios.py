"""Small scenarios as dictionaries, and the steps that many tests share."""

import numpy as np
import yaml

import bisarcli
from bisarcli.geometry.document import parse_description
from bisarcli.simulate.scene import Scenario


def platform(position, velocity=(0, 0, 0), **more):
    return {"position_m": [float(v) for v in position], "velocity_mps": [float(v) for v in velocity], **more}


def points(*positions):
    return [{"position_m": [float(v) for v in (*position, 0)[:3]]} for position in positions]


def scenario(**changes):
    """A bistatic stripmap scenario. A dictionary is merged into its section, and None removes a key."""
    values = {
        "radar": {
            "carrier_frequency_hz": 9.6e9,
            "bandwidth_hz": 100e6,
            "pulse_duration_s": 2e-6,
            "sample_rate_hz": 125e6,
            "prf_hz": 250,
        },
        "transmitter": platform([-8000, -1500, 4000], [0, 150, 0]),
        "receiver": platform([-3500, -3000, 1500], [-30, 90, 0]),
        "illumination": {"mode": "stripmap", "beam": "transmitter", "duration_s": 0.8},
        "targets": [{"position_m": [1.3, -0.6, 0]}, {"position_m": [37.7, 21.1, 0], "amplitude": 0.5, "phase_deg": 60}],
    }
    for key, value in changes.items():
        merges = isinstance(value, dict) and key not in ("transmitter", "receiver")
        values[key] = {k: v for k, v in (values.get(key, {}) | value).items() if v is not None} if merges else value
    return {key: value for key, value in values.items() if value is not None}


def mirrored(values):
    """The same scenario seen from the other side."""
    flipped = yaml.safe_load(yaml.safe_dump(values))
    for item in (flipped["transmitter"], flipped.get("receiver", {}), *flipped["targets"]):
        for key in {"position_m", "velocity_mps", "acceleration_mps2"} & set(item):
            item[key][0] *= -1
    return flipped


def track_text(times, positions):
    rows = positions if times is None else np.column_stack([times, positions])
    header = "x_m,y_m,z_m" if times is None else "time_s,x_m,y_m,z_m"
    return "\n".join([header, *(",".join(map(repr, row)) for row in rows.tolist())]) + "\n"


def simulated(values):
    return bisarcli.simulate_echoes(Scenario(parse_description(yaml.safe_dump(values))))


def compressed(values, **options):
    return bisarcli.rangecomp(simulated(values), **options)


def focused(values, **options):
    return bisarcli.backproject(compressed(values), **options)


def axes(product):
    return tuple(scale.values for scale in product.scales)


def pixels(image):
    y, x = axes(image)
    return image.surface.points(x, y[:, None])


SPOTLIGHT = {"mode": "spotlight", "beam": None}
GEOMETRIES = {
    "non-parallel": scenario(),
    "monostatic": scenario(receiver=None, radar={"chirp": "down"}, illumination={"duration_s": 1.0}),
    "fixed receiver": scenario(receiver=platform([-2000, 700, 200])),
    "fixed transmitter": scenario(transmitter=platform([-9000, 2000, 600]), illumination={"beam": "receiver"}),
    "spotlight": scenario(illumination=SPOTLIGHT),
    "orbit to aircraft": scenario(
        radar={"prf_hz": 1500},
        transmitter=platform([-672e3, 9e3, 514e3], [0, 7600, 0], acceleration_mps2=[-0.8, 0, -8.3]),
        receiver=platform([-2180, -100, 2180], [4, 90, 0]),
        illumination={"beam": "receiver", "duration_s": 0.5},
    ),
    "near field": scenario(
        radar={"bandwidth_hz": 3e9, "sample_rate_hz": 4e9, "pulse_duration_s": 4e-8, "prf_hz": 200},
        transmitter=platform([-1.2, 0.1, 0.6], [0, 0.5, 0]),
        receiver=platform([-0.7, -0.8, 0.4], [-0.2, 0.3, 0]),
        illumination=SPOTLIGHT,
        targets=points([0.01, -0.02], [0.21, 0.13]),
    ),
}

"""Small scenarios as dictionaries, and the steps that many tests share."""

from dataclasses import replace

import numpy as np
import yaml

import bisarcli
from bisarcli.description.document import parse_description
from bisarcli.simulate.scene import Scenario
from support.paths import ROOT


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


def random_geometry(seed, parallel=False, clutter=False):
    """A seeded scenario from L- to X-band, squinted by up to 50°, on either side, with either chirp.

    Tracks are unrelated, or one platform is fixed; with ``parallel`` they share one velocity.
    """
    random = np.random.default_rng(seed)
    carrier = random.choice([1.3e9, 3.2e9, 5.4e9, 9.6e9])
    side, speed, squint = random.choice([-1, 1]), random.uniform(80, 220), random.uniform(-50, 50)

    def placed(squint_deg, velocity):
        slant, height, angle = random.uniform(4e3, 14e3), random.uniform(0.2, 0.5), np.radians(squint_deg)
        return platform(
            slant * np.array([-side * np.sqrt(np.cos(angle) ** 2 - height**2), -np.sin(angle), height]), velocity
        )

    kind = ["forward", "side", "tandem", "monostatic"][seed % 4] if parallel else ["free", "fixed", "free"][seed % 3]
    heading = np.radians(random.uniform(-15, 15))
    unrelated = speed * random.uniform(0.7, 1.3) * np.array([np.sin(heading), np.cos(heading), 0])
    velocity = {"free": unrelated, "fixed": [0, 0, 0]}.get(kind, [0, speed, 0])
    sweeping, other = (
        placed(squint, [0, speed, 0]),
        placed(np.clip(squint + random.uniform(-20, 20), -50, 50), velocity),
    )
    if kind == "forward":
        other = platform([0, -random.uniform(2e3, 4e3), 3e3], velocity)
    elif kind == "tandem":
        other = platform(np.add(sweeping["position_m"], [0, random.uniform(-900, 900), 0]), velocity)
    roles = ["transmitter", "receiver"][:: 1 if kind == "monostatic" else random.choice([-1, 1])]
    values = {roles[0]: sweeping, roles[1]: None if kind == "monostatic" else other}

    rate = (
        sum(
            np.sum(np.cross(one["velocity_mps"], one["position_m"]) ** 2) / np.linalg.norm(one["position_m"]) ** 3
            for one in (sweeping, sweeping if kind == "monostatic" else other)
        )
        * carrier
        / 3e8
    )
    duration = np.sqrt(random.uniform(150, 400) / rate)
    bandwidth = random.uniform(40e6, 120e6)
    radar = {
        "carrier_frequency_hz": carrier,
        "bandwidth_hz": bandwidth,
        "sample_rate_hz": bandwidth * random.uniform(1.15, 1.6),
        "prf_hz": rate * duration * random.uniform(1.25, 2.2),
    }
    return scenario(
        radar={key: float(value) for key, value in radar.items()} | {"chirp": str(random.choice(["up", "down"]))},
        illumination={"beam": roles[0], "duration_s": float(duration)},
        targets=None
        if clutter
        else points([0, 0], *(random.uniform(120, 260, (4, 2)) * [[1, 1], [1, -1], [-1, 1], [-1, -1]])),
        clutter=[{"x_m": [-200, 200], "y_m": [-200, 200], "scatterers": 4000, "seed": seed}] if clutter else None,
        **values,
    )


def config(name):
    return bisarcli.read_scenario(ROOT / "configs" / f"{name}.yaml")


def compressed_config(name):
    return loaded(bisarcli.rangecomp(bisarcli.simulate_echoes(config(name))))


def loaded(product):
    return replace(product, data=product.data[...])


def worst(image):
    """The largest departures from theory over all targets: IRW in per cent, PSLR and ISLR in dB, offset in cells."""
    report = bisarcli.measure(image)
    assert not report["skipped"]
    cuts = [target[cut] for target in report["targets"] for cut in ("range", "azimuth")]
    return {
        "irw": max(100 * abs(cut["irw_m"] / cut["theory"]["irw_m"] - 1) for cut in cuts),
        "pslr": max(abs(cut["pslr_db"] - cut["theory"]["pslr_db"]) for cut in cuts),
        "islr": max(abs(cut["islr_db"] - cut["theory"]["islr_db"]) for cut in cuts),
        "offset": max(target["offset_cells"] for target in report["targets"]),
    }


def differences(radar_image, echoes, **options):
    """In dB against exact backprojection: over the whole image, and the worst around a target."""
    registered = loaded(bisarcli.register(radar_image))
    report = bisarcli.compare(registered, bisarcli.backproject(echoes, grid=registered.grid, method="exact", **options))
    return report["difference_db"], max((target["difference_db"] for target in report["targets"]), default=None)


def near_receiver(**changes):
    """A fixed receiver 100 m from the origin, whose wavefronts curve across one point's response."""
    return scenario(
        radar={
            "carrier_frequency_hz": 5e9,
            "bandwidth_hz": 50e6,
            "pulse_duration_s": 2e-6,
            "sample_rate_hz": 60e6,
            "prf_hz": 200,
        },
        transmitter=platform([-4000, 0, 2000], [0, 100, 0]),
        receiver=platform([-100, 0, 20]),
        illumination={"mode": "stripmap", "beam": "transmitter", "duration_s": 1},
        **changes,
    )


def without_scene(product, **changes):
    """As a recording comes: nothing says where to look."""
    description = product.acquisition.description.model_copy(update={"scene": None, **changes})
    return replace(loaded(product), acquisition=replace(product.acquisition, description=description))

"""Seeded tiny recordings, each of which joins one random choice of every feature that a focuser must allow for."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import yaml

import bisarcli
from bisarcli.description.document import parse_description
from bisarcli.description.schema import SPEED_OF_LIGHT_MPS, Origin
from bisarcli.geometry.grid import Axis, Grid
from bisarcli.geometry.terrain import Terrain
from bisarcli.product.model import Product
from bisarcli.simulate.scene import Scenario

Random = np.random.Generator

# Each feature's choices, which are equally likely unless one is listed twice.
FEATURES = {
    "platforms": ("monostatic", "parallel", "parallel", "non-parallel", "one fixed"),
    "side": ("looking left", "looking right"),
    "illumination": ("spotlight", "one beam", "composite beam", "steered beam", "one antenna", "two antennas"),
    "motion": ("steady", "stabilised", "swinging", "yawing"),
    "ground": ("level", "level", "raised", "raised", "registered higher", "terrain"),
    "window": ("rect", "rect", "hamming", "taylor"),
    "pulses": ("all pulses", "all pulses", "scattered masked", "run masked"),
    "waveform": ("up-chirp", "down-chirp", "phase_history", "dechirped"),
    "scene": ("points", "clutter"),
}
_RANGE_CELLS = 30  # across the scene
_FURTHEST_M = 5e3  # of the first platform
_FMCW_SCALE = 0.15  # of the distances and speeds, for dechirped sweeps, whose samples must reach from zero range
_SLOWEST_HZ = 1e4  # the least sample rate that a description may give
_PIXELS = (64, 192)  # along x and y; the second is three of the fast method's smallest subimages


@dataclass(frozen=True)
class Hills:
    """A terrain model of one sine wave each way."""

    height_m: float
    period_m: float

    def under(self, grid: Grid, origin: Origin | None, geoid_given: bool = False, more_nodes: int = 0) -> Terrain:
        """Return the terrain at a grid's own pixels."""
        along_x = np.sin(2 * np.pi * grid.x.values() / self.period_m)
        along_y = np.cos(2 * np.pi * grid.y.values() / self.period_m)
        return Terrain(grid, self.height_m * np.outer(along_y, along_x))


@dataclass(frozen=True)
class Trial:
    """A scenario, and how it is to be imaged."""

    seed: int
    features: dict[str, str]
    scenario: dict[str, Any]
    focused_height_m: float  # at which `nlcs` and `omegak` focus
    ground: dict[str, Any]  # the arguments that give `backproject` and `register` their pixels

    @property
    def window(self) -> str:
        """The window, in range and in azimuth."""
        return self.features["window"]

    def echoes(self) -> Product:
        """Return the range-compressed echoes, in memory. A masked pulse is NaN."""
        raw = bisarcli.simulate_echoes(Scenario(parse_description(yaml.safe_dump(self.scenario))))
        compressed: Product = bisarcli.rangecomp(raw, window=self.window)
        samples = compressed.data[...]
        rng = np.random.default_rng([self.seed, 1])
        count = round(len(samples) * rng.uniform(0.02, 0.12))
        if self.features["pulses"] == "scattered masked":
            samples[rng.choice(len(samples), count, replace=False)] = np.nan
        elif self.features["pulses"] == "run masked":
            first = rng.integers(len(samples) - count)
            samples[first : first + count] = np.nan
        return replace(compressed, data=samples)


def random_trial(seed: int) -> Trial:
    """Return one seed's trial: L- to X-band, up to 25° of squint, and time-bandwidth products of 60 to 200."""
    rng = np.random.default_rng(seed)
    features = {name: str(rng.choice(choices)) for name, choices in FEATURES.items()}
    wavelength_m = SPEED_OF_LIGHT_MPS / float(rng.choice([1.3e9, 3.2e9, 5.4e9, 9.6e9]))
    platforms = _platforms(rng, features)
    moving = {role: one for role, one in platforms.items() if any(one["velocity_mps"])}
    legs = 2 / len(platforms)
    fm_rate = legs * sum(_turn_rate(one) ** 2 * _slant_m(one) for one in moving.values()) / wavelength_m
    exposure_s = float(np.sqrt(rng.uniform(60, 200) / fm_rate))
    bandwidth_hz = rng.uniform(30e6, 100e6)
    prf_hz = fm_rate * exposure_s * rng.uniform(1.5, 2.2)
    furthest_m = max(map(_slant_m, platforms.values()))
    height_m = 0.0 if features["ground"] == "level" else furthest_m * rng.uniform(-0.02, 0.02)

    scenario: dict[str, Any] = {
        **platforms,
        **_waveform(rng, features, wavelength_m, bandwidth_hz, prf_hz, furthest_m),
        "illumination": _illumination(rng, features, moving, exposure_s),
    }
    if features["motion"] == "yawing":
        scenario |= {role: _yawing(rng, one, exposure_s) for role, one in moving.items()}
    elif features["motion"] != "steady":
        scenario["track_errors"] = _turbulence(rng, moving, exposure_s)
    strip_m = exposure_s * min(float(np.linalg.norm(one["velocity_mps"])) for one in moving.values())
    half_x_m = _RANGE_CELLS * SPEED_OF_LIGHT_MPS / bandwidth_hz / 4
    half_y_m = strip_m * (0.15 if features["illumination"] == "spotlight" else rng.uniform(0.2, 0.5))
    scenario |= _scene(rng, features, half_x_m, half_y_m, height_m)

    x, y = (
        Axis(-half, 2 * half / (count - 1), count) for half, count in zip((half_x_m, half_y_m), _PIXELS, strict=True)
    )
    ground: dict[str, Any] = {"grid": Grid(x, y), "height_m": height_m}
    relief_m = furthest_m * _log_uniform(rng, 3e-4, 1e-2)
    if features["ground"] == "terrain":
        ground["terrain"] = Hills(relief_m, period_m=rng.uniform(20, 40) * relief_m)
    focused_height_m = height_m - relief_m * (features["ground"] == "registered higher")
    return Trial(seed, features, scenario, focused_height_m, ground)


def _log_uniform(rng: Random, least: float, most: float) -> float:
    return float(np.exp(rng.uniform(np.log(least), np.log(most))))


def _slant_m(platform: dict[str, Any]) -> float:
    return float(np.linalg.norm(platform["position_m"]))


def _turn_rate(platform: dict[str, Any]) -> float:
    """Return the radians a second by which a platform's line of sight to the origin turns."""
    return float(np.linalg.norm(np.cross(platform["velocity_mps"], platform["position_m"])) / _slant_m(platform) ** 2)


def _platforms(rng: Random, features: dict[str, str]) -> dict[str, dict[str, Any]]:
    side = 1 if features["side"] == "looking left" else -1
    scale = _FMCW_SCALE if features["waveform"] == "dechirped" else 1
    speed_mps = scale * rng.uniform(30, 150)
    squint_deg = rng.uniform(-25, 25) * rng.integers(2)
    slant_m = scale * rng.uniform(2e3, _FURTHEST_M)

    def placed(slant_m: float, squint_deg: float, velocity_mps: list[float]) -> dict[str, Any]:
        up = rng.uniform(0.3, 0.55)
        behind = np.sin(np.radians(squint_deg))
        place_m = slant_m * np.array([side * np.sqrt(1 - up**2 - behind**2), -behind, up])
        return {"position_m": place_m.tolist(), "velocity_mps": velocity_mps}

    first = placed(slant_m, squint_deg, [0.0, speed_mps, 0.0])
    if features["platforms"] == "monostatic":
        return {"transmitter": first}
    velocities_mps = {
        "parallel": [0.0, speed_mps, 0.0],
        "non-parallel": [speed_mps * rng.uniform(-0.2, 0.2), speed_mps * rng.uniform(0.8, 1.2), 0.0],
        "one fixed": [0.0, 0.0, 0.0],
    }
    second = placed(
        slant_m * rng.uniform(0.6, 1.2), squint_deg + rng.uniform(-8, 8), velocities_mps[features["platforms"]]
    )
    roles = rng.permutation(["transmitter", "receiver"]).tolist()
    return dict(zip(roles, (first, second), strict=True))


def _illumination(
    rng: Random, features: dict[str, str], moving: dict[str, dict[str, Any]], exposure_s: float
) -> dict[str, Any]:
    """Return the section for the illumination. In antenna mode, moving platforms are given their antennas."""
    kind = features["illumination"]
    if kind == "spotlight":
        return {"mode": "spotlight", "duration_s": exposure_s}
    roles = rng.permutation(list(moving)).tolist()
    held = {"stabilised": features["motion"] == "stabilised"}
    if kind in ("one beam", "composite beam"):
        beam = roles[0] if kind == "one beam" else "composite"
        return {"mode": "stripmap", "beam": beam, "duration_s": exposure_s, **held}
    if kind == "steered beam":
        factor = _log_uniform(rng, 0.6, 1.5)
        mode = "tops" if factor > 1 else "sliding_spotlight"
        return {"mode": mode, "steering_factor": factor, "beam": roles[0], "duration_s": exposure_s, **held}
    for role in roles[: 1 if kind == "one antenna" else 2]:
        one = moving[role]
        sine = -np.dot(one["position_m"], one["velocity_mps"]) / _slant_m(one) / np.linalg.norm(one["velocity_mps"])
        one["antenna"] = {
            "look": features["side"].removeprefix("looking "),
            "squint_deg": float(np.degrees(np.arcsin(sine))),
            "beamwidth_deg": float(np.degrees(_turn_rate(one) * exposure_s * rng.uniform(0.95, 1.05))),
        }
    return {"mode": "antenna", **held}


def _turbulence(rng: Random, moving: dict[str, dict[str, Any]], exposure_s: float) -> list[dict[str, Any]]:
    """Return logged motion that swings a beam by between a three-hundredth and a fifth of its width, rms."""
    errors = []
    for role in rng.permutation(list(moving)).tolist()[: rng.integers(1, 3)]:
        correlation_s = exposure_s * _log_uniform(rng, 0.2, 2)
        swing_rad = _turn_rate(moving[role]) * exposure_s * _log_uniform(rng, 1 / 300, 1 / 5)
        rms_m = swing_rad * correlation_s * float(np.linalg.norm(moving[role]["velocity_mps"])) / 2**0.5
        seed = int(rng.integers(1000))
        errors.append({"platform": role, "rms_m": rms_m, "correlation_s": correlation_s, "seed": seed, "logged": True})
    return errors


def _yawing(rng: Random, platform: dict[str, Any], exposure_s: float) -> dict[str, Any]:
    """Return a platform as a log of its straight track, whose nose swings by up to a quarter of the beam's width."""
    times_s = exposure_s * np.linspace(-4, 4, 321)
    positions_m = platform["position_m"] + np.outer(times_s, platform["velocity_mps"])
    swing_rad = _turn_rate(platform) * exposure_s * _log_uniform(rng, 1 / 300, 1 / 4)
    turns = times_s / (exposure_s * _log_uniform(rng, 0.3, 4)) + rng.random()
    headings_rad = np.arctan2(*platform["velocity_mps"][:2]) + swing_rad * np.sin(2 * np.pi * turns)
    rows = np.column_stack([times_s, positions_m, np.degrees(headings_rad), np.zeros((len(times_s), 2))])
    lines = ["time_s,x_m,y_m,z_m,heading_deg,pitch_deg,roll_deg", *(",".join(map(repr, row)) for row in rows.tolist())]
    return {"track": "\n".join(lines) + "\n", "antenna": platform.get("antenna")}


def _waveform(
    rng: Random, features: dict[str, str], wavelength_m: float, bandwidth_hz: float, prf_hz: float, furthest_m: float
) -> dict[str, Any]:
    """Return the sections for the radar and the recording."""
    kind = features["waveform"]
    radar = {
        "carrier_frequency_hz": SPEED_OF_LIGHT_MPS / wavelength_m,
        "bandwidth_hz": bandwidth_hz,
        "pulse_duration_s": rng.uniform(30, 60) / bandwidth_hz,
        "sample_rate_hz": bandwidth_hz * rng.uniform(1.15, 1.5),
        "chirp": "down" if kind == "down-chirp" else "up",
        "prf_hz": float(prf_hz),
    }
    if kind == "dechirped":
        sweep_s = rng.uniform(0.3, 0.95) / float(prf_hz)
        highest_beat_hz = bandwidth_hz / sweep_s * 2 * furthest_m / SPEED_OF_LIGHT_MPS
        radar |= {"pulse_duration_s": sweep_s, "sample_rate_hz": max(1.4 * highest_beat_hz, _SLOWEST_HZ)}
    return {"radar": radar, "recording": {"kind": "raw" if kind.endswith("chirp") else kind}}


def _scene(rng: Random, features: dict[str, str], half_x_m: float, half_y_m: float, height_m: float) -> dict[str, Any]:
    if features["scene"] == "clutter":
        area = {"x_m": [-half_x_m, half_x_m], "y_m": [-half_y_m, half_y_m], "height_m": height_m}
        return {"clutter": [area | {"scatterers": 300, "seed": int(rng.integers(1000))}]}
    corners = np.array([[-1, -1], [-1, 1], [1, -1], [1, 1], [0, 0]])
    places_m = corners * rng.uniform(0.6, 0.9, corners.shape) * [half_x_m, half_y_m]
    return {"targets": [{"position_m": [*place_m, height_m]} for place_m in places_m.tolist()]}

"""Seeded geometries, and their echoes by the radar equation in plain float64. It shares no code with the package."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]

C = 299_792_458.0
BUDGET = {"peak_power_w": 400.0, "transmitter_gain_db": 28.0, "receiver_gain_db": 19.0}
BUDGET |= {"noise_figure_db": 4.0, "losses_db": 2.5}
ROLES = ("transmitter", "receiver")
SWATH_M = (-260.0, 0.0, 300.0)  # the points' x


@dataclass(frozen=True)
class Radar:
    """A description with two platforms on straight lines, and the slow times of its pulses."""

    values: dict[str, Any]
    times_s: Floats

    def position_m(self, role: str, times_s: Floats) -> Floats:
        """Return a platform's places [..., xyz]."""
        platform = self.values[role]
        return np.asarray(platform["position_m"] + times_s[..., None] * platform["velocity_mps"])

    def delays_s(self, point_m: Floats, times_s: Floats) -> Floats:
        """Return a point's delays [...], with the receiver moving while the echo travels."""
        outward_m = np.linalg.norm(self.position_m("transmitter", times_s) - point_m, axis=-1)
        delays_s = outward_m / C
        for _ in range(3):
            back_m = np.linalg.norm(self.position_m("receiver", times_s + delays_s) - point_m, axis=-1)
            delays_s = (outward_m + back_m) / C
        return np.asarray(delays_s)

    def lit(self, point_m: Floats) -> NDArray[np.bool_]:
        """Return which pulses light a point. A moving beam is the transmitter's, which flies along y."""
        illumination = self.values["illumination"]
        platform = self.values["transmitter"]
        if illumination["mode"] == "spotlight":
            return np.ones(len(self.times_s), bool)
        sights_m = point_m - self.position_m("transmitter", self.times_s)
        if illumination["mode"] == "antenna":
            squints_deg = np.degrees(np.arcsin(sights_m[:, 1] / np.linalg.norm(sights_m, axis=1)))
            antenna = platform["antenna"]
            return np.asarray(np.abs(squints_deg - antenna["squint_deg"]) <= antenna["beamwidth_deg"] / 2)
        x_m, y_m, z_m = platform["position_m"]
        ahead_m = sights_m[:, 1] + np.hypot(sights_m[:, 0], sights_m[:, 2]) * y_m / np.hypot(x_m, z_m)
        return np.asarray(np.abs(ahead_m / platform["velocity_mps"][1]) <= illumination["duration_s"] / 2)

    def watts_per_m2(self, point_m: Floats) -> Floats:
        """Return the echo's power [pulse] for each square metre of RCS."""
        gain_db = BUDGET["transmitter_gain_db"] + BUDGET["receiver_gain_db"] - BUDGET["losses_db"]
        wavelength_m = C / self.values["radar"]["carrier_frequency_hz"]
        power = BUDGET["peak_power_w"] * 10 ** (gain_db / 10) * wavelength_m**2 / (4 * np.pi) ** 3 * self.lit(point_m)
        for role in ROLES:
            sights_m = point_m - self.position_m(role, self.times_s)
            ranges_m = np.linalg.norm(sights_m, axis=1)
            antenna = self.values[role]["antenna"]
            off_deg = np.degrees(np.arcsin(-sights_m[:, 2] / ranges_m)) - antenna["depression_deg"]
            power = power * np.sinc(0.886 * off_deg / antenna["elevation_beamwidth_deg"]) ** 2 / ranges_m**2
        return np.asarray(power)

    def window_s(self, points_m: Floats) -> Floats:
        """Return the delays [sample] of a receive window that holds the points' echoes, and 60 cells more each side."""
        radar = self.values["radar"]
        delays_s = np.concatenate([self.delays_s(point_m, self.times_s[self.lit(point_m)]) for point_m in points_m])
        spare_s = radar["pulse_duration_s"] / 2 + 60 / radar["bandwidth_hz"]
        return np.arange(delays_s.min() - spare_s, delays_s.max() + spare_s, 1 / radar["sample_rate_hz"])

    def raw(self, points_m: Floats, roots_m: NDArray[Any], window_s: Floats) -> NDArray[np.complex128]:
        """Return the echoes [pulse, sample] in √W of points [point, xyz], given the complex roots of their RCS."""
        radar = self.values["radar"]
        length_s = radar["pulse_duration_s"]
        echoes = np.zeros((len(self.times_s), len(window_s)), complex)
        for point_m, root_m in zip(points_m, roots_m, strict=True):
            delays_s = self.delays_s(point_m, self.times_s)
            rows, columns = np.nonzero(np.abs(window_s - delays_s[:, None]) <= length_s / 2)
            cycles = radar["bandwidth_hz"] / length_s / 2 * (window_s[columns] - delays_s[rows]) ** 2
            cycles -= radar["carrier_frequency_hz"] * delays_s[rows]
            echoes[rows, columns] += root_m * np.sqrt(self.watts_per_m2(point_m))[rows] * np.exp(2j * np.pi * cycles)
        return echoes

    def described(self, window_s: Floats, **more: Any) -> dict[str, Any]:
        """Return the description of raw echoes in a receive window, with ``more`` sections."""
        recording = {"kind": "raw", "first_pulse_s": float(self.times_s[0]), "window_start_s": float(window_s[0])}
        return self.values | {"recording": recording, "power_budget": BUDGET} | more

    def cells_per_m(self, point_m: Floats, slopes: Floats) -> Floats:
        """Return the matrix [(range, azimuth), xy] from metres on ground of these ``slopes`` [xy] to cells."""
        times_s = self.times_s[self.lit(point_m)]
        times_s = times_s[[0, len(times_s) // 2, -1]]
        steps_m = np.column_stack([np.eye(2), slopes]) / 2
        rates = np.transpose(
            [self.delays_s(point_m + s, times_s) - self.delays_s(point_m - s, times_s) for s in steps_m]
        )
        radar = self.values["radar"]
        return np.array([rates[1] * radar["bandwidth_hz"], (rates[2] - rates[0]) * radar["carrier_frequency_hz"]])


def random_radar(seed: int, mode: str, parallel: bool = False) -> Radar:
    """Return a radar from S to X band, squinted by up to 20°, with a pattern in elevation on each antenna.

    The receiver has a course of its own, or stands still, or with ``parallel`` has the transmitter's.
    """
    random = np.random.default_rng(seed)
    side = random.choice([-1, 1])
    speed_mps = random.uniform(80, 160)
    squint_deg = random.uniform(-20, 20)
    heading_rad = random.uniform(-0.15, 0.15)
    own_mps = (seed % 3 > 0) * speed_mps * random.uniform(0.8, 1.2) * np.array([heading_rad, 1, 0])

    def platform(range_m: float, squint_deg: float, velocity_mps: Any) -> dict[str, Any]:
        depression_deg = random.uniform(25, 45)
        ahead, down = np.sin(np.radians([squint_deg, depression_deg]))
        position_m = range_m * np.array([-side * np.sqrt(1 - ahead**2 - down**2), -ahead, down])
        antenna = {"depression_deg": depression_deg + random.uniform(-4, 4)}
        antenna["elevation_beamwidth_deg"] = random.uniform(16, 30)
        return {"position_m": position_m.tolist(), "velocity_mps": list(map(float, velocity_mps)), "antenna": antenna}

    range_m = random.uniform(4e3, 8e3)
    along_mps = [0, speed_mps, 0]
    transmitter = platform(range_m, squint_deg, along_mps)
    receiver = platform(
        random.uniform(2e3, 4e3), squint_deg + random.uniform(-8, 8), along_mps if parallel else own_mps
    )
    carrier_hz = random.uniform(3e9, 10e9)
    fm_rate_hz_per_s = 0.0
    for one in (transmitter, receiver):
        turning = np.linalg.norm(np.cross(one["velocity_mps"], one["position_m"]))
        fm_rate_hz_per_s += float(turning**2 / np.linalg.norm(one["position_m"]) ** 3) * carrier_hz / C
    exposure_s = float(np.sqrt(random.uniform(70, 130) / fm_rate_hz_per_s))
    band_hz = random.uniform(60e6, 120e6)
    radar = {"carrier_frequency_hz": carrier_hz, "bandwidth_hz": band_hz, "pulse_duration_s": 1.5e-6}
    radar |= {"sample_rate_hz": band_hz * random.uniform(1.2, 1.5)}
    radar |= {"prf_hz": fm_rate_hz_per_s * exposure_s * random.uniform(1.4, 2)}
    illumination: dict[str, Any] = {"mode": mode}
    if mode == "stripmap":
        illumination |= {"beam": "transmitter", "duration_s": exposure_s}
    if mode == "antenna":
        width_deg = float(np.degrees(speed_mps * exposure_s * np.cos(np.radians(squint_deg)) / range_m))
        look = "right" if side > 0 else "left"
        transmitter["antenna"] |= {"look": look, "squint_deg": squint_deg, "beamwidth_deg": width_deg}
    # A sweeping beam's recording holds the exposures of all the ground that shares a pulse with one of the points.
    half_s = exposure_s / 2 if mode == "spotlight" else 1.7 * exposure_s + 150 / speed_mps
    values = {"radar": radar, "transmitter": transmitter, "receiver": receiver, "illumination": illumination}
    return Radar(values, np.arange(-half_s, half_s, 1 / radar["prf_hz"]))

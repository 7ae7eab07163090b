"""Flights in antenna mode, and its rule applied pulse by pulse in float64."""

from dataclasses import dataclass

import numpy as np

from support.reference import C
from support.scenarios import points

RADAR = {"carrier_frequency_hz": 5e9, "bandwidth_hz": 300e6, "pulse_duration_s": 2e-7, "sample_rate_hz": 400e6}


@dataclass
class Carrier:
    """A platform at each pulse, with its heading clockwise from north."""

    positions: np.ndarray
    headings: np.ndarray
    antenna: dict | None
    logged: bool = False

    def lights(self, point):
        if not self.antenna:
            return np.ones(len(self.positions), bool)
        sight, east, north = point - self.positions, np.sin(self.headings), np.cos(self.headings)
        squint = np.degrees(np.arcsin((sight[:, 0] * east + sight[:, 1] * north) / np.linalg.norm(sight, axis=1)))
        on_the_right = sight[:, 0] * north - sight[:, 1] * east > 0
        within = np.abs(squint - self.antenna.get("squint_deg", 0)) <= self.antenna["beamwidth_deg"] / 2
        return within & (on_the_right == (self.antenna["look"] == "right"))

    def described(self):
        rows = np.column_stack([self.positions, np.degrees(self.headings)][: 1 + self.logged])
        header = "x_m,y_m,z_m" + ",heading_deg" * self.logged
        track = "\n".join([header, *(",".join(map(repr, row)) for row in rows.tolist())]) + "\n"
        return {"track": track} | ({"antenna": self.antenna} if self.antenna else {})


def line(start, step, count=500, yaw_deg=0.0, **antenna):
    pulses = np.arange(count)
    headings = np.arctan2(step[0], step[1]) + np.radians(yaw_deg) * np.sin(pulses / 3.1)
    return Carrier(np.add(start, np.outer(pulses, step)), headings, antenna or None, logged=bool(yaw_deg))


def circle(radius, height, turns, count, **antenna):
    angles = 2 * np.pi * turns * np.arange(count) / count + 0.0123
    positions = np.column_stack([radius * np.cos(angles), radius * np.sin(angles), np.full(count, height)])
    return Carrier(positions, -angles + np.pi * (turns < 0), antenna)


@dataclass
class Flight:
    carriers: list
    targets: list
    grid: str

    def values(self, **illumination):
        roles = dict(zip(("transmitter", "receiver"), (one.described() for one in self.carriers), strict=False))
        return {
            "radar": RADAR,
            **roles,
            "illumination": {"mode": "antenna", **illumination},
            "targets": points(*self.targets),
        }

    def lit(self, point):
        return np.all([one.lights(point) for one in self.carriers], axis=0)

    def delay(self, point):
        return sum(np.linalg.norm(self.carriers[leg].positions - point, axis=1) for leg in (0, -1)) / C

    def image(self, echoes, places):
        data, delays = (
            echoes.data[...],
            echoes.acquisition.timing.first_delay_s + np.arange(echoes.data.shape[1]) / 400e6,
        )
        image = np.zeros(len(places), complex)
        for index, point in enumerate(places):
            if (lit := self.lit(point)).any():
                delay = self.delay(point)[lit]
                echo = np.sum(data[lit] * np.sinc((delays - delay[:, None]) * 400e6), axis=1)
                image[index] = np.mean(echo * np.exp(2j * np.pi * 5e9 * delay))
        return image


FLIGHTS = {
    "right": Flight(
        [line([0, -10, 8], [0, 0.04, 0], look="right", beamwidth_deg=14)],
        [(18, -1), (34.2, 2.2)],
        "-6:38:0.2,-14:14:0.1",
    ),
    "left, squinted": Flight(
        [line([9, -14, 8], [-0.012, 0.035, 0], look="left", squint_deg=25, beamwidth_deg=14)],
        [(-14, -1), (-22.3, 0.7)],
        "-28:4:0.15,-10:10:0.1",
    ),
    "yawing": Flight(
        [line([0, -10, 8], [0, 0.04, 0], yaw_deg=1.5, look="right", squint_deg=-6, beamwidth_deg=16)],
        [(18, -3), (26.2, -1.2)],
        "12:30:0.1,-9:4:0.08",
    ),
    "two antennas": Flight(
        [
            line([-25, -10, 12], [0, 0.04, 0], look="right", beamwidth_deg=18),
            line([-12, 9, 5], [0.002, -0.03, 0], look="left", squint_deg=4, beamwidth_deg=30),
        ],
        [(1.3, 0.4), (6, 1.5)],
        "-6:12:0.1,-8:8:0.08",
    ),
    "a whole turn of an arm": Flight(
        [circle(1.0, 0, 1, 900, look="right", beamwidth_deg=60)], [(9, 0.6), (-4, 6)], "-11:11:0.1,-11:11:0.1"
    ),
    "two circles, looking in": Flight(
        [circle(20, 10, -2, 1400, look="right", beamwidth_deg=20)], [(9, 1), (0.3, 0.2)], "-12:12:0.1,-12:12:0.1"
    ),
}

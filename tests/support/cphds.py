"""CPHD files from the standard's signal model, in plain float64. Points are east, north and up from the IARP."""

import datetime
from dataclasses import dataclass, field
from pathlib import Path

import lxml.etree
import numpy as np
import sarkit.cphd
import sarkit.wgs84

from support.reference import C

PLACE = [-21.5, 140.25, 380.0]
CENTRE = sarkit.wgs84.geodetic_to_cartesian(PLACE)
AXES = np.stack([toward(PLACE) for toward in (sarkit.wgs84.east, sarkit.wgs84.north, sarkit.wgs84.up)])
# In the standard's order.
KEYS = (
    *("TxTime", "TxPos", "TxVel", "RcvTime", "RcvPos", "RcvVel", "SRPPos", "aFDOP", "aFRR1", "aFRR2"),
    *("FX1", "FX2", "TOA1", "TOA2", "TDTropoSRP", "SC0", "SCSS"),
)
TYPE = np.dtype([*((key, "f8", (3,) * key.endswith(("Pos", "Vel"))) for key in KEYS), ("SIGNAL", "i8")])


def ecef(points):
    return CENTRE + np.asarray(points, float) @ AXES


@dataclass
class Collect:
    """Platforms and the SRP are (place at the middle pulse, velocity)."""

    transmitter: tuple = ([4000, -300, 2500], [0, 110, 0])
    receiver: tuple | None = None
    srp: tuple = ([0, 0, 0], [0, 0, 0])
    pulses: int = 96
    prf: float = 300.0
    samples: int = 128
    band: tuple = (9.3e9, 9.36e9)
    swath: tuple = (-0.38, 0.38)  # in periods of the profile
    area: tuple = ((-50, -50), (50, 50))
    chirp_rate: float | None = None  # with one, the micro-parameters are filled in
    refractivity: float = 0.0  # the mean along every path
    dwell: tuple | None = None  # polynomials in IAX and IAY, the first from the middle pulse
    image_axes: tuple = ((1, 0, 0), (0, 1, 0))
    sign: int = -1
    pvps: np.ndarray = field(init=False)

    def __post_init__(self):
        self.pvps = pvps = np.zeros(self.pulses, TYPE)
        self.times = (np.arange(self.pulses) - (self.pulses - 1) / 2) / self.prf
        pvps["TxTime"], pvps["SIGNAL"], flight = self.times - self.times[0] + 0.7, 1, 0
        for _ in range(4):
            ends = (
                ("Tx", self.transmitter, 0),
                ("Rcv", self.receiver or self.transmitter, flight),
                ("SRP", self.srp, 0),
            )
            for end, (place, velocity), later in ends:
                pvps[f"{end}Pos"] = ecef(place + np.outer(self.times + later, velocity))
                if end != "SRP":
                    pvps[f"{end}Vel"] = velocity @ AXES
            flight = self.legs(pvps["SRPPos"])[0].sum(axis=0) / C
        pvps["TDTropoSRP"] = self.refractivity * 1e-6 * flight
        pvps["RcvTime"] = pvps["TxTime"] + flight + pvps["TDTropoSRP"]
        pvps["SC0"], pvps["FX1"], pvps["FX2"] = self.band[0], *self.band
        pvps["SCSS"] = step = np.ptp(self.band) / (self.samples - 1)
        pvps["TOA1"], pvps["TOA2"] = np.divide(self.swath, step)
        if self.chirp_rate:
            pvps["aFDOP"] = -self.legs(pvps["SRPPos"])[1].sum(axis=0) / C
            pvps["aFRR1"], pvps["aFRR2"] = np.array([np.mean(self.band), 1]) * 2 / (C * self.chirp_rate)

    def legs(self, place):
        """The slant ranges [end, vector], and their rates."""
        sights = np.stack([self.pvps["TxPos"], self.pvps["RcvPos"]]) - place
        ranges = np.linalg.norm(sights, axis=-1)
        return ranges, np.vecdot(np.stack([self.pvps["TxVel"], self.pvps["RcvVel"]]), sights) / ranges

    def echo(self, point):
        pvps, (ranges, rates), (own_ranges, own_rates) = (
            self.pvps,
            self.legs(ecef(point)),
            self.legs(self.pvps["SRPPos"]),
        )
        delay = (ranges - own_ranges).sum(axis=0) / C * (1 + self.refractivity * 1e-6) * (1 + rates[1] / C)
        frequency = np.linspace(*self.band, self.samples)[:, None]
        offset, rate = frequency - np.mean(self.band), (rates - own_rates).mean(axis=0)
        cycles = frequency * (1 + pvps["aFDOP"]) * delay + rate * (pvps["aFRR1"] * offset + pvps["aFRR2"] * offset**2)
        return (np.exp(2j * np.pi * self.sign * cycles) * self.lit(point)).T

    def lit(self, point):
        if self.dwell is None:
            return np.ones(self.pulses, bool)
        centre, length = (
            np.polynomial.polynomial.polyval2d(*np.dot(self.image_axes, point), one) for one in self.dwell
        )
        return np.abs(self.times - centre) <= length / 2

    def write(self, path, signal, *, declared=None, collector="radar", channels=("HH",), own=None):
        space = "http://api.nsgreg.nga.mil/schema/cphd/1.1.0"
        tree = lxml.etree.Element(f"{{{space}}}CPHD", nsmap={None: space}).getroottree()
        root, pvps, middle = sarkit.cphd.ElementWrapper(tree.getroot()), self.pvps, self.pulses // 2
        marks = {"Classification": "UNCLASSIFIED", "ReleaseInfo": "UNRESTRICTED"}
        root["CollectionID"] = {"CollectorName": collector, **marks}
        start = {"CollectionStart": datetime.datetime(2023, 5, 6, tzinfo=datetime.UTC)}
        root["Global"] = {"DomainType": "FX", "SGN": declared or self.sign, "Timeline": start}
        root["SceneCoordinates"] = {
            "IARP": {"ECF": CENTRE, "LLH": PLACE},
            "ReferenceSurface": {"Planar": dict(zip(("uIAX", "uIAY"), self.image_axes @ AXES, strict=True))},
            "ImageArea": dict(zip(("X1Y1", "X2Y2"), self.area, strict=True)),
        }
        size = {"NumVectors": self.pulses, "NumSamples": self.samples}
        arrays = [
            {
                "Identifier": name,
                **size,
                "SignalArrayByteOffset": 8 * k * signal.size,
                "PVPArrayByteOffset": k * pvps.nbytes,
            }
            for k, name in enumerate(channels)
        ]
        root["Data"] = {"SignalArrayFormat": "CF8", "NumBytesPVP": TYPE.itemsize, "Channel": arrays}
        nodes = [{"Identifier": name, "DwellTimes": {"CODId": "c", "DwellId": "d"}} for name in channels]
        root["Channel"] = {"RefChId": channels[0], "Parameters": nodes}
        root["PVP"] = {
            key: {"Offset": at // 8, "Size": one.itemsize // 8, "dtype": one} for key, (one, at) in TYPE.fields.items()
        }
        centre, length = (np.array(one, float) for one in self.dwell or ([[0]], [[np.ptp(self.times)]]))
        centre[0, 0] += 0.7 - self.times[0] + np.linalg.norm((pvps["TxPos"] - pvps["SRPPos"])[middle]) / C
        root["Dwell"] = {
            "CODTime": [{"Identifier": "c", "CODTimePoly": centre}],
            "DwellTime": [{"Identifier": "d", "DwellTimePoly": length}],
        }
        if own:
            root["ProductInfo"] = {"Parameter": [("bisar", own)]}
        with Path(path).open("wb") as file, sarkit.cphd.Writer(file, sarkit.cphd.Metadata(xmltree=tree)) as writer:
            for name in channels:
                writer.write_signal(name, np.ascontiguousarray(signal, np.complex64))
                writer.write_pvp(name, pvps)

"""What CPHD and SICD both say of a collection."""

from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from typing import Any

import numpy as np

from bisarcli.description.dates import instant
from bisarcli.description.geodesy import LocalFrame, ecef_to_geodetic
from bisarcli.description.schema import SPEED_OF_LIGHT_MPS
from bisarcli.errors import BisarError
from bisarcli.geometry.acquisition import Acquisition
from bisarcli.geometry.delay import BETA, ORIGIN, unit
from bisarcli.runtime.arrays import Floats

_NO_DATE = datetime(2000, 1, 1, tzinfo=UTC)


def frame_on_earth(acquisition: Acquisition) -> LocalFrame:
    """Return the scene's frame on the Earth, or raise an error that asks for the origin section."""
    if (origin := acquisition.description.origin) is None:
        raise BisarError(
            "this format needs the scene's place on the Earth. Add an origin section (latitude_deg, longitude_deg, "
            "height_m) to the product's sidecar."
        )
    return LocalFrame(origin)


@dataclass(frozen=True)
class Collection:
    """An acquisition that is placed on the Earth and timed, as the standards need.

    Their times count from its first pulse.
    """

    acquisition: Acquisition
    frame: LocalFrame

    @classmethod
    def of(cls, acquisition: Acquisition) -> "Collection":
        """Return an acquisition's collection, or raise if it lacks pulse times or an origin."""
        if not acquisition.timing.timed or acquisition.timing.pulses < 2:
            raise BisarError(
                "this format needs pulse times. Add radar.prf_hz and recording.first_pulse_s to the sidecar."
            )
        return cls(acquisition, frame_on_earth(acquisition))

    @property
    def start_s(self) -> float:
        """The slow time of the first pulse."""
        return float(self.acquisition.timing.pulse_times_s[0])

    @property
    def start(self) -> datetime:
        """The date and time of the first pulse, in UTC. Without an epoch it is 2000-01-01."""
        epoch = self.acquisition.recording.epoch
        whole, fraction = instant(epoch) if epoch else (_NO_DATE, -self.start_s)
        return (whole + timedelta(seconds=fraction + self.start_s)).astimezone(UTC)

    @property
    def bistatic(self) -> bool:
        """Whether there are two platforms, and not one radar's places at transmission and at reception."""
        transmitter = self.acquisition.platforms.tracks["transmitter"]
        stations = self.acquisition.platforms.stations
        range_m = stations.range_m(np.zeros(3))
        later_m = transmitter.position(self.acquisition.timing.pulse_times_s + range_m / SPEED_OF_LIGHT_MPS)
        return bool(np.abs(stations.receiver_m(range_m) - later_m).max() > 0.01)

    @property
    def _mode_type(self) -> str:
        given = self.acquisition.description.illumination
        if given and given.steered:
            return "DYNAMIC STRIPMAP"
        return "STRIPMAP" if self.acquisition.illumination.sweeps else "SPOTLIGHT"

    def identity(self) -> dict[str, Any]:
        """Return the XML values that CPHD's CollectionID and SICD's CollectionInfo share."""
        return {
            "CollectorName": "receiver" if self.bistatic else "radar",
            **({"IlluminatorName": "transmitter"} if self.bistatic else {}),
            "CoreName": "bisar",
            "CollectType": "BISTATIC" if self.bistatic else "MONOSTATIC",
            "RadarMode": {"ModeType": self._mode_type},
            "Classification": "UNCLASSIFIED",
        }

    def place(self, point_m: Floats) -> dict[str, Floats]:
        """Return the XML values, Earth-fixed and geodetic, of a point [xyz] in the scene's frame."""
        return {"ECF": self.frame.to_ecef(point_m), "LLH": self.geodetic(point_m)}

    def geodetic(self, points_m: Floats) -> Floats:
        """Return [..., (latitude, longitude, height)] in degrees and metres for points in the scene's frame."""
        return ecef_to_geodetic(self.frame.to_ecef(points_m))


def receiver_stretch(acquisition: Acquisition) -> Floats:
    """Return the factor [pulse] by which the receiver's motion during the echoes stretches delays at the origin."""
    stations = acquisition.platforms.stations
    outwards = unit(stations.receiver_m(stations.range_m(ORIGIN)))
    return np.asarray(1 / (1 - np.sum(stations.table[:, BETA] * outwards, axis=1)))


def fit_surface(x: Floats, y: Floats, values: Floats, degree: int) -> Floats:
    """Return the coefficients [power of x, power of y] of a least-squares polynomial through scattered values."""
    if np.ptp(values) == 0:
        return np.full((1, 1), values.flat[0])
    scales = np.maximum([np.abs(x).max(), np.abs(y).max()], 1e-9)
    terms = np.polynomial.polynomial.polyvander2d(x.ravel() / scales[0], y.ravel() / scales[1], [degree, degree])
    fitted = np.linalg.lstsq(terms, values.ravel(), rcond=1e-10)[0].reshape(degree + 1, degree + 1)
    powers = np.arange(degree + 1)
    return np.asarray(fitted / np.outer(scales[0] ** powers, scales[1] ** powers))

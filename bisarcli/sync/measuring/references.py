"""The signals whose delay is known from the geometry: the direct one, and the echoes of surveyed points."""

from dataclasses import dataclass

import numpy as np

from bisarcli.description.schema import SPEED_OF_LIGHT_MPS
from bisarcli.errors import BisarError
from bisarcli.geometry.acquisition import Acquisition
from bisarcli.geometry.delay import ORIGIN
from bisarcli.runtime.arrays import Floats, Mask
from bisarcli.sync import thresholds


@dataclass(frozen=True, eq=False)
class Reference:
    """The direct signal, or the echo of one point."""

    name: str  # as messages give it
    acquisition: Acquisition
    point_m: tuple[float, float, float] | None = None  # in the scene's frame; None for the direct signal
    phase_rad: float = 0.0  # of the point's reflectivity

    @property
    def is_direct(self) -> bool:
        """Whether it is the direct signal."""
        return self.point_m is None

    def delay_s(self, times_s: Floats) -> Floats:
        """Return the signal's delay in seconds, for pulses that leave at these slow times."""
        stations = self.acquisition.platforms.stations_at(times_s)
        range_m = stations.direct_range_m if self.is_direct else stations.range_m(np.array(self.point_m))
        return range_m / SPEED_OF_LIGHT_MPS

    def doppler_hz(self, times_s: Floats, carrier_hz: float) -> Floats:
        """Return the signal's Doppler frequency, for pulses that leave at these slow times."""
        step_s = 1e-3
        return (self.delay_s(times_s - step_s / 2) - self.delay_s(times_s + step_s / 2)) / step_s * carrier_hz

    def lit(self, times_s: Floats) -> Mask:
        """Return whether the described beam lights the signal, for pulses that leave at these slow times."""
        if self.is_direct or not self.acquisition.illumination.sweeps:
            return np.ones(len(times_s), bool)
        centre_s, length_s = self.acquisition.illumination.exposure_s(np.array(self.point_m))
        return np.asarray(np.abs(times_s - centre_s) <= length_s / 2)

    def departure_s(self, arrivals_s: Floats) -> Floats:
        """Return the slow times at which the pulses left whose signal arrives at ``arrivals_s``."""
        departures_s = arrivals_s
        for _ in range(3):  # each round shrinks the error by the range rate over c
            departures_s = arrivals_s - self.delay_s(departures_s)
        return departures_s


def allowed_references(acquisition: Acquisition, choice: str) -> list[Reference]:
    """Return the references that may be locked on, with the direct signal first if it is one of them.

    ``choice`` is auto, direct or points. It raises `BisarError` if there is none.
    """
    references = surveyed_points(acquisition)
    if choice != "points" and acquisition.description.receiver:
        references.insert(0, direct_signal(acquisition))
    if not references:
        raise BisarError(
            "there is nothing to synchronise on. Describe the receiver for a direct signal, or list targets."
        )
    return references


def direct_signal(acquisition: Acquisition) -> Reference:
    """Return the signal that goes straight from the transmitter to the receiver."""
    return Reference("the direct signal", acquisition)


def origin_echo(acquisition: Acquisition) -> Reference:
    """Return the echo of the scene's origin, which stands for any scatterer that nobody surveyed."""
    return Reference("an echo from the scene", acquisition, (ORIGIN[0], ORIGIN[1], ORIGIN[2]))


def surveyed_points(acquisition: Acquisition) -> list[Reference]:
    """Return the echoes of the brightest of the description's targets, in the order in which they are listed."""
    targets = acquisition.description.targets
    by_brightness = sorted(range(len(targets)), key=lambda index: -abs(targets[index].amplitude))
    points = []
    for index in sorted(by_brightness[: thresholds.MOST_POINTS]):
        target = targets[index]
        name = f"target {target.name or index + 1}"
        points.append(Reference(name, acquisition, target.position_m, float(np.angle(target.reflectivity))))
    return points

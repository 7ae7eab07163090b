"""The benchmark scene: N pulses by N frequencies, focused to N × N pixels of 0.5 m."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bisarcli import Grid, Product
from bisarcli.description.schema import SPEED_OF_LIGHT_MPS as C
from bisarcli.description.schema import Description
from bisarcli.description.track_table import TrackRows
from bisarcli.geometry.acquisition import Acquisition
from bisarcli.geometry.grid import Axis
from bisarcli.runtime.arrays import Complexes, Floats, Integers

CARRIER_HZ = 9.6e9
BANDWIDTH_HZ = 300e6
PIXEL_M = 0.5
GRAZING = np.radians(30)


def _track(size: int, range_m: float, bearing_deg: float, heading_deg: float) -> Floats:
    """A straight track that turns the line of sight enough for 0.58 m resolution, as the band gives in range."""
    bearing, heading = np.radians([bearing_deg, heading_deg])
    middle_m = range_m * np.array(
        [np.cos(GRAZING) * np.cos(bearing), np.cos(GRAZING) * np.sin(bearing), np.sin(GRAZING)]
    )
    length_m = range_m * BANDWIDTH_HZ / CARRIER_HZ * np.cos(GRAZING)
    along_m = length_m * ((np.arange(size) + 0.5) / size - 0.5)
    return np.asarray(middle_m + along_m[:, None] * [np.cos(heading), np.sin(heading), 0])


@dataclass(frozen=True)
class Scene:
    """Nine off-grid targets seen from 10 km. The bistatic receiver is at 6 km, 30° round, on another heading."""

    size: int
    bistatic: bool

    @cached_property
    def transmitter_m(self) -> Floats:
        """The transmitter's place [pulse, xyz]."""
        return _track(self.size, 10e3, 180, 90)

    @cached_property
    def receiver_m(self) -> Floats:
        """The receiver's place [pulse, xyz]."""
        return _track(self.size, 6e3, 210, 110) if self.bistatic else self.transmitter_m

    @property
    def step_hz(self) -> float:
        """The step between the frequencies."""
        return BANDWIDTH_HZ / self.size

    @cached_property
    def frequencies_hz(self) -> Floats:
        """The radio frequencies of a pulse's samples."""
        return CARRIER_HZ + self.step_hz * (np.arange(self.size) - self.size // 2)

    @property
    def grid(self) -> Grid:
        """The image's pixels."""
        axis = Axis(-PIXEL_M * (self.size // 2), PIXEL_M, self.size)
        return Grid(axis, axis)

    @cached_property
    def targets_m(self) -> Floats:
        """The targets' places [target, xyz]."""
        places = np.array([(x, y, 0) for x in (-1, 0, 1) for y in (-1, 0, 1)]) * 0.3 * self.size * PIXEL_M
        return np.asarray(places + np.random.default_rng(1).uniform(-3, 3, (9, 3)) * [1, 1, 0])

    def ranges_m(self, points_m: Floats, pulses: slice = slice(None)) -> Floats:
        """[pulse, point], less the origin's."""
        legs = (self.transmitter_m[pulses, None], self.receiver_m[pulses, None])
        return np.asarray(sum(np.linalg.norm(leg - points_m, axis=-1) - np.linalg.norm(leg, axis=-1) for leg in legs))

    @cached_property
    def history(self) -> Complexes:
        """The phase history [pulse, frequency]."""
        history = np.zeros((self.size, self.size), np.complex64)
        for range_m in self.ranges_m(self.targets_m).T:
            history += np.exp(-2j * np.pi / C * range_m[:, None] * self.frequencies_hz)
        return history

    @cached_property
    def product(self) -> Product:
        """That phase history as a product."""
        recording = {"kind": "phase_history", "phase_reference": "origin", "pulses": self.size, "samples": self.size}
        description = {
            "transmitter": {"track": TrackRows(self.transmitter_m).text()},
            "receiver": {"track": TrackRows(self.receiver_m).text()},
            "recording": recording | {"first_frequency_hz": self.frequencies_hz[0], "frequency_step_hz": self.step_hz},
        }
        return Product("phase_history", self.history, Acquisition(Description.model_validate(description)))

    def points_m(self, rows: Integers, columns: Integers) -> Floats:
        """Return the ground points [..., xyz] of the pixels at these rows and columns, which broadcast."""
        return np.stack(np.broadcast_arrays(self.grid.x.at(1.0 * columns), self.grid.y.at(1.0 * rows), 0.0), axis=-1)

    @cached_property
    def checked_pixels(self) -> tuple[Integers, Integers]:
        """Rows and columns of the 11 × 11 pixels around each target, and of 400 others."""
        centres = np.rint(self.grid.x.index(self.targets_m[:, 1::-1])).astype(int)
        around = np.indices((11, 11)).reshape(2, -1).T - 5
        scattered = np.random.default_rng(2).integers(self.size, size=(400, 2))
        rows, columns = np.concatenate([(centres[:, None] + around).reshape(-1, 2), scattered]).T
        return rows, columns

    @cached_property
    def reference(self) -> Complexes:
        """The float64 matched filter at the checked pixels. Its sum over frequency is a geometric series."""
        pixels_m = self.ranges_m(self.points_m(*self.checked_pixels))
        total = np.zeros(pixels_m.shape[1], complex)
        for target_m in self.ranges_m(self.targets_m).T:
            delay_s = (pixels_m - target_m[:, None]) / C
            envelope = np.sinc(BANDWIDTH_HZ * delay_s) / np.sinc(self.step_hz * delay_s)
            total += np.mean(envelope * np.exp(2j * np.pi * self.frequencies_hz.mean() * delay_s), axis=0)
        return total

    def error_db(self, image: Complexes) -> float:
        """The relative L2 error of an image [y, x], with no gain fitted."""
        difference = image[self.checked_pixels] - self.reference
        return float(20 * np.log10(np.linalg.norm(difference) / np.linalg.norm(self.reference)))

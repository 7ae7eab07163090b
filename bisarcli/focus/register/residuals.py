"""How a point off an SLC's surface differs from the place on that surface where it is laid over.

The two share a delay and a Doppler frequency, but neither the rest of their range histories nor, unless the tracks are
parallel, their exposures. Distances along the azimuth ridge through the laid-over place are in resolution *cells*. A
pulse's *look* is its frequency along that ridge in cycles a cell, from −0.5 at the start of that place's aperture to
0.5 at its end.
"""

from dataclasses import dataclass

import numpy as np
from numpy.polynomial import chebyshev

from bisarcli.focus.register.resampling import places_in
from bisarcli.geometry.acquisition import Acquisition
from bisarcli.geometry.exposures import Exposures
from bisarcli.geometry.radar_frame import RadarFrame
from bisarcli.geometry.resolution import lay_over, place_with
from bisarcli.runtime.arrays import Floats, Integers, Mask

SHARES = chebyshev.chebpts2(25) / 2  # of an aperture, where the residual is worked out; they follow 6 cycles of motion
_ENDS = np.array([-0.5, 0.5])
_LOCATED_CELLS = np.array([-8, 0, 8])  # the ridge's other places lie on the parabola through these
_TO_PARABOLA = np.linalg.inv(np.vander(_LOCATED_CELLS, increasing=True))
_LOOK_STEPS = 4  # towards the time of each look; each step gains the factor by which the FM rate is steady
_MOST_MISS_CYCLES = 0.01  # of range, beyond which the surface has no place with a point's delay and Doppler

# The rows of a table of residuals.
_PLACES = slice(0, 5 * len(_LOCATED_CELLS))
_CYCLES = slice(_PLACES.stop, _PLACES.stop + len(SHARES))
_END_LOOKS = slice(_CYCLES.stop, _CYCLES.stop + 2)
_END_TIMES = slice(_END_LOOKS.stop, _END_LOOKS.stop + 2)
_SLIDE = _END_TIMES.stop


@dataclass(frozen=True)
class Residuals:
    """What refocusing needs to know of some points.

    It is one ``table`` [quantity, point] of numbers that change smoothly with a point's x, y and z, and so can be
    interpolated. They are in rows, columns, cycles and exposures, of which a thousandth matters about equally.
    """

    table: Floats
    exposure_s: float  # the unit of its times

    @classmethod
    def of(cls, acquisition: Acquisition, frame: RadarFrame, points_m: Floats) -> "Residuals":
        """Return the residuals of points [point, xyz] in an SLC with this frame, from the true ``acquisition``.

        A point that the SLC's surface has no place for is NaN.
        """
        illumination = acquisition.illumination
        laid_m = lay_over(frame.coordinates.acquisition, points_m, frame.coordinates.surface)
        ridge = _Ridge.through(acquisition, frame, laid_m)
        own = illumination.apertures(points_m)
        end_looks = ridge.looks(own.times_s(_ENDS))

        stations = acquisition.platforms.stations_at(ridge.times_s(own, end_looks))
        residuals_m = stations.range_m(points_m[:, None]) - stations.range_m(laid_m[:, None])
        before, after = (ridge.looks(illumination.apertures(side_m).times_s(_ENDS)) for side_m in ridge.points_m[::2])

        exposure_s = usual_exposure_s(frame)
        rows = [
            places_in(frame, ridge.points_m).reshape(-1, len(points_m)),
            residuals_m.T / acquisition.waveform.wavelength_m,
            end_looks.T,
            own.times_s(_ENDS).T / exposure_s,
            np.mean(after - before, axis=1),
        ]
        return cls(np.vstack(rows), exposure_s)

    def __getitem__(self, chosen: Mask | Integers) -> "Residuals":
        return Residuals(self.table[:, chosen], self.exposure_s)

    @property
    def placed(self) -> Mask:
        """Whether each point is lit, and has a place on the SLC's surface."""
        return np.asarray(np.isfinite(self.table).all(axis=0) & (self.spans > 0))

    def places(self, cells: Floats) -> Floats:
        """Return the places [5, distance, point] in the SLC along each ridge, as ``Interpolator.at`` takes them."""
        weights = np.vander(cells, len(_LOCATED_CELLS), increasing=True) @ _TO_PARABOLA
        return np.asarray(weights @ self.table[_PLACES].reshape(5, len(_LOCATED_CELLS), -1))

    @property
    def cycles(self) -> Floats:
        """Each point's bistatic range less its laid-over place's, in wavelengths, at SHARES of its span of looks."""
        return self.table[_CYCLES].T

    @property
    def end_looks(self) -> Floats:
        """The looks [(start, end), point] at the ends of the points' own apertures."""
        return self.table[_END_LOOKS]

    @property
    def spans(self) -> Floats:
        """The spans of looks [point] of the points' own apertures."""
        return np.asarray(self.end_looks[1] - self.end_looks[0])

    @property
    def apertures(self) -> Exposures:
        """The points' own apertures [point], in slow time."""
        return Exposures.between(*(self.exposure_s * self.table[_END_TIMES]))

    @property
    def slides(self) -> Floats:
        """The looks [point] by which the aperture moves for each cell along the ridge.

        Under a moving beam its size is one over the azimuth time-bandwidth product. In spotlight mode it is zero.
        """
        return np.asarray(self.table[_SLIDE] / np.ptp(_LOCATED_CELLS))


def usual_exposure_s(frame: RadarFrame) -> float:
    """Return the length of the aperture at an SLC's reference point, which is the unit of a table's times."""
    coordinates = frame.coordinates
    return float(coordinates.acquisition.illumination.apertures(coordinates.anchor_m).lengths_s)


@dataclass(frozen=True)
class _Ridge:
    """The azimuth ridges through some places on an SLC's surface."""

    acquisition: Acquisition
    points_m: Floats  # [one of _LOCATED_CELLS, place, xyz]; all at the place itself where it has no ridge

    @classmethod
    def through(cls, acquisition: Acquisition, frame: RadarFrame, places_m: Floats) -> "_Ridge":
        wavelength_m = acquisition.waveform.wavelength_m
        at_ends = acquisition.platforms.stations_at(acquisition.illumination.apertures(places_m).times_s(_ENDS))
        wanted_m = at_ends.range_m(places_m[:, None]) + wavelength_m * np.outer(_LOCATED_CELLS, _ENDS)[:, None]
        points_m = place_with(at_ends, wanted_m, frame.coordinates.surface, np.stack([places_m] * len(wanted_m)))
        missed_m = np.abs(at_ends.range_m(points_m[..., None, :]) - wanted_m).max(axis=(0, 2))
        found = missed_m < _MOST_MISS_CYCLES * wavelength_m
        return cls(acquisition, np.where(found[:, None], points_m, places_m))

    def looks(self, times_s: Floats) -> Floats:
        """Return the looks [place, time] of the true tracks at slow times [place, time]."""
        stations = self.acquisition.platforms.stations_at(times_s)
        apart_m = stations.range_m(self.points_m[-1, :, None]) - stations.range_m(self.points_m[0, :, None])
        return np.asarray(apart_m / (self.acquisition.waveform.wavelength_m * np.ptp(_LOCATED_CELLS)))

    def times_s(self, apertures: Exposures, end_looks: Floats) -> Floats:
        """Return the slow times [place, share] at SHARES of the looks between some apertures' ends [place, end]."""
        spans = np.maximum(np.diff(end_looks), 1e-9)
        wanted = end_looks.mean(axis=1, keepdims=True) + spans * SHARES
        times_s = apertures.times_s(SHARES)
        for _ in range(_LOOK_STEPS):
            times_s = times_s + np.clip((wanted - self.looks(times_s)) / spans, -1, 1) * apertures.lengths_s[:, None]
        return times_s

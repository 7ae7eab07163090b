"""A CPHD channel's image area, and the exposures that its dwell polynomials give."""

import logging
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.polynomial.polynomial import polyval2d, polyvander2d

from bisarcli.description.geodesy import LocalFrame
from bisarcli.description.schema import Area, Illumination
from bisarcli.geometry.exposures import Exposures
from bisarcli.runtime.arrays import Floats, Mask
from bisarcli.runtime.extras import extra

log = logging.getLogger(__name__)

_PROBES = 17  # along each side of the image area
_HIGHEST_DEGREE = 6
_FIT_INTERVALS = 0.05  # of the pulse interval: how closely the polynomials are followed
_NEARLY_ALL = 0.95  # of the pulses. Where every point has so many in common, the collection is a spotlight


@dataclass(frozen=True)
class ImageArea:
    """A lattice over it, in the file's image area coordinates [..., (IAX, IAY)] and in the scene's frame."""

    coordinates_m: Floats
    points_m: Floats

    @classmethod
    def of(cls, xml: Any, channel: Any, frame: LocalFrame) -> "ImageArea":
        own = None if channel is None else channel.find("{*}ImageArea")
        area = xml.find("{*}SceneCoordinates/{*}ImageArea") if own is None else own
        low, high = ([float(area.findtext(f"{{*}}{end}/{{*}}{axis}")) for axis in "XY"] for end in ("X1Y1", "X2Y2"))
        lattice_m = np.stack(np.meshgrid(*np.linspace(low, high, _PROBES).T), axis=-1).reshape(-1, 2)
        return cls(lattice_m, frame.from_ecef(extra("sarkit.cphd", "nga").iac_to_ecf(xml, lattice_m)))

    @property
    def scene(self) -> Area:
        x_m, y_m = ((float(values.min()), float(values.max())) for values in self.points_m.T[:2])
        return Area(x_m=x_m, y_m=y_m)


@dataclass(frozen=True)
class Dwell:
    """The exposures of an image area's points, in slow time."""

    area: ImageArea
    exposures: Exposures
    pulse_times_s: Floats

    @classmethod
    def of(cls, xml: Any, channel: Any, area: ImageArea, pulse_times_s: Floats, reached_s: Floats) -> "Dwell | None":
        """The polynomials count from the collection's start until a pulse has ``reached_s`` the reference point."""
        if channel is None or len(pulse_times_s) < 2 or not np.all(np.diff(reached_s) > 0):
            return None
        x_m, y_m = area.coordinates_m.T
        centres_s, lengths_s = (polyval2d(x_m, y_m, _polynomial(xml, channel, name)) for name in ("COD", "Dwell"))
        centres_s -= np.interp(centres_s, reached_s, reached_s - pulse_times_s)
        dwell = cls(area, Exposures(centres_s, lengths_s), pulse_times_s)
        if np.all(np.abs([centres_s, lengths_s]) < 1e9) and np.ptp(dwell._pulses, axis=0)[lengths_s > 0].any():
            return dwell
        log.warning("The dwell polynomials light no part of the image area, so every vector is taken to light it all.")
        return None

    @property
    def _pulses(self) -> Floats:
        """[(first, stop), point]."""
        return np.searchsorted(self.pulse_times_s, [self.exposures.starts_s, self.exposures.ends_s]).astype(float)

    @property
    def _sweeps(self) -> bool:
        first, stop = self._pulses
        return bool(stop.min() - first.max() < _NEARLY_ALL * (stop.max() - first.min()))

    @property
    def lighting(self) -> Mask:
        """The vectors that count. A spotlight's beam may have been elsewhere for a part of the collection."""
        (first, stop) = self._pulses
        pulses = np.arange(len(self.pulse_times_s))
        within = (pulses >= first.min()) & (pulses < stop.max())
        if self._sweeps or within.mean() >= _NEARLY_ALL:
            return np.ones(len(pulses), bool)
        log.info("Masked the %d vectors that lie outside the dwell time.", np.sum(~within))
        return np.asarray(within)

    @property
    def illumination(self) -> Illumination | None:
        if not self._sweeps:
            return None
        centre_s, length_s = (
            fitted_polynomial(self.area.points_m, values_s, self.pulse_times_s)
            for values_s in (self.exposures.centres_s, self.exposures.lengths_s)
        )
        return Illumination(mode="dwell", centre_polynomial_s=centre_s, duration_polynomial_s=length_s)


def _polynomial(xml: Any, channel: Any, name: str) -> Floats:
    wanted = channel.findtext(f"{{*}}DwellTimes/{{*}}{name}Id")
    (node,) = (one for one in xml.findall(f"{{*}}Dwell/{{*}}{name}Time") if one.findtext("{*}Identifier") == wanted)
    terms = {
        (int(term.get("exponent1")), int(term.get("exponent2"))): float(term.text)
        for term in node.findall(f"{{*}}{name}TimePoly/{{*}}Coef")
    }
    coefficients = np.zeros(np.minimum(np.max([(0, 0), *terms], axis=0), 99) + 1)
    for powers, value in terms.items():
        coefficients[powers] = value
    return coefficients


def fitted_polynomial(points_m: Floats, values_s: Floats, pulse_times_s: Floats) -> tuple[tuple[float, ...], ...]:
    """[power of x, power of y], of the lowest degree that will do, since that strays least beyond the area."""
    tolerance_s = _FIT_INTERVALS * float(np.median(np.diff(pulse_times_s)))
    scale_m = max(float(np.abs(points_m[:, :2]).max()), 1e-3)
    for degree in range(_HIGHEST_DEGREE + 1):
        powers = np.indices((degree + 1, degree + 1)).sum(axis=0)
        terms = polyvander2d(points_m[:, 0] / scale_m, points_m[:, 1] / scale_m, [degree, degree])[
            :, powers.ravel() <= degree
        ]
        solution = np.linalg.lstsq(terms, values_s, rcond=1e-13)[0]
        if np.abs(terms @ solution - values_s).max() <= tolerance_s:
            break
    coefficients = np.zeros(powers.shape)
    coefficients[powers <= degree] = solution
    return tuple(map(tuple, (coefficients / scale_m**powers).tolist()))

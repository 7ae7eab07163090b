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
    """A lattice over the image area, as the file's [point, (IAX, IAY)] and as [point, xyz] in the scene's frame."""

    coordinates_m: Floats
    points_m: Floats

    @classmethod
    def of(cls, xml: Any, channel: Any, frame: LocalFrame) -> "ImageArea":
        """Return the image area of a channel's XML node, or the whole file's if that is None or gives none."""
        own = None if channel is None else channel.find("{*}ImageArea")
        area = xml.find("{*}SceneCoordinates/{*}ImageArea") if own is None else own
        low = [float(area.findtext(f"{{*}}X1Y1/{{*}}{axis}")) for axis in "XY"]
        high = [float(area.findtext(f"{{*}}X2Y2/{{*}}{axis}")) for axis in "XY"]
        x_m, y_m = np.linspace(low, high, _PROBES).T
        lattice_m = np.stack(np.meshgrid(x_m, y_m), axis=-1).reshape(-1, 2)
        return cls(lattice_m, frame.from_ecef(extra("sarkit.cphd", "nga").iac_to_ecf(xml, lattice_m)))

    @property
    def scene(self) -> Area:
        """The rectangle around the image area, in the scene's frame."""
        low_m = self.points_m.min(axis=0).tolist()
        high_m = self.points_m.max(axis=0).tolist()
        return Area(x_m=(low_m[0], high_m[0]), y_m=(low_m[1], high_m[1]))


@dataclass(frozen=True)
class Dwell:
    """The exposures of an image area's points, in slow time."""

    area: ImageArea
    exposures: Exposures
    pulse_times_s: Floats

    @classmethod
    def of(cls, xml: Any, channel: Any, area: ImageArea, pulse_times_s: Floats, reached_s: Floats) -> "Dwell | None":
        """Return the exposures that a channel's polynomials give, or None if they cannot be used.

        The polynomials give the time at which a pulse reaches the reference point, which for each pulse is
        ``reached_s``, counted from the collection's start.
        """
        if channel is None or len(pulse_times_s) < 2 or not np.all(np.diff(reached_s) > 0):
            return None
        x_m, y_m = area.coordinates_m.T
        centres_s = polyval2d(x_m, y_m, _polynomial(xml, channel, "COD"))
        lengths_s = polyval2d(x_m, y_m, _polynomial(xml, channel, "Dwell"))
        centres_s -= np.interp(centres_s, reached_s, reached_s - pulse_times_s)
        dwell = cls(area, Exposures(centres_s, lengths_s), pulse_times_s)
        if np.all(np.abs([centres_s, lengths_s]) < 1e9) and np.ptp(dwell._pulses, axis=0)[lengths_s > 0].any():
            return dwell
        log.warning("The dwell polynomials light no part of the image area, so every vector is taken to light it all.")
        return None

    @property
    def _pulses(self) -> Floats:
        """The run of pulses [(first, stop), point] that lights each point."""
        return np.searchsorted(self.pulse_times_s, [self.exposures.starts_s, self.exposures.ends_s]).astype(float)

    @property
    def _sweeps(self) -> bool:
        """Whether the beam moves over the image area, so that its points do not share nearly all their pulses."""
        first, stop = self._pulses
        return bool(stop.min() - first.max() < _NEARLY_ALL * (stop.max() - first.min()))

    @property
    def lighting(self) -> Mask:
        """A mask [vector] of those to use. A spotlight's beam may have been elsewhere for a part of the collection."""
        first, stop = self._pulses
        pulses = np.arange(len(self.pulse_times_s))
        within = (pulses >= first.min()) & (pulses < stop.max())
        if self._sweeps or within.mean() >= _NEARLY_ALL:
            return np.ones(len(pulses), bool)
        log.info("Masked the %d vectors that lie outside the dwell time.", np.sum(~within))
        return np.asarray(within)

    @property
    def illumination(self) -> Illumination | None:
        """The exposures as a geometry file's dwell mode, or None for a spotlight."""
        if not self._sweeps:
            return None
        centre_s = fitted_polynomial(self.area.points_m, self.exposures.centres_s, self.pulse_times_s)
        length_s = fitted_polynomial(self.area.points_m, self.exposures.lengths_s, self.pulse_times_s)
        return Illumination(mode="dwell", centre_polynomial_s=centre_s, duration_polynomial_s=length_s)


def _polynomial(xml: Any, channel: Any, name: str) -> Floats:
    """Return the coefficients [power of IAX, power of IAY] of a channel's COD or Dwell time."""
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
    """Return the coefficients [power of x, power of y] of a polynomial through times at points [point, xyz].

    Its degree is the lowest that fits to a small part of the pulse interval, since that strays least beyond the area.
    """
    tolerance_s = _FIT_INTERVALS * float(np.median(np.diff(pulse_times_s)))
    scale_m = max(float(np.abs(points_m[:, :2]).max()), 1e-3)
    for degree in range(_HIGHEST_DEGREE + 1):
        powers = np.indices((degree + 1, degree + 1)).sum(axis=0)
        all_terms = polyvander2d(points_m[:, 0] / scale_m, points_m[:, 1] / scale_m, [degree, degree])
        terms = all_terms[:, powers.ravel() <= degree]
        solution = np.linalg.lstsq(terms, values_s, rcond=1e-13)[0]
        if np.abs(terms @ solution - values_s).max() <= tolerance_s:
            break
    coefficients = np.zeros(powers.shape)
    coefficients[powers <= degree] = solution
    return tuple(map(tuple, (coefficients / scale_m**powers).tolist()))

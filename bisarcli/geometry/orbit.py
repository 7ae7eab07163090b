"""An orbit as a track in the scene's frame."""

import functools
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import chebyshev, polynomial

from bisarcli.description.geodesy import LocalFrame
from bisarcli.description.orbits import Elements, Orbit
from bisarcli.description.schema import Origin
from bisarcli.errors import BisarError
from bisarcli.geometry.tracks import SampledTrack, Track
from bisarcli.runtime.arrays import Floats

# Over this long, a polynomial of this degree follows a low orbit to the micrometre to which SGP4 is rounded.
_PIECE_S = 240.0
_DEGREE = 9


def orbit_track(orbit: Orbit, origin: Origin | None, epoch: str | None) -> Track:
    """Return a satellite's track in the scene's frame, from two-line elements or from a file's state vectors.

    ``origin`` puts that frame on the Earth, and ``epoch`` is the UTC of slow time 0. Both are needed.
    """
    if origin is None:
        raise BisarError("an orbit needs the scene's place on the Earth. Add the origin section.")
    if epoch is None:
        raise BisarError("an orbit needs the date and time of slow time 0. Add recording.epoch, in UTC.")
    if isinstance(orbit, Elements):
        return PropagatedTrack(orbit, origin, epoch)
    return SampledTrack(orbit.times_s(epoch), LocalFrame(origin).from_ecef(orbit.ecef_m))


@dataclass(frozen=True)
class PropagatedTrack:
    """The ``Track`` of two-line elements, as polynomial pieces that are fitted when first needed.

    SGP4's own velocity is not quite the rate of its position, and that of the pieces is.
    """

    elements: Elements
    origin: Origin
    epoch: str
    fixed = False
    straight = False

    def position(self, time_s: Floats) -> Floats:
        """Return the satellite's position [..., xyz] in metres in the scene's frame, at slow times [...]."""
        return self._derivative(time_s, 0)

    def velocity(self, time_s: Floats) -> Floats:
        """Return the satellite's velocity [..., xyz] in m/s over the turning Earth, at slow times [...]."""
        return self._derivative(time_s, 1)

    def course(self, time_s: Floats, smoothing_s: float) -> tuple[Floats, Floats]:
        """Return the position and the velocity, each [..., xyz]. An orbit needs no smoothing."""
        return self.position(time_s), self.velocity(time_s)

    def require_span(self, first_s: float, last_s: float) -> None:
        """Raise a BisarError if SGP4 cannot propagate the elements to these two slow times."""
        self.position(np.array([first_s, last_s]))

    def _derivative(self, time_s: Floats, order: int) -> Floats:
        in_pieces = np.asarray(time_s, dtype=float) / _PIECE_S
        numbers = np.rint(in_pieces)
        values = np.full((*numbers.shape, 3), np.nan)
        for number in np.unique(numbers[np.isfinite(numbers)]):
            inside = numbers == number
            coefficients = polynomial.polyder(_piece(self, float(number)), order, 1 / _PIECE_S)
            values[inside] = polynomial.polyval(in_pieces[inside] - number, coefficients).T
        return values


@functools.lru_cache(maxsize=64)
def _piece(track: PropagatedTrack, number: float) -> Floats:
    """Return one piece's position as a series [power, xyz], in the time from its middle as a share of its length."""
    nodes = chebyshev.chebpts1(4 * _DEGREE) / 2
    ecef_m = track.elements.ecef_m(track.epoch, (number + nodes) * _PIECE_S)
    return np.asarray(polynomial.polyfit(nodes, LocalFrame(track.origin).from_ecef(ecef_m), _DEGREE))

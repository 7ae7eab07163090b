"""A satellite's orbit as a track: mean elements (TLE, OMM), or state vectors (ESA's and NISAR's XML, SP3).

An orbit is stored as dated and Earth-fixed, not in the scene's frame, so it serves any epoch, origin and length of
recording.
"""

import functools

from bisarcli.description.dates import DAY_S
from bisarcli.description.orbits.elements import Elements, chosen, warn_if_old
from bisarcli.description.orbits.omm import read_omm
from bisarcli.description.orbits.sp3 import read_sp3
from bisarcli.description.orbits.tle import read_tle
from bisarcli.description.orbits.vectors import StateVectors, read_stored, read_xml, warn_of_a_hole
from bisarcli.errors import BisarError

__all__ = ["DAY_S", "Elements", "Orbit", "StateVectors", "parse_orbit", "warn_if_doubtful", "warn_if_old"]

Orbit = Elements | StateVectors


@functools.lru_cache(maxsize=8)
def parse_orbit(text: str, satellite: str | None = None, epoch: str | None = None) -> Orbit | None:
    """Return the orbit in a text, or None if it holds none.

    Of many satellites, ``satellite`` is taken, and of its many elements those nearest to ``epoch``.
    """
    if sets := read_omm(text) or read_tle(text):
        return chosen(sets, satellite, epoch)
    if vectors := read_sp3(text, satellite, epoch):
        return vectors
    if satellite is not None:
        raise BisarError("it is no TLE, OMM or SP3 file to choose a satellite from. Remove the satellite key.")
    return read_stored(text) or read_xml(text)


def warn_if_doubtful(orbit: Orbit, epoch: str) -> None:
    """Warn if an orbit places its satellite badly at the date ``epoch``, being too old or having a hole there."""
    if isinstance(orbit, Elements):
        warn_if_old(orbit, epoch)
    else:
        warn_of_a_hole(orbit, epoch)

"""An orbit as Earth-fixed state vectors, and the XML files in which ESA (.EOF) and NISAR give them."""

import logging
import re
from dataclasses import dataclass

import numpy as np

from bisarcli.description.dates import instant, seconds_between
from bisarcli.description.tables import parse_table
from bisarcli.errors import BisarError
from bisarcli.runtime.arrays import Floats

log = logging.getLogger(__name__)

_VECTORS_TITLE = "# The state vectors of an orbit file"
_VECTOR_COLUMNS = ("utc", "ecef_x_m", "ecef_y_m", "ecef_z_m")
_FASTEST_MPS = 1e5
_FEWEST_VECTORS = 6  # for a quintic spline
_HOLE_STEPS = 1.5  # one lost vector makes a hole, since the spline's error grows as the sixth power of the step
_BRIDGED_S = 120.0  # a shorter hole costs even a low orbit only centimetres


@dataclass(frozen=True)
class StateVectors:
    """An orbit file's Earth-fixed positions ``ecef_m`` [row, xyz], at dates in UTC."""

    dates: tuple[str, ...]
    offsets_s: Floats  # from the first date
    ecef_m: Floats

    def text(self) -> str:
        """Return the CSV table that a product stores as its track."""
        rows = (f"{date},{x!r},{y!r},{z!r}" for date, (x, y, z) in zip(self.dates, self.ecef_m.tolist(), strict=True))
        return "\n".join([_VECTORS_TITLE, ",".join(_VECTOR_COLUMNS), *rows]) + "\n"

    def times_s(self, epoch: str) -> Floats:
        """Return each row's slow time, where slow time 0 is the date ``epoch``."""
        return self.offsets_s - seconds_between(instant(self.dates[0]), instant(epoch))


@dataclass(frozen=True)
class _Tags:
    """What one maker's XML calls its list of vectors, a vector, and a vector's date and position in metres."""

    vectors: str
    vector: str
    date: str
    axes: str


_ESA = _Tags("List_of_OSVs", "OSV", "UTC", "XYZ")
_NISAR = _Tags("orbitStateVectorList", "orbitStateVector", "utc", "xyz")  # as isce3 reads it


def read_stored(text: str) -> StateVectors | None:
    """Return the state vectors that ``StateVectors.text`` wrote, or None for any other text."""
    if not text.startswith(_VECTORS_TITLE):
        return None
    table = parse_table(text, [_VECTOR_COLUMNS], {})
    return state_vectors(table.cells["utc"], np.column_stack([table.numbers(name) for name in _VECTOR_COLUMNS[1:]]))


def read_xml(text: str) -> StateVectors | None:
    """Return the state vectors of ESA's or NISAR's orbit file, or None for a text that is not XML.

    The few elements that matter are picked out by name, so that no entity or link is ever followed.
    """
    if not text.lstrip().startswith("<"):
        return None
    tags = _NISAR if f"<{_NISAR.vectors}" in text else _ESA
    vectors = re.split(rf"<{tags.vector}(?: [^<>]*)?>", text)[1:]
    if not vectors:
        raise BisarError("it is XML with no orbit. Give ESA's orbit file (.EOF) or NISAR's, an OMM, a TLE or a table.")
    if f"</{tags.vectors}>" not in text:
        raise BisarError("it is truncated. Copy or download it again.")
    if (frame := _element(text, "Ref_Frame")) not in ("", "EARTH_FIXED"):
        raise BisarError(f"its frame is {frame[:40]}. Give an orbit file in the frame EARTH_FIXED.")
    try:
        ecef_m = np.array([[float(_element(vector, axis)) for axis in tags.axes] for vector in vectors])
    except ValueError:
        raise BisarError("one of its state vectors lacks a number for X, Y or Z. Copy or download it again.") from None
    return state_vectors([_element(vector, tags.date).removeprefix("UTC=") for vector in vectors], ecef_m)


def _element(xml: str, name: str) -> str:
    found = re.search(rf"<{name}(?: [^<>]*)?>([^<]*)<", xml)
    return found[1].strip() if found else ""


def state_vectors(dates: list[str], ecef_m: Floats) -> StateVectors:
    """Return the orbit of Earth-fixed positions [row, xyz] in metres at dates in UTC, if they can be one."""
    instants = [instant(date, "the state vector's time") for date in dates]
    offsets_s = np.array([seconds_between(instants[0], one) for one in instants])
    if len(dates) < _FEWEST_VECTORS or (np.diff(offsets_s) <= 0).any() or not np.isfinite(ecef_m).all():
        raise BisarError(f"an orbit needs at least {_FEWEST_VECTORS} finite state vectors, in order of time.")
    steps_m = np.abs(np.diff(ecef_m, axis=0)).max(axis=1)
    leaps = np.flatnonzero(steps_m > _FASTEST_MPS * np.diff(offsets_s))
    if leaps.size:
        raise BisarError(f"the state vector of {dates[leaps[0] + 1]} is far off the orbit. Copy or download it again.")
    return StateVectors(tuple(dates), offsets_s, ecef_m)


def warn_of_a_hole(orbit: StateVectors, epoch: str) -> None:
    """Warn if the date ``epoch`` falls where state vectors are missing."""
    steps_s = np.diff(orbit.offsets_s)
    before = int(np.searchsorted(orbit.times_s(epoch), 0)) - 1
    if 0 <= before < len(steps_s) and steps_s[before] > max(_HOLE_STEPS * float(np.median(steps_s)), _BRIDGED_S):
        log.warning(
            f"The orbit has no state vector for {steps_s[before]:.0f} s after {orbit.dates[before]}, so the "
            f"satellite's place at {epoch} is a guess. Give an orbit file that covers that time."
        )

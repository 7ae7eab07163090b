"""Mean elements, whichever form they came in, and the orbit that SGP4 makes of them.

They are propagated as in Vallado, Crawford, Hujsak and Kelso, "Revisiting Spacetrack Report #3".
"""

import functools
import logging
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from typing import Any, ClassVar

import numpy as np

from bisarcli.description.dates import DAY_S, instant
from bisarcli.errors import BisarError
from bisarcli.runtime.arrays import Floats

log = logging.getLogger(__name__)

OLD_AFTER_DAYS = 7.0  # elements of a low orbit drift by about a kilometre a day
SGP4 = "SGP4"
_J2000 = datetime(2000, 1, 1, 12, tzinfo=UTC)
_J2000_JULIAN_DAY = 2_451_545.0
_LISTED = 8  # satellites in a message


@dataclass(frozen=True)
class Elements(ABC):
    """One set of a satellite's mean elements."""

    form: ClassVar[str]  # TLE or OMM
    name: str  # it may be empty
    number: str  # in the catalogue, without leading zeros
    theory: str  # the propagator that they were fitted for

    @abstractmethod
    def text(self) -> str:
        """Return the lines that a product stores as its track."""

    @abstractmethod
    def record(self) -> Any:
        """Return a new ``sgp4.api.Satrec`` of these elements."""

    @property
    def label(self) -> str:
        """The satellite's name and number, for messages."""
        return f"{self.name} ({self.number})" if self.name and self.number else self.name or self.number

    @property
    def date(self) -> datetime:
        """The elements' own epoch, at which they hold best."""
        record = _cached_record(self)
        return _J2000 + timedelta(record.jdsatepoch - _J2000_JULIAN_DAY + record.jdsatepochF)

    @property
    def unfit(self) -> str:
        """Why SGP4 cannot propagate these elements and what to do about it, or '' if it can."""
        if self.theory == SGP4:
            return ""
        return (
            f"its elements are for {self.theory}, and SGP4 would misplace the satellite by many kilometres. Give an "
            "SGP4 set (ephemeris type 0), or an orbit file."
        )

    def age_days(self, epoch: str) -> float:
        """Return how many days the date ``epoch`` lies before or after the elements' own."""
        return abs((instant(epoch).whole - self.date).total_seconds()) / DAY_S

    def ecef_m(self, epoch: str, times_s: Floats) -> Floats:
        """Return Earth-fixed positions [time, xyz] at ``times_s`` [time] after the date ``epoch``, by SGP4.

        UT1 is taken as UTC, and there is no polar motion.
        """
        whole, fraction_s = instant(epoch)
        # One float64 Julian date has steps of 40 µs, or 0.3 m of orbit, so whole days are kept apart throughout.
        since = whole - _J2000
        seconds = since.seconds + fraction_s + times_s
        days = np.full(len(seconds), _J2000_JULIAN_DAY + since.days)
        codes, teme_km, _ = _cached_record(self).sgp4_array(days, seconds / DAY_S)
        if codes.any() or not np.isfinite(teme_km).all():
            raise BisarError(
                f"the elements of {self.date:%Y-%m-%d} give no orbit about {epoch}. Check recording.epoch, or give "
                "elements from that day."
            )
        turned = (teme_km[:, 0] + 1j * teme_km[:, 1]) * np.exp(-1j * _sidereal_angle(since.days, seconds))
        return np.asarray(1e3 * np.column_stack([turned.real, turned.imag, teme_km[:, 2]]))


@functools.lru_cache(maxsize=8)
def _cached_record(elements: Elements) -> Any:
    return elements.record()


def _sidereal_angle(days: int, seconds: Floats) -> Floats:
    """Return Greenwich mean sidereal time (IAU 1982) in radians, so many days and seconds after J2000."""
    centuries = (days + seconds / DAY_S) / 36_525
    gained_s = 67_310.54841 + centuries * (8_640_184.812866 + centuries * (0.093104 - 6.2e-6 * centuries))
    return np.asarray(2 * np.pi / DAY_S * (gained_s % DAY_S + seconds))


def theory_of(ephemeris_type: str) -> str:
    """Return the name of the propagator that a set's ephemeris type stands for.

    Type 4 has a ballistic coefficient where SGP4 reads B*, and another mean motion.
    """
    if ephemeris_type.strip() in ("", "0", "1", "2", "3"):
        return SGP4
    return "SGP4-XP (ephemeris type 4)" if ephemeris_type == "4" else f"ephemeris type {ephemeris_type[:9]}"


def chosen(sets: Sequence[Elements], satellite: str | None, epoch: str | None) -> Elements:
    """Return the named satellite's set that is nearest to the epoch, or without an epoch its newest.

    Sets for another propagator count only if it has none for SGP4.
    """
    wanted = (satellite or "").strip().upper()
    matching = [one for one in sets if not wanted or one.name.upper() == wanted or one.number == wanted.lstrip("0")]
    if len({one.number or one.name for one in matching}) != 1:
        labels = {one.number or one.name: one.label for one in matching or sets}
        raise not_one_satellite(list(labels.values()), None if matching else satellite)
    matching = [one for one in matching if not one.unfit] or matching
    if epoch is None:
        return max(matching, key=lambda one: one.date)
    return min(matching, key=lambda one: one.age_days(epoch))


def not_one_satellite(labels: list[str], missing: str | None) -> BisarError:
    """Return the error for a file of the satellites ``labels``, if none was chosen or that one is ``missing``."""
    listing = ", ".join(labels[:_LISTED]) + (f" and {len(labels) - _LISTED} more" if len(labels) > _LISTED else "")
    problem = f"it has no satellite {missing}, but" if missing else "it holds several satellites"
    return BisarError(f"{problem}: {listing}. Beside track, give satellite: with the name or the number of one.")


def warn_if_old(orbit: object, epoch: str) -> None:
    """Warn if an orbit is mean elements that are too far from the date ``epoch`` to place the satellite well."""
    if isinstance(orbit, Elements) and (age_days := orbit.age_days(epoch)) > OLD_AFTER_DAYS:
        log.warning(
            f"The {orbit.form} is of {orbit.date:%Y-%m-%d}, {age_days:.0f} days from {epoch}, so it may misplace the "
            "satellite by many kilometres. Use elements from within a day or two of the pass."
        )

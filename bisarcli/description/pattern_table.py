"""An antenna's measured pattern: a table of its one-way gain against the angle from its boresight."""

import functools
from dataclasses import dataclass

import numpy as np

from bisarcli.description.tables import format_table, parse_table
from bisarcli.errors import BisarError
from bisarcli.runtime.arrays import Floats

_COLUMNS = ("angle_deg", "gain_db")
_ALIASES = {
    **dict.fromkeys(("angle_degrees", "theta_deg", "offset_deg"), "angle_deg"),
    **dict.fromkeys(("gain_dbi", "power_db", "level_db"), "gain_db"),
}
_MOST_GAIN_DB = 100  # the largest dishes have 85 dBi, so more than this is a ratio and not decibels


@dataclass(frozen=True)
class PatternTable:
    """One-way power gains [row] in decibels, at angles [row] from the boresight that rise within ±180°."""

    angles_deg: Floats
    gains_db: Floats

    def power(self, angles_deg: Floats) -> Floats:
        """Return the power pattern [...] at angles [...] from the boresight, as a share of the table's peak.

        It is linear in decibels between the rows, and zero beyond them, where nothing was measured.
        """
        levels_db = np.interp(angles_deg, self.angles_deg, self.gains_db, left=-np.inf, right=-np.inf)
        return np.asarray(10 ** ((levels_db - self.gains_db.max()) / 10))

    def text(self) -> str:
        """Return the rows as the CSV table that a description holds."""
        return format_table({"angle_deg": self.angles_deg, "gain_db": self.gains_db})


@functools.lru_cache(maxsize=8)
def parse_pattern(text: str) -> PatternTable:
    """Read a table with the columns angle_deg and gain_db. The result is cached, so its arrays must not be changed.

    The rows may be in any order, and the angles may run from 0° to 360°, as a turntable gives them.
    """
    table = parse_table(text, [_COLUMNS], _ALIASES)
    typed_deg = table.numbers("angle_deg")
    gains_db = table.numbers("gain_db")
    for name, values, limit in (("angle_deg", np.abs(typed_deg), 360), ("gain_db", gains_db, _MOST_GAIN_DB)):
        if values.max() > limit:
            line = table.lines[int(values.argmax())]
            raise BisarError(f"line {line}: {name} is beyond {limit}. Give angles in degrees, and gains in decibels.")
    angles_deg, rows, counts = np.unique(typed_deg, return_index=True, return_counts=True)
    if counts.max() > 1:
        raise BisarError(
            f"line {table.lines[rows[counts.argmax()]]}: a later row has the angle {angles_deg[counts.argmax()]:g} "
            "too. Keep one cut, of one frequency and polarisation."
        )
    # A whole turn repeats its first row, which is the one that is kept.
    angles_deg, kept = np.unique(angles_deg - 360 * np.round(angles_deg / 360), return_index=True)
    if len(angles_deg) < 2 or not angles_deg[0] <= 0 <= angles_deg[-1]:
        raise BisarError("it needs rows on both sides of 0°. Count angle_deg from the antenna's boresight.")
    return PatternTable(angles_deg, gains_db[rows[kept]])

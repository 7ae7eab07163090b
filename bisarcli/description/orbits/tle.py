"""Two-line element sets (TLE), each with or without a line for its name."""

import re
from dataclasses import dataclass
from typing import Any

from bisarcli.description.orbits.elements import Elements, theory_of
from bisarcli.errors import BisarError

_EPHEMERIS_TYPE = 62  # its index in line 1
_LINE_LENGTH = 69
_ELEMENT_LINE = re.compile(r"^[ \t]*[12] [ \dA-Z][ \d]{3}\d[A-Z ] .*\d\.\d{4}", re.MULTILINE)


@dataclass(frozen=True)
class TwoLines(Elements):
    """Mean elements as the two lines of a TLE."""

    form = "TLE"
    lines: tuple[str, str]

    def text(self) -> str:
        """Return the lines that a product stores as its track."""
        return "".join(f"{line}\n" for line in (self.name, *self.lines) if line)

    def record(self) -> Any:
        """Return a new ``sgp4.api.Satrec`` of these elements."""
        from sgp4.api import Satrec

        return Satrec.twoline2rv(*self.lines)


def read_tle(text: str) -> list[Elements]:
    """Return the two-line element sets in a text, or [] if it is of another kind."""
    if not _ELEMENT_LINE.search(text[:2000]):
        return []
    lines = [(number, line.strip()) for number, line in enumerate(text.splitlines(), start=1) if line.strip()]
    found: list[Elements] = []
    name = ""
    remaining = iter(lines)
    for number, line in remaining:
        if not _ELEMENT_LINE.match(line):
            name = "" if line.startswith("#") else line.removeprefix("0 ")
            continue
        next_number, second = next(remaining, (number, ""))
        if line[0] != "1" or not second.startswith("2 ") or second[2:7] != line[2:7]:
            raise BisarError(f"line {number}: a TLE is a line 1 and then a line 2 of one satellite. Copy both whole.")
        pair = (_checked(line, number), _checked(second, next_number))
        found.append(TwoLines(name, line[2:7].strip().lstrip("0"), theory_of(line[_EPHEMERIS_TYPE]), pair))
        name = ""
    return found


def _checked(line: str, number: int) -> str:
    """Return a line of a TLE, if its length and its checksum are right. ``number`` is its line in the file."""
    if len(line) != _LINE_LENGTH:
        raise BisarError(
            f"line {number}: it has {len(line)} characters, and a line of a TLE has {_LINE_LENGTH}. Copy it again, "
            "with all of its spaces."
        )
    total = sum(digit * line[:-1].count(str(digit)) for digit in range(10)) + line.count("-")
    if line[-1] != str(total % 10):
        raise BisarError(f"line {number}: its checksum is {line[-1]}, and its digits give {total % 10}. Copy it again.")
    return line

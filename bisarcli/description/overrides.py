"""`--set KEY=VALUE`: one key of a geometry file, given another value before the file is checked."""

import re
from dataclasses import dataclass
from typing import Any

from bisarcli.errors import BisarError

Location = tuple[int | str, ...]

_KEY = re.compile(r"[A-Za-z_]\w*(\.[A-Za-z_]\w*|\.-?[0-9]{1,9}|\[-?[0-9]{1,9}\])*")


def dotted(where: Location) -> str:
    """Return a key's location as a user writes it, such as targets[0].amplitude."""
    return "".join(f"[{key}]" if isinstance(key, int) else f".{key}" for key in where).lstrip(".")


@dataclass(frozen=True)
class Override:
    """A new value for the one key at ``where``, as `--set` gives it."""

    where: Location
    text: str  # the value, in YAML

    @classmethod
    def parse(cls, setting: str) -> "Override":
        """Read ``KEY=VALUE``. An item of a list is ``targets[0]`` or ``targets.0``, and −1 is the last."""
        key, equals, text = (part.strip() for part in setting.partition("="))
        if not equals or not _KEY.fullmatch(key):
            raise BisarError(f"'{setting}' is not KEY=VALUE. Write it like radar.prf_hz=400 or targets[0].amplitude=2.")
        if not text:  # as a Makefile's misspelt variable leaves it
            raise BisarError(f"'{setting}' has no value. Give one, or write {key}=null to remove the key.")
        parts = re.findall(r"-?\w+", key)
        return cls(tuple(int(part) if part.lstrip("-").isdecimal() else part for part in parts), text)

    def __str__(self) -> str:
        return f"{dotted(self.where)}={self.text}"

    def apply(self, values: dict[str, Any], value: Any) -> Location:
        """Put ``value`` in its place, or remove what is there for None, and return that place.

        Missing sections are made on the way, and the index one past a list's end adds an item.
        """
        holder: Any = values
        place: Location = ()
        for key, following in zip(self.where, (*self.where[1:], None), strict=True):
            key = _checked_key(holder, key, place)
            place = (*place, key)
            present = key in holder if isinstance(holder, dict) else key != len(holder)
            if not present and value is None:
                raise BisarError(f"there is no {dotted(place)} to remove. Check its spelling.")
            if not present:
                empty: Any = [] if isinstance(following, int) else {}
                if isinstance(holder, dict):
                    holder[key] = empty
                else:
                    holder.append(empty)
            if following is not None:
                holder = holder[key]
        if value is None:
            del holder[place[-1]]
        else:
            holder[place[-1]] = value
        return place


def _checked_key(holder: Any, key: int | str, place: Location) -> int | str:
    """Return the key, if it can name a part of ``holder``. A negative index is turned into one from the front."""
    name = dotted(place)
    if isinstance(holder, dict):
        if isinstance(key, int):
            raise BisarError(f"{name} is a section, not a list. Name one of its keys, after a dot.")
        return key
    if not isinstance(holder, list):
        raise BisarError(f"{name} is a single value. Write {name}=VALUE.")
    if isinstance(key, str):
        raise BisarError(f"{name} is a list. Give an index, as in {name}[0].")
    if not -len(holder) <= key <= len(holder):
        raise BisarError(f"{name} has {len(holder)} items, counted from 0. Give a lower index, or the whole list.")
    return key + len(holder) if key < 0 else key

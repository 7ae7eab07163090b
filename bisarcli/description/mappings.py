"""A program's dictionaries and arrays, as the YAML text that a person would have written."""

import os
from collections.abc import Mapping
from datetime import date
from typing import Any

import numpy as np
import yaml

from bisarcli.description.overrides import Override
from bisarcli.description.schema import PATTERN_TABLES
from bisarcli.errors import BisarError

# The keys that hold a table, and the columns that an array of each width stands for.
_TRACK = {3: ("x_m", "y_m", "z_m"), 4: ("time_s", "x_m", "y_m", "z_m")}
_TABLES: dict[str, Mapping[int, tuple[str, ...]]] = {
    "track": _TRACK,
    "track_correction": _TRACK,
    "pulse_times": {1: ("time_s",)},
    **{key: {2: ("angle_deg", "gain_db")} for key in PATTERN_TABLES},
}

Overrides = Mapping[str, Any] | list[str] | tuple[str, ...]


def as_yaml(value: Any, key: object = None) -> str:
    """Return a Python value as YAML text. Under a ``key`` that takes a table, an array becomes CSV text."""
    text = yaml.safe_dump(_plain(value, key), default_flow_style=True, sort_keys=False, width=float("inf"))
    return text.removesuffix("...\n").strip()


def as_overrides(given: Overrides | None) -> tuple[Override, ...]:
    """Return the overrides in a dictionary of dotted keys and their values, or in settings as `--set` takes them."""
    if isinstance(given, Mapping):
        settings = [f"{key}={as_yaml(value, key.rpartition('.')[2])}" for key, value in given.items()]
    elif isinstance(given, str):
        settings = [given]
    else:
        settings = list(given or ())
    return tuple(Override.parse(setting) for setting in settings)


def _plain(value: Any, key: object) -> Any:
    """Return the value of ``key`` as the numbers, text, lists and dictionaries that YAML can hold."""
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if isinstance(value, np.datetime64 | date):
        return str(value).replace(" ", "T")
    if isinstance(value, np.generic):
        value = value.item()
    if value is None or isinstance(value, str | int | float):
        return value
    if key in _TABLES:
        return _table(value, str(key))
    if isinstance(value, Mapping):
        return {str(name): _plain(item, name) for name, item in value.items()}
    if isinstance(value, np.ndarray):
        return _plain(value.tolist(), key)
    if isinstance(value, list | tuple):
        return [_plain(item, None) for item in value]
    raise BisarError(
        f"{key or 'a list'} holds a {type(value).__name__}. Give real numbers, text, lists or dictionaries."
    )


def _table(value: Any, key: str) -> str:
    """Return CSV text for an array [row, column], or for named columns."""
    forms = " or ".join(f"[row, ({', '.join(names)})]" for names in _TABLES[key].values())
    try:
        if hasattr(value, "keys"):
            names = tuple(map(str, value))
            rows = np.column_stack([np.asarray(value[name], float) for name in value])
        else:
            rows = np.asarray(value, float).reshape(len(value), -1)
            names = _TABLES[key][rows.shape[1]]
    except (KeyError, TypeError, ValueError):
        raise BisarError(f"{key} is not a table. Give an array {forms}, or a dictionary of equal columns.") from None
    lines = [",".join(map(repr, row)) for row in rows.tolist()]
    return "\n".join([",".join(names), *lines]) + "\n"

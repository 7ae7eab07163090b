"""The kinds of value that keys take, and the limits that each must lie within.

The limits are wide. They exist to catch a value typed in the wrong unit, such as gigahertz for hertz.
"""

import re
from contextlib import suppress
from typing import Annotated, Any, Self, TypeVar

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict

from bisarcli.errors import BisarError

SPEED_OF_LIGHT_MPS = 299_792_458.0
Value = TypeVar("Value")


def required(value: Value | None, key: str) -> Value:
    """Return the value of a key that this use of the file cannot do without, or raise an error that names it."""
    if value is None:
        raise BisarError(f"{key} is missing. Add it.")
    return value


def within(low: float, high: float, unit: str = "") -> AfterValidator:
    """Return a validator that refuses values outside ``low`` to ``high``, and then advises giving them in ``unit``."""

    def check(value: float) -> float:
        if not low <= value <= high:
            hint = f" Give it in {unit}." if unit else ""
            raise ValueError(f"{value:g} is outside {low:g} to {high:g}.{hint}")
        return value

    return AfterValidator(check)


def _whole(value: Any) -> Any:
    """Accept 1e5 as a count."""
    if isinstance(value, str) and "e" in value.lower():
        with suppress(ValueError):
            if float(value) % 1 == 0:
                return int(float(value))
    return value


def _ascending(pair: tuple[float, float]) -> tuple[float, float]:
    if pair[0] > pair[1]:
        raise ValueError("give the lower end first.")
    return pair


def _a_polarisation(text: str) -> str:
    letters = text.strip().upper()
    if not re.fullmatch("[HVLR]{2}", letters):
        raise ValueError("give two of H, V, L and R, such as HV: the transmitted one, then the received one.")
    return letters


Polarisation = Annotated[str, AfterValidator(_a_polarisation)]
Word = BeforeValidator(lambda value: value.strip().lower() if isinstance(value, str) else value)
Count = Annotated[int, BeforeValidator(_whole), within(1, 1e13)]
Seed = Annotated[int, within(0, 2**63)]
Metres = Annotated[float, within(-1e10, 1e10, "metres")]
Arm = Annotated[float, within(-1e3, 1e3, "metres")]
Length = Annotated[float, within(1e-6, 1e7, "metres")]
Speed = Annotated[float, within(-1e5, 1e5, "metres a second")]
Seconds = Annotated[float, within(-1e10, 1e10, "seconds")]
Carrier = Annotated[float, within(1e6, 1e13, "hertz, such as 9.65e9")]
Bandwidth = Annotated[float, within(1e4, 1e13, "hertz, such as 100e6")]
Decibels = Annotated[float, within(-200, 200, "decibels")]
Duration = Annotated[float, within(1e-7, 1e5, "seconds")]
Amplitude = Annotated[float, within(0, 1e15)]
Position = tuple[Metres, Metres, Metres]
Interval = Annotated[tuple[Metres, Metres], AfterValidator(_ascending)]


class Section(BaseModel):
    """The base of every section of a geometry file.

    It cannot be changed, and refuses unknown keys, NaN and infinity.
    """

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True)

    def changed(self, **values: Any) -> Self:
        """Return a copy with other values for some keys. They are not validated."""
        return self.model_copy(update=values)

    def without(self, *keys: str) -> Self:
        """Return a copy with these keys back at their defaults."""
        return self.changed(**{key: type(self).model_fields[key].default for key in keys})

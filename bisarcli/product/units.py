"""The units that a product's samples may have, and the words for them. It imports nothing heavy.

A unit is a short text, which the file keeps as the attribute ``units`` of /data. Any text serves, such as "m" or "rad".
A calibrated image's unit names the backscatter that the mean of |pixel|² equals, as "sigma0" does.
"""

NO_UNIT = "1"
BACKSCATTER = {"sigma0": "σ⁰", "beta0": "β⁰", "gamma0": "γ⁰"}  # each one's symbol
_RELATIVE = "relative "


def backscatter_unit(quantity: str, relative: bool) -> str:
    """Return the unit of an image of one of the ``BACKSCATTER``. A ``relative`` one is off by an unknown constant."""
    return _RELATIVE + quantity if relative else quantity


def backscatter_of(unit: str) -> str | None:
    """Return which of the ``BACKSCATTER`` a unit stands for, whether relative or not, or None for any other unit."""
    quantity = unit.removeprefix(_RELATIVE)
    return quantity if quantity in BACKSCATTER else None


def is_relative(unit: str) -> bool:
    """Return whether a unit is right only up to an unknown constant."""
    return unit.startswith(_RELATIVE)


def power_name(unit: str) -> str:
    """Return what pictures and tables call |sample|², such as "σ⁰", "relative σ⁰" or plain "power"."""
    quantity = backscatter_of(unit)
    return unit.replace(quantity, BACKSCATTER[quantity]) if quantity else "power"


def described(unit: str) -> str:
    """Return a unit with its meaning, for a reader."""
    if not backscatter_of(unit):
        return unit
    return f"{unit}: the mean of |pixel|² is {power_name(unit)}, and a masked pixel is 0"

"""Latitudes and longitudes, in the forms that receivers and people write them."""

import re

import numpy as np

from bisarcli.description.tables import plain_number
from bisarcli.runtime.arrays import Floats

_MARKS = str.maketrans({"º": "°", "˚": "°", "’": "'", "′": "'", "”": '"', "″": '"'})
_SEXAGESIMAL = re.compile(r"([-+]?)(\d+)[°d: ] *(\d+(?:\.\d*)?)(?:['m: ] *(?:(\d+(?:\.\d*)?)(?:[\"s]|'')?)?)?")
NMEA_FORM = "as degrees and minutes"


def is_marked(text: str) -> bool:
    """Whether an angle is more than a bare number."""
    return bool(re.search(r"[NSEW°': ]", re.sub(r"\dE[-+]?\d+$", "", text.translate(_MARKS).upper())))


def degrees(text: str) -> float:
    """From 47.86 N, S47.86 or 47°51'36.0"N."""
    text = plain_number(text).translate(_MARKS)
    if not re.search(r"\dm", text):  # as in 47d51m36s, whose s is no hemisphere
        text = re.sub(r"^[nsew]|[nsew]$", lambda letter: letter[0].upper(), text)
    sign = -1 if re.search(r"^[SW]|[SW]$", text) else 1
    bare = text.strip("NSEW ")
    if parts := _SEXAGESIMAL.fullmatch(bare):
        return (-1 if parts[1] == "-" else sign) * (int(parts[2]) + float(parts[3]) / 60 + float(parts[4] or 0) / 3600)
    return sign * float(bare.rstrip("°"))


def other_readings(numbers: Floats) -> dict[str, Floats]:
    """What else [row, (latitude, longitude)] may mean, in degrees, by how a message says it."""
    if (np.abs(numbers) <= [90, 360]).all():
        return {"as radians": np.degrees(numbers), "the other way round": numbers[:, ::-1]}
    hundreds = np.trunc(numbers / 100)
    rest = np.fmod(numbers, 100)
    return {
        "the other way round": numbers[:, ::-1],
        "as integers of 1e-7 degrees, the other way round": numbers[:, ::-1] * 1e-7,
        NMEA_FORM: hundreds + rest / 60,
        "as degrees, minutes and seconds": np.trunc(hundreds / 100) + np.fmod(hundreds, 100) / 60 + rest / 3600,
        "as millionths of a degree": numbers * 1e-6,
        "as semicircles": numbers * 180 / 2**31,
    }

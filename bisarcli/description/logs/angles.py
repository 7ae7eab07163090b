"""Latitudes and longitudes, in the forms that receivers and people write them."""

import re

import numpy as np

from bisarcli.description.tables import plain_number
from bisarcli.runtime.arrays import Floats

_MARKS = str.maketrans({"º": "°", "˚": "°", "’": "'", "′": "'", "”": '"', "″": '"'})
_SEXAGESIMAL = re.compile(r"([-+]?)(\d+)[°d: ] *(\d+(?:\.\d*)?)(?:['m: ] *(?:(\d+(?:\.\d*)?)(?:[\"s]|'')?)?)?")
NMEA_FORM = "as degrees and minutes"
_PX4_SPHERE_M = 6_371_000.0


def is_marked(text: str) -> bool:
    """Return whether an angle's text is more than a bare number: it has a hemisphere, a degree sign or minutes."""
    return bool(re.search(r"[NSEW°': ]", re.sub(r"\dE[-+]?\d+$", "", text.translate(_MARKS).upper())))


def degrees(text: str) -> float:
    """Return the signed degrees of an angle that is written like 47.86 N, S47.86 or 47°51'36.0"N."""
    text = plain_number(text).translate(_MARKS)
    if not re.search(r"\dm", text):  # as in 47d51m36s, whose s is no hemisphere
        text = re.sub(r"^[nsew]|[nsew]$", lambda letter: letter[0].upper(), text)
    sign = -1 if re.search(r"^[SW]|[SW]$", text) else 1
    bare = text.strip("NSEW ")
    if parts := _SEXAGESIMAL.fullmatch(bare):
        size = int(parts[2]) + float(parts[3]) / 60 + float(parts[4] or 0) / 3600
        return -size if parts[1] == "-" else sign * size
    return sign * float(bare.rstrip("°"))


def other_readings(numbers: Floats) -> dict[str, Floats]:
    """Return what else the numbers [row, (latitude, longitude)] may mean, in degrees.

    Each reading is keyed by the words in which a message tells of it.
    """
    if (np.median(np.abs(numbers), axis=0) <= [90, 360]).all():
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


def from_px4_map(east_and_north_m: Floats, centres_deg: Floats) -> Floats:
    """Return [row, (latitude, longitude)] in degrees for PX4's local [row, (east, north)] in metres.

    PX4's MapProjection (src/lib/geo) is the azimuthal equidistant one on a sphere, about ``centres_deg`` [row,
    (latitude, longitude)]. Taken as a plane on WGS-84, it would be wrong by up to 0.6 % of the distance.
    """
    east, north = east_and_north_m.T / _PX4_SPHERE_M
    arc = np.hypot(east, north)
    east, north = np.sinc(arc / np.pi) * [east, north]  # with cos(arc) upwards, a unit vector from the sphere's centre
    latitude = np.radians(centres_deg[:, 0])
    polar = np.cos(arc) * np.sin(latitude) + north * np.cos(latitude)
    outwards = np.cos(arc) * np.cos(latitude) - north * np.sin(latitude)
    latitude_deg = np.degrees(np.arctan2(polar, np.hypot(outwards, east)))
    return np.column_stack([latitude_deg, centres_deg[:, 1] + np.degrees(np.arctan2(east, outwards))])

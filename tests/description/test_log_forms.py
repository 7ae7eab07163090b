"""The many ways to write one flight's times, places and fixes. Each gives that flight, or a message with the cause."""

import random
from datetime import timedelta
from decimal import Decimal

import numpy as np
import pyproj
import pytest
from support.logs import (
    CLEAN,
    EPOCH,
    GEOID_M,
    GERMAN,
    LOGS,
    ORIGIN,
    TIMES_S,
    changed,
    damaged,
    dms,
    flown,
    gga,
    sentence,
    table,
)

from bisarcli import BisarError
from bisarcli.description.dates import instant
from bisarcli.description.logs.reading import LogOptions, read_log
from bisarcli.description.schema import Origin
from bisarcli.product.text_files import read_text

US_FOOT_M = 1200 / 3937


def read(text, options=None):
    """Read a log's text with the tests' origin and epoch."""
    return read_log(text, LogOptions(Origin(**ORIGIN), EPOCH.isoformat(), **(options or {})))


def timed(header, cells):
    """Return a log whose times have these headings and cells, and no options."""
    return table(f"{header},lat,lon,height", lambda r: f"{cells(r)},{r.place}"), {}


def placed(header, cells, **options):
    """Return a log whose positions have these headings and cells, and the options to read it with."""
    return table(f"t,{header}", lambda r: f"{r.t},{cells(r)}"), options


def of_the_day_s(r):
    """Return a row's seconds since midnight in UTC."""
    return r.unix % 86400


def packed(angle):
    """Return a southern or western angle as the number -DDMMSS.ssssss."""
    whole, rest = divmod(abs(angle) * 3600, 3600)
    return f"-{whole:.0f}{rest // 60:02.0f}{rest % 60:09.6f}"


def lost_once(flag, good, bad):
    """Return a log with a column ``flag``, which is ``bad`` in the one row whose position is wrong."""
    return placed(f"lat,lon,h,{flag}", lambda r: f"{r.place},{good}" if r.t != 1 else f"-33.3,-70.5,0,{bad}")


PLAIN = {
    "hhmmss": timed("utc", lambda r: f"{r.utc:%H%M%S.%f}"),
    "ddmmyy and hhmmss": timed("date,time", lambda r: f"{r.utc:%d%m%y,%H%M%S.%f}"),
    "utc in seconds": timed("UTC (s)", of_the_day_s),
    "seconds of the day": timed("SOD", of_the_day_s),
    "date and seconds": timed("date,time", lambda r: f"{r.utc:%F},{of_the_day_s(r)}"),
    "date and slow time": timed("date,time", lambda r: f"{r.utc:%F},{r.t}"),
    "week and time": timed("GPS Week,Seconds", lambda r: f"{r.week},{r.sow}"),
    "week and slow time": timed("week,time", lambda r: f"{r.week},{r.t}"),
    "week and milliseconds": timed("week,tow", lambda r: f"{r.week},{r.sow * 1e3:.0f}"),
    "a unit in full": timed("time(millisecond)", lambda r: r.t * 1e3),
    "zone west": timed("time", lambda r: f"{r.utc - timedelta(hours=3):%F %T.%f} UTC-3"),
    "zone east": timed("time", lambda r: f"{r.utc + timedelta(hours=5.5):%F %T.%f}+5:30"),
    "zone packed": timed("time", lambda r: f"{r.utc + timedelta(hours=12.75):%F %T.%f} GMT+1245"),
    "zone of two digits": timed("time", lambda r: f"{r.utc + timedelta(hours=11):%F %T.%f}+11"),
    "weekday": timed("time", lambda r: f"{r.utc:%a %d %b %Y %T.%f}"),
    "day of the year": timed("time", lambda r: f"{r.utc:%Y-%jT%T.%f}"),
    "year first": timed("date,time", lambda r: f"{r.utc:%y/%m/%d,%T.%f}"),
    "serial date": timed("date,time", lambda r: f"{r.unix // 86400 + 25569:.0f},{r.utc:%T.%f}"),
    "colon before ms": timed("time", lambda r: f"{r.utc:%F %T}:{r.utc.microsecond // 1000:03}"),
    "underscore": timed("time", lambda r: f"{r.utc:%Y%m%d_%H%M%S.%f}"),
    "digits alone": timed("time", lambda r: f"{r.utc:%Y%m%d%H%M%S.%f}"),
    "marked GPS": timed("time", lambda r: f"{r.gpst:%F %T.%f} GPS"),
    "clock in columns": timed("date,hours,minutes,seconds", lambda r: f"{r.utc:%F,%H,%M,%S.%f}"),
    "ms in a column": timed("hour,min,sec,ms", lambda r: f"{r.utc:%H,%M,%S},{r.utc.microsecond // 1000}"),
    "minutes and yards": (
        table("t,x,y,z\nmin,meter,usft,yd", lambda r: f"{r.t / 60},{r.x},{r.y / US_FOOT_M},{r.z / 0.9144}"),
        {},
    ),
    "degrees north": (table("t,lat,lon,h\ns,degrees_north,degrees_east,m", lambda r: f"{r.t},{r.place}"), {}),
    "degrees south": placed("Lat (°S),Lon (°W),h", lambda r: f"{-r.lat},{-r.lon},{r.h}"),
    "hemispheres of one name": placed("lat,hem,lon,hem,h", lambda r: f"{-r.lat},S,{-r.lon},W,{r.h}"),
    "hemispheres of no name": placed("lat,,lon,,h", lambda r: f"{-r.lat},South,{-r.lon},West,{r.h}"),
    "hemispheres in small letters": placed("lat,lon,h", lambda r: f"{-r.lat}s,{-r.lon}w,{r.h}"),
    "typographic marks": placed("lat,lon,h", lambda r: f"{dms(r.lat, 'º’”')}S,{dms(r.lon, 'º’”')}W,{r.h}"),
    "letters for marks": placed("lat,lon,h", lambda r: f"-{dms(r.lat, 'dms')},-{dms(r.lon, 'dms')},{r.h}"),
    "datum in the names": placed("Latitude (WGS84),Longitude (WGS 84),Height in m", lambda r: r.place),
    "ellipsoid first": placed("lat,lon,Elevation,Ell. Ht", lambda r: f"{r.lat},{r.lon},{r.msl},{r.h}"),
    "ellipsoid last": placed("lat,lon,h,Alt (ellipsoidal) ft", lambda r: f"{r.lat},{r.lon},{r.msl},{r.h / 0.3048}"),
    "an error is no height": placed("lat,lon,h,ell_height_std", lambda r: f"{r.place},0.02"),
    "orthometric": placed("lat,lon,Ortho Height,Geoid", lambda r: f"{r.lat},{r.lon},{r.msl},{GEOID_M}"),
    "thousands": placed("lat,lon,h", lambda r: f'{r.lat},{r.lon},"{r.h:,.4f}"'),
    "velocities": placed("lat,lon,height,north,east,down", lambda r: f"{r.place},60,{0.4 * r.t},-3"),
    "local beside geodetic": placed("lat,lon,alt,east,north,up", lambda r: f"{r.lat},{r.lon},0,{r.x},{r.y},{r.z}"),
    "axes in the names": placed("x_north,y_east,z_down", lambda r: f"{r.y},{r.x},{-r.z}"),
    "z down": placed("north,east,z", lambda r: f"{r.y},{r.x},{-r.z}", frame="ned"),
    "a height is up": placed("x,y,height", lambda r: f"{r.y},{r.x},{r.z}", frame="ned"),
    "zone in words": placed("easting,northing,zone,h", lambda r: f"{r.east},{r.north},19 South,{r.h}"),
    "mavlink": (
        table("time_usec,lat,lon,alt,relative_alt,hdg", lambda r: f"{r.unix * 1e6},{r.e7},{r.msl * 1e3:.0f},5,65535"),
        {"geoid_m": GEOID_M},
    ),
    "another talker": (table("", lambda r: sentence(gga(r)[1:-3].replace("GNGGA", "INGGA"))), {}),
    "base in minutes": (LOGS["pos baseline"][0].replace("-33.4 -70.6", "-33 24 00.000  -70 36 00.000"), {}),
    "motive resaved": (LOGS["motive"][0].translate(GERMAN), {}),
    "comments": (CLEAN.replace("\n2024-03-10T00:00:00.0", "\n% resumed\n// at midnight\n2024-03-10T00:00:00.0"), {}),
}


@pytest.mark.parametrize("name", PLAIN)
def test_each_form_gives_the_flight_without_a_word(name):
    log = read(*PLAIN[name])
    np.testing.assert_allclose(log.times.since(Decimal(0)), TIMES_S, rtol=0, atol=1e-12)
    np.testing.assert_allclose(log.positions_m, flown(TIMES_S), rtol=0, atol=0.007 if name == "mavlink" else 2e-4)
    assert (log.notes, log.attitude_deg) == ([], None)


NOTED = {
    "minutes and seconds": placed("lat,lon,h", lambda r: f"{packed(r.lat)},{packed(r.lon)},{r.h}"),
    "millionths": placed("lat,lon,h", lambda r: f"{r.lat * 1e6},{r.lon * 1e6},{r.h}"),
    "semicircles": placed("lat,lon,h", lambda r: f"{r.lat / 180 * 2**31},{r.lon / 180 * 2**31},{r.h}"),
    "the other way round": placed("lon,lat,h", lambda r: f"{r.lat * 1e7},{r.lon * 1e7},{r.h}"),
    "as longitude and latitude": placed("X,Y,Z", lambda r: f"{r.lon},{r.lat},{r.h}"),
    "1 of 49 rows": lost_once("Fix Type", "3D", "No Fix"),
    "1 with no fix": lost_once("quality", 4, 0),
    "(from line 28)": lost_once("status", "A", "V"),
    "(from line 9)": (changed(LOGS["u-blox e7"][0], 9, "1,5,5,5,5,5"), {}),
}


@pytest.mark.parametrize("message", NOTED)
def test_what_only_the_values_tell_is_said(message):
    log = read(*NOTED[message])
    np.testing.assert_allclose(log.positions_m, flown(log.times.since(Decimal(0))), rtol=0, atol=0.007)
    assert message in " ".join(log.notes)


@pytest.mark.parametrize(("flag", "good", "other"), [("status", 1, 0), ("quality", 0, 0)])
def test_a_vague_flag_loses_no_row(flag, good, other):
    assert len(read(*lost_once(flag, good, other)).lines) == len(TIMES_S)


def test_mavlinks_heading_is_in_hundredths_of_a_degree():
    log = read(PLAIN["mavlink"][0].replace("65535", "35050"))
    np.testing.assert_allclose(log.attitude_deg[:, 0], 350.5, atol=0.01)


def test_feet_on_a_map_in_survey_feet_are_survey_feet():
    """The two feet part by 4 m over this easting."""
    east, north = pyproj.Transformer.from_crs(4326, 2229, always_xy=True).transform(-118.2, 34.1)
    options = LogOptions(Origin(latitude_deg=34.1, longitude_deg=-118.2), frame="epsg:2229")
    log = read_log(f"easting_ft,northing_ft,height_ft\n{east},{north},1000", options)
    np.testing.assert_allclose(log.positions_m, [[0, 0, 304.8]], atol=1e-3)
    with pytest.raises(BisarError, match="height_ft: elevation"):
        read_log(f"easting,northing,elevation\n{east},{north},1000", options)


@pytest.mark.parametrize(
    ("log", "message"),
    [
        (placed("lat,lon,height", lambda r: f"{r.e7},{r.h * 1e3:.0f}"), "height_mm: height"),
        (timed("utc", lambda r: f"{r.utc:%F %T}"), "lost its fraction of a second"),
    ],
    ids=["counts", "whole seconds"],
)
def test_a_refusal_names_the_cause(log, message):
    with pytest.raises(BisarError, match=message):
        read(*log)


def test_an_epoch_may_spell_its_zone():
    assert instant("2024-03-09 23:59:50.5 UTC") == instant("2024-03-09t23:59:50.5z") == instant("2024-03-09T23:59:50.5")


def test_one_windows_byte_leaves_the_rest_in_utf_8(tmp_path):
    (tmp_path / "log").write_bytes("Zürich ".encode("cp1252") + "33°24′".encode())
    assert read_text(tmp_path / "log") == "Zürich 33°24′"


@pytest.mark.parametrize("name", [*PLAIN, *NOTED])
def test_a_damaged_form_is_read_or_refused(name):
    (text, options) = (PLAIN | NOTED)[name]
    rng = random.Random(name)
    for _ in range(4):
        try:
            assert np.isfinite(read(damaged(text.encode(), rng).decode(errors="replace"), options).positions_m).all()
        except BisarError:
            continue

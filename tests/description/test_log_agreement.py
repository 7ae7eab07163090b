"""Logs whose columns must agree with each other, that declare their zone or datum, or that have a faulty row."""

import io
import zipfile
from datetime import timedelta
from decimal import Decimal

import numpy as np
import openpyxl
import pyproj
import pytest
import yaml
from support.logs import CLEAN, EPOCH, GEOID_M, LOGS, ORIGIN, POS, ROWS, TIMES_S, changed, flown, gga, table

from bisarcli import BisarError, import_recording
from bisarcli.description.document import parse_description
from bisarcli.description.logs.reading import LogOptions, read_log, read_pulse_times
from bisarcli.description.logs.spreadsheet import workbook_text
from bisarcli.description.schema import Origin

SEA = {"geoid_m": GEOID_M}
ZONE_18 = pyproj.Transformer.from_crs(4326, 32718, always_xy=True)


def read(text, options=None):
    return read_log(text, LogOptions(Origin(**ORIGIN), EPOCH.isoformat(), **(options or {})))


def timed(header, cells, title="", **options):
    return table(f"{title}{header},lat,lon,height", lambda r: f"{cells(r)},{r.place}"), options


def placed(header, cells, title="", **options):
    return table(f"{title}t,{header}", lambda r: f"{r.t},{cells(r)}"), options


def high(header, cells, title="", **options):
    return placed(f"lat,lon,{header}", lambda r: f"{r.lat},{r.lon},{cells(r)}", title, **options)


def local_time(hours):
    return lambda r: f"{r.utc + timedelta(hours=hours):%F %T.%f}"


def in_zone_18(r):
    return "{},{},{}".format(*ZONE_18.transform(r.lon, r.lat), r.h)


def ublox(header, cells):
    return table(f"version,iTOW,{header}", lambda r: f"0,{r.sow * 1e3:.0f},{cells(r)}"), {}


def in_parts(values):
    """Return u-blox's integers for pairs of a value and its fine counts to a unit: the coarse parts, then the fine."""
    coarse = [round(value) for value, _ in values]
    fine = [round((value - whole) * counts) for (value, counts), whole in zip(values, coarse, strict=True)]
    return ",".join(map(str, coarse + fine))


def mavlogdump(r):
    """Return a position that came up to 90 ms late, and then a row of another message."""
    late_s = (r.t * 14 % 10) / 100
    return f"{r.unix + late_s:.8f},{r.t * 1e3 + 9e4:.0f},{r.e7},{r.msl * 1e3:.0f},5,65535,\n{r.unix + 0.2},,,,,,,0.1"


MAVLINK = ",".join(
    f"GLOBAL_POSITION_INT.{name}" for name in ("time_boot_ms", "lat", "lon", "alt", "relative_alt", "hdg")
)
SOUND = {
    "slow time beside dates": timed("time_s,utc", lambda r: f"{r.t},{r.iso}"),
    "slow time beside whole seconds": timed("time(millisecond),datetime(utc)", lambda r: f"{r.t * 1e3},{r.utc:%F %T}"),
    "slow time by the user's word": timed("t,utc", lambda r: f"{r.t},{local_time(0.01)(r)}", columns={"time_s": "t"}),
    "whole seconds beside Unix time": timed("utc,unix_ms", lambda r: f"{r.utc:%F %T},{r.unix * 1e3:.0f}"),
    "zone in the heading": timed("Time (UTC-3)", local_time(-3)),
    "zone of half an hour": timed("datetime (GMT+05:30)", local_time(5.5)),
    "zone in a title": timed("time", local_time(2), "# Time zone: UTC+02:00\n"),
    "zone in a column": timed("time,timezone", lambda r: f"{local_time(9)(r)},Asia/Tokyo"),
    "utc beside a zone": timed("utc,utc_offset", lambda r: f"{local_time(0)(r)},-3"),
    "a date in a title is no zone": timed("time", local_time(0), "Saved 12:00 UTC+2\n"),
    "gps time without a zone": timed("gps_time", lambda r: f"{r.gpst:%F %T.%f}"),
    "gps time by the user's word": timed("clock", lambda r: f"{r.gpst:%FT%T.%f}Z", columns={"gps_time": "clock"}),
    "utm zone in a title": placed("easting,northing,h", in_zone_18, "# WGS 84 / UTM zone 18S\n"),
    "utm zone in the headings": placed("Easting (UTM 18S),Northing (UTM 18S),h", in_zone_18),
    "map in a title": placed("x,y,z", in_zone_18, "# from EPSG:4326 to EPSG:32718\n"),
    "a map is no local frame": placed("x,y,z", lambda r: f"{r.x},{r.y},{r.z}", "# base in UTM zone 19S\n"),
    "ellipsoid beside the sea": high("altitude,alt_msl", lambda r: f"{r.h},{r.msl}"),
    "take-off beside the sea": high(
        "altitude(feet),altitude_above_seaLevel(feet)", lambda r: f"{3 * r.t},{r.msl / 0.3048}", **SEA
    ),
    "take-off beside the sea and a geoid": high("alt,msl,geoid", lambda r: f"{3 * r.t},{r.msl},{GEOID_M}"),
    "an empty twin": high("altitude,alt_msl", lambda r: f"{r.h},0"),
    "datum in a title": high("height,geoid", lambda r: f"{r.msl},{GEOID_M}", "# Vertical datum: WGS84 EGM96\n"),
    "ellipsoid in a title": high(
        "alt,geoid", lambda r: f"{r.h},{GEOID_M}", "# Heights are above the WGS 84 ellipsoid\n"
    ),
    "units in the cells": (
        table("time,x,y,z", lambda r: f"{r.t * 1e3} ms,{r.x}m,{r.y / 1e3} km,{r.z / 0.3048} ft"),
        {},
    ),
    "units between spaces": (table("time x y z", lambda r: f"{r.t} s {r.x} m {r.y} m {r.z / 0.3048} ft"), {}),
    "units that change": placed("x,y,z", lambda r: f"{r.x},{r.y}," + (f"{r.z} m" if r.t < 0 else f"{r.z / 1e3} km")),
    "units of angles": placed("lat,lon,height_m", lambda r: f"{r.lat} deg,{r.lon}°,{r.h} m"),
    "units in a column": high("alt,alt_unit", lambda r: f"{r.h / 0.3048},ft"),
    "a line break in a cell": high(
        "note,h", lambda r: f'"lost, ""fix""\r\n\r\nback",{r.h}' if r.t == 1 else f"ok,{r.h}"
    ),
    "a line break in a heading": high('"Height\n(ft)"', lambda r: r.h / 0.3048),
    "ditto marks": high("h,note", lambda r: f'{r.h},"'),
    "mavlogdump": (table(f"timestamp,{MAVLINK},ATTITUDE.roll", mavlogdump), SEA),
    "mavlogdump of a bin": (
        table("timestamp,POS.TimeUS,POS.Lat,POS.Lng,POS.Alt", lambda r: f"{r.unix},5,{r.lat},{r.lon},{r.msl}"),
        SEA,
    ),
    "hpposllh": ublox(
        "invalidLlh,lat,lon,height,hMSL", lambda r: f"0,{r.lat},{r.lon},{r.h * 1e3:.1f},{r.msl * 1e3:.1f}"
    ),
    "hpposllh in metres": ublox("invalidLlh,lat,lon,height", lambda r: f"0,{r.lat},{r.lon},{r.h:.4f}"),
    "hpposllh in parts": ublox(
        "lat,lon,height,latHp,lonHp,heightHp",
        lambda r: in_parts([(r.lat * 1e7, 100), (r.lon * 1e7, 100), (r.h * 1e3, 10)]),
    ),
    "hpposecef": ublox("ecefX,ecefY,ecefZ", lambda r: ",".join(f"{value * 100:.2f}" for value in r.ecef)),
    "hpposecef in parts": ublox(
        "ecefX,ecefY,ecefZ,ecefXHp,ecefYHp,ecefZHp", lambda r: in_parts([(value * 100, 100) for value in r.ecef])
    ),
    "motive 1.21": (LOGS["motive"][0].replace(",Type,", ",,").replace(",Name,", ",,"), {}),
}


@pytest.mark.parametrize("name", SOUND)
def test_a_sound_log_gives_the_flight_without_a_word(name):
    log = read(*SOUND[name])
    np.testing.assert_allclose(log.times.since(Decimal(0)), TIMES_S, rtol=0, atol=1e-6)
    np.testing.assert_allclose(log.positions_m, flown(TIMES_S), rtol=0, atol=0.007 if name == "mavlogdump" else 2e-4)
    assert log.notes == []


def row_30(text):
    return changed(CLEAN, 30, text), {}


NOTED = {
    "elapsed": (timed("time_s,utc", lambda r: f"{r.t + 12},{r.iso}"), "counts from slow time -12 s", 49),
    "elapsed by whole seconds": (timed("t,date", lambda r: f"{r.t + 12},{r.utc:%F %T}"), "up to 0.5 s early", 49),
    "elapsed by gps": (timed("time_ms,week,sow", lambda r: f"{r.t * 1e3 + 9e4},{r.week},{r.sow}"), "time -90 s", 49),
    "elapsed by name": (timed("utc,elapsed", lambda r: f"{r.utc:%F %T},{r.t + 12}"), "time -12 s", 49),
    "few dates": (timed("t,utc", lambda r: f"{r.t + 12},{'' if r.t % 2 else r.iso}"), "time -12 s", 49),
    "dates in local time": (timed("t,datetime", lambda r: f"{r.t},{local_time(2)(r)}"), "offset_s is -7200", 49),
    "dates out of step": (timed("t,unix", lambda r: f"{r.t},{r.unix + r.t}"), "do not keep step", 49),
    "an offset of the user's": (
        timed("t,unix", lambda r: f"{r.t},{r.unix + 3}", time_offset_s=1),
        "offset_s is -3",
        49,
    ),
    "gps time in Z": (timed("gps_time", lambda r: r.iso), "read as UTC", 49),
    "earth-fixed": (placed("x,y,z", lambda r: str(r.ecef)[1:-1]), "Earth-fixed", 49),
    "a word": (row_30(f"{ROWS[28].iso},oops,-70.6,0"), "line 30: lat is 'oops'", 48),
    "a word first": ((changed(CLEAN, 2, f"start,{ROWS[0].place}"), {}), "line 2: utc is 'start'", 48),
    "a wild latitude": (row_30(f"{ROWS[28].iso},-333999999,-70.6,0"), "line 30: that is no latitude", 48),
    "two rows in one": (row_30(f"{ROWS[28].iso},-33.{ROWS[29].iso},{ROWS[29].place}"), "1 damaged (from line 30)", 48),
    "a stray time": (row_30(f"{ROWS[3].iso},{ROWS[28].place}"), "out of order (from line 30)", 48),
    "the last time again": ((f"{CLEAN}{ROWS[-1].iso},{ROWS[0].place}", {}), "out of order (from line 50)", 48),
    "a time of zero": ((changed(LOGS["unix"][0], 2, f"0,{ROWS[0].place}"), {}), "out of order (from line 2)", 48),
    "a clock that steps back": ((CLEAN + "\n".join(f"{r.iso},{ROWS[0].place}" for r in ROWS[-3:]), {}), "6 of 52", 46),
    "invalid": (
        ublox("invalidLlh,lat,lon,height", lambda r: f"0,{r.place}" if r.t else "1,5,5,5"),
        "1 with no fix",
        48,
    ),
}


@pytest.mark.parametrize("name", NOTED)
def test_a_log_at_odds_with_itself_gives_the_flight_and_says_why(name):
    given, words, rows = NOTED[name]
    log = read(*given)
    np.testing.assert_allclose(log.positions_m, flown(log.times.since(Decimal(0))), rtol=0, atol=2e-4)
    assert (words in " ".join(log.notes), len(log.lines)) == (True, rows)


ABOVE_THE_SEA = {
    "equal twins": high("altitude,alt_msl", lambda r: f"{r.msl},{r.msl}"),
    "far from its twin": high("height,hMSL", lambda r: f"{r.msl - 400},{r.msl}"),
    "title": high("height", lambda r: r.msl, "Heights above mean sea level\n"),
    "column": high("height,vertical_datum", lambda r: f"{r.msl},DHHN2016"),
    "map": placed("x,y,z", lambda r: f"{r.east},{r.north},{r.msl}", frame="epsg:32719+5773"),
    "px4": (LOGS["px4 local"][0], {}),
}


@pytest.mark.parametrize("name", ABOVE_THE_SEA)
def test_heights_above_the_sea_ask_for_the_geoid(name):
    text, options = ABOVE_THE_SEA[name]
    assert "track_geoid_m" in read(text, options).notes[0]
    log = read(text, options | SEA)
    np.testing.assert_allclose(log.positions_m, flown(TIMES_S), rtol=0, atol=2e-4)
    assert log.notes == []


@pytest.mark.parametrize(
    ("log", "words"),
    [
        (high("height_m", lambda r: f"{r.h} ft"), "different units"),
        (high("height", lambda r: r.z, "# Altitude reference: take-off\n"), "above the ground or the take-off"),
        (timed("time", local_time(2), "# time zone: Lunar\n"), "time zone 'Lunar'"),
        (high("height", lambda r: "high" if r.t > 0 else r.h), "line 27: height is 'high'"),
        ((CLEAN + CLEAN, {}), "does not increase"),
        (("x,y,z\n" + "1,2,3\n" * 9 + "1,2,oops\n", {}), "line 11: z is 'oops'"),
        (("t,x,y,z" + ",a" * 300_000 + "\n", {}), "300,004 columns"),
    ],
    ids=range(7),
)
def test_a_refusal_names_the_cause(log, words):
    with pytest.raises(BisarError, match=words):
        read(*log)


@pytest.mark.parametrize(
    ("place", "notes"),
    [("9e6,-2.5e7,2e6", ["may be Earth-fixed"]), ("9e6,-2e7,-1.5e7", ["read as Earth-centred"]), ("0,0,2e7", [])],
)
def test_a_satellite_that_stands_still_is_read_so_that_it_is_in_sight(place, notes):
    """The first is in sight either way, the second only if it is Earth-fixed, and the third only if it is not."""
    text = f"t,x,y,z\n0,{place}\n1,{place}"
    assert all(words in note for words, note in zip(notes, read(text).notes, strict=True))
    assert read(text, {"frame": "enu"}).notes == []


def test_units_in_the_cells_of_angles_and_of_pulse_times():
    log = read(*placed("x,y,z,heading", lambda r: f"{r.x},{r.y},{r.z},150°"))
    assert (log.attitude_deg[:, 0] == 150).all()
    assert read_pulse_times("time\n1 ms\n2 ms\n", None).rest_s.tolist() == [0.001, 0.002]


def test_ardupilots_yaw_of_zero_is_none_only_from_a_receiver():
    def yaws_deg(header):
        log = read(table(header, lambda r: f"{r.unix},5,{r.sow * 1e3:.0f},{r.lat},{r.lon},{r.msl},{150 * (r.t != 1)}"))
        return log.attitude_deg[:, 0].round().tolist()

    assert set(yaws_deg("timestamp,TimeUS,GMS,Lat,Lng,Alt,Yaw")) == {150}
    assert yaws_deg("timestamp,TimeUS,Q1,Lat,Lng,Alt,Yaw").count(150) == 48


@pytest.mark.parametrize(
    ("from_s", "step_m", "flagged", "words"),
    [
        (0, 0.1, True, "at line 28 of log, at 0 s, where the quality of its fix changes from 1 to 2"),
        (0, 0, True, ""),
        (6, 0.1, True, ""),
        (0, 0.1, False, ""),
    ],
)
def test_a_step_where_the_fix_changes_is_warned_of_among_the_pulses(tmp_path, caplog, from_s, step_m, flagged, words):
    rng = np.random.default_rng(1)

    def row(r):
        height_m = r.h + step_m * (r.t >= from_s) + rng.normal(0, 0.005)
        return f"{r.gpst:%Y/%m/%d %T.%f} {r.lat} {r.lon} {height_m} {1 + (flagged and r.t >= from_s)} 9"

    (tmp_path / "log").write_text(table(POS + "GPST latitude(deg) longitude(deg) height(m) Q ns", row))
    radar = {"carrier_frequency_hz": 5.4e9, "bandwidth_hz": 8e6, "pulse_duration_s": 2e-6, "sample_rate_hz": 1e7}
    recording = {"epoch": f"{EPOCH}Z", "first_pulse_s": -1, "window_start_s": 5e-6}
    values = {"radar": radar | {"prf_hz": 5}, "origin": ORIGIN, "transmitter": {"track": "log"}, "recording": recording}
    (tmp_path / "g.yaml").write_text(yaml.safe_dump(values))
    np.save(tmp_path / "e.npy", np.exp(1j * np.arange(12 * 32).reshape(12, 32)))
    import_recording([tmp_path / "e.npy"], geometry=tmp_path / "g.yaml")
    assert words in caplog.text if words else "steps by" not in caplog.text


def test_nmea_tells_where_its_fix_changes():
    assert read(table("", lambda r: gga(r, 4 if r.t < 0 else 5))).fix_changes == {26: "from 4 to 5"}


def test_a_workbook_with_a_far_cell_is_refused_unless_that_is_empty():
    def saved(value):
        book = openpyxl.Workbook()
        book.active.append(["t", "x"])
        book.active["XFD1048576"] = value
        book.active["XFD1048576"].number_format = "0.00"
        book.save(file := io.BytesIO())
        return file.getvalue()

    assert workbook_text(saved(None)) == "t\tx\n"
    with pytest.raises(BisarError, match="row 1,048,576 and column 16,384"):
        workbook_text(saved(" "))


def test_an_open_document_with_a_far_cell_is_refused():
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        archive.writestr(
            "content.xml",
            '<table:table table:name="a"><table:table-row table:number-rows-repeated="999999"><table:table-cell/>'
            '</table:table-row><table:table-row><table:table-cell table:number-columns-repeated="51"/>'
            '<table:table-cell office:value-type="float" office:value="1"/></table:table-row></table:table>',
        )
    with pytest.raises(BisarError, match="row 1,000,000 and column 52"):
        workbook_text(file.getvalue())


@pytest.mark.parametrize("first", ["&t {name: TEXT}", "&t TEXT"])
def test_aliases_of_long_text_are_refused(first):
    with pytest.raises(BisarError, match="aliases repeat text"):
        parse_description(f"targets:\n- {first.replace('TEXT', 'x' * 100_000)}\n" + "- *t\n" * 300)

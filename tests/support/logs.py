"""One flight, as the navigation logs of many makers hold it."""

import io
from datetime import datetime, timedelta
from functools import reduce

import numpy as np
import openpyxl
import pyproj
import sarkit.wgs84

ORIGIN = {"latitude_deg": -33.4, "longitude_deg": -70.6, "height_m": 520.0}
EPOCH, UNIX_S, WEEK, GEOID_M = datetime(2024, 3, 9, 23, 59, 50), 1_710_028_790, 2304, 27.5
TIMES_S = np.arange(-24, 25) / 2


def flown(times_s):
    return np.column_stack([-900 + 0.2 * times_s**2, 60 * times_s, 700 + 3 * times_s])


FLOWN_M = flown(TIMES_S)
_PLACE = list(ORIGIN.values())
_AXES = np.array([axis(_PLACE) for axis in (sarkit.wgs84.east, sarkit.wgs84.north, sarkit.wgs84.up)])
ECEF_M = sarkit.wgs84.geodetic_to_cartesian(_PLACE) + FLOWN_M @ _AXES


class Row:
    def __init__(self, index):
        self.t = float(TIMES_S[index])
        self.x, self.y, self.z = FLOWN_M[index].tolist()
        self.ecef = ECEF_M[index].tolist()
        self.lat, self.lon, self.h = sarkit.wgs84.cartesian_to_geodetic(ECEF_M[index]).tolist()
        self.msl, self.unix = self.h - GEOID_M, UNIX_S + self.t
        self.utc = EPOCH + timedelta(seconds=self.t)
        self.gpst = self.utc + timedelta(seconds=18)
        weeks, self.sow = divmod(604_808 + self.t, 604_800)
        self.week = WEEK + int(weeks)
        self.iso = self.utc.isoformat(timespec="milliseconds") + "Z"
        self.place = f"{self.lat},{self.lon},{self.h}"
        self.e7 = f"{round(self.lat * 1e7)},{round(self.lon * 1e7)}"
        self.east, self.north = UTM.transform(self.lon, self.lat)
        self.px4 = PX4_MAP(self.lon, self.lat)


PX4_MAP = pyproj.Proj(proj="aeqd", lat_0=-33.4, lon_0=-70.6, R=6_371_000)
UTM = pyproj.Transformer.from_crs(4326, 32719, always_xy=True)
ROWS = [Row(index) for index in range(len(TIMES_S))]


def table(header, line, tail=""):
    return "\n".join([header, *map(line, ROWS), tail])


def sentence(body):
    return f"${body}*{reduce(int.__xor__, body.encode()):02X}"


def minutes(angle, width):
    return f"{int(abs(angle)):0{width}}{abs(angle) % 1 * 60:011.8f}"


def dms(angle, gaps="   "):
    degrees, rest = divmod(abs(angle) * 3600, 3600)
    return f"{degrees:.0f}{gaps[0]}{rest // 60:02.0f}{gaps[1]}{rest % 60:.6f}{gaps[2]}"


def gga(r, quality=4):
    place = f"{minutes(r.lat, 2)},S,{minutes(r.lon, 3)},W"
    return sentence(f"GNGGA,{r.utc:%H%M%S.%f},{place},{quality},12,0.8,{r.msl:.4f},M,{GEOID_M},M,,")


def rmc(r):
    return sentence(f"GNRMC,{r.utc:%H%M%S.%f},A,{minutes(r.lat, 2)},S,{minutes(r.lon, 3)},W,1,2,{r.utc:%d%m%y},,,A")


def workbook():
    book = openpyxl.Workbook()
    book.active.append(["Notes on the flight"])
    sheet = book.create_sheet()
    for row in [["Flight 3"], [], ["UTC", "Lat", "Lon", "Height (m)"], *([r.utc, r.lat, r.lon, r.h] for r in ROWS)]:
        sheet.append(row)
    book.save(file := io.BytesIO())
    return file.getvalue()


GERMAN = str.maketrans(",.", ";,")
POS = "% program : RTKPOST\n% (lat/lon/height=WGS84/ellipsoidal,Q=1:fix)\n%  "
CLEAN = table("utc,lat,lon,height", lambda r: f"{r.iso},{r.place}")
LOGS = {
    "plain": CLEAN,
    "nmea": table("", gga),
    "nmea dated": table("µb\x01\x07", lambda r: f"{gga(r)}\r\n{rmc(r)}\r\n{sentence('GPGSV,1,1,00')}"),
    "gpx": table(
        '<?xml version="1.0"?><gpx version="1.1" xmlns="http://www.topografix.com/GPX/1/1"><trk><trkseg>',
        lambda r: (
            f'<trkpt lat="{r.lat}" lon="{r.lon}"><ele>{r.msl}</ele><time>{r.iso}</time>'
            f"<geoidheight>{GEOID_M}</geoidheight></trkpt>"
        ),
        "</trkseg></trk></gpx>",
    ),
    "pos": table(
        POS + "GPST   latitude(deg) longitude(deg)  height(m)   Q  ns",
        lambda r: f"{r.gpst:%Y/%m/%d %H:%M:%S.%f} {r.lat} {r.lon} {r.h} 1 9",
    ),
    "pos weeks": table(
        POS + "GPST ,x-ecef(m),y-ecef(m),z-ecef(m),Q,ns", lambda r: f"{r.week},{r.sow},{str(r.ecef)[1:-1]},1,9"
    ),
    "pos dms": table(
        POS + "JST  latitude(d'\")  longitude(d'\")  height(m)  Q  ns",
        lambda r: f"{r.utc + timedelta(hours=9):%Y/%m/%d %H:%M:%S.%f} -{dms(r.lat)} -{dms(r.lon)} {r.h} 2 9",
    ),
    "pos baseline": table(
        "% ref pos   :-33.4 -70.6 520\n%  UTC  e-baseline(m) n-baseline(m) u-baseline(m) Q ns",
        lambda r: f"{r.utc:%Y/%m/%d %H:%M:%S.%f} {r.x} {r.y} {r.z} 1 9",
    ),
    "xlsx": workbook(),
    "px4 e7": table(
        "timestamp,time_utc_usec,lat,lon,alt,alt_ellipsoid,eph,heading,fix_type",
        lambda r: f"{r.t * 1e6 + 9e7:.0f},{r.unix * 1e6:.0f},{r.e7},{r.msl * 1e3:.0f},{r.h * 1e3:.0f},0.1,nan,6",
    ),
    "px4": table(
        "timestamp,latitude_deg,longitude_deg,altitude_msl_m,altitude_ellipsoid_m,time_utc_usec,eph,fix_type",
        lambda r: f"{r.t * 1e6 + 9e7:.0f},{r.lat},{r.lon},{r.msl},{r.h},{r.unix * 1e6:.0f},0.1,3",
    ),
    "px4 local": (
        table(
            "timestamp,ref_lat,ref_lon,x,y,z,ref_alt,xy_valid",
            lambda r: f"{r.t * 1e6 + 9e7:.0f},-33.4,-70.6,{r.px4[1]},{r.px4[0]},{520 - r.h},{520 - GEOID_M},1",
        ),
        {"track_time_offset_s": 90, "track_geoid_m": GEOID_M},
    ),
    "ardupilot": (
        table(
            "timestamp,TimeUS,I,Status,GMS,GWk,NSats,Lat,Lng,Alt,Yaw",
            lambda r: "\n".join(
                f"{r.unix + 0.1},5,{i},6,{r.sow * 1e3:.0f},{r.week},9,{r.lat + i},{r.lon},{r.msl},0" for i in (0, 1)
            ),
        ),
        {"track_geoid_m": GEOID_M},
    ),
    "dataflash": (
        table(
            "FMT, 130, 50, GPS, QBIHLLe, TimeUS,Status,GMS,GWk,Lat,Lng,Alt",
            lambda r: f"IMU, 1, 2\nGPS, 5, 3, {r.sow * 1e3:.0f}, {r.week}, {r.lat}, {r.lon}, {r.msl}",
        ),
        {"track_geoid_m": GEOID_M},
    ),
    "u-blox e7": table(
        "iTOW,fixType,lat,lon,height,hMSL", lambda r: f"{r.sow * 1e3:.0f},3,{r.e7},{r.h * 1e3:.0f},{r.msl * 1e3:.0f}"
    ),
    "u-center": table(
        "Index;UTC;Lat;Lon;Alt (MSL);Alt (HAE)",
        lambda r: f"1;{r.utc:%H:%M:%S.%f %m/%d/%Y};{r.lat};{r.lon};{r.msl};{r.h}",
    ),
    "motive": table(
        "Format Version,1.23,Length Units,Millimeters\n\n,Type,Rigid Body,Rigid Body,Rigid Body\n,Name,A,A,A\n"
        ",,Position,Position,Position\nFrame,Time (Seconds),X,Y,Z",
        lambda r: f"0,{r.t},{r.x * 1e3},{r.z * 1e3},{-r.y * 1e3}",
    ),
    "weeks": table("week,sow,lat,lon,height", lambda r: f"{r.week % 1024},{r.sow},{r.place}"),
    "unix": table("timestamp,lat,lon,height", lambda r: f"{r.unix},{r.place}"),
    "unix ns": table("time,lat,lon,height", lambda r: f"{int(r.unix * 10) * 10**8},{r.place}"),
    "gps seconds": table("gps_time,lat,lon,height", lambda r: f"{r.week * 604_800 + r.sow},{r.place}"),
    "two columns": table("Date,Time,lat,lon,height", lambda r: f"{r.utc:%d.%m.%Y,%I:%M:%S.%f %p},{r.place}"),
    "german": table("Flug;Date;Time;lat;lon;h", lambda r: f"x;{r.utc:%d.%m.%Y;%T,%f};" + r.place.translate(GERMAN)),
    "one date": table("Date,lat,lon,h", lambda r: f"{r.utc:%d %b %Y %T.%f},{r.place}"),
    "serial": table("time,lat,lon,h", lambda r: f"{r.unix / 86400 + 25569},{r.place}"),
    "calendar": table("year,month,day,hour,min,sec,lat,lon,h", lambda r: f"{r.utc:%Y,%m,%d,%H,%M,%S.%f},{r.place}"),
    "spaces": table("Time  Lat (deg)  Lon (deg)  Alt (m)", lambda r: f"{r.utc} {r.lat} {r.lon} {r.h}"),
    "zone": table("time,lat,lon,alt", lambda r: f"{(r.utc - timedelta(hours=3)).isoformat()}-03:00,{r.place}"),
    "hemispheres": table("utc,lat,N/S,lon,E/W,height", lambda r: f"{r.iso},{-r.lat},S,{-r.lon},W,{r.h}"),
    "dms": table("t;lat;lon;h", lambda r: f"{r.t};{dms(r.lat, '°′″')}S;{dms(r.lon, '°′″')}W;{r.h}"),
    "ddmm": table("t,lat,lon,h", lambda r: f"{r.t},{minutes(r.lat, 2)}S,{minutes(r.lon, 3)}W,{r.h}"),
    "feet": table("utc,lat,lon,alt (ft)", lambda r: f"{r.iso},{r.lat},{r.lon},{r.h / 0.3048}"),
    "units row": table("t,x,y,z\nms,km,m,ft", lambda r: f"{r.t * 1e3},{r.x / 1e3},{r.y},{r.z / 0.3048}"),
    "two heights": table("t,alt,lat,lon,hae", lambda r: f"{r.t},{r.msl},{r.place}"),
    "accelerometer": table("t,x,y,z,lat,lon,alt", lambda r: f"{r.t},0.1,0,9.8,{r.place}"),
    "utm": table("t,easting,northing,height", lambda r: f"{r.t},{r.east},{r.north},{r.h}"),
    "utm named": (table("t,x,y,z", lambda r: f"{r.t},{r.east},{r.north},{r.h}"), {"track_frame": "UTM 19S"}),
    "epsg": (table("t,x,y,z", lambda r: f"{r.t},{r.east},{r.north},{r.h}"), {"track_frame": "EPSG:32719"}),
    "ned": table("t,north,east,down", lambda r: f"{r.t},{r.y},{r.x},{-r.z}"),
    "ned named": (table("t,x,y,z", lambda r: f"{r.t},{r.y},{r.x},{-r.z}"), {"track_frame": "ned"}),
    "y up": (table("t,x,y,z", lambda r: f"{r.t},{r.x},{r.z},{-r.y}"), {"track_frame": "y-up"}),
    "named": (
        table("t;Uhr;Breite;Länge;Höhe;x;y;z", lambda r: f"0;{r.sow};{r.lat};{r.lon};{r.h / 0.3048};1;2;3"),
        {"track_columns": {"gps_seconds": "Uhr", "lat": "Breite", "lon": "Länge", "height_ft": 5}},
    ),
    "no header": (
        table("Flight 3\nOf 1 2nd,take 3 4", lambda r: f"a {r.z} {r.t} {r.x} {r.y}"),
        {"track_columns": {"time_s": 3, "x_m": 4, "y_m": 5, "z_m": 2}},
    ),
    "newest first": "\n".join(["t,x,y,z", *(f"{r.t},{r.x},{r.y},{r.z}" for r in ROWS[::-1] for _ in range(2))]),
}
LOGS = {name: log if isinstance(log, tuple) else (log, {}) for name, log in LOGS.items()}


def changed(text, line, new):
    lines = text.splitlines()
    return "\n".join([*lines[: line - 1], new, *lines[line:]])


def damaged(raw, rng):
    lines, at = raw.splitlines(keepends=True), rng.randrange(len(raw))
    junk = rng.choice(
        [b"", b"nan", b"1e999", b"-1e300", b",", b'"', b"\n", b":", b"9" * 30, b"\0", b"\xff", b"-", b" "]
    )
    cells = raw.split(b",")
    cells[rng.randrange(min(len(cells), rng.choice([20, 999])))] = junk
    return rng.choice(
        [
            raw[:at],
            raw[at:],
            raw[:at] + junk + raw[at + rng.randrange(9) :],
            raw[: at % 300] + junk + raw[at % 300 + rng.randrange(3) :],
            raw[:at] + bytes([rng.randrange(256)]) + raw[at + 1 :],
            b",".join(cells),
            b"".join(rng.sample(lines, len(lines))),
            b"".join(rng.choices(lines, k=3)),
            b"".join(lines[: rng.randrange(1, 6)]),
        ]
    )

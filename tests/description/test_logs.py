"""Navigation logs as their makers write them. Each must give the track that was flown."""

import json
import logging
import random
from datetime import datetime
from decimal import Decimal
from pathlib import Path

import h5py
import numpy as np
import pytest
import yaml
from support.logs import (
    CLEAN,
    EPOCH,
    LOGS,
    ORIGIN,
    ROWS,
    TIMES_S,
    UNIX_S,
    changed,
    damaged,
    flown,
    gga,
    rmc,
    table,
)
from support.orbits import tle

from bisarcli import BisarError, import_recording, read_product
from bisarcli.description.dates import instant
from bisarcli.description.track_table import parse_pulse_times
from bisarcli.geometry.acquisition import Acquisition
from bisarcli.product.text_files import read_description

# South and west, so that a lost sign shows. The flight crosses midnight, and 18 s before that the end of a GPS week.


RADAR = {"carrier_frequency_hz": 5.4e9, "bandwidth_hz": 8e6, "pulse_duration_s": 2e-6, "sample_rate_hz": 1e7}


@pytest.fixture
def geometry(tmp_path):
    """Give a function that writes a log and a geometry file that names it, and returns that file's path."""

    def write(log, keys=None, recording=None, **more):
        (tmp_path / "log").write_bytes(log if isinstance(log, bytes) else log.encode())
        values = {
            "radar": RADAR | {"prf_hz": 500},
            "origin": ORIGIN,
            "transmitter": {"track": "log", **(keys or {})},
            "recording": {"epoch": f"{EPOCH.isoformat()}Z", "first_pulse_s": -0.01, "window_start_s": 5e-6}
            | (recording or {}),
        }
        (tmp_path / "g.yaml").write_text(json.dumps(values | more))
        return tmp_path / "g.yaml"

    return write


@pytest.fixture
def imported(geometry, tmp_path, caplog):
    """The acquisition of an import, and what was said of its track."""
    np.save(tmp_path / "e.npy", np.exp(1j * np.arange(12 * 32).reshape(12, 32)))

    def run(*given, **more):
        caplog.clear()
        with caplog.at_level(logging.WARNING):
            product = import_recording([tmp_path / "e.npy"], geometry=geometry(*given, **more))
        return product.acquisition, " ".join(caplog.messages)

    return run


def assert_flown(acquisition, metres=2e-4):
    """Assert that the transmitter's rows lie on the true flight, and return them."""
    rows = acquisition.timing.track_rows["transmitter"]
    np.testing.assert_allclose(rows.positions_m, flown(rows.times_s), rtol=0, atol=metres)
    return rows


@pytest.mark.parametrize("name", LOGS)
def test_an_ordinary_log_gives_the_track_that_was_flown_without_a_word(imported, name):
    acquisition, said = imported(*LOGS[name])
    rows = assert_flown(acquisition, 0.007 if "e7" in name else 2e-4)  # 1e-7° is 11 mm
    np.testing.assert_allclose(rows.times_s, TIMES_S, rtol=0, atol=1e-12)
    assert (said, rows.attitude_deg) == ("", None)


@pytest.mark.parametrize(
    ("log", "message"),
    [
        (changed(CLEAN, 9, f"{ROWS[7].iso},0,0,0"), "skipped 1 of 49 rows: 1 with no fix (from line 9)"),
        (changed(CLEAN, 9, f"{ROWS[7].iso},,NaN,"), "1 empty (from line 9)"),
        (changed(CLEAN, 9, f"#VALUE!,{ROWS[7].place}"), "1 empty (from line 9)"),
        (CLEAN[:-30], "1 damaged (from line 50)"),
        (changed(LOGS["nmea"][0], 9, gga(ROWS[0], quality=0)), "1 with no fix (from line 9)"),
        (changed(LOGS["nmea"][0], 9, gga(ROWS[7]).replace("33", "34")), "1 damaged (from line 9)"),
        (changed(LOGS["u-blox e7"][0], 9, "1,0,5,5,5,5"), "1 with no fix (from line 9)"),
        (table("", lambda r: gga(r)[:-2] + "00"), "checksums of its sentences are wrong"),
        (changed(LOGS["motive"][0], 9, "2,-11,,,"), "skipped 1 of 49 frames, in which its body was not seen"),
        (CLEAN.replace("lat,lon", "lon,lat"), "the other way round"),
        (table("t,lat,lon,h", lambda r: f"{r.t},{np.radians(r.lat)},{np.radians(r.lon)},{r.h}"), "as radians"),
        (table("t,east,north,up", lambda r: f"{r.t},{r.east},{r.north},{r.h}"), "read as UTM"),
        (LOGS["feet"][0].replace(" (ft)", "\n#,deg,deg,ft"), "line 2 is a comment"),
    ],
    ids=lambda text: text[-24:],
)
def test_what_is_skipped_or_assumed_is_said_and_the_track_is_right(imported, log, message):
    acquisition, said = imported(log)
    assert message in said
    assert_flown(acquisition, 0.007)


LOCAL = table("t,x,y,z", lambda r: f"{r.t},{r.x},{r.y},{r.z}")


def without_lines(text, first, last):
    """Return a text less its lines from ``first`` to ``last``, counted from 1."""
    lines = text.splitlines()
    return "\n".join(lines[: first - 1] + lines[last:])


@pytest.mark.parametrize(
    ("log", "message"),
    [
        (without_lines(CLEAN, 22, 30), "hole of 5 s from -2.5 s at line 21 of log"),
        (without_lines(CLEAN, 5, 15), ""),
        (changed(LOCAL, 27, "0.5,-900,30,1701"), "jumps at line 27 of log"),
        (changed(LOCAL, 3, "-11.5,-900,30,1701"), ""),
        (table("t,x,y,z", lambda r: f"{r.t},{r.x * 1e3},{r.y * 1e3},{r.z * 1e3}"), "m/s at line 27 of log"),
        (LOGS["ned named"][0], "699.9 m below the scene at line 27 of log"),
        (table("t,x,y,z", lambda r: f"{r.t},-90,{4 * r.t},-30"), "30 m below the scene"),  # a drone
        (table("t,x,y,z", lambda r: f"{r.t},-90,{r.t / 10},-30"), ""),  # a rail below a slope
        (table("t,x,y,z", lambda r: f"{r.t},2e5,{r.y},-2000"), ""),  # over the Earth's curve
        (LOGS["ardupilot"][0], "heights are above the sea"),
        (CLEAN.replace(",-70.", ",70."), "south and west are negative"),
    ],
    ids=lambda text: text[-24:],
)
def test_a_fault_is_named_by_its_line_if_the_pulses_meet_it(imported, log, message):
    said = imported(log)[1]
    assert message in said if message else "'s track" not in said


@pytest.mark.parametrize(
    ("log", "keys", "message"),
    [
        (table("t,x,y,z", lambda r: f"{r.t},{random.Random(r.t).gauss(0, 0.1)},0,9.8"), {}, "accelerometer"),
        (table("t,lat,lon,x,y,z", lambda r: f"{r.t},{r.lat},{r.lon},0,0,1"), {}, "no height_m"),
        (table("t,x,y,z", lambda r: f"{r.t},{4.9e6 - 5e3 * r.t},0,{4.9e6 + 5e3 * r.t}"), {}, "Earth-centred"),
        (LOGS["named"][0].replace("x;y", "a;b"), {}, "columns seem to be t, uhr, breite"),
        (LOCAL, {"track_columns": {"tmie": 1}}, "Did you mean time"),
        (LOCAL, {"track_columns": {"time_s": "clock"}}, "no header row has all of clock"),
        (LOCAL, {"track_frame": "sideways"}, "give enu, ned"),
        (LOCAL, {"track_frame": "epsg:999999"}, "no known map"),
        (LOCAL, {"track_geoid_m": 3}, "no heights above the sea"),
        (CLEAN, {"track_frame": "ned"}, "needs no track_frame"),
        (LOGS["pos"][0], {"track_geoid_m": 3}, "above the ellipsoid already"),
        (table("", rmc), {}, "no sound GGA"),
        (LOGS["gpx"][0][:-40], {}, "damaged GPX"),
        (LOGS["xlsx"][0][:-400], {}, "damaged or locked workbook"),
        (b"ULog\x01\x12\x35\x01", {}, "ulog2csv"),
    ],
    ids=lambda value: value[-20:] if isinstance(value, str) else "",
)
def test_a_doubtful_log_is_refused_by_its_cause(geometry, log, keys, message):
    with pytest.raises(BisarError, match=message):
        read_description(geometry(log, keys))


@pytest.mark.parametrize(
    ("date", "ahead_s"), [("1980-06-01", 0), ("2005-12-31", 13), ("2016-12-31", 17), ("2017-01-01", 18)]
)
def test_gps_time_runs_ahead_of_utc_by_the_leap_seconds(date, ahead_s):
    since = datetime.fromisoformat(date) - datetime(1980, 1, 6)
    assert instant(date).gps_s == since.total_seconds() + ahead_s


@pytest.mark.parametrize("epoch", [None, "1970-01-01T00:00:00Z", "2024-03-09T23:59:50Z"])
def test_unix_times_lose_no_digits(imported, epoch):
    """A step of float64 is 238 ns here, or 14 µm of this flight."""
    times_s = [Decimal(index * 123_456_789) / 10**9 for index in range(-20, 21)]
    rows = [f"{UNIX_S + time_s},{str(flown(np.array([float(time_s)]))[0].tolist())[1:-1]}" for time_s in times_s]
    acquisition, said = imported(
        "\n".join(["time,x,y,z", *rows]), recording={"epoch": epoch, "first_pulse_s": 1710028789.99}
    )
    assert_flown(acquisition, 1e-9)
    np.testing.assert_allclose(acquisition.timing.pulse_times_s, np.arange(-5, 7) / 500, rtol=0, atol=1e-12)
    assert (acquisition.recording.epoch, said) == ("2024-03-09T23:59:50Z", "")


@pytest.mark.parametrize("zero_s", [381_600, UNIX_S])
@pytest.mark.slow
def test_a_strip_far_from_slow_time_0_gives_the_image_of_its_twin(bisar, geometry, zero_s):
    strip = {"illumination": {"mode": "stripmap", "duration_s": 0.3}, "targets": [{"position_m": [9, 4, 0]}]}
    recording = {"epoch": None, "pulses": 257, "first_pulse_s": -0.256, "samples": 64}
    geometry(LOCAL, recording=recording, **strip)
    bisar("simulate g.yaml -o twin.h5")
    with h5py.File("twin.h5") as file:
        np.save("e.npy", file["data"][...])
    far = table("t,x,y,z", lambda r: f"{zero_s + r.t},{r.x},{r.y},{r.z}")
    geometry(far, recording=recording | {"first_pulse_s": zero_s - 0.256}, **strip)
    assert "slow time 0 is moved" in bisar("import e.npy --geometry g.yaml -o far.h5").err
    images = []
    for name in ("twin", "far"):
        bisar(f"rangecomp {name}.h5 -o rc.h5")
        bisar("backproject rc.h5 --grid 9:9:1,0:8:1 -o image.h5")
        images.append(read_product("image.h5").data[:])
    np.testing.assert_allclose(images[1], images[0], atol=1e-4)
    assert abs(images[1][4, 0] - 1) < 0.1


@pytest.mark.parametrize("text", ["time_s,\n0.5,\n1.5,\n", "time_s\n0.5,\n1.5,\n", "Time (ms)\n500,0\n1500,0\n"])
def test_a_table_of_one_column_may_have_commas(text):
    assert parse_pulse_times(text).tolist() == [0.5, 1.5]


def test_only_the_needed_span_of_a_long_log_is_kept(imported):
    times_s = np.arange(-12_000, 12_000) / 10
    log = "t,x,y,z\n" + "".join(f"{t},-900,{60 * t},700\n" for t in times_s.tolist())
    kept_s = imported(log)[0].timing.track_rows["transmitter"].times_s
    assert 60 < -kept_s[0] < 70
    assert 60 < kept_s[-1] < 70
    elsewhen, said = imported(log, recording={"epoch": None, "first_pulse_s": UNIX_S})
    assert "calibrate" in said
    np.testing.assert_allclose(elsewhen.timing.track_rows["transmitter"].times_s + UNIX_S, times_s, rtol=0, atol=1e-6)


def orbit_file():
    """Return the flight's rows as the state vectors of an orbit file."""
    vectors = (
        f"<OSV><UTC>UTC={r.iso[:-1]}</UTC><X>{r.ecef[0]}</X><Y>{r.ecef[1]}</Y><Z>{r.ecef[2]}</Z></OSV>\n" for r in ROWS
    )
    return f"<List_of_OSVs>\n{''.join(vectors)}</List_of_OSVs>"


DAMAGES = 12  # of each file


@pytest.mark.parametrize("name", [*LOGS, "tle", "eof"])
def test_a_damaged_track_is_read_or_refused(geometry, name):
    log, keys = (LOGS | {"tle": (tle(), {}), "eof": (orbit_file(), {})})[name]
    rng = random.Random(name)
    raw = log if isinstance(log, bytes) else log.encode()
    for _ in range(DAMAGES):
        try:
            acquisition = Acquisition(read_description(geometry(damaged(raw, rng), keys, {"pulses": 4})))
            assert np.isfinite(acquisition.platforms.tracks["transmitter"].position(np.zeros(1))).all()
        except BisarError:
            continue


@pytest.mark.parametrize("name", ["g.yaml", "times.csv", "gains.csv"])
def test_a_damaged_description_is_imported_or_refused(geometry, tmp_path, name):
    keys = {"track_columns": {"time_s": 1}, "track_frame": "enu", "lever_arm_m": [1, 0, 0]}
    path = geometry(
        LOCAL, keys, {"pulse_times": "times.csv", "first_pulse_s": None}, targets=[{"position_m": [1, 2, 0]}]
    )
    path.write_text(yaml.safe_dump(json.loads(path.read_text()), default_flow_style=None))
    Path(tmp_path, "times.csv").write_text("utc,\n" + "".join(f"{r.iso},\n" for r in ROWS[20:26]))
    Path(tmp_path, "gains.csv").write_text("pulse,gain_db\n" + "1,3.5\n" * 6)
    np.save(tmp_path / "e.npy", np.ones((6, 32), complex))
    rng = random.Random(name)
    raw = (tmp_path / name).read_bytes()
    imports = 0
    for content in [raw, *(damaged(raw, rng) for _ in range(4 * DAMAGES))]:
        (tmp_path / name).write_bytes(content)
        try:
            imports += bool(import_recording([tmp_path / "e.npy"], geometry=path, gains=tmp_path / "gains.csv"))
        except BisarError:
            assert imports  # the sound one came first

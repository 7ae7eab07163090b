"""Orbits as tracks, places in degrees, and a satellite's passes."""

import json
import pickle
import re
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
import pytest
import sarkit.wgs84
from sgp4 import exporter
from sgp4.api import Satrec
from support.orbits import EPOCH, SITE, earth_fixed, local, tle

import bisarcli
from bisarcli.description.document import parse_description
from bisarcli.geometry.acquisition import Acquisition
from bisarcli.product.text_files import read_description
from bisarcli.product.versions import format_version

C = 299_792_458.0
ORIGIN = dict(zip(("latitude_deg", "longitude_deg", "height_m"), SITE, strict=True))


def site(track="s.tle", epoch=EPOCH, **more):
    """Return the geometry of a fixed receiver that records a satellite's stream."""
    recording = {"kind": "stream", "tuned_frequency_hz": 5.405e9} | ({"epoch": f"{epoch}Z"} if epoch else {})
    receiver = {"latitude_deg": -33.905, "longitude_deg": 151.18, "height_m": 160}
    values = {"radar": {"sample_rate_hz": 20e6}, "transmitter": {"track": track}, "receiver": receiver}
    return values | {"origin": ORIGIN, "recording": recording} | more


def track_of(path):
    """Return the transmitter's track from a geometry file."""
    return Acquisition(read_description(path)).platforms.tracks["transmitter"]


def orbit_file(times):
    """Return an ESA orbit file with the satellite's state vectors at these times after the epoch."""
    vectors = "".join(
        f"<OSV><UTC>UTC={(EPOCH + timedelta(seconds=time)).isoformat()}</UTC>"
        f'<X unit="m">{x:.6f}</X><Y unit="m">{y:.6f}</Y><Z unit="m">{z:.6f}</Z></OSV>\n'
        for time, (x, y, z) in zip(times, earth_fixed(times), strict=True)
    )
    return f'<?xml version="1.0"?>\n<Earth_Explorer_File><List_of_OSVs>{vectors}</List_of_OSVs></Earth_Explorer_File>'


@pytest.fixture
def folder(bisar):
    """Put a TLE and a stream into the test's folder."""
    Path("s.tle").write_text(tle())
    np.save("x.npy", np.ones(1000, np.complex64))


@pytest.mark.parametrize("centre", [0, 120, -5000, 86_400])
def test_a_tle_is_exact_and_smooth_at_any_slow_time(folder, save, centre):
    track = pickle.loads(pickle.dumps(track_of(save(site()))))
    times = centre + np.linspace(-2, 2, 401)
    positions = track.position(times)
    np.testing.assert_allclose(positions, local(earth_fixed(times)), atol=2e-3, rtol=0)
    assert np.abs(np.diff(positions, 4, axis=0)).max() < 1e-4
    rates = (track.position(times + 0.05) - track.position(times - 0.05)) / 0.1
    np.testing.assert_allclose(track.velocity(times), rates, atol=1e-3, rtol=0)


@pytest.mark.parametrize("name", ["s.tle", "s.EOF"])
def test_a_product_stands_alone_and_its_epoch_may_be_edited(folder, bisar, save, name):
    Path("s.EOF").write_text(orbit_file(np.arange(-99.75, 600, 10)))
    values = site(name)
    values["recording"]["start_s"] = 500
    bisar("import x.npy -o x.h5 --geometry", save(values))
    Path(name).unlink()
    for late in (0, 7):
        sidecar = Path("x.geom.yaml")
        sidecar.write_text(sidecar.read_text().replace("08:00:00", f"08:00:0{late}"))
        stations = bisarcli.read_product("x.h5").acquisition.platforms.stations
        np.testing.assert_allclose(stations.transmitter_m[:1], local(earth_fixed(np.array([500.0 + late]))), atol=5e-3)
    assert ("the TLE of 90001" if name == "s.tle" else "70 state vectors") in bisar("info x.h5").out


def test_a_product_with_an_omm_is_of_version_3(folder, bisar, save):
    Path("s.json").write_text(json.dumps(exporter.export_omm(Satrec.twoline2rv(*tle().splitlines()), "OURS")))
    bisar("import x.npy -o x.h5 --geometry", save(site("s.json")))
    assert format_version(bisarcli.read_product("x.h5")) == 3
    assert "the OMM of OURS (90001)" in bisar("info x.h5").out


def test_a_measured_orbit_file(data, save):
    (path,) = (data / "orbits").glob("*.EOF")
    text = path.read_text()
    vectors = np.array(re.findall(r'<V?[XYZ] unit="m(?:/s)?">([^<]*)', text), float).reshape(-1, 2, 3)
    dates = np.array(re.findall(r"<UTC>UTC=([^<]*)", text), "datetime64[us]")
    times = (dates - np.datetime64("2023-08-23T14:00:00.25")) / np.timedelta64(1, "s")
    track = track_of(save(site(str(path), "2023-08-23T14:00:00.25")))
    np.testing.assert_allclose(track.position(times), local(vectors[:, 0]), atol=1e-5, rtol=0)
    # The file's velocities are not used, so they check the curve between the rows.
    np.testing.assert_allclose(track.velocity(times), local(vectors[:, 1]) - local(np.zeros(3)), atol=1e-3, rtol=0)


def test_choosing_a_satellite_and_its_nearest_elements(folder, save):
    Path("s.tle").write_text(f"0 OTHER\n{tle(90002)}OURS 1\n{tle(day=20)}OURS 1\n{tle()}OURS 1\n{tle(day=90)}")
    for satellite in ("ours 1", 90001):
        values = site(transmitter={"track": "s.tle", "satellite": satellite})
        assert read_description(save(values)).transmitter.track == f"OURS 1\n{tle()}"


@pytest.mark.parametrize(
    ("text", "values", "words"),
    [
        (tle().replace("98.18", "98.19"), site(), "line 2: its checksum"),
        (tle().replace("   ", " "), site(), "characters"),
        (tle().splitlines()[0], site(), "line 1 and then a line 2"),
        (f"A\n{tle()}B\n{tle(90002)}", site(), "several satellites: A (90001), B (90002)"),
        (tle(), site(transmitter={"track": "s.tle", "satellite": "C"}), "no satellite C"),
        (tle(), site(epoch=None), "Add recording.epoch"),
        (tle(), site(origin=None, receiver=None), "Add the origin"),
        (orbit_file(np.arange(10.0, 99, 10)), site(), "not extrapolated"),
        (orbit_file(np.arange(-40.0, 99, 10))[:-99], site(), "truncated"),
        (tle(), site(origin=None), "receiver: a latitude and longitude need"),
        (tle(), site(receiver={"latitude_deg": 1, "longitude_deg": 2}), "receiver.height_m: it is missing"),
        (tle(), site(targets=[ORIGIN | {"latitude_deg": 99}]), "targets[0].latitude_deg: 99 is outside"),
        (tle(), site(targets=[ORIGIN | {"position_m": [0, 0, 0]}]), "not both"),
    ],
    ids=range(13),
)
def test_refusals(folder, bisar, save, text, values, words):
    Path("s.tle").write_text(text)
    assert words in bisar("import x.npy -o x.h5 --geometry", save(values), status=1).err


def test_warnings_of_old_elements_and_a_hidden_satellite(folder, bisar, save):
    first = json.loads(bisar("plan --json", save(site())).out)["passes"][0]
    epoch = datetime.fromisoformat(first["epoch"][:-1])
    said = [
        bisar("import x.npy -q -o x.h5 --geometry", save(site(epoch=epoch + timedelta(hours=hours)))).err
        for hours in (0, 1, 24 * 30)
    ]
    assert (said[0], "below the origin's horizon" in said[1], "days from" in said[2]) == ("", True, True)


def test_places_in_degrees(save):
    description = parse_description(save(site(targets=[ORIGIN | {"latitude_deg": -33.89, "name": "a"}])).read_text())
    expected = local(sarkit.wgs84.geodetic_to_cartesian([[-33.905, 151.18, 160], [-33.89, 151.2, 40]]))
    found = [description.receiver.position_m, description.targets[0].position_m]
    np.testing.assert_allclose(found, expected, atol=1e-6)
    assert description.receiver.velocity_mps == (0, 0, 0)


def test_passes_against_a_search_second_by_second(folder, bisar, save):
    passes = json.loads(bisar("plan --json --days 2 --after 2026-03-02T08:00Z", save(site(epoch=None))).out)["passes"]
    path = local(earth_fixed(np.arange(2 * 86400.0)))
    ranges = np.linalg.norm(path, axis=1)
    nearest = 1 + np.flatnonzero(np.diff(np.sign(np.diff(ranges))) > 0)
    nearest = nearest[path[nearest, 2] / ranges[nearest] > np.sin(np.radians(20))]
    assert [one["epoch"] for one in passes] == [f"{(EPOCH + timedelta(0, int(n))).isoformat()}Z" for n in nearest]
    assert {one["look"] for one in passes} == {"left", "right"}
    receiver = local(sarkit.wgs84.geodetic_to_cartesian([-33.905, 151.18, 160]))
    for one, n in zip(passes, nearest, strict=True):
        north = path[n + 1, 1] > path[n, 1]
        west = path[n, 0] < 0
        assert one["direction"] == ("ascending" if north else "descending")
        assert one["look"] == ("right" if north == west else "left")
        assert one["slant_range_m"] == pytest.approx(ranges[n], abs=20)
        assert one["incidence_deg"] == pytest.approx(np.degrees(np.arccos(path[n, 2] / ranges[n])), abs=0.05)
        # A footprint of 0.886 λR / L passes at the speed of the satellite's shadow.
        assert one["exposure_s"] == pytest.approx(0.886 * C / 5.405e9 * ranges[n] / 12 / 6800, rel=0.03)
        sight = path[n - 1 : n + 2] / ranges[n - 1 : n + 2, None]
        band = 20e6 * (sight[1] + receiver / np.linalg.norm(receiver))
        aperture = 5.405e9 * (sight[2] - sight[0]) / 2 * one["exposure_s"]
        widths = 0.886 * C * np.linalg.norm(np.linalg.inv([band[:2], aperture[:2]]), axis=0)
        assert [one["resolution"][key] for key in ("range_irw_m", "azimuth_irw_m")] == pytest.approx(widths, rel=0.03)
        assert one["capture_bytes"] == one["duration_s"] * 20e6 * 8

    chosen = json.loads(bisar("plan --json --days 2 --look left --elevation 30:90", save(site())).out)["passes"]
    assert chosen == [one for one in passes if one["look"] == "left" and one["elevation_deg"] > 30]
    table = bisar("plan s.yaml").out
    assert max(map(len, table.splitlines())) <= 80
    assert f"  epoch: {passes[0]['epoch']}" in table
    assert "no pass" in bisar("plan s.yaml --days 0.001").out


def test_a_scene_under_an_orbit_focuses(folder, bisar, save):
    first = json.loads(bisar("plan --json --incidence 25:60", save(site())).out)["passes"][0]
    radar = {"carrier_frequency_hz": 5.4e9, "bandwidth_hz": 2e7, "pulse_duration_s": 2e-6, "sample_rate_hz": 24e6}
    values = site(
        radar=radar | {"prf_hz": 1000},
        recording={"epoch": first["epoch"]},
        illumination={"mode": "stripmap", "beam": "transmitter", "duration_s": 0.2},
        targets=[{"position_m": [40, 90, 0]}],
    )
    bisar("simulate -o raw.h5", save(values))
    image = bisarcli.backproject(bisarcli.rangecomp(bisarcli.read_product("raw.h5")), grid="40:40:1,90:90:1")
    assert image.data[...].item() == pytest.approx(1, abs=0.05)

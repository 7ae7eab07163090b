"""GeoTIFF, terrain, and tracks on the Earth, against rasterio and sarkit's WGS-84."""

import csv
import io
import json
from datetime import UTC, datetime, timedelta
from pathlib import Path

import numpy as np
import pytest
import rasterio
import rasterio.warp
import sarkit.wgs84
import scipy.io
from support.earth import east_north
from support.reference import Model, error_db
from support.scenarios import SPOTLIGHT, axes, platform, points, scenario

import bisarcli

PLACES = [(47.86, 10.61, 720), (-33.9, -70.7, 2500)]


def origin_of(place):
    """Return the origin section for (latitude, longitude, height)."""
    return dict(zip(("latitude_deg", "longitude_deg", "height_m"), place, strict=True))


def ecef(place, local):
    """Return the Earth-fixed position, by sarkit, of a point in the east-north-up frame at ``place``."""
    return sarkit.wgs84.geodetic_to_cartesian(place) + np.asarray(local) @ east_north(*place[:2])


@pytest.mark.parametrize("place", PLACES)
def test_a_geotiff_lands_in_place(bisar, save, place):
    save(scenario(origin=origin_of(place), illumination=SPOTLIGHT, targets=points([2000, -300])))
    for line in (
        "simulate s.yaml -o raw.h5",
        "rangecomp raw.h5 -o rc.h5",
        "backproject rc.h5 --grid 1990:2003:0.1,-303:-290:0.1 -o i.h5",
        "export i.h5 -o i.tif",
    ):
        bisar(line)
    with rasterio.open("i.tif") as raster:
        amplitude = raster.read(1)
        x, y = raster.xy(*np.unravel_index(amplitude.argmax(), amplitude.shape))
        (longitude,), (latitude,) = rasterio.warp.transform(raster.crs, "EPSG:4326", [x], [y])
    wanted = sarkit.wgs84.cartesian_to_geodetic(ecef(place, [2000, -300, 0]))
    assert (
        np.linalg.norm(
            sarkit.wgs84.geodetic_to_cartesian([latitude, longitude, wanted[2]]) - ecef(place, [2000, -300, 0])
        )
        < 0.02
    )
    assert amplitude.max() == pytest.approx(1, abs=0.01)


def write_hill(place, crs, top, void=False):
    """Write hill.tif, with a hill of 200 m whose summit is the scene's point ``top``."""
    latitude, longitude, height = sarkit.wgs84.cartesian_to_geodetic(ecef(place, top))
    (x,), (y,) = rasterio.warp.transform("EPSG:4326", crs, [longitude], [latitude])
    step = 2e-4 if crs == "EPSG:4326" else 20
    rows, columns = np.indices((101, 101)) - np.array([50.3, 49.8])[:, None, None]
    heights = height - 200 + 200 * np.exp(-(rows**2 + columns**2) / 200)
    heights[50, 50] = -9999 if void else heights[50, 50]
    transform = rasterio.Affine(step, 0, x - 50.3 * step, 0, -step, y + 50.8 * step)
    with rasterio.open("hill.tif", "w", "GTiff", 101, 101, 1, crs, transform, "float64", nodata=-9999) as raster:
        raster.write(heights, 1)


@pytest.mark.parametrize("crs", ["EPSG:4326", "EPSG:32632"])
@pytest.mark.any_device
def test_a_target_on_a_hill_focuses_in_place(bisar, save, crs):
    top = [60, 25, 200]
    parallel = platform([-5000, -900, 2500], [0, 150, 0])
    save(scenario(origin=origin_of(PLACES[0]), receiver=parallel, radar={"prf_hz": 400}, targets=points(top)))
    write_hill(PLACES[0], crs, top)
    for line in (
        "simulate s.yaml -o raw.h5",
        "rangecomp raw.h5 -o rc.h5",
        "backproject rc.h5 --terrain hill.tif -o exact.h5",
        "omegak rc.h5 -o radar.h5",
        "register radar.h5 --terrain hill.tif -o registered.h5",
    ):
        bisar(line)
    for name in ("exact", "registered"):
        (target,) = json.loads(bisar(f"measure {name}.h5 --json").out)["targets"]
        np.testing.assert_allclose(target["position_m"], top, atol=0.05)
        assert target["peak_db"] > -0.5
    assert "no height at" in bisar("backproject rc.h5 --terrain hill.tif --grid 0:5000:50,0:9:9 -o x.h5", status=1).err
    write_hill(PLACES[0], crs, top, void=True)
    assert "no height at" in bisar("backproject rc.h5 --terrain hill.tif -o x.h5", status=1).err
    assert "GeoTIFF" in bisar("backproject rc.h5 --terrain s.yaml -o x.h5", status=1).err


@pytest.mark.parametrize("form", ["ecef", "geodetic"])
def test_a_navigation_log_at_its_own_rate(bisar, save, form):
    def curve(time):
        return np.stack(
            [-3500 - 30 * time + np.sin(2 * time), -3000 + 90 * time, 1500 + 0.5 * np.cos(3 * time)], axis=-1
        )

    times = np.arange(-20, 21) / 10
    start = datetime(2024, 12, 31, 23, 59, 59, 250000, UTC)
    earth = ecef(PLACES[1], curve(times))
    if form == "ecef":
        rows = [
            "time_s,ECEF X (m),ECEF Y (m),ECEF Z (m)",
            *(",".join(map(repr, row)) for row in np.column_stack([times, earth]).tolist()),
        ]
    else:
        stamps = [(start + timedelta(seconds=time)).isoformat().replace("+00:00", "Z") for time in times]
        rows = [
            "UTC;Lat (°);Lon (°);Height (m)",
            *(
                ";".join([stamp, *map(repr, row)])
                for stamp, row in zip(stamps, sarkit.wgs84.cartesian_to_geodetic(earth).tolist(), strict=True)
            ),
        ]
    Path("log.csv").write_text("\n".join(rows))
    values = scenario(
        receiver={"track": "log.csv"}, origin=origin_of(PLACES[1]), recording={"epoch": "2025-01-01T00:59:59.25+01:00"}
    )
    save(values)
    bisar("simulate s.yaml -o raw.h5")
    raw = bisarcli.read_product("raw.h5")
    assert error_db(raw.data[...], Model(values, {"receiver": curve}).raw(*axes(raw))) < -55
    save({key: value for key, value in values.items() if key != "origin"})
    assert "Add the origin" in bisar("simulate s.yaml -o raw.h5", status=1).err


def test_matlab(chain):
    chain("export image.h5 -o image.mat")
    found = scipy.io.loadmat("image.mat")
    image = bisarcli.read_product("image.h5")
    np.testing.assert_array_equal(found["data"], image.data[...])
    np.testing.assert_array_equal(found["x"].ravel(), axes(image)[1])


def test_names_stay_text_in_tables_and_csv(bisar, save):
    save(
        scenario(
            targets=[{"name": "=1+1", "position_m": [0, 0, 0]}, {"name": "[red]$a[/b]\x1b", "position_m": [30, 30, 0]}]
        )
    )
    for line in ("simulate s.yaml -o raw.h5", "rangecomp raw.h5 -o rc.h5", "backproject rc.h5 -o image.h5"):
        bisar(line)
    first, _ = csv.DictReader(io.StringIO(bisar("measure image.h5 --csv").out))
    assert first["name"] == "'=1+1"
    assert float(first["range_pslr_db"]) == pytest.approx(-13.26, abs=0.3)
    assert "[red]$a[/b]\\x1b" in bisar("measure image.h5 --plot p.png").out

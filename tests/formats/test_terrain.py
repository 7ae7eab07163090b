"""Terrain models as they come: each gives the heights of its plain twin, and only an ambiguous one gets a message."""

import contextlib
import logging
from pathlib import Path

import numpy as np
import pyproj
import pytest
import rasterio
import sarkit.wgs84
from hypothesis import given
from hypothesis import strategies as st

from bisarcli import BisarError, Grid, read_terrain
from bisarcli.description.schema import Origin

GRID = Grid.parse("-200:300:50,-150:100:50")
STEP_DEG = 5e-4
SIZE = 60
X_M, Y_M = np.meshgrid(GRID.x.values(), GRID.y.values())
SITE = 'LOCAL_CS["site",UNIT["{}",{}]]'


def ground_m(east_deg, north_deg):
    """Above the ellipsoid, at offsets from the origin."""
    return 300 + 4000 * east_deg - 2500 * north_deg


def write(path, values, crs, transform, unit=None, dtype="float64", **more):
    """Write a GeoTIFF of one band, and return its path."""
    with rasterio.open(path, "w", "GTiff", *values.shape[::-1], 1, crs, transform, dtype, **more) as raster:
        raster.write(values.astype(dtype), 1)
        if unit:
            raster.units = (unit,)
    return path


def model(path, longitude_deg=-106.0, crs="EPSG:4326", change=lambda heights: heights, **more):
    """Write a model of the sloping ground about the origin, after ``change`` has altered its heights."""
    offsets = (np.arange(SIZE) - (SIZE - 1) / 2) * STEP_DEG
    half = SIZE / 2 * STEP_DEG
    transform = rasterio.Affine(STEP_DEG, 0, longitude_deg - half, 0, -STEP_DEG, 35 + half)
    return write(path, change(ground_m(offsets, -offsets[:, None])), crs, transform, **more)


def heights_m(path, longitude_deg=-106.0, **more):
    """Return the z that a model gives at the scene's test points."""
    origin = Origin(latitude_deg=35, longitude_deg=longitude_deg, height_m=280)
    return read_terrain(path).under(GRID, origin, **more).z_m(X_M, Y_M)


def misses_m(z_m, longitude_deg=-106.0, ground=ground_m):
    """How far above the true ground these points of the scene are."""
    place = [35, longitude_deg, 280]
    axes = np.stack([sarkit.wgs84.east(place), sarkit.wgs84.north(place), sarkit.wgs84.up(place)])
    points = sarkit.wgs84.geodetic_to_cartesian(place) + np.stack([X_M, Y_M, z_m], axis=-1) @ axes
    latitude, longitude, height = np.moveaxis(sarkit.wgs84.cartesian_to_geodetic(points), -1, 0)
    return height - ground((longitude - longitude_deg + 180) % 360 - 180, latitude - 35)


@pytest.fixture
def tif(tmp_path):
    """Give a path for a terrain model."""
    return tmp_path / "dem.tif"


@pytest.fixture
def warned(caplog, monkeypatch):
    """Give a function that returns all the warnings so far, as one text."""
    monkeypatch.setattr(logging.getLogger("bisarcli"), "propagate", True)
    return lambda: " ".join(one.getMessage() for one in caplog.records if one.levelno >= logging.WARNING)


@pytest.mark.parametrize(
    ("unit", "size_m"), [("ft", 0.3048), ("US survey foot", 1200 / 3937), ("cm", 0.01), ("Meters", 1)]
)
def test_a_declared_unit(tif, warned, unit, size_m):
    model(tif, change=lambda heights: heights / size_m, unit=unit)
    np.testing.assert_allclose(misses_m(heights_m(tif)), 0, atol=2e-4)
    assert not warned()


@pytest.mark.parametrize(("vertical", "size_m"), [(3855, 1), (6360, 1200 / 3937), (5715, -1)])
def test_a_datum_whose_height_the_user_gives(tif, warned, vertical, size_m):
    model(tif, crs=f"EPSG:4326+{vertical}", change=lambda heights: (heights + 22) / size_m)
    np.testing.assert_allclose(misses_m(heights_m(tif, geoid_given=True) - 22), 0, atol=2e-3)
    assert not warned()


def test_a_declared_geoid_is_taken_from_its_grid_or_else_named(tif, tmp_path, warned):
    model(tif, crs="EPSG:4326+5798", change=lambda heights: heights + 22)  # EGM84, whose grid nobody has installed
    heights_m(tif)
    assert "EGM84" in warned()
    assert "--height" in warned()

    model(tif, crs="EPSG:4326+3855", change=lambda heights: heights + 22)
    said = warned()
    folders = pyproj.datadir.get_data_dir()
    grid = np.full((5, 5), -22.0)
    write(tmp_path / "us_nga_egm08_25.tif", grid, "EPSG:4326", rasterio.Affine(1, 0, -108, 0, -1, 37), dtype="float32")
    pyproj.datadir.append_data_dir(tmp_path)
    try:
        np.testing.assert_allclose(misses_m(heights_m(tif)), 0, atol=1e-3)
    finally:
        pyproj.datadir.set_data_dir(folders)
    assert warned() == said


def test_an_unknown_unit_is_named(tif, warned):
    heights_m(model(tif, unit="fathom"))
    assert "'fathom'" in warned()


@pytest.mark.parametrize("filler", [-999, -999.9, -8888, -9999, -9999.99, -32768, 32767, 65535, -3.4e38, np.nan])
def test_an_untagged_void_is_a_tagged_one(tif, filler):
    def holed(column, value):
        return lambda heights: np.where((np.arange(SIZE) == column), value, heights)

    tagged = heights_m(model(tif, change=holed(39, -5), nodata=-5))
    np.testing.assert_array_equal(heights_m(model(tif, change=holed(39, filler))), tagged)
    with pytest.raises(BisarError, match="no height at"):
        heights_m(model(tif, change=holed(30, filler)))


def test_a_map_in_colour_is_no_model(tif):
    with rasterio.open(model(tif)) as plain:
        profile = plain.profile | {"count": 3, "dtype": "uint8"}
    with rasterio.open(tif, "w", **profile) as picture:
        picture.write(np.full((3, SIZE, SIZE), 200, np.uint8))
    with pytest.raises(BisarError, match="colour picture"):
        heights_m(tif)


def test_low_ground_is_no_void(tif):
    model(tif, change=lambda heights: np.rint(heights - 1299), dtype="int16")
    np.testing.assert_allclose(misses_m(heights_m(tif)), -1299, atol=1)


@pytest.mark.parametrize(
    ("scene", "stored"), [(-106, 254), (254, -106), (180, 180), (-179.999, 180.001), (179.999, -180.001)]
)
def test_longitudes_of_any_turn(tif, warned, scene, stored):
    np.testing.assert_allclose(misses_m(heights_m(model(tif, stored), scene), scene), 0, atol=2e-4)
    assert not warned()


@pytest.mark.parametrize(("seam", "repeated"), [(-180, 0), (0, 0), (-180, 1)])
def test_a_scene_on_the_seam_of_a_global_model(tif, seam, repeated):
    def ground(east_deg, north_deg):
        return 300 + 2000 * np.sin(np.radians(east_deg) * 90) + 0 * north_deg

    values = np.tile(ground((np.arange(7200 + repeated) + 0.5 - repeated / 2) / 20, 0), (20, 1))
    write(tif, values, "EPSG:4326", rasterio.Affine(0.05, 0, seam - repeated / 40, 0, -0.05, 35.5))
    np.testing.assert_allclose(misses_m(heights_m(tif, seam), seam, ground), 0, atol=0.01)


@pytest.mark.parametrize(
    ("crs", "size_m"), [(None, 1), (SITE.format("metre", 1), 1), (SITE.format("foot", 0.3048), 0.3048)]
)
def test_a_local_grid_is_in_the_scenes_frame(tif, warned, crs, size_m):
    places_m = (np.arange(SIZE) - (SIZE - 1) / 2) * 30
    transform = rasterio.Affine(*np.array([30, 0, -900, 0, -30, 900]) / size_m)
    write(tif, 5 + 0.1 * places_m + 0.03 * places_m[:, None], crs, transform, unit="m")
    found_m = read_terrain(tif).under(GRID, None).z_m(X_M, Y_M)
    np.testing.assert_allclose(found_m, 5 + 0.1 * X_M - 0.03 * Y_M, atol=1e-3)
    assert not warned()


@pytest.fixture(scope="module")
def sound(tmp_path_factory):
    """Give an undamaged terrain model's path and bytes."""
    path = tmp_path_factory.mktemp("terrain") / "dem.tif"
    return path, Path(model(path, crs="EPSG:4326+3855", unit="m", dtype="int16", nodata=-1)).read_bytes()


# rasterio cannot log a message of GDAL's that quotes damaged text.
@pytest.mark.filterwarnings("ignore::pytest.PytestUnraisableExceptionWarning")
@given(st.lists(st.tuples(st.integers(-700, 700), st.integers(0, 255)), max_size=5), st.none() | st.integers(0, 7000))
def test_a_damaged_model_is_read_or_refused(sound, changes, length):
    path = sound[0]
    damaged = bytearray(sound[1])
    for place, value in changes:  # the tags lie at both ends
        damaged[place] = value
    path.write_bytes(damaged[:length])
    with contextlib.suppress(BisarError):
        assert np.isfinite(heights_m(path, geoid_given=True)).all()

"""A map as a GeoTIFF, and a map of heights as terrain."""

import numpy as np
import pyproj
import pytest
import rasterio
from support.interferograms import TANDEM, moved, places, speckled
from support.scenarios import compressed, points

import bisarcli
from bisarcli.errors import BisarError
from bisarcli.geometry.grid import Grid
from bisarcli.product.pairs import map_of

ORIGIN = {"latitude_deg": -33.9, "longitude_deg": 151.2, "height_m": 420.0}
PLACED = TANDEM | {"origin": ORIGIN}


def hill(x, y):
    return 30 * np.exp(-((x - 40) ** 2 + (y + 20) ** 2) / 2 / 60**2) + 0.02 * y


def hill_map(quantity="height", grid="-200:200:4,-160:160:4"):
    """The hill, with a lake in the north-west."""
    interferogram = speckled(0, 1, first=PLACED, second=moved(PLACED, receiver=[2, 0, 2.6]), grid=grid)
    x, y = places(interferogram)
    lake = np.where((x < -100) & (y > 80), np.nan, 0)
    return map_of(interferogram, "unwrap", {}, quantity, hill(x, y) + lake, 0.5 + 1e-3 * y + lake)


def test_a_geotiff_holds_heights_above_the_ellipsoid_at_their_own_places(tmp_path):
    heights = hill_map(grid="-200:6000:100,-160:3000:80")
    bisarcli.export(heights, tmp_path / "map.tif")
    with rasterio.open(tmp_path / "map.tif") as raster:
        assert raster.units == ("m", "m")
        assert np.isnan(raster.nodata)
        values, deviations = raster.read()[:, ::-1]
        rows, columns = np.indices(values.shape)
        east, north = np.reshape(raster.xy(rows[::-1].ravel(), columns.ravel()), (2, *values.shape))
        longitude, latitude = pyproj.Transformer.from_crs(raster.crs, 4326, always_xy=True).transform(east, north)
    to_scene = pyproj.Transformer.from_pipeline(
        "+proj=pipeline +step +proj=cart +ellps=WGS84 +step +proj=topocentric +lat_0=-33.9 +lon_0=151.2 +h_0=420"
    )
    found = to_scene.transform(longitude, latitude, values)
    np.testing.assert_allclose(found, [*places(heights), heights.data], atol=0.05)
    np.testing.assert_array_equal(deviations, heights.arrays["uncertainty"])


def test_an_interferograms_geotiff_holds_its_coherence_and_its_phase_north_up(tmp_path):
    interferogram = speckled(lambda _, y: y / 100, 0.8, first=PLACED)
    interferogram.data[0, 0] = 0
    bisarcli.export(interferogram, tmp_path / "pair.tif")
    with rasterio.open(tmp_path / "pair.tif") as raster:
        assert raster.descriptions == ("coherence", "phase (rad)")
        coherence, phase = raster.read()[:, ::-1]
        assert raster.xy(raster.height - 1, 0) == pytest.approx((-194, -154), abs=0.05)
    assert np.isnan(coherence[0, 0])
    np.testing.assert_allclose(np.nan_to_num(coherence * np.exp(1j * phase)), interferogram.data, atol=1e-6)


@pytest.mark.parametrize("name", ["map.h5", "map.tif"])
def test_a_map_is_terrain_and_its_gaps_are_filled_with_a_warning(bisar, name, caplog):
    bisarcli.write_product(hill_map(), "map.h5")
    bisar("export map.h5 -o map.tif")
    model = bisarcli.read_terrain(name)
    origin = hill_map().acquisition.description.origin
    x, y = np.meshgrid(np.arange(-50, 150, 7.0), np.arange(-100, 100, 7.0))
    np.testing.assert_allclose(model.under(Grid.parse("-50:150:1,-100:100:1"), origin).z_m(x, y), hill(x, y), atol=0.01)
    assert not caplog.text

    filled = model.under(Grid.parse("-180:-20:1,0:150:1"), origin)
    assert np.abs(filled.z_m(x / 2 - 150, y + 50) - hill(x / 2 - 150, y + 50)).max() < 2
    assert "unknown under 2" in caplog.text
    with pytest.raises(BisarError, match="no height under the grid"):
        model.under(Grid.parse("900:950:1,0:50:1"), origin)


@pytest.mark.slow
def test_a_point_on_the_hill_is_focused_at_its_own_place(bisar):
    bisarcli.write_product(hill_map(), "map.h5")
    bisar("export map.h5 -o map.tif")
    echoes = compressed(PLACED | {"targets": points([30, -10, hill(30, -10)])})
    for terrain in (hill_map(), "map.h5", "map.tif"):
        image = bisarcli.backproject(echoes, grid="0:60:1,-40:20:1", terrain=terrain)
        assert np.unravel_index(np.abs(image.data[...]).argmax(), (61, 61)) == (30, 30)


def test_what_is_not_a_map_of_heights_is_refused(bisar):
    bisarcli.write_product(hill_map("displacement"), "moved.h5")
    bisar("export moved.h5 -o moved.tif")
    for name in ("moved.h5", "moved.tif"):
        with pytest.raises(BisarError, match="map of displacement, not of heights"):
            bisarcli.read_terrain(name).under(Grid.parse("0:9:1,0:9:1"), None)
    bisarcli.write_product(speckled(0, 1), "fringes.h5")
    with pytest.raises(BisarError, match="an interferogram, not a terrain model"):
        bisarcli.read_terrain("fringes.h5")
    assert "Give --looks to interfere" in bisar("export moved.h5 --looks 2 -o other.tif", status=1).err

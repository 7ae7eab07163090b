"""The shadow and layover mask, against closed forms and a plain search for ground with the same delay and Doppler."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import rasterio
from PIL import Image

import bisarcli
from bisarcli.geometry.grid import Grid
from bisarcli.geometry.terrain import Terrain
from bisarcli.product.layout import MapLayout

RADAR = {
    "carrier_frequency_hz": 9.6e9,
    "bandwidth_hz": 50e6,
    "pulse_duration_s": 1e-6,
    "sample_rate_hz": 60e6,
    "prf_hz": 100,
}
ORIGIN = {"latitude_deg": 47.0, "longitude_deg": 10.0, "height_m": 0}
HEIGHT = 40


def flying(incidence_deg, height):
    return {"position_m": [-height * tan(incidence_deg), 0, height], "velocity_mps": [0, 100, 0]}


def tan(degrees):
    return float(np.tan(np.radians(degrees)))


def image_of(grid, transmitter, receiver, height=None, **keys):
    """A blank image, on the plane z = 0 or on the terrain of a function of x and y."""
    geometry = {"radar": RADAR, "transmitter": transmitter, "receiver": receiver, "origin": ORIGIN, **keys}
    geometry["recording"] = {"kind": "compressed", "pulses": 101, "first_pulse_s": -0.5}
    grid = Grid.parse(grid)
    image = bisarcli.from_array(np.ones(grid.shape, np.complex64), geometry, grid=grid)
    if height is None:
        return image
    terrain = Model(height).under(grid, None)
    layout = replace(image.layout, terrain=terrain.lattice)
    return replace(image, layout=layout, arrays={"terrain_m": terrain.heights_m})


class Model:
    def __init__(self, height):
        self.height = height

    def under(self, grid, origin, geoid_given=False, more_nodes=0):
        spare = 6 + more_nodes // 4
        lattice = Grid.parse(",".join(f"{axis.first - spare}:{axis.last + spare}:1" for axis in (grid.x, grid.y)))
        heights = self.height(*np.meshgrid(lattice.x.values(), lattice.y.values()))
        return Terrain(lattice, heights)


def ridge(front_deg, back_deg):
    """Along y, with its crest at x = 0."""
    return lambda x, y: np.maximum(HEIGHT - np.abs(x) * np.where(x < 0, tan(front_deg), tan(back_deg)), 0)


def ends(image, flags):
    x = image.grid.x.values()[flags[len(flags) // 2]]
    assert np.allclose(np.diff(x), image.grid.x.step)
    return [x[0], x[-1]]


def shadow_length(platform):
    x, _, z = platform["position_m"]
    return HEIGHT * abs(x) / (z - HEIGHT)


def test_a_ridge_casts_a_shadow_from_each_platform():
    transmitter, receiver = flying(50, 500e3), flying(68, 900)
    image = image_of("-150:150:0.5,-1:1:1", transmitter, receiver, ridge(20, 60))
    mask = bisarcli.shadow_mask(image)
    assert ends(image, mask.transmitter_shadow) == pytest.approx([0, shadow_length(transmitter)], abs=1)
    assert ends(image, mask.receiver_shadow) == pytest.approx([0, shadow_length(receiver)], abs=1)
    assert set(np.unique(mask.codes)) == {0, 2, 3}


def test_platforms_on_opposite_sides_shade_opposite_sides():
    transmitter, receiver = flying(70, 3000), flying(-50, 2000)
    image = image_of("-150:150:0.5,-1:1:1", transmitter, receiver, ridge(60, 60))
    mask = bisarcli.shadow_mask(image)
    assert ends(image, mask.transmitter_shadow) == pytest.approx([0, shadow_length(transmitter)], abs=1)
    assert ends(image, mask.receiver_shadow) == pytest.approx([-shadow_length(receiver), 0], abs=1)


@pytest.mark.parametrize(("transmitter_deg", "receiver_deg"), [(55, 25), (30, None), (60, -20)])
def test_layover_starts_at_the_bisectors_incidence(transmitter_deg, receiver_deg):
    receiver = receiver_deg and flying(receiver_deg, 8000)
    start_deg = (transmitter_deg + (receiver_deg or transmitter_deg)) / 2
    for more_deg in (-0.3, 0.3):
        slope = tan(start_deg + more_deg)
        image = image_of("-5:5:1,-5:5:1", flying(transmitter_deg, 500e3), receiver, lambda x, y: slope * x)  # noqa: B023
        assert np.all(bisarcli.shadow_mask(image).layover == (more_deg > 0))


def test_layover_covers_the_ground_before_and_behind_the_slope():
    image = image_of("-100:100:0.5,-1:1:1", flying(40, 500e3), flying(20, 400e3), ridge(60, 20))
    foot = HEIGHT / tan(60)
    behind = (HEIGHT - foot * tan(30)) / (tan(30) + tan(20))  # where the contour from the foot leaves the back
    assert ends(image, bisarcli.shadow_mask(image).layover) == pytest.approx([-HEIGHT / tan(30), behind], abs=1)


def test_close_to_the_radar_the_contours_bend():
    image = image_of("-140:60:0.5,-1:1:1", flying(35, 200), None, ridge(70, 10))
    across = 200 * tan(35)
    first = np.sqrt(across**2 + (200 - HEIGHT) ** 2 - 200**2) - across
    assert abs(first + HEIGHT / tan(35)) > 5
    assert ends(image, bisarcli.shadow_mask(image).layover)[0] == pytest.approx(first, abs=1.5)


def test_on_a_plane_the_mask_moves_with_the_high_ground():
    transmitter, receiver = flying(30, 500e3), flying(60, 400e3)
    image = image_of("-100:100:0.5,-1:1:1", transmitter, receiver)
    mask = bisarcli.shadow_mask(image, terrain=Model(ridge(20, 80)))
    assert ends(image, mask.receiver_shadow) == pytest.approx([-HEIGHT / tan(45), HEIGHT * tan(60)], abs=1.5)
    assert not mask.layover.any()
    mask = bisarcli.shadow_mask(image, terrain=Model(ridge(70, 10)))
    assert ends(image, mask.layover) == pytest.approx([-HEIGHT / tan(45), -HEIGHT / tan(70)], abs=1)
    lowered = bisarcli.shadow_mask(image, terrain=Model(ridge(70, 10)), height_m=-20)
    assert ends(image, lowered.layover) == pytest.approx(np.add(ends(image, mask.layover), 20 / tan(45)), abs=0.6)


@pytest.mark.slow
def test_layover_along_the_track_agrees_with_a_search():
    """A receiver that looks forwards, over a round hill."""

    def hill(x, y):
        return 50 * np.exp(-(x**2 + y**2) / 800)

    def delay_and_doppler(x, y):
        sights = np.stack([x, y, hill(x, y)], -1)[..., None, :] - [one["position_m"] for one in platforms]
        ranges = np.linalg.norm(sights, axis=-1)
        rates = np.sum(sights * [one["velocity_mps"] for one in platforms], axis=-1) / ranges
        return ranges.sum(-1) + 1j * rates.sum(-1)

    platforms = [flying(30, 4000), {"position_m": [-300, -1200, 1500], "velocity_mps": [0, 80, 0]}]
    image = image_of("-89.7:20:4,-70.4:30:4", *platforms, hill)
    mesh = delay_and_doppler(*np.meshgrid(*2 * [np.arange(-110.0, 50, 2)]))
    lower = np.stack([mesh[:-1, :-1], mesh[:-1, 1:], mesh[1:, :-1]]).reshape(3, -1)
    upper = np.stack([mesh[1:, 1:], mesh[1:, :-1], mesh[:-1, 1:]]).reshape(3, -1)
    triangles = np.hstack([lower, upper])

    def pieces_of_ground(pixel):
        corners = triangles - pixel
        turns = np.sign((corners.conj() * np.roll(corners, 1, axis=0)).imag)
        return np.sum(np.abs(turns.sum(axis=0)) == 3)

    pixels = delay_and_doppler(*np.meshgrid(image.grid.x.values(), image.grid.y.values()))
    searched = np.vectorize(pieces_of_ground)(pixels) > 1
    assert searched.sum() > 100
    assert np.sum(bisarcli.shadow_mask(image).layover != searched) < 0.03 * searched.sum()


def test_level_ground_is_clear_and_ground_outside_the_beam_is_unlit():
    lighting = {"mode": "stripmap", "beam": "receiver", "duration_s": 0.4}
    image = image_of("-20:20:5,0:150:5", flying(50, 5000), flying(40, 2000), lambda x, y: 0 * x, illumination=lighting)
    mask = bisarcli.shadow_mask(image)
    assert set(np.unique(mask.codes)) == {0, 8}
    assert image.grid.y.values()[mask.unlit[:, 0]][0] == 75


def test_a_map_of_heights_casts_a_shadow_from_beyond_the_image():
    platform = flying(68, 900)
    wide = image_of("-150:150:1,-9:9:1", platform, None)
    heights = ridge(20, 60)(*np.meshgrid(wide.grid.x.values(), wide.grid.y.values())).astype(np.float32)
    height_map = replace(wide, kind="map", data=heights, layout=MapLayout(**vars(wide.layout), quantity="height"))
    image = image_of("40:140:0.5,-1:1:1", platform, None)
    mask = bisarcli.shadow_mask(image, terrain=height_map)
    assert ends(image, mask.receiver_shadow) == pytest.approx([40, shadow_length(platform)], abs=1)


def test_a_mask_needs_a_terrain():
    with pytest.raises(bisarcli.BisarError, match="Give one as --terrain"):
        bisarcli.shadow_mask(image_of("0:1:1,0:1:1", flying(50, 5000), None))


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::PendingDeprecationWarning")
def test_the_commands_draw_and_write_it(bisar):
    """The ridge lies outside the image, and only a model that is given can cast its shadow."""
    x = np.arange(-199, 200, 2)
    layout = {"width": 200, "height": 50, "count": 1, "dtype": "float32"}
    with rasterio.open("dem.tif", "w", "GTiff", transform=rasterio.Affine(2, 0, -200, 0, -2, 50), **layout) as raster:
        raster.write(np.tile(ridge(20, 60)(x + 1, 0), (50, 1)), 1)
    receiver = flying(68, 900)
    image = image_of("40:140:0.5,-20:20:0.5", flying(50, 500e3), receiver, lambda x, y: 0 * x)
    bisarcli.write_product(image, "image.h5")
    bisar("export image.h5 --looks 1x2 -o image.tif")
    bisar("export image.h5 --looks 1x2 --terrain dem.tif -o mask.tif")
    bisar("export image.h5 --mask -o own.tif")
    with rasterio.open("mask.tif") as mask, rasterio.open("image.tif") as pixels, rasterio.open("own.tif") as own:
        assert (mask.crs, mask.transform, mask.shape) == (pixels.crs, pixels.transform, pixels.shape)
        assert 40 + np.count_nonzero(mask.read(1)[0] & 2) == pytest.approx(shadow_length(receiver) - 1, abs=2)
        assert not own.read().any()
    bisar("show image.h5 --terrain dem.tif --height 0.001 --grid 60:140,-20:20 -o masked.png")
    red, green, _ = np.asarray(Image.open("masked.png").convert("RGB"), int).T
    assert np.mean(green > red + 40) > 0.05
    bisarcli.write_product(image_of("40:140:0.5,-20:20:0.5", flying(50, 500e3), None), "alone.h5")
    bisar("show alone.h5 image.h5 --terrain dem.tif -o both.png")
    red, green, _ = np.asarray(Image.open("both.png").convert("RGB"), int).T
    alone, pair = (np.mean(half) for half in np.array_split(green > red + 40, 2))
    assert pair > 3 * alone > 0
    for command in ("show", "export"):
        assert "does not go with" in bisar(f"{command} {'image.h5 ' * 3}--composite rgb --mask -o c.tif", status=2).err
    assert "End the name in .tif" in bisar("export image.h5 --mask -o mask.mat", status=1).err
    assert "does not go with" in bisar("show image.h5 --mask --bare -o bare.png", status=2).err
    assert not Path("mask.mat").exists()

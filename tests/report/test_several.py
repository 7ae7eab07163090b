"""Pictures of several products: side by side, and as the colours of a composite."""

import numpy as np
import pytest
from PIL import Image
from support.scenarios import scenario

import bisarcli
from bisarcli.report.panels import draw_side_by_side
from bisarcli.report.pictures import Request

ORIGIN = {"latitude_deg": 47.0, "longitude_deg": 6.0}


def image(pixels, grid="0:3:1,0:1:1", polarisation=None):
    channel = {"name": polarisation, "polarisation": polarisation} if polarisation else None
    return bisarcli.from_array(np.array(pixels, complex), scenario(channel=channel, origin=ORIGIN), grid=grid)


def test_panels_share_their_levels_and_their_axes():
    bright = image(np.ones((2, 4)))
    dim = image(np.full((3, 3), 0.1), "2:6:2,0:4:2")
    figure = draw_side_by_side([bright, dim], ["bright", "dim"], Request(range_db=40))
    left, right, _ = figure.axes
    assert [axes.get_title() for axes in (left, right)] == ["bright", "dim"]
    assert [axes.images[0].get_array()[0, 0, 0] for axes in (left, right)] == pytest.approx([255, 127.5], abs=1)
    assert left.get_xlim() == right.get_xlim() == pytest.approx((-0.5, 7))
    assert left.get_ylim() == right.get_ylim() == pytest.approx((-1, 5))
    assert right.images[0].get_extent() == pytest.approx([1, 7, -1, 5])


def test_a_pauli_composite_colours_each_kind_of_bounce(bisar):
    """The northern row holds a dihedral, a dihedral turned by 45°, a trihedral and nothing."""
    rows = {"VV": [-1, 0, 1, 0], "HV": [0, 1, 0, 0], "HH": [1, 0, 1, 0]}
    for name, row in rows.items():
        bisarcli.write_product(image([[0] * 4, row], polarisation=name), f"{name}.h5")
    bisar("show VV.h5 HV.h5 HH.h5 --composite pauli --bare -o p.png")
    assert np.asarray(Image.open("p.png"))[0].tolist() == [[255, 0, 0], [0, 255, 0], [0, 0, 255], [0, 0, 0]]
    bisar("show VV.h5 HV.h5 HH.h5 --composite rgb --bare -o p.png")
    assert np.asarray(Image.open("p.png"))[0].tolist() == [[255, 0, 255], [0, 255, 0], [255, 0, 255], [0, 0, 0]]
    assert "these are VV, HV, HV" in bisar("show VV.h5 HV.h5 HV.h5 --composite pauli -o p.png", status=1).err
    assert "three images" in bisar("show VV.h5 HV.h5 --composite rgb -o p.png", status=1).err


def test_equalised_colours_have_one_mean_power(bisar):
    for name, level in zip("abc", (1, 0.1, 3), strict=True):
        bisarcli.write_product(image(level * np.array([[1, 0.1, 0.1, 0.1]] * 2)), f"{name}.h5")
    bisar("show a.h5 b.h5 c.h5 --composite rgb --equalise --dynamic-range 30 --bare -o p.png")
    assert np.asarray(Image.open("p.png"))[0, :2] == pytest.approx(np.array([[255] * 3, [85] * 3]), abs=1)


@pytest.mark.parametrize(
    "words",
    ["a b --bare", "a b --cut peak", "a b --label x", "a --label x", "a --equalise", "a b --view geometry", "- -"],
)
def test_options_that_do_not_suit_the_number_of_products(bisar, words):
    bisar(f"show {words} -o p.png", status=2)


@pytest.mark.slow
def test_the_pictures_are_drawn(chain):
    chain("show image.h5 image.h5 --label one --label two --targets --view phase -o both.png")
    chain("show image.h5 image.h5 image.h5 --composite rgb --targets --looks 2 -o colours.png")
    assert np.asarray(Image.open("both.png")).shape[1] > np.asarray(Image.open("colours.png")).shape[1]
    assert "no scale in common" in chain("show image.h5 rc.h5 -o both.png", status=1).err


def test_a_composite_geotiff_has_three_amplitudes_where_a_plain_one_has_its_own(bisar):
    rasterio = pytest.importorskip("rasterio")
    pixels = np.random.default_rng(0).standard_normal((3, 2, 8)).view(complex)
    for name, one in zip("abc", pixels, strict=True):
        bisarcli.write_product(image(one), f"{name}.h5")
    bisar("export a.h5 b.h5 c.h5 --composite rgb -o colours.tif")
    bisar("export a.h5 -o plain.tif")
    bisarcli.export_composite(["a.h5", "b.h5", "c.h5"], "looks.tif", looks=2)
    with rasterio.open("colours.tif") as colours, rasterio.open("plain.tif") as plain:
        assert [band.name for band in colours.colorinterp] == ["red", "green", "blue"]
        assert (colours.crs, colours.transform) == (plain.crs, plain.transform)
        assert colours.descriptions == ("a.h5", "b.h5", "c.h5")
        np.testing.assert_allclose(colours.read(), np.abs(pixels)[:, ::-1], rtol=1e-6)
    with rasterio.open("looks.tif") as looks:
        assert looks.read(2)[0, 0] ** 2 == pytest.approx(np.mean(np.abs(pixels[1, :, :2]) ** 2))
    bisar("export a.h5 b.h5 -o both.tif", status=2)
    assert "GeoTIFF" in bisar("export a.h5 b.h5 c.h5 --composite rgb -o c.mat", status=1).err

"""A product's unit, through its file and through everything that passes it on."""

import json
from dataclasses import replace
from pathlib import Path

import h5py
import numpy as np
import pytest
import rasterio
from scipy.io import loadmat
from support.scenarios import scenario

import bisarcli
from bisarcli.report.pictures import Request, draw_product


def image_in(unit):
    values = scenario(origin={"latitude_deg": 47.0, "longitude_deg": 11.0, "height_m": 500}, targets=None)
    return replace(bisarcli.from_array(np.full((9, 9), 0.5j), values, grid="-4:4:1,-4:4:1"), unit=unit)


@pytest.mark.parametrize(("unit", "version"), [("1", 1), ("sigma0", 3), ("relative gamma0", 3), ("m", 3)])
def test_a_file_keeps_the_unit(bisar, unit, version):
    bisarcli.write_product(image_in(unit), "a.h5")
    bisar("crop a.h5 --grid 0:3,0:3 -o b.h5")
    with h5py.File("b.h5") as file:
        assert file["data"].attrs["units"] == unit
        assert file.attrs["format_version"] == version
    assert json.loads(bisar("info b.h5 --json").out)["unit"] == unit


def test_images_in_different_units_are_not_compared():
    with pytest.raises(bisarcli.BisarError, match="units differ"):
        bisarcli.compare(image_in("sigma0"), image_in("1"))


def test_info_and_exports_give_the_unit(bisar):
    bisarcli.write_product(image_in("relative beta0"), "a.h5")
    assert "|pixel|² is relative β⁰" in bisar("info a.h5").out
    bisar("export a.h5 -o a.mat")
    assert loadmat("a.mat", simplify_cells=True)["units"]["data"] == "relative beta0"
    bisar("export a.h5 -o a.tif")
    with rasterio.open("a.tif") as raster:
        assert (raster.tags()["unit"], raster.nodata) == ("relative beta0", 0)
        assert raster.units == ("sqrt(relative beta0)", "rad")


@pytest.mark.slow
def test_pictures_name_the_backscatter(bisar):
    image = image_in("sigma0")
    panels = draw_product(image, Request(cut="peak")).axes[0].child_axes
    assert [panel.get_ylabel() or panel.get_xlabel() for panel in panels] == ["σ⁰ (dB)"] * 3
    assert image.to_xarray().units == "sigma0"
    bisarcli.write_product(image, "a.h5")
    bisar("view a.h5 -o a.html")
    assert f'"name":{json.dumps("σ⁰")}' in Path("a.html").read_text()

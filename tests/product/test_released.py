"""Products of each format version. They must open, whole, for good: never make them anew."""

import json
from dataclasses import replace

import h5py
import numpy as np
import pytest
from support.paths import ROOT

import bisarcli
from bisarcli.product.versions import NEWEST_VERSION

PRODUCTS = sorted((ROOT / "tests" / "products").glob("v*/*.h5"))
TO_THE_GROUND = {
    "raw": (bisarcli.rangecomp, bisarcli.backproject),
    "dechirped": (bisarcli.rangecomp, bisarcli.backproject),
    "phase_history": (bisarcli.rangecomp, bisarcli.backproject),
    "compressed": (bisarcli.backproject,),
    "walk_removed": (bisarcli.nlcs, bisarcli.register),
    "radar_image": (bisarcli.register,),
    "ground_image": (),
}
PAIRS = ("interferogram", "map")


def test_every_kind_and_version_is_kept():
    assert {path.stem for path in PRODUCTS} == {*TO_THE_GROUND, "stream", *PAIRS}
    assert {path.parent.name for path in PRODUCTS} == {f"v{number + 1}" for number in range(NEWEST_VERSION)}


@pytest.mark.parametrize("path", PRODUCTS, ids=lambda path: f"{path.parent.name}/{path.stem}")
def test_it_opens_whole_and_still_shows_its_target(bisar, path):
    product = bisarcli.read_product(path)
    told = bisar("info --json", path)
    assert (json.loads(told.out)["kind"], told.err) == (path.stem, "")
    with h5py.File(path, locking=False) as file:
        np.testing.assert_array_equal(product.data[...], file["data"])
        assert json.loads(told.out)["format_version"] == file.attrs["format_version"] == int(path.parent.name[1:])
        for scale in product.scales:
            np.testing.assert_allclose(scale.values, file[scale.name])
    if product.kind in TO_THE_GROUND:
        for stage in TO_THE_GROUND[product.kind]:
            product = stage(product)
        (target,) = bisarcli.measure(product)["targets"]
        assert target["offset_cells"] < 0.05
        assert target["phase_deg"] == pytest.approx(30, abs=2)


def test_the_interferogram_and_the_map_still_show_their_slope():
    """They are of the ground z = x / 20, from two receivers."""
    interferogram, heights = (bisarcli.read_product(PRODUCTS[0].parents[1] / "v3" / f"{kind}.h5") for kind in PAIRS)
    for product in (heights, bisarcli.unwrap(interferogram, to="height", reference=(0, 0, 0))):
        array = product.to_xarray()
        assert np.isfinite(array).mean() > 0.5
        assert abs(array - array.x / 20).mean() < 0.3
        assert [parent["file"] for parent in product.history[-2]["parents"]] == ["a.h5", "b.h5"]


def test_a_product_gets_the_lowest_version_that_holds_it(bisar):
    def written(product):
        bisarcli.write_product(product, "x.h5")
        with h5py.File("x.h5") as file:
            return file.attrs["format_version"], file["geometry"][()].partition(b"\n")[2]

    folder = PRODUCTS[0].parent
    raw, radar = (bisarcli.read_product(folder / f"{kind}.h5") for kind in ("raw", "radar_image"))
    with h5py.File(folder / "raw.h5") as file:
        assert written(raw) == (1, file["geometry"][()].partition(b"\n")[2])
    for newer in (
        replace(raw, arrays={"beam_gains": np.ones(raw.data.shape[0])}),
        replace(raw, acquisition=raw.acquisition.with_recording(motion_in_pulse=True)),
        replace(radar, layout=replace(radar.layout, radii_m=(6.4e6, 6.4e6))),
    ):
        assert written(newer)[0] == 2
    assert written(replace(raw, arrays={"unheard_of": np.ones(3)}))[0] == 3
    with h5py.File("x.h5", "r+") as file:
        file.attrs["format_version"] = NEWEST_VERSION + 1
    assert "Upgrade bisar" in bisar("info x.h5", status=1).err

"""Products that released versions wrote. They must open, whole, for good: never make them anew."""

import json
from pathlib import Path

import h5py
import numpy as np
import pytest

import bisarcli

PRODUCTS = sorted((Path(__file__).parent / "products").glob("v*/*.h5"))
TO_THE_GROUND = {
    "raw": (bisarcli.rangecomp, bisarcli.backproject),
    "phase_history": (bisarcli.rangecomp, bisarcli.backproject),
    "compressed": (bisarcli.backproject,),
    "walk_removed": (bisarcli.nlcs, bisarcli.register),
    "radar_image": (bisarcli.register,),
    "ground_image": (),
}


def test_every_kind_is_kept():
    assert {path.stem for path in PRODUCTS} == {*TO_THE_GROUND, "stream"}


@pytest.mark.parametrize("path", PRODUCTS, ids=lambda path: f"{path.parent.name}/{path.stem}")
def test_it_opens_whole_and_still_shows_its_target(bisar, path):
    product, told = bisarcli.read_product(path), bisar("info --json", path)
    assert (json.loads(told.out)["kind"], told.err) == (path.stem, "")
    with h5py.File(path, locking=False) as file:
        np.testing.assert_array_equal(product.data[...], file["data"])
        for scale in product.scales:
            np.testing.assert_allclose(scale.values, file[scale.name])
    if product.kind != "stream":
        for stage in TO_THE_GROUND[product.kind]:
            product = stage(product)
        (target,) = bisarcli.measure(product)["targets"]
        assert target["offset_cells"] < 0.05
        assert target["phase_deg"] == pytest.approx(30, abs=2)

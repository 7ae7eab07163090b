"""Interferograms and maps as products: what they keep, and which images may make one."""

from dataclasses import replace

import h5py
import numpy as np
import pytest
from support.paths import ROOT

import bisarcli
from bisarcli.analysis.together import require_together
from bisarcli.geometry.acquisition import Acquisition
from bisarcli.product.pairs import effective_looks, interferogram_of, map_of

IMAGE = ROOT / "tests" / "products" / "v1" / "ground_image.h5"


def moved(image, by_m):
    """Return the image with both its platforms described as being elsewhere."""
    description = image.acquisition.description
    roles = [role for role in ("transmitter", "receiver") if getattr(description, role)]
    platforms = {role: getattr(description, role) for role in roles}
    changes = {role: one.changed(position_m=tuple(np.add(one.position_m, by_m))) for role, one in platforms.items()}
    return replace(image, acquisition=Acquisition(description.changed(**changes)))


@pytest.fixture
def interferogram():
    first = bisarcli.read_product(IMAGE)
    samples = np.full(first.data.shape, 0.8j, np.complex64)
    looks = np.array([[4.0, 8.0], [4.0, 8.0]])
    return interferogram_of(first, moved(first, [0, 0, 1]), {}, samples, first.grid, (3, 5), looks)


def test_an_interferogram_keeps_both_geometries_its_looks_and_its_parents(bisar, interferogram):
    bisarcli.write_product(interferogram, "i.h5")
    bisar("crop i.h5 --pulses 1:4 -o part.h5")
    part = bisarcli.read_product("part.h5")
    assert part.second_acquisition == interferogram.second_acquisition != part.acquisition
    assert part.layout.looks == (3, 5)
    np.testing.assert_allclose(effective_looks(part), [np.linspace(4, 8, part.data.shape[1])] * 4)
    first, second = part.history[-2]["parents"]
    with h5py.File(IMAGE, locking=False) as file:
        assert (first["file"], first["product_id"]) == (IMAGE.name, file.attrs["product_id"].decode())
    assert second["product_id"] != first["product_id"]
    assert second["history"][-1]["stage"] == "backproject"


def test_a_map_is_real_and_is_cropped_with_its_uncertainty(bisar, interferogram):
    heights_m = np.random.default_rng(0).normal(size=interferogram.data.shape).astype(np.float32)
    heights_m[2, 3] = np.nan
    bisarcli.write_product(map_of(interferogram, "unwrap", {}, "height", heights_m, abs(heights_m)), "m.h5")
    bisar("crop m.h5 --pulses 1:4 --samples 2:6 -o part.h5")
    for part in (bisarcli.read_product("part.h5"), bisarcli.crop("m.h5", pulses="1:4", samples="2:6")):
        array = part.to_xarray()
        assert (array.dtype, array.units, part.layout.quantity) == (np.float32, "m", "height")
        np.testing.assert_array_equal(array, heights_m[1:5, 2:7])
        np.testing.assert_array_equal(array.uncertainty, abs(heights_m[1:5, 2:7]))
    assert "float32" in bisar("info part.h5").out
    with h5py.File("part.h5") as file:
        assert (file["data"].dtype, file.attrs["format_version"]) == (np.float32, 3)


def test_images_that_do_not_belong_together_are_refused_by_their_cause():
    image = bisarcli.read_product(IMAGE)
    radar = image.acquisition.description.radar
    other_band = image.acquisition.with_radar(carrier_frequency_hz=radar.carrier_frequency_hz + 2 * radar.bandwidth_hz)
    later = image.acquisition.with_recording(first_pulse_s=image.acquisition.timing.pulse_times_s[-1] + 30)
    for other, allowed, refused, cause in (
        (bisarcli.crop(image, pulses="1:"), None, "pixels", "grids differ"),
        (replace(image, layout=replace(image.layout, height_m=2.0)), None, "pixels", "different surfaces"),
        (replace(image, acquisition=other_band), "pixels", "band", "bands do not overlap"),
        (replace(image, acquisition=other_band), "pixels", "speckle", "bands do not overlap"),
        (replace(image, acquisition=later), "band", "speckle", "share no Doppler band"),
        (moved(image, [0, 0, 900]), "band", "speckle", "beyond the critical"),
    ):
        if allowed:
            require_together([image, other], allowed)
        with pytest.raises(bisarcli.BisarError, match=f"images 1 and 3.*{cause}"):
            require_together([image, moved(image, [0, 0, 1]), other], refused)

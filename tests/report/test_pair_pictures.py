"""`show` of interferograms, maps and calibrated images."""

from dataclasses import replace

import numpy as np
import pytest
from PIL import Image
from support.interferograms import places, speckled

import bisarcli
from bisarcli.geometry.grid import Grid
from bisarcli.prepare.selection import Selection
from bisarcli.product.layout import GroundLayout
from bisarcli.product.pairs import map_of
from bisarcli.report.pair_picture import draw_panels
from bisarcli.report.panels import draw_side_by_side
from bisarcli.report.pictures import Request, bare_pixels, draw_product, layer_of, raster_of
from bisarcli.report.rasters import Layer


def sunk():
    interferogram = speckled(0, 1)
    x, y = places(interferogram)
    lake = np.where((x < -100) & (y > 80), np.nan, 0)
    return map_of(interferogram, "unwrap", {}, "displacement", 1e-4 * x + lake, 1e-3 + 0 * y + lake)


@pytest.mark.parametrize(
    ("product", "bars"),
    [
        (sunk, {"displacement (mm)": (-19.4, 19.4), "standard deviation (mm)": (0, 1)}),
        (lambda: speckled(1, 0.9), {"coherence": (0, 1), "phase (°)": (-180, 180)}),
    ],
)
def test_each_panel_has_a_scale_in_its_own_unit(product, bars):
    figure = draw_panels(product(), Request(selection=Selection(pulses=(3, 20))))
    assert figure.axes[0].images[0].get_array().shape == (18, 49, 3)
    assert {axes.get_ylabel(): pytest.approx(axes.get_ylim()) for axes in figure.axes[2:]} == bars


def test_an_interferograms_phase_is_shown_as_it_is():
    layer = layer_of(speckled(1, 1), Request(view="phase"), whole=True)
    np.testing.assert_allclose(np.angle(layer.samples[...]), 1, atol=1e-5)


def test_coherence_runs_from_0_to_1_in_every_kind_of_picture():
    interferogram = speckled(1, 0.5)
    coherence = np.abs(interferogram.data)
    np.testing.assert_allclose(bare_pixels(interferogram, Request())[::-1], 255 * coherence, atol=2)
    bar = draw_side_by_side([interferogram] * 2, "ab", Request()).axes[-1]
    assert (bar.get_ylabel(), bar.get_ylim()) == ("coherence", (0, 1))
    above = draw_product(interferogram, Request(cut="peak")).axes[0].child_axes[0]
    assert above.get_ylabel() == "coherence"
    np.testing.assert_allclose(above.lines[0].get_ydata(), coherence[coherence.max(axis=1).argmax()], rtol=1e-5)


def test_a_calibrated_image_is_scaled_for_its_fields_and_not_its_reflectors_or_its_mask():
    field = speckled(0, 0)
    data = np.random.default_rng(0).standard_normal((*field.data.shape, 2)) @ [1, 1j] * np.sqrt(0.1 / 2)
    data[:10] = 0
    data[20, 20] = 100
    image = replace(field, kind="ground_image", unit="sigma0", data=data)
    bar = draw_product(image, Request()).axes[0].child_axes[0]
    assert bar.get_ylabel() == "σ⁰ (dB)"
    np.testing.assert_allclose(bar.get_ylim(), 10 * np.log10(-0.1 * np.log([0.98, 0.005])), atol=1.5)


def test_a_reduced_calibrated_image_keeps_its_backscatter():
    data = np.random.default_rng(0).standard_normal((1300, 100), np.float32).view(np.complex64)
    layout = GroundLayout(Grid.parse("1:50:1,1:1300:1"))
    image = replace(speckled(0, 0), kind="ground_image", unit="sigma0", data=data, layout=layout)
    raster = raster_of(image, Layer.of(image), Request())
    assert raster.pool == (3, 1)
    assert raster.values.mean() == pytest.approx(2, rel=0.02)


def test_a_bare_map_is_north_up_and_grey_where_unknown(bisar):
    bisarcli.write_product(sunk(), "map.h5")
    bisar("show map.h5 --bare -o map.png")
    pixels = np.asarray(Image.open("map.png")).astype(int)
    assert np.ptp(pixels[0, 0]) == 0
    assert pixels[-1, 0].argmax() == 2  # blue, away from the radar
    assert pixels[-1, -1].argmax() == 0
    assert "its own unit" in bisar("show map.h5 --max 3 -o map.png", status=1).err
    assert "one at a time" in bisar("show map.h5 map.h5 -o map.png", status=1).err

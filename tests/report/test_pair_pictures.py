"""`show` of interferograms and maps."""

import numpy as np
import pytest
from PIL import Image
from support.interferograms import places, speckled

import bisarcli
from bisarcli.prepare.selection import Selection
from bisarcli.product.pairs import map_of
from bisarcli.report.pair_picture import draw_panels
from bisarcli.report.pictures import Request, layer_of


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


def test_a_bare_map_is_north_up_and_grey_where_unknown(bisar):
    bisarcli.write_product(sunk(), "map.h5")
    bisar("show map.h5 --bare -o map.png")
    pixels = np.asarray(Image.open("map.png")).astype(int)
    assert np.ptp(pixels[0, 0]) == 0
    assert pixels[-1, 0].argmax() == 2  # blue, away from the radar
    assert pixels[-1, -1].argmax() == 0
    assert "its own unit" in bisar("show map.h5 --max 3 -o map.png", status=1).err
    assert "one at a time" in bisar("show map.h5 map.h5 -o map.png", status=1).err

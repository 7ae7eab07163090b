"""What `view` puts on its page. `make test-browser` tests what a browser makes of that."""

import base64
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import sarkit.wgs84
from support.pages import HOSTILE, ORIGIN, Page, echoes, image, speckle
from support.scenarios import scenario

import bisarcli
from bisarcli.report.carrier import without_carrier
from bisarcli.report.page import pyramid
from bisarcli.report.page.document import tab_names
from bisarcli.report.rasters import Layer


def viewed(bisar, product, options=""):
    """Run `view` on a product, and return the parsed page and the command's outcome."""
    bisarcli.write_product(product, "in.h5")
    outcome = bisar(f"view in.h5 -o page.html {options}")
    return Page("page.html"), outcome


def test_a_page_holds_the_samples_their_places_and_the_targets(bisar):
    page, outcome = viewed(bisar, image())
    sheet = page.sheets[0]
    data = image().data
    assert outcome.err == ""
    assert sheet["notes"] == []
    np.testing.assert_allclose(page.level(), data, rtol=3e-4)
    assert sheet["layers"]["samples"]["columns"] == {"label": "x", "unit": "m", "first": -30, "step": 0.4, "count": 226}

    np.testing.assert_allclose(sheet["listed"], [[58, 78], [113, 169]], atol=1e-3)
    measured = bisarcli.measure(image())["targets"]
    assert [target["range"] for target in sheet["targets"]] == [target["range"] for target in measured]
    assert [part["heading"].split()[2] for part in sheet["facts"] if part["heading"].startswith("Stage")] == [
        "simulate",
        "rangecomp",
        "backproject",
    ]

    origin = list(ORIGIN.values())
    lattice = sheet["lattices"]["longitude_deg"]
    x_m = -30 + 0.4 * 40 * lattice["step"][1]
    y_m = -24 + 0.4 * 7 * lattice["step"][0]
    ecef = (
        sarkit.wgs84.geodetic_to_cartesian(origin) + x_m * sarkit.wgs84.east(origin) + y_m * sarkit.wgs84.north(origin)
    )
    nodes = np.frombuffer(base64.b64decode(lattice["values"])).reshape(lattice["shape"])
    assert nodes[8, 41] == pytest.approx(sarkit.wgs84.cartesian_to_geodetic(ecef)[1] + 360, abs=1e-9)

    shown = without_carrier(image(), Layer.of(image())).samples[:, :]
    np.testing.assert_allclose(page.level(carrier_out=True), shown, rtol=3e-4)


def test_names_stay_text_and_nothing_is_fetched(bisar):
    bisarcli.write_product(image(), "<i>&.h5")
    bisar("view <i>&.h5 -o page.html --title", HOSTILE)
    page = Page("page.html")
    assert page.texts["title"] == page.texts["h1"] == page.sheets[0]["targets"][0]["name"] == HOSTILE
    assert page.sheets[0]["name"] == "<i>&.h5"
    assert not {"img", "b", "i", "link"} & set(page.tags)
    assert not {"src", "href", "onerror"} & page.attributes


def test_a_large_image_keeps_to_its_size_and_says_what_it_left_out(bisar):
    large = speckle(1001, 1303, (900, 77))
    large.data[3, 4] = np.nan
    page, outcome = viewed(bisar, large, "--max-size 8MB")
    assert 7.8e6 < Path("page.html").stat().st_size <= 8e6
    samples = page.level()
    layer = page.sheets[0]["layers"]["samples"]
    held = ~np.isnan(samples)
    assert samples[900, 77] == pytest.approx(1000j, rel=3e-4)
    np.testing.assert_allclose(samples[np.isfinite(samples)], large.data[np.isfinite(samples)], rtol=3e-4)
    notes = " ".join(page.sheets[0]["notes"])
    assert 0 < held.mean() < 0.5
    assert f"{100 * held.mean():.3g} %" in notes
    assert f"{100 * held.mean():.3g} %" in outcome.err
    assert "infinite: 1." in notes
    assert "outside the image" in notes
    for level, (down, across) in list(enumerate(layer["steps"]))[1:]:
        padded = np.pad(np.nan_to_num(np.abs(large.data)), ((0, -1001 % down), (0, -1303 % across)))
        peaks = padded.reshape(-1, down, padded.shape[1] // across, across).max(axis=(1, 3))
        np.testing.assert_allclose(page.level(level=level), peaks, rtol=0.008)


@pytest.mark.parametrize("shape", [(1, 1), (3, 700), (1000, 5), (300, 259)])
def test_the_mean_power_of_each_cell_whatever_the_shape(shape):
    data = np.random.default_rng(2).standard_normal((shape[0], 2 * shape[1]), np.float32).view(np.complex64)
    steps = pyramid.level_steps(shape)
    down, across = steps[-1]
    expected = [
        [
            np.mean(np.abs(data[row : row + down, column : column + across]) ** 2)
            for column in range(0, shape[1], across)
        ]
        for row in range(0, shape[0], down)
    ]
    for first in (steps[0], steps[-1]):
        overview = pyramid.overview_of(data, first, peak=False).coarser(steps[-1])
        np.testing.assert_allclose(overview.amplitude**2, expected, rtol=1e-5)


def test_echoes_have_their_targets_curves_and_their_spectrum(bisar):
    page, _ = viewed(bisar, echoes())
    rows, columns = np.array(page.sheets[0]["curves"][0]).T
    np.testing.assert_allclose(columns, np.abs(echoes().data[rows.astype(int)]).argmax(axis=1), atol=0.55)
    axis = page.sheets[0]["layers"]["spectrum"]["columns"]
    power = page.level(0, "spectrum", 1) ** 2
    frequencies = axis["first"] + axis["step"] * np.arange(axis["count"])
    band = frequencies[power.sum(axis=0) > np.median(power.sum(axis=0)) / 16]
    assert axis["unit"] == "MHz"
    np.testing.assert_allclose(band[[0, -1]], [-50, 50], atol=2)


def test_an_empty_image_still_gets_a_page(bisar):
    page, _ = viewed(bisar, replace(image(), data=np.zeros_like(image().data)))
    assert not page.level().any()
    assert "No target was measured" in page.sheets[0]["notes"][0]


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["stream", "raw", "dechirped", "phase_history"])
def test_every_kind_of_recording(bisar, save, kind):
    more = {"first_frequency_hz": 9.55e9, "frequency_step_hz": 1e6, "samples": 100, "phase_reference": "origin"}
    radar = {"sample_rate_hz": 12e6, "bandwidth_hz": 10e6, "pulse_duration_s": 2e-5}
    light = {"duration_s": 0.1}
    save(
        scenario(radar=radar, illumination=light, recording={"kind": kind} | (more if kind == "phase_history" else {}))
    )
    bisar("simulate s.yaml -o in.h5")
    bisar("view in.h5 -o page.html")
    data = bisarcli.read_product("in.h5").data[...].ravel()
    np.testing.assert_allclose(Page("page.html").level().ravel()[: len(data)], data, rtol=3e-4, atol=1e-9)


def test_tabs_have_short_names_that_differ():
    paths = [Path("/a/b/x.h5"), Path("/a/c/x.h5"), Path("/a/y.h5"), Path("/a/y.h5"), None]
    assert tab_names(paths) == ["b/x.h5", "c/x.h5", "y.h5", "y.h5 (4)", "standard input"]


def test_refusals_leave_the_files_alone(bisar):
    bisarcli.write_product(image(), "in.h5")
    Path("page.html").write_text("earlier")
    advice = bisar("view in.h5 -o page.html --max-size 1MB", status=1).err
    assert "Check the path" in bisar("view in.h5 none.h5 -o page.html", status=1).err
    assert ".html" in bisar("view in.h5 -o in.h5", status=1).err
    bisar("view - - -o page.html", status=2)
    assert Path("page.html").read_text() == "earlier"
    size = advice.split("--max-size ")[1].split()[0]
    bisar(f"view in.h5 -o page.html --max-size {size}")
    assert Path("page.html").stat().st_size <= 1e6 * int(size.removesuffix("MB"))

"""What `show` draws, read back from its figures and pixels."""

import os
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from PIL import Image
from support.paths import ROOT
from support.reference import Model
from support.scenarios import GEOMETRIES, SPOTLIGHT, axes, compressed, loaded, platform, points, scenario, simulated

import bisarcli
from bisarcli.dsp.looks import Looks
from bisarcli.prepare.selection import Selection, read_area
from bisarcli.report import rasters
from bisarcli.report.carrier import without_carrier
from bisarcli.report.layout_picture import draw_layout
from bisarcli.report.pictures import Request, draw_product
from bisarcli.report.rasters import Layer

PRODUCTS = ROOT / "tests" / "products"


@pytest.fixture(scope="module")
def echoes():
    """Return the usual scenario's compressed echoes, in memory."""
    return loaded(compressed(scenario()))


@pytest.fixture(scope="module")
def image(echoes):
    """Return a ground image of both targets, with pixels that are twice as wide as they are high."""
    return loaded(bisarcli.backproject(echoes, grid="-10:50:0.5,-10:30:0.25"))


def test_a_bare_picture_has_each_look_at_its_level_with_north_up(bisar, image):
    bisarcli.write_product(image, "image.h5")
    bisar("show image.h5 --bare --grid 0:40,-5:25 --looks 3x2 --max -10 --dynamic-range 30 -o bare.png")
    power = np.abs(image.data[20:140, 20:100]) ** 2
    level = 10 * np.log10(power.reshape(40, 3, 40, 2).mean(axis=(1, 3)))
    np.testing.assert_allclose(np.asarray(Image.open("bare.png"))[::-1], 255 * np.clip((level + 40) / 30, 0, 1), atol=2)


def test_a_large_picture_keeps_a_lone_peak_in_its_place(image):
    data = np.zeros((1500, 1301), np.complex64)
    data[1234, 1300] = 3
    layer = Layer(data, Layer.of(image).rulers)
    raster = rasters.reduced(layer, peak=True)
    assert (raster.values.max(), rasters.brightest(layer, raster)) == (9, (1234, 1300))
    assert raster.rulers[0].axis.at(raster.values.argmax() // raster.values.shape[1]) == pytest.approx(-10 + 1234 / 4)
    assert rasters.reduced(layer, peak=False).values.max() == pytest.approx(9 / (3 * 2))


def test_a_region_with_its_target_and_cuts(image):
    request = Request(selection=Selection(grid=read_area("30:45,15:28")), targets=True, cut="peak")
    (picture,) = draw_product(image, request).axes
    assert (picture.get_xlim(), picture.get_ylim()) == ((29.75, 45.25), (14.875, 28.125))
    np.testing.assert_allclose(picture.lines[0].get_xydata(), [[37.7, 21.1]])
    across, up = (panel.lines[0].get_xydata() for panel in picture.child_axes[:2])
    assert (across[across[:, 1].argmax(), 0], up[up[:, 0].argmax(), 1]) == (37.5, pytest.approx(21.1, abs=0.2))
    assert across[:, 1].max() == up[:, 0].max() == pytest.approx(-6, abs=0.3)


def test_range_histories_lie_on_the_echoes(echoes):
    (picture,) = draw_product(replace(echoes), Request(targets=True, looks=Looks(2, 1))).axes
    delays_us, times_s = picture.lines[0].get_data()
    wanted = [Model(scenario()).delay(point, times_s) for point, _ in Model(scenario()).targets()]
    assert np.abs(np.array(wanted) - delays_us * 1e-6).min(axis=0).max() < 1e-12


@pytest.mark.parametrize("name", ["non-parallel", "fixed receiver", "spotlight"])
def test_without_its_carrier_a_main_lobe_has_one_phase(name):
    targets = [(0, 0), (150, 60), (-140, -50)]
    values = GEOMETRIES[name] | {"targets": points(*targets)}
    image = loaded(bisarcli.backproject(compressed(values), grid="-160:160:0.5,-70:70:0.5"))
    plain = without_carrier(image, Layer.of(image)).samples[:, :]
    assert np.angle(plain[140, 320], deg=True) == pytest.approx(0, abs=1)
    for x, y in targets:
        lobe = np.s_[2 * (y + 70) - 1 : 2 * (y + 70) + 2, 2 * (x + 160) - 1 : 2 * (x + 160) + 2]
        steady, turning = (abs(part[lobe].sum()) / np.abs(part[lobe]).sum() for part in (plain, image.data))
        assert steady > 0.97 > turning


@pytest.mark.parametrize("kind", ["compressed", "walk_removed", "phase_history", "dechirped"])
def test_the_reference_points_echo_has_its_own_phase_in_every_pulse(kind):
    history = {"first_frequency_hz": 9.55e9, "frequency_step_hz": 2e6, "samples": 50, "phase_reference": "none"}
    recording = {"kind": kind.replace("walk_removed", "compressed")} | (history if kind == "phase_history" else {})
    radar = {"pulse_duration_s": 1e-4, "sample_rate_hz": 1e6} if kind == "dechirped" else {}
    targets = [{"position_m": [0, 0, 0], "phase_deg": 70}]
    product = simulated(
        scenario(illumination=SPOTLIGHT, radar=radar, recording=recording | {"motion_in_pulse": False}, targets=targets)
    )
    product = loaded(bisarcli.lrcmc(product) if kind == "walk_removed" else product)
    layer = Layer.of(product).cut((range(40, 150), range(len(axes(product)[1]))))
    plain = without_carrier(product, layer).samples[:, :]
    np.testing.assert_allclose(np.angle(plain[np.abs(plain) > 0.7], deg=True), 70, atol=1)
    assert (np.abs(plain) > 0.7).any(axis=1).all()


@pytest.mark.slow
def test_beside_a_satellite_the_receiver_and_the_scene_get_panels_and_no_ticks_collide():
    values = GEOMETRIES["orbit to aircraft"] | {
        "receiver": platform([-2180, -100, 300]),
        "illumination": {"mode": "spotlight", "duration_s": 0.01},
    }
    figure = draw_layout(simulated(values), None)
    figure.draw_without_rendering()
    widths = {one.get_title(): np.ptp(one.get_xlim()) * (1e3 if "km" in one.get_xlabel() else 1) for one in figure.axes}
    assert widths["From above"] > 672e3
    assert 2180 < widths["The receiver and the scene"] < 3000
    assert 36 < widths["The scene"] < 200
    for panel in figure.axes[:3]:
        boxes = [label.get_window_extent() for label in panel.get_xticklabels()]
        assert all(box.count_overlaps(boxes) == 1 for box in boxes)


@pytest.mark.slow
def test_nothing_is_left_behind_without_a_home(tmp_path):
    scratch = tmp_path / "scratch"
    scratch.mkdir()
    environment = {key: value for key, value in os.environ.items() if not key.startswith(("MPL", "XDG"))}
    line = [sys.executable, "-m", "bisarcli", "show", PRODUCTS / "v1" / "raw.h5", "-o", tmp_path / "x.png"]
    subprocess.run(line, env=environment | {"HOME": os.devnull, "TMPDIR": str(scratch)}, check=True)
    assert not list(scratch.iterdir())


@pytest.mark.slow
@pytest.mark.parametrize("path", sorted(PRODUCTS.glob("v*/*.h5")), ids=lambda path: f"{path.parent.name}-{path.stem}")
def test_every_option_on_every_kind(bisar, path):
    if path.stem == "map":
        assert "its own unit" in bisar(f"show {path} --view phase -o phase.png", status=1).err
        return
    for view in ("power", "phase", "doppler"):
        bisar(f"show {path} --view {view} --samples 2: --looks 2 --cut peak -o {view}.png")
        bisar(f"show {path} --view {view} --bare -o bare-{view}.png")
    assert len({picture.read_bytes() for picture in Path().glob("*.png")}) == 6


@pytest.mark.parametrize(
    ("kind", "options", "status", "words"),
    [
        ("raw", "--bare --targets", 2, "--targets does not go with --bare"),
        ("raw", "--view geometry --pulses 0:5", 2, "a region does not go"),
        ("raw", "--looks 0", 2, "not a number of looks"),
        ("raw", "--max nan", 2, "not a level"),
        ("raw", "--cut 3", 2, "not a place"),
        ("raw", "--looks 9999", 1, "do not fit"),
        ("ground_image", "--cut 900,0", 1, "outside the picture"),
        ("phase_history", "--targets", 1, "Run rangecomp"),
        ("raw", "--bare -o x.pdf", 1, "only pixels"),
        ("raw", "--title 北京", 0, "font lacks"),
    ],
)
def test_messages(bisar, kind, options, status, words):
    assert words in bisar(f"show {PRODUCTS}/v1/{kind}.h5 -o x.png {options}", status=status).err

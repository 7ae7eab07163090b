"""The mean of several channels' images, and the fit of their gains and phases."""

import json
import logging
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from support.paths import ROOT
from support.reference import error_db
from support.scenarios import SPOTLIGHT, axes, platform, points, scenario

import bisarcli
from bisarcli.geometry.acquisition import Acquisition

GAINS = np.array([1, 1.3 * np.exp(2.9j), 0.6 * np.exp(-1.2j)])


def speckle(seed, *shape):
    return np.random.default_rng(seed).standard_normal((*shape, 2)) @ [1, 1j] / np.sqrt(2)


def image(pixels, **keys):
    """An image whose pixels, 3 m apart, are each a resolution cell or more."""
    grid = ",".join(f"0:{3 * (size - 1)}:3" for size in np.shape(pixels)[::-1])
    values = scenario(**{"illumination": SPOTLIGHT, "targets": None} | keys)
    return bisarcli.from_array(np.asarray(pixels, complex), values, grid=grid)


def fitted(report):
    return np.array(
        [10 ** (one["gain_db"] / 20) * np.exp(1j * np.radians(one["phase_deg"])) for one in report["images"]]
    )


def warnings(caplog):
    return [record.message for record in caplog.records if record.levelno >= logging.WARNING]


def channels_of(values, grid, gains):
    """Each channel's image, through a receiver with that complex gain."""
    images = []
    for channel, gain in zip(values["channels"], gains, strict=True):
        raw = bisarcli.simulate_echoes(values, channel=channel["name"])
        images.append(
            bisarcli.backproject(bisarcli.rangecomp(bisarcli.from_array(gain * raw.data[...], raw)), grid=grid)
        )
    return images


def listing(images, *positions):
    targets = bisarcli.read_scenario(scenario(targets=points(*positions))).description.targets
    return [
        replace(one, acquisition=Acquisition(one.acquisition.description.changed(targets=targets))) for one in images
    ]


def test_each_pixel_is_the_mean_of_the_images_that_light_it(bisar):
    pixels = speckle(0, 3, 260, 4)  # more than one block
    pixels[1, 250:] = 0
    pixels[:, 0] = 0
    for name, one in zip("abc", pixels, strict=True):
        bisarcli.write_product(image(one, channel={"name": name, "polarisation": "VV"}), f"{name}.h5")
    bisar("combine a.h5 b.h5 c.h5 -o mean.h5")
    bisar("combine a.h5 b.h5 c.h5 --incoherent -o power.h5")
    counts = np.where(np.arange(260) < 250, 3, 2)[:, None]
    mean, power = (bisarcli.read_product(name) for name in ("mean.h5", "power.h5"))
    np.testing.assert_allclose(mean.data[...], pixels.sum(axis=0) / counts, atol=1e-6)
    np.testing.assert_allclose(power.data[...], np.sqrt((np.abs(pixels) ** 2).sum(axis=0) / counts), atol=1e-6)
    assert mean.acquisition.description.channel.polarisation == "VV"
    for parent, name in zip(mean.history[-1]["parents"], "abc", strict=True):
        assert parent["file"] == f"{name}.h5"
        assert parent["product_id"] in Path(f"{name}.geom.yaml").read_text()
    for line in ("combine a.h5 power.h5 -o x.h5", "interfere a.h5 power.h5 -o x.h5"):
        assert "no phase" in bisar(line, status=1).err
    bisar("combine a.h5 -o x.h5", status=2)
    assert "input" in bisar("combine a.h5 b.h5 -o b.h5", status=1).err


def test_images_that_do_not_belong_together():
    pixels = speckle(1, 4, 4)
    first = image(pixels)
    other_band = image(pixels, radar={"carrier_frequency_hz": 5.4e9})
    others = {
        "grids differ": image(pixels[:3]),
        "different surfaces": replace(first, layout=replace(first.layout, height_m=2)),
        "bands do not overlap": other_band,
        "units differ": replace(first, unit="sigma0"),
        "image 2: combine reads a ground image": replace(first, kind="compressed"),
    }
    for message, other in others.items():
        with pytest.raises(bisarcli.BisarError, match=message):
            bisarcli.combine([first, other])
    np.testing.assert_allclose(bisarcli.combine([first, other_band], incoherent=True).product.data, abs(pixels), 1e-6)


def test_the_scene_gives_the_gains_through_noise_and_partial_cover(caplog):
    pixels = GAINS[:, None, None] * (speckle(2, 300, 100) + speckle(3, 3, 300, 100))  # a coherence of 0.5
    pixels[1, :100] = 0
    pixels[2, 200:] = 0
    result = bisarcli.combine([image(one) for one in pixels], balance=True)
    np.testing.assert_allclose(fitted(result.report) / GAINS, 1, atol=0.035)  # four deviations of the phase
    assert [one["coherence"] for one in result.report["images"]] == pytest.approx([1, 0.5, 0.5], abs=0.02)
    assert (result.report["balanced_on"], warnings(caplog)) == ("scene", [])


def test_an_arrays_ends_are_tied_through_the_channel_between(caplog):
    left, right = speckle(4, 2, 100, 100)
    images = [image(gain * one) for gain, one in zip(GAINS, (left, (left + right) / np.sqrt(2), right), strict=True)]
    np.testing.assert_allclose(fitted(bisarcli.combine(images, balance=True).report) / GAINS, 1, atol=0.04)
    assert not warnings(caplog)


def test_unrelated_speckle_gives_a_gain_and_no_phase(caplog):
    images = [image(speckle(5, 100, 100)), image(2j * speckle(6, 100, 100))]
    assert bisarcli.combine(images, balance=True, incoherent=True).report["images"][1]["phase_deg"] is None
    assert not warnings(caplog)
    result = bisarcli.combine(images, balance=True)
    assert result.report["images"][1]["phase_deg"] is None
    assert result.report["images"][1]["gain_db"] == pytest.approx(6.02, abs=0.2)
    assert "no phase for image 2" in warnings(caplog)[0]


@pytest.mark.slow
def test_points_that_nobody_surveyed_give_the_phases_in_a_scene_of_noise(caplog):
    values = scenario(illumination=SPOTLIGHT, noise={"snr_db": -17}, channels=[{"name": name} for name in "abc"])
    images = listing(channels_of(values, "-300:300:1.2,-90:90:1", GAINS))
    caplog.clear()
    report = bisarcli.combine(images, balance=True).report
    assert max(one["coherence"] for one in report["images"][1:]) < 0.1
    np.testing.assert_allclose(fitted(report) / GAINS, 1, atol=0.12)  # three deviations, for a point 30 dB over noise
    assert not warnings(caplog)


ALIASED = scenario(
    radar={"prf_hz": 50, "bandwidth_hz": 50e6, "sample_rate_hz": 60e6},
    transmitter=platform([-6000, -400, 500]),
    receiver=platform([-2000, 100, 1500], [0, 90, 0]),
    illumination=SPOTLIGHT | {"duration_s": 1.2},
    targets=points((0.4, 0.3), (30, -8)),
    channels=[{"name": f"rx{number}", "receiver_offset_m": [0.6 * number, 0, 0]} for number in range(3)],
)


@pytest.mark.slow
def test_receivers_that_are_aliased_alone_give_the_image_of_three_times_the_prf(caplog):
    grid = "-20:50:1.5,-70:70:0.4"
    images = channels_of(ALIASED, grid, GAINS)
    dense = ALIASED | {"channels": None, "radar": ALIASED["radar"] | {"prf_hz": 150}}
    dense["recording"] = {"pulses": 180, "first_pulse_s": axes(bisarcli.simulate_echoes(ALIASED, channel=0))[0][0]}
    wanted = bisarcli.backproject(bisarcli.rangecomp(bisarcli.simulate_echoes(dense)), grid=grid).data[...]
    assert error_db(images[0].data[...], wanted) > 0
    caplog.clear()
    for surveyed in (images, listing(images, (0.4, 0.3)), listing(images, (3, 1.9))):  # the last is two cells out
        result = bisarcli.combine(surveyed, balance=True)
        np.testing.assert_allclose(fitted(result.report) / GAINS, 1, atol=0.01)
        assert error_db(result.product.data[...], wanted) < -35
    assert not warnings(caplog)
    bisarcli.combine(listing(images), balance=True)
    assert "aliased alone" in warnings(caplog)[0]


@pytest.mark.slow
@pytest.mark.parametrize("count", [2, 3, 5])
@pytest.mark.parametrize(
    ("scene", "within"),
    [
        ({"targets": points((0.4, 0.3), (30, -8), (-22, 17))}, 0.01),
        ({"targets": None, "clutter": [{"x_m": [-100, 100], "y_m": [-70, 70], "sigma0_db": -10}]}, 0.15),
    ],
    ids=["points", "clutter"],
)
def test_receivers_that_are_aliased_alone_are_balanced_with_no_surveyed_point(count, scene, within, caplog):
    """The channels' coherences are about 0.1. An ambiguity's phases would be out by a radian or more."""
    prf_hz = 120 / count
    values = scenario(
        radar={"prf_hz": prf_hz, "bandwidth_hz": 30e6, "sample_rate_hz": 40e6},
        transmitter=platform([-6000, -400, 500]),
        receiver=platform([-2000, 0, 1500], [0, 90, 0]),
        illumination={"beam": "receiver", "duration_s": 1.0},
        channels=[{"name": f"rx{number}", "receiver_offset_m": [0.75 * number, 0, 0]} for number in range(count)],
        **scene,
    )
    gains = np.exp(np.random.default_rng(count).uniform(-1, 1, (count, 2)) @ [0.3, np.pi * 1j])
    images = listing(channels_of(values, "-100:100:2.5,-90:90:0.4", gains))
    caplog.clear()
    report = bisarcli.combine(images, balance=True).report
    np.testing.assert_allclose(fitted(report) / (gains / gains[0]), 1, atol=within)
    assert (report["balanced_on"], warnings(caplog)) == ("scene", [])


@pytest.mark.slow
def test_transmitters_in_different_directions_are_balanced_on_a_point_between_pixels(caplog):
    """Their images share no speckle, and their carriers differ by many cycles a pixel. The point stands on a mast."""
    targets = points((1.3, -0.6, 2.5), (21.7, 11.1))
    images = []
    for gain, place in zip(GAINS, ([-8000, -1500, 4000], [-7000, 1500, 3000], [-5000, -3000, 500]), strict=True):
        values = scenario(
            transmitter=platform(place), illumination=SPOTLIGHT, targets=targets, channels=[{"name": "a"}]
        )
        images += channels_of(values, "-20:40:0.9,-20:30:0.7", [gain])
    result = bisarcli.combine(listing(images, (1.3, -0.6, 2.5), (500, 0)), balance=True)
    np.testing.assert_allclose(fitted(result.report) / GAINS, 1, atol=0.03)
    assert (result.report["points"], warnings(caplog)) == ([{"name": "1", "reason": None}], [])


@pytest.mark.slow
def test_points_that_disagree_or_are_not_there(caplog):
    values = scenario(
        illumination=SPOTLIGHT,
        targets=points((-20, 0), (20, 0)),
        noise={"snr_db": -10},
        channels=[{"name": "a"}, {"name": "b"}],
    )
    first, second = channels_of(values, "-40:40:1,-40:40:1", GAINS[:2])
    report = bisarcli.combine(listing([first, second], (0, 25)), balance=True).report
    assert (report["balanced_on"], report["points"][0]["reason"]) == ("scene", "it does not stand out in image 1")
    np.testing.assert_allclose(fitted(report) / GAINS[:2], 1, atol=0.05)
    caplog.clear()
    tilted = bisarcli.from_array(second.data[...] * np.exp(0.04j * axes(second)[1]), second)
    bisarcli.combine([first, tilted], balance=True)
    assert "points disagree on the phase of image 2" in warnings(caplog)[0]


@pytest.mark.slow
def test_the_measured_rail(bisar, data):
    """The figures at the peak come from independent float64 processing of the first transmitter's four channels."""
    names = [f"t{transmitter}r{receiver}" for transmitter in range(3) for receiver in range(4)]
    described = ROOT / "scripts" / "measured" / "rail.yaml"
    said = bisar("import --conjugate -o raw-{channel}.h5 --geometry", described, data / "mimo" / "rail.npy").err
    for name in names:
        bisar(f"rangecomp raw-{name}.h5 -o rc.h5")
        bisar(f"backproject rc.h5 --grid 0.886:1.206:0.008,0.259:0.459:0.002 -o {name}.h5")
    files = [f"{name}.h5" for name in names]
    said += bisar("combine --balance --report gains.json -o mean.h5", *files).err
    assert "warning" not in said

    pixels = np.array([bisarcli.read_product(file).data[...] for file in files])
    peaks = pixels[:, 50, 20]  # 0.359 m along the rail, and 1.046 m out
    assert np.abs(pixels[0]).max() == pytest.approx(abs(peaks[0]), rel=0.03)
    assert 20 * np.log10(abs(peaks[0])) == pytest.approx(29.2, abs=0.3)
    assert np.angle(peaks[:4] / peaks[0], deg=True) == pytest.approx([0, 43, 59, 111], abs=3)
    # These pairs share a phase centre across the rail, so they agree only if the middle transmitter is placed right.
    assert np.abs(np.angle(peaks[[2, 3, 6, 7]] / peaks[[4, 5, 8, 9]], deg=True)).max() < 20

    gains = fitted(json.loads(Path("gains.json").read_text()))
    peak = bisarcli.read_product("mean.h5").data[50, 20]
    assert abs(peak) > 0.95 * np.abs(peaks / gains).mean()  # they add in phase
    assert abs(peaks.mean()) < 0.6 * np.abs(peaks).mean()  # as they did not before

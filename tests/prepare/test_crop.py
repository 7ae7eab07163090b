"""A crop is true if focusing it gives the pixels that the whole gives, in position and phase."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import rasterio
from support.paths import ROOT
from support.reference import C, Model, error_db
from support.scenarios import (
    SPOTLIGHT,
    axes,
    compressed,
    loaded,
    mirrored,
    pixels,
    points,
    scenario,
    simulated,
    track_text,
)

import bisarcli
from bisarcli import BisarError
from bisarcli.description.schema import ChannelSwitch
from bisarcli.geometry import switching
from bisarcli.geometry.acquisition import Acquisition
from bisarcli.geometry.correction import with_offsets
from bisarcli.geometry.grid import Axis, Grid
from bisarcli.geometry.terrain import Terrain
from bisarcli.product.parts import Part

PRODUCTS = ROOT / "tests" / "products"
ORIGIN = {"latitude_deg": 47.86, "longitude_deg": 10.61, "height_m": 720}
TARGETS = [*points([-400, -90], [500, -30]), {"position_m": [61.3, 150.4, 0], "amplitude": 0.5, "phase_deg": 60}]
WIDE = scenario(targets=TARGETS, origin=ORIGIN)
AREA = "55:67,144:156"
GRID = "55.3:67:1.5,144.4:156:1"
HISTORY = {
    "kind": "phase_history",
    "first_frequency_hz": 9.55e9,
    "frequency_step_hz": 1e8 / 512,
    "samples": 512,
    "phase_reference": "origin",
}


def image_of(product, grid=GRID, **options):
    if product.kind in ("raw", "dechirped", "phase_history"):
        product = bisarcli.rangecomp(product)
    return bisarcli.backproject(product, grid=grid, method="exact", **options).data[...]


def stored(product, folder):
    bisarcli.write_product(product, folder / "part.h5")
    return bisarcli.read_product(folder / "part.h5")


def described(product, **changes):
    return replace(product, acquisition=Acquisition(product.acquisition.description.changed(**changes)))


def with_a_row_a_pulse(product, timed=True, **keys):
    acquisition = product.acquisition
    tables = {
        role: one.changed(position_m=None, velocity_mps=None, track=text, **keys)
        for role, one in acquisition.description.platforms.items()
        if (text := track_text(None, acquisition.platforms.tracks[role].position(acquisition.timing.pulse_times_s)))
    }
    rows = described(product, **tables).acquisition
    return replace(
        product, acquisition=rows if timed else rows.with_radar(prf_hz=None).with_recording(first_pulse_s=None)
    )


@pytest.fixture(scope="module")
def echoes():
    return loaded(compressed(WIDE))


@pytest.fixture(scope="module")
def radar_image(echoes):
    return loaded(bisarcli.nlcs(bisarcli.lrcmc(echoes), window="hann"))


@pytest.mark.parametrize("index", [..., 2, -1, (1, 3), np.s_[1:, ::2], np.s_[::-1], np.s_[..., 1], [0, 2], np.s_[2:2]])
@pytest.mark.parametrize("columns", [range(2, 7), range(-3, 2), range(26, 31)])
def test_a_part_slices_like_an_array(index, columns):
    whole = np.arange(54).reshape(6, 9) * np.complex64(1j)
    np.testing.assert_array_equal(Part(whole, (range(1, 5), columns))[index], whole[1:5, np.array(columns) % 9][index])


@pytest.mark.parametrize("path", sorted(PRODUCTS.glob("v*/*.h5")), ids=lambda path: f"{path.parent.name}-{path.stem}")
def test_every_sample_of_every_kind_keeps_its_coordinates(bisar, path):
    whole = bisarcli.read_product(path)
    kept = (np.s_[2:9], np.s_[3:8])[-len(whole.data.shape) :]
    bisar(f"crop {path} --samples 3:7 -o part.h5 {'--pulses 2:8' * (len(kept) - 1)}")
    part = bisarcli.read_product("part.h5")
    assert (part.kind, part.history[-1]["stage"]) == (whole.kind, "crop")
    np.testing.assert_array_equal(part.data[...], whole.data[kept])
    for found, wanted, span in zip(axes(part), axes(whole), kept, strict=True):
        np.testing.assert_allclose(found, wanted[span], rtol=0, atol=1e-6 * np.diff(wanted)[0])


def test_only_the_part_is_read_and_only_when_it_is_written(echoes, tmp_path):
    sizes = []

    class Watched:
        shape = echoes.data.shape

        def __getitem__(self, index):
            sizes.append(echoes.data[index].size)
            return echoes.data[index]

    part = bisarcli.crop(replace(echoes, data=Watched()), pulses=(10, 609), samples="100:149")
    assert not sizes
    bisarcli.write_product(part, tmp_path / "part.h5")
    assert sum(sizes) == 600 * 50 > max(sizes)


@pytest.mark.parametrize(
    "values",
    [WIDE, mirrored(WIDE) | {"targets": TARGETS, "recording": {"window_from": "pulse_start"}}],
    ids=["right", "left, from the pulse's start"],
)
def test_raw_echoes_by_ground(values, tmp_path):
    raw = loaded(simulated(values))
    part = stored(bisarcli.crop(raw, grid=AREA), tmp_path)
    assert np.all(np.array(part.data.shape) < 0.7 * np.array(raw.data.shape))
    found = image_of(part)
    assert error_db(found, image_of(raw)) < -55
    assert abs(found[6, 4] - 0.5 * np.exp(1j * np.radians(60))) < 0.01


@pytest.mark.any_device
def test_by_time_and_delay_with_masks_and_listed_times_against_the_reference(echoes, tmp_path):
    times, delays = axes(echoes)
    usable = np.arange(len(times)) % 7 != 3
    listed = echoes.acquisition.with_recording(pulse_times="time_s\n" + "\n".join(map(repr, times.tolist())))
    arrays = {"pulse_ok": usable, "beam_gains": 1 + times, "phase_error_rad": times}
    delay = Model(WIDE).delay(np.array(TARGETS[2]["position_m"]), np.array(1.0))
    part = bisarcli.crop(
        replace(echoes, acquisition=listed, arrays=arrays), time_s="0.81:", delay_s=(delay - 1e-6, delay + 1e-6)
    )
    part = stored(part, tmp_path)
    kept = times >= 0.81
    assert part.data.shape == (kept.sum(), 250)
    for name, values in arrays.items():
        np.testing.assert_array_equal(part.arrays[name], values[kept])
    image = bisarcli.backproject(part, grid="60:63:1.3,149:152:1.4", method="exact")
    wanted = Model(WIDE).backproject(echoes.data[kept], times[kept], delays, pixels(image), usable=usable[kept])
    assert error_db(image.data[...], wanted) < -50


def weaving(product):
    times = np.linspace(-4, 4, 161)
    path = Model(WIDE).position("transmitter", times) + np.outer(np.sin(0.9 * times + 0.5), [0.8, 0, 0])
    one = product.acquisition.description.transmitter
    return described(
        product, transmitter=one.changed(position_m=None, velocity_mps=None, track=track_text(times, path))
    )


@pytest.mark.parametrize("rows", [False, True], ids=["timed", "a row a pulse"])
@pytest.mark.parametrize("beam", ["free", "stabilised", "antenna"])
def test_a_beam_lights_the_same_ground_after_two_crops(echoes, tmp_path, beam, rows):
    whole = weaving(echoes)
    description = whole.acquisition.description
    whole = described(whole, illumination=description.illumination.changed(stabilised=beam != "free"))
    if beam == "antenna":
        values = description.model_dump()
        values["illumination"] = {"mode": "antenna", "stabilised": True}
        values["transmitter"]["antenna"] = {"beamwidth_deg": 0.7, "squint_deg": 9.5, "look": "right"}
        whole = replace(whole, acquisition=Acquisition(type(description).model_validate(values)))
    whole = with_a_row_a_pulse(whole) if rows else whole
    times = axes(whole)[0]
    ground = np.array([[60.0, y, 0] for y in np.linspace(-60, 220, 57)])
    lit = np.array(whole.acquisition.illumination.lit_pulses(ground))
    part = stored(bisarcli.crop(bisarcli.crop(whole, time_s="0.1:"), time_s="0.2:"), tmp_path)
    first = len(times) - part.data.shape[0]
    inside = (lit[0] > first) & (lit[1] < len(times)) & (lit[1] > lit[0])
    assert inside.sum() > 3
    np.testing.assert_array_equal(
        np.array(part.acquisition.illumination.lit_pulses(ground[inside])) + first, lit[:, inside]
    )


@pytest.mark.parametrize("rows", [False, True], ids=["timed", "a row a pulse"])
def test_import_keeps_pulses_as_crop_does(echoes, bisar, rows):
    whole = weaving(echoes)
    whole = described(whole, illumination=whole.acquisition.description.illumination.changed(stabilised=True))
    whole = with_a_row_a_pulse(whole) if rows else whole
    bisarcli.write_product(whole, "whole.h5")
    first = int(np.searchsorted(axes(whole)[0], 0.2))
    samples = np.array(whole.data[...])
    samples[3] = np.nan
    np.save("echoes.npy", samples)
    line = "import echoes.npy --geometry whole.geom.yaml -o part.h5 --pulses"
    assert bisar(f"{line} {first}:").err == ""  # of the pulse that is not kept
    part = bisarcli.read_product("part.h5")
    wanted = bisarcli.crop("whole.h5", pulses=(first, None))
    assert part.acquisition.description.illumination.held_velocities_mps
    assert error_db(image_of(part), image_of(wanted)) < -100
    assert error_db(image_of(part), image_of(whole)) < -55
    assert "at least two" in bisar(f"{line} :0", status=1).err


def test_pulses_without_times_keep_their_places_corrections_and_swath(tmp_path):
    whole = loaded(simulated(scenario(illumination=SPOTLIGHT, recording=HISTORY)))
    whole = with_a_row_a_pulse(whole, timed=False, track_noise_m=0.01)
    numbers = np.arange(whole.data.shape[0], dtype=float)
    corrected = with_offsets(
        whole.acquisition.description, numbers, {"receiver": np.outer(np.sin(numbers / 9), [0.01, 0, 0])}
    )
    whole = replace(whole, acquisition=Acquisition(corrected).with_recording(swath_centre=((0, 0), (200, 40))))
    part = stored(bisarcli.crop(whole, pulses="50:149"), tmp_path)
    masked = replace(whole, arrays={"pulse_ok": (numbers >= 50) & (numbers < 150)})
    assert error_db(*(image_of(one, "30:45:1,15:27:1") for one in (part, masked))) < -55
    assert part.acquisition.swath_centre_m(np.array(0.0)) == pytest.approx(10)
    with pytest.raises(BisarError, match="Use --pulses"):
        bisarcli.crop(whole, time_s="0:1")


@pytest.mark.parametrize("reference", ["origin", "none"])
def test_a_part_of_a_profile_that_repeats(tmp_path, reference):
    values = scenario(illumination=SPOTLIGHT, recording=HISTORY | {"phase_reference": reference})
    whole = loaded(compressed(values, window="hann"))
    grid = "30.7:45:1,15.1:27:1"
    wanted = image_of(whole, grid)
    peak = np.abs(whole.data[100]).argmax()
    for region in ({"grid": "30:45,15:27"}, {"samples": (max(peak - 120, 0), peak + 120)}):
        part = stored(bisarcli.crop(whole, **region), tmp_path)
        assert part.data.shape[1] < 0.5 * whole.data.shape[1]
        assert part.acquisition.recording.range_window == "hann"
        assert error_db(image_of(part, grid), wanted) < -50


@pytest.mark.parametrize("kind", ["phase_history", "dechirped"])
@pytest.mark.slow
def test_fewer_samples_of_a_sweep_are_a_narrower_band(kind, tmp_path):
    radar = {"pulse_duration_s": 1e-3, "sample_rate_hz": 4e5} if kind == "dechirped" else {}
    recording = HISTORY if kind == "phase_history" else {"kind": kind}
    whole = simulated(scenario(illumination=SPOTLIGHT, radar=radar, recording=recording))
    count = whole.data.shape[1]
    part = stored(bisarcli.crop(whole, pulses="30:", samples=(count // 8 + 20, 5 * count // 8 + 19)), tmp_path)
    target = bisarcli.measure(bisarcli.backproject(bisarcli.rangecomp(part), grid="0:75:1,0:45:0.5"))["targets"][-1]
    assert target["offset_m"] < 0.1
    assert (target["peak_db"], target["phase_deg"]) == (pytest.approx(-6.02, abs=0.15), pytest.approx(60, abs=2))
    assert target["range"]["irw_m"] == pytest.approx(target["range"]["theory"]["irw_m"], rel=0.03)
    assert target["range"]["irw_m"] > 0.886 * C / 50e6 / 2


@pytest.mark.parametrize("step", ["compressed", "walk_removed", "radar_image"])
@pytest.mark.slow
def test_nlcs_and_register_after_a_crop(echoes, radar_image, tmp_path, caplog, step):
    whole = {"compressed": echoes, "radar_image": radar_image}.get(step) or bisarcli.lrcmc(echoes)
    part = stored(bisarcli.crop(whole, grid="20:100,120:180"), tmp_path)
    assert np.prod(part.data.shape) < 0.4 * np.prod(whole.data.shape)
    part = bisarcli.lrcmc(part) if part.kind == "compressed" else part
    part = bisarcli.nlcs(part, window="hann") if part.kind == "walk_removed" else part
    assert error_db(bisarcli.register(part, grid=GRID).data[...], image_of(echoes, window="hann")) < -35
    for image in (part, bisarcli.register(part)):
        (target,) = bisarcli.measure(image)["targets"]
        assert target["offset_m"] < 0.03
        assert target["phase_deg"] == pytest.approx(60, abs=2)
        assert target["azimuth"]["theory"]["pslr_db"] == pytest.approx(-31.5, abs=0.5)
    assert "WARNING" not in caplog.text


def test_the_unfocused_parts_of_an_image_move_with_it(radar_image):
    layout = replace(radar_image.layout, unfocused=(np.s_[0:5, 0:9], np.s_[12:40, 25:30]))
    part = bisarcli.crop(replace(radar_image, layout=layout), pulses="10:29", samples="20:59")
    assert part.layout.unfocused == (np.s_[2:20, 5:10],)


def test_a_ground_image_on_terrain_measures_as_before(echoes, tmp_path):
    class Slope:
        def under(self, grid, origin, geoid_given=False):
            lattice = Grid(Axis(-40, 10, 25), Axis(40, 10, 25))
            return Terrain(lattice, 0.2 * (lattice.x.values() - 61.3) + 0.1 * (lattice.y.values()[:, None] - 150.4))

    whole = loaded(bisarcli.backproject(echoes, grid="0:120:0.8,110:190:0.6", terrain=Slope(), window="hann"))
    part = stored(bisarcli.crop(whole, grid="20:100.1,125:180"), tmp_path)
    np.testing.assert_allclose(pixels(part), pixels(whole)[25:117, 25:126], atol=1e-9)
    before, after = (bisarcli.measure(image)["targets"][0] for image in (whole, part))
    np.testing.assert_allclose(after["position_m"], before["position_m"], atol=2e-3)
    assert after["phase_deg"] == pytest.approx(before["phase_deg"], abs=0.2)
    assert after["azimuth"]["theory"] == pytest.approx(before["azimuth"]["theory"], abs=0.01)


def test_exports_of_a_crop_and_with_looks_lie_where_the_whole_does(echoes, bisar):
    bisarcli.write_product(bisarcli.backproject(echoes, grid="40:80:0.8,130:170:0.5"), "whole.h5")
    bisar("crop whole.h5 --grid 50:70,140:165 -o part.h5")
    for line in (
        "whole.h5 -o whole.tif",
        "part.h5 -o part.tif",
        "part.h5 -o part.sicd",
        "whole.h5 --looks 4x2 -o looks.tif",
    ):
        bisar(f"export {line}")
    with rasterio.open("whole.tif") as whole, rasterio.open("part.tif") as part, rasterio.open("looks.tif") as looks:
        row, column = whole.index(*part.xy(0, 0))
        np.testing.assert_allclose(part.xy(0, 0), whole.xy(row, column), atol=1e-6)
        np.testing.assert_array_equal(
            part.read(), whole.read()[:, row : row + part.height, column : column + part.width]
        )
        power = (
            whole.read(1)[1:, :50].astype(float) ** 2
        )  # of 81 × 51 pixels, the northern row and the eastern column go
        np.testing.assert_allclose(looks.read(), [np.sqrt(power.reshape(20, 4, 25, 2).mean(axis=(1, 3)))], rtol=1e-5)
        np.testing.assert_allclose(looks.xy(0, 0), np.mean([whole.xy(1, 0), whole.xy(4, 1)], axis=0), atol=1e-6)
    assert "only a GeoTIFF" in bisar("export whole.h5 --looks 2 -o x.mat", status=1).err
    assert "do not fit" in bisar("export whole.h5 --looks 60 -o x.tif", status=1).err


@pytest.mark.parametrize("first_s", [0.0, 2e-6, 3.33e-6])
def test_a_switched_stream_keeps_each_samples_channel_and_time(first_s):
    whole = bisarcli.read_product(PRODUCTS / "v1" / "stream.h5")
    rate = whole.acquisition.timing.sample_rate_hz
    count = 400
    switch = ChannelSwitch(rate_hz=rate / 17.3, first_s=first_s, blank_s=2.2 / rate)
    whole = replace(whole, acquisition=whole.acquisition.with_recording(channel_switch=switch))
    labels = switching.channels(switch, rate, 0, count)
    times = axes(whole)[0]
    for first in range(120):
        part = bisarcli.crop(whole, time_s=(times[first], times[count - 1]))
        start = count - part.data.shape[0]
        assert start == first if labels[first] == switching.A else first - 22 < start <= first
        found = switching.channels(part.acquisition.recording.channel_switch, rate, 0, count - start)
        np.testing.assert_array_equal(found, labels[start:])
        assert axes(part)[0][0] == pytest.approx(times[start], abs=1e-12)


@pytest.mark.slow
def test_a_cropped_stream_synchronises_and_focuses(bisar, save):
    radar = {
        "carrier_frequency_hz": 5.4e9,
        "bandwidth_hz": 8e6,
        "pulse_duration_s": 2e-5,
        "sample_rate_hz": 1e7,
        "prf_hz": 2000,
    }
    switch = {"rate_hz": 7693.25, "first_s": 2e-5, "blank_s": 1.6e-6}
    values = scenario(
        radar=radar,
        transmitter={"position_m": [-3000, 0, 1500], "velocity_mps": [0, 100, 0]},
        receiver={"position_m": [-900, -200, 120], "velocity_mps": [0, 0, 0]},
        illumination={"duration_s": 0.2},
        recording={"kind": "stream", "duration_s": 0.6, "channel_switch": switch},
        targets=[{"position_m": [150, 9, 0], "amplitude": 0.2, "phase_deg": 40}],
        stream={"clock": {"error_ppm": 1.5}, "channel_b": {"phase_deg": 100}},
    )
    save(values)
    bisar("simulate s.yaml -o stream.h5")
    bisar("crop stream.h5 --grid 100:200,0:18 -o part.h5")
    assert bisarcli.read_product("part.h5").data.shape[0] < 4.1e6
    result = bisarcli.synchronise(bisarcli.read_product("part.h5"))
    assert result.report["channel_phase_deg"] == pytest.approx(100, abs=1)
    assert abs(image_of(result.product, "150:150:1,9:9:1")[0, 0] - 0.2 * np.exp(1j * np.radians(40))) < 0.015


@pytest.mark.parametrize(
    ("kind", "options", "status", "words"),
    [
        ("raw", "", 1, "nothing says which part"),
        ("raw", "--time 50:60", 1, "Choose a span within"),
        ("raw", "--pulses 3:3", 1, "at least two"),
        ("raw", "--pulses 0:2 --time 0.1:", 1, "at once"),
        ("raw", "--grid 0:1,9000:9001", 1, "lit and recorded"),
        ("raw", "--pulses 5:2", 2, "lower end first"),
        ("raw", "--delay nan:1", 2, "not a span"),
        ("raw", "--grid 0:1", 2, "not an area"),
        ("raw", "--grid 0:,0:1", 2, "not an area"),
        ("stream", "--pulses 0:5", 1, "Use one of --samples, --time, --grid"),
        ("phase_history", "--delay 0:1", 1, "does not apply"),
        ("ground_image", "--grid 900:901,0:1", 1, "--grid's x"),
        ("ground_image", "--grid 0:5,0:5 --height 3", 1, "its own"),
    ],
)
def test_refusals(bisar, kind, options, status, words):
    assert words in bisar(f"crop {PRODUCTS}/v1/{kind}.h5 {options} -o part.h5", status=status).err
    assert not Path("part.h5").exists()

from dataclasses import replace

import numpy as np
import pytest
from support.reference import C, Model, error_db
from support.scenarios import (
    GEOMETRIES,
    SPOTLIGHT,
    axes,
    compressed,
    focused,
    mirrored,
    pixels,
    points,
    scenario,
    simulated,
    track_text,
)

import bisarcli
from bisarcli.dsp.windows import Window
from bisarcli.prepare import profiles


def against_reference(values, grid, curves=None, every=5, window=("rect", np.ones_like), **options):
    echoes = compressed(values)
    image = bisarcli.backproject(echoes, grid=grid, method="exact", window=window[0], **options)
    wanted = Model(values, curves).backproject(
        echoes.data[...], *axes(echoes), pixels(image)[::every, ::every], window[1]
    )
    return error_db(image.data[::every, ::every], wanted)


def around_second_target(values, half, step):
    x, y, _ = values["targets"][1]["position_m"]
    return f"{x - half}:{x + half}:{step},{y - 0.8 * half}:{y + half}:{step}"


@pytest.mark.parametrize("side", [lambda values: values, mirrored], ids=["right", "left"])
@pytest.mark.parametrize("name", GEOMETRIES)
@pytest.mark.any_device
def test_against_the_float64_sum(name, side):
    values = side(GEOMETRIES[name])
    scale = 0.02 if name == "near field" else 1
    assert against_reference(values, around_second_target(values, 7 * scale, 0.3 * scale)) < -55


@pytest.mark.parametrize("accuracy_db", [-30, -45, -65])
@pytest.mark.any_device
def test_the_accuracy_asked_for_is_met(accuracy_db):
    values = GEOMETRIES["spotlight"]
    assert against_reference(values, around_second_target(values, 7, 0.3), accuracy_db=accuracy_db) < accuracy_db


@pytest.mark.parametrize("name", ["non-parallel", "spotlight"])
@pytest.mark.any_device
def test_an_azimuth_window_follows_each_pixels_exposure(name):
    hamming = ("hamming", lambda place: 0.54 + 0.46 * np.cos(2 * np.pi * place))
    assert against_reference(GEOMETRIES[name], around_second_target(GEOMETRIES[name], 7, 0.3), window=hamming) < -55


@pytest.mark.parametrize("text", ["kaiser:14", "taylor:60:20"])
@pytest.mark.any_device
def test_a_window_with_many_terms_keeps_its_shape(text):
    values = GEOMETRIES["non-parallel"]
    window = Window.parse(text)
    shape = (text, lambda place: window(np.clip(place, -0.5, 0.5)))
    assert against_reference(values, around_second_target(values, 7, 0.3), window=shape) < -55


@pytest.mark.parametrize("moving", [False, True])
@pytest.mark.parametrize("curved_earth", [False, True])
@pytest.mark.any_device
def test_a_scene_with_x_and_y_swapped_gives_the_image_transposed(moving, curved_earth):
    """The kernel's bunches then follow one another the other way."""
    values = scenario(recording={"motion_in_pulse": moving})
    images = []
    for grid in ("-9:45:0.5,-7:29:0.3", "-7:29:0.3,-9:45:0.5"):
        images.append(focused(values, grid=grid, method="exact", curved_earth=curved_earth).data[...])
        for item in (values["transmitter"], values["receiver"], *values["targets"]):
            for key in {"position_m", "velocity_mps"} & set(item):
                item[key][:2] = item[key][1::-1]
    assert error_db(images[1].T, images[0]) < -65


@pytest.mark.parametrize("name", ["non-parallel", "orbit to aircraft"])
def test_the_compiled_resampling_of_long_recordings_gives_the_same_image(monkeypatch, name):
    echoes = compressed(GEOMETRIES[name] | {"recording": {"motion_in_pulse": name != "non-parallel"}}).ready()
    plain = bisarcli.backproject(echoes, grid="-300:300:2,-30:30:0.5").data[...]
    monkeypatch.setattr(profiles, "_WORTH_COMPILING", 0)
    assert -200 < error_db(bisarcli.backproject(echoes, grid="-300:300:2,-30:30:0.5").data[...], plain) < -100


@pytest.mark.any_device
def test_a_chosen_height():
    values = scenario(targets=points([0, 0], [10, 20, 35]))
    assert against_reference(values, around_second_target(values, 7, 0.3), height_m=35) < -55
    assert focused(values, grid="10:10:1,20:20:1", height_m=35).data[0, 0] == pytest.approx(1, abs=0.01)


@pytest.mark.parametrize("mode", ["stripmap", "spotlight"])
@pytest.mark.any_device
def test_uneven_pulse_times_on_a_curved_track(mode):
    def curve(time):
        return np.stack([-3500 - 30 * time + time**3, -3000 + 90 * time, 1500 + 0.4 * np.sin(3 * time)], axis=-1)

    times = np.cumsum(np.random.default_rng(5).uniform(0.002, 0.006, 330)) - 0.6
    values = scenario(
        radar={"prf_hz": None}, receiver={"track": track_text(times, curve(times))}, illumination={"mode": mode}
    )
    assert against_reference(values, around_second_target(values, 7, 0.3), {"receiver": curve}) < -55


@pytest.mark.parametrize("reference", ["origin", "none"])
@pytest.mark.parametrize("count", [8, 33, 300])
@pytest.mark.any_device
def test_phase_history_is_the_sum_over_frequencies_in_every_period(count, reference):
    angles = np.linspace(-0.3, 0.5, 60)
    transmitter, receiver = (
        r * np.stack([np.cos(angles + a), np.sin(angles + a), 0.4 + 0 * angles], -1) for r, a in ((9, 0), (5, 0.7))
    )
    recording = {"kind": "phase_history", "first_frequency_hz": 2e9, "frequency_step_hz": 4e9 / count, "samples": count}
    values = {
        "transmitter": {"track": track_text(None, transmitter)},
        "receiver": {"track": track_text(None, receiver)},
        "recording": recording | {"phase_reference": reference},
        "targets": points([0.4, -0.3]),
    }
    history = simulated(values)
    image = bisarcli.backproject(bisarcli.rangecomp(history), grid="-1:1:0.1,-0.8:0.9:0.1")

    def paths(places):
        return sum(np.linalg.norm(leg - places[..., None, :], axis=-1) for leg in (transmitter, receiver))

    offsets = paths(pixels(image)) - paths(np.array([0.4, -0.3, 0]))
    wanted = np.exp(2j * np.pi / C * offsets[..., None] * axes(history)[1]).mean(axis=(-1, -2))
    assert error_db(image.data[...], wanted) < -55


@pytest.mark.parametrize("name", ["non-parallel", "orbit to aircraft"])
@pytest.mark.any_device
def test_a_pixel_does_not_depend_on_the_grid_around_it(name):
    echoes = compressed(GEOMETRIES[name])
    grids = {
        "1:1:1,0:0:1": (0, 0),
        "-9:50:0.25,-20:20:0.25": (80, 40),
        "-899:901:300,-1000:0:500": (2, 3),
        "-40:1:1,0:0:1": (0, 41),
    }
    values = [bisarcli.backproject(echoes, grid=grid, method="exact").data[index] for grid, index in grids.items()]
    assert abs(values[0]) > 0.2
    np.testing.assert_allclose(values, values[0], atol=1e-3)


@pytest.mark.any_device
def test_ground_that_was_never_recorded_is_zero_with_a_warning(caplog):
    image = focused(scenario(), grid="5000:5010:1,0:10:1")
    assert not image.data[...].any()
    assert "outside the lit and recorded ground" in caplog.text


@pytest.mark.parametrize("name", GEOMETRIES)
@pytest.mark.any_device
def test_the_default_grid_of_a_recording_covers_and_samples_its_targets(name):
    echoes = compressed(GEOMETRIES[name])
    unknown_scene = type(echoes.acquisition)(echoes.acquisition.description.without("scene"))
    report = bisarcli.measure(bisarcli.backproject(replace(echoes, acquisition=unknown_scene)))
    assert len(report["targets"]) == 2
    assert all(target["offset_cells"] < 0.05 and "undersampled" not in target["flags"] for target in report["targets"])


@pytest.mark.any_device
def test_an_antenna_on_a_pixel_leaves_the_image_finite():
    values = scenario(receiver={"position_m": [-20, 0, 0], "velocity_mps": [0, 0, 0]}, illumination=SPOTLIGHT)
    assert np.isfinite(focused(values, grid="-22:-18:1,-2:2:1").data[...]).all()

from dataclasses import replace

import numpy as np
import pytest
from support.reference import Model, error_db
from support.scenarios import (
    SPOTLIGHT,
    axes,
    compressed,
    compressed_config,
    differences,
    loaded,
    mirrored,
    pixels,
    platform,
    points,
    random_geometry,
    scenario,
    simulated,
    worst,
)

import bisarcli

PARALLEL = {"receiver": platform([-3500, -3000, 1500], [0, 150, 0]), "radar": {"prf_hz": 400}}
FORWARD_LOOKING = {
    "transmitter": platform([-3000, -300, 2000], [0, -120, 0]),
    "receiver": platform([0, 2500, 1500], [0, -120, 0]),
    "illumination": {"beam": "receiver", "duration_s": 0.5},
}


@pytest.mark.slow
def test_the_papers_targets_and_their_mirror_images():
    echoes = compressed_config("omegak2019")
    image = loaded(bisarcli.omegak(echoes))
    found = worst(image)
    assert found["irw"] < 1
    assert max(found["pslr"], found["islr"]) < 0.3
    assert max(differences(image, echoes)) < -35


def assert_like_backprojection(values, **options):
    echoes = loaded(compressed(values))
    whole_db, targets_db = differences(loaded(bisarcli.omegak(echoes, **options)), echoes, **options)
    assert whole_db < -30
    assert targets_db is None or targets_db < -35


def random_parallel(seed, mode):
    values = random_geometry(seed, parallel=True, clutter=mode == "clutter")
    values["illumination"]["mode"] = "spotlight" if mode == "spotlight" else "stripmap"
    return values


@pytest.mark.parametrize(
    ("seed", "mode"),
    [*((seed, "stripmap") for seed in (0, 1, 2, 3, 116)), (0, "spotlight"), (1, "spotlight"), (6, "clutter")],
)
def test_random_parallel_geometries(seed, mode):
    """Seed 0's Doppler centroid races with range. Seed 116 has a wide, squinted band, so Stolt's Jacobian varies."""
    assert_like_backprojection(random_parallel(seed, mode))


@pytest.mark.slow
@pytest.mark.parametrize("mode", ["stripmap", "clutter", "spotlight"])
@pytest.mark.parametrize("seed", range(200, 224))
def test_many_more(seed, mode):
    assert_like_backprojection(random_parallel(seed, mode))


@pytest.mark.slow
def test_a_fold_beside_the_scene_does_not_stop_it():
    assert_like_backprojection(random_parallel(112, "spotlight"))


def test_the_default_grids_margin_is_focused_even_if_that_takes_narrow_blocks():
    assert_like_backprojection(random_parallel(64, "stripmap"))


def test_a_window_weights_the_ends_that_are_mended():
    assert_like_backprojection(random_parallel(5, "stripmap"), window="kaiser")


def test_a_long_exposures_lopsided_spectrum_is_kept():
    assert_like_backprojection(
        scenario(
            radar={
                "carrier_frequency_hz": 1.3e9,
                "bandwidth_hz": 20e6,
                "sample_rate_hz": 25e6,
                "pulse_duration_s": 1e-5,
            },
            transmitter=platform([-900, 0, 500], [0, 60, 0]),
            receiver=platform([-700, 50, 400], [0, 60, 0]),
            illumination={"duration_s": 5},
            targets=points([3, 1]),
        )
    )


@pytest.mark.parametrize("side", [dict, mirrored], ids=["right", "left"])
def test_far_sidelobes_follow_each_pixels_own_exposure(side):
    """They come from the exposure's ends alone. The gates here differ in Doppler centroid by many resolution cells."""
    values = side(
        scenario(
            radar={"prf_hz": 1500},
            **FORWARD_LOOKING,
            targets=points([30, 7]),
        )
    )
    echoes = loaded(compressed(values))
    x = values["targets"][0]["position_m"][0]
    image = loaded(bisarcli.register(bisarcli.omegak(echoes), grid=f"{x - 20}:{x + 20}:1,17:47:0.5"))
    bright = np.abs(image.data) >= np.sort(np.abs(image.data), axis=None)[-30]
    wanted = Model(values).backproject(echoes.data, *axes(echoes), pixels(image)[bright])
    assert error_db(image.data[bright], wanted) < -20


@pytest.mark.parametrize(
    "focus", [bisarcli.omegak, lambda echoes: bisarcli.nlcs(bisarcli.lrcmc(echoes))], ids=["omegak", "nlcs"]
)
def test_a_sample_rate_barely_above_the_bandwidth(focus):
    values = scenario(
        radar={"prf_hz": 800, "sample_rate_hz": 101e6},
        **FORWARD_LOOKING,
        targets=points([30, 7], [-10, -12]),
    )
    echoes = loaded(compressed(values))
    assert differences(focus(echoes), echoes)[0] < -30


def test_register_warns_of_lit_ground_beyond_the_last_row(caplog):
    image = bisarcli.omegak(compressed(scenario(**PARALLEL, recording={"pulses": 60}, targets=points([0, 0]))))
    bisarcli.register(image, grid="-10:10:1,-20:20:1")
    bisarcli.register(image, grid="-10:10:1,100:140:1")  # no pulse lights this
    assert "could not be focused" not in caplog.text
    bisarcli.register(image, grid="-10:10:1,50:70:1")
    assert caplog.text.count("could not be focused") == 1
    values = scenario(**PARALLEL, recording={"pulses": 60}, targets=points([0, 0], [10, 62]))
    bisarcli.register(bisarcli.omegak(compressed(values)))
    assert caplog.text.count("could not be focused") == 2


def test_one_end_of_the_recording_does_not_wrap_onto_the_other():
    """Only the first 40 pulses of 400 hold echoes, so the rows that none of them lights must stay dark."""
    echoes = loaded(compressed(scenario(**PARALLEL, recording={"pulses": 400}, targets=points([0, -80], [9, -120]))))
    data = echoes.data.copy()
    data[40:] *= 1e-6
    image = loaded(bisarcli.omegak(replace(echoes, data=data)))
    unlit = axes(image)[0] > echoes.acquisition.timing.pulse_times_s[40] + 0.6
    assert unlit.sum() > len(unlit) / 3
    assert np.abs(image.data[unlit]).max() < 0.01 * np.abs(image.data).max()


def test_register_warns_of_ground_that_was_left_unfocused(caplog):
    image = bisarcli.omegak(compressed(random_parallel(64, "stripmap")))
    bisarcli.register(image)
    assert not caplog.text
    bisarcli.register(image, grid="-2000:2000:20,-300:300:20")
    assert "could not be focused" in caplog.text


@pytest.mark.parametrize("changes", [{}, {"illumination": SPOTLIGHT, "recording": {"kind": "phase_history"}}])
def test_it_compresses_for_itself_and_weights_like_backprojection(changes):
    values = scenario(**PARALLEL, **changes)
    image = loaded(bisarcli.omegak(simulated(values), window="taylor"))
    assert differences(image, compressed(values), window="taylor")[0] < -30


@pytest.mark.parametrize("model", ["paper", "three-parameter"])
def test_the_papers_models_focus_the_reference_range(model):
    image = bisarcli.omegak(simulated(scenario(**PARALLEL)), model=model)
    assert bisarcli.register(image, grid="1.3:1.3:1,-0.6:-0.6:1").data[0, 0] == pytest.approx(1, abs=0.03)


@pytest.mark.slow
def test_e_and_f_matter_on_a_long_aperture():
    echoes = compressed_config("omegak2019-long")
    image = loaded(bisarcli.omegak(echoes, model="paper"))
    found = worst(image)
    assert found["irw"] < 1
    assert found["offset"] < 0.05
    assert bisarcli.register(image, grid="0:0:1,0:0:1").data[0, 0] == pytest.approx(1, abs=0.03)
    assert worst(bisarcli.omegak(echoes, model="three-parameter"))["irw"] > 20


@pytest.mark.parametrize("velocity", [[-30, 90, 0], [15, 165, 0], [0, 170, 0], [0, 0, 0]])
def test_data_that_are_not_azimuth_invariant_are_refused(bisar, save, velocity):
    save(scenario(receiver=platform([-3500, -3000, 1500], velocity)))
    bisar("simulate s.yaml -o raw.h5")
    error = bisar("omegak raw.h5 -o radar.h5", status=1).err
    assert all(words in error for words in ("not azimuth-invariant", "m/s", "rad rms", "nlcs", "backproject"))

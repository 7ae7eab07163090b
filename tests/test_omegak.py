import pytest
from scenarios import (
    SPOTLIGHT,
    compressed,
    compressed_config,
    differences,
    loaded,
    platform,
    random_geometry,
    scenario,
    simulated,
    worst,
)

import bisarcli

PARALLEL = {"receiver": platform([-3500, -3000, 1500], [0, 150, 0]), "radar": {"prf_hz": 400}}


def test_the_papers_targets_and_their_mirror_images():
    echoes = compressed_config("omegak2019")
    image = loaded(bisarcli.omegak(echoes))
    found = worst(image)
    assert found["irw"] < 1
    assert max(found["pslr"], found["islr"]) < 0.3
    whole_db, targets_db = differences(image, echoes)
    assert whole_db < -25
    assert targets_db < -35


@pytest.mark.parametrize(
    ("seed", "mode"),
    [
        (1, "stripmap"),
        (2, "stripmap"),
        (3, "stripmap"),
        (4, "stripmap"),
        (11, "stripmap"),
        (0, "spotlight"),
        (1, "spotlight"),
    ],
)
def test_random_parallel_geometries(seed, mode):
    values = random_geometry(seed, parallel=True)
    values["illumination"]["mode"] = mode
    echoes = loaded(compressed(values))
    assert max(differences(loaded(bisarcli.omegak(echoes)), echoes)) < -25


def test_clutter():
    echoes = loaded(compressed(random_geometry(6, parallel=True, clutter=True)))
    assert differences(loaded(bisarcli.omegak(echoes)), echoes)[0] < -25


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
    assert worst(bisarcli.omegak(echoes, model="paper"))["irw"] < 1
    assert worst(bisarcli.omegak(echoes, model="three-parameter"))["irw"] > 20


@pytest.mark.parametrize("velocity", [[-30, 90, 0], [15, 165, 0], [0, 170, 0], [0, 0, 0]])
def test_data_that_are_not_azimuth_invariant_are_refused(bisar, save, velocity):
    save(scenario(receiver=platform([-3500, -3000, 1500], velocity)))
    bisar("simulate s.yaml -o raw.h5")
    error = bisar("omegak raw.h5 -o radar.h5", status=1).err
    assert all(words in error for words in ("not azimuth-invariant", "m/s", "rad rms", "nlcs", "backproject"))

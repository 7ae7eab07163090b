import json
from dataclasses import replace

import numpy as np
import pytest
from support.reference import error_db
from support.scenarios import (
    GEOMETRIES,
    SPOTLIGHT,
    axes,
    compressed,
    compressed_config,
    differences,
    loaded,
    near_receiver,
    platform,
    points,
    random_geometry,
    scenario,
    without_scene,
    worst,
)

import bisarcli
from bisarcli import BisarError
from bisarcli.focus.regions.echoes import Echoes


def focus(echoes, **options):
    return loaded(bisarcli.nlcs(bisarcli.lrcmc(echoes), **options))


def assert_sharp(image):
    found = worst(image)
    assert found["irw"] < 1
    assert max(found["pslr"], found["islr"]) < 0.5
    assert found["offset"] < 0.1


def test_lrcmc_straightens_the_origins_track_and_stills_its_phase():
    echoes = compressed(scenario(targets=points([0, 0]), illumination=SPOTLIGHT))
    straight = bisarcli.lrcmc(echoes)
    assert np.ptp(np.abs(echoes.data[...]).argmax(axis=1)) > 15
    gates = np.abs(straight.data[...]).argmax(axis=1)
    assert np.ptp(gates) <= 1
    assert axes(straight)[1][gates[100]] == pytest.approx(9069.18 + 4847.68, abs=1.3)
    assert abs(np.angle(straight.data[100, gates[100]] / straight.data[99, gates[100]])) < 0.01
    assert np.sum(np.abs(straight.data[...]) ** 2) == pytest.approx(np.sum(np.abs(echoes.data[...]) ** 2), rel=1e-4)


@pytest.mark.parametrize(
    "name", ["wong2008-table1", "neo2004-parallel", "neo2004-tandem", "neo2004-fixed", "wong2008-src"]
)
def test_the_papers_scenes_are_sharp_and_phase_true(name):
    echoes = compressed_config(name)
    image = focus(echoes)
    assert_sharp(image)
    for x, y, _ in echoes.acquisition.target_positions_m[::2]:
        grid = f"{x - 15}:{x + 15}:0.5,{y - 15}:{y + 15}:0.5"
        exact = bisarcli.backproject(echoes, grid=grid, method="exact")
        assert error_db(bisarcli.register(image, grid=grid).data[...], exact.data[...]) < -30


@pytest.mark.parametrize("seed", [0, 1, 2, 3, 4, 11, 14, 16])
def test_random_geometries(seed):
    echoes = loaded(compressed(random_geometry(seed)))
    image = focus(echoes)
    assert differences(image, echoes)[1] < -30
    assert_sharp(image)


@pytest.mark.parametrize("seed", [8, 48])
def test_a_wide_region_is_cut_rather_than_refused(seed):
    echoes = loaded(compressed(random_geometry(seed, parallel=True)))
    assert differences(focus(echoes), echoes)[1] < -30


@pytest.mark.parametrize("seed", [0, 16, 23])
def test_clutter_across_the_regions_borders(seed):
    echoes = loaded(compressed(random_geometry(seed, clutter=True)))
    image = focus(echoes)
    assert image.history[-1]["settings"]["regions"] > 3
    assert differences(image, echoes)[0] < -25


@pytest.mark.parametrize(
    "recording", [{}, {"kind": "phase_history"}, {"kind": "phase_history", "phase_reference": "none"}]
)
def test_spotlight(recording):
    echoes = loaded(compressed(scenario(illumination=SPOTLIGHT, recording=recording)))
    assert differences(focus(echoes), echoes)[0] < -30


@pytest.mark.parametrize("name", ["non-parallel", "spotlight", "monostatic", "orbit to aircraft"])
def test_windows_heights_and_masked_pulses(name):
    values = GEOMETRIES[name] | {"targets": points([0, 0, 40], [30, -20, 40])}
    echoes = compressed(values, window="kaiser")
    samples = echoes.data[...].copy()
    samples[len(samples) // 2 :][:9] = np.nan
    echoes, options = replace(echoes, data=samples), {"window": "hamming", "height_m": 40}
    assert differences(focus(echoes, **options), echoes, **options)[0] < -30


def test_a_prf_below_the_doppler_bandwidth_gives_backprojections_ambiguous_image():
    echoes = loaded(compressed(scenario(radar={"prf_hz": 150}, illumination={"duration_s": 1.5})))
    assert differences(focus(echoes), echoes)[1] < -25


def test_targets_at_the_edges_do_not_wrap():
    recording = {"first_pulse_s": 0.1, "pulses": 500, "window_start_s": 4.55e-5, "samples": 400}
    image = focus(compressed(scenario(targets=points([0, 0]), recording=recording)))
    power = np.abs(image.data[...]) ** 2
    assert power[-len(power) // 3 :].max() < 1e-5 * power.max()


def test_registering_to_another_height_finds_what_lies_there():
    echoes = loaded(compressed(scenario(targets=points([5, 8, 12]))))
    value = bisarcli.register(focus(echoes), grid="5:5:1,8:8:1", height_m=12).data[0, 0]
    assert value == pytest.approx(1, abs=0.05)


def test_a_registered_pixel_does_not_depend_on_its_grid():
    image = focus(compressed(scenario()))
    grids = {"1:1:1,0:0:1": (0, 0), "-9:50:0.25,-20:20:0.25": (80, 40), "-8999:9001:300,-1000:0:500": (2, 30)}
    values = [bisarcli.register(image, grid=grid).data[index] for grid, index in grids.items()]
    np.testing.assert_allclose(values, values[0], atol=2e-3)


def test_a_looser_accuracy_takes_fewer_regions():
    straight = loaded(bisarcli.lrcmc(compressed(random_geometry(16))))
    loose, tight = (bisarcli.nlcs(straight, accuracy_db=db).history[-1]["settings"] for db in (-20, -30))
    assert loose["regions"] < tight["regions"]
    assert tight["predicted_error_db"] <= -30 < loose["predicted_error_db"] <= -20


@pytest.mark.parametrize(
    ("name", "options", "figure", "least"),
    [
        ("wong2008-cubic", {"order": 2}, "pslr", 2),
        ("wong2008-src", {"src": "off"}, "irw", 5),
        ("neo2004-fixed", {"rcmc": False}, "irw", 5),
        ("neo2004-fixed", {"perturbation": "paper", "regions": 1}, "pslr", 1),
        ("neo2004-parallel", {"perturbation": "none", "regions": 1}, "irw", 30),
    ],
)
@pytest.mark.slow
def test_an_ablation_degrades_the_image_and_says_so(name, options, figure, least, caplog):
    assert worst(focus(compressed_config(name), **options))[figure] > least
    assert "blurred" in caplog.text


@pytest.mark.parametrize("options", [{"order": 3}, {"order": 4}, {"perturbation": "paper", "regions": 1}])
def test_the_series_reversion_filter_focuses_its_reference_target(options):
    image = focus(compressed_config("wong2008-cubic"), **options)
    assert_sharp(image)
    assert bisarcli.register(image, grid="0:0:1,0:0:1").data[0, 0] == pytest.approx(1, abs=0.02)


def test_a_nominal_squint_widens_the_tandem_response():
    straight = bisarcli.lrcmc(compressed_config("neo2004-tandem"), squint="nominal")
    assert 3 < worst(bisarcli.nlcs(straight))["irw"] < 15


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (
            {"transmitter": platform([-8e3, 0, 9]), "receiver": None, "illumination": SPOTLIGHT},
            "both platforms are fixed",
        ),
        (
            {"transmitter": platform([0, -8e3, 3e3], [0, 200, 0]), "receiver": None, "illumination": SPOTLIGHT},
            "no usable Doppler",
        ),
    ],
)
def test_where_it_does_not_apply(changes, message):
    with pytest.raises(BisarError, match=f"{message}.*backproject"):
        focus(compressed(scenario(**changes)))


def test_the_commands(chain):
    chain("lrcmc rc.h5 -o straight.h5")
    chain("nlcs straight.h5 -o radar.h5")
    chain("register radar.h5 -o ground.h5")
    chain("compare ground.h5 image.h5 --max-difference -25")
    before, after = (json.loads(chain(f"measure {name}.h5 --json").out)["targets"][1] for name in ("radar", "ground"))
    np.testing.assert_allclose(before["position_m"], after["position_m"], atol=0.01)
    assert (before["phase_deg"], after["phase_deg"]) == pytest.approx((60, 60), abs=1)
    for name in ("straight", "radar"):
        chain(f"show {name}.h5 --view spectrum -o {name}.png")
        assert "lrcmc" in chain(f"info {name}.h5").out
    assert "Run lrcmc first" in chain("nlcs rc.h5 -o x.h5", status=1).err
    assert "Run register first" in chain("compare radar.h5 image.h5", status=1).err


def test_a_scene_beside_a_fold_of_the_coordinates_is_refused():
    values = near_receiver(targets=points([0, 0]), recording={"window_start_s": 13e-6, "samples": 300, "pulses": 400})
    with pytest.raises(bisarcli.BisarError, match=r"cannot tell apart.*backproject"):
        bisarcli.nlcs(bisarcli.lrcmc(without_scene(compressed(values | {"receiver": platform([-40, 0, 20])}))))


def test_skipping_the_regions_with_no_echoes_changes_no_pixel(monkeypatch):
    echoes = loaded(bisarcli.lrcmc(compressed(random_geometry(0, clutter=True))))
    echoes.data[:, : echoes.data.shape[1] * 2 // 3] = 0
    silent, skipped = Echoes.silent, []
    monkeypatch.setattr(Echoes, "silent", lambda *given: skipped.append(silent(*given)) or silent(*given))
    image = bisarcli.nlcs(echoes).data[...]
    monkeypatch.setattr(Echoes, "silent", lambda *_: False)
    assert set(skipped) == {True, False}
    np.testing.assert_array_equal(image, bisarcli.nlcs(echoes).data[...])


def test_register_focuses_only_the_regions_under_its_grid_and_leaves_the_rest_for_later():
    straight, grid, focused = loaded(bisarcli.lrcmc(compressed(random_geometry(0, clutter=True)))), "0:9:1,0:9:1", []
    whole, planned = loaded(bisarcli.nlcs(straight)), bisarcli.nlcs(straight)
    compute = planned.data.compute
    lazy = replace(
        planned, data=replace(planned.data, compute=lambda region: focused.append(region) or compute(region))
    )
    np.testing.assert_array_equal(*(bisarcli.register(image, grid=grid).data[...] for image in (lazy, whole)))
    assert 0 < len(focused) < len(planned.data.regions)
    np.testing.assert_array_equal(lazy.data[...], whole.data)
    assert sorted(focused) == sorted(planned.data.regions)

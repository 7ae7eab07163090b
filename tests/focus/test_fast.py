"""Factorised backprojection, at its default accuracy of −55 dB, against the exact kind at −65 dB."""

from dataclasses import replace

import numpy as np
import pytest
from support.paths import ROOT
from support.reference import error_db
from support.scenarios import (
    GEOMETRIES,
    SPOTLIGHT,
    compressed,
    compressed_config,
    config,
    loaded,
    random_geometry,
    scenario,
    track_text,
)

import bisarcli
from bisarcli.focus.backprojection.factorised import FactorisedProjector

CONFIGS = sorted(path.stem for path in (ROOT / "configs").glob("*.yaml"))
STREAMS = ("gps", "mast", "rooftop", "tsx-fsar", "tsx-fsar-small")  # tsx-fsar-swath is the last two, cut into pulses
GRID = "-40:40:0.25,-30:30:0.1"
CLUTTER = [{"x_m": [-80, 80], "y_m": [-80, 80], "scatterers": 3000}]


@pytest.fixture
def fast_error_db(monkeypatch):
    """The error, from a run that is seen to have merged pulses."""
    merges = []
    merge = FactorisedProjector._read
    monkeypatch.setattr(FactorisedProjector, "_read", lambda *arguments: merges.append(1) or merge(*arguments))

    def error(echoes, **options):
        echoes = loaded(echoes)
        fast = bisarcli.backproject(echoes, method="fast", **options).data[...]
        exact = bisarcli.backproject(echoes, method="exact", accuracy_db=-65, **options).data[...]
        assert merges
        return error_db(fast, exact)

    return error


@pytest.mark.parametrize(
    "name", [pytest.param(name, marks=[pytest.mark.slow] * (name != "demo")) for name in CONFIGS if name not in STREAMS]
)
def test_every_scenario(name, fast_error_db):
    scene = config(name)
    quiet = replace(scene, description=scene.description.without("noise"))  # noise has the next test
    assert fast_error_db(bisarcli.rangecomp(bisarcli.simulate_echoes(quiet)), grid=GRID) < -55


@pytest.mark.slow
def test_noise_at_half_the_sample_rate(fast_error_db):
    """A short chirp's filter passes some, and it has no one value between samples. Neither method then reaches −55."""
    assert fast_error_db(compressed_config("tsx-fsar-motion"), grid=GRID) < -45


@pytest.mark.parametrize("mode", ["stripmap", "spotlight"])
@pytest.mark.parametrize("seed", [0, *(pytest.param(seed, marks=pytest.mark.slow) for seed in (1, 2, 3))])
def test_clutter_on_random_geometries(seed, mode, fast_error_db):
    values = random_geometry(seed, clutter=True)
    values["illumination"]["mode"] = mode
    assert fast_error_db(compressed(values), grid="-150:150:0.3,-60:60:0.2") < -55


@pytest.mark.parametrize("name", ["orbit to aircraft", "fixed transmitter", "spotlight"])
def test_windows_noise_and_masked_pulses(name, fast_error_db):
    echoes = compressed(GEOMETRIES[name] | {"clutter": CLUTTER, "noise": {"snr_db": -20}})
    samples = echoes.data[...].copy()
    samples[90:120] = np.nan
    assert (
        fast_error_db(replace(echoes, data=samples), grid="-60:60:0.15,-30:30:0.1", window="kaiser", curved_earth=True)
        < -55
    )


def test_the_near_field(fast_error_db):
    assert fast_error_db(compressed(GEOMETRIES["near field"]), grid="-0.3:0.4:0.002,-0.3:0.3:0.002") < -55


def test_uneven_pulses_on_a_wobbling_track(fast_error_db):
    times = np.cumsum(np.random.default_rng(5).uniform(0.0005, 0.002, 1200)) - 0.75
    rows = np.stack(
        [-3500 - 30 * times + np.sin(9 * times), -3000 + 90 * times, 1500 + 0.3 * np.sin(31 * times)], axis=-1
    )
    values = scenario(
        radar={"prf_hz": None}, receiver={"track": track_text(times, rows)}, illumination=SPOTLIGHT, clutter=CLUTTER
    )
    assert fast_error_db(compressed(values), grid="-80:80:0.3,-80:80:0.25") < -55


def test_gotcha(data, fast_error_db):
    assert fast_error_db(bisarcli.rangecomp(bisarcli.import_recording(sorted(data.glob("gotcha/*.mat"))))) < -55


def test_auto_takes_the_quicker_method_and_says_so(bisar, save):
    save(scenario(illumination=SPOTLIGHT, radar={"prf_hz": 2500}))
    bisar("simulate s.yaml -o raw.h5")
    bisar("rangecomp raw.h5 -o rc.h5")
    assert "--method fast" in bisar("backproject rc.h5 --grid -80:80:0.5,-80:80:0.5 -o a.h5").err
    assert "--method exact" in bisar("backproject rc.h5 --grid -800:800:80,-800:800:80 -o a.h5").err
    assert "--method exact" in bisar("backproject rc.h5 --grid -80:80:0.5,-80:80:0.5 --accuracy -70 -o a.h5").err

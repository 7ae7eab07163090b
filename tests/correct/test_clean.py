"""`clean` against planted faults, whose values the tests know, and against sound recordings."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from support.paths import ROOT
from support.scenarios import platform, points, scenario, simulated

import bisarcli

RATE = 5e6
TIME = np.arange(600_000) / RATE
CONFIGS = sorted((ROOT / "configs").glob("*.yaml"))


def noise(shape, seed=0):
    return np.random.default_rng(seed).standard_normal((*np.atleast_1d(shape), 2)).view(complex)[..., 0] / np.sqrt(2)


def decibels(error):
    return 10 * np.log10(np.mean(np.abs(error) ** 2))


def tone(hz, db, drift=0.0, time=TIME):
    return 10 ** (db / 20) * np.exp(2j * np.pi * (hz * time + drift * time**2 / 2))


def pulses(db, stagger=0.0, interval=582e-6, length=50e-6):
    """A chirp train that starts a fifth of the way in."""
    starts = 0.024 + np.cumsum(interval * (1 + stagger * np.sin(np.arange(5000))))
    since = TIME - starts[np.maximum(np.searchsorted(starts, TIME) - 1, 0)] - length / 2
    return 10 ** (db / 20) * (np.abs(since) < length / 2) * np.exp(1j * np.pi * (4e6 / length * since**2 + 4e3 * TIME))


def imbalanced(z, gain_db, phase_deg):
    phase = np.radians(phase_deg)
    return z.real + 1j * 10 ** (gain_db / 20) * (z.imag * np.cos(phase) + z.real * np.sin(phase))


@pytest.fixture
def stream(bisar, save):
    """Makes a product of samples, described by nothing but their rate."""

    def make(samples, **recording):
        np.save("stream.npy", samples.astype(np.complex64))
        sites = {"transmitter": platform([-8000, 0, 4000], [0, 150, 0]), "receiver": platform([-900, 0, 50])}
        save({"radar": {"sample_rate_hz": RATE}, "recording": {"kind": "stream", **recording}, **sites})
        bisar("import stream.npy --geometry s.yaml -o stream.h5")
        product = bisarcli.read_product("stream.h5")
        return replace(product, data=product.data[...])

    return make


@pytest.fixture(scope="module")
def echoes():
    raw = simulated(scenario(radar={"pulse_duration_s": 4e-6})).ready()
    return replace(raw, data=raw.data + 0.3 * noise(raw.data.shape))


def assert_untouched(product):
    result = bisarcli.clean(product)
    assert not result.report["changed"], result.report
    assert np.array_equal(result.product.data[...], np.asarray(product.data[...], np.complex64))


@pytest.mark.parametrize("db", [0, 12, 60])
@pytest.mark.parametrize("train", [{}, {"stagger": 0.2}, {"interval": 40e-6, "length": 10e-6}, {"interval": 0.02}])
def test_a_pulse_train_is_no_interference(stream, db, train):
    assert_untouched(stream(pulses(db, **train) + noise(len(TIME))))


@pytest.mark.parametrize(
    "interference",
    [
        lambda: tone(0.7e6, 25) + tone(-1.1e6, 35) + tone(1e5, -15),
        lambda: tone(3e5, 30, drift=3e5),
        lambda: tone(3e5, 30) * (np.abs(TIME - 0.05025) < 0.01979),
        lambda: tone(-2e6, 30) * (np.abs(TIME - 0.01) < 2e-4),
    ],
    ids=["steady", "drifting", "on and off", "burst"],
)
def test_tones_are_subtracted_from_under_strong_pulses(stream, interference):
    sound = pulses(60) + noise(len(TIME))
    assert decibels(bisarcli.clean(stream(sound + interference())).product.data[...] - sound) < -22


def test_a_wideband_burst_is_blanked_and_nothing_else(stream):
    samples = (pulses(30) + noise(len(TIME))).astype(np.complex64)
    expected = samples.copy()
    for seed, start in enumerate((20_011, 57_000, 301_500)):
        samples[start : start + 400], expected[start : start + 400] = 100 * noise(400, seed + 1), 0
    result = bisarcli.clean(stream(samples))
    assert [burst["sample"] for burst in result.report["bursts"]] == pytest.approx([20_011, 57_000, 301_500], abs=3)
    assert (result.product.data[...] != expected).sum() < 10


def test_each_channel_loses_its_own_offset_and_missing_samples_stay_zero(stream):
    second = (np.floor((TIME - 2.01e-5) * 7000) % 2) == 0
    samples = pulses(40) + noise(len(TIME)) + np.where(second, -0.4 + 0.1j, 0.3 - 0.2j)
    samples[70_003:91_000] = 0
    result = bisarcli.clean(stream(samples, channel_switch={"rate_hz": 7000, "first_s": 2.01e-5}))
    offsets = {one["channel"]: complex(one["i"], one["q"]) for one in result.report["dc_offsets"]}
    assert offsets == pytest.approx({"A": 0.3 - 0.2j, "B": -0.4 + 0.1j}, abs=0.01)
    assert np.array_equal(result.product.data[...] == 0, samples == 0)


def test_mirrored_tones_are_no_imbalance(stream):
    report = bisarcli.clean(stream(noise(len(TIME)) + tone(1e6, 30) + tone(-1e6, 10))).report
    assert report["iq_imbalance"] is None
    assert [one["frequency_hz"] for one in report["tones"]] == pytest.approx([1e6, -1e6], abs=20)
    assert [one["amplitude"] for one in report["tones"]] == pytest.approx([10**1.5, 10**0.5], rel=0.01)


def spoilt(echoes):
    """Every fault at once. The tone is not coherent from pulse to pulse."""
    count, length = echoes.data.shape
    z = echoes.data + tone(21e6, 30, time=np.arange(length) / 125e6) * np.exp(9j * noise((count, 1), 1).real)
    z[[7, 100, 101]] += 200 * noise((3, length), 2)
    z[50, 200:240] += 100 * noise(40, 3)
    return replace(echoes, data=imbalanced(z, -1.2, 6) + (9 - 14j))


def test_every_fault_of_echoes_at_once(echoes):
    result = bisarcli.clean(spoilt(echoes))
    (offset,), iq = result.report["dc_offsets"], result.report["iq_imbalance"]
    assert complex(offset["i"], offset["q"]) == pytest.approx(9 - 14j, abs=0.05)
    assert (iq["gain_db"], iq["phase_deg"]) == (pytest.approx(-1.2, abs=0.1), pytest.approx(6, abs=0.6))
    assert result.report["tones"][0]["frequency_hz"] == pytest.approx(21e6, abs=1e3)
    assert np.flatnonzero(~result.product.pulse_ok).tolist() == [7, 100, 101]
    assert [burst["pulse"] for burst in result.report["bursts"]] == [50]
    assert decibels((result.product.data[...] - echoes.data)[result.product.pulse_ok]) < decibels(echoes.data) - 20


def test_compressed_echoes_lose_tones_and_strays(echoes):
    z = echoes.data + tone(21e6, 20, time=np.arange(echoes.data.shape[1]) / 125e6)
    z[30] *= 30
    report = bisarcli.clean(bisarcli.rangecomp(replace(echoes, data=z))).report
    assert report["tones"][0]["frequency_hz"] == pytest.approx(21e6, abs=1e5)
    assert [stray["pulse"] for stray in report["stray_pulses"]] == [30]


def test_the_command_reports_draws_and_skips(bisar, echoes):
    bisarcli.write_product(spoilt(echoes), "spoilt.h5")
    said = bisar("clean spoilt.h5 --report r.json --plot p.png -o out.h5").err
    assert all(word in said for word in ("DC offset", "I/Q", "tone", "burst", "3 stray pulses"))
    assert len(json.loads(Path("r.json").read_text())["stray_pulses"]) == 3
    assert Path("p.png").read_bytes().startswith(b"\x89PNG")
    assert "nothing" in bisar("clean spoilt.h5 --no-dc --no-iq --no-tones --no-bursts --no-strays -o same.h5").err
    assert np.array_equal(*(bisarcli.read_product(name).data[...] for name in ("spoilt.h5", "same.h5")))


def random_scene(seed):
    rng = np.random.default_rng(seed)
    band = rng.uniform(20e6, 100e6)
    radar = {"bandwidth_hz": band, "sample_rate_hz": band * rng.uniform(1.1, 2), "chirp": ["up", "down"][seed % 2]}
    radar["pulse_duration_s"] = 10 ** rng.uniform(-6.3, -5)
    targets = points(*rng.uniform(-1, 1, (rng.integers(1, 12), 2)) * [10 ** rng.uniform(1, 3), 100])
    targets[0]["amplitude"] = float(10 ** rng.uniform(0, 3))
    values = scenario(radar={k: v if k == "chirp" else float(v) for k, v in radar.items()}, targets=targets)
    if seed % 5 == 0:  # nothing moves, so every echo is at zero Doppler
        values |= {"transmitter": platform([-8000, 0, 4000], [0, 1e-3, 0]), "receiver": platform([-3500, 0, 1500])}
        values["illumination"] = {"mode": "spotlight", "duration_s": 0.8}
    raw = simulated(values).ready()
    return replace(raw, data=raw.data + (seed % 3) * 0.1 * noise(raw.data.shape, seed))


@pytest.mark.parametrize("seed", [*range(6), *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(6, 50))])
def test_sound_echoes_are_untouched(seed):
    raw = random_scene(seed)
    assert_untouched(raw)
    assert_untouched(bisarcli.rangecomp(raw).ready())


@pytest.mark.slow
@pytest.mark.parametrize(
    "path", [path for path in CONFIGS if not path.match("tsx*") and path.stem != "rooftop"], ids=lambda path: path.stem
)
def test_the_examples_are_untouched(path):
    """The rooftop has a tone, and the TerraSAR-X scenarios are long."""
    assert_untouched(bisarcli.simulate_echoes(bisarcli.read_scenario(path)).ready())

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
        samples[start : start + 400] = 100 * noise(400, seed + 1)
        expected[start : start + 400] = 0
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


def cleaning_error(stream, sound, interference):
    return bisarcli.clean(stream(sound + interference)).product.data[...] - sound


def during(first, count):
    return (np.arange(len(TIME)) >= first) & (np.arange(len(TIME)) < first + count)


def train_of(shapes, stagger=0.0):
    """Noise, and pulses about 3,000 samples apart that take these shapes in turn."""
    samples = noise(len(TIME))
    starts = 5000 + np.cumsum(3000 * (1 + stagger * np.sin(2 * np.arange(190)))).astype(int)
    for number, start in enumerate(starts):
        shape = shapes[number % len(shapes)]
        samples[start : start + len(shape)] += shape
    return samples


def test_real_samples_are_no_imbalance(stream):
    samples = noise(len(TIME))
    assert_untouched(stream(samples.real + 0.2j * samples.imag))


def test_a_tone_is_taken_from_a_last_line_that_is_mostly_missing(stream):
    count = 10 * 8192 + 140
    error = cleaning_error(stream, noise(count), tone(0.7e6, 30)[:count])
    assert decibels(error[-140:]) < -10


def test_two_equal_tones_are_no_comb(stream):
    assert decibels(cleaning_error(stream, noise(len(TIME)), tone(7e5, 10) + tone(7.2e5, 10))) < -22


def test_a_faint_pulse_without_a_chirp_is_no_tone(stream):
    samples = noise(len(TIME)) + tone(4e5, -3) * (np.arange(len(TIME)) % 8192 < 1500)
    assert_untouched(stream(samples[: 64 * 8192]))


def test_a_drifting_tone_is_listed_once(stream):
    (listed,) = bisarcli.clean(stream(noise(len(TIME)) + tone(3e5, 20, drift=2e6))).report["tones"]
    assert (listed["lowest_hz"], listed["highest_hz"]) == pytest.approx((3e5, 5.4e5), abs=3e3)


def test_a_tone_that_wavers_by_a_few_bins_is_listed_once(echoes):
    count, length = echoes.data.shape
    hz = 21e6 + 2.5 * 125e6 / length * (np.arange(count)[:, None] % 2)
    report = bisarcli.clean(replace(echoes, data=echoes.data + tone(hz, 30, time=np.arange(length) / 125e6))).report
    assert report["tones"][0]["share"] == 1


def test_pulses_that_are_never_alike_are_known_by_their_pace(stream):
    assert_untouched(stream(train_of([30 * noise(250, seed) for seed in range(1, 191)], stagger=0.1)))


def test_short_pulses_without_a_chirp_are_no_tones(stream):
    assert_untouched(stream(train_of([tone(4e5, 30)[:100]])))


def test_staggered_pulses_of_several_codes_are_no_bursts(stream):
    assert_untouched(stream(train_of([30 * noise(250, seed) for seed in range(1, 6)], stagger=0.4)))


def test_a_spoilt_pulse_is_kept(stream):
    assert_untouched(stream(train_of([30 * noise(250, 1)] * 100 + [30 * noise(250, 2)], stagger=0.4)))


def test_a_faint_wideband_burst_is_left(stream):
    assert_untouched(stream(noise(len(TIME)) + 4 * noise(len(TIME), 1) * during(20_000, 400)))


def test_bursts_of_one_tone_are_no_pulse_train(stream):
    bursts = during(20_000, 600) | during(50_000, 600) | during(140_000, 600)
    report = bisarcli.clean(stream(noise(len(TIME)) + tone(1e6, 30) * bursts)).report
    assert [burst["frequency_hz"] for burst in report["bursts"]] == pytest.approx([1e6] * 3, abs=100)


def test_a_tone_that_comes_on_within_a_pulse_is_subtracted(stream):
    sound = pulses(40) + noise(len(TIME))
    start = np.flatnonzero(pulses(40))[50 * 250]
    on = during(start + 150, 1500)
    assert decibels(cleaning_error(stream, sound, tone(1e6, 25) * on)[on]) < 10


def test_a_narrowband_burst_is_fitted_around_a_pulse_under_it(stream):
    sound = pulses(25) + noise(len(TIME))
    start = np.flatnonzero(pulses(25))[50 * 250]
    on = during(start - 300, 2000)
    assert decibels(cleaning_error(stream, sound, tone(1e6, 35) * on)[on]) < -15


def test_a_burst_with_a_short_gap_is_one_burst(stream):
    on = during(32_000, 320) | during(32_384, 320)
    (burst,) = bisarcli.clean(stream(noise(len(TIME)) + 100 * noise(len(TIME), 1) * on)).report["bursts"]
    assert (burst["sample"], burst["samples"]) == pytest.approx((32_000, 704), abs=3)


def test_a_spike_does_not_extend_a_burst(stream):
    samples = noise(len(TIME)) + 100 * noise(len(TIME), 1) * during(32_000, 320)
    samples[32_370] = 100
    (burst,) = bisarcli.clean(stream(samples)).report["bursts"]
    assert burst["samples"] == pytest.approx(320, abs=3)


def test_a_target_that_is_lit_for_a_few_pulses_is_no_stray(echoes):
    samples = noise(echoes.data.shape)
    samples[70:80] += 10 * noise((10, samples.shape[1]), 1)
    assert_untouched(replace(echoes, data=samples))


def spoilt(echoes):
    """Every fault at once. The tone is not coherent from pulse to pulse."""
    count, length = echoes.data.shape
    z = echoes.data + tone(21e6, 30, time=np.arange(length) / 125e6) * np.exp(9j * noise((count, 1), 1).real)
    z[[7, 100, 101]] += 200 * noise((3, length), 2)
    z[50, 200:240] += 100 * noise(40, 3)
    return replace(echoes, data=imbalanced(z, -1.2, 6) + (9 - 14j))


def test_every_fault_of_echoes_at_once(echoes):
    result = bisarcli.clean(spoilt(echoes))
    (offset,) = result.report["dc_offsets"]
    iq = result.report["iq_imbalance"]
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


def test_the_sidelobes_of_a_target_beyond_the_window_are_no_tones(echoes):
    compressed = bisarcli.rangecomp(echoes).ready()
    count, length = compressed.data.shape
    sidelobes = 1e4 * np.sinc(0.8 * (np.arange(length) + 1000)) * np.exp(0.3j * np.arange(count))[:, None]
    assert_untouched(replace(compressed, data=sidelobes))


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
    "path",
    [path for path in CONFIGS if not path.match("tsx*") and path.stem not in ("gps", "mast", "rooftop")],
    ids=lambda path: path.stem,
)
def test_the_examples_are_untouched(path):
    """The rooftop has a tone, and the GPS, mast and TerraSAR-X scenarios are long."""
    assert_untouched(bisarcli.simulate_echoes(bisarcli.read_scenario(path)).ready())

"""`check`, and the stages' warnings."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from support.scenarios import platform, points, scenario, simulated, track_text

import bisarcli
from bisarcli.correct.check.clipping import clipping_findings
from bisarcli.correct.check.tracks import track_findings
from scripts.converters import radarsat_to_bisar
from scripts.trials import check as check_trials

C = 299_792_458.0


@pytest.fixture(scope="module")
def sound():
    return simulated(scenario(noise={"snr_db": 10})).ready()


def only(product):
    (finding,) = bisarcli.check(product)["findings"]
    return finding


def with_samples(product, samples):
    return replace(product, data=samples).ready()


def test_a_sound_recording(sound):
    assert bisarcli.check(sound) == {"findings": [], "unchecked": {}}
    assert check_trials.warnings_of(sound) == []


@pytest.mark.parametrize("name", check_trials.FAULTS)
def test_each_fault_is_named_and_warned_of_once(sound, name):
    code, word, plant = check_trials.FAULTS[name]
    spoilt = plant(sound, np.random.default_rng(0))
    assert only(spoilt)["code"] == code
    if word:
        assert sum(word in message for message in check_trials.warnings_of(spoilt)) == 1


def test_the_azimuth_phase_tells_a_conjugate_from_the_other_chirp(sound):
    down = sound.acquisition.with_radar(chirp="down")
    conjugated = with_samples(sound, sound.data.conj())
    assert only(conjugated)["fix"] == "bisar import --conjugate"
    assert only(replace(sound, acquisition=down))["fix"] == "set radar.chirp: up"
    assert only(replace(conjugated, acquisition=down))["fix"] == "bisar import --conjugate, and set radar.chirp: up"
    compressed = bisarcli.rangecomp(sound)
    assert only(with_samples(compressed, compressed.data[...].conj()))["code"] == "conjugated"


def test_the_rate_is_measured_on_clutter():
    clutter = [{"x_m": [-200, 200], "y_m": [-20, 20], "scatterers": 300}]
    product = simulated(scenario(targets=None, clutter=clutter)).ready()
    finding = only(replace(product, acquisition=product.acquisition.with_radar(pulse_duration_s=2.6e-6)))
    assert (finding["measured"], finding["expected"]) == pytest.approx((100e6 / 2e-6, 100e6 / 2.6e-6), rel=0.02)


@pytest.mark.parametrize("late_s", [0, 1e-7, -6e-8])
def test_the_direct_signals_delay(late_s):
    pair = {"transmitter": platform([-300, 0, 200], [0, 40, 0]), "receiver": platform([-60, 20, 30])}
    window = {"window_start_s": -5e-7, "samples": 512}
    values = scenario(**pair, recording=window, illumination={"duration_s": 0.4}, targets=points((0, 0)))
    product = simulated(values).ready()
    times_s = product.acquisition.timing.pulse_times_s[:, None]
    delay_s = np.hypot(np.hypot(240, 170), 40 * times_s - 20) / C
    u_s = -5e-7 + np.arange(512) / 125e6 - delay_s
    direct = 5 * (np.abs(u_s) <= 1e-6) * np.exp(1j * np.pi * 5e13 * u_s**2 - 2j * np.pi * 9.6e9 * delay_s)
    product = with_samples(product, product.data + direct)
    product = replace(product, acquisition=product.acquisition.with_recording(window_start_s=-5e-7 + late_s))
    found = [one for one in bisarcli.check(product)["findings"] if one["code"] == "direct_signal"]
    assert [one["measured"] - one["expected"] for one in found] == pytest.approx([late_s] * bool(late_s), abs=8e-9)


def test_coarse_samples_are_not_clipped():
    noise = np.random.default_rng(0).standard_normal((32, 1024))
    chirps = np.tile(np.rint(20 * np.exp(1e-3j * np.arange(512) ** 2).view(float)), (32, 1))
    for parts in (np.sign(noise), np.sign(noise) * np.where(np.abs(noise) > 1, 3, 1), np.rint(2 * noise), chirps):
        assert not list(clipping_findings("raw", parts.astype(np.float32).view(np.complex64)))
    (finding,) = clipping_findings("raw", np.rint(8 * noise + 15.5).clip(0, 31).astype(np.float32).view(np.complex64))
    assert finding.measured == pytest.approx(0.0608, rel=0.1)  # a Gaussian's share beyond 15 / 8


def test_tracks(sound):
    description, times_s = sound.acquisition.description, np.arange(-3, 3, 0.02)
    line_m = np.array([-3500, -3000, 1500]) + times_s[:, None] * [-30, 90, 0]

    def found(places_m, **keys):
        receiver = description.receiver.changed(
            track=track_text(times_s, places_m), position_m=None, velocity_mps=None, **keys
        )
        return list(track_findings(type(sound.acquisition)(description.changed(receiver=receiver))))

    noisy_m = line_m + 0.02 * np.random.default_rng(0).standard_normal(line_m.shape)
    assert found(noisy_m)[0].measured == pytest.approx(0.02, rel=0.4)
    assert not found(noisy_m, track_noise_m=0.02)
    assert not found(line_m + 0.05 * np.sin(2 * np.pi * 5 * times_s)[:, None])  # a vibration that the log resolves
    assert "jumps" in found(line_m + 0.5 * (times_s > 0.1)[:, None])[0].message
    assert "below the scene" in found(line_m * [1, 1, -1])[0].message
    assert any("no satellite" in one.message for one in found(line_m * 1000))
    assert any("no ground in sight" in one.message for one in found(line_m * 1000))


def test_the_command(bisar, sound):
    bisarcli.write_product(sound, "sound.h5")
    assert bisar("check sound.h5").out == "No finding.\n"
    bisarcli.write_product(with_samples(sound, sound.data.conj() + 2), "bad.h5")
    findings = json.loads(bisar("check bad.h5 --json --plot evidence.png", status=3).out)["findings"]
    assert [one["code"] for one in findings] == ["chirp", "dc_offset"]
    assert findings[1]["measured"] == pytest.approx(2, rel=0.02)
    assert Path("evidence.png").stat().st_size > 10_000


def test_a_pipeline_warns_once(bisar, save, sound):
    times_s = np.r_[-30:-9, 10:31] / 10
    Path("log.csv").write_text(track_text(times_s, np.array([-3500, -3000, 1500]) + times_s[:, None] * [-30, 90, 0]))
    np.save("raw.npy", sound.data + 2)
    timing = sound.acquisition.timing
    recording = {"first_pulse_s": float(timing.pulse_times_s[0]), "window_start_s": timing.first_delay_s}
    save(scenario(receiver={"track": "log.csv"}, recording=recording))
    steps = ("import raw.npy --geometry s.yaml -o raw.h5", "rangecomp raw.h5 -o rc.h5", "lrcmc rc.h5 -o walk.h5")
    said = "".join(bisar(step).err for step in steps)
    assert (said.count("hole of 2 s"), said.count("DC offset"), said.count("warning")) == (1, 1, 2)


def test_a_stream():
    values = scenario(
        radar={"bandwidth_hz": 4e6, "pulse_duration_s": 2e-5, "sample_rate_hz": 5e6, "prf_hz": 2000},
        illumination={"mode": "spotlight", "beam": None, "duration_s": None},
        recording={"kind": "stream", "duration_s": 0.05},
        stream={"clock": {"error_ppm": 3}, "direct_signal": {"amplitude": 10}},
        noise={"snr_db": 0},
    )
    stream = simulated(values).ready()
    assert bisarcli.check(stream) == {"findings": [], "unchecked": {}}
    findings = bisarcli.check(replace(stream, acquisition=stream.acquisition.with_radar(chirp="down", prf_hz=1900)))
    measured = {one["code"]: one["measured"] for one in findings["findings"]}
    assert measured == pytest.approx({"chirp": 2e11, "prf": 2000}, rel=0.01)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(50))
def test_no_false_alarm(seed):
    product = check_trials.recording(seed)
    assert check_trials.codes(product) == check_trials.warnings_of(product) == []


@pytest.mark.slow
def test_radarsat(data, tmp_path):
    """Its four-bit codes clip, and its ships show the chirp."""
    radarsat_to_bisar.convert(data / "radarsat1", tmp_path / "block")
    product = bisarcli.import_recording([tmp_path / "block.npy"], geometry=tmp_path / "block.yaml").ready()
    findings = {one["code"]: one for one in bisarcli.check(product)["findings"]}
    assert set(findings) == {"clipping", "dc_offset", "iq_imbalance"}
    assert findings["clipping"]["measured"] == pytest.approx(0.0608, abs=0.005)  # counted over all the codes
    worst = bisarcli.check(with_samples(product, product.data.conj()))["findings"][0]
    assert (worst["measured"], worst["fix"]) == (pytest.approx(0.72135e12, rel=1e-3), "bisar import --conjugate")


def test_the_rounding_of_noise_free_beats_is_no_imbalance():
    radar = {"carrier_frequency_hz": 5.8e9, "bandwidth_hz": 2e8, "pulse_duration_s": 1e-3, "sample_rate_hz": 1e6}
    values = {
        "radar": radar | {"prf_hz": 1000},
        "transmitter": platform([-250, -70, 100], [0, 20, 0]),
        "recording": {"kind": "dechirped", "pulses": 1024, "motion_in_pulse": True},
        "targets": points([-102.3, 0], [102.3, 0]),
    }
    sound = simulated(values).ready()
    assert "iq_imbalance" not in [finding["code"] for finding in bisarcli.check(sound)["findings"]]
    assert check_trials.warnings_of(sound) == []
    skewed = with_samples(sound, sound.data.real + 1.1j * sound.data.imag)
    (finding,) = (one for one in bisarcli.check(skewed)["findings"] if one["code"] == "iq_imbalance")
    assert "+0.83 dB" in finding["message"]

"""`check`, and the stages' warnings."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from support.scenarios import platform, points, scenario, simulated, track_text

import bisarcli
from bisarcli.correct.check.chirp import ChirpTest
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


@pytest.mark.slow
def test_a_wrong_rate_that_is_the_azimuth_chirps_is_no_transposition():
    code, _, plant = check_trials.FAULTS["A chirp rate 5 to 30 % out"]
    assert only(plant(check_trials.recording(5, sound=False), np.random.default_rng([5, 7])))["code"] == code


def test_the_rate_is_measured_on_clutter():
    clutter = [{"x_m": [-200, 200], "y_m": [-20, 20], "scatterers": 300}]
    product = simulated(scenario(targets=None, clutter=clutter)).ready()
    finding = only(replace(product, acquisition=product.acquisition.with_radar(pulse_duration_s=2.6e-6)))
    assert (finding["measured"], finding["expected"]) == pytest.approx((100e6 / 2e-6, 100e6 / 2.6e-6), rel=0.02)


def direct_signal_errors(late_s=0.0, copies=((5, 0.0),), speed_mps=40, **recording):
    """What `check` finds, if the window is described ``late_s`` late. ``copies`` are (amplitude, extra delay)."""
    pair = {"transmitter": platform([-300, 0, 200], [0, speed_mps, 0]), "receiver": platform([-60, 20, 30])}
    window = {"window_start_s": -5e-7, "samples": 512, **recording}
    values = scenario(**pair, recording=window, illumination={"duration_s": 0.4}, targets=points((0, 0)))
    product = simulated(values).ready()
    times_s = product.acquisition.timing.pulse_times_s[:, None]
    delay_s = np.hypot(np.hypot(240, 170), speed_mps * times_s - 20) / C
    for amplitude, extra_s in copies:
        u_s = -5e-7 + np.arange(512) / 125e6 - delay_s - extra_s
        direct = amplitude * (np.abs(u_s) <= 1e-6) * np.exp(1j * np.pi * 5e13 * u_s**2 - 2j * np.pi * 9.6e9 * delay_s)
        product = with_samples(product, product.data + direct)
    product = replace(product, acquisition=product.acquisition.with_recording(window_start_s=-5e-7 + late_s))
    found = [one for one in bisarcli.check(product)["findings"] if one["code"] == "direct_signal"]
    return [one["measured"] - one["expected"] for one in found]


@pytest.mark.parametrize("late_s", [0, 1e-7, -6e-8])
def test_the_direct_signals_delay(late_s):
    assert direct_signal_errors(late_s) == pytest.approx([late_s] * bool(late_s), abs=8e-9)


def test_a_direct_signal_is_found_though_described_outside_the_window():
    assert direct_signal_errors(1.8e-6) == pytest.approx([1.8e-6], abs=8e-9)


def test_a_strong_reflection_behind_the_direct_signal_is_no_finding():
    assert direct_signal_errors(copies=[(3, 0.0), (5, 2e-7)]) == []


@pytest.mark.parametrize("speed_mps", [0.1, 5, 40])
def test_an_echo_is_no_direct_signal(speed_mps):
    assert direct_signal_errors(copies=[], speed_mps=speed_mps, first_pulse_s=-0.18, pulses=90) == []


def noise(shape, seed=0):
    return np.random.default_rng(seed).standard_normal((*shape, 2)) @ [1, 1j]


def filtered(lines, response):
    """``response`` gives the amplitude at each frequency, in cycles a sample. The described band is ±0.4."""
    return np.fft.ifft(np.fft.fft(lines) * response(np.fft.fftfreq(lines.shape[1])))


def in_band(frequencies):
    return np.abs(frequencies) < 0.4


def point_echoes(shape, dispersion=0.0):
    """A few points in every line, with so many samples of delay for each cycle a sample."""
    scene = 30 * noise(shape) * (np.random.default_rng(1).random(shape) < 0.005)
    return filtered(scene, lambda f: in_band(f) * np.exp(-1j * np.pi * dispersion * f**2))


def chirp_test(sound, lines, kind="raw", **radar):
    acquisition = sound.acquisition.with_radar(**radar).with_recording(kind=kind)
    return ChirpTest.of(acquisition, lines.astype(np.complex64), thorough=True)


def test_speckle_shows_no_chirp(sound):
    speckle = filtered(noise((64, 1024)), in_band)
    test = chirp_test(sound, speckle)
    assert test.inconclusive
    assert not test.shows(test.measured)


@pytest.mark.parametrize("seed", range(4))
def test_noise_shows_no_sign_of_phase(sound, seed):
    assert "conjugated" not in check_trials.codes(with_samples(sound, noise(sound.data.shape, seed)))


def test_a_small_gain_of_contrast_is_no_finding(sound):
    faint = filtered(noise((128, 4096), 2), in_band) + 0.06 * point_echoes((128, 4096), 350)
    test = chirp_test(sound, faint)
    assert test.measured == pytest.approx(350, abs=3)
    assert not test.findings


def test_a_rate_that_is_far_out_is_found_in_a_faint_scene(sound):
    faint = filtered(noise((32, 1024), 2), in_band) + 0.07 * point_echoes((32, 1024), 160)
    assert chirp_test(sound, faint).measured == pytest.approx(160, abs=3)


def test_a_long_chirp_shows_though_its_rate_is_a_little_out(sound):
    assert chirp_test(sound, point_echoes((16, 4096), 3125 * 1.01), pulse_duration_s=2e-5).confirmed


def test_compressed_echoes_that_are_described_as_raw(sound):
    (finding,) = chirp_test(sound, point_echoes((32, 1024))).findings
    assert finding.fix == "set recording.kind: compressed"


def test_a_gain_that_varies_with_range_is_no_compression(sound):
    speckle = filtered(noise((64, 1024)), in_band)
    assert not chirp_test(sound, speckle * (1 + 2 * (np.arange(1024) % 256 < 64))).findings


def test_leakage_does_not_pass_for_the_band(sound):
    leakage = 100 * filtered(noise((1, 1024), 2), lambda f: np.abs(f) < 0.1)
    assert not chirp_test(sound, point_echoes((32, 1024)) + leakage / 5, "compressed").findings


def test_a_still_scene_is_no_leakage(sound):
    still = point_echoes((1, 1024), 50) + 0.01 * noise((32, 1024), 2)
    (finding,) = chirp_test(sound, still, "compressed").findings
    assert finding.measured == pytest.approx(np.pi * 50 * 0.4**2, rel=0.05)


def test_a_tilted_band_is_not_a_narrow_one(sound):
    tilted = filtered(point_echoes((32, 1024)), lambda f: 10 ** (0.75 * f))  # by 12 dB across the band
    test = chirp_test(sound, tilted, "compressed")
    assert not test.findings
    assert test.confirmed


def test_noise_beyond_the_band_is_not_the_chirp(sound):
    echoes = filtered(point_echoes((32, 1024)), lambda f: np.abs(f) < 0.2)
    assert not chirp_test(
        sound, echoes + filtered(noise((32, 1024), 2), in_band) * 2, "compressed", bandwidth_hz=5e7
    ).findings


def test_the_ripple_of_the_noise_is_no_band(sound):
    rippled = filtered(noise((128, 1024), 2), lambda f: 1 + 0.04 * np.cos(20 * np.pi * f))
    echoes = 2 * filtered(noise((128, 1024), 3), lambda f: np.abs(f) < 0.2)
    feet = chirp_test(sound, echoes + rippled, "compressed").echoes.edges(level=0.03)
    assert feet == pytest.approx([-0.2, 0.2], abs=0.02)


def test_a_stage_does_not_warn_of_a_rare_tone(sound):
    samples = sound.data[...].copy()
    samples[100:120] += 5 * np.exp(0.7j * np.arange(samples.shape[1]))
    assert not [message for message in check_trials.warnings_of(with_samples(sound, samples)) if "tone" in message]


def stripmap_described_as_a_spotlight(pulses):
    clutter = [{"x_m": [-60, 60], "y_m": [-200, 200], "scatterers": 300}]
    recording = {"first_pulse_s": -0.5, "pulses": pulses}
    product = simulated(scenario(targets=None, clutter=clutter, illumination={"duration_s": 0.4}, recording=recording))
    description = product.acquisition.description
    spotlight = description.changed(illumination=description.illumination.changed(mode="spotlight", beam=None))
    return replace(product.ready(), acquisition=type(product.acquisition)(spotlight))


def test_a_stripmap_is_no_spotlight(caplog):
    product = stripmap_described_as_a_spotlight(pulses=250)
    assert only(product)["code"] == "illumination"
    bisarcli.doppler(product)
    assert "stays put" in caplog.text


def test_a_short_sweep_does_not_show_the_illumination():
    assert check_trials.codes(stripmap_described_as_a_spotlight(pulses=100)) == []


def test_coarse_samples_are_not_clipped():
    noise = np.random.default_rng(0).standard_normal((32, 1024))
    chirps = np.tile(np.rint(20 * np.exp(1e-3j * np.arange(512) ** 2).view(float)), (32, 1))
    for parts in (np.sign(noise), np.sign(noise) * np.where(np.abs(noise) > 1, 3, 1), np.rint(2 * noise), chirps):
        assert not list(clipping_findings("raw", parts.astype(np.float32).view(np.complex64)))
    (finding,) = clipping_findings("raw", np.rint(8 * noise + 15.5).clip(0, 31).astype(np.float32).view(np.complex64))
    assert finding.measured == pytest.approx(0.0608, rel=0.1)  # a Gaussian's share beyond 15 / 8


def test_two_equal_extremes_are_no_pile():
    parts = np.random.default_rng(0).standard_normal((32, 64))
    lines = np.tile(parts.astype(np.float32).view(np.complex64), 2)
    lines[:, 40:] *= np.abs(lines[:, 40:]) < 1
    assert not list(clipping_findings("raw", lines))


def receiver_findings(sound, times_s, places_m, **keys):
    """The messages of the tracks' findings, if the receiver has this log."""
    description = sound.acquisition.description
    track = track_text(times_s, places_m)
    receiver = description.receiver.changed(track=track, position_m=None, velocity_mps=None, **keys)
    return [one.message for one in track_findings(type(sound.acquisition)(description.changed(receiver=receiver)))]


def straight(times_s, place_m=(-3500, -3000, 1500), velocity_mps=(-30, 90, 0)):
    return np.add(place_m, times_s[:, None] * velocity_mps)


def test_a_spline_bridges_a_short_hole(sound):
    times_s = np.r_[-300:-10, 10:300] / 100
    assert receiver_findings(sound, times_s, straight(times_s)) == []


def test_an_orbit_may_have_a_longer_hole(sound):
    times_s = np.r_[-100:-30, 30:100] * 1.0
    assert not any(
        "hole" in one for one in receiver_findings(sound, times_s, straight(times_s, (0, 0, 5e5), (0, 7500, 0)))
    )
    assert any("hole" in one for one in receiver_findings(sound, times_s, straight(times_s)))


def test_noise_that_is_roughly_as_described_is_no_finding(sound):
    times_s = np.arange(-3, 3, 0.02)
    noisy_m = straight(times_s) + 0.02 * np.random.default_rng(0).standard_normal((len(times_s), 3))
    assert receiver_findings(sound, times_s, noisy_m, track_noise_m=0.015) == []


def test_a_sudden_turn_in_a_slow_log_is_no_jump(sound):
    times_s = np.arange(-20, 20, 0.25)
    turning_m = straight(times_s) + np.maximum(times_s, 0)[:, None] ** 2 * [5, 0, 0]  # at 1 g
    assert receiver_findings(sound, times_s, turning_m) == []


@pytest.mark.parametrize(
    ("place_m", "speed_mps"),
    [((-3500, -3000, -100), 90), ((-1, -1, -0.5), 90), ((-500, 0, -200), 10)],
    ids=["in a valley", "at the targets' level", "on a road"],
)
def test_a_platform_may_look_up_at_the_scene(sound, place_m, speed_mps):
    times_s = np.arange(-3, 3, 0.02)
    middle_s = sound.acquisition.timing.pulse_times_s.mean()
    assert receiver_findings(sound, times_s, straight(times_s - middle_s, place_m, (0, speed_mps, 0))) == []


def test_a_window_far_beyond_the_scene(sound):
    (finding,) = track_findings(sound.acquisition.with_recording(window_start_s=0.04))
    assert "no ground in sight" in finding.message


def import_warnings(bisar, save, times_s, places_m):
    """What `import` says of a receiver's log."""
    Path("log.csv").write_text(track_text(times_s, places_m))
    np.save("raw.npy", np.ones((64, 64), np.complex64))
    save(scenario(receiver={"track": "log.csv"}, recording={"first_pulse_s": -0.1, "window_start_s": 4.6e-5}))
    return bisar("import raw.npy --geometry s.yaml -o raw.h5").err


def test_import_tells_a_leap_from_a_logs_noise(bisar, save):
    times_s = np.arange(-3, 3, 0.02)
    leap = (times_s > 0)[:, None]
    assert "impossible" in import_warnings(bisar, save, times_s, straight(times_s) + 20 * leap)
    assert "impossible" not in import_warnings(bisar, save, times_s, straight(times_s) + 0.3 * leap)
    noise_m = 0.5 * np.random.default_rng(0).standard_normal((len(times_s), 3))
    assert "impossible" not in import_warnings(bisar, save, times_s, straight(times_s) + noise_m)
    slow_s = np.arange(-30.0, 30)
    assert "impossible" not in import_warnings(bisar, save, slow_s, straight(slow_s) + 20 * (slow_s > 0)[:, None])


def test_import_lets_only_a_rail_look_steeply_up(bisar, save):
    times_s = np.arange(-3, 3, 0.02)
    assert "below the scene" not in import_warnings(
        bisar, save, times_s, straight(times_s, (-500, 0, -200), (0, 0.1, 0))
    )
    assert "below the scene" in import_warnings(bisar, save, times_s, straight(times_s, (-500, 0, -200), (0, 10, 0)))


def test_tracks(sound):
    description = sound.acquisition.description
    times_s = np.arange(-3, 3, 0.02)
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


@pytest.fixture(scope="module")
def stream():
    values = scenario(
        radar={"bandwidth_hz": 4e6, "pulse_duration_s": 2e-5, "sample_rate_hz": 5e6, "prf_hz": 2000},
        illumination={"mode": "spotlight", "beam": None, "duration_s": None},
        recording={"kind": "stream", "duration_s": 0.05},
        stream={"clock": {"error_ppm": 3}, "direct_signal": {"amplitude": 10}},
        noise={"snr_db": 0},
    )
    return simulated(values).ready()


def test_a_streams_small_offset_is_left_to_sync(stream):
    offset = with_samples(stream, stream.data + 0.15)
    assert bisarcli.clean(offset).report["dc_offsets"]
    assert check_trials.codes(offset) == []


def test_a_stream(stream):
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

"""A DC offset in real samples leaves nothing in the image."""

import numpy as np
import pytest
from support.reference import error_db
from support.scenarios import platform

import bisarcli

TRACK = platform([-300, 0, 100], [0, 20, 0])


def imported(save, tmp_path, samples, radar, recording, **options):
    np.save(tmp_path / "real.npy", samples)
    geometry = save({"radar": radar | {"prf_hz": 500}, "transmitter": TRACK, "recording": recording})
    return bisarcli.import_recording(tmp_path / "real.npy", geometry=geometry, real=True, **options).ready()


def noise(*shape):
    return 0.01 * np.random.default_rng(0).standard_normal(shape)


@pytest.mark.parametrize("centre_hz", [7e6, 12.5e6, 40e6])
def test_pulses_lose_their_offset_and_keep_their_echo(save, tmp_path, centre_hz):
    lags_s = np.arange(400) / 50e6 - 3e-6
    echo = np.exp(-((lags_s * 3e6) ** 2))
    real = echo * np.cos(2 * np.pi * centre_hz * (lags_s + 3e-6)) + np.linspace(-30, 128, 8)[:, None]
    radar = {"carrier_frequency_hz": centre_hz, "bandwidth_hz": 8e6, "sample_rate_hz": 25e6}
    recording = {"kind": "compressed", "window_start_s": 0, "first_pulse_s": 0}
    product = imported(save, tmp_path, real, radar, recording, intermediate_frequency_hz=centre_hz)
    assert error_db(product.data, np.tile(echo[::2], (8, 1))) < -60


@pytest.mark.parametrize(("centre_hz", "codes"), [(0, ["dc_offset"]), (3e5, [])])
def test_beats_have_no_offset_after_clean(save, tmp_path, centre_hz, codes):
    radar = {"carrier_frequency_hz": 5e9, "bandwidth_hz": 2e7, "pulse_duration_s": 256e-6, "sample_rate_hz": 1e6}
    recording = {"kind": "dechirped", "window_start_s": 0, "window_from": "pulse_start", "first_pulse_s": 0}
    sound, offset = (
        imported(save, tmp_path, noise(64, 512) + value, radar, recording, intermediate_frequency_hz=centre_hz)
        for value in (0, 0.3)
    )
    assert [one["code"] for one in bisarcli.check(offset)["findings"]] == codes
    assert error_db(bisarcli.clean(offset).product.data[...], sound.data) < -30


def test_a_streams_offset_is_a_tone_that_clean_removes(save, tmp_path):
    radar = {"carrier_frequency_hz": 5e9, "sample_rate_hz": 1e6}
    sound, offset = (
        imported(save, tmp_path, noise(1 << 17) + value, radar, {"kind": "stream"}, intermediate_frequency_hz=3e5)
        for value in (0, 0.3)
    )
    assert error_db(offset.data, sound.data) > 20
    assert error_db(bisarcli.clean(offset).product.data[...][256:-256], sound.data[256:-256]) < -20

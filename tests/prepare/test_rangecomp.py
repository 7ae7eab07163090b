from dataclasses import replace

import numpy as np
import pytest
from support.reference import Model, error_db
from support.scenarios import SPOTLIGHT, axes, compressed, points, scenario, simulated

import bisarcli

ONE_POINT = scenario(illumination=SPOTLIGHT, radar={"pulse_duration_s": 10e-6}, targets=points([3, 4]))


@pytest.mark.parametrize("chirp", ["up", "down"])
def test_the_matched_filters_closed_form(chirp):
    values = ONE_POINT | {"radar": ONE_POINT["radar"] | {"chirp": chirp}}
    echoes = compressed(values)
    times, delays = axes(echoes)
    delay = Model(values).delay(np.array([3, 4, 0]), times)[:, None]
    overlap = 1 - np.abs(delays - delay) / 10e-6
    wanted = overlap * np.sinc(100e6 * (delays - delay) * overlap) * np.exp(-2j * np.pi * 9.6e9 * delay)
    near = np.abs(delays - delay) < 2e-7
    assert error_db(echoes.data[...][near], wanted[near]) < -45


@pytest.mark.parametrize("kind", ["raw", "phase_history"])
@pytest.mark.parametrize(
    ("window", "width", "pslr_db"),
    [
        ("rect", 0.886, -13.26),
        ("hann", 1.441, -31.5),
        ("hamming", 1.303, -42.7),
        ("taylor", 1.184, -35.2),
        ("kaiser:2.5", 1.042, -20.9),
    ],
)
def test_windows_keep_the_peak_and_give_their_sidelobes(kind, window, width, pslr_db):
    echoes = compressed(ONE_POINT | {"recording": {"kind": kind}}, window=window)
    line = np.fft.fftshift(np.fft.fft(echoes.data[100]))
    fine = np.abs(np.fft.ifft(line, 64 * len(line))) * 64
    fine = np.roll(fine, -fine.argmax())
    assert fine[0] == pytest.approx(1, abs=0.003)
    cells = 100e6 / echoes.acquisition.timing.sample_rate_hz / 64
    assert np.sum(fine > 0.5**0.5) * cells == pytest.approx(width, abs=0.02)
    null = np.argmax(np.diff(fine) > 0)
    assert 20 * np.log10(fine[null : null + 900].max()) == pytest.approx(pslr_db, abs=0.7)


def test_an_echo_cut_by_one_end_of_the_window_does_not_wrap_to_the_other():
    raw = simulated(scenario(illumination=SPOTLIGHT, recording={"window_start_s": 4.66e-5, "samples": 1024}))
    lines = np.abs(bisarcli.rangecomp(raw).data[...])
    assert np.abs(raw.data[...])[:, 0].min() > 0.3
    assert lines[:, -400:].max() < 1e-5


@pytest.mark.parametrize("bad", [np.nan, np.inf, 0])
@pytest.mark.parametrize("mode", ["stripmap", "spotlight"])
@pytest.mark.any_device
def test_bad_pulses_are_masked_counted_and_left_out_of_the_mean(bad, mode, caplog):
    recording = {"first_pulse_s": -0.3, "pulses": 150}
    raw = simulated(scenario(illumination={"mode": mode}, recording=recording, targets=points([0, 0])))
    samples = raw.data[...].copy()
    lost = [0, 1, 70, 71, 72, 149]
    samples[lost, slice(None) if bad == 0 else 17] = bad
    image = bisarcli.backproject(bisarcli.rangecomp(replace(raw, data=samples)), grid="0:0:1,0:0:1")
    assert image.data[0, 0] == pytest.approx(1, abs=0.004)
    assert list(np.flatnonzero(~image.pulse_ok)) == lost
    assert caplog.text.count("Masked 6 of 150 pulses") == 1


def test_silence_between_the_targets_of_a_strip_is_not_masked():
    assert compressed(scenario(targets=points([0, -200], [0, 200]))).pulse_ok.all()

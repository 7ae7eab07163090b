import h5py
import numpy as np
import pytest
from PIL import Image
from support.reference import C, Model, error_db
from support.scenarios import (
    GEOMETRIES,
    SPOTLIGHT,
    axes,
    compressed,
    focused,
    platform,
    points,
    scenario,
    simulated,
    track_text,
)

import bisarcli
from bisarcli.runtime.resources import allowance


@pytest.mark.parametrize("name", GEOMETRIES)
def test_raw_echoes_follow_the_signal_convention(name):
    raw = simulated(GEOMETRIES[name])
    assert error_db(raw.data[...], Model(GEOMETRIES[name]).raw(*axes(raw))) < -90


def test_every_target_is_recorded_whole():
    values = scenario(targets=points([-300, 200], [250, -180]))
    raw = simulated(values)
    assert np.sum(np.abs(raw.data[...]) ** 2) == pytest.approx(2 * 200 * 250, rel=0.003)


def test_a_window_counted_from_the_pulses_start_is_half_a_pulse_earlier():
    values = scenario(recording={"window_start_s": 4.59e-5, "window_from": "pulse_start", "first_pulse_s": -0.3})
    raw = simulated(values)
    pulses, samples = raw.data.shape
    wanted = Model(values).raw(-0.3 + np.arange(pulses) / 250, 4.49e-5 + np.arange(samples) / 125e6)
    assert error_db(raw.data[...], wanted) < -90


def test_a_curved_track_from_a_table():
    def circle(time):
        return np.stack([-5000 * np.cos(time / 40), 5000 * np.sin(time / 40), 2000 + 0.3 * np.sin(time)], axis=-1)

    times = np.arange(-2, 2.01, 0.1)
    values = scenario(receiver={"track": track_text(times, circle(times))})
    raw = simulated(values)
    assert error_db(raw.data[...], Model(values, {"receiver": circle}).raw(*axes(raw))) < -70


@pytest.mark.parametrize("reference", ["origin", "none"])
def test_phase_history(reference):
    values = scenario(illumination=SPOTLIGHT, recording={"kind": "phase_history", "phase_reference": reference})
    history = simulated(values)
    model = Model(values)
    times, frequencies = axes(history)
    base = model.delay(np.zeros(3), times) * (reference == "origin")
    wanted = sum(
        a * np.exp(-2j * np.pi * np.outer(model.delay(p, times) - base, frequencies)) for p, a in model.targets()
    )
    assert error_db(history.data[...], wanted) < -90


def test_compressed_echoes_equal_compressed_raw_ones():
    images = [
        bisarcli.backproject(echoes, grid="-5:5:0.7,-5:5:0.7").data[...]
        for echoes in (simulated(scenario(recording={"kind": "compressed"})), compressed(scenario()))
    ]
    assert error_db(*images) < -40


def test_the_composite_beam_is_the_product_of_both_patterns():
    lengths = (3.6, 2.0)
    separation = 300
    tandem = {
        role: platform([-8000, y, 4000], [0, 150, 0], antenna={"length_m": length, "squint_deg": 0})
        for role, y, length in zip(("transmitter", "receiver"), (0, -separation / 10), lengths, strict=True)
    }
    raw = simulated(scenario(**tandem, illumination={"beam": "composite", "duration_s": 0.5}, targets=points([0, 0])))
    times, _ = axes(raw)
    found = np.median(np.sort(np.abs(raw.data[...]))[:, -100:], axis=1)
    wanted = np.ones(len(times))
    for length, y in zip(lengths, (0, -separation / 10), strict=True):
        wanted *= np.sinc(length * 9.6e9 / C * (y + 150 * times) / np.hypot(np.hypot(8000, 4000), y + 150 * times))
    lit = found > 0
    np.testing.assert_allclose(found[lit], wanted[lit] / wanted[lit].mean(), rtol=3e-3)
    assert times[lit].mean() == pytest.approx(times[wanted.argmax()], abs=0.004)


def test_noise_has_its_power_and_does_not_depend_on_the_blocks(monkeypatch):
    values = scenario(noise={"snr_db": 10, "seed": 3})
    noisy = simulated(values).data[...]
    assert np.mean(np.abs(noisy - simulated(scenario()).data[...]) ** 2) == pytest.approx(0.1, rel=0.02)
    monkeypatch.setattr(allowance, "memory_bytes", 4_000_000)
    np.testing.assert_allclose(simulated(values).data[...], noisy, atol=1e-6)
    assert error_db(simulated(scenario(noise={"snr_db": 10, "seed": 4})).data[...], noisy) > -20


def test_a_target_grid_is_listed_row_by_row():
    grid = {"count": [2, 2], "spacing_m": [40, 20], "centre_m": [5, 0, 0], "rotation_deg": 90}
    found = simulated(scenario(targets=None, target_grids=[grid])).acquisition.target_positions_m
    np.testing.assert_allclose(found, [[15, -20, 0], [15, 20, 0], [-5, -20, 0], [-5, 20, 0]], atol=1e-9)


def test_a_picture_lies_the_right_way_up(bisar, save):
    Image.fromarray(np.array([[0, 255], [0, 0]], np.uint8)).save("corner.png")
    save(
        scenario(
            targets=None, clutter=[{"x_m": [-30, 30], "y_m": [-30, 30], "scatterers": 4000, "picture": "corner.png"}]
        )
    )
    bisar("simulate s.yaml -o raw.h5")
    bisar("rangecomp raw.h5 -o rc.h5")
    bisar("backproject rc.h5 --grid -29.5:29.5:1,-29.5:29.5:1 -o image.h5")
    with h5py.File("image.h5") as file:
        power = np.abs(file["data"][...]) ** 2
    assert power[30:, 30:].sum() > 0.9 * power.sum()


def test_targets_peak_at_their_amplitude_and_phase():
    image = focused(scenario(), grid="1.3:37.7:36.4,-0.6:21.1:21.7").data[...]
    np.testing.assert_allclose(np.diag(image), [1, 0.5 * np.exp(1j * np.pi / 3)], atol=0.01)


def test_a_low_prf_is_warned_of(bisar, save):
    save(scenario(radar={"prf_hz": 60}))
    assert "below the Doppler bandwidth" in bisar("simulate s.yaml -o raw.h5").err
    save(scenario())
    assert bisar("simulate s.yaml -o raw.h5").err == ""

"""Triangular sweeps, and sweeps that are not linear."""

import numpy as np
import pytest
from support import sweeps
from support.reference import error_db
from support.scenarios import simulated
from support.sweeps import AMPLITUDES, at_the_targets, beats, geometry, recorded

import bisarcli
from bisarcli.errors import BisarError


def bend(x):
    return 6e6 * (1 - x**2) * (1 + 0.8 * x)


BEND_HZ = bend(np.linspace(-1, 1, 5)).tolist()


@pytest.mark.parametrize(("late", "chirp"), [(0, "up"), (21, "down")])
@pytest.mark.any_device
def test_triangular_sweeps_give_each_target_its_amplitude_and_phase(late, chirp):
    product = recorded(beats(triangular=True, late=late, down=chirp == "down"), triangular=True, chirp=chirp)
    np.testing.assert_allclose(at_the_targets(product), AMPLITUDES, atol=0.03)
    band_hz = bisarcli.rangecomp(product).acquisition.waveform.bandwidth_hz
    assert band_hz == pytest.approx(sweeps.BANDWIDTH_HZ * (1 - 2 * late / sweeps.SAMPLES), rel=0.005)


@pytest.mark.parametrize("triangular", [False, True])
def test_a_described_bend_is_taken_out_at_every_range(triangular):
    samples = beats(triangular, bend)
    assert np.abs(at_the_targets(recorded(samples, triangular=triangular))).max() < 0.6
    found = at_the_targets(recorded(samples, triangular=triangular, sweep_deviation_hz=BEND_HZ))
    np.testing.assert_allclose(found, AMPLITUDES, atol=0.03)


def test_a_crop_may_start_with_the_other_direction():
    part = bisarcli.crop(recorded(beats(True, bend), triangular=True, sweep_deviation_hz=BEND_HZ), pulses="3:120")
    np.testing.assert_allclose(at_the_targets(part), AMPLITUDES, atol=0.03)


def test_real_triangular_beats(save, tmp_path, monkeypatch):
    path = save(geometry(triangular=True))
    monkeypatch.setattr(sweeps, "SAMPLES", 2 * sweeps.SAMPLES)
    np.save(tmp_path / "real.npy", beats(triangular=True).real)
    product = bisarcli.import_recording(tmp_path / "real.npy", geometry=path, real=True)
    np.testing.assert_allclose(at_the_targets(product), AMPLITUDES, atol=0.03)


def test_simulate_makes_the_same_triangular_sweeps():
    values = geometry(triangular=True) | {"targets": [{"position_m": [5, 0.6, 0]}]}
    values["recording"] |= {"pulses": sweeps.SWEEPS, "samples": sweeps.SAMPLES}
    wanted = beats(triangular=True, places=[[5, 0.6, 0]], amplitudes=[1])
    assert error_db(simulated(values).data[...], wanted) < -50


@pytest.mark.slow
def test_triangular_sweeps_focus_in_the_frequency_domain():
    product = recorded(beats(triangular=True), triangular=True)
    grid = "-7:6:0.1,-1.5:1.5:0.1"
    wanted = bisarcli.backproject(bisarcli.rangecomp(product), grid=grid)
    assert bisarcli.compare(bisarcli.register(bisarcli.omegak(product), grid=grid), wanted)["difference_db"] < -25


def test_what_cannot_describe_a_sweep_is_refused():
    with pytest.raises(BisarError, match="back on itself"):
        bisarcli.rangecomp(recorded(beats(), sweep_deviation_hz=[0, 1e9, 0])).ready()
    with pytest.raises(BisarError, match="share no frequency"):
        bisarcli.rangecomp(recorded(beats(late=140), triangular=True))
    lit = {"illumination": {"mode": "spotlight", "duration_s": 0.1}, "targets": [{"position_m": [0, 0, 0]}]}
    with pytest.raises(BisarError, match="only linear"):
        simulated(geometry(sweep_deviation_hz=BEND_HZ) | lit)
    values = geometry(triangular=True, sample_rate_hz=1e9)
    values["recording"]["kind"] = "raw"
    with pytest.raises(BisarError, match="describes dechirped sweeps"):
        bisarcli.from_array(beats(), values)

"""`check` on the shape of dechirped sweeps. Each fix is applied as it is worded."""

import re

import numpy as np
import pytest
import scipy.signal
import yaml
from support import sweeps
from support.sweeps import AMPLITUDES, SAMPLES, at_the_targets, beats, geometry, recorded
from support.thresholds import needs

import bisarcli
from bisarcli.correct.check.excerpt import Excerpt
from bisarcli.correct.check.sweeps.direction import direction_findings
from bisarcli.correct.check.sweeps.linearity import linearity_findings

PACKAGE = "bisarcli.correct.check.sweeps"
slow = pytest.mark.slow


def only(product):
    (finding,) = bisarcli.check(product)["findings"]
    return finding


def radar_keys(fix):
    return {key: yaml.safe_load(value) for key, value in re.findall(r"radar\.(\w+): (\[.*\]|\w+)", fix)}


def noise(shape, seed):
    return np.random.default_rng(seed).standard_normal((*shape, 2)) @ [1, 1j]


@pytest.mark.parametrize("down", [False, pytest.param(True, marks=slow)])
def test_triangular_sweeps_are_named_and_mended(down):
    samples = beats(triangular=True, down=down, noise=1)
    finding = only(recorded(samples))
    assert finding["code"] == "triangular"
    mended = recorded(samples, **radar_keys(finding["fix"]))
    np.testing.assert_allclose(at_the_targets(mended), AMPLITUDES, atol=0.05)
    assert bisarcli.check(mended) == {"findings": [], "unchecked": {}}


def test_rangecomp_warns_of_triangular_sweeps(caplog):
    bisarcli.rangecomp(recorded(beats(triangular=True, noise=1)))
    assert "set radar.triangular: true" in caplog.text


def test_sweeps_that_are_wrongly_described_as_triangular():
    assert only(recorded(beats(noise=1), triangular=True))["fix"] == "remove radar.triangular"


@slow
def test_real_triangular_beats_are_named_and_mended(save, tmp_path, monkeypatch):
    plain = save(geometry(), "plain.yaml")
    described = save(geometry(triangular=True))
    monkeypatch.setattr(sweeps, "SAMPLES", 2 * SAMPLES)

    def imported(triangular, path):
        np.save(tmp_path / "real.npy", beats(triangular, noise=0.5).real)
        return bisarcli.import_recording(tmp_path / "real.npy", geometry=path, real=True).ready()

    assert radar_keys(only(imported(True, plain))["fix"]) == {"triangular": True}
    assert bisarcli.check(imported(True, described))["findings"] == []
    assert bisarcli.check(imported(False, plain))["findings"] == []


BENDS = {
    "a slight bow": lambda x: 1.5e6 * (1 - x**2),
    "a bow that merges the echoes": lambda x: -1.5e7 * (1 - x**2),
    "an S": lambda x: 8e6 * x * (1 - x**2),
    "ripple": lambda x: 1e6 * np.sin(3 * np.pi * x),
}


@pytest.mark.parametrize(
    ("name", "triangular"),
    [("an S", False), *(pytest.param(name, name == "an S", marks=slow) for name in BENDS)],
)
def test_a_bent_sweep_is_named_and_mended(name, triangular):
    samples = beats(triangular, BENDS[name], noise=0.3)
    finding = only(recorded(samples, triangular=triangular))
    assert finding["code"] == "nonlinear_sweep"
    # A straight line only changes the sweep's band and carrier, which no blur shows. The ends are extrapolated.
    instants = np.linspace(-1, 1, 17)[1:-1]
    errors_hz = scipy.signal.detrend(radar_keys(finding["fix"])["sweep_deviation_hz"][1:-1] - BENDS[name](instants))
    assert errors_hz.std() < 0.15 * BENDS[name](instants).std()
    mended = recorded(samples, triangular=triangular, **radar_keys(finding["fix"]))
    np.testing.assert_allclose(np.abs(at_the_targets(mended)), np.abs(AMPLITUDES), atol=0.04)
    assert bisarcli.check(mended)["findings"] == []


@slow
@needs(PACKAGE, _ALIKE=0.1)
def test_noise_has_no_direction():
    for seed in range(60):
        assert not list(direction_findings(recorded(noise((8, 64), seed))))


@slow
@needs(PACKAGE, _FLAT=0.0)
def test_neighbouring_points_are_no_blur():
    for seed in range(16):
        rng = np.random.default_rng(seed)
        count = rng.integers(2, 7)
        cells = 80 + rng.uniform(0, 2 * count, (count, 1))
        line = noise((count,), seed) @ np.exp(-2j * np.pi * cells * np.arange(SAMPLES) / SAMPLES)
        assert not list(linearity_findings(Excerpt.thorough(recorded(line + 0.1 * noise((8, SAMPLES), seed)))))

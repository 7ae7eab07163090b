"""Streams of a transmitter that never pauses."""

from dataclasses import replace

import numpy as np
import pytest
import yaml
from support.broadcasts import Mast

import bisarcli
from bisarcli.description.document import parse_description
from bisarcli.description.schema import Broadcast
from bisarcli.simulate import stream
from bisarcli.simulate.scene import Scenario
from bisarcli.simulate.signals import signal_of

SHORT = Mast(count=1 << 15, listed=True)
TONES_HZ = np.array([-0.43, -0.1, 0.27, 0.41]) * SHORT.band_hz


class Tones:
    rate_hz = 2 * SHORT.band_hz

    def samples(self, first, count):
        return self.at((first + np.arange(count)) / self.rate_hz).astype(np.complex64)

    def at(self, times):
        return np.exp(2j * np.pi * times[:, None] * TONES_HZ).sum(axis=1) / 2


def channel(mast, reference=False, radar=(), **keys):
    values = mast.geometry | {"stream": {"broadcast": {}} | keys}
    values["radar"] |= {"bandwidth_hz": mast.band_hz, "carrier_frequency_hz": mast.tuned_hz + mast.centre_hz}
    values["radar"] |= dict(radar)
    values["recording"]["samples"] = mast.count
    return bisarcli.simulate_echoes(Scenario(parse_description(yaml.safe_dump(values))), reference_channel=reference)


@pytest.mark.parametrize(
    "mast",
    [
        replace(SHORT, centre_hz=90e3),
        pytest.param(replace(SHORT, transmitter=((-9000, 7000, 3000), (60, -150, 0))), marks=pytest.mark.slow),
        pytest.param(replace(SHORT, transmitter=((-5e5, 1e5, 7e5), (0, 7500, 0))), marks=pytest.mark.slow),
    ],
)
def test_each_sample_has_the_delay_and_phase_of_the_closed_form(monkeypatch, mast):
    monkeypatch.setattr(stream, "signal_of", lambda *_: Tones())
    times = mast.times[0] + np.arange(mast.count) * (1 + 20e-6) / mast.rate_hz
    mixer = np.exp(2j * np.pi * 20e-6 * mast.tuned_hz * np.arange(mast.count) / mast.rate_hz)

    def heard(times, point=None):
        delay = mast.delay_on_arrival(times, point)
        return (
            mixer
            * Tones().at(times - delay)
            * np.exp(2j * np.pi * (mast.centre_hz * (times - delay) - mast.tuned_hz * delay))
        )

    keys = {"clock": {"error_ppm": 20}, "reference_channel": {"amplitude": 1, "delay_s": 3.3e-6}}
    direct = channel(mast, reference=True, **keys).data[...]
    phase = np.vdot(heard(times - 3.3e-6), direct) / np.vdot(direct, direct)  # the mixer's, at sample 0
    assert abs(phase) == pytest.approx(1, abs=1e-3)
    assert np.abs(direct - phase * heard(times - 3.3e-6)).max() < 2e-3
    scene = channel(mast, direct_signal={"amplitude": 0.5}, **keys).data[...]
    expected = 0.5 * heard(times) + sum(heard(times, point) for point in mast.points)
    assert np.abs(scene - phase * expected).max() < 5e-3


@pytest.mark.parametrize("signal", ["noise", "ofdm"])
def test_the_signal_fills_its_band_with_a_power_of_one_whatever_the_blocks(monkeypatch, signal):
    keys = {"broadcast": {"signal": signal}, "reference_channel": {"amplitude": 1}}
    direct = channel(SHORT, reference=True, **keys).data[...]
    power = np.abs(np.fft.fft(direct * np.hanning(len(direct)))) ** 2
    beyond = np.abs(np.fft.fftfreq(len(direct), 1 / SHORT.rate_hz)) / SHORT.band_hz
    assert np.mean(np.abs(direct) ** 2) == pytest.approx(1, rel=0.02)
    assert power[(beyond > 0.45) & (beyond < 0.49)].mean() == pytest.approx(power[beyond < 0.45].mean(), rel=0.15)
    assert power[beyond > 0.51].mean() < 1e-6 * power.mean()
    monkeypatch.setattr(stream, "_BLOCK", 9001)
    assert np.abs(channel(SHORT, reference=True, **keys).data[...] - direct).max() < 1e-4


def test_ofdm_has_a_guard_and_boosted_pilots_that_repeat():
    symbols = signal_of(Broadcast(signal="ofdm", carriers=48), 600e6, 1e6).samples(-240, 360).reshape(3, 120)
    np.testing.assert_allclose(symbols[:, :24], symbols[:, -24:])
    carriers = np.fft.fftshift(np.fft.fft(symbols[:, 24:]), axes=1)[:, 24:72]
    pilots = np.arange(48) % 12 == 0
    np.testing.assert_allclose(np.abs(carriers) / abs(carriers[0, 1]), np.tile(1 + pilots / 3, (3, 1)), rtol=1e-5)
    assert np.allclose(carriers[0, pilots], carriers[2, pilots])
    assert not np.allclose(carriers[0, ~pilots], carriers[2, ~pilots])


def test_a_broadcast_has_no_pulses():
    with pytest.raises(bisarcli.BisarError, match=r"Remove radar\.prf_hz"):
        channel(SHORT, radar={"prf_hz": 1000})

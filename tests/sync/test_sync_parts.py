"""The compiled and analytic parts of `sync`, against plain float64."""

from dataclasses import replace

import numpy as np
import pytest
import yaml
from support.scenarios import platform, scenario

from bisarcli.description.document import parse_description
from bisarcli.dsp.chirp import Chirp
from bisarcli.dsp.chirp_fit import ChirpFit, fit_chirp
from bisarcli.geometry.acquisition import Acquisition
from bisarcli.sync.balancing.dc import dc_offsets
from bisarcli.sync.measuring.matched_filter import MatchedFilter
from bisarcli.sync.pulse.model import Pulse
from bisarcli.sync.samples.recorder import Recorder
from bisarcli.sync.samples.rows import Balance

RATE, COUNT = 1e6, 6000
OFFSETS = (0.5 - 0.25j, -1 + 2j)


def recorder(samples, switch=None):
    values = scenario(
        radar={"carrier_frequency_hz": 1e9, "sample_rate_hz": RATE, "prf_hz": 1000},
        transmitter=platform([-5e3, 0, 3e3], [0, 100, 0]),
        receiver=platform([-2e3, 0, 1e3], [0, 90, 0]),
        illumination=None,
        recording={"kind": "stream", "samples": len(samples), **({"channel_switch": switch} if switch else {})},
    )
    return Recorder(samples.astype(np.complex64), Acquisition(parse_description(yaml.safe_dump(values))))


@pytest.mark.parametrize("blank_s", [0, 7.3e-6])
def test_rows_hold_each_channel_apart_without_its_offset_or_its_missing_samples(blank_s):
    samples = np.random.default_rng(1).normal(size=(COUNT, 2)) @ [1, 1j]
    samples[[3, 700, 701, 4321]] = np.nan, np.inf, 0, 1j * np.nan
    source = recorder(samples, {"rate_hz": 3211.7, "first_s": 40.4e-6, "blank_s": blank_s})
    turns = (np.arange(COUNT) / RATE - 40.4e-6) * 3211.7
    usable = np.isfinite(samples) & (samples != 0) & ((turns < 0) | (turns % 1 >= blank_s * 3211.7))
    in_b = (turns >= 0) & (np.floor(turns) % 2 == 0)
    taken = [usable & ~in_b, usable & in_b]
    assert np.allclose(dc_offsets(source), [samples[own].mean() for own in taken], rtol=0, atol=1e-4 / COUNT)

    starts = np.array([-50.5, 0, 300.9, 310, 4000, COUNT - 100])
    rows = replace(source, balance=Balance(OFFSETS)).cut(starts, 900)
    for part, own, offset in zip(rows.channels, taken, OFFSETS, strict=True):
        padded = np.pad(np.where(own, samples - offset, 0), 900)
        assert np.allclose(part, [padded[900 + int(first) :][:900] for first in np.floor(starts)], atol=1e-6)


@pytest.mark.parametrize("cell", [1.25, 2.1, 5.7])  # the gates of the last two are no quick FFT length
def test_a_pulse_is_measured_at_its_place_and_in_its_phase(cell):
    chirp, places = Chirp(400 / RATE, RATE**2 / cell / 400), np.array([1000.0, 2500.31, 4200.77])
    values, times_s = np.array([1, 2j, -0.5 + 0.2j]), (np.arange(COUNT) - places[:, None]) / RATE
    samples = values @ (np.exp(1j * np.pi * chirp.rate_hz_per_s * times_s**2) * (np.abs(times_s) <= 200 / RATE))
    found = MatchedFilter(recorder(samples), Pulse(RATE, chirp)).remeasure(places + np.array([0.9, -0.7, 0.1]), "")
    assert np.abs(found.positions - places).max() < 0.01 * cell
    assert np.abs(found.total / values - 1).max() < 0.02


@pytest.mark.parametrize("rate", [7e-4, -2e-3])
def test_a_chirp_is_fitted_by_the_true_slopes_of_its_spectrum(rate):
    true, frequencies = ChirpFit(rate, 0.08, 0.5, 3.3, 0), np.fft.fftfreq(2048)
    slopes = true.slopes(frequencies, true.spectrum(frequencies))
    for slope, (name, step) in zip(
        slopes, {"rate": 1e-10, "centre": 1e-7, "band": 1e-7, "middle": 1e-5}.items(), strict=True
    ):
        less, more = (replace(true, **{name: getattr(true, name) + own}).spectrum(frequencies) for own in (-step, step))
        assert np.linalg.norm((more - less) / (2 * step) - slope) < 1e-5 * np.linalg.norm(slope)

    seen = true.spectrum(frequencies) * (1 + 0.3 * (frequencies - 0.08)) * np.exp(2j)
    fit = fit_chirp(seen, ChirpFit(rate * 1.001, 0.082, 0.49, 3.3 + 0.002 / rate, 0))
    assert (fit.rate, fit.centre, fit.band, fit.middle) == pytest.approx((rate, 0.08, 0.5, 3.3), rel=1e-3)

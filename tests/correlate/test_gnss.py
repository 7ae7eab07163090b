"""`correlate --code`, against satellites in plain float64, the simulator's, and measured ones."""

import json
import os
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import yaml
from support.broadcasts import delayed, gaussian
from support.gnss import Sky, l1_chips, l5_chips, random_sky, signs
from support.orbits import tle
from support.paths import ROOT
from support.thresholds import needs

import bisarcli
from bisarcli.correlate.codes.stage import code_reference
from bisarcli.description.document import parse_description
from bisarcli.errors import BisarError
from bisarcli.product.versions import format_version
from bisarcli.simulate.scene import Scenario

SHORT = Sky(count=250_000)
L5 = Sky(
    code="gps-l5",
    tuned_hz=1176.45e6,
    rate_hz=12e6,
    count=1_300_000,
    scene=((-200, 200), (-120, 120)),
    places=((0, 0), (150, 90), (-120, -70)),
)


def reference_of(sky, samples=None):
    (stream,) = sky.streams([sky.reference if samples is None else samples])
    return code_reference(stream.data, stream.acquisition, f"{sky.code}:{sky.prn}", 0.0)


def likeness(replica, direct, span=slice(None)):
    """The replica's complex correlation with the true direct signal, and the share of it that is known."""
    samples = replica[span]
    known = np.isfinite(samples)
    truth = direct[span][known]
    return np.vdot(truth, samples[known]) / np.linalg.norm(truth) / np.linalg.norm(samples[known]), known.mean()


def assert_focused(sky, product):
    values, chips = sky.responses(product)
    assert np.abs(20 * np.log10(np.abs(values))).max() < 0.5
    assert np.abs(np.angle(values, deg=True)).max() < 4
    assert np.abs(chips).max() < 0.04


def test_targets_have_their_place_level_and_phase():
    sky = replace(SHORT, ppm=1.5, others=((12, 49, 2000),))
    result = sky.correlated()
    assert_focused(sky, result.product)
    assert result.report["direct_frequency_hz"] == pytest.approx(sky.direct_frequency_hz, abs=0.5)
    assert result.report["carrier_offset_hz"] == pytest.approx(1.5 * 1575.42, abs=0.5)
    assert result.report["cn0_db_hz"] == pytest.approx(47, abs=1.5)
    assert result.report["warnings"] == []
    assert format_version(result.product) == 3  # no earlier one knows its window


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(int(os.environ.get("BISAR_TRIALS", 3))))
def test_random_settings(seed):
    """The limits are four times what the reference's noise allows, with 2° and 0.02 chips for the echoes' own."""
    sky = random_sky(seed)
    channels = sky.channels if seed % 3 else [sky.reference + sky.echoes]
    result = sky.correlated(channels)
    values, chips = sky.responses(result.product)
    noise = (2 * 10 ** (sky.reference_db / 10) * sky.count / sky.rate_hz) ** -0.5
    assert np.abs(20 * np.log10(np.abs(values))).max() < 0.5
    assert np.abs(np.angle(values)).max() < np.radians(2) + 4 * noise
    assert np.abs(chips).max() < 0.02 + 4 * noise / sky.rms_band
    assert result.report["direct_frequency_hz"] == pytest.approx(sky.direct_frequency_hz, abs=1)
    assert result.report["warnings"] == []


@pytest.mark.slow
@pytest.mark.parametrize(
    "sky",
    [
        Sky(reference_db=33),
        replace(SHORT, reference_db=90),
        replace(SHORT, ppm=-30, mixer_hz=1300, tuned_hz=1575e6, rate_hz=3.1e6),
        Sky(shaking=(0.5, 4)),
        replace(SHORT, rate_hz=2.046e6),
    ],
    ids=["faint", "strong", "cheap tuner", "shaking clock", "two samples a chip"],
)
def test_the_direct_signal_is_followed(sky):
    reference = reference_of(sky)
    value, known = likeness(reference.samples, sky.direct)
    assert abs(value - 1) < 0.08
    assert known > 0.98
    assert not reference.warnings


@pytest.mark.slow
@pytest.mark.parametrize("sky", [replace(L5, ppm=2, mixer_hz=1300), replace(L5, code="gps-l5i")], ids=["both", "I5"])
def test_l5(sky):
    result = sky.correlated()
    assert_focused(sky, result.product)
    assert result.report["heard_s"] > 0.98 * sky.count / sky.rate_hz
    assert result.report["with_partner"] == (sky.code == "gps-l5")
    assert result.report["warnings"] == []


@pytest.mark.slow
def test_one_channel_serves_as_both():
    sky = Sky(reference_db=56, echo_db=42, others=((12, 47, -2300),))
    result = sky.correlated([sky.reference + sky.echoes])
    assert_focused(sky, result.product)
    assert result.report["leakage_db"] > 15


@pytest.mark.slow
def test_a_rough_receiver_with_a_tone_an_offset_and_a_longer_cable():
    sky = Sky(count=500_000, leak_db=50, ppm=1)
    scene, reference = sky.channels
    faults = np.exp(0.31j * np.arange(sky.count)) + 30
    result = sky.correlated([delayed(scene, 7.3) + faults, reference + faults])
    assert_focused(sky, result.product)
    assert result.report["refined_delay_s"] * sky.rate_hz == pytest.approx(7.3, abs=0.1)


@pytest.mark.slow
def test_a_gap_is_masked_and_the_code_is_picked_up_after_it():
    sky = Sky(count=1_000_000)
    scene, reference = (channel.copy() for channel in sky.channels)
    reference[100_000:103_000] = np.nan
    reference[400_000:650_000] = 0
    result = sky.correlated([scene, reference])
    assert_focused(sky, result.product)
    assert 0.15 < result.report["masked_pulses"] / result.report["pulses"] < 0.35


@pytest.mark.slow
def test_a_satellite_that_rises_late_and_samples_that_are_dropped():
    sky = Sky(count=1_500_000)
    samples = sky.reference.copy()
    samples[:300_000] = gaussian(np.random.default_rng(0), 300_000)
    dropped = np.s_[900_000:901_234]
    reference = reference_of(sky, np.delete(samples, dropped))
    direct = np.delete(sky.direct, dropped)
    assert np.isnan(reference.samples[:200_000]).all()
    for span in (np.s_[330_000:850_000], np.s_[1_000_000:]):
        value, known = likeness(reference.samples, direct, span)
        assert abs(value - 1) < 0.05
        assert known > 0.98
    assert any("drops samples" in warning for warning in reference.warnings)


@pytest.mark.slow
def test_the_list_has_every_satellite_and_no_other():
    sky = replace(SHORT, others=((12, 52, 2000), (24, 40, -4100)))
    heard = bisarcli.list_satellites(sky.streams([sky.reference])[0], "gps-l1ca")
    assert [one["prn"] for one in heard["satellites"]] == [12, 7, 24]
    frequencies_hz = [one["direct_frequency_hz"] for one in heard["satellites"]]
    assert frequencies_hz == pytest.approx([2000, sky.direct_frequency_hz, -4100], abs=1)
    assert heard["warnings"] == []


@pytest.mark.slow
def test_the_list_finds_a_crystal_that_is_far_off():
    sky = replace(SHORT, count=150_000, ppm=43, others=((24, 39, -4100),))
    heard = bisarcli.list_satellites(sky.streams([sky.reference])[0], "gps-l1ca")["satellites"]
    assert [one["prn"] for one in heard] == [7, 24]
    assert heard[0]["direct_frequency_hz"] == pytest.approx(sky.direct_frequency_hz, abs=2)


@pytest.mark.slow
def test_none_is_heard_in_noise(bisar):
    bisarcli.write_product(SHORT.streams([gaussian(np.random.default_rng(1), 150_000)])[0], "noise.h5")
    assert "No gps-l1ca satellite is heard" in bisar("correlate noise.h5 --code gps-l1ca --report r.json").out
    assert json.loads(Path("r.json").read_text())["satellites"] == []
    assert "gps-l1ca:7 is not heard" in bisar("correlate noise.h5 --code gps-l1ca:7 -o c.h5", status=1).err


@pytest.mark.slow
def test_a_leakage_under_the_noise_is_given_by_its_peak(bisar):
    bisarcli.write_product(SHORT.streams([SHORT.reference])[0], "one.h5")
    assert "which removed a peak of +" in bisar("correlate one.h5 --code gps-l1ca:7 -o c.h5").err


@pytest.mark.slow
@needs("bisarcli.correlate.codes", OVER_RIVALS=0)
def test_a_strong_satellite_is_not_taken_for_another():
    sky = replace(SHORT, reference_db=70)
    (stream,) = sky.streams([sky.reference])
    for prn in (1, 2, 3, 4):
        assert bisarcli.list_satellites(stream, f"gps-l1ca:{prn}")["satellites"] == []


@pytest.mark.slow
def test_a_forgotten_code_is_named():
    scene, reference = SHORT.streams()
    assert "--code gps-l1ca:PRN" in bisarcli.correlate_stream(scene, reference_channel=reference).report["warnings"][0]


@pytest.mark.slow
def test_nlcs_takes_the_echoes():
    sky = Sky(count=1_000_000, receiver=((-14000, 0, 3000), (0, 200, 0)), places=((0, 0), (900, 30), (-700, -30)))
    echoes = sky.correlated().product.ready()
    grid = "-1000:1200:50,-60:60:6"
    image = bisarcli.register(bisarcli.nlcs(bisarcli.lrcmc(echoes)), grid=grid).data[...]
    exact = bisarcli.backproject(echoes, grid=grid, method="exact").data[...]
    assert 20 * np.log10(np.linalg.norm(image - exact) / np.linalg.norm(exact)) < -25


@pytest.mark.slow
def test_swapped_i_and_q_are_named():
    sky = Sky(reference_db=52)
    heard = bisarcli.list_satellites(sky.streams([sky.reference.conj()])[0], "gps-l1ca:7")
    assert "--conjugate" in heard["warnings"][0]


@pytest.mark.parametrize(
    ("code", "count", "message"),
    [
        ("gps-l5:7", 200_000, "needs at least 5.12 MHz about 1176.45 MHz"),
        ("gps-l1ca:7", 100_000, "lasts 40 ms"),
        ("gps-l1ca", 200_000, "needs a satellite's number"),
    ],
)
def test_what_cannot_be_followed_is_refused(code, count, message):
    with pytest.raises(BisarError, match=message):
        bisarcli.correlate_stream(SHORT.streams([gaussian(np.random.default_rng(0), count)])[0], code=code)


def scenario_of(sky, code, **radar):
    values = replace(sky, listed=True).geometry | {"stream": {"broadcast": {"code": code}, "reference_channel": {}}}
    values["radar"] |= {"carrier_frequency_hz": sky.carrier_hz, "bandwidth_hz": 2 * sky.chip_rate_hz} | radar
    values["recording"]["samples"] = sky.count
    return Scenario(parse_description(yaml.safe_dump(values)))


@pytest.mark.slow
def test_the_simulators_satellite_is_the_specifications():
    """Within a symbol, each period is the same once the closed form's carrier, chips and overlay are taken off."""
    for sky in (replace(SHORT, count=60_000), replace(L5, count=300_000)):
        samples = bisarcli.simulate_echoes(scenario_of(sky, f"{sky.code}:7"), reference_channel=True).data[...]
        delays_s = sky.delay_on_arrival(sky.times)
        periods, chips = np.divmod((sky.times - delays_s) * sky.chip_rate_hz, sky.chip_rate_hz / 1e3)
        samples = samples * np.exp(2j * np.pi * sky.carrier_hz * delays_s) / samples.std()
        periods = periods.astype(int)
        starts = np.flatnonzero(np.diff(periods)) + 1
        if sky.code == "gps-l1ca":
            parts = [(l1_chips(7), "0" * 20)]
        else:
            parts = [(l5_chips(7, 0), "0000110101"), (l5_chips(7, 1), "00000100110101001110")]
        for code, overlay in parts:
            wiped = samples * code[chips.astype(int)] * signs(overlay)[periods % len(overlay)]
            sums = np.add.reduceat(wiped, starts)[:-1] / np.diff(starts)
            within = periods[starts[1:-1]] % len(overlay) != 0
            np.testing.assert_allclose((sums[1:] / sums[:-1])[within], 1, atol=0.1)
            assert 0.85 < np.abs(sums).mean() * np.sqrt(len(parts)) < 1


@pytest.mark.parametrize(
    ("code", "radar", "message"),
    [
        ("gps-l1ca", {}, "needs a satellite's number"),
        ("gps-l5:7", {}, "is sent at 1176.45 MHz"),
        ("gps-l1ca:7", {"bandwidth_hz": 1e5}, "Give 2.046e6 for the main lobe"),
    ],
)
def test_what_cannot_be_simulated_is_refused(code, radar, message):
    with pytest.raises(BisarError, match=message):
        bisarcli.simulate_echoes(scenario_of(SHORT, code, **radar))


@pytest.mark.slow
def test_a_pass_is_planned_with_the_resolution_of_the_chips(bisar):
    """The rounded triangle is 0.795 chips wide, where a flat band of two chip rates would give 0.443."""
    values = {
        "origin": {"latitude_deg": -33.9, "longitude_deg": 151.2, "height_m": 0},
        "radar": {"carrier_frequency_hz": 1575.42e6, "bandwidth_hz": 2.046e6, "sample_rate_hz": 2.5e6},
        "transmitter": {"track": "satellite.tle"},
        "receiver": {"position_m": [-2000, 0, 60], "velocity_mps": [0, 0, 0]},
        "recording": {"kind": "stream", "duration_s": 1, "epoch": "2026-03-02T19:11:25Z"},
    }
    Path("satellite.tle").write_text(tle())
    widths_m = []
    for broadcast in ({"code": "gps-l1ca:7"}, {}):
        Path("pass.yaml").write_text(yaml.safe_dump(values | {"stream": {"broadcast": broadcast}}))
        widths_m.append(bisarcli.plan("pass.yaml", days=1)["passes"][0]["resolution"]["range_irw_m"])
    assert widths_m[0] / widths_m[1] == pytest.approx(0.795 / 0.443, rel=0.01)


@pytest.mark.slow
def test_the_measured_satellites(data, bisar):
    """The starts and frequencies are the data set's. The fainter ones are real if their codes drift as they should."""
    file = data / "gps" / "L1_20211202_084700_4MHz_IQ.bin"
    bisar(f"import {file} --sample-type int8 --conjugate --geometry {ROOT}/scripts/measured/gps.yaml -o gps.h5")
    assert "gps-l1ca:31" in bisar("correlate gps.h5 --code gps-l1ca --report heard.json").out
    report = json.loads(Path("heard.json").read_text())
    heard = {one["prn"]: one for one in report["satellites"]}
    known = {31: (1159, -203.3), 26: (3599, 648.2), 16: (3958, 2577.5), 29: (1653, -2215.3), 32: (2766, -3280.3)}
    for prn, (start, frequency_hz) in known.items():
        assert heard[prn]["code_start_sample"] == pytest.approx(start, abs=1)
        assert heard[prn]["direct_frequency_hz"] == pytest.approx(frequency_hz, abs=2)
    assert report["warnings"] == []
    for prn, one in heard.items():
        if prn == 32 or prn not in known:
            bisar(f"correlate gps.h5 --code gps-l1ca:{prn} --report one.json -o compressed.h5")
            followed = json.loads(Path("one.json").read_text())
            assert followed["direct_frequency_hz"] == pytest.approx(one["direct_frequency_hz"], abs=0.5)
            assert followed["clock_error_ppm"] == pytest.approx(one["direct_frequency_hz"] / 1575.42, abs=0.5)

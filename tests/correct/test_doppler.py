"""`doppler`, on echoes whose description has the wrong squint, or the right one."""

import json
import logging
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from support.scenarios import (
    GEOMETRIES,
    compressed,
    loaded,
    mirrored,
    platform,
    points,
    random_geometry,
    scenario,
    simulated,
    track_text,
)
from support.thresholds import needs

import bisarcli
from bisarcli.correct.doppler.bandwidth import half_power_bandwidth
from bisarcli.correct.doppler.estimate import QUICK, estimate_centroid
from bisarcli.correct.doppler.measured import Measured
from bisarcli.correct.doppler.multiple.resolve import CoarseMeasures
from bisarcli.correct.doppler.pointing import Pointing
from bisarcli.correct.doppler.prediction import beam_centres
from bisarcli.description.schema import Antenna
from bisarcli.geometry.acquisition import Acquisition
from scripts.converters import radarsat_to_bisar

C = 299_792_458.0


def squint_to_origin_deg(values):
    position = np.array(values["position_m"])
    velocity = np.array(values["velocity_mps"])
    return np.degrees(np.arcsin(-position @ velocity / np.linalg.norm(position) / np.linalg.norm(velocity)))


def described(product, role, squint_deg):
    description = product.acquisition.description
    one = description.platforms[role]
    antenna = (one.antenna or Antenna(length_m=1)).changed(squint_deg=float(squint_deg))
    return replace(product, acquisition=Acquisition(description.changed(**{role: one.changed(antenna=antenna)})))


def check_recovery(values, error_deg, caplog, within_deg=0.03, true_deg=None):
    """A right description is left alone, and a wrong one is put right, without a warning."""
    echoes = loaded(compressed(values))
    role = values["illumination"].get("beam", "transmitter")
    true_deg = squint_to_origin_deg(values[role]) if true_deg is None else true_deg
    caplog.clear()
    assert bisarcli.doppler(echoes).product.acquisition is echoes.acquisition
    result = bisarcli.doppler(described(echoes, role, true_deg + error_deg))
    antenna = result.product.acquisition.description.platforms[role].antenna
    assert result.report["resolved"]
    assert abs(antenna.squint_deg - true_deg) < min(within_deg, 3 * antenna.squint_uncertainty_deg)
    assert not [record for record in caplog.records if record.levelno >= logging.WARNING]
    return result.report


def test_the_command_points_a_beam_that_was_not_described(bisar, save):
    """The beam is 6° aft of the origin, and the sidecar loses its antenna."""
    values = scenario(receiver=None, targets=points([20, -950], [-30, -915]), illumination={"duration_s": 0.6})
    save(values | {"transmitter": platform([-8000, 0, 4000], [0, 150, 0], antenna={"length_m": 1, "squint_deg": -6})})
    bisar("simulate s.yaml -o true.h5")
    true = loaded(bisarcli.read_product("true.h5"))
    description = true.acquisition.description
    blind = description.changed(transmitter=description.transmitter.without("antenna"), targets=())
    bisarcli.write_product(replace(true, acquisition=Acquisition(blind)), "raw.h5")

    assert "Set transmitter.antenna.squint_deg" in bisar("doppler raw.h5 --report r.json --plot p.png -o out.h5").err
    report = json.loads(Path("r.json").read_text())
    pointed = bisarcli.read_product("out.h5")
    wavelength_m = C / 9.6e9
    assert report["centroid_hz"] == pytest.approx(2 * 150 * np.sin(np.radians(-6)) / wavelength_m, abs=2)
    assert report["multiple"] == -4
    fm_rate = 2 * 150**2 * np.cos(np.radians(6)) ** 3 / wavelength_m / np.hypot(8000, 4000)
    assert report["bandwidth_hz"] == pytest.approx(0.6 * fm_rate, rel=0.05)
    assert np.array_equal(pointed.data[...], true.data)
    image = bisarcli.backproject(bisarcli.rangecomp(pointed), grid=bisarcli.Grid.parse("20:21:1,-950:-949:1"))
    assert image.data[0, 0] == pytest.approx(1, abs=0.02)
    assert Path("p.png").stat().st_size > 10_000


def test_a_bistatic_beam_on_the_other_side(caplog):
    check_recovery(mirrored(scenario(noise={"snr_db": -5})), -4, caplog)


def test_targets_that_the_recording_cuts_do_not_bias_it(caplog):
    cut = scenario(targets=points([3, 1], [50, 70], [-60, 95]), recording={"first_pulse_s": -0.5, "pulses": 270})
    check_recovery(cut, 0.3, caplog)
    lone = compressed(scenario(targets=points([3, 1]), recording={"first_pulse_s": 0.0, "pulses": 90}))
    report = bisarcli.doppler(lone).report
    assert not report["whole_exposures"]
    assert not report["changed"]


def test_a_dc_offset_does_not_draw_the_quick_estimate():
    raw = loaded(simulated(scenario()))
    found = estimate_centroid(replace(raw, data=raw.data + np.complex64(5)), QUICK)
    assert found.centroid.value == pytest.approx(found.described_hz, abs=1)
    assert not found.differs


def featureless(centroid_hz, pulses, samples, slope_error_hz=0):
    """Gaussian clutter, whose Doppler spectrum scales with the transmitted frequency. It is described as broadside."""
    radar = {"carrier_frequency_hz": 3e9, "prf_hz": 200}
    values = scenario(receiver=None, transmitter=platform([-4000, 0, 2000], [0, 100, 0]), radar=radar)
    echoes = compressed(values | {"recording": {"kind": "raw", "pulses": pulses, "samples": samples}})
    range_hz = np.fft.fftfreq(samples, 1 / 125e6)
    doppler_hz = np.fft.fftfreq(pulses, 1 / 200)[:, None]
    off_hz = (doppler_hz - centroid_hz - (centroid_hz + slope_error_hz) * range_hz / 3e9 + 100) % 200 - 100
    speckle = np.random.default_rng(4).normal(size=(pulses, samples, 2)) @ [1, 1j]
    data = np.fft.ifft2(speckle * np.exp(-((off_hz / 30) ** 2)) * (abs(range_hz) < 50e6)).astype(np.complex64)
    return replace(echoes, data=data, arrays={})


def test_featureless_clutter_is_resolved_by_wavelength_diversity():
    report = bisarcli.doppler(featureless(-530, 512, 512)).report
    assert report["resolved"]
    assert report["range_walk"] is None
    assert report["centroid_hz"] == pytest.approx(-530, abs=2)


def test_a_gain_that_varies_with_range_is_no_range_walk():
    echoes = featureless(-530, 512, 512)
    gain = 1.2 + np.sin(2 * np.pi * np.arange(512) / 256)
    report = bisarcli.doppler(replace(echoes, data=(echoes.data * gain).astype(np.complex64))).report
    assert report["range_walk"] is None
    assert report["centroid_hz"] == pytest.approx(-530, abs=2)


def test_it_says_when_the_multiple_is_in_doubt(caplog):
    report = bisarcli.doppler(featureless(60, 64, 48)).report
    assert not report["resolved"]
    assert report["baseband_centroid_hz"] == pytest.approx(60, abs=5)
    assert "not resolved" in caplog.text


def test_noise_has_no_centroid(caplog):
    echoes = loaded(compressed(scenario(noise={"snr_db": -60})))
    result = bisarcli.doppler(echoes)
    assert result.report["centroid_hz"] is None
    assert result.product.acquisition is echoes.acquisition
    assert "flat" in caplog.text


def test_a_spotlight_is_measured_and_left_alone():
    values = GEOMETRIES["spotlight"] | {"targets": points([0, 40])}
    report = bisarcli.doppler(compressed(values)).report
    closing_mps = 0.0
    for one in (values["transmitter"], values["receiver"]):
        sight = np.subtract([0, 40, 0], one["position_m"])
        closing_mps += sight @ one["velocity_mps"] / np.linalg.norm(sight)
    assert report["centroid_hz"] == pytest.approx(closing_mps * 9.6e9 / C, abs=2)
    assert report["resolved"]
    assert not report["changed"]


def test_speckle_does_not_narrow_the_bandwidth():
    spectra = (np.abs(np.arange(128) - 63.5) < 32) * np.random.default_rng(0).gamma(2, size=(12, 128))
    width = half_power_bandwidth(spectra, prf_hz=128)
    assert width.value == pytest.approx(64, abs=1)
    assert width.uncertainty < 1


def test_one_bright_range_does_not_make_the_bandwidth_uncertain():
    spectra = 0.01 * np.random.default_rng(0).standard_normal((12, 64))
    spectra[5, 16:48] += 1
    width = half_power_bandwidth(spectra, prf_hz=64)
    assert width.value == pytest.approx(32, abs=0.5)
    assert width.uncertainty < 1


def test_a_sure_measure_between_two_multiples_confirms_neither():
    coarse = CoarseMeasures(prf_hz=100, walk=None, diversity=Measured(45, 1))
    assert coarse.refutes
    assert not coarse.confirms


def test_a_beam_wider_than_the_prf_gives_an_uncertain_centroid():
    echoes = featureless(60, 2048, 48)
    description = echoes.acquisition.description
    wide = description.changed(illumination=description.illumination.changed(duration_s=5.0))
    report = bisarcli.doppler(replace(echoes, acquisition=Acquisition(wide))).report
    assert report["described_bandwidth_hz"] > 200
    assert report["centroid_uncertainty_hz"] >= 200 / 5
    assert not report["changed"]


def test_wavelength_diversity_allows_for_a_squint_that_changes_with_frequency():
    diversity = bisarcli.doppler(featureless(-530, 1024, 1024, slope_error_hz=40)).report["wavelength_diversity"]
    assert abs(diversity["centroid_hz"] + 530) < 3 * diversity["uncertainty_hz"]


@pytest.mark.parametrize("first_pulse_s", [-0.4, 0.1, 0.15])
def test_the_uncertainty_covers_a_lone_target_that_is_cut(first_pulse_s):
    recording = {"first_pulse_s": first_pulse_s, "pulses": 64}
    report = bisarcli.doppler(compressed(scenario(targets=points([3, 1]), recording=recording))).report
    assert abs(report["centroid_hz"] - report["described_centroid_hz"]) < 4 * report["centroid_uncertainty_hz"]


def test_beams_that_miss_each_other_still_have_an_exposure():
    def aircraft(x_m, squint_deg):
        return platform(
            [x_m, 0, 2000], [0, 100, 0], antenna={"look": "right", "squint_deg": squint_deg, "beamwidth_deg": 1}
        )

    antenna_mode = {"mode": "antenna", "beam": None, "duration_s": None}
    values = scenario(transmitter=aircraft(-4000, 0), receiver=aircraft(-4100, 0), illumination=antenna_mode)
    apart = described(simulated(values), "receiver", 3).acquisition
    centres = beam_centres(Pointing.described(apart), np.zeros(1), np.full((1, 1), 9000.0), interval_s=0.004)
    assert 0.05 < centres.exposure_s.item() < 0.1  # one beam alone takes 0.78 s to pass


def test_a_squint_that_is_far_out_is_reached_in_several_moves():
    values = scenario()
    true_deg = squint_to_origin_deg(values["transmitter"])
    report = bisarcli.doppler(described(loaded(compressed(values)), "transmitter", true_deg + 30)).report
    assert report["antennas"]["transmitter"]["squint_deg"] == pytest.approx(true_deg, abs=0.03)


@pytest.mark.slow
def test_a_row_of_targets_does_not_pass_for_range_walk(caplog):
    row = points(*[[4 * step, 0] for step in range(-10, 11)])
    check_recovery(scenario(targets=row), 3, caplog)


def test_one_odd_target_gives_no_warning_of_yaw(caplog):
    values = scenario(targets=points(*[[x, 0] for x in range(-550, 551, 100)]))
    echoes = loaded(compressed(values))
    turns = 0.15 * np.arange(len(echoes.data))[:, None]  # a Doppler shift, as of something that moves
    columns = np.arange(echoes.data.shape[1])
    first = np.flatnonzero(np.abs(echoes.data).max(axis=0) > 0.5)[0]
    bisarcli.doppler(
        replace(echoes, data=(echoes.data * np.exp(2j * np.pi * turns * (columns < first + 150))).astype(np.complex64))
    )
    assert "One squint does not fit" not in caplog.text
    bisarcli.doppler(
        replace(
            echoes,
            data=(echoes.data * np.exp(4j * np.pi * turns * (columns / len(columns) - 0.5))).astype(np.complex64),
        )
    )
    assert "One squint does not fit" in caplog.text


def check_narrow_strip(carrier_hz, prf_hz, transmitter, duration_s, apart_m):
    """Three points in a strip with about 2 Hz of Doppler bandwidth give no finding, and `doppler` leaves them."""
    radar = {"bandwidth_hz": 20e6, "sample_rate_hz": 25e6, "pulse_duration_s": 1e-6}
    values = scenario(
        radar=radar | {"carrier_frequency_hz": carrier_hz, "prf_hz": prf_hz},
        transmitter=transmitter,
        receiver=None,
        illumination={"duration_s": duration_s},
        targets=points((0, -apart_m), (0, 0), (0, apart_m)),
    )
    echoes = loaded(compressed(values))
    assert bisarcli.check(echoes)["findings"] == []
    assert not bisarcli.doppler(echoes).report["changed"]


@needs("bisarcli.correct.doppler", UNRESOLVED_ERROR=0)
def test_a_strip_whose_band_is_narrower_than_a_bin_is_sound():
    check_narrow_strip(430e6, 500, platform([-2260.3, -66.4, 1695.2], [0, 77.71, 0]), 0.3349, 9.97)


def test_an_exposure_that_is_shorter_than_a_frame_shows_no_range_walk():
    check_narrow_strip(1.3e9, 100, platform([-6558.2, 1227.2, 4918.7], [0, 70.4, 0]), 0.2947, 32.08)


def test_too_few_pulses(bisar, save):
    save(scenario(recording={"pulses": 20}))
    bisar("simulate s.yaml -o raw.h5")
    assert "at least 64" in bisar("doppler raw.h5 -o out.h5", status=1).err


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(6))
def test_random_geometries(seed, caplog):
    check_recovery(random_geometry(seed, clutter=seed % 2 == 1), (-1) ** (seed // 2) * (2 + 2 * seed), caplog)


@pytest.mark.slow
@pytest.mark.parametrize("mode", ["stripmap", "antenna"])
def test_a_stabilised_beam_in_turbulence(mode, caplog):
    times = np.arange(-6, 6, 0.02)[:, None]
    track = track_text(
        times, [-4000, 0, 2000] + times * [0, 100, 0] + np.sin(times * [2.1, 1.3, 2.9]) * [0.8, 0.3, 0.5]
    )
    values = scenario(
        radar={"prf_hz": 300},
        transmitter={"track": track, "antenna": {"look": "right", "squint_deg": 2, "beamwidth_deg": 1.2}},
        receiver=None,
        illumination={"mode": mode, "beam": None, "duration_s": None, "stabilised": True},
        targets=points([0, 150], [60, 230], [-70, 90], [20, 300]),
    )
    check_recovery(values, 4, caplog, true_deg=2)


@pytest.mark.slow
def test_a_long_recording_is_read_in_runs():
    echoes = featureless(-530, 20_000, 64)
    found = estimate_centroid(echoes, QUICK)
    runs = found.fit.spectra.echoes.runs
    assert sum(run.stop - run.start for run in runs) <= QUICK.pulses
    assert runs[-1].stop - runs[0].start > 10_000
    assert found.centroid.value == pytest.approx(-530, abs=2)


@pytest.mark.slow
def test_radarsat_described_with_no_squint(bisar, data, tmp_path):
    levels_db = []
    for squinted in (True, False):
        radarsat_to_bisar.convert(data / "radarsat1", tmp_path / "block", squinted)
        bisar("import block.npy --geometry block.yaml -o raw.h5")
        if not squinted:
            bisar("doppler raw.h5 --report doppler.json -o pointed.h5")
        bisar(f"omegak {'raw' if squinted else 'pointed'}.h5 -o image.h5")
        levels_db.append(json.loads(bisar("measure image.h5 --peaks 1 --json").out)["targets"][0]["peak_db"])
    report = json.loads(Path("doppler.json").read_text())
    assert report["resolved"]
    assert report["centroid_hz"] == pytest.approx(-7056, abs=60)
    assert levels_db[1] == pytest.approx(levels_db[0], abs=1)

"""`sync` on bursts with their own chirps, on sweeps that hardly pause, and on a spoilt reference channel."""

import json
from dataclasses import replace

import numpy as np
import pytest
from support.captures import clipped, random_bursts, random_reflections, random_sweeps, synchronised
from support.reference import C, Model, error_db
from support.scenarios import simulated
from support.sdr import Sdr, burst

import bisarcli

slow = pytest.mark.slow


def seeds(count):
    return [pytest.param(seed, marks=slow) for seed in range(count)]


def assert_right(sdr, result, *warnings):
    """Every target has the amplitude one and the phase zero, and there is a warning for each of some words."""
    np.testing.assert_allclose(sdr.pixels(result.product), 1, atol=0.07)
    assert len(result.report["warnings"]) == len(warnings), result.report["warnings"]
    assert all(word in warning for word, warning in zip(warnings, result.report["warnings"], strict=True))
    json.dumps(result.report, allow_nan=False)


def image(result):
    return bisarcli.backproject(bisarcli.rangecomp(result.product), grid="-900:900:20,-300:300:50").data[...]


# Bursts


@pytest.mark.parametrize("seed", seeds(6))
def test_random_bursts_are_all_measured_and_used(seed):
    sdr = random_bursts(seed)
    result = synchronised(sdr, blind=True)
    assert_right(sdr, result)
    assert not result.report["reflections"]
    for found, fields in zip(result.report["bursts"], sdr.bursts, strict=True):
        sent = replace(sdr, **fields)
        assert found["prf_hz"] == pytest.approx(sent.prf_hz * (1 + 1e-6 * sdr.ppm), rel=1e-6)
        assert abs(found["rate_hz_per_s"]) == pytest.approx(sent.band_hz / sent.pulse_s, rel=0.01)
        assert found["chirp"] == ("down" if sent.down else "up")


def test_a_burst_with_another_chirp_and_prf_is_listed_and_used():
    bursts = (burst(-1, -0.005, 1717.0, 3e6, 40e-6, level_db=-2), burst(0, 1, 1451.0, 2.6e6, 50e-6))
    sdr = Sdr(length_s=0.16, bursts=bursts, leak_db=20)
    result = synchronised(sdr, blind=True)
    assert_right(sdr, result)
    first, second = result.report["bursts"]
    assert (first["pulses"], second["pulses"]) == pytest.approx((0.078 * 1717, 0.077 * 1451), abs=2)
    assert (first["end_s"], second["start_s"]) == pytest.approx((-0.005, 0), abs=1e-3)
    assert (first["bandwidth_hz"], second["bandwidth_hz"]) == pytest.approx((3e6, 2.6e6), rel=0.01)
    assert (first["level_db"], second["level_db"]) == pytest.approx((-2, 0), abs=0.3)


@slow
def test_two_unknown_chirps_in_a_row_are_both_learnt():
    """The faint one is so like its neighbour that the wrong filter still detects it, with a split peak."""
    sdr = random_bursts(12)
    assert_right(sdr, synchronised(sdr, blind=True))


@pytest.mark.parametrize("seed", seeds(2))
def test_bursts_with_reflections(seed):
    sdr = replace(random_bursts(seed), reflections=random_reflections(seed).reflections)
    result = synchronised(sdr, blind=True)
    assert_right(sdr, result)
    assert (len(result.report["bursts"]), len(result.report["reflections"])) == (3, len(sdr.reflections))


@slow
def test_a_burst_in_another_band_is_named():
    bursts = (burst(-1, -0.005, 1717.0, 1e6, 40e-6, -2, tuned_hz=-1.2e6), burst(0, 1, 1451.0, 1.5e6, 50e-6))
    sdr = Sdr(length_s=0.2, bursts=bursts)
    result = synchronised(sdr, blind=True)
    assert_right(sdr, result, "is left out")
    assert len(result.report["bursts"]) == 1


# Sweeps


@pytest.mark.parametrize("blind", [False, True])
@pytest.mark.parametrize("seed", seeds(4))
def test_random_sweeps_are_all_found(seed, blind):
    sdr = random_sweeps(seed)
    result = synchronised(sdr, blind=blind)
    assert_right(sdr, result)
    assert result.report["prf_hz"] == pytest.approx(sdr.prf_hz, rel=1e-4)
    assert result.report["pulses"] == pytest.approx(sdr.length_s * sdr.prf_hz, abs=3)


def test_sweeps_that_never_pause_are_cut_at_their_own_rate():
    sdr = replace(random_sweeps(0, duty=1), length_s=0.06)
    result = synchronised(sdr)
    assert_right(sdr, result)
    assert result.report["prf_hz"] == pytest.approx(sdr.prf_hz, rel=1e-4)


# The reference channel


def extra_path_m(sdr, offset):
    model = Model(sdr.values)
    return C * float(model.delay(np.add(sdr.receiver, offset), 0.0) - model.delay(np.array(sdr.receiver, float), 0.0))


@pytest.mark.parametrize("seed", seeds(4))
def test_random_reflections_are_listed_and_leave_no_ghost(seed):
    sdr = random_reflections(seed)
    result = synchronised(sdr)
    assert_right(sdr, result)
    assert len(result.report["bursts"]) == 1
    alone = replace(sdr, leak_db=-200)  # since what a strong leak leaves differs from one recording to the next
    assert error_db(image(synchronised(alone)), image(synchronised(replace(alone, reflections=())))) < -26
    wanted = sorted((extra_path_m(sdr, offset), level_db) for offset, level_db in sdr.reflections)
    for found, (path_m, level_db) in zip(result.report["reflections"], wanted, strict=True):
        assert found["extra_path_m"] == pytest.approx(path_m, abs=15)
        assert found["level_db"] == pytest.approx(level_db, abs=1)


@pytest.mark.parametrize("level_db", [-8, pytest.param(3, marks=slow)])
def test_a_reflection_is_removed_even_if_it_is_the_stronger(level_db):
    sdr = Sdr(length_s=0.06, reflections=(((300, 5, 0), level_db),))
    result = synchronised(sdr)
    assert_right(sdr, result)
    assert [found["level_db"] for found in result.report["reflections"]] == pytest.approx([level_db], abs=0.5)


def test_the_edges_of_a_slice_are_no_reflection():
    report = Sdr(band_hz=9e6, passband_hz=1.6e6, pulse_s=100e-6, length_s=0.04).synchronised().report
    assert not (report["reflections"] or report["near_multipath"])


@slow
def test_a_reflection_within_the_resolution_is_named():
    sdr = Sdr(length_s=0.06, reflections=(((40, 0, 0), -5),))
    assert any("multipath" in warning for warning in synchronised(sdr).report["warnings"])


@pytest.mark.parametrize("overdrive_db", [pytest.param(6, marks=slow), 15])
def test_a_clipped_reference_is_named_and_the_beam_keeps_its_shape(overdrive_db):
    sdr = Sdr(length_s=0.1, direct_db=35, leak_db=20, beam=lambda time: np.sinc(time / 0.06))
    result = synchronised(sdr, clipped(sdr, overdrive_db))
    assert_right(sdr, result, "clips")
    assert result.report["reference_overdrive_db"] == pytest.approx(overdrive_db, abs=1.5)


# The clock


@pytest.mark.parametrize("seed", [0, *seeds(7)[1:]])
def test_a_perfect_clock_has_no_carrier_offset(seed):
    """The pulses all fall alike between the samples, and no filter softens their ends."""
    radar = {"carrier_frequency_hz": 1.26e9, "bandwidth_hz": 3e6, "pulse_duration_s": 20e-6, "sample_rate_hz": 4e6}
    values = {
        "radar": radar | {"prf_hz": 1000},
        "transmitter": {"position_m": [-6000 - 11 * seed, 0, 5000], "velocity_mps": [0, 200, 0]},
        "receiver": {"position_m": [-3000, 0, 1000], "velocity_mps": [0, 200, 0]},
        "illumination": {"mode": "spotlight"},
        "recording": {"kind": "stream", "duration_s": 0.2},
        "targets": [{"position_m": [0, 0, 0]}],
        "noise": {"snr_db": 10, "seed": seed},
        "stream": {"direct_signal": {"amplitude": 3}, "clock": {"error_ppm": 0}},
    }
    report = bisarcli.synchronise(simulated(values)).report
    assert report["carrier_offset_hz"] == pytest.approx(0, abs=1)


@slow
def test_without_the_carrier_a_described_prf_still_gives_two_passes_one_phase():
    """The sampler's error shows in the PRF, and the mixer has the same."""
    passes = [Sdr(ppm=ppm, length_s=0.1, seed=seed) for seed, ppm in enumerate([8.0, -7.0])]
    results = [synchronised(sdr, told={"carrier_frequency_hz": None}) for sdr in passes]
    first, second = (sdr.pixels(result.product) for sdr, result in zip(passes, results, strict=True))
    np.testing.assert_allclose(np.angle(second / first, deg=True), 0, atol=10)
    assert all("radar.carrier_frequency_hz" in result.report["warnings"][0] for result in results)

"""Samples so large that single precision would overflow. No stage may give a numpy warning, a NaN or a blank image."""

from dataclasses import replace

import numpy as np
import pytest
from support.scenarios import scenario, simulated

import bisarcli
from bisarcli.errors import BisarError

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


@pytest.fixture(scope="module")
def raw():
    radar = {"bandwidth_hz": 2e7, "sample_rate_hz": 2.5e7, "prf_hz": 200}
    return simulated(scenario(radar=radar, illumination={"duration_s": 0.5}, noise={"snr_db": 10})).ready()


@pytest.fixture(scope="module")
def stream():
    values = scenario(
        radar={"bandwidth_hz": 4e6, "pulse_duration_s": 2e-5, "sample_rate_hz": 5e6, "prf_hz": 2000},
        illumination={"mode": "spotlight", "beam": None, "duration_s": None},
        recording={"kind": "stream", "duration_s": 0.03},
        stream={"direct_signal": {"amplitude": 10}},
        noise={"snr_db": 0},
    )
    return simulated(values).ready()


def spiked(product, value):
    samples = np.array(product.data)
    samples[tuple(size // 2 for size in samples.shape)] = value
    return replace(product, data=samples)


def scaled(product, peak):
    samples = np.array(product.data)
    return replace(product, data=samples / np.abs(samples).max() * np.float32(peak))


@pytest.mark.parametrize("value", [2e16, -3e38j])
def test_check_names_a_huge_sample_and_clean_blanks_only_that(raw, value):
    found = {one["code"]: one for one in bisarcli.check(spiked(raw, value))["findings"]}["overflow"]
    assert (found["measured"], found["fix"]) == (pytest.approx(abs(value)), "bisar clean")
    cleaned = bisarcli.clean(spiked(raw, value))
    assert cleaned.report["overflowing_samples"] == 1
    np.testing.assert_array_equal(cleaned.product.data[...], spiked(raw, 0).data)
    assert bisarcli.check(cleaned.product)["findings"] == []


def test_a_stage_masks_the_pulse_of_a_huge_sample(raw, caplog):
    compressed = bisarcli.rangecomp(spiked(raw, 1e30))
    assert np.flatnonzero(~compressed.pulse_ok).tolist() == [raw.data.shape[0] // 2]
    assert "1 with samples over 1e+16" in caplog.text
    assert np.abs(compressed.data[...]).max() == pytest.approx(1, abs=0.3)


@pytest.mark.parametrize("stage", ["check", "clean", "rangecomp", "doppler"])
def test_a_recording_that_is_huge_throughout_is_refused(raw, stage):
    with pytest.raises(BisarError, match="Scale them down"):
        getattr(bisarcli, stage)(scaled(raw, 1e30))


@pytest.mark.slow
def test_the_largest_samples_allowed_give_the_same_image(raw):
    def image(product):
        return bisarcli.backproject(bisarcli.autofocus(bisarcli.rangecomp(product))).data[...].astype(complex)

    assert bisarcli.check(scaled(raw, 9e15))["findings"] == []
    np.testing.assert_allclose(image(scaled(raw, 9e15)) / 9e15, image(scaled(raw, 1)), atol=1e-4)


@pytest.mark.slow
def test_register_refuses_huge_pixels(raw):
    with pytest.raises(BisarError, match="overflow"):
        bisarcli.register(scaled(bisarcli.omegak(raw), 3e38)).ready()


@pytest.mark.slow
def test_sync_blanks_a_huge_sample_and_refuses_a_huge_stream(stream):
    with pytest.raises(BisarError, match="Scale them down"):
        bisarcli.synchronise(scaled(stream, 1e30))
    wanted = bisarcli.synchronise(stream).report["prf_offset_hz"]
    for awkward in (spiked(stream, 1e30), bisarcli.clean(spiked(stream, 1e30)).product, scaled(stream, 9e15)):
        synchronised = bisarcli.synchronise(awkward)
        assert synchronised.report["prf_offset_hz"] == pytest.approx(wanted, abs=1e-3)
        assert np.abs(synchronised.product.data[...]).max() < 1e17

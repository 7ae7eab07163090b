"""`correlate` against a float64 model. The worst of a scene's pixels of noise lies 8 to 10 dB over their mean."""

from dataclasses import replace

import numpy as np
import pytest
from support.broadcasts import Mast, gaussian, random_mast

OVER_THE_NOISE_DB = 12
OFDM = Mast(signal="ofdm")


def assert_limited_by_noise(mast, product):
    assert mast.worst_pixel_db(product) < mast.noise_db + OVER_THE_NOISE_DB


def test_a_target_peaks_at_its_amplitude_with_phase_zero_under_60_db_of_leakage():
    mast = OFDM
    result = mast.correlated()
    assert_limited_by_noise(mast, result.product)
    assert mast.noise_db + OVER_THE_NOISE_DB < -34
    assert result.report["warnings"] == []
    assert result.report["bandwidth_hz"] == pytest.approx(mast.band_hz, rel=0.002)
    assert result.report["cancellation_db"] > 50


@pytest.mark.slow
def test_a_notch_in_the_reference_does_not_split_the_band():
    mast = Mast(leak_db=None)
    notch = np.abs(np.fft.fftfreq(mast.count) - 0.1) > 0.01
    channels = [np.fft.ifft(np.fft.fft(channel) * notch) for channel in mast.channels]
    assert mast.correlated(channels).report["bandwidth_hz"] == pytest.approx(mast.band_hz, rel=0.002)


@pytest.mark.slow
def test_a_target_near_the_direct_signal_with_its_doppler_is_not_cancelled():
    """The transmitter is behind the receiver, and the nearer target lies 2.4 cells after the direct signal."""
    mast = Mast(
        transmitter=((-20000, 0, 300), (0, 0, 0)),
        receiver=((-220, 0, 100), (0, 30, 0)),
        places=((0, 0), (700, 0)),
        scene=((-20, 900), (-60, 60)),
        echo_db=10,
    )
    result = mast.correlated()
    assert result.report["leakage_taps"] == 1
    assert mast.worst_pixel_db(result.product) < -17  # the one tap takes the target's sidelobe at the direct signal
    peaks = (
        np.abs(mast.image(result.product)).max(),
        np.abs(mast.image(result.product, mast.ideal_echoes(result.product))).max(),
    )
    assert peaks[0] == pytest.approx(peaks[1], rel=0.03)


@pytest.mark.slow
def test_a_wandering_leak_is_followed():
    mast = Mast(leak_gain=lambda time: np.exp(0.2j * np.sin(70 * time)))
    result = mast.correlated()
    assert result.report["leakage_followed"]
    assert mast.worst_pixel_db(result.product) < -30


@pytest.mark.slow
def test_multipath_that_moves_is_followed():
    mast = Mast(multipath=((2.3, 20, 11.0),))
    result = mast.correlated()
    assert result.report["leakage_followed"]
    assert result.report["cancellation_db"] > 50


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(24))
def test_random_settings_under_60_db_of_leakage(seed):
    """Multipath pulls the channels' offset a little, and its taps take the sidelobes of a scene that is near."""
    mast = random_mast(seed)
    result = mast.correlated(carrier_offset_hz=mast.mixer_hz)
    assert result.report["warnings"] == []
    error_s = result.report["refined_delay_s"] - mast.late / mast.rate_hz
    assert abs(error_s) * mast.band_hz < (0.1 if mast.multipath else 0.01)
    np.testing.assert_allclose(mast.peaks(result.product), 1, atol=0.05)
    if mast.multipath:
        assert mast.worst_pixel_db(result.product) < -20
    else:
        assert_limited_by_noise(mast, result.product)


@pytest.mark.slow
@pytest.mark.parametrize("fault", ["nan", "zeros", "silence", "burst"])
def test_a_gap_is_masked(fault):
    scene, reference = (channel.copy() for channel in OFDM.channels)
    gap = slice(80_000, 106_000)
    noise = gaussian(np.random.default_rng(5), 52_000).reshape(2, -1)
    scene[gap], reference[gap] = {
        "nan": (np.nan, reference[gap]),
        "zeros": (scene[gap], 0),
        "silence": noise,
        "burst": (scene[gap] + 300 * noise[0], reference[gap]),
    }[fault]
    result = OFDM.correlated((scene, reference))
    assert result.report["masked_pulses"] / result.report["pulses"] == pytest.approx(0.1, abs=0.01)
    assert "masked" in result.report["warnings"][0]
    assert_limited_by_noise(OFDM, result.product)


@pytest.mark.slow
def test_what_follows_a_slip_of_one_channel_is_left_out_with_a_warning():
    scene, reference = OFDM.channels
    result = OFDM.correlated((np.delete(scene, slice(200_000, 200_037)), reference))
    assert "lost samples" in result.report["warnings"][0]
    np.testing.assert_allclose(OFDM.peaks(result.product), 1, atol=0.02)


@pytest.mark.slow
@pytest.mark.parametrize(
    "changes",
    [
        {"late": 30000.4},  # a hundred symbols, so that the pilots line up as they are
        {"late": -21077.7},
        {"late": 5.3, "leak_db": None, "listed": True},
        {"phase_deg": 70, "listed": True},
    ],
)
def test_an_offset_between_the_channels_is_found(changes):
    mast = replace(OFDM, **changes)
    result = mast.correlated()
    assert result.report["refined_delay_s"] * mast.rate_hz == pytest.approx(mast.late, abs=0.03)
    np.testing.assert_allclose(mast.peaks(result.product), 1, atol=0.03)


@pytest.mark.slow
def test_whitening_leaves_no_ghost_of_the_pilots_or_the_guard():
    """The pilots repeat every 20 samples, and the guard after 240, at −14 dB. The scene reaches beyond both."""
    mast = replace(OFDM, places=((0, 0),), scene=((-300, 21000), (-50, 50)), leak_db=None, echo_db=10)
    mast = replace(mast, count=1 << 21, receiver=((-2400, 0, 900), (0, 20, 0)))
    product = mast.correlated().product
    error = (product.data[...] - mast.ideal_echoes(product)).mean(axis=0)
    direct = mast.channels[1]
    assert abs(np.vdot(direct[20:], direct[:-20]) / np.vdot(direct, direct)) > 0.05
    assert np.ptp(product.scales[1].values) * mast.rate_hz > 260
    assert 20 * np.log10(np.abs(error).max() / mast.amplitude) < -38


@pytest.mark.slow
@pytest.mark.parametrize("scene", [Mast.scene, None])
def test_a_lone_bright_echo_with_the_direct_signals_doppler_is_no_leakage(scene):
    mast = Mast(transmitter=((-20000, 0, 300), (0, 0, 0)), places=((0, 0),), scene=scene, leak_db=None, echo_db=30)
    result = mast.correlated()
    assert result.report["leakage_db"] is None
    np.testing.assert_allclose(mast.peaks(result.product), 1, atol=0.01)


@pytest.mark.slow
@pytest.mark.parametrize(("leak_db", "echo_db"), [(None, -30), (None, 10), (-10, -20), (0, -20), (10, 10)])
def test_swapped_channels_are_named_where_they_lose_the_echoes(leak_db, echo_db):
    mast = Mast(leak_db=leak_db, echo_db=echo_db, reference_db=50)
    (warning,) = mast.correlated(mast.channels[::-1]).report["warnings"]
    assert "may be swapped" in warning
    assert mast.correlated().report["warnings"] == []


@pytest.mark.slow
def test_channels_swapped_under_a_strong_leakage_give_the_same_echoes_but_for_one_gain():
    mast = Mast(leak_db=40, reference_db=60)
    result = mast.correlated(mast.channels[::-1])
    assert result.report["warnings"] == []
    np.testing.assert_allclose(mast.peaks(result.product), -10 * np.exp(-4j), rtol=0.03)

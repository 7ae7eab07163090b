"""`correlate` against a float64 model. The worst of a scene's pixels of noise lies 8 to 10 dB over their mean."""

import numpy as np
import pytest
from support.broadcasts import Mast

OVER_THE_NOISE_DB = 12


def assert_limited_by_noise(mast, product):
    assert mast.worst_pixel_db(product) < mast.noise_db + OVER_THE_NOISE_DB


def test_a_target_peaks_at_its_amplitude_with_phase_zero_under_60_db_of_leakage():
    mast = Mast(signal="ofdm")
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

import numpy as np
import pytest
import scipy.fft
from scipy.signal import windows

from bisarcli import BisarError
from bisarcli.dsp.fourier import fast_length, phasor
from bisarcli.dsp.windows import Window


@pytest.mark.parametrize(("text", "sidelobe_db", "nbar"), [("taylor", 35, 4), ("Taylor:-42:6", 42, 6)])
def test_taylor_matches_scipy(text, sidelobe_db, nbar):
    wanted = windows.taylor(101, nbar, sidelobe_db, norm=False)
    np.testing.assert_allclose(Window.parse(text).sampled(101), wanted / wanted.mean(), atol=1e-12)


@pytest.mark.parametrize(
    ("text", "wanted"),
    [("hann", windows.hann(65)), ("hamming", windows.hamming(65)), ("kaiser:6", windows.kaiser(65, 6))],
)
def test_window_shapes_match_scipy(text, wanted):
    found = Window.parse(text)(np.linspace(-0.5, 0.5, 65))
    np.testing.assert_allclose(found / found.max(), wanted, atol=1e-12)


@pytest.mark.parametrize("text", ["hann:2", "kaiser:x", "kaiser:nan", "hamming:2", "taylor:3", ""])
def test_bad_windows_are_refused(text):
    with pytest.raises(BisarError, match="is not a window"):
        Window.parse(text)


def test_phasor_keeps_the_fraction_of_a_billion_cycles():
    np.testing.assert_allclose(phasor(np.array([1e9 + 0.25, -1e9 - 0.125])), [1j, np.exp(-0.25j * np.pi)], atol=1e-6)


def test_fast_lengths_are_scipys():
    for least in [*range(1, 600), 4097, 2**20, 2**20 + 1, 123_456_789]:
        assert fast_length(least) == fast_length(least - 0.5) == scipy.fft.next_fast_len(least, real=True)

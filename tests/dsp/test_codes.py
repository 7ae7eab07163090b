import numpy as np
import pytest
from support.gnss import G2_STAGES, l1_chips, l5_chips

from bisarcli.dsp.codes import CODES, Wave, named_code
from bisarcli.dsp.windows import Window
from bisarcli.errors import BisarError

# IS-GPS-200, table 3-Ia: the first ten chips of each code, in octal.
FIRST_CHIPS = (
    "1440 1620 1710 1744 1133 1455 1131 1454 1626 1504 1642 1750 1764 1772 1775 1776 "
    "1156 1467 1633 1715 1746 1763 1063 1706 1743 1761 1770 1774 1127 1453 1625 1712"
)
# IS-GPS-705, table 3-Ia: the first state of XB, whose last bit comes out first.
FIRST_STATES = {
    "gps-l5i": "0101011100100 1100000110101 0100000001000 1011000100110 1110111010111 0110011111010 1010010011111 "
    "1011110100100 1111100101011 0111111011110 0000100111010 1110011111001 0001110011100 0100000100111 0110101011010 "
    "0001111001001 0100110001111 1111000011110 1100100011111 0110101101101 0010000001000 1110111101111 1000011111110 "
    "1100010110100 1101001101101 1010110010110 0101011011110 0111101010110 0101111100001 1000010110111 0001010011110 "
    "0000010111001",
    "gps-l5q": "1001011001100 0100011110110 1111000100011 0011101101010 0011110110010 0101010101001 1111110000001 "
    "0110101101000 1011101000011 0010010000110 0001000000101 0101011000101 0100110100101 1010000111111 1011110001111 "
    "1101001011111 1110011001000 1011011100100 0011001011011 1100001110001 0110110010000 0010110001110 1000101111101 "
    "0110111110011 0100010011011 0101010111100 1000011111010 1111101000010 0101000100100 1000001111001 0101111100101 "
    "1001000101010",
}


def bits(chips):
    return "".join("1" if chip < 0 else "0" for chip in chips)


def test_l1_starts_with_the_published_chips():
    code = CODES["gps-l1ca"]
    assert [f"{int(bits(code.chips(prn)[:10]), 2):o}" for prn in code.prns] == FIRST_CHIPS.split()


@pytest.mark.parametrize("name", FIRST_STATES)
def test_l5_starts_from_the_published_states(name):
    """XA starts with thirteen ones, which turn XB's bits over."""
    code = CODES[name]
    assert [bits(-code.chips(prn)[12::-1]) for prn in code.prns] == FIRST_STATES[name].split()


def test_whole_periods_are_those_of_the_registers_as_drawn():
    for prn in G2_STAGES:
        np.testing.assert_array_equal(CODES["gps-l1ca"].chips(prn), l1_chips(prn))
    np.testing.assert_array_equal(CODES["gps-l5i"].chips(7), l5_chips(7, 0))
    np.testing.assert_array_equal(CODES["gps-l5"].chips(7), l5_chips(7, 1))


def test_l1_has_a_gold_codes_three_correlations():
    spectra = np.fft.fft([CODES["gps-l1ca"].chips(prn) for prn in range(1, 33)])
    assert set(np.rint(np.fft.ifft(spectra[1:] * spectra[0].conj()).real).ravel()) == {-65, -1, 63}


def test_a_wave_is_the_chips_within_its_band():
    code = CODES["gps-l1ca"]
    middles = np.arange(1023) + 0.5
    np.testing.assert_allclose(Wave(code, 7, 20e6)(middles - 1023), code.chips(7), atol=0.05)
    assert np.mean(Wave(code, 7, 1.023e6)(np.arange(4092) / 4) ** 2) == pytest.approx(0.903, abs=0.01)


def test_the_window_of_chips_gives_their_triangle():
    window = Window.parse("chips")
    places = (np.arange(1000) + 0.5) / 1000 - 0.5
    assert window(places).mean() == pytest.approx(1)
    assert 0.903 * np.mean(window(places) * np.cos(2 * np.pi * places)) == pytest.approx(0.5, abs=0.01)


def test_names_as_users_type_them():
    assert named_code(" GPS-L1CA : 07 ") == (CODES["gps-l1ca"], 7)
    assert named_code("gps-l5") == (CODES["gps-l5"], None)


@pytest.mark.parametrize("text", ["", "7", "galileo:3", "gps-l5:", "gps-l5:0", "gps-l5:33", "gps-l5:²", "gps-l5:7:8"])
def test_a_wrong_name_is_told_the_right_form(text):
    with pytest.raises(BisarError, match=r"as in gps-l\w+:7"):
        named_code(text)

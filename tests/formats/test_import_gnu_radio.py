"""GNU Radio's files with a header before each segment."""

from pathlib import Path

import numpy as np
import pytest
from support.recordings import SAMPLES, STREAM, gnu_radio_segment, imported

from bisarcli import BisarError

TUNING = b"\x09\x07\x02\0\7rx_freq\4" + bytes(8)


@pytest.fixture(autouse=True)
def _stream(bisar, save):
    save(STREAM)


def write(*segments):
    Path("a.dat").write_bytes(b"".join(segments))


@pytest.mark.parametrize("how", [{}, {"sample_type": "float32"}, {"sample_type": "float32", "header_bytes": 150}])
@pytest.mark.parametrize("dictionary", [b"\x09", b"\x07"])
def test_the_headers_are_skipped(save, caplog, how, dictionary):
    save(STREAM | {"radar": {}})
    write(
        gnu_radio_segment(SAMPLES[:200], dictionary=dictionary),
        gnu_radio_segment([], 2e-5, extra=TUNING),
        gnu_radio_segment(SAMPLES[200:300], 2e-5, extra=TUNING),
        gnu_radio_segment(SAMPLES[300:], 2e-5, size=0)  # after a tag, which leaves the time; and never closed
        + b"cut",
    )
    product = imported("a.dat", **how)
    np.testing.assert_array_equal(product.data[:], SAMPLES)
    assert product.acquisition.timing.sample_rate_hz == 10e6
    assert not caplog.text


def test_an_overflow_leaves_a_gap():
    write(gnu_radio_segment(SAMPLES[:200], 0.5), gnu_radio_segment(SAMPLES[237:], 0.5 + 237e-7))
    expected = SAMPLES.copy()
    expected[200:237] = np.nan
    np.testing.assert_array_equal(imported("a.dat").data[:], expected)


def test_times_at_another_rate_than_the_geometrys_leave_none(caplog):
    write(gnu_radio_segment(SAMPLES[:200], rate_hz=1e8), gnu_radio_segment(SAMPLES[200:], 2e-5, rate_hz=1e8))
    np.testing.assert_array_equal(imported("a.dat").data[:], SAMPLES)
    assert "is used instead" in caplog.text


def test_refusals():
    write(gnu_radio_segment(SAMPLES[:200], size=800), gnu_radio_segment(SAMPLES[200:]))
    with pytest.raises(BisarError, match="after byte 950"):
        imported("a.dat")
    write(gnu_radio_segment(SAMPLES[:200]), gnu_radio_segment(SAMPLES[200:], rate_hz=5e6))
    with pytest.raises(BisarError, match="rate changes"):
        imported("a.dat")

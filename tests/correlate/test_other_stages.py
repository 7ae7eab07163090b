"""A broadcast in the stages before and after `correlate`, and pulses in `correlate`."""

import numpy as np
import pytest
from support.broadcasts import Mast, dvbt, gaussian
from support.sdr import Sdr
from support.thresholds import needs

import bisarcli
from bisarcli.correct.clean.lines import Lines
from bisarcli.correct.clean.ofdm import strongest_pilot

COUNT = 1 << 19


def stream(samples):
    return bisarcli.from_array(samples + gaussian(np.random.default_rng(1), len(samples)), Mast(rate_hz=8e6).geometry)


@pytest.mark.slow
@pytest.mark.parametrize(("size", "guard"), [(2048, 1 / 32), (8192, 1 / 4)])
def test_check_and_clean_leave_the_pilots_of_a_broadcast(size, guard):
    product = stream(100 * dvbt(np.random.default_rng(0), COUNT, size, guard))
    assert not bisarcli.clean(product).report["changed"]
    report = bisarcli.check(product)
    assert report["findings"] == []
    assert "OFDM" in report["unchecked"]["pulses"]


@pytest.mark.slow
def test_a_tone_and_an_offset_beside_a_broadcast_are_still_removed():
    tone = 30 * np.exp(0.9j * np.arange(COUNT))
    report = bisarcli.clean(stream(100 * dvbt(np.random.default_rng(0), COUNT) + tone + 40j)).report
    assert [one["frequency_hz"] for one in report["tones"]] == pytest.approx([0.9 / (2 * np.pi) * 8e6], abs=500)
    assert report["dc_offsets"][0]["q"] == pytest.approx(40, abs=1)


@pytest.mark.slow
@needs("bisarcli.correct.clean.ofdm", _OVER_POWER=0, _OF_THE_STRONGEST=0)
def test_pulses_and_sweeps_are_no_broadcast():
    """Each has an echo, which makes it like itself at a little less than the interval."""
    numbers, within = np.divmod(np.arange(COUNT), 2000.3)
    for length in (150, 2000.3):
        pulses = 30 * (within < length) * np.exp(0.7j * np.pi * (within - length / 2) ** 2 / length)
        pulses *= np.exp(2j * np.pi * np.random.default_rng(0).random(7))[numbers.astype(int) % 7]
        assert strongest_pilot(Lines(stream(pulses + 0.5 * np.roll(pulses, 1700)))) == 0


def test_sync_names_correlate():
    scene, reference = Mast(count=1 << 16).streams()
    with pytest.raises(bisarcli.BisarError, match="bisar correlate"):
        bisarcli.synchronise(scene, reference_channel=reference)


def test_correlate_names_sync():
    with pytest.raises(bisarcli.BisarError, match="bisar sync"):
        Mast(rate_hz=4e6).correlated(list(Sdr(length_s=0.03).channels()[::-1]))

"""Phase noise: its spectrum in the echoes, and how one shared oscillator cancels it."""

import numpy as np
import pytest
from scipy.signal import welch
from support.reference import C
from support.scenarios import SPOTLIGHT, platform, points, scenario, simulated

from bisarcli.errors import BisarError

TABLE = [[1, -20], [100, -70], [4000, -80]]
OSCILLATOR = {"phase_noise_dbc_per_hz": TABLE}
PRF = 10_000


def table_db(offsets):
    return np.interp(np.log(offsets), *(np.array([[np.log(hz), db] for hz, db in TABLE]).T))


def echo_phase(oscillators, pulses=16384, **changes):
    """What the oscillators add to the phase of a target's echo."""
    sections = {
        "radar": {"prf_hz": PRF},
        "transmitter": platform([-6000, 0, 0], [0, 1, 0]),
        "illumination": SPOTLIGHT,
        "recording": {"kind": "phase_history", "pulses": pulses, "samples": 2},
        "targets": points([0, 0]),
    }
    values = scenario(**sections | changes)
    noisy, perfect = (simulated(one).data[:, 0] for one in (values | {"oscillators": oscillators}, values))
    return np.unwrap(np.angle(noisy / perfect).astype(float))


def excess_db(phase, wanted_db, bands=((40, 200), (200, 1000), (1000, 3800))):
    offsets, one_sided = welch(phase, PRF, "blackmanharris", 2048, detrend="linear")
    ratios = one_sided[1:] / 2 / 10 ** (wanted_db(offsets[1:]) / 10)
    return [10 * np.log10(ratios[(offsets[1:] > low) & (offsets[1:] < high)].mean()) for low, high in bands]


@pytest.mark.parametrize(
    ("oscillators", "more_db"),
    [
        pytest.param({"transmitter": OSCILLATOR}, 0, marks=pytest.mark.slow),
        pytest.param({"receiver": OSCILLATOR | {"frequency_hz": 4.8e9}}, 6.02, marks=pytest.mark.slow),
        ({"transmitter": OSCILLATOR, "receiver": OSCILLATOR}, 3.01),
    ],
)
def test_a_bistatic_echo_has_the_sum_of_both_spectra(oscillators, more_db):
    assert excess_db(echo_phase(oscillators), table_db) == pytest.approx([more_db] * 3, abs=0.7)


@pytest.mark.slow
def test_one_oscillator_cancels_its_own_noise_over_the_delay():
    phase = echo_phase({"transmitter": OSCILLATOR}, receiver=None)
    found = excess_db(phase, lambda hz: table_db(hz) + 20 * np.log10(np.abs(2 * np.sin(np.pi * hz * 12e3 / C))))
    assert found == pytest.approx([0] * 3, abs=0.7)


def test_a_white_floor_is_averaged_over_the_pulse():
    phase = echo_phase({"receiver": {"phase_noise_dbc_per_hz": [[1, -90], [1e8, -90]]}}, 4096)
    assert phase.var() == pytest.approx(1e-9 / 2e-6, rel=0.07)
    assert np.abs(np.correlate(phase, phase, "full")[4096:]).max() < 0.1 * phase @ phase  # and it never repeats


@pytest.mark.slow
@pytest.mark.parametrize("motion_in_pulse", [False, True])
def test_a_streams_direct_signal_shares_the_slow_noise_of_its_echoes(motion_in_pulse):
    values = scenario(
        radar={"prf_hz": 2000, "bandwidth_hz": 8e6, "sample_rate_hz": 10e6},
        recording={"kind": "stream", "duration_s": 0.02, "motion_in_pulse": motion_in_pulse},
        targets=points([0, 0]),
    )
    slow = {"phase_noise_dbc_per_hz": [[10, -25], [100, -45]]}
    perfect = simulated(values).data[...]
    noisy = simulated(values | {"oscillators": {"transmitter": slow, "receiver": slow}}).data[...]
    starts = np.flatnonzero(np.diff(np.abs(perfect) > 0.5, prepend=True) & (np.abs(perfect) > 0.5))
    turns = np.angle(noisy[starts + 5] / perfect[starts + 5])
    steps = np.abs(np.diff(turns))
    assert np.ptp(turns) > 0.2
    assert steps[np.diff(starts) < 1000].max() < 0.2 * steps[np.diff(starts) > 1000].max()


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"receiver": None, "oscillators": {"receiver": OSCILLATOR}}, "has one oscillator"),
        ({"oscillators": {"receiver": {"phase_noise_dbc_per_hz": TABLE[::-1]}}}, "lowest offset up"),
        ({"oscillators": {"receiver": {"phase_noise_dbc_per_hz": [[-90, 1], [-80, 9]]}}}, "before its level"),
        ({"oscillators": {"receiver": {"phase_noise_dbc_per_hz": [[1, 80], [9, 90]]}}}, "such as -90"),
    ],
)
def test_what_is_refused(changes, message):
    with pytest.raises(BisarError, match=message):
        simulated(scenario(**changes))

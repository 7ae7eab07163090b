"""`simulate`'s two-channel SDR, against a plain model that filters finely sampled pulses."""

from pathlib import Path

import numpy as np
import pytest
from support.reference import Model
from support.scenarios import platform

import bisarcli

F0 = 1.229e9
B = 8e6
T = 20e-6
RATE = 5e6
START = 0.3
COUNT = 60_000
POINT = np.array([130.0, -70, 0])
PLATFORMS = {"transmitter": platform([5e5, 2e4, 7e5], [0, -7500, 0]), "receiver": platform([2500, 100, 150])}


def scenario(stream, chirp="up", **recording):
    radar = {"carrier_frequency_hz": F0, "bandwidth_hz": B, "pulse_duration_s": T, "sample_rate_hz": RATE}
    return PLATFORMS | {
        "radar": radar | {"chirp": chirp},
        "recording": {"kind": "stream", "start_s": START, "samples": COUNT} | recording,
        "targets": [{"position_m": POINT.tolist(), "amplitude": 0.5}],
        "stream": stream,
    }


def simulated(save, values, **options):
    return bisarcli.simulate_echoes(bisarcli.read_scenario(save(values)), **options)


@pytest.mark.parametrize(("chirp", "tuner"), [("up", 1.23456e6), ("down", -2.5e6), ("up", 0)])
def test_both_channels_against_a_plain_model(bisar, save, chirp, tuner):
    sent = START - 2e-3 + np.cumsum(np.random.default_rng(1).uniform(4e-4, 7e-4, 16))
    np.savetxt("sent.csv", sent, header="time_s", comments="")
    stream = {
        "clock": {"error_ppm": -7, "mixer_offset_hz": 4100},
        "beam": {"centre_s": START, "duration_s": 0.004},
        "passband_hz": 4e6,
        "direct_signal": {"amplitude": 3},
        "tones": [{"offset_hz": -0.7e6, "amplitude": 0.2}],
        "reference_channel": {"amplitude": 9, "phase_deg": 40, "delay_s": 1.3e-6},
    }
    values = scenario(stream, chirp, pulse_times="sent.csv", tuned_frequency_hz=F0 + tuner)
    bisar("simulate --reference-channel ref.h5 -o scene.h5", save(values))

    fine = (np.arange(-(2**17), 2**17) + 0.5) * T / 2**15
    pulse = (abs(fine) < T / 2) * np.exp(1j * np.pi * (B / T * (1 if chirp == "up" else -1) * fine - 2 * tuner) * fine)
    edge = np.clip((abs(np.fft.fftfreq(len(fine), T / 2**15)) - 2e6) / (0.04 * RATE) + 0.5, 0, 1)
    pulse = np.fft.ifft(np.fft.fft(pulse) * np.cos(np.pi / 2 * edge) ** 2)
    model = Model(PLATFORMS)
    times = START + np.arange(COUNT) * (1 - 7e-6) / RATE

    def received(point, lag=0.0):
        delays = model.delay(point, sent)
        gains = np.sinc(0.8858929 * (sent - START) / 0.004) * np.exp(
            -2j * np.pi * (F0 * delays + tuner * (sent + delays))
        )
        field = sum(
            g * np.interp(times - at - lag, fine, pulse, 0, 0) for g, at in zip(gains, sent + delays, strict=True)
        )
        return field * np.exp(2j * np.pi * (-7e-6 * (F0 + tuner) / (1 - 7e-6) + 4100) * (times - START))

    direct = model.position("transmitter", sent)
    found = bisarcli.read_product("ref.h5").data[:]
    expected = 9 * np.exp(1j * np.radians(40)) * received(direct, 1.3e-6)
    mixer = np.exp(1j * np.angle(np.vdot(expected, found)))  # its first phase is random, and both channels share it
    assert np.abs(found - mixer * expected).max() < 1e-3
    tone = 0.2 * np.exp(-2j * np.pi * 0.7e6 / RATE * np.arange(COUNT))
    expected = mixer * (3 * received(direct) + 0.5 * received(POINT)) + tone
    assert np.abs(bisarcli.read_product("scene.h5").data[:] - expected).max() < 1e-3


def test_a_staggered_train_with_bursts_and_holes_stays_out_of_the_geometry(bisar, save):
    def arrivals(**more):
        product = simulated(
            save, scenario({"pulses": {"intervals_s": [1e-4, 1.3e-4, 1.7e-4]} | more}), reference_channel=True
        )
        description = product.acquisition.description
        assert (description.stream, description.recording.pulse_times, description.radar.prf_hz) == (None,) * 3
        lit = np.flatnonzero(abs(product.data[...]) > 5)
        return START + lit[1:][np.diff(lit) > 200] / RATE

    every = arrivals()
    cycle = np.roll([1e-4, 1.3e-4, 1.7e-4], np.argmin(np.diff(every)[:3]))
    np.testing.assert_allclose(np.diff(every), np.resize(cycle, len(every) - 1), atol=1.1 / RATE)
    assert every[-1] > START + COUNT / RATE - 2e-4
    assert set(np.diff(np.flatnonzero(~np.isin(every, arrivals(missing_every=7))))) == {7}
    model = Model(PLATFORMS)
    sent = every - model.delay(model.position("transmitter", every), every) + T * 0.96 * RATE / B / 2
    kept = ((sent - 1e-3) % 4e-3 < 2.5e-3) & (abs(sent - 0.302) > 5e-4)
    found = arrivals(bursts={"duration_s": 2.5e-3, "period_s": 4e-3, "start_s": 1e-3}, gaps_s=[[0.3015, 0.3025]])
    np.testing.assert_array_equal(found, every[kept])


def test_the_channels_have_their_own_noise(save):
    values = scenario({"pulses": {"intervals_s": [1e-3]}}) | {"noise": {"snr_db": -40}}
    one, other = (simulated(save, values, reference_channel=which).data[...] for which in (False, True))
    assert abs(np.corrcoef(one, other)[0, 1]) < 0.02
    assert other.std() == pytest.approx(100, rel=0.02)


@pytest.mark.parametrize(
    ("stream", "recording", "words"),
    [
        ({"pulses": None}, {}, "radar.prf_hz is missing"),
        ({"pulses": {"intervals_s": [1e-5]}}, {}, "closer than"),
        ({"pulses": {"intervals_s": [1e-3], "gaps_s": [[0, 1]]}}, {}, "fewer than two"),
        ({"passband_hz": 6e6}, {}, "would alias"),
        ({"tones": [{"offset_hz": F0}]}, {}, "outside the sampled band"),
        ({}, {"tuned_frequency_hz": F0 + 7e6}, "misses the chirp"),
        ({}, {"pulse_times": "time_s\n0.3\n0.301\n"}, "Keep one"),
        ({}, {"kind": "raw", "samples": None}, "alias"),
    ],
)
def test_refusals(bisar, save, stream, recording, words):
    save(scenario({"pulses": {"intervals_s": [1e-3]}} | stream, **recording))
    assert words in bisar("simulate s.yaml --reference-channel ref.h5 -o x.h5", status=1).err
    assert not Path("ref.h5").exists()


def test_plan_counts_only_the_slice_that_is_held(save):
    def planned(stream, **recording):
        return bisarcli.plan(bisarcli.read_scenario(save(scenario(stream, samples=10**6, **recording))))

    pulses = {"pulses": {"intervals_s": [4e-4, 6e-4]}}
    wide = planned(pulses)
    narrow = planned(pulses | {"passband_hz": 4e6}, tuned_frequency_hz=F0 + 3e6)
    assert narrow["resolution"]["range_irw_m"] / wide["resolution"]["range_irw_m"] == pytest.approx(5 / 3, rel=0.03)
    assert wide["doppler"]["prf_hz"] == pytest.approx(2000)
    with pytest.raises(bisarcli.BisarError, match="prf_hz is missing"):
        planned({})

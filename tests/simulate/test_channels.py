"""Several antennas on two platforms, against the plain model with each antenna's own track."""

import numpy as np
import pytest
from support.reference import Model, error_db
from support.scenarios import SPOTLIGHT, axes, platform, scenario, track_text

import bisarcli

CHANNELS = [
    {"name": "plain", "polarisation": "hh"},
    {"name": "apart", "transmitter_offset_m": [0.4, 0, 0.1], "receiver_offset_m": [1, 2, 3], "pulse_offset_s": 1.3e-3},
]
NORTHWARDS = platform([-3000, -200, 2000], [0, 100, 0])  # so forward, right and down are y, x and −z
SHORT = SPOTLIGHT | {"duration_s": 0.1}


def northward(**changes):
    return scenario(**{"transmitter": NORTHWARDS, "receiver": None, "illumination": SHORT} | changes)


@pytest.mark.parametrize("form", ["straight", "rows", "timed rows"])
def test_a_channel_has_its_own_antennas_and_its_own_pulses(form):
    times = (np.arange(25) - 12) / 250
    rows = np.add(NORTHWARDS["position_m"], np.outer(times, NORTHWARDS["velocity_mps"]))
    keys = {
        "straight": {},
        "rows": {"transmitter": {"track": track_text(None, rows)}},
        "timed rows": {"transmitter": {"track": track_text(times, rows)}, "radar": {"prf_hz": None}},
    }
    raw = bisarcli.simulate_echoes(northward(channels=CHANNELS, **keys[form]), channel="apart")
    speed = [0, 0 if form == "rows" else 100, 0]  # rows without times are already the positions at reception
    receiver = np.array([-2998, -199, 1997])
    model = Model(
        northward(transmitter=platform([-3000, -199.6, 1999.9], [0, 100, 0]), receiver=platform(receiver, speed))
    )
    slow_times, delays = axes(raw)
    np.testing.assert_allclose(slow_times, times + 1.3e-3, atol=1e-12)
    if form == "rows":
        model.curves = {"receiver": lambda _: receiver + np.outer(slow_times, [0, 100, 0])}
    assert error_db(raw.data[...], model.raw(slow_times, delays)) < -50
    assert (raw.acquisition.description.channel.name, raw.acquisition.description.channels) == ("apart", None)


def test_one_platform_keeps_one_oscillator_and_one_track_error():
    """Two antennas a micrometre apart must record what a monostatic radar does."""
    faults = {
        "oscillators": {"transmitter": {"phase_noise_dbc_per_hz": [[1, -20], [100, -40]]}},
        "track_errors": [{"rms_m": 0.02, "correlation_s": 0.1}],
        "illumination": {"mode": "stripmap", "beam": None, "duration_s": 0.1},
        "targets": [{"position_m": [0, 0, 0]}],
    }
    apart = bisarcli.simulate_echoes(northward(channels=[{"name": "a", "receiver_offset_m": [1e-6, 0, 0]}], **faults))
    assert apart.acquisition.description.receiver
    assert error_db(apart.data[...], bisarcli.simulate_echoes(northward(**faults)).data[...]) < -50


def test_one_run_writes_every_channel_with_noise_of_its_own(bisar, save):
    save(northward(channels=[{"name": "a", "polarisation": "hv"}, {"name": "b"}], noise={"snr_db": -40}))
    bisar("simulate s.yaml -o raw-{channel}.h5")
    bisar("simulate s.yaml --channel B -o one.h5")
    a, b, one = (bisarcli.read_product(f"{name}.h5") for name in ("raw-a", "raw-b", "one"))
    assert a.acquisition.description.channel.polarisation == "HV"
    np.testing.assert_array_equal(b.data[...], one.data[...])
    assert abs(np.vdot(a.data[...], b.data[...])) < 0.05 * np.linalg.norm(a.data[...]) ** 2


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("-o raw.h5", "Give --channel one of: plain, apart. Or write them all"),
        ("--channel third -o raw.h5", "no channel third"),
        ("--set channels=null --channel plain -o raw.h5", "lists no channels"),
        ("--set channels=null -o {channel}.h5", "lists no channels"),
        ("--set channels[1].name=PLAIN -o {channel}.h5", "two are called"),
        ("--set channels[1].name=../up -o {channel}.h5", "no slash"),
        ("--set channels[1].pulse_offset_s=4e-3 --channel apart -o raw.h5", "radar.prf_hz for one channel"),
        ("-o {channel}/raw.h5", "does not exist"),
    ],
)
def test_refusals(bisar, save, tmp_path, words, message):
    save(northward(channels=CHANNELS))
    assert message in bisar(f"simulate s.yaml {words}", status=1).err
    assert not list(tmp_path.glob("*.h5"))


@pytest.mark.slow
def test_plan_takes_the_first_channel():
    assert "bisar simulate IN --channel plain |" in bisarcli.plan(scenario(channels=CHANNELS))["pipeline"]

"""Attitude, lever arms, noise and time offsets of navigation logs."""

import numpy as np
import pytest
import yaml
from scipy.interpolate import make_smoothing_spline
from scipy.spatial.transform import Rotation
from support.scenarios import platform, scenario, track_text

import bisarcli
from bisarcli.description.document import parse_description
from bisarcli.dsp.denoising import denoised
from bisarcli.geometry.acquisition import Acquisition
from bisarcli.product.text_files import read_description

TIMES = np.arange(-3, 3, 0.02)
BETWEEN = np.linspace(-2.5, 2.5, 37)
ARM = [2.0, -0.6, 1.5]


def flight(t):
    return [-2500, 0, 1500] + t[:, None] * [5, 80, 2] + 0.4 * np.sin(t[:, None] * [1.1, 0.7, 1.9])


def attitude(t):
    """The heading crosses north."""
    return [0, 3, -2] + np.sin(t[:, None] * [1.3, 2.1, 0.9] + [0, 1, 2]) * [6, 2, 20]


def turned(angles_deg, vector):
    """East, north and up."""
    return Rotation.from_euler("ZYX", angles_deg, degrees=True).apply(vector)[..., [1, 0, 2]] * [1, 1, -1]


def log(columns, *values):
    return "\n".join([columns, *(",".join(map(repr, row)) for row in np.column_stack(values).tolist())]) + "\n"


def attitude_log():
    return log("time_s,x_m,y_m,z_m,heading_deg,pitch_deg,roll_deg", TIMES, flight(TIMES), attitude(TIMES) % 360)


def platforms(receiver, **changes):
    return Acquisition(parse_description(yaml.safe_dump(scenario(receiver=receiver, **changes)))).platforms


def test_the_antenna_swings_on_its_lever_arm():
    found = platforms({"track": attitude_log(), "lever_arm_m": ARM})

    def antenna(t):
        return flight(t) + turned(attitude(t), ARM)

    track = found.tracks["receiver"]
    np.testing.assert_allclose(track.position(BETWEEN), antenna(BETWEEN), rtol=0, atol=1e-6)
    velocity = (antenna(BETWEEN + 1e-4) - antenna(BETWEEN - 1e-4)) / 2e-4
    np.testing.assert_allclose(track.velocity(BETWEEN), velocity, rtol=0, atol=1e-4)
    np.testing.assert_allclose(found.heading("receiver", BETWEEN), turned(attitude(BETWEEN), [1, 0, 0]), atol=1e-7)


def test_without_attitude_a_platform_is_level_and_heads_along_its_velocity():
    climbing = platforms(platform([0, 0, 100], [30, 0, 9], lever_arm_m=ARM))
    np.testing.assert_allclose(climbing.tracks["receiver"].position(np.zeros(())), [2, 0.6, 98.5])
    assert climbing.tracks["receiver"].straight

    bearings = np.linspace(0, 3, 100)
    outwards = np.column_stack([np.cos(bearings), np.sin(bearings), 0 * bearings])
    arm = {"track": track_text(None, 0.2 * outwards), "lever_arm_m": [0, 0.015, 0]}
    found = platforms(arm, recording={"first_pulse_s": 0})
    np.testing.assert_allclose(found.heading("receiver"), np.cross([0, 0, 1], outwards), atol=1e-6)
    np.testing.assert_allclose(found.stations.receiver_m(np.zeros(100)), 0.215 * outwards, atol=1e-6)


def test_attitude_on_the_earth_is_taken_where_the_platform_is(save):
    """From over the equator at 10° east, east and up lean by 10° in the frame of an origin at 0°."""
    rows = np.array([[0, 0, 10, 5e3, 90, 0, 0], [1, 0, 10.001, 5e3, 90, 0, 0]])
    origin = {"latitude_deg": 0, "longitude_deg": 0}
    angle = np.radians(10)
    east = np.array([np.cos(angle), 0, -np.sin(angle)])
    up = np.array([np.sin(angle), 0, np.cos(angle)])
    for text in (log("time,lat,lon,alt,Heading (°),pitch,roll", rows), log("time,lat,lon,alt", rows[:, :4])):
        found = Acquisition(read_description(save(scenario(receiver={"track": text}, origin=origin)))).platforms
        np.testing.assert_allclose(found.axes("receiver", 0.0), [east, [0, -1, 0], -up], atol=1e-7)


def test_gaps_in_a_heading_are_bridged_the_short_way():
    text = "time_s,x_m,y_m,z_m,heading_deg\n0,0,0,9,350\n1,1,0,9,\n2,2,0,9,NaN\n3,3,0,9,20\n"
    np.testing.assert_allclose(platforms({"track": text}).heading("receiver", 1.0), [0, 1, 0], atol=1e-12)


def test_the_logs_time_is_slow_time_plus_the_offset():
    late = platforms({"track": track_text(TIMES + 1000.5, flight(TIMES)), "track_time_offset_s": 1000.5})
    np.testing.assert_allclose(late.tracks["receiver"].position(BETWEEN), flight(BETWEEN), rtol=0, atol=1e-6)


def test_a_log_keeps_its_meaning_through_a_product_and_its_sidecar(bisar, save, tmp_path):
    (tmp_path / "log.csv").write_text(attitude_log())
    save(scenario(receiver={"track": "log.csv", "lever_arm_m": ARM, "track_time_offset_s": 0.3, "track_noise_m": 1e-6}))
    bisar("plan s.yaml")
    bisar("simulate s.yaml -o raw.h5")
    (tmp_path / "log.csv").unlink()
    expected = flight(BETWEEN + 0.3) + turned(attitude(BETWEEN + 0.3), ARM)
    for found in (
        bisarcli.read_product("raw.h5").acquisition,
        Acquisition(read_description(tmp_path / "raw.geom.yaml")),
    ):
        np.testing.assert_allclose(found.platforms.tracks["receiver"].position(BETWEEN), expected, rtol=0, atol=1e-5)


@pytest.mark.parametrize(
    ("receiver", "cause"),
    [
        (platform([-900, 0, 20], lever_arm_m=ARM), "has no heading"),
        (platform([-900, 0, 20], track_noise_m=0.02), "describe a log"),
        ({"track": track_text(None, flight(TIMES)), "track_time_offset_s": 1}, "has no times"),
        ({"track": track_text(TIMES, flight(TIMES)), "track_time_offset_s": 60}, "track_time_offset_s"),
    ],
)
def test_refusals(bisar, save, receiver, cause):
    save(scenario(receiver=receiver))
    assert cause in bisar("simulate s.yaml -o raw.h5", status=1).err


def rms(values):
    return np.sqrt(np.mean(values**2))


@pytest.mark.parametrize("uneven", [False, True])
def test_smoothing_beats_a_cross_validated_spline(uneven):
    random = np.random.default_rng(1)
    times = np.sort(random.uniform(-20, 20, 400)) if uneven else np.arange(-20, 20, 0.1)
    logged = flight(times) + random.normal(0, 0.02, (400, 3))
    spline = np.column_stack([make_smoothing_spline(times, column)(times) for column in logged.T])
    assert rms(denoised(times, logged, 0.02) - flight(times)) < min(rms(spline - flight(times)), 0.008)


@pytest.mark.parametrize("motion", ["vibration", "jolt"])
def test_smoothing_keeps_real_motion(motion):
    times = np.arange(-20, 20, 0.02)
    extra = 0.01 * np.sin(44 * times) if motion == "vibration" else 0.15 * np.exp(-((times / 0.1) ** 2))
    logged = flight(times) + extra[:, None] + np.random.default_rng(2).normal(0, 0.02, (len(times), 3))
    kept = extra @ (denoised(times, logged, 0.02) - flight(times)) / (extra @ extra)
    assert kept.mean() == pytest.approx(1, abs=0.2)


def test_a_noisy_log_is_smoothed_and_a_gap_does_no_harm():
    times = np.concatenate([np.arange(-20, 20, 0.1), 5000 + np.arange(0, 5, 0.1)])
    logged = flight(times) + np.random.default_rng(3).normal(0, 0.02, (len(times), 3))
    track = platforms({"track": track_text(times, logged), "track_noise_m": 0.02}).tracks["receiver"]
    assert rms(track.position(BETWEEN) - flight(BETWEEN)) < 0.008

"""The antennas' patterns and the radar equation, against closed forms."""

import numpy as np
import pytest
import yaml
from support.scenarios import SPOTLIGHT, focused, platform, scenario, simulated

import bisarcli
from bisarcli.description.document import dump_description
from bisarcli.description.mappings import as_overrides
from bisarcli.errors import BisarError
from bisarcli.geometry import radar_equation
from bisarcli.geometry.acquisition import Acquisition
from bisarcli.geometry.patterns import power_pattern
from bisarcli.product.edits import refuse_idle_edits
from bisarcli.product.text_files import description_from, read_description
from bisarcli.product.versions import format_version

ELEVATION = {"depression_deg": 42, "elevation_beamwidth_deg": 36}
BUDGET = {"peak_power_w": 100, "transmitter_gain_db": 30, "receiver_gain_db": 20, "noise_figure_db": 3, "losses_db": 2}
RAMP = [[-20, 10], [20, 30]]  # half a decibel a degree, so a level tells its angle
SWATH_M = np.array([[-900.0, 0, 0], [0, 0, 0], [1300, 0, 0]])
DEPRESSIONS_DEG = np.degrees(np.arctan2(1800, SWATH_M[:, 0] + 2000))


def acquisition(**changes):
    return Acquisition(description_from(scenario(recording={"pulses": 201, "first_pulse_s": -0.4}, **changes)))


def flown(antenna, heading_deg=0.0, roll_deg=0.0):
    times_s = np.linspace(-2, 2, 9)
    columns = {"time_s": times_s, "x_m": -2000, "y_m": 90 * times_s, "z_m": 1800}
    columns |= {"heading_deg": heading_deg, "pitch_deg": 0, "roll_deg": roll_deg}
    return {"track": {name: value + 0 * times_s for name, value in columns.items()}, "antenna": antenna}


def ramp_deg(pattern):
    return 20 + 20 * np.log10(pattern)


@pytest.mark.parametrize("velocity", [(0, 90, 0), (0, 0, 0)])
def test_the_pattern_in_elevation_is_a_sinc_squared(velocity):
    seen = acquisition(receiver=platform([-2000, 0, 1800], velocity, antenna=ELEVATION))
    expected = np.sinc(0.886 * (DEPRESSIONS_DEG - 42) / 36) ** 2
    assert power_pattern(seen, "receiver", SWATH_M, 0.0) == pytest.approx(expected)
    assert np.array_equal(power_pattern(seen, "transmitter", SWATH_M[:, None], np.zeros(5)), np.ones((3, 5)))


@pytest.mark.parametrize(("stabilised", "dipped_deg"), [(False, 7), (True, 0)])
def test_a_right_wing_that_dips_takes_the_beam_down_unless_it_is_stabilised(stabilised, dipped_deg):
    receiver = flown({"depression_deg": 40, "elevation_pattern": RAMP}, roll_deg=7)
    seen = acquisition(receiver=receiver, illumination={"stabilised": stabilised})
    found_deg = ramp_deg(power_pattern(seen, "receiver", SWATH_M, 0.0))
    assert found_deg == pytest.approx(DEPRESSIONS_DEG - 40 - dipped_deg)


def test_an_azimuth_pattern_points_where_the_illumination_has_the_beam():
    antenna = {"azimuth_pattern": RAMP, "beamwidth_deg": 10}
    level = platform([-2000, 0, 1800], [0, 90, 0], antenna=antenna)
    ahead_m = np.array([0.0, 200, 0])

    def off_deg(receiver, illumination):
        seen = acquisition(receiver=receiver, illumination=illumination)
        return ramp_deg(power_pattern(seen, "receiver", ahead_m, 1.0))

    def squint_deg(along_m):
        return np.degrees(np.arctan2(along_m, np.hypot(2000, 1800)))

    assert off_deg(level, {"beam": "receiver"}) == pytest.approx(squint_deg(110))
    assert off_deg(level, {"beam": "transmitter"}) == pytest.approx(squint_deg(110))
    assert off_deg(level, SPOTLIGHT) == pytest.approx(squint_deg(110) - squint_deg(-90))
    assert off_deg(level | {"velocity_mps": [0, 0, 0]}, {}) == pytest.approx(squint_deg(200))
    yawed = np.dot([2000, 110, -1800], [np.sin(0.1), np.cos(0.1), 0]) / np.linalg.norm([2000, 110, 1800])
    turned = flown(antenna | {"squint_deg": 3}, heading_deg=np.degrees(0.1))
    assert off_deg(turned, {"mode": "antenna", "beam": None}) == pytest.approx(np.degrees(np.arcsin(yawed)) - 3)


def test_the_echo_and_the_noise_in_watts():
    seen = acquisition(receiver=platform([-2000, 0, 1800], [0, 90, 0], antenna=ELEVATION), power_budget=BUDGET)
    outward_m = np.linalg.norm(SWATH_M - [-8000, -1500, 4000], axis=1)
    inward_m = np.linalg.norm(SWATH_M - [-2000, 0, 1800], axis=1)
    gains = 1e3 * 1e2 * np.sinc(0.886 * (DEPRESSIONS_DEG - 42) / 36) ** 2
    expected_w = 100 * gains * (299792458 / 9.6e9) ** 2 / ((4 * np.pi) ** 3 * outward_m**2 * inward_m**2 * 10**0.2)
    assert radar_equation.echo_power_w_per_m2(seen, SWATH_M, 0.0) / expected_w == pytest.approx(1)
    noise_dbm = 10 * np.log10(radar_equation.noise_power_w(seen)) + 30
    assert noise_dbm == pytest.approx(-173.975 + 3 + 10 * np.log10(125e6), abs=1e-3)


def test_a_composite_beam_counts_once_and_keeps_the_budgets_gain_in_the_mean():
    seen = acquisition(illumination={"beam": "composite"})
    times_s = np.linspace(-0.4, 0.4, 2001)
    origin_m = np.zeros(3)
    spreading = np.sqrt(radar_equation.path_gain(seen, origin_m, times_s))
    shape = radar_equation.lit_amplitude(seen, origin_m, times_s) / spreading
    assert np.ptp(spreading) < 0.05 * spreading.mean()
    assert shape.mean() == pytest.approx(1, abs=1e-3)
    assert shape[0] / shape[1000] == pytest.approx(0.5, abs=0.02)


def test_a_measured_pattern_travels_with_the_product(tmp_path):
    (tmp_path / "horn.csv").write_text("Horn 3\r\nAngle (°);Gain (dBi)\r\n0;14,5\r\n20;11,5\r\n340;8,5\r\n360;14,5\r\n")
    receiver = platform([-2000, 0, 1800], [0, 90, 0], antenna={"depression_deg": 42, "elevation_pattern": "horn.csv"})
    (tmp_path / "s.yaml").write_text(yaml.safe_dump(scenario(receiver=receiver)))
    product = simulated(yaml.safe_load(dump_description(read_description(tmp_path / "s.yaml"))))
    assert format_version(product) == 3
    off_deg = DEPRESSIONS_DEG - 42
    found = power_pattern(product.acquisition, "receiver", np.vstack([SWATH_M, [9000, 0, 0]]), 0.0)
    assert 10 * np.log10(found[:3]) == pytest.approx(np.minimum(-0.15 * off_deg, 0.3 * off_deg))
    assert found[3] == 0


@pytest.mark.parametrize(
    ("antenna", "message"),
    [
        ({"depression_deg": 42}, "one of elevation_beamwidth_deg and elevation_pattern"),
        (ELEVATION | {"elevation_pattern": RAMP}, "one of elevation_beamwidth_deg and elevation_pattern"),
        ({"elevation_beamwidth_deg": 36}, "Add depression_deg"),
        ({"azimuth_pattern": [[20, 0], [60, -3]]}, "both sides of 0"),
        ({"azimuth_pattern": [[-5, 0], [0, 1], [0, 2], [5, 0]]}, "line 3: a later row has the angle 0"),
        ({"azimuth_pattern": [[-5, 500], [5, 900]]}, "gains in decibels"),
    ],
)
def test_a_pattern_that_cannot_be_meant_is_refused(antenna, message):
    with pytest.raises(BisarError, match=message):
        acquisition(receiver=platform([-2000, 0, 1800], [0, 90, 0], antenna=antenna))


def test_a_target_has_one_strength():
    with pytest.raises(BisarError, match="in place of amplitude"):
        acquisition(targets=[{"position_m": [0, 0, 0], "amplitude": 2, "rcs_dbsm": 30}])


def test_a_pattern_may_be_added_to_a_focused_image_but_a_beam_may_not():
    image = focused(scenario(), grid="0:1:1,0:1:1")

    def edited(antenna):
        return Acquisition(description_from(image.acquisition.description, as_overrides({"receiver.antenna": antenna})))

    refuse_idle_edits(image, edited(ELEVATION))
    with pytest.raises(BisarError, match="backproject has already applied"):
        refuse_idle_edits(image, edited(ELEVATION | {"beamwidth_deg": 3}))


@pytest.mark.slow
@pytest.mark.parametrize("illumination", [{}, {"beam": "composite"}, SPOTLIGHT, {"mode": "antenna", "beam": None}])
def test_a_pattern_in_elevation_changes_no_image_and_no_warning(illumination, caplog):
    beam = {"look": "right", "beamwidth_deg": 0.8} if illumination.get("mode") == "antenna" else {}
    results = []
    for pattern in ({}, ELEVATION):
        caplog.clear()
        ends = {"transmitter": ([-8000, 0, 4000], beam | pattern), "receiver": ([-3500, -300, 1500], pattern)}
        platforms = {role: platform(at, [0, 100, 0], antenna=antenna or None) for role, (at, antenna) in ends.items()}
        echoes = bisarcli.rangecomp(simulated(scenario(illumination=illumination, **platforms)))
        images = [bisarcli.backproject(echoes), bisarcli.nlcs(bisarcli.lrcmc(echoes)), bisarcli.omegak(echoes)]
        results.append(([np.asarray(image.data) for image in images], caplog.messages))
    (plain, plain_messages), (patterned, messages) = results
    assert all(map(np.array_equal, plain, patterned))
    assert messages == plain_messages

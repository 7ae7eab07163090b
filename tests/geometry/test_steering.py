"""TOPS and sliding spotlight, against the closed forms of the steering factor."""

import numpy as np
import pytest
from scipy.optimize import brentq
from support.reference import C, Model, error_db
from support.scenarios import compressed, differences, loaded, platform, points, scenario, simulated, track_text

import bisarcli
from bisarcli.errors import BisarError
from bisarcli.geometry.acquisition import Acquisition
from bisarcli.geometry.patterns import power_pattern
from bisarcli.product.pulses import of_pulses, with_held_beams
from bisarcli.product.text_files import description_from
from bisarcli.product.versions import format_version

WAVELENGTH_M = C / 9.6e9
MODES = [("tops", 3.0, 1.0), ("sliding_spotlight", 0.4, 0.3)]  # with a steering factor, and a beamwidth in degrees


def steered(mode, factor, width_deg, **changes):
    """One radar at 150 m/s, 10 km from the origin."""
    values = {
        "transmitter": platform([-8000, 0, 6000], [0, 150, 0], antenna={"beamwidth_deg": width_deg}),
        "receiver": None,
        "illumination": {"mode": mode, "steering_factor": factor, "duration_s": None, "beam": None},
        "targets": points([0, 0], [150, 40 * factor], [-120, -35 * factor]),
    }
    return scenario(**values | changes)


def illumination(values):
    return Acquisition(description_from(values)).illumination


@pytest.mark.parametrize(("mode", "factor", "width_deg"), MODES)
def test_exposures_follow_the_steering_factor_at_each_range(mode, factor, width_deg):
    places_m = np.array([[0.0, 0, 0], [2500, 60, 0], [-3000, -90, 0]])
    ranges_m = np.hypot(places_m[:, 0] + 8000, 6000)
    footprint_mps = 150 * (1 + (factor - 1) * ranges_m / 1e4)
    by_factor = steered(mode, factor, width_deg)
    rate = {"steering_rate_deg_per_s": float(np.degrees(abs(factor - 1) * 150 / 1e4)), "mode": mode}
    length = by_factor["illumination"] | {"duration_s": float(np.radians(width_deg) * 1e4 / 150 / factor)}
    for given in (by_factor["illumination"], rate, length):
        exposures = illumination(by_factor | {"illumination": given}).exposures(places_m)
        assert exposures.centres_s == pytest.approx(places_m[:, 1] / footprint_mps, rel=1e-3, abs=1e-9)
        assert exposures.lengths_s == pytest.approx(np.radians(width_deg) * ranges_m / footprint_mps, rel=1e-3)


@pytest.mark.parametrize(("mode", "rate_deg_per_s"), [("tops", 1.6), ("sliding spotlight", -0.4)])
def test_from_orbit_a_point_is_lit_between_its_crossings_of_the_beams_edges(mode, rate_deg_per_s):
    antenna = {"beamwidth_deg": 0.3, "squint_deg": 2}
    orbit = platform([-5e5, -26e3, 5.5e5], [0, 7600, 0], acceleration_mps2=[-0.6, 0, -8.3], antenna=antenna)
    values = steered(mode, 1, 1, transmitter=orbit)
    values["illumination"] = {"mode": mode, "steering_rate_deg_per_s": rate_deg_per_s}
    point_m = np.array([9e3, 3e3, 0])

    def off_boresight_deg(time_s, edge_deg):
        before_m, now_m, after_m = Model(values).position("transmitter", time_s + np.array([-1e-3, 0, 1e-3]))
        sine = (point_m - now_m) @ (after_m - before_m) / np.linalg.norm(point_m - now_m)
        return np.degrees(np.arcsin(sine / np.linalg.norm(after_m - before_m))) - 2 - rate_deg_per_s * time_s - edge_deg

    start_s, end_s = (brentq(off_boresight_deg, -9, 9, args=(edge_deg,)) for edge_deg in (0.15, -0.15))
    assert illumination(values).edges_s(point_m) == pytest.approx([start_s, end_s], abs=0.01 * (end_s - start_s))


def test_a_measured_pattern_turns_with_the_steered_beam():
    values = steered("tops", 3, 1)
    values["transmitter"]["antenna"]["azimuth_pattern"] = [[-1, -20], [0, 0], [1, -20]]
    acquisition = Acquisition(description_from(values))
    point_m = np.array([300.0, 700, 0])
    times_s = acquisition.illumination.exposures(point_m).times_s(np.array([-0.5, 0, 0.5]))
    assert 10 * np.log10(power_pattern(acquisition, "transmitter", point_m, times_s)) == pytest.approx(
        [-10, 0, -10], abs=0.05
    )


@pytest.mark.parametrize(("mode", "factor", "width_deg"), MODES)
def test_the_resolution_is_a_stripmaps_times_the_steering_factor(mode, factor, width_deg):
    values = steered(mode, factor, width_deg)
    echoes = compressed(values)
    assert format_version(echoes) == 3
    found = bisarcli.measure(bisarcli.backproject(echoes))["targets"]
    for target, given in zip(found, values["targets"], strict=True):
        local_factor = 1 + (factor - 1) * np.hypot(given["position_m"][0] + 8000, 6000) / 1e4
        wanted_m = 0.886 * WAVELENGTH_M / (2 * np.radians(width_deg)) * local_factor
        assert target["azimuth"]["irw_m"] == pytest.approx(wanted_m, rel=0.02)
        assert target["position_m"] == pytest.approx(given["position_m"], abs=0.05)
        assert abs(target["peak_db"]) < 0.1
        assert abs(target["phase_deg"]) < 1


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"mode": "tops"}, "one of steering_factor and steering_rate_deg_per_s"),
        ({"mode": "tops", "steering_factor": 0.5}, "above 1 for tops"),
        ({"mode": "sliding_spotlight", "steering_factor": 2}, "below 1 for sliding_spotlight"),
        ({"mode": "tops", "steering_rate_deg_per_s": -1}, "turns forwards"),
        ({"mode": "tops", "steering_factor": 2, "beam": "composite"}, "transmitter or receiver"),
        ({"mode": "stripmap", "steering_factor": 2}, "needs mode: tops"),
        ({"mode": "sliding_spotlight", "steering_rate_deg_per_s": 1}, "stares at the origin at 0.8594"),
    ],
)
def test_steering_that_cannot_be_meant_is_refused(given, message):
    with pytest.raises(BisarError, match=message):
        simulated(steered("tops", 3, 1) | {"illumination": given})


def test_some_pulses_of_a_track_with_a_row_a_pulse_keep_their_beam():
    times_s = np.arange(-300, 301) / 250
    track = track_text(None, np.array([-8000, 0, 6000]) + np.outer(times_s, [0, 150, 0]))
    values = steered("tops", 3, 1, recording={"first_pulse_s": -1.2})
    values["transmitter"] = {"track": track, "antenna": {"beamwidth_deg": 1}}
    whole = simulated(values)
    held = whole.after("crop", {}, acquisition=with_held_beams(whole.acquisition))
    part = of_pulses(held, range(400, 601)).acquisition
    point_m = np.array([100.0, 360, 0])
    assert part.illumination.edges_s(point_m) == pytest.approx(whole.acquisition.illumination.edges_s(point_m))


def beside_a_receiver(mode, factor, width_deg, **changes):
    receiver = platform([-3500, -300, 1500], [0, 150, 0])
    values = steered(mode, factor, width_deg, receiver=receiver, radar={"prf_hz": 800}, **changes)
    return values | {"illumination": values["illumination"] | {"beam": "transmitter"}}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("mode", "factor", "width_deg", "focuser"),
    [("tops", 2, 1.5, "nlcs"), ("sliding_spotlight", 0.4, 0.4, "nlcs"), ("sliding_spotlight", 0.4, 0.4, "omegak")],
)
@pytest.mark.any_device
def test_the_focusers_agree(mode, factor, width_deg, focuser):
    echoes = loaded(compressed(beside_a_receiver(mode, factor, width_deg)))
    image = bisarcli.omegak(echoes) if focuser == "omegak" else bisarcli.nlcs(bisarcli.lrcmc(echoes))
    assert differences(image, echoes)[0] < -30
    exact, fast = (np.asarray(bisarcli.backproject(echoes, method=method).data) for method in ("exact", "fast"))
    assert error_db(fast, exact) < -45


@pytest.mark.slow
def test_motion_is_compensated_under_a_steered_beam():
    wander = [{"platform": "receiver", "rms_m": 0.1, "correlation_s": 1.0, "logged": True}]
    echoes = loaded(compressed(beside_a_receiver("sliding_spotlight", 0.5, 0.5, track_errors=wander)))
    assert differences(bisarcli.nlcs(bisarcli.lrcmc(echoes)), echoes)[0] < -30


@pytest.mark.slow
@pytest.mark.parametrize(("mode", "factor", "width_deg"), MODES)
def test_check_leaves_sound_echoes_alone_and_doppler_finds_a_wrong_squint(mode, factor, width_deg):
    clutter = [{"x_m": [-100, 100], "y_m": [-300 * factor, 300 * factor], "scatterers": 3000}]
    echoes = loaded(compressed(steered(mode, factor, width_deg, targets=None, clutter=clutter)))
    assert bisarcli.check(echoes) == {"findings": [], "unchecked": {}}
    described = echoes.acquisition.description
    antenna = described.transmitter.antenna.changed(squint_deg=0.4 * width_deg)
    wrong = described.changed(transmitter=described.transmitter.changed(antenna=antenna))
    misdescribed = echoes.after("import", {}, acquisition=Acquisition(wrong))
    assert [finding["code"] for finding in bisarcli.check(misdescribed)["findings"]] == ["doppler_centroid"]
    mended = bisarcli.doppler(misdescribed).product.acquisition.description
    assert mended.transmitter.antenna.squint_deg == pytest.approx(0, abs=0.03 * width_deg)


@pytest.mark.slow
def test_cphd_keeps_the_mode(tmp_path):
    echoes = compressed(steered("tops", 3, 1, origin={"latitude_deg": 48, "longitude_deg": 11}))
    bisarcli.export(echoes, tmp_path / "tops.cphd")
    again = bisarcli.import_recording(tmp_path / "tops.cphd").acquisition
    places_m = echoes.acquisition.target_positions_m
    assert again.illumination.edges_s(places_m) == pytest.approx(
        echoes.acquisition.illumination.edges_s(places_m), abs=1e-3
    )

"""Each step of `calibrate` alone, on the cases that its thresholds are there for."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
import yaml
from scipy.spatial.transform import Rotation
from support.blurs import FLAT, C
from support.scenarios import track_text

import bisarcli
from bisarcli.correct.calibrate.fit.estimate import Estimate
from bisarcli.correct.calibrate.fit.points import fit_to_targets
from bisarcli.correct.calibrate.logs import Logs
from bisarcli.correct.calibrate.search.scan import Scan
from bisarcli.correct.calibrate.search.scans import scan_logs
from bisarcli.correct.calibrate.search.trials import probe_shifts_s, trial_shifts_s
from bisarcli.correct.calibrate.significance import least_change
from bisarcli.correct.calibrate.unknowns import ARM, BIAS, SHIFT, Unknowns
from bisarcli.correct.calibrate.verdict import is_ambiguous, starting_values
from bisarcli.description.document import parse_description
from bisarcli.geometry.acquisition import Acquisition

TIMES = (np.arange(240) - 120) / 120
POINTS = np.array([[-9.0, 2.5, 0], [6.5, -3, 0], [1, 4, 0], [13, 0.5, 0]])


def flight(t, sway=0.12):
    wander = np.stack([np.sin(2.3 * t + 1), np.sin(1.4 * t), np.cos(3.1 * t) + np.sin(0.9 * t)], axis=-1)
    return np.array([80.0, 0, 35]) + t[:, None] * [0, -2, 0] + sway * wander


def recording(offset_s=0.0, listed=POINTS[:2], track=flight, noise=0.05, points=POINTS, start_s=4.2e-7, down_m=0.0):
    """A drone's own radar, whose log is ``offset_s`` late and whose antenna hangs ``down_m`` under it."""
    antenna = track(TIMES) - [0, 0, down_m]
    delays = 2 * np.linalg.norm(antenna - points[:, None], axis=-1)[..., None] / C
    data = np.sinc(200e6 * (start_s + np.arange(96) / 260e6 - delays)) * np.exp(-2j * np.pi * 9.4e9 * delays)
    data = data.sum(axis=0) + noise * np.random.default_rng(0).standard_normal((240, 192)).view(complex)
    logged = np.arange(-4, 2, 0.04)
    values = {
        "radar": {"carrier_frequency_hz": 9.4e9, "bandwidth_hz": 200e6, "sample_rate_hz": 260e6, "prf_hz": 120},
        "transmitter": {"track": track_text(logged + offset_s, track(logged))},
        "recording": {"kind": "compressed", "first_pulse_s": -1, "window_start_s": start_s},
        "targets": [{"position_m": point} for point in np.array(listed).tolist()],
    }
    values["recording"] |= {"pulses": 240, "samples": 96}
    acquisition = Acquisition(parse_description(yaml.safe_dump(values)))
    return bisarcli.Product("compressed", data.astype(np.complex64), acquisition)


def scan_of(echoes):
    (scan,) = scan_logs(echoes, "auto", FLAT, None)
    return scan


def found_offset_s(echoes):
    scan = scan_of(echoes)
    return starting_values(scan, bool(echoes.acquisition.description.targets))[SHIFT]


# The search


def test_a_log_whose_shift_hardly_bends_the_phase_is_still_tried_throughout():
    logs = Logs(recording().acquisition, ("transmitter",))
    probes_s = probe_shifts_s(logs)
    assert np.diff(trial_shifts_s(logs, probes_s, 0 * probes_s, probes_s < np.inf)).max() < 0.1


def test_a_listed_target_beyond_the_window_does_not_stop_the_search():
    assert found_offset_s(recording(0.5, listed=[*POINTS[:3], [-400, 0, 0]])) == pytest.approx(0.5, abs=0.02)


def test_pulses_at_rest_do_not_focus_a_wrong_point_at_the_right_range():
    def takes_off(t):
        return flight(np.maximum(t, 0))

    at_rest = flight(np.zeros(1))[0]
    turned = at_rest + (POINTS[:2] - at_rest) @ Rotation.from_euler("z", 0.6).as_matrix()
    right, wrong = (scan_of(recording(listed=listed, track=takes_off)) for listed in (POINTS[:2], turned))
    assert wrong.best_db < right.best_db - 10


def test_faint_points_bear_out_a_right_description():
    scan = scan_of(recording(noise=2.2))
    assert scan.best_db < 15
    assert scan.as_described


def test_scatterers_that_are_under_the_noise_of_a_few_pulses_give_the_offset():
    assert found_offset_s(recording(0.5, listed=[], noise=1.0)) == pytest.approx(0.5, abs=0.05)


def test_a_scatterer_that_fades_in_the_short_look_does_not_count_many_times_over():
    echoes = recording(0.5, listed=[])
    fading = np.where(np.abs(TIMES) < 0.3, np.float32(0.2), np.float32(1))
    assert scan_of(replace(echoes, data=echoes.data * fading[:, None])).best_db < 2


def test_a_scene_beside_the_origin_gives_the_offset():
    echoes = recording(0.5, listed=[], points=POINTS - [40, 0, 0], start_s=6.8e-7)
    assert found_offset_s(echoes) == pytest.approx(0.5, abs=0.05)


# The verdict


def test_a_nearly_straight_track_shows_no_offset_without_a_survey():
    with pytest.raises(bisarcli.BisarError, match="no time offset stands out"):
        found_offset_s(recording(50.0, listed=[], track=lambda t: flight(t, sway=0.001)))


@pytest.mark.parametrize(
    ("best_db", "rival_db", "ambiguous"), [(20, 19.5, True), (20, 18, False), (2, 1.7, True), (2, 1.2, False)]
)
def test_a_rival_is_close_by_its_level_and_by_the_height_of_the_best(best_db, rival_db, ambiguous):
    levels_db = np.array([0, best_db, 0, 0, rival_db, 0, 0])
    assert is_ambiguous(Scan(None, np.arange(7), levels_db, np.zeros(7), 0, as_described=False)) == ambiguous


# The fit


def test_a_hover_does_not_outweigh_the_flight():
    echoes = recording(track=lambda t: flight(np.where(np.abs(t) < 0.5, 0, t - 0.5 * np.sign(t))))
    unknowns = Unknowns(Logs(echoes.acquisition), None)
    histories = np.abs(Estimate(echoes, unknowns, FLAT, True, POINTS[:1], np.zeros(5), unknowns.asked).histories)
    assert np.sort(histories[0])[-10:].sum() < 0.25 * histories.sum()


def test_a_lever_arm_is_fitted_from_a_blur():
    echoes = recording(listed=POINTS, down_m=1.5, track=lambda t: flight(t, sway=0.5))
    fitted = fit_to_targets(echoes, Unknowns(Logs(echoes.acquisition), "transmitter"), np.zeros(5), FLAT)
    np.testing.assert_allclose(fitted.values[ARM], [0, 0, 1.5], atol=0.2)


def test_the_priors_bound_what_a_straight_track_and_one_point_cannot_show():
    echoes = recording(listed=POINTS[:1], track=lambda t: flight(t, sway=0))
    fitted = fit_to_targets(
        echoes, Unknowns(Logs(echoes.acquisition, ("transmitter",)), "transmitter"), np.zeros(5), FLAT
    )
    assert np.abs(fitted.values).max() < 1
    assert np.sqrt(np.diag(fitted.covariance)).max() < 5


# Significance, and the phase


def stand_in(surveyed, sigma, one_radian):
    """An estimate whose unknowns all have this standard deviation, and blur by a radian at ``one_radian``."""
    chips = SimpleNamespace(cell_m=1.0)
    identity = np.eye(5)
    return SimpleNamespace(
        surveyed=surveyed, covariance=sigma**2 * identity, inverse_curvature=one_radian**2 * identity, chips=chips
    )


def test_a_slight_blur_is_changed_by_a_survey_but_not_by_sharpness():
    assert least_change(stand_in(True, 0.001, 1), SHIFT) < 0.2 < least_change(stand_in(False, 0.001, 1), SHIFT)


def test_a_bias_that_does_not_blur_is_changed_only_if_it_is_beyond_doubt():
    assert least_change(stand_in(False, 0.05, 100), BIAS) < 1 < least_change(stand_in(False, 0.2, 100), BIAS)


def test_points_whose_phases_disagree_calibrate_no_phase():
    listed = POINTS[:2] + np.array([[0.005, 0, 0], [0, 0, 0]])
    phase = bisarcli.calibrate(recording(listed=listed), platform="none").report["phase_deg"]
    assert phase == {"value": 0, "uncertainty": None, "applied": False}

"""A predicted error is true: swinging antennas, two antennas, and seeded combinations of every feature."""

import numpy as np
import pytest
from support.scenarios import compressed, loaded, platform, points, scenario, simulated, track_text

import bisarcli
from bisarcli.focus.accuracy import over_the_limit
from scripts.trials.combinations import random_trial
from scripts.trials.focusers import outcomes

FOCUSERS = {"nlcs": lambda echoes: bisarcli.nlcs(bisarcli.lrcmc(echoes)), "omegak": bisarcli.omegak}
BOTH = pytest.mark.parametrize("name", FOCUSERS)
RADAR = {"bandwidth_hz": 30e6, "sample_rate_hz": 36e6, "pulse_duration_s": 1e-6, "prf_hz": 70}
ANTENNAS = {"mode": "antenna", "beam": None, "duration_s": None}
PLACES_M = [(0, -30), (20, 0), (-20, 30)]
GRID = "-40:40:2.5,-40:40:0.5"


def yawing(yaw_deg, period_s):
    """A straight flight whose nose swings. Its 2° beam takes 4.4 s to pass a point."""
    times_s = np.arange(-8, 8, 0.02)
    rows = track_text(times_s, np.array([-2000, 0, 1500]) + np.outer(times_s, [0, 20, 0])).splitlines()
    headings_deg = yaw_deg * np.sin(2 * np.pi * times_s / period_s)
    lines = [f"{row},{heading_deg},0,0" for row, heading_deg in zip(rows[1:], headings_deg, strict=True)]
    return "\n".join([f"{rows[0]},heading_deg,pitch_deg,roll_deg", *lines]) + "\n"


def flight(track):
    return scenario(
        radar=RADAR,
        transmitter={"track": track, "antenna": {"look": "right", "beamwidth_deg": 2}},
        receiver=None,
        illumination=ANTENNAS,
        targets=points(*PLACES_M),
    )


def held_to_its_prediction(name, echoes):
    """The registered and the exact image, and their difference in dB, which is near what was predicted."""
    image = FOCUSERS[name](echoes)
    registered = loaded(bisarcli.register(image, grid=GRID))
    exact = loaded(bisarcli.backproject(echoes, grid=GRID, method="exact"))
    difference_db = bisarcli.compare(registered, exact)["difference_db"]
    assert difference_db < image.history[-1]["settings"]["predicted_error_db"] + 6
    return registered, exact, difference_db


def peaks(image):
    return [image.data[round((y + 40) / 0.5), round((x + 40) / 2.5)] for x, y in PLACES_M]


@BOTH
@pytest.mark.parametrize(
    ("yaw_deg", "period_s", "broken"), [(0.3, 7, False), pytest.param(0.4, 1.7, True, marks=pytest.mark.slow)]
)
def test_a_yawing_antenna_gives_each_target_its_amplitude(name, yaw_deg, period_s, broken):
    echoes = loaded(compressed(flight(yawing(yaw_deg, period_s))))
    runs = echoes.acquisition.illumination.lit_runs(np.array([[*place, 0.0] for place in PLACES_M]))
    assert (runs.shape[1] > 1) == broken
    registered, exact, difference_db = held_to_its_prediction(name, echoes)
    assert difference_db < -27
    np.testing.assert_allclose(peaks(registered), peaks(exact), atol=0.02)


@pytest.mark.slow
def test_a_beam_that_yaws_off_its_ground_is_refused():
    with pytest.raises(bisarcli.BisarError, match="the beam swings too far"):
        bisarcli.omegak(compressed(flight(yawing(1.6, 5))))


@pytest.mark.slow
@BOTH
def test_two_antennas_whose_edges_cross_in_the_scene(name):
    values = scenario(
        radar=RADAR,
        transmitter=platform([-2000, 0, 1500], [0, 20, 0], antenna={"beamwidth_deg": 2}),
        receiver=platform([-2000, -260, 1500], [0, 20, 0], antenna={"beamwidth_deg": 2, "squint_deg": 5.94}),
        illumination=ANTENNAS,
        targets=points(*PLACES_M),
    )
    *_, difference_db = held_to_its_prediction(name, loaded(compressed(values)))
    assert difference_db < {"nlcs": -20, "omegak": -30}[name]  # NLCS's gates cross the bend at a slant, and it warns


@pytest.mark.parametrize("illumination", [{}, ANTENNAS])
def test_phase_history_is_simulated_with_logged_motion_under_a_beam(illumination):
    values = scenario(
        transmitter=platform([-8000, 0, 4000], [0, 150, 0], antenna={"beamwidth_deg": 0.7}),
        illumination=illumination,
        recording={"kind": "phase_history"},
        track_errors=[{"rms_m": 0.01, "correlation_s": 1, "logged": True}],
    )
    assert simulated(values).acquisition.description.receiver.track


@pytest.mark.parametrize(
    ("error", "limit", "words"),
    [
        (0.10001, 0.1, "is -19.9 dB, and the limit is -20 dB"),
        (0.5, 0.1, "is -6.0 dB, and the limit is -20 dB"),
        (0.16001, 0.16, "is -15.9 dB, and the limit is -16 dB"),
    ],
)
def test_a_refused_error_never_reads_as_its_limit(error, limit, words):
    assert over_the_limit(error, limit).endswith(words)


@pytest.mark.slow
@pytest.mark.parametrize("seed", [*range(6), 37, 93])  # the last two have a steered beam that swings
def test_seeded_combinations_of_features(seed):
    found = outcomes(random_trial(seed))
    assert not {name: one for name, one in found.items() if one.verdict == "wrong in silence"}
    assert found["Fast backprojection"].verdict != "refused"
    assert found["NLCS"].verdict != "refused"

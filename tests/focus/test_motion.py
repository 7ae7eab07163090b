"""Motion compensation: the frequency-domain focusers against exact backprojection from the true tracks."""

import json

import numpy as np
import pytest
from support.flights import random_flight, turbulence
from support.scenarios import (
    GEOMETRIES,
    SPOTLIGHT,
    compressed,
    differences,
    loaded,
    platform,
    points,
    scenario,
    simulated,
    track_text,
    without_scene,
)

import bisarcli
from bisarcli import BisarError
from bisarcli.kernels.spreading import spread_rows

FOCUSERS = {
    "nlcs": lambda echoes, **options: loaded(bisarcli.nlcs(bisarcli.lrcmc(echoes), **options)),
    "omegak": lambda echoes, **options: loaded(bisarcli.omegak(echoes, **options)),
}
BOTH = pytest.mark.parametrize("name", FOCUSERS)
STABILISED = {"stabilised": True}
ALONE = turbulence(1, 1.5, ["transmitter"])


def flight(**changes):
    """Two aircraft with one mean velocity, which wander by a metre."""
    rough = {"receiver": platform([-3500, -1000, 1500], [0, 150, 0]), "track_errors": turbulence(1, 1.2)}
    return scenario(**rough | {"illumination": STABILISED} | changes)


def pulses(times_s):
    return {"pulse_times": "time_s\n" + "\n".join(map(repr, times_s.tolist()))}


def test_spreading_is_a_weighted_sum_of_rows():
    random = np.random.default_rng(0)
    samples, filters = (random.normal(size=(*shape, 2)) @ [1, 1j] for shape in ((6, 11), (6, 2, 3)))
    firsts = np.array([-2, 0, 0, 3, 2, 4])
    blends = np.linspace(0, 1, 11)
    found = np.zeros((5, 14), np.complex64)
    wanted = np.zeros((9, 14), complex)
    spread_rows(samples, firsts, filters, blends, found, 2)
    for line, first, (low, high) in zip(samples, firsts, filters, strict=True):
        wanted[first + 2 : first + 5, 2:13] += (np.outer(low, 1 - blends) + np.outer(high, blends)) * line
    np.testing.assert_allclose(found, wanted[2:7], atol=1e-5)


@BOTH
def test_turbulence_is_compensated(name):
    echoes = loaded(compressed(flight()))
    image = FOCUSERS[name](echoes)
    assert image.history[-1]["settings"]["compensated_range_m"] > 0.1
    assert max(differences(image, echoes)) < -28
    target = bisarcli.register(image, grid="37.7:37.7:1,21.1:21.1:1").data[0, 0]
    assert target == pytest.approx(0.5 * np.exp(1j * np.radians(60)), abs=0.02)


def test_staggered_pulses_with_gaps_are_resampled():
    times_s = np.cumsum(np.resize([0.003, 0.0037, 0.0045, 0.0041], 400)) - 0.75
    echoes = loaded(compressed(scenario(recording=pulses(times_s[np.arange(400) % 100 < 85]))))
    assert max(differences(FOCUSERS["nlcs"](echoes), echoes)) < -28
    with pytest.raises(BisarError, match=r"uneven.*steady PRF"):
        FOCUSERS["nlcs"](echoes, paper="wong2008")


def test_the_commands_keep_the_true_tracks_and_store_the_reference(bisar, save):
    save(flight())
    verdicts = json.loads(bisar("plan s.yaml --json").out)["algorithms"]
    assert verdicts["nlcs"]["compensated_range_m"] > 0.1
    for line in ("simulate s.yaml -o a.h5", "rangecomp a.h5 -o b.h5", "omegak b.h5 -o c.h5", "register c.h5 -o d.h5"):
        assert "warning" not in bisar(line).err
    raw, image = map(bisarcli.read_product, ("a.h5", "c.h5"))
    assert image.acquisition.description.receiver == raw.acquisition.description.receiver
    assert image.history[-1]["settings"]["predicted_error_db"] == verdicts["omegak"]["predicted_error_db"]
    for name in ("c.h5", "d.h5"):
        target = json.loads(bisar(f"measure {name} --json").out)["targets"][1]
        np.testing.assert_allclose(target["position_m"], [37.7, 21.1, 0], atol=0.05)
        assert target["peak_db"] == pytest.approx(-6.02, abs=0.2)


def test_a_straight_table_is_left_alone():
    times_s = np.linspace(-2, 2, 41)
    track = track_text(times_s, np.array([-3500, -3000, 1500]) + np.outer(times_s, [-30, 90, 0]))
    assert (
        bisarcli.plan(simulated(scenario(receiver={"track": track})))["algorithms"]["nlcs"]["compensated_range_m"] == 0
    )


def test_logged_motion_is_the_motion_that_is_otherwise_missed():
    logged = flight(illumination=SPOTLIGHT, recording={"window_start_s": 4.2e-5, "samples": 512})
    missed = logged | {"track_errors": [error | {"logged": False} for error in logged["track_errors"]]}
    shown = simulated(logged)
    hidden = simulated(missed)
    assert hidden.acquisition.description.receiver.track is None
    assert np.linalg.norm(shown.data[...] - hidden.data[...]) < 0.03 * np.linalg.norm(shown.data[...])


def test_a_beam_that_swings_too_far_is_refused():
    verdict = bisarcli.plan(simulated(flight(illumination={"duration_s": 0.3}, track_errors=turbulence(1, 0.5))))
    assert not verdict["algorithms"]["omegak"]["valid"]
    assert "the beam swings too far" in verdict["algorithms"]["omegak"]["why"]


KINDS = {
    "a beam that follows the heading": flight(illumination={}),
    "a composite beam": flight(illumination=STABILISED | {"beam": "composite"}),
    "phase history": flight(illumination=SPOTLIGHT, recording={"kind": "phase_history"}),
    "an antenna": flight(
        transmitter=platform([-3000, 0, 2000], [0, 100, 0], antenna={"look": "right", "beamwidth_deg": 1.5}),
        receiver=None,
        illumination=STABILISED | {"mode": "antenna", "beam": None, "duration_s": None},
        track_errors=ALONE,
    ),
    "a wide beam at L-band": flight(
        radar={"carrier_frequency_hz": 1.3e9, "prf_hz": 200, "bandwidth_hz": 60e6, "sample_rate_hz": 75e6},
        transmitter=platform([-1500, 0, 1200], [0, 80, 0]),
        receiver=None,
        illumination=STABILISED | {"duration_s": 5},
        track_errors=turbulence(3, 3, ["transmitter"]),
        targets=points([0, 0], [200, 50], [-200, -30]),
    ),
}


@pytest.mark.slow
@BOTH
@pytest.mark.parametrize("kind", KINDS)
def test_other_kinds_of_flight(name, kind):
    echoes = loaded(compressed(KINDS[kind]))
    assert max(differences(FOCUSERS[name](echoes), echoes)) < -28


@pytest.mark.slow
@BOTH
@pytest.mark.parametrize("illumination", [STABILISED, SPOTLIGHT])
def test_a_window_no_scene_and_masked_pulses(name, illumination):
    echoes = loaded(compressed(flight(illumination=illumination)))
    echoes.data[100:110] = np.nan
    image = bisarcli.register(FOCUSERS[name](without_scene(echoes), window="hamming"), grid="-20:60:1,-20:40:0.5")
    exact = bisarcli.backproject(echoes, grid=image.grid, method="exact", window="hamming")
    assert bisarcli.compare(loaded(image), exact)["difference_db"] < -28


@pytest.mark.slow
def test_a_satellite_keeps_its_curve_while_an_aircraft_is_compensated():
    echoes = loaded(compressed(GEOMETRIES["orbit to aircraft"] | {"track_errors": turbulence(0.1, 0.5, ["receiver"])}))
    image = FOCUSERS["nlcs"](echoes)
    assert list(image.layout.reference_tracks.series) == ["receiver"]
    assert max(differences(image, echoes)) < -28


@pytest.mark.slow
@BOTH
@pytest.mark.parametrize("seed", range(5, 11))
def test_random_turbulent_flights_over_clutter(name, seed):
    echoes = loaded(compressed(random_flight(seed, parallel=name == "omegak", clutter=True)))
    image = bisarcli.register(FOCUSERS[name](echoes), grid="-150:150:3.1,-150:150:3.1")
    exact = bisarcli.backproject(echoes, grid=image.grid, method="exact")
    assert bisarcli.compare(loaded(image), exact)["difference_db"] < -28


def test_omegak_gives_the_true_cause_for_a_logged_aircraft_and_a_fixed_receiver():
    times_s = np.linspace(-3, 3, 61)
    flown_m = np.column_stack([0.2 * np.sin(2 * times_s) - 8000, 150 * times_s, np.full(61, 4000.0)])
    values = scenario(transmitter={"track": track_text(times_s, flown_m)}, receiver=platform([-2000, 700, 200]))
    with pytest.raises(bisarcli.BisarError, match="not azimuth-invariant"):
        bisarcli.omegak(compressed(values))

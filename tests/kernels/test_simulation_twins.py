"""The simulator's kernels, and the search for the beams' edges, each against a plain numpy twin."""

import numpy as np
import pytest
from numpy.polynomial import chebyshev, polynomial
from support.reference import C, error_db

from bisarcli.geometry.delay import Stations
from bisarcli.kernels import crossings, impulses, simulation
from bisarcli.kernels.crossings import HEADING, POSITION, SIDE, TRAVEL, TURN

PULSES = 5
SAMPLES = 90
POINTS_M = np.array([[0.0, 0, 0], [31, 7, 2], [-70, 3, 0], [900, 0, 0]])  # the last two pass the window's ends
LIT = np.array([[0, 5], [1, 4], [0, 5], [0, 5]])
AMPLITUDES = np.exp(1j * np.arange(20.0)).reshape(PULSES, -1).astype(np.complex64)
FRAMES = np.tile([7900, 0.3, 40.01, 31.0], (PULSES, 1))


def stations_at(times_s):
    times_s = times_s[..., None]
    receiver_mps = np.array([300.0, 90, 0]) + 0 * times_s
    transmitter_m = [-4000, 0, 0] + times_s * [7000, 150, 0]
    return Stations.of(transmitter_m, [-4000, 100, 0] + times_s * receiver_mps, receiver_mps)


def lit_echoes():
    return [(pulse, point) for point, span in enumerate(LIT) for pulse in range(*span)]


@pytest.mark.parametrize(("reach", "half_length"), [(20, 19.9), (20, 0.0), (-1, 0.0)])
@pytest.mark.parametrize("rows", [1, PULSES])
def test_each_echo_becomes_an_impulse_in_every_term(reach, half_length, rows):
    random = np.random.default_rng(0)
    points_m = random.uniform(-250, 250, (53, 3)) * [1, 1, 0.1]  # some pass each end of the window
    lit = np.sort(random.integers(-1, PULSES + 2, (53, 2)))
    amplitudes = np.exp(6j * random.random((rows, 53))).astype(np.complex64)
    kept = (-np.inf, np.inf) if reach < 0 else (-reach, SAMPLES + reach - 1)
    line = impulses.DelayLine(*kept, reach, half_length, 0.003)
    stations = stations_at(np.arange(PULSES) * 1e-4)
    terms = np.zeros((2, PULSES, 140, impulses.TERMS), np.complex64)
    ends = np.zeros((2, PULSES, 140, 2), np.complex64)
    impulses.add_impulses(stations.table, FRAMES, points_m, amplitudes, lit, line, terms[0], ends[0])

    for pulse, point in np.ndindex(PULSES, len(points_m)):
        start_m, samples_per_m, reference_m, wavenumber = FRAMES[pulse]
        range_m = stations[pulse].range_m(points_m[point])
        delay = (range_m - start_m) * samples_per_m
        whole = round(delay)
        if lit[point, 0] <= pulse < lit[point, 1] and line.first <= whole <= line.last:
            echo = amplitudes[pulse % rows, point] * np.exp(-2j * np.pi * (range_m - reference_m) * wavenumber)
            terms[1, pulse, whole % 140] += echo * chebyshev.chebvander(2 * (delay - whole), impulses.TERMS - 1)[0]
            lags = whole + np.array([-reach, reach]) - delay
            turns = np.exp(2j * np.pi * line.sweep_cycles * (lags**2 - reach**2))
            ends[1, pulse, whole % 140] += echo * turns * (np.abs(lags) <= half_length)
    assert ends[1].any() == (half_length > 0)
    np.testing.assert_allclose(terms[0], terms[1], atol=2e-6)
    np.testing.assert_allclose(ends[0], ends[1], atol=1e-4)


@pytest.mark.parametrize(("dechirped", "endless"), [(False, False), (True, False), (True, True)])
def test_each_sample_has_its_own_delay(dechirped, endless):
    chirp = simulation.SampledChirp(2.1e-7, 1e14, 3e6, dechirped, endless, float(C))
    instants_s = chirp.half_duration_s * np.array([-1, 0, 1])
    stations = stations_at(np.arange(PULSES)[:, None] * 1e-4 + instants_s)
    found = simulation.sample_echoes(stations.table, FRAMES, POINTS_M, AMPLITUDES, LIT, chirp, SAMPLES)

    wanted = np.zeros((PULSES, SAMPLES), complex)
    for pulse, point in lit_echoes():
        start_m, samples_per_m, reference_m, wavenumber = FRAMES[pulse]
        arrivals_s = (start_m + np.arange(SAMPLES) / samples_per_m) / C
        delays_s = stations[pulse].range_m(POINTS_M[point]) / C
        delay_s = polynomial.Polynomial.fit(instants_s + delays_s, delays_s, 2)(arrivals_s)
        sent_s = arrivals_s - delay_s
        cycles = chirp.rate_hz_per_s / 2 * (sent_s**2 - dechirped * arrivals_s**2)
        cycles += chirp.offset_hz * sent_s - wavenumber * (C * delay_s - reference_m)
        within = endless | (np.abs(sent_s) <= chirp.half_duration_s)
        wanted[pulse] += within * AMPLITUDES[pulse, point] * np.exp(2j * np.pi * cycles)
    assert error_db(found, wanted) < -80


def swaying_poses(rows):
    """One antenna that flies along y, looks towards +x, and yaws enough to light some points more than once."""
    yaw = 0.12 * np.sin(np.arange(rows) / 15)
    positions_m = np.column_stack([0 * yaw, np.arange(rows) - rows / 2, 300 + 0 * yaw])
    headings = np.column_stack([np.sin(yaw), np.cos(yaw), 0 * yaw])
    poses = np.zeros((1, rows, TURN + 1))
    poses[0, :, POSITION : POSITION + 3] = positions_m
    poses[0, :, HEADING : HEADING + 3] = headings
    poses[0, :, SIDE : SIDE + 2] = np.column_stack([np.cos(yaw), -np.sin(yaw)])
    poses[0, :, TRAVEL] = np.arange(rows)
    poses[0, 1:, TURN] = np.cumsum(np.abs(np.diff(yaw)))
    return poses


def margins_m(poses, limits, rows, points_m):
    """How far inside the beam points [point, xyz] lie, at fractional rows [point, n]."""
    pose = np.stack([np.interp(rows, np.arange(poses.shape[1]), column) for column in poses[0].T], axis=-1)
    sight_m = points_m[:, None] - pose[..., POSITION : POSITION + 3]
    heading = pose[..., HEADING : HEADING + 3]
    along_m = (sight_m * heading).sum(axis=-1) / np.linalg.norm(heading, axis=-1)
    aside_m = (sight_m[..., :2] * pose[..., SIDE : SIDE + 2]).sum(axis=-1)
    range_m = np.linalg.norm(sight_m, axis=-1)
    low, high, _ = limits[0]
    return np.min([along_m - low * range_m, high * range_m - along_m, aside_m], axis=0)


@pytest.mark.parametrize("spread_m", [3, 600], ids=["together", "alone"])
def test_the_search_finds_what_a_test_of_every_row_does(spread_m):
    poses = swaying_poses(900)
    limits = np.array([[-0.1, 0.1, 0]])
    points_m = [500, 0, 0] + np.random.default_rng(0).uniform(-1, 1, (70, 3)) * [spread_m, spread_m / 3, 1]
    by_axis_m = np.ascontiguousarray(points_m.T)
    runs = np.zeros((70, 8, 2), np.int64)
    counts = np.zeros(70, np.int64)
    scratch = np.empty(crossings.GROUP), np.empty(crossings.GROUP, bool)
    crossings.find_runs(poses, limits, (0, 900), by_axis_m, runs, counts, scratch)

    lit = margins_m(poses, limits, np.arange(900)[None], points_m) >= 0
    rows = runs.reshape(70, -1)
    assert counts.max() > 2
    for own_lit, own_rows, count in zip(lit, rows, counts, strict=True):
        np.testing.assert_array_equal(own_rows[:count], np.flatnonzero(np.diff(own_lit, prepend=False)))

    edges = np.empty(rows.shape)
    crossings.refine(poses, limits, by_axis_m, rows, edges)
    crossed = np.arange(rows.shape[1]) < counts[:, None]
    assert (np.ceil(edges) == rows)[crossed].all()
    assert np.abs(margins_m(poses, limits, edges, points_m))[crossed].max() < 1e-3

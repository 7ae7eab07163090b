"""The kernels that filter, spread and add samples, each against a plain numpy twin."""

import numpy as np
import pytest
from support.reference import error_db

from bisarcli.kernels.chains.chain import Chain
from bisarcli.kernels.end_pulses import FIELDS, add_end_pulses
from bisarcli.kernels.interpolate import BAND, Interpolator
from bisarcli.kernels.spreading import spread_rows


def noise(*shape, seed=0):
    parts = np.random.default_rng(seed).standard_normal((*shape, 2), np.float32)
    return parts.view(np.complex64)[..., 0]


def interpolated(interpolator, line, positions):
    firsts, weights = interpolator.taps_at(positions)
    return (line[firsts[:, None] + np.arange(interpolator.taps)] * weights).sum(axis=1)


def test_both_ways_of_interpolating_rows():
    interpolator = Interpolator.with_taps(12, BAND)
    samples = noise(19, 80)
    rows = np.column_stack([np.linspace(6, 9, 19), np.linspace(0.7, 1.3, 19)])
    columns = np.vander(np.arange(45), 2, True)
    wanted = np.array([interpolated(interpolator, *pair) for pair in zip(samples, rows @ columns.T, strict=True)])
    assert error_db(Chain.read(samples).interpolate(interpolator, rows, columns).write(), wanted) < -70
    # This one takes the nearest of 512 fractions, which moves white noise by up to 1 / 1024 of a sample.
    assert error_db(interpolator.along_rows(samples, rows, columns), wanted) < -55


def test_interpolating_an_image():
    interpolator = Interpolator.with_taps(12, BAND)
    image = noise(30, 40)
    places = np.random.default_rng(1).uniform([6, 6, -9, -3, -3], [23, 33, 9, 3, 3], (21, 5))
    wanted = []
    for row, column, cycles, down, across in places:
        carrier = down * (np.arange(30)[:, None] - row) + across * (np.arange(40) - column)
        baseband = image * np.exp(2j * np.pi * (cycles - carrier))
        line = np.concatenate([interpolated(interpolator, one, np.array([column])) for one in baseband])
        wanted.append(interpolated(interpolator, line, np.array([row]))[0])
    assert error_db(interpolator.at(image, places.T), np.array(wanted)) < -70


def test_a_chains_real_weights_cover_its_first_samples():
    samples = noise(19, 30)
    weights = np.linspace(-1, 2, 25)
    wanted = np.fft.fft(samples) * np.r_[weights, np.ones(5)]
    assert error_db(Chain.read(samples).fft().weigh(weights).write(), wanted) < -110


@pytest.mark.parametrize("width", [3, 32, 45])
def test_spreading_rows(width):
    samples = noise(6, width)
    firsts = np.array([-2, 1, 0, 4, 9, 30])
    filters = noise(6, 2, 5, seed=1)
    blends = np.linspace(0, 1, width)
    result = noise(12, width + 5, seed=2).copy()
    wanted = result.astype(complex)
    for line, first, (early, late) in zip(samples, firsts, filters, strict=True):
        for tap in range(max(-first, 0), min(12 - first, 5)):
            wanted[first + tap, 2 : 2 + width] += line * (early[tap] + blends * (late[tap] - early[tap]))
    spread_rows(samples, firsts, filters, blends, result, 2)
    np.testing.assert_allclose(result, wanted, atol=1e-5)


@pytest.mark.parametrize("side", [-1.0, 1.0])
@pytest.mark.parametrize("swinging", [False, True])
def test_the_end_pulses(side, swinging):
    random = np.random.default_rng(3)
    samples = noise(20, 60)
    across = np.vander(np.linspace(-1, 1, 21), 3, True)
    series = random.uniform(-0.02, 0.02, (4, FIELDS, 3))
    series[:, :, 0] += [1000.3, 0.4, 0.01, 0.001, 30, 0.7, 0.2, -0.4]
    terms = np.array([3, 3, 2, 1, 3, 2, 1, 3])
    places = np.array([0.6, 7.2, 11.9, 18.5])
    first_pulses = np.floor(places).astype(int) - 6
    weights = random.uniform(0.5, 1, (4, 13))
    swings = random.uniform(-3, 3, (20, 21)) if swinging else None
    image = noise(4, 21, seed=4).copy()

    wanted = image.astype(complex)
    fields = (series * (np.arange(3) < terms[:, None])) @ across.T
    for row, (cycles, linear, square, cube, path, shift, steepness, overhang) in enumerate(fields):
        for pulse in range(max(first_pulses[row], 0), min(first_pulses[row] + 13, 20)):
            x = pulse - places[row]
            gained = linear * x + square * x**2 + cube * x**3
            echo = np.interp(path + 2.5 * gained, np.arange(60), samples[pulse])
            inside = np.clip((shift - x) * steepness * side + 0.5, 0, 1)
            lit = np.clip((overhang + (swings[pulse] if swinging else 0) - x) * side + 0.5, 0, 1)
            weight = (lit - inside**2 * (3 - 2 * inside)) * weights[row, pulse - first_pulses[row]]
            wanted[row] += weight * echo * np.exp(2j * np.pi * (cycles + gained))
    add_end_pulses(samples, 2.5, series, terms, across, places, first_pulses, weights, side, image, swings)
    np.testing.assert_allclose(image, wanted, atol=3e-4)

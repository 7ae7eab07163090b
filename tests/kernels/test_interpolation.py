"""The interpolators' kernels, against tones whose values are known everywhere."""

import numpy as np
import pytest
from support.reference import error_db

from bisarcli.kernels.interpolate import BAND, Interpolator
from bisarcli.kernels.phase import rotate


def tone(cycles):
    return np.exp(2j * np.pi * cycles)


def allowed_db(interpolator):
    return max(20 * np.log10(interpolator.error) + 6, -58)  # a tone may err more than the band's mean


@pytest.mark.parametrize("taps", [4, 12, 24])
@pytest.mark.parametrize("count", [1, 16, 45])
def test_rows_are_read_between_their_samples(taps, count):
    interpolator = Interpolator.with_taps(taps, BAND)
    frequencies = np.array([[-0.21], [0.03], [0.17]])
    rows = np.array([[13.3, 1.01], [15.0, 0.7], [80.9, -1.2]])
    columns = np.vander(np.arange(count), 2, True)
    found = interpolator.along_rows(tone(frequencies * np.arange(100)), rows, columns)
    assert error_db(found, tone(frequencies * (rows @ columns.T))) < allowed_db(interpolator)


@pytest.mark.parametrize("taps", [4, 12, 24])
@pytest.mark.parametrize("shape", [(3,), (5, 9)])
def test_an_image_is_read_about_any_centre_frequencies(taps, shape):
    interpolator = Interpolator.with_taps(taps, BAND)
    random = np.random.default_rng(0)
    row, column, cycles = random.uniform([12, 12, -900], [37, 57, 900], (*shape, 3)).T
    image = tone(-3.4 * np.arange(50)[:, None] + 7.55 * np.arange(70))
    found = interpolator.at(image, np.stack(np.broadcast_arrays(row, column, cycles, -3.3, 7.4)))
    assert error_db(found, tone(cycles - 3.4 * row + 7.55 * column)) < allowed_db(interpolator)


def test_places_whose_taps_pass_an_edge_are_zero():
    interpolator = Interpolator.with_taps(12, BAND)
    image = np.ones((30, 30), np.complex64)
    places = np.array([4.99, 5, 23.99, 24, np.nan, -np.inf, 1e300])
    wanted = [0, 1, 1, 0, 0, 0, 0]
    middle = np.full(7, 15.0)
    zeros = np.zeros((3, 7))
    for found in (
        interpolator.along_rows(image[:1], np.ones((1, 1)), places[:, None])[0],
        interpolator.at(image, np.vstack([places, middle, zeros])),
        interpolator.at(image, np.vstack([middle, places, zeros])),
    ):
        np.testing.assert_allclose(found, wanted, atol=2e-3)
    assert not interpolator.at(image[:11], np.vstack([middle, middle, zeros])).any()
    assert not interpolator.along_rows(image[:1, :11], np.ones((1, 1)), places[:, None]).any()


@pytest.mark.parametrize("count", [1, 8, 9, 16, 531])
def test_a_rotation_stops_at_its_last_column(count):
    samples = np.ones((3, count + 20), np.complex64)
    random = np.random.default_rng(1)
    rows = 1e4 * random.standard_normal((3, 2))
    columns = random.standard_normal((count, 2))
    rotate(samples, rows, columns)
    np.testing.assert_allclose(samples[:, :count], tone(rows @ columns.T), atol=1e-4)
    assert (samples[:, count:] == 1).all()


def test_a_rotation_agrees_with_numpy():
    random = np.random.default_rng(1)
    samples = (random.normal(size=(3, 37)) + 1j * random.normal(size=(3, 37))).astype(np.complex64)
    rows = random.uniform(-9, 9, (3, 2))
    columns = random.uniform(-9, 9, (37, 2))
    wanted = samples * np.exp(2j * np.pi * rows @ columns.T)
    rotate(samples, rows, columns)
    np.testing.assert_allclose(samples, wanted, atol=1e-3)

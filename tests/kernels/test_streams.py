"""The loops over a switched stream, each against its twin in plain numpy."""

import numpy as np
import pytest

from bisarcli.kernels import streams

COUNT = 3000
WIDTH = 250
STARTS = np.array([0, 1, 140, 140, 1777, COUNT - WIDTH])


@pytest.fixture(params=["switched", "one channel"])
def runs(request):
    """Stops and labels, with blanks and empty runs among them, and the label of each sample."""
    if request.param == "one channel":
        stops = np.array([COUNT])
        labels = np.zeros(1, np.int8)
    else:
        random = np.random.default_rng(0)
        stops = np.sort(np.r_[0, 140, 140, random.integers(COUNT, size=60), COUNT])
        labels = random.integers(3, size=len(stops)).astype(np.int8)
    return stops, labels, np.repeat(labels, np.diff(stops, prepend=0))


@pytest.fixture
def samples():
    values = (np.random.default_rng(1).normal(size=(COUNT, 2)) @ [1, 1j]).astype(np.complex64)
    values[[3, 150, 151, 1800, 1801]] = np.nan, np.inf, 0, complex(1, np.nan), 2j
    return values


def usable(samples):
    return np.isfinite(samples) & (samples != 0)


@pytest.mark.parametrize("offsets", [[0.5 - 0.25j], [0.5 - 0.25j, -1 + 2j]])
def test_split_channels(samples, runs, offsets):
    stops, labels, owners = runs
    offsets = np.array(offsets, np.complex64)
    taken = usable(samples) & (owners == np.arange(len(offsets))[:, None])
    wanted = np.where(taken, samples - offsets[:, None], 0)[:, STARTS[:, None] + np.arange(WIDTH)]
    np.testing.assert_array_equal(streams.split_channels(samples, stops, labels, STARTS, WIDTH, offsets), wanted)


def test_sum_samples(samples, runs):
    stops, labels, owners = runs
    taken = usable(samples) & (owners == np.arange(2)[:, None])
    sums, counts = streams.sum_samples(samples, stops, labels, channels=2)
    np.testing.assert_allclose(sums, np.where(taken, samples, 0).sum(axis=1, dtype=complex), atol=1e-9)
    np.testing.assert_array_equal(counts, taken.sum(axis=1))


def test_sum_rows(runs):
    stops, labels, owners = runs
    rows = (np.random.default_rng(2).normal(size=(len(STARTS), WIDTH, 2)) @ [1, 1j]).astype(np.complex64)
    gains = np.array([1, 0, 2j, -0.5, 0.3 + 1j, 1])
    taken = (owners[STARTS[:, None] + np.arange(WIDTH)] == np.arange(2)[:, None, None]) & (gains != 0)[:, None]
    sums, counts = streams.sum_rows(rows, gains, stops, labels, STARTS, channels=2)
    np.testing.assert_allclose(sums, np.sum(taken * rows * gains[:, None], axis=1), atol=1e-9)
    np.testing.assert_array_equal(counts, taken.sum(axis=1))

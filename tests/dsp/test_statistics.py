"""The shared estimators, against closed forms."""

import numpy as np
import pytest
from scipy import stats

from bisarcli.dsp.statistics import (
    averaged_noise_floor,
    noise_floor,
    quiet_floor,
    robust_deviation,
    spread_over,
    standard_error,
)

# A distribution's values at these quantiles are a sample of it with no scatter.
QUANTILES = (np.arange(10_001) + 0.5) / 10_001


def test_the_noise_floor_is_the_mean_of_exponential_powers():
    power = stats.expon.ppf(QUANTILES) * np.array([[1], [7]])
    assert noise_floor(power[1]) == pytest.approx(7)
    assert noise_floor(power, axis=1) == pytest.approx([1, 7])


def test_echoes_raise_the_noise_floor_by_their_number_and_not_their_power():
    power = np.append(stats.expon.ppf(QUANTILES), np.full(1000, 1e9))
    assert noise_floor(power) == pytest.approx(np.log(0.45) / np.log(0.5), rel=1e-3)  # the noise's 0.55 quantile


def test_the_robust_deviation_is_that_of_normal_errors():
    errors = stats.norm.ppf(QUANTILES)[:, None] * [1, 3]
    assert robust_deviation(errors, axis=0) == pytest.approx([1, 3], rel=1e-3)
    errors[:100] = -1e9
    assert robust_deviation(errors[:, 1]) == pytest.approx(3, rel=1e-3)


@pytest.mark.parametrize("count", [8, 64])
def test_the_floor_of_averaged_powers_is_low_by_a_third_over_their_count(count):
    means = stats.gamma.ppf(QUANTILES, count) / count
    assert averaged_noise_floor(means) == pytest.approx(1 - 1 / (3 * count), abs=1e-3)


def test_the_quiet_floor_is_the_lower_quartile_of_the_usable_values():
    means = stats.gamma.ppf(QUANTILES, 32) / 32
    assert quiet_floor(means) == pytest.approx([0.876], abs=1e-3)
    power = np.array([[0, 0, 9, 2, 1, 1e9], [1, 2, 3, 4, 5, 6]])
    usable = np.array([[0, 0, 1, 1, 1, 1], [0] * 6], bool)
    assert quiet_floor(power, usable).tolist() == [[2], [np.inf]]


def test_the_standard_error_with_even_weights_is_the_usual_one():
    estimates = np.array([1, 4j, -2, 3 + 1j, 5, 0])
    assert standard_error(estimates, np.full(6, 2.0)) == pytest.approx(estimates.std(ddof=1) / np.sqrt(6))


def test_too_few_estimates_have_no_standard_error():
    assert standard_error(np.ones(10), np.array([100.0, 100] + [1] * 8)) == np.inf


def test_an_even_sample_takes_the_middles_of_equal_parts():
    assert spread_over(100, 5).tolist() == [10, 30, 50, 70, 90]

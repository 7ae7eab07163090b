"""Smooth functions, evaluated at few places and interpolated between them."""

import numpy as np
import pytest

from bisarcli.analysis.points.thinning import along_line, over_patch


def test_a_line_is_interpolated_from_few_places_and_keeps_its_corner():
    asked = []

    def function(x):
        asked.append(len(x))
        return (1 - np.abs(x) / 20) * np.sinc(x - 0.3) * np.exp(0.4j * x)

    x = np.linspace(-10, 10, 1001)
    assert np.abs(along_line(function, x, 0.57) - function(x)).max() < 2e-5
    assert asked[0] < len(x) / 5
    assert np.array_equal(along_line(function, x**3, 0.57), function(x**3))


@pytest.mark.parametrize("roughness", [0, 1e-3])
def test_a_patch_is_right_whether_or_not_it_is_smooth(roughness):
    def function(places):
        return np.hypot(places[..., 0] + 900, places[..., 1] - 400) + roughness * np.sin(places[..., 0])

    rows = np.arange(5.0, 90)
    columns = np.arange(0.0, 120, 2)
    whole = function(np.stack(np.meshgrid(rows, columns, indexing="ij"), axis=-1))
    assert np.abs(over_patch(function, rows, columns, 1e-6) - whole).max() < 1e-6

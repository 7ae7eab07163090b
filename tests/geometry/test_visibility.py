"""Lines of sight, against closed forms and a search of every centimetre."""

import numpy as np
import pytest

from bisarcli.description.schema import Area
from bisarcli.geometry.grid import Grid
from bisarcli.geometry.terrain import Terrain
from bisarcli.geometry.visibility import visible_over_terrain, visible_past_box

LATTICE = Grid.parse("-200:200:2,-100:100:2")


def terrain_of(height):
    return Terrain(LATTICE, height(*np.meshgrid(LATTICE.x.values(), LATTICE.y.values())))


def ground(terrain, x, y):
    return np.stack(np.broadcast_arrays(x, y, terrain.z_m(x, y)), axis=-1)


@pytest.mark.parametrize("grazing_deg", [15, 30])
def test_a_ridges_shadow_runs_from_its_tangent_to_the_plain(grazing_deg):
    ridge = terrain_of(lambda x, y: 30 * np.exp(-((x / 20) ** 2)))
    x = np.arange(-150, 190, 0.05)
    rise = np.tan(np.radians(grazing_deg))
    hidden = x[~visible_over_terrain(ridge, ground(ridge, x, 0 * x), np.array([-1e7, 0, 1e7 * rise]))]
    tops = 30 * np.exp(-((x / 20) ** 2)) + rise * x  # of the rays that touch the ground, at x = 0
    tangent = tops[x < 20].argmax()
    assert hidden.min() == pytest.approx(x[tangent], abs=0.6)
    assert hidden.max() == pytest.approx(tops[tangent] / rise, abs=0.1)
    assert len(hidden) == pytest.approx(np.ptp(hidden) / 0.05 + 1)


def test_each_point_may_have_a_viewpoint_of_its_own():
    hills = terrain_of(lambda x, y: 9 * np.sin(x / 17) * np.cos(y / 11 + x / 40))
    random = np.random.default_rng(0)
    points = ground(hills, *random.uniform(-60, 60, (2, 150)))
    views = random.uniform([-95, -95, 12], [95, 95, 40], (150, 3))
    lines = points + np.linspace(0, 1, 1000)[1:, None, None] * (views - points)
    least = (lines[..., 2] - hills.z_m(lines[..., 0], lines[..., 1]))[10:].min(axis=0)
    clear_cut = np.abs(least) > 0.05
    found = visible_over_terrain(hills, points, views)
    assert 30 < found.sum() < 120
    np.testing.assert_array_equal(found[clear_cut], least[clear_cut] > 0)


def test_only_the_ground_in_the_area_casts_a_shadow():
    plateau = terrain_of(lambda x, y: 10 + 0 * x)
    points = np.array([[-25.0, 0, 0], [39, 0, 0], [41, 0, 0], [30, 6, 0], [0, 0, 10]])
    found = visible_over_terrain(plateau, points, np.array([-2e6, 0, 1e6]), Area(x_m=(-20, 20), y_m=(-5, 5)))
    assert list(found) == [True, False, True, True, True]


def test_a_box_hides_its_far_wall_and_the_ground_behind_it():
    points = np.array([[0.0, 2, 5], [4, 2, 5], [2, 2, 10], [23.9, 2, 0], [24.1, 2, 0], [10, 4.1, 0], [-1, 2, 0]])
    box = np.zeros(3), np.array([4.0, 4, 10])
    assert list(visible_past_box(*box, points, np.array([-2e6, 2, 1e6]))) == [1, 0, 1, 0, 1, 1, 1]
    assert visible_past_box(*box, points[3], np.array([6.0, 2, 5]))  # the box is beyond the viewpoint

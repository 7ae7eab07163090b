"""A pair's geometry, against the phase of focused points and against closed forms."""

import numpy as np
import pytest
from support.interferograms import TANDEM, acquisition, moved
from support.reference import C
from support.scenarios import GEOMETRIES, compressed, platform, points, scenario

import bisarcli
from bisarcli.geometry.pair import PairGeometry
from bisarcli.geometry.resolution import lay_over
from bisarcli.geometry.surface import Surface

PAIRS = {
    "two receivers": (TANDEM, {"receiver": [1, 0, 1.3]}),
    "fixed receiver": (GEOMETRIES["fixed receiver"], {"transmitter": [2, 0, 4]}),
    "both ends moved": (GEOMETRIES["non-parallel"], {"transmitter": [1, 0, 2], "receiver": [0.3, 0.1, 1]}),
}


@pytest.mark.parametrize("curved", [False, True])
@pytest.mark.parametrize("name", PAIRS)
def test_a_focused_point_far_off_the_surface_is_put_back(name, curved):
    values, offsets = PAIRS[name]
    point = np.array([40.0, -25.0, 130.0])
    both = values | {"targets": points(point)}, moved(values | {"targets": points(point)}, **offsets)
    echoes = [compressed(one) for one in both]
    surface = Surface.of(20.0, curved, None)
    pixel = lay_over(echoes[0].acquisition, point, surface)
    grid = ",".join(f"{at}:{at}:1" for at in pixel[:2])
    a, b = (bisarcli.backproject(one, grid=grid, height_m=20, curved_earth=curved).data[0, 0] for one in echoes)

    pair = PairGeometry.of(echoes[0].acquisition, echoes[1].acquisition, pixel, surface)
    fringes = np.rint((pair.phase_rad(point) - np.angle(a * b.conj())) / (2 * np.pi))
    phase = np.angle(a * b.conj()) + 2 * np.pi * fringes
    assert abs(fringes) >= 1
    assert np.linalg.norm(pair.located_m(phase) - point) < 0.25
    assert np.linalg.norm(pixel + phase * pair.per_radian_m(pixel) - point) > 1  # so a straight line would not do


def test_a_monostatic_pair_has_the_textbook_height_of_ambiguity():
    values = scenario(transmitter=platform([-6000, 0, 8000], [0, 150, 0]), receiver=None)
    second = moved(values, transmitter=[0.8 * 5, 0, 0.6 * 5])
    pair = PairGeometry.of(acquisition(values), acquisition(second), np.zeros(3), Surface())
    assert abs(pair.ambiguity_height_m) == pytest.approx(C / 9.6e9 * 1e4 * 0.6 / (2 * 5), rel=2e-3)
    assert pair.fringe_displacement_m == pytest.approx(-C / 9.6e9 / 2, rel=2e-3)


def test_a_receiver_that_trails_by_a_metre_sees_the_ground_half_a_metre_later():
    track = platform([-6000, 0, 8000], [0, 150, 0])
    values = scenario(transmitter=track, receiver=track)
    pair = PairGeometry.of(acquisition(values), acquisition(moved(values, receiver=[0, -1, 0])), np.zeros(3), Surface())
    assert pair.lag_s == pytest.approx(0.5 / 150, rel=1e-3)
    assert pair.senses_velocity
    assert not pair.senses_height

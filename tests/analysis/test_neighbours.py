"""`measure` among other scatterers: what it flags, and what it takes for a peak."""

import pytest
from support.scenarios import SPOTLIGHT, compressed, loaded, platform, points, scenario, without_scene

import bisarcli
from bisarcli.report.targets import target_table

GRID = "-22:22:0.5,-22:22:0.4"


def image_of(*targets, listed=None, grid=GRID, window="rect", **changes):
    """A broadside image whose cells are 1.68 m in x and 1.16 m in y. Only the first ``listed`` targets are listed."""
    values = {"illumination": SPOTLIGHT, "transmitter": platform([-8000, 0, 4000], [0, 150, 0]), "receiver": None}
    described = [points(place)[0] | {"amplitude": amplitude} for *place, amplitude in targets]
    echoes = compressed(scenario(**(values | changes), targets=described), window=window)
    image = loaded(bisarcli.backproject(echoes, grid=grid, window=window))
    return without_scene(image, targets=image.acquisition.description.targets[:listed])


def flags(image, **options):
    return [target["flags"] for target in bisarcli.measure(image, **options)["targets"]]


@pytest.mark.parametrize("other", [(0, 8, 1), (-9, 0, 0.3), (1.0, 1.6, 0.5)])
def test_a_listed_neighbour_in_a_cut_is_flagged_in_the_json_and_the_table(other):
    report = bisarcli.measure(image_of((0, 0, 1), other))
    assert "neighbour" in report["targets"][0]["flags"]
    assert "; neighbour" in " ".join(target_table([report]).split())


def test_a_neighbour_that_nothing_lists_is_flagged():
    assert flags(image_of((0, 0, 1), (0, 7, 0.4), listed=1)) == [["neighbour"]]
    assert flags(image_of((0, 0, 1), (0, 4, 0.7), listed=0)) == [["neighbour"]]


def test_a_weak_listed_neighbour_counts_only_where_a_window_lets_it_show():
    targets = (0, 0, 1), (0, 8, 0.03)
    assert "neighbour" not in flags(image_of(*targets))[0]
    assert "neighbour" in flags(image_of(*targets, window="hamming"))[0]


@pytest.mark.parametrize("other", [(6, 5, 1), (0, 16, 1)])
def test_a_target_beside_the_cuts_or_beyond_them_is_no_neighbour(other):
    assert flags(image_of((0, 0, 1), other))[0] == []


@pytest.mark.parametrize("receiver", [None, platform([1000, -5000, 900])])
@pytest.mark.parametrize("beyond_m", [0.3, 0.9])
def test_the_flank_of_a_target_outside_the_image_is_no_peak(receiver, beyond_m):
    image = image_of((22 + beyond_m, 10, 3), (-5, -8, 1), listed=0, receiver=receiver)
    first, *others = bisarcli.measure(image)["targets"]
    assert first["position_m"][:2] == pytest.approx([-5, -8], abs=0.1)
    assert all(other["peak_db"] < -3 for other in others)

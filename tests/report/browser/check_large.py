"""Products of which the page holds only some samples."""

from dataclasses import replace

import numpy as np
import pytest
from support.pages import echoes, speckle
from support.viewer import decibels, numbers

import bisarcli


def tiles_held(viewer, sheet):
    """Return the (row, column) of each tile of samples on a sheet."""
    ids = viewer.tab.eval_on_selector_all(f"[id^=t{sheet}-samples-0-]", "tiles => tiles.map((tile) => tile.id)")
    return {tuple(map(int, name.split("-")[-2:])) for name in ids}


def test_a_pyramid_keeps_a_lone_point_and_says_what_it_lacks(view):
    large = speckle(1500, 2100, (1333, 277))
    viewer = view(9_000_000, large=large)
    assert "% of the 1,500 × 2,100 samples" in viewer.tab.inner_text("#notes")
    assert list(viewer.read("row, column")) == [1333, 277]
    assert [viewer.read("level"), viewer.read("phase")] == [60, 90]

    lacking = viewer.tab.evaluate("[2, 3, 4, 5, 6, 7].find((row) => !document.getElementById(`t0-samples-0-${row}-8`))")
    viewer.drag_box((1130, 110 + 128 * lacking), (1230, 200 + 128 * lacking))
    viewer.point_at(1180, 150 + 128 * lacking)
    (row, column) = viewer.read("row, column").astype(int)
    (level_db, down, across) = viewer.read("level")
    cell = large.data[row - row % int(down) :][: int(down), column - column % int(across) :][:, : int(across)]
    assert level_db == pytest.approx(decibels(cell).max(), abs=0.07)
    assert viewer.text("phase") == "left out"
    assert (
        viewer.status == f"The samples here were left out. Each cell is the peak of {down:.0f} × {across:.0f} samples."
    )
    viewer.press("phase")
    assert viewer.status == "The samples here were left out, and this view needs them."

    viewer.press("power")
    viewer.tab.evaluate("zoomTo({x: [200, 700], y: [1200, 1550]})")
    assert "one sample where those are held, and the peak of 4 × 4 samples where they were left out" in viewer.status


def test_subtract_says_which_samples_its_figure_covers_and_gives_the_true_one(view):
    second = speckle(700, 900, (333, 277))
    first = replace(second, data=second.data.copy())
    first.data[:, :450] *= 1.01
    first.data[:, 450:] *= 1.3
    viewer = view(9_000_000, first=first, second=second)
    viewer.press("subtract")
    held = np.zeros(second.data.shape, bool)
    for row, column in tiles_held(viewer, 0):
        held[128 * row :][:128, 128 * column :][:, :128] = True

    def difference_db(where):
        return decibels(np.linalg.norm((first.data - second.data)[where]) / np.linalg.norm(second.data[where]))

    assert abs(difference_db(held) - difference_db(...)) > 1
    expected = [100 * held.mean(), difference_db(held), difference_db(...)]
    np.testing.assert_allclose(numbers(viewer.status.split("Over only those")[1]), expected, atol=0.06)


def test_equal_images_hold_the_same_samples_and_those_of_their_targets_first(view):
    wide = bisarcli.backproject(echoes(), grid="-30:60:0.2,-24:44:0.2").ready()
    viewer = view(6_900_000, a=wide, b=wide)
    held = tiles_held(viewer, 0)
    assert held == tiles_held(viewer, 1)
    assert 2 <= len(held) < 12
    for name in "ab":
        viewer.press(name)
        for target in range(2):
            viewer.go_to_target(target)
            assert viewer.read("phase") == pytest.approx(60 * target, abs=1)


def test_a_saved_picture_is_sharp_and_has_its_view_and_its_notes(view):
    viewer = view(7_000_000, large=speckle(500, 600, (333, 277)))
    viewer.tab.evaluate("zoomTo({x: [370, 384], y: [428, 438]})")
    viewer.enter("top", 10)
    viewer.tab.uncheck("#marks")
    viewer.tab.evaluate("""() => {
        const fillText = CanvasRenderingContext2D.prototype.fillText;
        window.written = [];
        CanvasRenderingContext2D.prototype.fillText = function (text, ...place) {
            written.push(text);
            fillText.call(this, text, ...place);
        };
    }""")
    name, greys = viewer.save()
    assert name == "large-power.png"
    assert viewer.title == "large: ground image, power"
    written = " ".join(viewer.tab.evaluate("written"))
    assert written.startswith(viewer.status)
    assert viewer.tab.inner_text("#notes p") in written
    box = viewer.tab.locator("#picture").bounding_box()
    assert (greys[:50] < 128).any()  # the title
    assert (greys[2 * int(box["height"]) :] < 128).any()  # the notes

    # Each sample is a square of one grey, and lies where it does on the screen.
    places = [
        (x + dx, y + dy) for x in range(373, 382) for y in range(430, 437) for dx, dy in ((-0.4, 0.4), (0.4, -0.4))
    ]
    columns, rows = (2 * (np.array([viewer.pixel(*place) for place in places]) - [box["x"], box["y"]])).astype(int).T
    levels_db = decibels(speckle(500, 600, (333, 277)).data[330:337, 273:282]).T.ravel().repeat(2)
    low, high = viewer.colour_bar()[1]
    np.testing.assert_allclose(greys[rows, columns], 255 * np.clip((levels_db - low) / (high - low), 0, 1), atol=2)

"""Backprojection's kernels, each against a plain numpy twin that takes the same arguments."""

import numpy as np
import pytest
from numpy.polynomial import chebyshev
from support.reference import error_db
from support.scenarios import GEOMETRIES, SPOTLIGHT, compressed, loaded, scenario

import bisarcli
from bisarcli.focus.backprojection.tiles import Tiles, TileShape
from bisarcli.geometry.delay import Stations
from bisarcli.geometry.in_pulse import rates_mps
from bisarcli.kernels.backprojection import kernel, merging
from bisarcli.kernels.backprojection.merging import CORE_START, CORE_STOP, FIRST_ROW, PARENT, ROWS
from bisarcli.kernels.backprojection.operands import NUMBER, SHARE, TIME, ProfileRows
from bisarcli.kernels.lanes import WIDE


def stretch(row, first, count):
    """Samples of a row from ``first`` on, with zeros outside it."""
    indices = first + np.arange(count)
    return np.where((indices >= 0) & (indices < len(row)), row.take(indices, mode="clip"), 0)


def taps_at(table, position):
    """The first sample that a fractional position needs, and the weights, from a table [fraction, tap]."""
    fractions = np.linspace(0, 1, len(table))
    weights = np.array([np.interp(position % 1, fractions, column) for column in table.T])
    return int(np.floor(position)) - (len(weights) // 2 - 1), weights


def pixel_echoes(tiles, chosen, lines, row, coupling):
    """The bistatic range beyond the row's reference at which each pixel's echo peaks, that of its phase, and the
    cycles that motion within the pulse adds.
    """
    pixels_m = tiles.centres_m[chosen, None] + tiles.offsets_m[chosen].transpose(0, 2, 1)
    station = Stations(lines.stations[row])
    beyond_m = station.range_m(pixels_m) - lines.references_m[row]
    excess_mps = 0
    if len(lines.velocities):
        excess_mps = rates_mps(station, lines.velocities[row], pixels_m) - coupling.matched_mps
    cycles = excess_mps * (coupling.cycles_per_mps + excess_mps * coupling.cycles_per_mps2)
    return beyond_m + excess_mps * coupling.lead_s, beyond_m, cycles


def pixel_weights(tiles, chosen, timing):
    if not len(tiles.exposures):
        return np.ones(tiles.sums[chosen, 0].shape)
    first, stop, centre, shortness = tiles.exposures[:, chosen].transpose(2, 0, 1, 3)
    weights = 1.0 * ((first <= timing[NUMBER]) & (timing[NUMBER] < stop))
    if len(tiles.window):
        place = (timing[TIME] - centre) * shortness
        weights *= chebyshev.chebval(np.minimum(8 * place**2 - 1, 1), tiles.window)
    return weights.sum(axis=0)


def project(tiles, chosen, lines, span, crop, settings, scratch):
    """``crop`` and ``scratch`` only save the kernel time."""
    width = lines.samples.shape[1]
    for row in range(*span):
        share = lines.timing[row, SHARE]
        if not share:
            continue
        padded = stretch(lines.samples[row], -settings.lead, width + len(settings.filters))
        windows = np.lib.stride_tricks.sliding_window_view(padded, len(settings.filters))[:: settings.step]
        fine = (windows @ settings.filters).ravel() * (share if lines.needs_shares else 1)
        peak_m, beyond_m, cycles = pixel_echoes(tiles, chosen, lines, row, settings.coupling)
        place = (peak_m - lines.starts_m[row]) * settings.samples_per_m
        if lines.margin:
            place = lines.margin + (place - lines.margin) % (width - 2 * lines.margin)
        echo = np.interp(place * WIDE / settings.step, np.arange(len(fine)), fine)
        weights = pixel_weights(tiles, chosen, lines.timing[row])
        term = weights * echo * np.exp(2j * np.pi * (beyond_m * settings.wavenumber + cycles))
        tiles.sums[chosen] += np.stack([term.real, term.imag, weights * share], axis=1)


def range_span(tiles, chosen, lines, coupling):
    peaks_m = [pixel_echoes(tiles, chosen, lines, row, coupling)[0] for row in range(len(lines.stations))]
    return np.min(peaks_m), np.max(peaks_m)


def begin(level, subimage, samples_per_m):
    own = level.subimages[subimage]
    count = own[ROWS]
    rows = own[FIRST_ROW] + np.arange(count)
    level.samples[:count] = 0
    level.references_m[:count] = Stations(level.stations[rows]).range_m(level.centres_m[subimage])
    level.starts_m[:count] = -level.samples.shape[1] / 2 / samples_per_m
    level.timing[:count, NUMBER] = own[CORE_START]
    level.timing[:count, TIME] = level.exposure_times[rows]
    level.timing[:count, SHARE] = 0


def merge(lines, times_s, span, level, subimage, merger):
    own = level.subimages[subimage]
    width = level.samples.shape[1]
    for row in range(*span):
        share = lines.timing[row, SHARE]
        beyond_m = Stations(lines.stations[row]).range_m(level.centres_m[subimage]) - lines.references_m[row]
        first, taps = taps_at(merger.in_range, (beyond_m - lines.starts_m[row]) * merger.samples_per_m - width / 2)
        shifted = np.correlate(stretch(lines.samples[row], first, width + len(taps) - 1), taps)
        shifted *= np.exp(2j * np.pi * beyond_m * merger.wavenumber) * (share if lines.needs_shares else 1)
        first, weights = taps_at(merger.in_time, (times_s[row] - level.first_s) / level.step_s)
        targets = first - own[FIRST_ROW] + np.arange(len(weights))
        level.samples[targets] += weights[:, None] * shifted
        level.timing[targets, SHARE] += weights * share


def end_rows(ends, start, stop):
    """The span of rows of ``ends`` that holds the pulses from ``start`` to ``stop``."""
    return tuple(np.searchsorted(ends.lines.timing[:, NUMBER], [start, stop]))


def keep_ends(read, centre_m, samples_per_m, ends, first):
    width = ends.lines.samples.shape[1]
    beyond_m = Stations(read.stations).range_m(centre_m) - read.references_m - read.starts_m
    skipped = np.floor(beyond_m * samples_per_m).astype(int) - width // 2
    for row, own in enumerate(range(*end_rows(ends, first, first + len(skipped)))):
        ends.lines.samples[own] = stretch(read.samples[row], skipped[row], width)
        ends.lines.starts_m[own] = read.starts_m[row] + skipped[row] / samples_per_m


def merged_rows(level, subimage):
    first = level.subimages[subimage, FIRST_ROW]
    geometry = (level.stations[first:], level.timing, level.velocities[first:])
    return ProfileRows(level.samples, level.starts_m, level.references_m, *geometry, False, 0)


def outside_the_core(subimage, start, stop):
    """The spans of the pulses from ``start`` to ``stop`` that a subimage has not merged."""
    return [(start, subimage[CORE_START]), (subimage[CORE_STOP], stop)] if subimage[ROWS] else [(start, stop)]


def descend(levels, leaves, ends, merger, tiles, settings, scratch):
    for ancestry, chosen, lit in zip(*leaves, strict=True):
        for above, level, subimage in zip(levels, levels[1:], ancestry[1:], strict=False):
            own = level.subimages[subimage]
            parent = above.subimages[own[PARENT]]
            begin(level, subimage, merger.samples_per_m)
            times_s = above.times_s[parent[FIRST_ROW] :]
            merge(merged_rows(above, own[PARENT]), times_s, (0, parent[ROWS]), level, subimage, merger)
            for span in outside_the_core(parent, own[CORE_START], own[CORE_STOP]):
                merge(ends.lines, ends.times_s, end_rows(ends, *span), level, subimage, merger)
        own_tiles = chosen[chosen >= 0]
        project(tiles, own_tiles, merged_rows(level, subimage), (0, own[ROWS]), None, settings, None)
        for span in outside_the_core(own, *lit):
            project(tiles, own_tiles, ends.lines, end_rows(ends, *span), None, settings, None)


@pytest.mark.parametrize(
    ("values", "grid", "window"),
    [
        (scenario(), "-8:8:0.5,-8:8:0.5", "rect"),
        (scenario(recording={"motion_in_pulse": True}), "-30:30:3,-30:30:3", "hamming"),
        (GEOMETRIES["near field"], "-0.1:0.1:0.01,-0.1:0.1:0.01", "rect"),
    ],
    ids=["fine", "coarse and moving", "near field"],
)
def test_the_exact_kernel_and_its_span_of_range(monkeypatch, values, grid, window):
    echoes = loaded(compressed(values))
    options = {"grid": grid, "window": window, "method": "exact", "threads": 1}
    compiled = bisarcli.backproject(echoes, **options).data[...]
    compiled_span = kernel.range_span
    spare_radii = []

    def checked_span(tiles, chosen, lines, coupling):
        low_m, high_m = compiled_span(tiles, chosen, lines, coupling)
        least_m, most_m = range_span(tiles, chosen, lines, coupling)
        spare_radii.extend(np.array([least_m - low_m, high_m - most_m]) / tiles.radii_m.max())
        return low_m, high_m

    monkeypatch.setattr(kernel, "project", project)
    monkeypatch.setattr(kernel, "range_span", checked_span)
    assert -200 < error_db(compiled, bisarcli.backproject(echoes, **options).data[...]) < -60
    assert 0 <= min(spare_radii) <= max(spare_radii) < 2.1  # bistatic range changes by at most 2 m a metre


@pytest.mark.parametrize("illumination", [{}, SPOTLIGHT], ids=["stripmap", "spotlight"])
def test_the_merging_kernels(monkeypatch, illumination):
    echoes = loaded(compressed(scenario(illumination=illumination)))
    options = {"grid": "-4:4:0.1,-3:3:0.1", "method": "fast", "threads": 1}
    compiled = bisarcli.backproject(echoes, **options).data[...]
    for twin in (begin, merge, keep_ends, descend):
        monkeypatch.setattr(merging, twin.__name__, twin)
    assert -200 < error_db(compiled, bisarcli.backproject(echoes, **options).data[...]) < -60


@pytest.mark.parametrize("tile", [TileShape(8, 16, 4, 0), TileShape(32, 4, 4, 0), TileShape(2, 2, 1, 0)])
def test_the_tiles_kernels(tile):
    random = np.random.default_rng(0)
    rows, columns = np.indices((37, 21))
    points_m = np.stack([900 + 0.5 * columns, 0.3 * rows, random.normal(size=rows.shape)], axis=-1)
    tops, lefts = np.mgrid[: 37 : tile.height, : 21 : tile.width].reshape(2, -1, 1)
    own_rows = np.minimum(tops + tile.places[0], 36)
    own_columns = np.minimum(lefts + tile.places[1], 20)
    pixels_m = points_m[own_rows, own_columns].transpose(0, 2, 1)
    centres_m = (pixels_m[..., 0] + pixels_m[..., -1]) / 2
    offsets_m = pixels_m - centres_m[..., None]
    bunches_m = offsets_m.reshape(len(tops), 3, -1, WIDE)
    middles_m = (bunches_m.min(axis=-1) + bunches_m.max(axis=-1)) / 2

    tiles = Tiles.shaped(points_m, tile)
    np.testing.assert_array_equal(tiles.centres_m, centres_m)
    np.testing.assert_allclose(tiles.offsets_m, offsets_m, atol=1e-6)
    np.testing.assert_allclose(tiles.radii_m, np.linalg.norm(offsets_m, axis=1).max(axis=1))
    np.testing.assert_allclose(tiles.bunches_m[..., : middles_m.shape[-1]], middles_m, atol=1e-6)
    np.testing.assert_allclose(tiles.extents_m[:, :3], np.ptp(bunches_m, axis=-1).max(axis=-1), atol=1e-6)
    np.testing.assert_array_equal(tiles.extents_m[:, 3], np.abs(offsets_m[:, 2]).max(axis=1))

    layers = random.normal(size=(3, 37, 21)).astype(np.float32)
    tiled = tiles.cut(layers)
    np.testing.assert_array_equal(tiled, layers[:, own_rows, own_columns].transpose(1, 0, 2))
    total, weights = tiles.take(tiled)
    np.testing.assert_array_equal([total.real, total.imag, weights], layers)
    assert not tiled.any()

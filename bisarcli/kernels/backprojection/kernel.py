"""The backprojection kernel: it upsamples a batch of pulses, and adds them to tile after tile."""

from typing import Any

import numpy as np

from bisarcli.geometry.delay import bistatic_range
from bisarcli.geometry.in_pulse import Coupling
from bisarcli.kernels.backprojection.adding import Adder
from bisarcli.kernels.backprojection.bunches import Bunches
from bisarcli.kernels.backprojection.operands import (
    BATCH,
    BATCH_ROWS,
    LONG,
    NUMBER,
    REFERENCE_M,
    SHARE,
    SHARES_BEFORE,
    START_M,
    STATION,
    TERMS,
    VELOCITY,
    KernelSettings,
    ProfileRows,
    Scratch,
    TileArrays,
)
from bisarcli.kernels.backprojection.placing import Batch, TileRanges, legs_to
from bisarcli.kernels.lanes import WIDE, in_lanes
from bisarcli.kernels.language.emitted import Code
from bisarcli.kernels.language.tables import Table
from bisarcli.kernels.language.values import DOUBLE, DOUBLES, INTEGER, Value, Values
from bisarcli.kernels.language.written import written
from bisarcli.kernels.upsampling import copy_stretch, upsample
from bisarcli.runtime.arrays import Integers


@written
def project(
    code: Code,
    tile_arrays: TileArrays,
    chosen: Table,
    lines: ProfileRows,
    span: Any,
    crop: Any,
    settings: KernelSettings,
    scratch: Scratch,
) -> None:
    """Backproject the rows of ``lines`` from ``span[0]`` to ``span[1]`` onto the tiles that ``chosen`` lists.

    Each pixel's sums gain the weighted echo at its bistatic range, with the carrier's phase restored, and the weight.
    ``crop`` is a point and a number of samples: only so many around that point's echo are upsampled. With 0, all are.
    """
    width = lines.samples.shape[1]
    finer = WIDE / settings.step.to(DOUBLE)
    first_row, stop_row = span
    _, crop_width = crop
    groups = _ceil_divide(crop_width.where(crop_width > 0, width), settings.step).at_least(LONG // WIDE)
    scratch = scratch._replace(
        batch=scratch.batch.reshaped(BATCH_ROWS, BATCH + WIDE), terms=scratch.terms.reshaped(TERMS, BATCH)
    )
    batches = _ceil_divide(stop_row - first_row, scratch.fine.shape[0]).at_least(1)
    step = _ceil_divide(stop_row - first_row, batches)
    runs = tile_arrays.bounds.shape[0].at_least(1)
    with code.loop(stop_row, first_row, step) as start:
        stop = (start + step).at_most(stop_row)
        batch = Batch(
            settings,
            scratch.batch,
            count=_fill_batch(code, lines, (start, stop), crop, groups, settings, scratch),
            length=groups * WIDE,
            margin=lines.margin * finer,
            period=(width - 2 * lines.margin) * finer,
            samples_per_m=settings.samples_per_m * finer,
        )
        with code.when(batch.count > 0), code.loop(chosen.shape[0]) as n, code.loop(runs) as run:
            _add_to_tile(code, tile_arrays, chosen[n], run, batch, scratch)


def _ceil_divide(count: Values, size: Values) -> Values:
    return (count + size - 1) // size


def _axes(code: Code, settings: KernelSettings) -> Values:
    """Return the axes that the kernel takes as x, y and z. Swapping x and y in the whole scene changes no range."""
    y = code.constant(0).where(settings.turned, 1)
    return np.array([1 - y, y, 2])


def _fill_batch(
    code: Code, lines: ProfileRows, span: Any, crop: Any, groups: Value, settings: KernelSettings, scratch: Scratch
) -> Values:
    """Upsample those rows of a span that have a share, store their geometry, and return how many they are.

    The last one's geometry fills the spare lanes.
    """
    centre_m, width = crop
    table = scratch.batch
    count = code.variable(code.constant(0))
    with code.loop(span[1], span[0]) as row, code.when(lines.timing[row, SHARE].compared("!=", 0)):
        n = count.get()
        station = lines.stations[row, 0:9]
        share = lines.timing[row, SHARE]
        beyond_m = bistatic_range(station, *centre_m) - lines.references_m[row] - lines.starts_m[row]
        first = (np.floor(beyond_m * settings.samples_per_m).to(INTEGER) - width // 2).where(width > 0, 0)
        needed = groups * settings.step + settings.filters.shape[0]
        gain = share.where(lines.needs_shares, 1)
        copy_stretch(code, lines.samples.part(row), first - settings.lead, needed, gain, scratch.line)
        upsample(code, scratch.line, settings.filters, settings.step, groups, settings.planar, scratch.fine.part(n))

        columns = (_axes(code, settings) + np.array([[0], [3], [6]])).ravel()
        table[0:3, n] = lines.timing[row, 0:3]
        table[STATION, n] = lines.stations[row, columns]
        table[VELOCITY, n] = code.choose(
            lines.velocities.shape[0] > 0, lambda: lines.velocities[row, columns[:6]], lambda: np.full(6, share.like(0))
        )
        table[REFERENCE_M, n] = lines.references_m[row]
        table[START_M, n] = lines.starts_m[row] + first / settings.samples_per_m
        table[SHARES_BEFORE, n + 1] = table[SHARES_BEFORE, n] + share
        count.set(n + 1)
    with code.when(count.get() > 0), code.loop(SHARES_BEFORE) as row:
        table.lanes[row, count.get()] = table[row, count.get() - 1]
    return count.get()


def _add_to_tile(code: Code, tile_arrays: TileArrays, tile: Value, run: Value, batch: Batch, scratch: Scratch) -> None:
    always = np.array([code.constant(side * np.inf, DOUBLE) for side in (-1, -1, 1, 1)])
    bounds = code.choose(tile_arrays.bounds.shape[0] > 0, lambda: tile_arrays.bounds[run, tile, 0:4], lambda: always)
    earliest_first, latest_first, earliest_stop, latest_stop = bounds
    first = batch.table[NUMBER, 0]
    last = batch.table[NUMBER, batch.count - 1]
    with code.when((last >= earliest_first) & (first < latest_stop)):
        evenly = (first >= latest_first) & (last < earliest_stop) & (tile_arrays.window.shape[0] < 1)
        adder = Adder(
            code, batch, tile_arrays.sums.part(tile), tile_arrays.exposures.part(run, tile), tile_arrays.window, evenly
        )
        axes = _axes(code, batch.settings)
        centre_m = tile_arrays.centres_m[tile, axes]
        extents_m = tile_arrays.extents_m[tile, np.append(axes, 3)]
        ranges = TileRanges.of(code, batch, scratch.terms, centre_m, tile_arrays.radii_m[tile], extents_m)
        offsets_m = tile_arrays.offsets_m.part(tile)
        middles_m = tile_arrays.bunches_m.part(tile)
        Bunches(code, ranges, adder, scratch, axes, offsets_m, middles_m).add()


def range_span(
    tile_arrays: TileArrays, chosen: Integers, lines: ProfileRows, coupling: Coupling
) -> tuple[float, float]:
    """Return bounds on the bistatic ranges, less each row's reference, at which the chosen tiles read these rows."""
    spheres_m = in_lanes(np.vstack([tile_arrays.centres_m[chosen].T, tile_arrays.radii_m[chosen]]))
    span_m = np.empty(2)
    _range_span(spheres_m, lines.stations, lines.references_m, lines.velocities, coupling, span_m)
    return float(span_m[0]), float(span_m[1])


@written
def _range_span(
    code: Code, spheres_m: Table, stations: Table, references_m: Table, velocities: Table, coupling: Any, span_m: Table
) -> None:
    low_m = code.variable(code.constant(np.inf, DOUBLES))
    high_m = code.variable(code.constant(-np.inf, DOUBLES))
    with code.loop(stations.shape[0]) as pulse, code.loop(spheres_m.shape[1], step=WIDE) as tiles:
        station = stations[pulse, 0:9]
        centre_m = spheres_m.lanes[0:3, tiles]
        radius_m = spheres_m.lanes[3, tiles]
        range_m = bistatic_range(station, *centre_m)

        def moving() -> Values:
            outward, inward = legs_to(station, velocities[pulse, 0:6], centre_m, range_m)
            moved_m = (outward.closing_mps + inward.closing_mps + coupling.matched_mps) * coupling.lead_s
            turning = (2 * radius_m / outward.length_m.at_most(inward.length_m)).at_most(2)  # of the lines of sight
            more_m = turning * abs(coupling.lead_s) * (outward.speed_mps + inward.speed_mps)
            return np.array([range_m - moved_m, 2 * radius_m + more_m])

        middle_m, reach_m = code.choose(velocities.shape[0] > 0, moving, lambda: np.array([range_m, 2 * radius_m]))
        low_m.set(low_m.get().at_most(middle_m - references_m[pulse] - reach_m))
        high_m.set(high_m.get().at_least(middle_m - references_m[pulse] + reach_m))
    span_m[0] = low_m.get().least()
    span_m[1] = high_m.get().greatest()

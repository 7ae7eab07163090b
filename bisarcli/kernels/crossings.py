"""The compiled search for the pulses at which points enter and leave the antennas' beams.

A point's *margin* is how far inside every beam it lies, in metres, and is negative outside. It changes no faster than
the platforms move and turn. So the search leaps over the rows at which it cannot have changed sign, and still gives
what a test of every row would. Nor does it change much faster than the point moves, so neighbours leap together, and
are tested one by one only at the rows where a beam's edge may pass among them.
"""

import numpy as np

from bisarcli.kernels.compiler.jit import helper, kernel
from bisarcli.runtime.arrays import Floats, Integers, Mask

# The columns of ``poses`` [antenna, row, column]. SIDE is the level unit vector to the look side. TRAVEL and TURN add
# up how far the position, and the heading or the side, have moved since row 0.
POSITION = 0
HEADING = 3
SIDE = 6
TRAVEL = 8
TURN = 9
# The columns of ``limits`` [antenna, column]: the sines of the beam's edges, and 1 if it looks to both sides.
LOW, HIGH, BOTH_SIDES = range(3)
GROUP = 64  # consecutive points that are searched for together, if they lie close
_LONGEST_PASSAGE = 200  # rows; if an edge takes longer to pass a group, each point is found sooner alone
_FARTHEST_M = 1e30
_SLACK_M = 1e-9  # a point on the very edge of a beam is lit, however the rounding falls

Point = tuple[float, float, float]
# A position; a heading; the side's x and y, and what is added to a distance that way; and the sines of the edges.
Beam = tuple[Point, Point, Point, tuple[float, float]]


@helper
def _margin_m(poses: Floats, limits: Floats, row: int, share: float, point_m: Point) -> tuple[float, float]:
    """Return a point's margin, and its longest slant range, at ``share`` of the way from a row to the next."""
    margin_m = np.inf
    farthest_m = 0.0
    for antenna in range(len(poses)):
        own_m, range_m = _within_m(_beam(poses, limits, antenna, row, share), point_m[0], point_m[1], point_m[2])
        margin_m = min(margin_m, own_m)
        farthest_m = max(farthest_m, range_m)
    return margin_m, farthest_m


@helper
def _beam(poses: Floats, limits: Floats, antenna: int, row: int, share: float) -> Beam:
    """Return one antenna's beam at ``share`` of the way from a row to the next."""
    before = poses[antenna, row]
    after = poses[antenna, row + (share > 0)]
    own = limits[antenna]
    heading = _between(before, after, share, HEADING)
    x, y, _ = _between(before, after, share, SIDE)
    if share > 0:
        gain = 1 / np.sqrt(max(heading[0] ** 2 + heading[1] ** 2 + heading[2] ** 2, 1e-30))
        heading = heading[0] * gain, heading[1] * gain, heading[2] * gain
    # Straight below is on neither side.
    side = x, y, np.inf if own[BOTH_SIDES] else -2 * _SLACK_M
    return _between(before, after, share, POSITION), heading, side, (own[LOW], own[HIGH])


@helper
def _within_m(beam: Beam, x: float, y: float, z: float) -> tuple[float, float]:
    """Return a point's margin in one beam, and its slant range."""
    position_m, heading, side, (low, high) = beam
    x = x - position_m[0]
    y = y - position_m[1]
    z = z - position_m[2]
    range_m = np.sqrt(x * x + y * y + z * z)
    along_m = x * heading[0] + y * heading[1] + z * heading[2]
    aside_m = x * side[0] + y * side[1] + side[2]
    return min(along_m - low * range_m, high * range_m - along_m, aside_m) + _SLACK_M, range_m


@helper
def _between(before: Floats, after: Floats, share: float, column: int) -> Point:
    x = before[column]
    y = before[column + 1]
    z = before[column + 2]
    return x + share * (after[column] - x), y + share * (after[column + 1] - y), z + share * (after[column + 2] - z)


@helper
def _steepness(limits: Floats, antenna: int) -> float:
    """Return the most that a margin changes for each metre that the point, or the antenna, moves."""
    return float(1 + min(max(abs(limits[antenna, LOW]), abs(limits[antenna, HIGH])), 1.0))


@helper
def _leap(poses: Floats, limits: Floats, row: int, stop: int, margin_m: float, range_m: float) -> int:
    """Return a later row, at most ``stop``, before which a margin of this size cannot change its sign."""
    reach = stop - 1 - row
    for antenna in range(len(poses)):
        speed = _steepness(limits, antenna)
        travel_m = poses[antenna, row, TRAVEL]
        turn = poses[antenna, row, TURN]
        # The guess is that the rows ahead are like the next one. The running sums confirm it, or cut it short.
        tried = min(reach, 1)
        guessed = False
        while tried:
            change_m = speed * (poses[antenna, row + tried, TRAVEL] - travel_m)
            change_m += range_m * (poses[antenna, row + tried, TURN] - turn)
            if guessed and change_m < margin_m:
                break
            share = margin_m / (change_m + 1e-200)
            shrunk = tried * min(max(share, 0.25), 0.9)
            tried = int(shrunk if guessed else min(share, reach))
            guessed = True
        reach = tried
    return row + reach + 1


@kernel
def find_runs(
    poses: Floats,
    limits: Floats,
    rows: tuple[int, int],
    points_m: Floats,
    runs: Integers,
    counts: Integers,
    scratch: tuple[Floats, Mask],
) -> None:
    """Fill ``runs`` [point, run, (first, stop)] with the runs of ``rows`` that light the points [xyz, point].

    ``counts`` [point] gets the number of times that each point enters or leaves the beams, which may be more than
    ``runs`` has room for. Both must start as zeros. The scratch has a margin and a flag for each point of a group.
    """
    for start in range(0, points_m.shape[1], GROUP):
        stop = min(start + GROUP, points_m.shape[1])
        xs = points_m[0, start:stop]
        ys = points_m[1, start:stop]
        zs = points_m[2, start:stop]
        if not _found_together(poses, limits, rows, (xs, ys, zs), runs[start:stop], counts[start:stop], scratch):
            for point in range(start, stop):
                point_m = points_m[0, point], points_m[1, point], points_m[2, point]
                counts[point] = _found_alone(poses, limits, rows, point_m, runs[point])


@helper
def _add_crossing(runs: Integers, count: int, row: int, stop: int) -> int:
    """Record a crossing at ``row`` after ``count`` others, and return their new number."""
    if count // 2 < len(runs):
        runs[count // 2, 1] = stop
        runs[count // 2, count % 2] = row
    return count + 1


@helper
def _found_alone(poses: Floats, limits: Floats, rows: tuple[int, int], point_m: Point, runs: Integers) -> int:
    """Fill one point's runs, and return its number of crossings."""
    row, stop = rows
    count = 0
    for run in range(len(runs)):
        runs[run, 0] = 0
        runs[run, 1] = 0
    while row < stop and abs(point_m[0] + point_m[1] + point_m[2]) < _FARTHEST_M:
        margin_m, range_m = _margin_m(poses, limits, row, 0.0, point_m)
        if (margin_m >= 0) != count % 2:
            count = _add_crossing(runs, count, row, stop)
        row = _leap(poses, limits, row, stop, abs(margin_m), range_m)
    return count


@helper
def _found_together(
    poses: Floats,
    limits: Floats,
    rows: tuple[int, int],
    points_m: tuple[Floats, Floats, Floats],
    runs: Integers,
    counts: Integers,
    scratch: tuple[Floats, Mask],
) -> bool:
    """Fill the runs and counts of a group of points. Return False if they lie too far apart for that."""
    row, stop = rows
    xs, ys, zs = points_m
    margins_m, lit = scratch
    square_m2 = 0.0
    reach_m = 0.0
    x = (xs[0] + xs[-1]) / 2
    y = (ys[0] + ys[-1]) / 2
    z = (zs[0] + zs[-1]) / 2
    for k in range(len(xs)):
        own_m2 = (xs[k] - x) ** 2 + (ys[k] - y) ** 2 + (zs[k] - z) ** 2
        lit[k] = False
        if not own_m2 < _FARTHEST_M:
            return False
        square_m2 = max(square_m2, own_m2)
    for antenna in range(len(poses)):
        reach_m = max(reach_m, _steepness(limits, antenna) * np.sqrt(square_m2) + _SLACK_M)
    side = -1  # whether all were last inside (1) or outside (−1), or an edge was among them (0)
    while row < stop:
        margin_m, range_m = _margin_m(poses, limits, row, 0.0, (x, y, z))
        before = side
        side = int(margin_m > reach_m) - int(margin_m < -reach_m)
        if before and not side and _leap(poses, limits, row, stop, 2 * reach_m, range_m) > row + _LONGEST_PASSAGE:
            return False
        if side != before or not side:
            for k in range(len(xs)):
                margins_m[k] = side if side else np.inf
            for antenna in range(0 if side else len(poses)):
                beam = _beam(poses, limits, antenna, row, 0.0)
                for k in range(len(xs)):
                    margins_m[k] = min(margins_m[k], _within_m(beam, xs[k], ys[k], zs[k])[0])
            for k in range(len(xs)):
                if (margins_m[k] >= 0) != lit[k]:
                    counts[k] = _add_crossing(runs[k], counts[k], row, stop)
                    lit[k] = not lit[k]
        row = _leap(poses, limits, row, stop, abs(margin_m) - reach_m, range_m) if side else row + 1
    return True


@kernel
def refine(poses: Floats, limits: Floats, points_m: Floats, rows: Integers, crossings: Floats) -> None:
    """Fill ``crossings`` [point, edge] with the fractional rows at which the margins of points [xyz, point] are zero.

    Each lies between its row in ``rows`` [point, edge] and the row before.
    """
    for point in range(points_m.shape[1]):
        point_m = points_m[0, point], points_m[1, point], points_m[2, point]
        for edge in range(rows.shape[1]):
            row = rows[point, edge] - 1
            if not 0 <= row < poses.shape[1] - 1:
                crossings[point, edge] = max(row, 0)
                continue
            low = 0.0
            high = 1.0
            share = 0.5
            low_m = _margin_m(poses, limits, row, 0.0, point_m)[0]
            high_m = _margin_m(poses, limits, row + 1, 0.0, point_m)[0]
            for _ in range(4):  # false position
                if (low_m >= 0) == (high_m >= 0):
                    break
                share = low + (high - low) * low_m / (low_m - high_m)
                margin_m = _margin_m(poses, limits, row, share, point_m)[0]
                if abs(margin_m) < _SLACK_M:
                    break
                if (margin_m >= 0) == (low_m >= 0):
                    low = share
                    low_m = margin_m
                else:
                    high = share
                    high_m = margin_m
            crossings[point, edge] = row + share

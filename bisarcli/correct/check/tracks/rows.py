"""A log's rows: holes between them, leaps that nothing could fly, and steps where the fix changes."""

from collections.abc import Iterator

import numpy as np

from bisarcli.correct.check.finding import Finding, Harm
from bisarcli.correct.check.tracks import thresholds
from bisarcli.geometry.acquisition import Acquisition
from bisarcli.runtime.arrays import Floats, Integers


def rows_near(times_s: Floats, pulses_s: Floats, spare: int) -> slice:
    """Return the rows of a log, at ``times_s`` [row], that lie among the pulses or within ``spare`` rows of them."""
    first, last = np.searchsorted(times_s, pulses_s[[0, -1]])
    return slice(max(first - spare, 0), last + spare)


def at_line(acquisition: Acquisition, role: str, row: int | None = None) -> str:
    """Return " at line N of FILE" for a row, or else the middle pulse's, of a log that was just read.

    The track of a stored product has no file, and gives an empty string.
    """
    file = acquisition.description.platforms[role].log_file
    rows = acquisition.timing.track_rows.get(role)
    if rows is None or len(file.lines) != len(rows.positions_m):
        return ""
    if row is None:
        pulse = acquisition.timing.pulses // 2
        middle_s = acquisition.timing.pulse_times_s[pulse]
        row = pulse if rows.times_s is None else int(np.searchsorted(rows.times_s, middle_s))
    return f" at line {file.lines[min(row, len(file.lines) - 1)]} of {file.name}"


def hole_findings(acquisition: Acquisition, role: str) -> Iterator[Finding]:
    """Yield a finding if pulses fall in a hole of one platform's log that a spline cannot bridge."""
    rows = acquisition.timing.track_rows.get(role)
    pulses_s = acquisition.timing.pulse_times_s
    if rows is None or rows.times_s is None or acquisition.platforms.tracks[role].fixed:
        return
    steps_s = np.diff(rows.times_s)
    usual_s = float(np.median(steps_s))
    speed_mps = np.median(np.linalg.norm(np.diff(rows.positions_m, axis=0), axis=1) / steps_s)
    bridged_s = thresholds.ORBIT_HOLE_S if speed_mps > thresholds.ORBITING_MPS else thresholds.HOLE_S
    # The pulses in each step that are more than a usual step from both its rows.
    firsts = np.searchsorted(pulses_s, rows.times_s[:-1] + usual_s)
    stops = np.searchsorted(pulses_s, rows.times_s[1:] - usual_s)
    guessed = stops - firsts
    holes = (steps_s > max(thresholds.HOLE_STEPS * usual_s, bridged_s)) & (guessed > 0)
    if holes.any():
        worst = int((steps_s * holes).argmax())
        message = (
            f"The {role}'s track has a hole of {steps_s[worst]:.3g} s from {rows.times_s[worst]:.9g} s"
            f"{at_line(acquisition, role, worst)}, where its rows are usually {usual_s:.3g} s apart. Its place is a "
            f"guess for {guessed[holes].sum()} of {len(pulses_s)} pulses."
        )
        fix = f"give {role}.track the missing rows, or leave those pulses out"
        yield Finding("track", message, fix, float(steps_s[worst]), usual_s, "s", Harm.BLUR)


def leap_findings(acquisition: Acquisition, role: str) -> Iterator[Finding]:
    """Yield a finding if a log that was just read has rows that nothing could fly through.

    `noise.noise_findings` finds far smaller jumps, but needs the wavelength and cannot name the line.
    """
    rows = acquisition.timing.track_rows.get(role)
    if rows is None or rows.times_s is None or not at_line(acquisition, role):
        return
    near = rows_near(rows.times_s, acquisition.timing.pulse_times_s, thresholds.RINGING_ROWS)
    steps_s = np.diff(rows.times_s[near])
    if len(steps_s) < 2:
        return
    velocities_mps = np.diff(rows.positions_m[near], axis=0) / steps_s[:, None]
    changes_mps = np.linalg.norm(np.diff(velocities_mps, axis=0), axis=1)
    bends_m = changes_mps * np.minimum(steps_s[1:], steps_s[:-1])
    most_mps = thresholds.LEAP_MPS2 * (steps_s[1:] + steps_s[:-1]) / 2
    most_m = max(thresholds.LEAP_M, thresholds.LEAP_TIMES_USUAL * np.quantile(bends_m, thresholds.USUAL_RANK))
    wrong = (changes_mps > most_mps) & (bends_m > most_m)
    if wrong.any():
        worst = int((bends_m * wrong).argmax())
        message = (
            f"The {role}'s track jumps{at_line(acquisition, role, near.start + worst + 1)}, where its speed changes "
            f"by an impossible {changes_mps[worst]:,.0f} m/s in one row."
        )
        fix = f"correct or delete those rows of {role}.track"
        yield Finding("track", message, fix, float(changes_mps[worst]), float(most_mps[worst]), "m/s", Harm.BLUR)


def fix_step_findings(acquisition: Acquisition, role: str) -> Iterator[Finding]:
    """Yield a finding if a log that was just read steps aside among the pulses, where its fix changes in quality.

    Such a step is the receiver's and not the platform's, so it counts though it is far too short for a leap.
    """
    rows = acquisition.timing.track_rows.get(role)
    file = acquisition.description.platforms[role].log_file
    if rows is None or not file.fix_changes or not at_line(acquisition, role):
        return
    pulses_s = acquisition.timing.pulse_times_s
    times_s = pulses_s if rows.times_s is None else rows.times_s
    if len(times_s) != len(rows.positions_m):
        return
    changes = np.flatnonzero(np.isin(file.lines, list(file.fix_changes)))
    changes = changes[changes > 0]
    met = changes[(times_s[changes] > pulses_s[0]) & (times_s[changes - 1] < pulses_s[-1])]
    steps_m = [_step_m(times_s, rows.positions_m, changes, row) for row in met]
    if max(steps_m, default=0) > thresholds.FIX_STEP_M:
        row = int(met[np.argmax(steps_m)])
        message = (
            f"The {role}'s track steps by {max(steps_m):.2g} m{at_line(acquisition, role, row)}, at "
            f"{times_s[row]:.9g} s, where the quality of its fix changes {file.fix_changes[file.lines[row]]}."
        )
        fix = f"give {role}.track a solution that keeps its fix, or leave out the pulses that have the poorer one"
        yield Finding("track", message, fix, max(steps_m), thresholds.FIX_STEP_M, "m", Harm.BLUR)


def _step_m(times_s: Floats, positions_m: Floats, changes: Integers, row: int) -> float:
    """Return how far a log steps just before ``row``, on the axes where that stands out of its noise and its motion.

    It may step at each of the rows ``changes``, of which ``row`` is one.
    """
    near = np.arange(max(row - thresholds.FIX_STEP_ROWS, 0), min(row + thresholds.FIX_STEP_ROWS, len(times_s)))
    others = changes[(changes > near[0]) & (changes <= near[-1]) & (changes != row)]
    cubic = np.vander((times_s[near] - times_s[row]) / np.ptp(times_s[near]), 4)
    model = np.column_stack([near[:, None] >= np.r_[row, others], cubic])
    freedom = len(near) - model.shape[1]
    if freedom < thresholds.FIX_STEP_ROWS:
        return 0.0
    solver = np.linalg.pinv(model)
    places_m = positions_m[near] - positions_m[row]
    fitted_m = solver @ places_m
    noise_m = np.linalg.norm(places_m - model @ fitted_m, axis=0) / np.sqrt(freedom)
    clear = np.abs(fitted_m[0]) > thresholds.FIX_STEP_ERRORS * noise_m * np.linalg.norm(solver[0])
    return float(np.linalg.norm(fitted_m[0] * clear))

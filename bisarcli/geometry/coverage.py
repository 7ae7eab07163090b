"""Which ground a recording covers, and the grid that images it."""

import numpy as np

from bisarcli.description.schema import SPEED_OF_LIGHT_MPS, Area
from bisarcli.errors import BisarError
from bisarcli.geometry.acquisition import Acquisition
from bisarcli.geometry.delay import ORIGIN
from bisarcli.geometry.grid import Axis, Grid
from bisarcli.geometry.resolution import Support, support, supports
from bisarcli.geometry.surface import Surface
from bisarcli.runtime.arrays import Floats, Integers, Mask

_OVERSAMPLING = 1.5  # of a default grid, over the extent of the image's spectrum
_MARGIN_CELLS = 18  # `measure` reads ten widths each way, and tapers what lies beyond
_TAIL_CELLS = 150  # over the cells that an exposure spans, this gives the spectrum's tails as a share of its width
_PROBES = 129  # along each side of the box in which recorded ground is sought
# Near a platform the resolution grows without bound. A default grid follows it no further than this many pixels.
_PIXELS_A_SAMPLE = 16
_PIXELS_ANYWAY = 2**21
_NEAR_FIELD = 1.5  # times the median bandwidth; whatever has less is always sampled in full


def default_grid(acquisition: Acquisition, surface: Surface, pulse_ok: Mask | None = None) -> Grid:
    """Return the grid that an image has if none is given, sampled finely enough to measure.

    It covers the description's scene with a margin, or else all the ground that was lit and recorded. ``pulse_ok``
    [pulse] marks the usable pulses. A BisarError is raised if no ground was recorded, or none is resolved.
    """
    scene = acquisition.description.scene
    area = scene or recorded_area(acquisition, surface, pulse_ok)
    patches = _supports(acquisition, area, surface)
    steps_m = _steps_m(acquisition, area, patches)
    margins_m = np.zeros(2)
    if scene:
        margins_m = _MARGIN_CELLS * np.median([np.abs(patch.cells_m).max(axis=0) for patch in patches], axis=0)
        margins_m *= 1.2 if acquisition.waveform.range_window.flat else 1.8
    return Grid(_axis(area.x_m, margins_m[0], steps_m[0]), _axis(area.y_m, margins_m[1], steps_m[1]))


def _steps_m(acquisition: Acquisition, area: Area, patches: list[Support]) -> Floats:
    """Return the steps [xy] that the area's sharpest part needs, unless that is a near field which would swell it."""
    needed_per_m = _samples_per_m(acquisition, patches)
    finest_per_m = needed_per_m.max(axis=0)
    pixels = np.ptp(area.x_m) * np.ptp(area.y_m) * finest_per_m.prod()
    samples = acquisition.timing.pulses * (acquisition.recording.samples or 0)
    most_pixels = max(_PIXELS_ANYWAY, _PIXELS_A_SAMPLE * samples)
    affordable_per_m = finest_per_m / np.sqrt(max(pixels / most_pixels, 1))
    far_field_per_m = np.minimum(finest_per_m, _NEAR_FIELD * np.median(needed_per_m, axis=0))
    return np.asarray(1 / np.maximum(affordable_per_m, far_field_per_m))


def _samples_per_m(acquisition: Acquisition, patches: list[Support]) -> Floats:
    """Return the samples a metre [patch, xy] from which each point's response interpolates to about 0.1 %.

    A stripmap pixel's exposure slides along with it. That gives the spectrum tails, the more so the fewer
    resolution cells an exposure spans.
    """
    points_m = np.array([patch.point_m for patch in patches])
    azimuth_cells_m = np.array([np.append(patch.cells_m[1], 0) for patch in patches])
    apertures = acquisition.illumination.apertures(np.stack([points_m, points_m + azimuth_cells_m], axis=1))
    slides_s = np.abs(np.diff(apertures.centres_s))  # from one cell to the next
    tails = np.minimum(2.0, _TAIL_CELLS * slides_s / apertures.lengths_s[:, :1])
    extents = np.array([patch.extent for patch in patches])
    azimuth_extents = np.abs([patch.sides[1] for patch in patches])
    return np.asarray(np.maximum(_OVERSAMPLING * extents, extents + tails * azimuth_extents))


def _supports(acquisition: Acquisition, area: Area, surface: Surface) -> list[Support]:
    """Return the spectral supports of points across an area, leaving out those that are unlit or unresolved."""
    points_m = surface.over(area, 5).reshape(-1, 3)
    reference_m = acquisition.illumination.reference_m
    if reference_m.any() or acquisition.illumination.footprint:  # the lit ground may be a small part of its box
        points_m = surface.over(area, 25).reshape(-1, 3)
        points_m = points_m[recorded(acquisition, points_m)]
        points_m = np.vstack([points_m[:: len(points_m) // 64 + 1], surface.points(*reference_m[:2])])
    patches = [
        patch for patch in supports(acquisition, np.unique(points_m, axis=0), surface) if patch and patch.resolves
    ]
    if not patches:
        raise BisarError(
            "the geometry resolves no part of the scene in two directions, so there is no default grid. "
            "Check the tracks and the pulse times, or give --grid."
        )
    return patches


def _axis(span_m: tuple[float, float], margin_m: float, coarsest_m: float) -> Axis:
    """Return an axis over a span and its margins, with a step of two significant digits and a pixel on the origin."""
    digits = 1 - int(np.floor(np.log10(coarsest_m)))
    step_m = float(np.floor(coarsest_m * 10.0**digits) / 10.0**digits)
    first = np.floor((span_m[0] - margin_m) / step_m)
    last = np.ceil((span_m[1] + margin_m) / step_m)
    return Axis(round(float(first) * step_m, max(digits, 0)), step_m, int(last - first) + 1)


def recorded_area(acquisition: Acquisition, surface: Surface, pulse_ok: Mask | None = None) -> Area:
    """Return the box, in x and y, around the stretch of recorded ground that is nearest the reference point.

    The search starts from a small box about that point, which grows until the ground no longer touches its sides.
    ``pulse_ok`` [pulse] marks the usable pulses. A BisarError is raised if there is no such ground.
    """
    reference_m = acquisition.illumination.reference_m
    if acquisition.waveform.periodic and not reference_m.any():
        patch = support(acquisition, ORIGIN, surface)
        if patch and patch.all_round:
            # Each direction of view puts the profile's repeats elsewhere, so they blur away within one period.
            span_m = (-acquisition.waveform.period_m / 2, acquisition.waveform.period_m / 2)
            return Area(x_m=span_m, y_m=span_m)
    half_m = np.full(2, 64 * SPEED_OF_LIGHT_MPS / acquisition.waveform.bandwidth_hz / _PROBES)
    limit_m = 2 * float(acquisition.platforms.stations.range_m(reference_m).max())
    while True:
        x_m, y_m = (reference_m[:2] + np.linspace(-half_m, half_m, _PROBES)).T
        covered = recorded(acquisition, surface.points(x_m, y_m[:, None]), pulse_ok)
        ends = _bounds_of_nearest(covered, x_m - reference_m[0], y_m - reference_m[1])
        growing = half_m < limit_m
        if ends is not None:
            growing &= (ends[:, 0] == 0) | (ends[:, 1] == _PROBES - 1)
        if not growing.any():
            break
        half_m[growing] *= 1.5
    if ends is None:
        antennas = "the antennas, " if acquisition.illumination.footprint else ""
        raise BisarError(
            "no ground near the origin was both lit and recorded, so there is no default grid. Check "
            f"{antennas}recording.window_start_s and recording.first_pulse_s, or give --grid."
        )
    ends = np.clip(ends + np.array([-1, 1]), 0, _PROBES - 1)
    return Area(x_m=tuple(x_m[ends[0]]), y_m=tuple(y_m[ends[1]]))


def _bounds_of_nearest(covered: Mask, x_m: Floats, y_m: Floats) -> Integers | None:
    """Return the indices [xy, (first, last)] that bound the connected part of a mask [y, x] nearest to x = y = 0."""
    from scipy.ndimage import label  # slow to import

    parts, count = label(covered)
    if not count:
        return None
    distance_m = np.where(covered, np.hypot(x_m, y_m[:, None]), np.inf)
    rows, columns = np.nonzero(parts == parts.flat[distance_m.argmin()])
    return np.array([[columns.min(), columns.max()], [rows.min(), rows.max()]])


def in_window(acquisition: Acquisition, points_m: Floats) -> Mask:
    """Return whether each of the points [..., xyz] was lit, with its echo in the receive window at beam centre."""
    first, stop = acquisition.illumination.lit_pulses(points_m)
    if acquisition.waveform.periodic or acquisition.recording.kind == "stream":  # neither has a window
        return stop > first
    pulse = np.minimum((first + stop) // 2, acquisition.timing.pulses - 1)
    range_m = acquisition.platforms.stations[pulse].range_m(points_m) - acquisition.reference_ranges_m[pulse]
    sample = (range_m / SPEED_OF_LIGHT_MPS - acquisition.timing.first_delay_s) * acquisition.timing.sample_rate_hz
    return np.asarray((stop > first) & (sample >= 0) & (sample <= acquisition.timing.samples))


def recorded(acquisition: Acquisition, points_m: Floats, pulse_ok: Mask | None = None) -> Mask:
    """Return whether each of the points [..., xyz] belongs in an image of the recording.

    It does if it is ``in_window``, had at least half its exposure recorded, and is neither an ambiguity nor a mirror
    image of the scene. ``pulse_ok`` [pulse] marks the usable pulses.
    """
    seen = np.array(in_window(acquisition, points_m))
    covered = seen.copy()
    if seen.any():
        covered[seen] = _well_recorded(acquisition, points_m[seen], pulse_ok)
    return covered


def _well_recorded(acquisition: Acquisition, points_m: Floats, pulse_ok: Mask | None) -> Mask:
    illumination = acquisition.illumination
    centres_s = illumination.apertures(points_m).centres_s
    times_s = acquisition.timing.pulse_times_s
    usable_s = times_s[pulse_ok] if illumination.sweeps and pulse_ok is not None else times_s
    covered = (centres_s >= usable_s[0]) & (centres_s <= usable_s[-1])
    pulses = np.clip(np.searchsorted(times_s, centres_s), 1, len(times_s) - 1)
    if acquisition.waveform.periodic:
        covered &= _in_the_true_period(acquisition, points_m, pulses)
    if not illumination.sweeps:
        covered &= _within_half_the_prf(acquisition, points_m, pulses)
    if not (illumination.footprint and illumination.footprint.one_sided):
        covered &= _handedness(acquisition, points_m) == _handedness(acquisition, illumination.reference_m)
    return np.asarray(covered)


def _in_the_true_period(acquisition: Acquisition, points_m: Floats, pulses: Integers) -> Mask:
    """Return whether each point, at its pulse, lies in that period of a periodic profile which holds the swath."""
    stations = acquisition.platforms.stations[pulses]
    reference_m = acquisition.illumination.reference_m
    period_m = acquisition.waveform.period_m
    origin_at_the_radar = reference_m.any() and acquisition.recording.phase_reference != "origin"
    starts_at_zero = origin_at_the_radar and acquisition.description.scene is None
    centre_m = period_m / 2 if starts_at_zero else stations.range_m(reference_m)
    centre_m = centre_m + acquisition.swath_centre_m(acquisition.timing.pulse_times_s[pulses])
    return np.asarray(np.abs(stations.range_m(points_m) - centre_m) <= period_m / 2)


def _within_half_the_prf(acquisition: Acquisition, points_m: Floats, pulses: Integers) -> Mask:
    """Return whether each point's Doppler frequency, at its pulse, is within half the PRF of the reference point's."""
    reference_m = acquisition.illumination.reference_m
    now = acquisition.platforms.stations[pulses]
    before = acquisition.platforms.stations[pulses - 1]
    beyond_now_m = now.range_m(points_m) - now.range_m(reference_m)
    beyond_before_m = before.range_m(points_m) - before.range_m(reference_m)
    return np.asarray(np.abs(beyond_now_m - beyond_before_m) <= acquisition.waveform.wavelength_m / 2)


def _handedness(acquisition: Acquisition, points_m: Floats) -> Floats:
    """Return the sign of the turn from the range gradient to the Doppler gradient. It flips on the mirror side."""
    own = acquisition.illumination.apertures(points_m)
    early = acquisition.platforms.stations_at(own.centres_s - 0.1 * own.lengths_s).gradient(points_m)
    late = acquisition.platforms.stations_at(own.centres_s + 0.1 * own.lengths_s).gradient(points_m)
    return np.asarray(np.sign(early[..., 0] * late[..., 1] - early[..., 1] * late[..., 0]))

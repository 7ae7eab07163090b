"""Which ground a recording covers, and the grid that images it."""

import numpy as np

from bisarcli.description.schema import SPEED_OF_LIGHT_MPS, Area
from bisarcli.errors import BisarError
from bisarcli.geometry.acquisition import Acquisition
from bisarcli.geometry.delay import ORIGIN
from bisarcli.geometry.grid import Axis, Grid
from bisarcli.geometry.resolution import Support, support, supports
from bisarcli.geometry.surface import Surface
from bisarcli.runtime.arrays import Floats, Mask

_OVERSAMPLING = 1.5
_MARGIN_CELLS = 18  # `measure` reads ten widths each way, and tapers what lies beyond
_TAIL_CELLS = 150
_PROBES = 129
# Near a platform the resolution grows without bound. A default grid follows it no further than this many pixels.
_PIXELS_A_SAMPLE = 16
_PIXELS_ANYWAY = 2**21
_NEAR_FIELD = 1.5  # times the median bandwidth; whatever has less is always sampled in full


def default_grid(acquisition: Acquisition, surface: Surface, pulse_ok: Mask | None = None) -> Grid:
    """The scene, or else all the ground that was lit and recorded, sampled finely enough to measure."""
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
    """What the sharpest part of the area needs, unless that is a near field which would swell the image."""
    extents = _sampled_extents(acquisition, patches)
    finest = extents.max(axis=0)
    usual = np.median(extents, axis=0)
    pixels = np.ptp(area.x_m) * np.ptp(area.y_m) * finest.prod()
    most = max(_PIXELS_ANYWAY, _PIXELS_A_SAMPLE * acquisition.timing.pulses * (acquisition.recording.samples or 0))
    return np.asarray(1 / np.maximum(finest / np.sqrt(max(pixels / most, 1)), np.minimum(finest, _NEAR_FIELD * usual)))


def _sampled_extents(acquisition: Acquisition, patches: list[Support]) -> Floats:
    """[patch, xy]: the samples a metre from which a point's response interpolates to about 0.1 %.

    A stripmap pixel's exposure slides along with it. That gives the spectrum tails, the more so the fewer
    resolution cells an exposure spans.
    """
    own = acquisition.illumination.apertures(
        np.array([[one.point_m, one.point_m + np.append(one.cells_m[1], 0)] for one in patches])
    )
    tails = np.minimum(2.0, _TAIL_CELLS * np.abs(np.diff(own.centres_s)) / own.lengths_s[:, :1])
    extents, swept = np.array([(one.extent, np.abs(one.sides[1])) for one in patches]).swapaxes(0, 1)
    return np.asarray(np.maximum(_OVERSAMPLING * extents, extents + tails * swept))


def _supports(acquisition: Acquisition, area: Area, surface: Surface) -> list[Support]:
    points_m = surface.points(np.linspace(*area.x_m, 5), np.linspace(*area.y_m, 5)[:, None]).reshape(-1, 3)
    reference_m = acquisition.illumination.reference_m
    if reference_m.any() or acquisition.illumination.footprint:  # the lit ground may be a small part of its box
        points_m = surface.points(np.linspace(*area.x_m, 25), np.linspace(*area.y_m, 25)[:, None]).reshape(-1, 3)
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
    """An axis with a round step, and a pixel on the origin."""
    digits = 1 - int(np.floor(np.log10(coarsest_m)))
    step_m = float(np.floor(coarsest_m * 10.0**digits) / 10.0**digits)
    first = np.floor((span_m[0] - margin_m) / step_m)
    last = np.ceil((span_m[1] + margin_m) / step_m)
    return Axis(round(float(first) * step_m, max(digits, 0)), step_m, int(last - first) + 1)


def recorded_area(acquisition: Acquisition, surface: Surface, pulse_ok: Mask | None = None) -> Area:
    """The box around the patch of recorded ground that is nearest the reference point."""
    from scipy.ndimage import label

    reference_m = acquisition.illumination.reference_m
    patch = support(acquisition, ORIGIN, surface) if acquisition.waveform.periodic and not reference_m.any() else None
    if patch and patch.all_round:
        # Each direction of view puts the profile's repeats elsewhere, so they blur away within one period.
        span_m = (-acquisition.waveform.period_m / 2, acquisition.waveform.period_m / 2)
        return Area(x_m=span_m, y_m=span_m)
    half_m = np.full(2, 64 * SPEED_OF_LIGHT_MPS / acquisition.waveform.bandwidth_hz / _PROBES)
    limit_m = 2 * float(acquisition.platforms.stations.range_m(reference_m).max())
    while True:
        x_m, y_m = (reference_m[:2] + np.linspace(-half_m, half_m, _PROBES)).T
        patches, count = label(recorded(acquisition, surface.points(x_m, y_m[:, None]), pulse_ok))
        growing = np.ones(2, bool)
        if count:
            distance_m = np.where(patches > 0, np.hypot(x_m - reference_m[0], y_m[:, None] - reference_m[1]), np.inf)
            rows, columns = np.nonzero(patches == patches.flat[distance_m.argmin()])
            ends = np.array([[columns.min(), columns.max()], [rows.min(), rows.max()]])
            growing = (ends[:, 0] == 0) | (ends[:, 1] == _PROBES - 1)
        growing &= half_m < limit_m
        if not growing.any():
            break
        half_m[growing] *= 1.5
    if not count:
        raise BisarError(
            "no ground near the origin was both lit and recorded, so there is no default grid. Check "
            f"{'the antennas, ' * bool(acquisition.illumination.footprint)}recording.window_start_s and "
            "recording.first_pulse_s, or give --grid."
        )
    ends = np.clip(ends + np.array([-1, 1]), 0, _PROBES - 1)
    return Area(x_m=tuple(x_m[ends[0]]), y_m=tuple(y_m[ends[1]]))


def in_window(acquisition: Acquisition, points_m: Floats) -> Mask:
    """Whether each point was lit, and its echo fell in the receive window at beam centre."""
    first, stop = acquisition.illumination.lit_pulses(points_m)
    if acquisition.waveform.periodic or acquisition.recording.kind == "stream":  # neither has a window
        return stop > first
    pulse = np.minimum((first + stop) // 2, acquisition.timing.pulses - 1)
    range_m = acquisition.platforms.stations[pulse].range_m(points_m) - acquisition.reference_ranges_m[pulse]
    sample = (range_m / SPEED_OF_LIGHT_MPS - acquisition.timing.first_delay_s) * acquisition.timing.sample_rate_hz
    return np.asarray((stop > first) & (sample >= 0) & (sample <= acquisition.timing.samples))


def recorded(acquisition: Acquisition, points_m: Floats, pulse_ok: Mask | None = None) -> Mask:
    """Whether each point had at least half its exposure recorded, and is no alias or mirror of the scene."""
    covered = np.array(in_window(acquisition, points_m))
    if covered.any():
        covered[covered.copy()] = _well_recorded(acquisition, points_m[covered], pulse_ok)
    return covered


def _well_recorded(acquisition: Acquisition, points_m: Floats, pulse_ok: Mask | None) -> Mask:
    centre_s = acquisition.illumination.apertures(points_m).centres_s
    times_s = acquisition.timing.pulse_times_s
    usable_s = times_s[pulse_ok] if acquisition.illumination.sweeps and pulse_ok is not None else times_s
    covered = (centre_s >= usable_s[0]) & (centre_s <= usable_s[-1])

    pulse = np.clip(np.searchsorted(times_s, centre_s), 1, len(times_s) - 1)
    now = acquisition.platforms.stations[pulse]
    before = acquisition.platforms.stations[pulse - 1]
    reference_m = acquisition.illumination.reference_m
    beyond_m = now.range_m(points_m) - now.range_m(reference_m)
    if acquisition.waveform.periodic:
        whole = reference_m.any() and acquisition.recording.phase_reference != "origin"
        period_m = acquisition.waveform.period_m
        centre_m = period_m / 2 if whole and acquisition.description.scene is None else now.range_m(reference_m)
        centre_m = centre_m + acquisition.swath_centre_m(times_s[pulse])
        covered &= np.abs(now.range_m(points_m) - centre_m) <= period_m / 2
    if not acquisition.illumination.sweeps:
        step_m = beyond_m - (before.range_m(points_m) - before.range_m(reference_m))
        covered &= np.abs(step_m) <= acquisition.waveform.wavelength_m / 2
    if (footprint := acquisition.illumination.footprint) and footprint.one_sided:
        return np.asarray(covered)
    return np.asarray(covered & (_handedness(acquisition, points_m) == _handedness(acquisition, reference_m)))


def _handedness(acquisition: Acquisition, points_m: Floats) -> Floats:
    """The sign of the turn from the range gradient to the Doppler gradient. It flips on the mirror side."""
    own = acquisition.illumination.apertures(points_m)
    early, late = (
        acquisition.platforms.stations_at(own.centres_s + share * own.lengths_s).gradient(points_m)
        for share in (-0.1, 0.1)
    )
    return np.asarray(np.sign(early[..., 0] * late[..., 1] - early[..., 1] * late[..., 0]))

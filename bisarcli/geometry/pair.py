"""What the phase between two images says of the ground, for any two bistatic geometries.

A scatterer at P appears at the pixel Q that has its bistatic range R and its Doppler frequency in image A. There each
image has the phase 2π k (R(Q) − R(P)), averaged over the pulses and the wavenumbers k that formed it. The
interferogram's phase is A's less B's. So Q and that phase are three equations for P, which are solved as they stand.

Only the ground frequencies that both images hold are coherent. So the averages run over those: over the directions
from which both saw the pixel, and in each direction over the common part of the two bands.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bisarcli.description.dates import instant, seconds_between
from bisarcli.geometry.acquisition import Acquisition
from bisarcli.geometry.delay import Stations, lengths
from bisarcli.geometry.sectors import Sectors
from bisarcli.geometry.surface import Surface
from bisarcli.runtime.arrays import Floats, Mask

# Gauss's rule, from −1 to 1. Eight points give the mean of a baseline that swings twice within an exposure.
_PLACES, _DOUBLED_WEIGHTS = np.polynomial.legendre.leggauss(8)
_MEAN = _DOUBLED_WEIGHTS / 2
_MEAN_AND_SLOPE = np.array([_MEAN, 3 * _MEAN * _PLACES])
_NEWTON_STEPS = 12
_SOLVED_M = 1e-3  # a step this short leaves an error of the order of its square over the range
_HIGHEST_RELIEF_M = 1e4
_LEAST_ALONG_TRACK = 0.1  # of the wavelength, and of the baseline across the track


@dataclass(frozen=True)
class View:
    """One image's pulses and wavenumbers, in each of the directions [..., direction] from which it sees some pixels."""

    times_s: Floats
    stations: Stations
    wavenumbers: Floats  # in cycles per metre of bistatic range
    ranges_m: Floats  # the pixels' own

    def beyond_m(self, points_m: Floats) -> Floats:
        """Return by how much [..., direction] the bistatic ranges of points [..., xyz] exceed the pixels'."""
        return self.stations.range_m(points_m[..., None, :]) - self.ranges_m

    def gradients(self, points_m: Floats) -> Floats:
        """Return the gradients [..., direction, xyz] of bistatic range at points [..., xyz]."""
        return self.stations.gradient(points_m[..., None, :])

    def mean(self, values: Floats) -> Floats:
        """Return the means [..., xyz] of vectors [..., direction, xyz] over the directions."""
        return np.asarray(_MEAN @ values)

    def frequency(self, gradients: Floats) -> Floats:
        """Return the mean spatial frequencies [..., xyz], in cycles a metre, for some ``gradients``."""
        return self.mean(self.wavenumbers[..., None] * gradients)


@dataclass(frozen=True)
class PairGeometry:
    """How two acquisitions, A and B, see some pixels [...] of the surface that their images lie on."""

    pixels_m: Floats  # [..., xyz]
    first: View
    second: View
    lit: Mask  # by both, from some of the same directions
    lag_s: Floats  # how much later B sees each pixel from the same direction
    azimuth_overlap: Floats  # the common directions, over the geometric mean of the two apertures
    range_overlap: Floats  # the same for the bands on the ground

    @classmethod
    def of(
        cls, first: Acquisition, second: Acquisition, pixels_m: Floats, surface: Surface, coregistered: bool = False
    ) -> "PairGeometry":
        """Return the geometry of pixels [..., xyz] of a surface.

        If B was ``coregistered``, it was moved with its own carrier, so its phase refers to all its band and aperture.
        """
        sectors = Sectors.of(first, pixels_m, surface), Sectors.of(second, pixels_m, surface)
        angles = np.array([_directions(one, sectors[0]) for one in sectors])  # [image, ..., share]
        least_angles = angles.min(axis=-1)  # [image, ...]
        greatest_angles = angles.max(axis=-1)
        common = _evenly(least_angles.max(axis=0), greatest_angles.min(axis=0))
        seen_s = [
            acquisition.illumination.apertures(pixels_m).times_s(one.window_positions)
            for acquisition, one in zip((first, second), sectors, strict=True)
        ]
        times_s = [_at(common, own, own_s) for own, own_s in zip(angles, seen_s, strict=True)]
        lag_s = (times_s[1] - times_s[0]) @ _MEAN + _between_epochs_s(first, second)

        # The ground frequency is the wavenumber times the gradient's length along the surface.
        along = [_at(common, own, lengths(one.gradients)) for own, one in zip(angles, sectors, strict=True)]
        bands = [np.multiply.outer(one.wavenumbers, own) for own, one in zip(along, sectors, strict=True)]
        lows, highs = np.swapaxes(bands, 0, 1)  # [image, ..., direction]
        with np.errstate(all="ignore"):
            azimuth_overlap = _overlap(least_angles, greatest_angles)
            range_overlap = _overlap(lows, highs) @ _MEAN
            wavenumbers = [(lows.max(axis=0) + highs.min(axis=0)) / 2 / own for own in along]
        if coregistered:
            times_s[1] = _at(_evenly(least_angles[1], greatest_angles[1]), angles[1], seen_s[1])
            wavenumbers[1] = np.full_like(times_s[1], sectors[1].wavenumbers.mean())

        views = []
        for acquisition, own_s, own_wavenumbers in zip((first, second), times_s, wavenumbers, strict=True):
            stations = acquisition.platforms.stations_at(own_s)
            views.append(View(own_s, stations, own_wavenumbers, stations.range_m(pixels_m[..., None, :])))
        lit = sectors[0].lit & sectors[1].lit & (azimuth_overlap > 0)
        return cls(pixels_m, views[0], views[1], lit, lag_s, azimuth_overlap, range_overlap)

    # Heights

    def phase_rad(self, points_m: Floats) -> Floats:
        """Return the unwrapped phases [...] that still scatterers at points [..., xyz] give at the pixels."""
        first, second = (view.wavenumbers * view.beyond_m(points_m) for view in (self.first, self.second))
        return np.asarray(2 * np.pi * (second - first) @ _MEAN)

    def per_radian_m(self, points_m: Floats) -> Floats:
        """Return how far [..., xyz] scatterers at points [..., xyz] must move to add a radian at the same pixels."""
        return self._inverse_slopes(points_m)[..., 2]

    def located_m(self, phase_rad: Floats) -> Floats:
        """Return the scatterers [..., xyz] that appear at the pixels with unwrapped phases [...], or else NaN.

        It is Newton's method, from the pixels themselves.
        """
        points_m = self.pixels_m
        with np.errstate(all="ignore"):
            for _ in range(_NEWTON_STEPS):
                in_range_and_doppler = self.first.beyond_m(points_m) @ _MEAN_AND_SLOPE.T
                in_phase = self.phase_rad(points_m) - phase_rad
                misses = np.concatenate([in_range_and_doppler, in_phase[..., None]], axis=-1)
                steps_m = np.einsum("...ij,...j", self._inverse_slopes(points_m), misses)
                points_m = points_m - steps_m
                if not (lengths(steps_m) > _SOLVED_M).any():
                    break
            return np.where((self.lit & (lengths(steps_m) <= _SOLVED_M))[..., None], points_m, np.nan)

    def _inverse_slopes(self, points_m: Floats) -> Floats:
        """Return the moves [..., xyz, 3] that add one to A's mean range, to its slope, and to the phase, in turn."""
        gradients = self.first.gradients(points_m)
        of_range, of_slope = np.moveaxis(_MEAN_AND_SLOPE @ gradients, -2, 0)
        of_phase = (
            2 * np.pi * (self.second.frequency(self.second.gradients(points_m)) - self.first.frequency(gradients))
        )
        # Cramer's rule, so that a pixel with no solution gives an infinity and does not raise.
        cofactors = np.cross(of_slope, of_phase), np.cross(of_phase, of_range), np.cross(of_range, of_slope)
        volumes = np.einsum("...i,...i", of_phase, cofactors[2])
        with np.errstate(all="ignore"):
            return np.asarray(np.stack(cofactors, axis=-1) / volumes[..., None, None])

    @cached_property
    def ambiguity_height_m(self) -> Floats:
        """The rise [...] from the surface that adds one fringe. It is negative where the phase falls with height."""
        return np.nan_to_num(2 * np.pi * self.per_radian_m(self.pixels_m)[..., 2], nan=np.inf, posinf=np.inf)

    @property
    def senses_height(self) -> Mask:
        """Whether [...] a fringe is lower than the nearer platform is far, and than the highest mountain."""
        return np.asarray(np.abs(self.ambiguity_height_m) < np.minimum(self._nearer_range_m, _HIGHEST_RELIEF_M))

    @property
    def _nearer_range_m(self) -> Floats:
        stations = self.first.stations
        outward_m = lengths(stations.transmitter_m - self.pixels_m[..., None, :])
        return np.asarray(np.minimum(outward_m, self.first.ranges_m - outward_m) @ _MEAN)

    # Motion

    @cached_property
    def fringe_displacement_m(self) -> Floats:
        """The move [...] along the bisector that adds one fringe. It is negative, since that is away from the radar."""
        return -1 / lengths(self.second.frequency(self.second.gradients(self.pixels_m)))

    @property
    def fringe_velocity_mps(self) -> Floats:
        """The velocity [...] along the bisector, towards the platforms, that adds one fringe within the lag."""
        with np.errstate(divide="ignore"):
            return np.asarray(self.fringe_displacement_m / self.lag_s)

    @property
    def senses_velocity(self) -> Mask:
        """Whether [...] the platforms fly far enough in the lag: a tenth of a wavelength, and of the baseline across.

        A baseline across the track gives a slight lag too, whose phase would be lost in that of the ground's height.
        """
        stations = self.first.stations
        ends = stations.transmitter_m, stations.receiver_m(self.first.ranges_m)
        flown_m = np.max([lengths(end[..., -1, :] - end[..., 0, :]) for end in ends], axis=0)
        with np.errstate(all="ignore"):
            along_m = flown_m * np.abs(self.lag_s) / np.ptp(self.first.times_s, axis=-1)
        across_m = np.abs(self.fringe_displacement_m / self.ambiguity_height_m) * self._nearer_range_m
        wavelength_m = 1 / (self.first.wavenumbers @ _MEAN)
        return np.asarray(along_m > _LEAST_ALONG_TRACK * np.maximum(across_m, wavelength_m))


def _directions(sectors: Sectors, reference: Sectors) -> Floats:
    """Return the angles [..., share] of some supports' gradients from the middle ones of ``reference``, in radians."""
    middle = sectors.gradients.shape[-2] // 2
    turned = (sectors.gradients @ np.array([1, 1j])) * (reference.gradients[..., middle, None, :] @ np.array([1, -1j]))
    angles = np.unwrap(np.angle(turned))
    return np.asarray(angles - angles[..., middle, None] + np.angle(turned[..., middle, None]))


def _evenly(low: Floats, high: Floats) -> Floats:
    """Return Gauss's points [..., direction] of the spans from ``low`` [...] to ``high`` [...]."""
    return np.asarray((low + high)[..., None] / 2 + (high - low)[..., None] / 2 * _PLACES)


def _at(wanted: Floats, angles: Floats, values: Floats) -> Floats:
    """Return values [..., share] at the angles ``wanted`` [..., direction], by linear interpolation between ``angles``.

    Unlike ``np.interp`` it serves every pixel at once, and angles that rise or fall.
    """
    steps = np.diff(angles)
    passed = (wanted[..., None] - angles[..., None, :-1]) / np.where(steps == 0, np.inf, steps)[..., None, :]
    return np.asarray(values[..., :1] + np.einsum("...ds,...s->...d", np.clip(passed, 0, 1), np.diff(values)))


def _overlap(lows: Floats, highs: Floats) -> Floats:
    """Return the common part [...] of two spans [image, ...], over the geometric mean of their widths."""
    common = np.maximum(highs.min(axis=0) - lows.max(axis=0), 0)
    return np.asarray(np.nan_to_num(common / np.sqrt((highs - lows).prod(axis=0))))


def _between_epochs_s(first: Acquisition, second: Acquisition) -> float:
    """Return the seconds from A's slow time 0 to B's. Unless both have an epoch, they are taken to share one clock."""
    if first.recording.epoch is None or second.recording.epoch is None:
        return 0.0
    return seconds_between(instant(first.recording.epoch), instant(second.recording.epoch))

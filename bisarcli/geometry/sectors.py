"""The true shape of a point's spectral support, and how much of it two geometries share.

A pulse at the wavenumber k sees the ground frequency k · ∇R. As the aperture turns ∇R and the band stretches it, they
sweep a sector of a ring. ``resolution.Support`` is the parallelogram that stands in for it. Two images are coherent
only where their sectors overlap: Gatelli and others, "The wavenumber shift in SAR interferometry" (1994).
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from bisarcli.geometry.acquisition import Acquisition
from bisarcli.geometry.delay import determinant, lengths, solve_pairs
from bisarcli.geometry.exposures import Exposures
from bisarcli.geometry.surface import Surface
from bisarcli.runtime.arrays import Floats, Mask

_SHARES = np.linspace(-0.5, 0.5, 9)  # of an exposure; over a 90° aperture a chord then errs by 0.5 % of the radius
_SIMPSON = np.array([1, 4, 2, 4, 2, 4, 2, 4, 1]) / 24  # the weights that give a mean over those shares


@dataclass(frozen=True)
class Sectors:
    """The spectral supports [...] of some points. Frequencies are vectors [xy] along a surface, in cycles a metre."""

    gradients: Floats  # [..., share, xy] of bistatic range along the surface, evenly over the recorded exposure
    window_positions: Floats  # [..., share]: where each lies in the azimuth window, which spans −0.5 to 0.5
    lit: Mask  # [...]; an unlit point has the gradients of the nearest pulse
    time_bandwidths: Floats  # [...] in azimuth: the cells that the beam moves in one exposure, which may be infinite
    carriers: Floats  # [..., xyz]: the mean frequencies in space, of which ``centres`` are the parts along the surface
    wavenumbers: Floats  # the band's lowest and highest, in cycles per metre of bistatic range

    @classmethod
    def of(cls, acquisition: Acquisition, points_m: Floats, surface: Surface, span_m: float = 1.0) -> "Sectors":
        """Return the supports [...] of points [..., xyz] of a surface, whose slope is taken over ``span_m``."""
        pulses_s = acquisition.timing.pulse_times_s
        half_interval_s = np.ptp(pulses_s) / max(len(pulses_s) - 1, 1) / 2
        recorded_s = pulses_s[0] - half_interval_s, pulses_s[-1] + half_interval_s
        own = acquisition.illumination.exposures(points_m)
        starts_s = np.clip(np.nan_to_num(own.starts_s), *recorded_s)
        ends_s = np.clip(np.nan_to_num(own.ends_s), *recorded_s)
        times_s = Exposures.between(starts_s, ends_s).times_s(_SHARES)
        in_space = acquisition.platforms.stations_at(times_s).gradient(points_m[..., None, :])
        gradients = in_space @ np.swapaxes(surface.tangents(points_m, span_m), -1, -2)
        apertures = acquisition.illumination.apertures_of(own)
        positions = (times_s - apertures.centres_s[..., None]) / apertures.lengths_s[..., None]
        lit = np.asarray(ends_s - starts_s > 2 * half_interval_s)
        wavenumbers = acquisition.waveform.wavenumber_limits
        carriers = wavenumbers.mean() * (_SIMPSON @ in_space)
        sectors = cls(gradients, positions, lit, np.full(lit.shape, np.inf), carriers, wavenumbers)
        if not acquisition.illumination.sweeps:
            return sectors
        with np.errstate(all="ignore"):  # a point may be unresolved
            cell_m = np.nan_to_num(solve_pairs(sectors.sides, np.array([0.0, 1.0])), posinf=0, neginf=0)
            next_m = surface.points(points_m[..., 0] + cell_m[..., 0], points_m[..., 1] + cell_m[..., 1])
            later_s = np.abs(acquisition.illumination.exposures(next_m).centres_s - own.centres_s)
            return replace(sectors, time_bandwidths=np.where(later_s > 0, (ends_s - starts_s) / later_s, np.inf))

    def __getitem__(self, index: Any) -> "Sectors":
        return replace(
            self,
            gradients=self.gradients[index],
            window_positions=self.window_positions[index],
            lit=self.lit[index],
            time_bandwidths=self.time_bandwidths[index],
            carriers=self.carriers[index],
        )

    @property
    def centres(self) -> Floats:
        """The mean frequencies [..., xy], which are the image's spatial carrier."""
        return np.asarray(self.wavenumbers.mean() * (_SIMPSON @ self.gradients))

    @property
    def sides(self) -> Floats:
        """What the band and the aperture sweep, [..., (range, azimuth), xy]. An offset times these is in cells."""
        band = np.ptp(self.wavenumbers) * self.gradients[..., len(_SHARES) // 2, :]
        aperture = self.wavenumbers.mean() * (self.gradients[..., -1, :] - self.gradients[..., 0, :])
        return np.stack([band, aperture], axis=-2)

    @property
    def reaches(self) -> Floats:
        """How far [..., xy] each support reaches from its centre along x and y."""
        edges = np.concatenate([wavenumber * self.gradients for wavenumber in self.wavenumbers], axis=-2)
        return np.asarray(np.abs(edges - self.centres[..., None, :]).max(axis=-2))

    @property
    def areas(self) -> Floats:
        """The areas [...] of the supports, which are the numbers of resolution cells in a square metre."""
        neighbours = np.stack([self.gradients[..., :-1, :], self.gradients[..., 1:, :]], axis=-2)
        return np.asarray(np.abs(determinant(neighbours).sum(axis=-1)) * np.ptp(self.wavenumbers**2) / 2)

    def place(self, frequencies: Floats) -> tuple[Floats, Floats]:
        """Return where frequencies [..., xy] lie in one point's range window [...], and in its azimuth window [...].

        Each is a share of the window from its middle. The second is infinite where no recorded pulse looks that way.
        """
        middle = self.gradients[len(_SHARES) // 2]
        own_angles = _angles_from(middle, self.gradients)
        order = np.argsort(own_angles)
        angles = _angles_from(middle, frequencies)
        in_azimuth = np.interp(angles, own_angles[order], self.window_positions[order], -np.inf, np.inf)
        stretch = np.interp(angles, own_angles[order], lengths(self.gradients)[order])
        wavenumbers = lengths(frequencies) / np.maximum(stretch, 1e-12)
        return (wavenumbers - self.wavenumbers.mean()) / np.ptp(self.wavenumbers), in_azimuth

    def sampled(self, count: int) -> Floats:
        """Return frequencies [range, azimuth, xy] that fill one point's support evenly, ``count`` each way."""
        shares = (np.arange(count) + 0.5) / count - 0.5
        turning = self.gradients @ np.array([1, 1j])
        angles = np.interp(shares, _SHARES, np.unwrap(np.angle(turning)))
        stretch = np.interp(shares, _SHARES, np.abs(turning))
        wavenumbers = self.wavenumbers.mean() + np.ptp(self.wavenumbers) * shares
        return np.asarray((wavenumbers[:, None] * stretch)[..., None] * np.stack([np.cos(angles), np.sin(angles)], -1))


def _angles_from(direction: Floats, vectors: Floats) -> Floats:
    return np.asarray(np.arctan2(vectors @ [-direction[1], direction[0]], vectors @ direction))


def shared_bands(first: Sectors, second: Sectors) -> Floats:
    """Return the shares [..., (azimuth, both)] of the first supports that the second ones hold too.

    The first counts only the directions of view, and the second counts the band as well. They are 0 where either
    geometry leaves the point unlit, and are good to about 0.01.
    """
    shares = np.zeros((*first.lit.shape, 2))
    for index in zip(*np.nonzero(first.lit & second.lit), strict=True):
        in_range, in_azimuth = second[index].place(first[index].sampled(48))
        seen = np.isfinite(in_azimuth)
        shares[index] = seen.mean(), (seen & (np.abs(in_range) <= 0.5)).mean()
    return shares

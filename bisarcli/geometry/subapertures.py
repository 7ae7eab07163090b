"""A sample of the pulses that light each of some points, with their weights in the point's pixel."""

from dataclasses import dataclass

import numpy as np

from bisarcli.dsp.windows import Window
from bisarcli.geometry.acquisition import Acquisition
from bisarcli.geometry.illumination import pulses_of
from bisarcli.geometry.radar_equation import lit_amplitude
from bisarcli.geometry.resolution import support_of_pulses
from bisarcli.geometry.surface import Surface
from bisarcli.runtime.arrays import Floats, Integers, Mask

_COUNT = 64  # the midpoint rule then gives a window's or a beam's mean square to 0.01 dB


@dataclass(frozen=True)
class Subapertures:
    """The pulses that light some points, cut into equal subapertures. Each one's middle pulse stands for it.

    It holds only the points that are lit and resolved in two directions, which ``kept`` marks among those asked for.
    """

    acquisition: Acquisition
    kept: Mask
    points_m: Floats  # [point, xyz]
    tangents: Floats  # [point, xy, xyz] of the surface
    cells_m: Floats  # [point, (range, azimuth), xy], as ``Support.cells_m``
    pulses: Integers  # [point, subaperture]
    counts: Floats  # [point, subaperture] of the usable pulses that each stands for
    weights: Floats  # [point, subaperture] of the azimuth window
    amplitudes: Floats  # [point, subaperture], as ``radar_equation.lit_amplitude`` gives them

    @classmethod
    def of(
        cls, acquisition: Acquisition, points_m: Floats, surface: Surface, pulse_ok: Mask, window: Window
    ) -> "Subapertures":
        """Return the subapertures of points [point, xyz] of a surface. ``pulse_ok`` marks the usable pulses."""
        runs = acquisition.illumination.lit_runs(points_m)
        tangents = surface.tangents(points_m)
        kept = np.zeros(len(points_m), bool)
        cells_m = np.zeros((len(points_m), 2, 2))
        pulses = np.zeros((len(points_m), _COUNT), int)
        counts = np.zeros(pulses.shape)
        for index, point_m in enumerate(points_m):
            lit = pulses_of(runs[index])
            if len(lit) < 2 or not pulse_ok[lit].any():
                continue
            pulses[index], counts[index] = _parts(lit, pulse_ok)
            patch = support_of_pulses(acquisition, point_m, pulses[index], tangents[index])
            if patch and patch.resolves:
                kept[index] = True
                cells_m[index] = patch.cells_m
        points_m = points_m[kept]
        pulses = pulses[kept]
        weights = window(_places(acquisition, points_m, runs[kept], pulses)) if kept.any() else counts[kept]
        amplitudes = lit_amplitude(acquisition, points_m[:, None], acquisition.timing.pulse_times_s[pulses])
        return cls(
            acquisition,
            kept,
            points_m,
            tangents[kept],
            cells_m[kept],
            pulses,
            counts[kept],
            weights,
            amplitudes,
        )

    def gradients(self, pulses: Integers) -> Floats:
        """Return the gradients [point, subaperture, xy] of bistatic range along the surface, at such ``pulses``."""
        in_space = self.acquisition.platforms.stations[pulses].gradient(self.points_m[:, None])
        return np.asarray(in_space @ np.swapaxes(self.tangents, -1, -2))


def _parts(lit: Integers, pulse_ok: Mask) -> tuple[Integers, Floats]:
    """Return the middle pulse [subaperture] of each equal part of a point's pulses, and its usable pulses."""
    edges = np.linspace(0, len(lit), _COUNT + 1)
    usable_before = np.concatenate([[0], np.cumsum(pulse_ok[lit])])
    middles = ((edges[:-1] + edges[1:]) / 2).astype(int)
    return lit[middles], np.diff(np.interp(edges, np.arange(len(lit) + 1), usable_before))


def _places(acquisition: Acquisition, points_m: Floats, runs: Integers, pulses: Integers) -> Floats:
    """Return where each of the pulses [point, subaperture] lies in the aperture of its run, from −0.5 to 0.5."""
    apertures = acquisition.illumination.apertures(points_m, runs)
    in_run = (runs[:, None, :, 0] <= pulses[..., None]) & (pulses[..., None] < runs[:, None, :, 1])
    run = in_run.argmax(axis=-1)
    from_centre_s = acquisition.timing.pulse_times_s[pulses] - np.take_along_axis(apertures.centres_s, run, axis=1)
    return np.asarray(from_centre_s / np.take_along_axis(apertures.lengths_s, run, axis=1))

"""The ground that the image will show, for which the compensation is designed and on which it is judged."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from bisarcli.focus.motion.reference_ranges import ReferenceRanges
from bisarcli.focus.regions.axes import scene_points, time_span_s
from bisarcli.geometry.grid import Axis
from bisarcli.geometry.radar_frame import RadarCoordinates
from bisarcli.runtime.arrays import Floats

_NARROWER_MARGINS = (0.08, 0.005)  # of a spotlight image's length: a little beside the scene, and then hardly any
# Without a scene, some test points lie by a fold or a horizon, where no region is focused. They must not set the plan.
_JUDGED_SHARE = 0.8  # of the test points, whose errors count
_OUTLIER_MEDIANS = 4  # a size of more than so many medians is taken to come from such a point


@dataclass(frozen=True)
class Swath:
    """The ground of an image, in the radar coordinates of the reference tracks."""

    coordinates: RadarCoordinates
    span_s: Floats  # [(first, last)] of azimuth time
    points_m: Floats  # [point, xyz]: test points across the scene, or without one across the image
    scene_known: bool
    skew_s_per_m: float = 0.0  # by which the span moves with range

    @classmethod
    def of(cls, coordinates: RadarCoordinates, gates: Axis) -> "Swath":
        """Return the whole of the image that echoes with these gates give."""
        scene_m = scene_points(coordinates)
        if scene_m is not None:
            span_s = time_span_s(coordinates, coordinates.of(scene_m)[..., 0])
            return cls(coordinates, span_s, scene_m.reshape(-1, 3), scene_known=True)
        span_s = time_span_s(coordinates, None)
        times_s = np.linspace(span_s[0], span_s[1], 7)[1:-1]
        ranges_m = np.linspace(gates.first, gates.last, 10)[1:-1]
        lattice = np.stack(np.meshgrid(times_s, ranges_m), axis=-1).reshape(-1, 2)
        points_m = coordinates.points(lattice)
        points_m = np.vstack([coordinates.anchor_m, points_m[np.isfinite(points_m[:, 0])]])
        return cls(coordinates, span_s, points_m, scene_known=False)

    def narrower_ones(self) -> list["Swath"]:
        """Return swaths that keep ever closer to a spotlight scene, in case the image's margins reach past a fold.

        There are none for a stripmap image, or without a scene.
        """
        if self.coordinates.acquisition.illumination.sweeps or not self.scene_known:
            return []
        times_s, ranges_m = self.coordinates.of(self.points_m).T
        offsets_m = ranges_m - self.middle_range_m
        skew_s_per_m, _ = np.linalg.lstsq(np.vander(offsets_m, 2), times_s)[0]
        times_s = times_s - skew_s_per_m * offsets_m
        scene_s = np.array([times_s.min(), times_s.max()])
        outwards_s = np.ptp(self.span_s) * np.array([-1, 1])
        return [
            replace(self, span_s=scene_s + margin * outwards_s, skew_s_per_m=float(skew_s_per_m))
            for margin in _NARROWER_MARGINS
        ]

    @cached_property
    def ranges_m(self) -> Floats:
        """The ranges [point] of the test points at their beam centres."""
        return self.coordinates.of(self.points_m)[:, 1]

    @cached_property
    def middle_range_m(self) -> float:
        """The range of the median test point at its beam centre."""
        return float(np.quantile(self.ranges_m, 0.5, method="nearest"))

    def middle_node(self, nodes: Axis) -> int:
        """Return the index of the one of some ranges that is nearest to the swath's middle."""
        return int(np.clip(np.rint(nodes.index(np.asarray(self.middle_range_m))), 0, nodes.count - 1))

    def worst(self, errors: Floats) -> float:
        """Return the worst of the test points' errors [point]. Without a scene, the worst fifth are left out."""
        return float(np.quantile(np.nan_to_num(errors, nan=1), 1 if self.scene_known else _JUDGED_SHARE))

    def largest(self, sizes: Floats) -> float:
        """Return the largest of the test points' sizes [point]. Without a scene, outliers are capped."""
        if self.scene_known:
            return float(sizes.max())
        return float(min(sizes.max(), _OUTLIER_MEDIANS * np.median(sizes)))

    def lit_m(self, times_s: Floats, ranges_m: Floats, length_s: float) -> Floats:
        """Return the ground [time, range, (first, middle, last), xyz] that each pulse lights along each gate.

        The pulses leave at ``times_s`` [time], and exposures last ``length_s``. A point is NaN if there is no ground.
        """
        coordinates = self.coordinates
        sides = np.array([-0.5, 0, 0.5])
        centre_s, _ = coordinates.acquisition.illumination.exposure_s(coordinates.anchor_m)
        # The ground's azimuth times, and how long after its beam centre the pulse leaves.
        if coordinates.acquisition.illumination.sweeps:
            azimuths_s = times_s[:, None] + sides * length_s
            lags_s = -sides * length_s
        else:
            azimuths_s = self.span_s.mean() + sides * np.ptp(self.span_s)
            lags_s = times_s[:, None] - centre_s
        # Its range coordinate is that at beam centre. The anchor's range migration stands for every point's.
        lagging_m = ReferenceRanges(coordinates, centre_s + lags_s).range_m(coordinates.anchor_m)
        migration_m = lagging_m - ReferenceRanges(coordinates, centre_s).range_m(coordinates.anchor_m)
        gates_m = ranges_m[:, None] - migration_m[..., None, :]
        azimuths_s = azimuths_s[..., None, :] + self.skew_s_per_m * (gates_m - self.middle_range_m)
        return coordinates.points(np.stack(np.broadcast_arrays(azimuths_s, gates_m), axis=-1))

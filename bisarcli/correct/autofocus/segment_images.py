"""Backprojecting each segment of the recording apart, so that a common phase can be tuned on their sum."""

from dataclasses import dataclass

import numpy as np

from bisarcli.correct.autofocus.rough_image import PATCH, rough_projector
from bisarcli.focus.backprojection.exact import PixelSums
from bisarcli.focus.backprojection.tiles import Tiles
from bisarcli.product.model import Product
from bisarcli.runtime.arrays import Complexes, Floats, Integers
from bisarcli.runtime.blocks import map_blocks, spans

# The segments that one thread takes at a time. It decides nothing.
_SEGMENTS_AT_ONCE = 64


@dataclass(frozen=True)
class Segments:
    """Runs of pulses of nearly equal length, through the whole recording."""

    edges: Integers  # [segment + 1]: the first pulse of each, and then the number of pulses
    times_s: Floats  # [segment]: the mean time of each one's pulses

    @classmethod
    def of(cls, echoes: Product, most: int) -> "Segments":
        """Cut the pulses into ``most`` segments, or into single pulses if there are fewer."""
        pulse_times_s = echoes.acquisition.timing.pulse_times_s
        pulses = len(pulse_times_s)
        edges = np.unique(np.linspace(0, pulses, min(most, pulses) + 1).round().astype(int))
        return cls(edges, np.add.reduceat(pulse_times_s, edges[:-1]) / np.diff(edges))

    def __len__(self) -> int:
        return len(self.times_s)


def segment_images(echoes: Product, segments: Segments, patches_m: Floats) -> Complexes:
    """Backproject each segment onto patches [patch, row, column, xyz], and return images [segment, patch, pixel]."""
    projector = rough_projector(echoes)
    points_m = patches_m.reshape(-1, PATCH, 3)
    tiles = Tiles.shaped(points_m, projector.tiles(patches_m[0]).tile)
    images = np.empty((len(segments), len(patches_m), PATCH**2), np.complex64)
    edges = segments.edges.tolist()

    def project(some: slice) -> None:
        pixel_sums = PixelSums(projector, tiles, points_m)
        for segment in range(some.start, some.stop):
            pixel_sums.add(slice(edges[segment], edges[segment + 1]))
            images[segment] = pixel_sums.take()[0].reshape(len(patches_m), -1)

    list(map_blocks(project, spans(len(segments), _SEGMENTS_AT_ONCE), "segments"))
    return images

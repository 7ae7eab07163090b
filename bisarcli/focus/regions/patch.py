"""A focused region in its own coordinates, and its resampling onto the image's."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from bisarcli.dsp import fields
from bisarcli.dsp.fields import Fields
from bisarcli.dsp.interpolate import Interpolator
from bisarcli.focus.regions.ends import Ends
from bisarcli.focus.regions.histories import NODES
from bisarcli.focus.regions.two_passes import TwoPasses
from bisarcli.product.model import Region
from bisarcli.runtime.arrays import Complexes, Floats
from bisarcli.runtime.blocks import spans

_TILE = 128


class Places(NamedTuple):
    """Where each of the pixels at NODES lies in a patch, in the order that ``Interpolator.at`` wants."""

    gate: Floats  # fractional indices
    time: Floats
    cycles: Floats  # the phase that takes the sample there to the image's
    cycles_per_gate: Floats  # the centre of the patch's spectrum there
    cycles_per_time: Floats


@dataclass(frozen=True)
class Patch:
    samples: Complexes  # [gate, time], as sums over pulses
    places: Places
    ends: Ends | None = None  # if its filter faded out
    shifts_s: Floats | None = None  # if it ends sharply, how much later than each exposure at NODES it lies

    def resampled(self, region: Region, interpolator: Interpolator, gains: Floats | None = None) -> Complexes:
        """The region's pixels [time, range], each row times its gain."""
        places, shape = np.array(self.places), [part.stop - part.start for part in region]
        if passes := TwoPasses.planned(places, self.samples.shape, interpolator):
            return passes.resampled(self.samples, shape[0], shape[1], gains)
        smooth = Fields.through(places.reshape(-1, *NODES))
        image = _pixel_by_pixel(np.ascontiguousarray(self.samples), smooth, shape, interpolator)
        return image if gains is None else image * gains[:, None]


def _pixel_by_pixel(samples: Complexes, places: Fields, shape: list[int], interpolator: Interpolator) -> Complexes:
    down, across = map(fields.basis, shape, NODES)
    image = np.empty((len(down), len(across)), np.complex64)
    for rows in spans(len(down), _TILE):
        for columns in spans(len(across), _TILE):
            image[rows, columns] = interpolator.at(samples, places.on(down[rows], across[columns]))
    return image

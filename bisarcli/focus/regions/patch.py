"""A focused region in its own coordinates, and its resampling onto the image's."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from bisarcli.dsp import fields
from bisarcli.dsp.fields import Fields
from bisarcli.focus.regions.ends import Ends
from bisarcli.focus.regions.histories import NODES
from bisarcli.focus.regions.two_passes import TwoPasses
from bisarcli.kernels.interpolate import Interpolator
from bisarcli.runtime.arrays import Complexes, Floats
from bisarcli.runtime.blocks import spans

_TILE = 128  # pixels each way whose places are laid out at once, so that they stay in the cache


class Places(NamedTuple):
    """Where each of a region's nodes lies in its patch. Arrays are [pixel], in the order of `Interpolator.at`."""

    gate: Floats  # a fractional index
    time: Floats  # a fractional index
    cycles: Floats  # the phase that takes the sample there to the image's
    cycles_per_gate: Floats  # the centre of the patch's spectrum there
    cycles_per_time: Floats


@dataclass(frozen=True)
class Patch:
    """A region as a focuser leaves it: sharp, but on that region's own gates and times."""

    samples: Complexes  # [gate, time], as sums over pulses
    places: Places
    ends: Ends | None = None  # if its filter faded out
    shifts_s: Floats | None = None  # [pixel]: if the filter ends sharply, how much later than the exposure it lies

    def resample(self, interpolator: Interpolator, image: Complexes, gains: Floats | None = None) -> None:
        """Write the region's pixels into ``image`` [time, range], times ``gains`` that broadcast against it."""
        places = np.array(self.places)
        if passes := TwoPasses.planned(places, self.samples.shape, interpolator):
            crossings = passes.along_gates(self.samples, image.shape[1]).turned()
            columns = passes.along_time(crossings, len(image))
            if gains is not None and gains.shape[1] == 1:  # one gain a row costs the pass almost nothing
                columns.weigh(gains[:, 0]).write(image.T)
                return
            columns.write(image.T)
        else:
            smooth = Fields.through(places.reshape(-1, *NODES))
            _pixel_by_pixel(np.ascontiguousarray(self.samples), smooth, interpolator, image)
        if gains is not None:
            image *= gains


def _pixel_by_pixel(samples: Complexes, places: Fields, interpolator: Interpolator, image: Complexes) -> None:
    down = fields.basis(image.shape[0], NODES[0])
    across = fields.basis(image.shape[1], NODES[1])
    for rows in spans(len(down), _TILE):
        for columns in spans(len(across), _TILE):
            image[rows, columns] = interpolator.at(samples, places.on(down[rows], across[columns]))

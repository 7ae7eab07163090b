"""A focused region in its own coordinates, and its resampling onto the image's."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from bisarcli.dsp import fields
from bisarcli.dsp.fields import Fields
from bisarcli.focus.regions.ends import Ends
from bisarcli.focus.regions.histories import NODES
from bisarcli.focus.regions.two_passes import TwoPasses
from bisarcli.kernels.chains.program import Queue
from bisarcli.kernels.interpolate import Interpolator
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


class Pending(NamedTuple):
    """The chains that have yet to write a patch's samples, and an array that they will be done with."""

    queue: Queue
    spare: Complexes | None


@dataclass(frozen=True)
class Patch:
    samples: Complexes  # [gate, time], as sums over pulses
    places: Places
    ends: Ends | None = None  # if its filter faded out
    shifts_s: Floats | None = None  # if it ends sharply, how much later than each exposure at NODES it lies
    pending: Pending | None = None

    def resample(self, interpolator: Interpolator, image: Complexes, gains: Floats | None = None) -> None:
        """Into the region's pixels [time, range], times gains that broadcast against them."""
        places = np.array(self.places)
        (queue, spare) = self.pending or (Queue(), None)
        if passes := TwoPasses.planned(places, self.samples.shape, interpolator):
            crossings = passes.crossings(self.samples, image.shape[1]).turned(queue, over=spare)
            columns = passes.columns(crossings, len(image))
            if gains is not None and gains.shape[1] == 1:
                columns = columns.weigh(gains[:, 0])
                gains = None
            columns.write(image.T, queue=queue)
            queue.run()
        else:
            queue.run()
            smooth = Fields.through(places.reshape(-1, *NODES))
            _pixel_by_pixel(np.ascontiguousarray(self.samples), smooth, interpolator, image)
        if gains is not None:
            image *= gains


def _pixel_by_pixel(samples: Complexes, places: Fields, interpolator: Interpolator, image: Complexes) -> None:
    down, across = map(fields.basis, image.shape, NODES)
    for rows in spans(len(down), _TILE):
        for columns in spans(len(across), _TILE):
            image[rows, columns] = interpolator.at(samples, places.on(down[rows], across[columns]))

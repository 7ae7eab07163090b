"""A focused region in its own coordinates, and its resampling onto the image's."""

from dataclasses import dataclass

import numpy as np

from bisarcli.dsp import fields
from bisarcli.dsp.fields import Fields
from bisarcli.dsp.interpolate import CARRIER_SLACK, Interpolator
from bisarcli.dsp.phase import rotate
from bisarcli.focus.radar.ends import Ends
from bisarcli.focus.radar.histories import NODES
from bisarcli.product.model import Region
from bisarcli.runtime.arrays import Complexes, Floats
from bisarcli.runtime.blocks import spans

_TILE = 128
_GATES_AT_ONCE = 32
_GATE, _TIME, _CYCLES, _PER_GATE, _PER_TIME = range(5)


@dataclass(frozen=True)
class Patch:
    """``samples`` [gate, time] are sums over pulses. ``places`` [5, pixel] is Interpolator.at's, for those at NODES."""

    samples: Complexes
    places: Floats
    ends: Ends | None = None  # if its filter faded out

    def resampled(self, region: Region, interpolator: Interpolator) -> Complexes:
        """The region's pixels, [time, path]."""
        places = self.places.reshape(5, *NODES)
        down, across = (fields.basis(part.stop - part.start, count) for part, count in zip(region, NODES, strict=True))
        resample = _gate_by_gate if _separable(places, interpolator.error) else _pixel_by_pixel
        return resample(self.samples, Fields.through(places), down, across, interpolator)


def _separable(places: Floats, error: float) -> bool:
    """Whether each column of pixels keeps to one gate and one Doppler band, as it does in azimuth-invariant data."""
    changes = np.ptp(places, axis=1).max(axis=1)
    return bool(changes[_GATE] < error / 4 and changes[_PER_TIME] + np.abs(places[_PER_GATE]).max() < CARRIER_SLACK)


def _pixel_by_pixel(
    samples: Complexes, places: Fields, down: Floats, across: Floats, interpolator: Interpolator
) -> Complexes:
    image = np.empty((len(down), len(across)), np.complex64)
    for rows in spans(len(down), _TILE):
        for columns in spans(len(across), _TILE):
            image[rows, columns] = interpolator.at(samples, places.on(down[rows], across[columns]))
    return image


def _gate_by_gate(
    samples: Complexes, places: Fields, down: Floats, across: Floats, interpolator: Interpolator
) -> Complexes:
    """The same in two passes, which is quicker. The second needs each line's band moved to zero and back."""
    image = np.empty((len(down), len(across)), np.complex64)
    times = np.arange(samples.shape[1], dtype=float)[:, None]
    for columns in spans(len(across), _GATES_AT_ONCE):
        series = across[columns] @ np.swapaxes(places.series, 1, 2)  # [field, column, row term]
        per_time = series[_PER_TIME, :, :1]
        lines = interpolator.between_rows(samples, series[_GATE, :, 0])
        rotate(lines, -per_time, times)
        lines = interpolator.along_rows(lines, series[_TIME], down)
        rotate(lines, series[_CYCLES] + per_time * series[_TIME], down)
        image[:, columns] = lines.T
    return image

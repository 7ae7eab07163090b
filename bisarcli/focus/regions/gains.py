"""What turns each pixel's sum over pulses into their weighted mean, as backprojection gives it."""

import numpy as np

from bisarcli.dsp import fields
from bisarcli.focus.regions.axes import ImageAxes
from bisarcli.focus.regions.echoes import Echoes
from bisarcli.focus.regions.histories import NODES, Histories
from bisarcli.product.model import Region
from bisarcli.runtime.arrays import Floats

_LENGTHS = 9  # of exposure, between which the pixels' total weights are interpolated
_LEAST_WEIGHT = 0.5  # pulses; a pixel that has less is left at zero


def row_gains(echoes: Echoes, axes: ImageAxes) -> Floats:
    """Return the gain of each row of the image, where every pixel's exposure has one length."""
    length_s = axes.exposure_rows * axes.frame.time.step
    return _gains(echoes, echoes.total_weights(axes.frame.time.values(), length_s), echoes.floor.at(length_s))


def pixel_gains(echoes: Echoes, histories: Histories, region: Region) -> Floats:
    """Return the gain [row, column] of each pixel of a region, where their exposures differ in length."""
    rows, columns = region
    known_s = np.linspace(histories.lengths_s.min(), histories.lengths_s.max() * (1 + 1e-6), _LENGTHS)
    at_nodes = np.interp(histories.lengths_s, known_s, np.arange(_LENGTHS))
    down = fields.basis(rows.stop - rows.start, NODES[0])
    across = fields.basis(columns.stop - columns.start, NODES[1])
    places = fields.Fields.through(at_nodes.reshape(1, *NODES)).on(down, across)[0]  # among the known lengths

    times_s = histories.frame.time.values(rows)
    totals = np.column_stack([echoes.total_weights(times_s, length_s) for length_s in known_s])
    below = places.astype(int).clip(0, _LENGTHS - 2)
    lower = np.take_along_axis(totals, below, axis=1)
    upper = np.take_along_axis(totals, below + 1, axis=1)
    floors = np.interp(places, np.arange(_LENGTHS), echoes.floor.at(known_s))
    totals = lower + (places - below) * (upper - lower)
    if (gained := echoes.gained_pulses(histories, region)) is not None:  # they have the weight of the window's edge
        totals += echoes.window(np.array(0.5)) * gained
    return _gains(echoes, totals, floors)


def _gains(echoes: Echoes, totals: Floats, floors: Floats) -> Floats:
    divisors = echoes.window_gain * np.maximum(totals, np.maximum(floors, _LEAST_WEIGHT))
    return np.where(totals > _LEAST_WEIGHT, 1 / divisors, 0).astype(np.float32)

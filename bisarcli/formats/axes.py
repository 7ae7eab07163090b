"""An array with axes of channels, as one array for each channel."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from bisarcli.description.schema.channels import MOST_CHANNELS
from bisarcli.errors import BisarError
from bisarcli.formats.reading import ReadOptions
from bisarcli.product.model import Samples
from bisarcli.product.parts import index_parts
from bisarcli.runtime.arrays import Array


def split_channels(view: Samples, options: ReadOptions, stream: bool) -> list[Samples]:
    """Return each channel of an array, as [pulse, sample] or as a stream's [sample].

    The axes are those of --axes, or else [channel..., pulse, sample], which --transpose reverses. Where several axes
    count channels, the last of them in that order counts fastest.
    """
    own = ("sample",) if stream else ("pulse", "sample")
    names = options.axis_names or ("channel",) * (len(view.shape) - len(own)) + own
    if len(names) != len(view.shape) or 0 in view.shape or any(names.count(name) != 1 for name in own):
        raise BisarError(
            f"the array's shape is {view.shape}, less any axis of I and Q, and its axes are taken as "
            f"{','.join(names)}. Give --axes one name for each, such as {','.join(('channel', *own))}."
        )
    places = range(len(names))[::-1] if options.transpose else range(len(names))
    kept = tuple(places[names.index(name)] for name in own)
    others = [axis for axis in places if axis not in kept]
    sizes = [view.shape[axis] for axis in others]
    if np.prod(sizes) > MOST_CHANNELS:
        raise BisarError(f"the array's shape is {view.shape}, which makes over {MOST_CHANNELS} channels. Give --axes.")
    return [_OneOfMany(view, kept, dict(zip(others, numbers, strict=True))) for numbers in np.ndindex(*sizes)]


@dataclass(frozen=True)
class _OneOfMany:
    """The ``kept`` axes of an array, in that order, at one number along each of its other axes."""

    samples: Samples
    kept: tuple[int, ...]
    numbers: dict[int, int]  # by axis

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(self.samples.shape[axis] for axis in self.kept)

    def __getitem__(self, index: Any) -> Array:
        spans = {axis: slice(number, number + 1) for axis, number in self.numbers.items()}
        spans |= dict(zip(self.kept, index_parts(index), strict=False))
        block = self.samples[tuple(spans.get(axis, slice(None)) for axis in range(len(self.samples.shape)))]
        return np.asarray(block.transpose(*self.numbers, *self.kept)[(0,) * len(self.numbers)])

"""An image's power in each window of an interferogram, by which `unwrap` tells sidelobes in a shadow from ground."""

import numpy as np

from bisarcli.analysis.interferometry.looks import Windows
from bisarcli.product.model import Region, Samples, Tiling
from bisarcli.runtime.arrays import Array
from bisarcli.runtime.blocks import map_blocks

_BLOCK_SIDE = 512  # pixels of the image
_FAINTEST = 1e-90  # below the square of any complex64 but zero


def power_db(image: Samples, windows: Windows, shape: tuple[int, int]) -> Array:
    """Return the mean power [y, x] of an image in each of ``shape`` windows, in dB. It is float16, to stay small."""

    def block(region: Region) -> Array:
        power = np.square(np.abs(image[windows.pixels_of(region)]), dtype=float)
        return np.asarray(10 * np.log10(windows.mean(power) + _FAINTEST))

    rows, columns = (max(_BLOCK_SIDE // stride, 1) for stride in windows.stride)
    regions = Tiling(shape, (rows, columns))
    result = np.empty(shape, np.float16)
    for region, values in zip(regions, map_blocks(block, regions), strict=True):
        result[region] = values
    return result

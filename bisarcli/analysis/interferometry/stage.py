"""`interfere`: the coherence and the phase of two ground images."""

import logging
import math
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from bisarcli.analysis.interferometry.common_band import CommonBand
from bisarcli.analysis.interferometry.coregistration import coregistered, warn_if_misaligned
from bisarcli.analysis.interferometry.fringes import local_fringes
from bisarcli.analysis.interferometry.looks import Survey, Windows, over
from bisarcli.analysis.interferometry.power import power_db
from bisarcli.analysis.interferometry.spectra import NODE_STEP, ImageSpectrum, LocalSpectra
from bisarcli.analysis.regions import Pair, read, within
from bisarcli.analysis.together import require_together
from bisarcli.dsp.fourier import fast_length
from bisarcli.dsp.looks import Looks
from bisarcli.errors import BisarError
from bisarcli.product.hdf5 import uncached
from bisarcli.product.model import Deferred, Product, Region, Samples, Tiling
from bisarcli.product.pairs import interferogram_of
from bisarcli.runtime.arrays import Array, Complexes, Floats, Mask
from bisarcli.runtime.blocks import map_blocks

log = logging.getLogger(__name__)

_DEFAULT_CELLS = 5  # each way: 25 looks, at which noise shows a coherence of 0.18
_LARGEST_WINDOW = 512  # pixels each way, which bounds a block's memory
# The filter's patches. Their taper blurs the band's edge over a bin, which then is a thirty-second of the band.
_BAND_CELLS = 32
_BAND_SIDES = 48, 256  # the least and the most pixels
# The fringes' narrow patches find a fringe down to a coherence of 0.4, and follow one that bends within 30 cells.
_FRINGE_CELLS = 12
_FRINGE_WINDOWS = 1.5  # a patch is larger than a window, so that little of a window's own noise is fitted
_BLOCK_SIDE = 512  # pixels of the images, without the margins
_BYTES_PER_PIXEL = 300  # of a block, with its filter and temporaries


def interfere(
    first: Product, second: Product, *, looks: int | tuple[int, int] | None = None, coregister: bool = False
) -> Product:
    """Return the interferogram of two ground images on one grid: first × conj(second), with the coherence as magnitude.

    Both are filtered to their common band, and each window of ``looks`` is rid of its fringe before it is averaged. The
    windows overlap by half. The fringes are found at once, and the pixels when they are first sliced or written.
    """
    first = uncached(first.expect("interfere"))
    second = uncached(second.expect("interfere"))
    require_together([first, second], "speckle")
    spectra = ImageSpectrum.of(first), ImageSpectrum.of(second)
    survey = Survey.of(*spectra)
    windows = _windows(looks, survey.cell, first.grid.shape)
    effective_looks = survey.looks_in(windows.size)
    settings = {"looks": list(windows.size)} | _announced(survey, windows, effective_looks)

    images = first.data, second.data
    if coregister:
        moved, settings["coregistered"] = coregistered(images, spectra, survey.cell)
        images = first.data, moved
    else:
        warn_if_misaligned(images, spectra, survey)

    blocks = _Blocks.of(images, spectra, survey, windows)
    grid = windows.grid(first.grid)
    tiles = Tiling(grid.shape, blocks.windows_each)
    fringes = np.empty((2, *grid.shape), np.float16)
    for tile, found in zip(tiles, map_blocks(blocks.fringes, tiles, "fringes", blocks.working_bytes), strict=True):
        fringes[:, *tile] = found

    data = Deferred(grid.shape, tiles, partial(blocks.coherence, fringes), "interfere", blocks.working_bytes)
    made = interferogram_of(first, second, settings, data, grid, windows.size, effective_looks)
    arrays = {"power_db": power_db(first.data, windows, grid.shape), "fringes_y": fringes[0], "fringes_x": fringes[1]}
    return replace(made, arrays={**made.arrays, **arrays})


def _windows(looks: int | tuple[int, int] | None, cell: Floats, shape: Pair) -> Windows:
    """Return the windows that are asked for, or else those of ``_DEFAULT_CELLS`` each way."""
    if looks is None:
        rows, columns = np.minimum(np.rint(_DEFAULT_CELLS * cell), np.minimum(shape, _LARGEST_WINDOW))
        return Windows((int(rows), int(columns)))
    asked = Looks.parse("x".join(map(str, np.ravel(looks))))
    asked.boxes(shape)
    if max(asked.rows, asked.columns) > _LARGEST_WINDOW:
        raise BisarError(f"{asked} looks are more than {_LARGEST_WINDOW} each way. Give fewer, on a coarser --grid.")
    return Windows((asked.rows, asked.columns))


def _announced(survey: Survey, windows: Windows, effective_looks: Floats) -> dict[str, Any]:
    """Log the typical common band and number of independent looks, and return them for the history."""
    if not survey.shares.size:
        return {}
    share = float(np.median(survey.shares))
    independent = float(np.median(effective_looks[survey.powers.any(axis=-1)]))
    log.info(
        "The images share %.0f %% of their band. A window of %d × %d pixels holds %.1f independent looks.",
        100 * share,
        *windows.size,
        independent,
    )
    return {"common_band": round(share, 3), "effective_looks": round(independent, 2)}


@dataclass(frozen=True)
class _Blocks:
    """Computes a block of the interferogram from the images' pixels under it and around it."""

    images: tuple[Samples, Samples]
    spectra: tuple[ImageSpectrum, ImageSpectrum]
    windows: Windows
    band_side: Pair  # of the filter's patches
    fringe_side: Pair
    nodes: tuple[Array, Array]
    pixels_per_look: Floats  # at those nodes

    @classmethod
    def of(
        cls,
        images: tuple[Samples, Samples],
        spectra: tuple[ImageSpectrum, ImageSpectrum],
        survey: Survey,
        windows: Windows,
    ) -> "_Blocks":
        # The middle of each of the filter's patches falls on a node of the geometry.
        unit = 2 * NODE_STEP
        band = [unit * fast_length(round(side / unit)) for side in np.clip(_BAND_CELLS * survey.cell, *_BAND_SIDES)]
        least = np.maximum(np.minimum(_FRINGE_CELLS * survey.cell, band), _FRINGE_WINDOWS * np.array(windows.size))
        rows, columns = (2 * math.ceil(side / 2) for side in least)
        pixels_per_look = rows * columns / survey.looks_in((rows, columns))
        return cls(images, spectra, windows, (band[0], band[1]), (rows, columns), survey.nodes, pixels_per_look)

    @property
    def windows_each(self) -> Pair:
        """The rows and columns of windows in a block."""
        return max(_BLOCK_SIDE // self.windows.stride[0], 1), max(_BLOCK_SIDE // self.windows.stride[1], 1)

    @property
    def working_bytes(self) -> float:
        """The memory that one block needs."""
        return _BYTES_PER_PIXEL * float(np.prod(_BLOCK_SIDE + 2 * np.add(self.band_side, self.fringe_side)))

    def fringes(self, block: Region) -> Floats:
        """Return the fringes [(down, across), row, column] in a block's windows, in cycles from one to the next."""
        under = self.windows.pixels_of(block)
        region = self._with_margins(under, self.fringe_side)  # which is half a wide patch
        pair, known, band = self._read(region)
        pixels_per_look = over(self.pixels_per_look, self.nodes, region)
        found = local_fringes(band.filtered(pair) * known, region, self.fringe_side, pixels_per_look)
        per_pixel = self.windows.mean(found[:, *within(under, region)])
        return np.asarray(per_pixel * np.reshape(self.windows.stride, (2, 1, 1)))

    def coherence(self, fringes: Floats, block: Region) -> Complexes:
        """Return a block [row, column] of the interferogram, given the ``fringes`` of all its blocks."""
        under = self.windows.pixels_of(block)
        region = self._with_margins(under, (0, 0))
        pair, known, band = self._read(region)
        common = band.filtered(pair, self.windows.fringes_at(fringes, region)) * known
        return self.windows.coherence(common[:, *within(under, region)], fringes[:, *block])

    def _read(self, region: Region) -> tuple[Complexes, Mask, CommonBand]:
        """Return a region's pixels [image, row, column], which of them [row, column] are known, and their filter."""
        pair = np.array([read(image, region) for image in self.images])
        known = np.all(pair != 0, axis=0)  # a pixel that is masked or unlit in either image is left out of both
        ours, theirs = (LocalSpectra(spectrum, region) for spectrum in self.spectra)
        return pair * known, known, CommonBand.of(ours, theirs, self.band_side)

    def _with_margins(self, under: Region, margins: Pair) -> Region:
        """Return a region grown by some rows and columns, and then out to the filter's patches that touch it."""
        grown = []
        for part, size, band, margin in zip(under, self.images[0].shape, self.band_side, margins, strict=True):
            half = band // 2
            first = max(part.start - margin, 0) // half - 1
            stop = math.ceil(min(part.stop + margin, size) / half) + 1
            grown.append(slice(first * half, stop * half))
        return tuple(grown)

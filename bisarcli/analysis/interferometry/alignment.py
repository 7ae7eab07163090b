"""The search for the misalignment of two images: on chips of a size that matches, and again once it is taken out."""

from dataclasses import dataclass, replace

import numpy as np

from bisarcli.analysis.interferometry.matching import Match, chips_over, matches_of
from bisarcli.analysis.interferometry.misalignment import Misalignment, fitted
from bisarcli.analysis.interferometry.resampling import Moved
from bisarcli.analysis.interferometry.spectra import ImageSpectrum
from bisarcli.analysis.regions import Pair
from bisarcli.product.model import Samples
from bisarcli.runtime.arrays import Floats

# The chips' sides, in cells. The first places a shift to 0.04 cell at a coherence of 0.7, and matches down to 0.55.
# The last matches down to 0.3, and finds a shift of up to 25 cells.
_CHIP_CELLS = (16, 32, 64)
_LARGEST_CHIP = 512  # pixels each way, which bounds the work on a heavily oversampled grid
_ENOUGH_MATCHED = 1 / 3  # of the chips, for no larger ones to be tried
_REFINEMENTS = 2  # a chip's shift is blurred by its change across the chip, until the fit has taken that out


@dataclass(frozen=True)
class Aligner:
    """Measures the misalignment of two images, on a number of chips that does not grow with their size."""

    images: tuple[Samples, Samples]
    spectra: tuple[ImageSpectrum, ImageSpectrum]
    cell: Floats  # the rows and columns of a typical resolution cell
    chips: int  # along each side, at most

    def first_look(self) -> tuple[list[Match], Pair]:
        """Return the matches of the smallest chips that serve, and their side. With none, the grid is too coarse."""
        looks = []
        for cells in _CHIP_CELLS:
            rows, columns = np.minimum(np.rint(cells * self.cell).astype(int), _LARGEST_CHIP).tolist()
            matches = self._matches(self.images[1], (rows, columns))
            looks.append((matches, (rows, columns)))
            if matches and _matched(matches) >= _ENOUGH_MATCHED * len(matches):
                break
        return max(looks, key=lambda look: (_matched(look[0]), len(look[0])))

    def refined(self, misalignment: Misalignment, side: Pair) -> Misalignment:
        """Return a better fit, from what is left to see on chips of ``side`` once ``misalignment`` is taken out."""
        for _ in range(_REFINEMENTS):
            left = self._matches(Moved(self.images[1], self.spectra[1], misalignment), side)
            whole = [replace(match, shift=match.shift + misalignment(*match.place)) for match in left]
            misalignment = fitted(whole, misalignment.shape) or misalignment
        return misalignment

    def _matches(self, second: Samples, side: Pair) -> list[Match]:
        first = self.images[0]
        return matches_of((first, second), self.spectra, chips_over(first, side, self.chips), self.cell)


def _matched(matches: list[Match]) -> int:
    return sum(match.correlation > 0 for match in matches)

"""Planning only a sample of an image's regions, for `plan`, which must answer quickly however many there are."""

from dataclasses import dataclass, field

import numpy as np

from bisarcli.focus.regions.cutting import gap
from bisarcli.product.model import Region

_FEWEST_A_ROUND = 16  # of regions that are designed in each round of cutting, besides the middle one and the suspects


@dataclass
class Survey:
    """Chooses which regions a planner designs, and remembers how many of the image's regions each one stands for.

    It chooses all of them until ``designs_left`` runs out, which it never does if that is None.
    """

    middle: Region  # of the scene. The region there is always chosen
    designs_left: int | None = None
    _weights: dict[tuple[int, ...], float] = field(default_factory=dict)
    _worst_error: float = 0.0  # of the regions that were cut in this round
    _suspects: list[Region] = field(default_factory=list)  # that one's outermost parts, where a refusal would come from

    @property
    def whole(self) -> bool:
        """Whether no region has been left out."""
        return not self._weights

    def weight(self, region: Region) -> float:
        """Return how many regions like it a chosen one stands for, itself included."""
        return self._weights.get(_key(region), 1.0)

    def note_cut(self, region: Region, parts: list[Region], error: float) -> None:
        """Let the parts of a region stand for as many others as it did. ``error`` is its worst in the scene."""
        if error > self._worst_error:
            self._worst_error = error
            self._suspects = [parts[0], parts[-1]]
        if _key(region) in self._weights:
            self._weights |= {_key(part): self.weight(region) for part in parts}

    def chosen(self, regions: list[Region]) -> list[Region]:
        """Return those of one round's regions that are to be designed, in their order.

        If there are too many, one is taken from each run of neighbours, and it stands for that run.
        """
        suspects = self._suspects
        self._suspects = []
        self._worst_error = 0.0
        if self.designs_left is None:
            return regions
        if len(regions) <= max(self.designs_left, _FEWEST_A_ROUND + 1 + len(suspects)):
            self.designs_left -= len(regions)
            return regions
        self.designs_left = 0
        nearest = int(np.argmin([gap(region, self.middle) for region in regions]))
        numbers = list({nearest, *map(regions.index, suspects)})
        for run in np.array_split(np.delete(np.arange(len(regions)), numbers), _FEWEST_A_ROUND):
            number = int(run[len(run) // 2])
            self._weights[_key(regions[number])] = sum(self.weight(regions[other]) for other in run)
            numbers.append(number)
        return [regions[number] for number in sorted(numbers)]


def _key(region: Region) -> tuple[int, ...]:
    return tuple(end for part in region for end in (part.start, part.stop))

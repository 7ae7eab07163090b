"""The curve that a search gives."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bisarcli.correct.calibrate.logs import Logs
from bisarcli.correct.calibrate.search import thresholds
from bisarcli.runtime.arrays import Floats


@dataclass(frozen=True)
class Scan:
    """How well the echoes focus for each shift of some logs, with the best range bias for it."""

    logs: Logs
    shifts_s: Floats  # [trial], rising
    levels_db: Floats  # [trial]
    biases_m: Floats  # [trial]
    chance_db: float  # what the best level must pass to be more than chance
    as_described: bool  # whether the description is borne out, whatever else may focus too

    @property
    def best(self) -> int:
        """The number of the trial with the highest level."""
        return int(self.levels_db.argmax())

    @property
    def best_db(self) -> float:
        """The highest level."""
        return float(self.levels_db.max())

    @property
    def median_db(self) -> float:
        """The median level, which is that of a wrong offset."""
        return float(np.median(self.levels_db))

    @cached_property
    def rival(self) -> int | None:
        """The number of the best trial beyond the best one's own lobe, or None if that lobe fills the scan."""
        edge_db = max((self.best_db + self.median_db) / 2, self.best_db - thresholds.LOBE_DB)
        low = np.flatnonzero(self.levels_db < edge_db)
        trials = np.arange(len(self.levels_db))
        edge_before = low[low < self.best].max(initial=-1)
        edge_after = low[low > self.best].min(initial=len(trials))
        beyond = trials[(trials <= edge_before) | (trials >= edge_after)]
        return int(beyond[self.levels_db[beyond].argmax()]) if len(beyond) else None

    @property
    def margin_db(self) -> float | None:
        """How far the best trial is over its rival, if it has one."""
        return None if self.rival is None else self.best_db - float(self.levels_db[self.rival])

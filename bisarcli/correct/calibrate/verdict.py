"""Step 2: judge the search. Choose whose log is wrong, refuse what chance could give, and notice a close rival."""

import logging

import numpy as np

from bisarcli.correct.calibrate.search.scan import Scan
from bisarcli.correct.calibrate.unknowns import BIAS, NAMES, SHIFT
from bisarcli.errors import BisarError
from bisarcli.runtime.arrays import Floats

log = logging.getLogger(__name__)

# Two logs' scans are alike within this, since each reads the nearest sample, which may be 0.4 dB under a peak.
_ALIKE_DB = 0.5
# A rival offset is close if it is within this of the best. Needed by
# test_a_rival_is_close_by_its_level_and_by_the_height_of_the_best.
_CLOSE_DB = 1.0
# In a flat scan it must also be within this share of the best level's height over the median. Needed by
# test_a_rival_is_close_by_its_level_and_by_the_height_of_the_best.
_CLOSE_SHARE = 0.25


def best_scan(scans: list[Scan]) -> Scan:
    """Return the scan of the logs whose shift focuses best. Of several that do alike, warn and return the first."""
    if all(scan.as_described for scan in scans):
        return scans[0]
    best_db = max(scan.best_db for scan in scans)
    alike = [scan for scan in scans if scan.best_db > best_db - _ALIKE_DB]
    if len(alike) > 1 and not alike[0].as_described:
        log.warning(
            "The echoes do not show whose log is wrong, and the %s's is taken to be. Give --platform if it is not.",
            alike[0].logs.roles[0],
        )
    return alike[0]


def starting_values(scan: Scan, surveyed: bool) -> Floats:
    """Return the values [unknown] of the scan's best trial, or zeros if it bears the description out.

    A scan whose best trial is no better than chance is refused.
    """
    if scan.best_db <= scan.chance_db:
        what = "time offset" if scan.logs.roles else "range bias"
        if surveyed:
            raise BisarError(
                f"no {what} stands out: the surveyed points focus no better at any than by chance. Check the targets' "
                "positions and that the log is this recording's, or raise --max-bias."
            )
        if not scan.as_described:
            raise BisarError(
                f"no {what} stands out: the scene focuses no better at any than by chance. Check --height and that "
                "the log is this recording's, or list surveyed points under targets."
            )
    values = np.zeros(len(NAMES))
    if not scan.as_described:
        values[SHIFT] = scan.shifts_s[scan.best]
        values[BIAS] = scan.biases_m[scan.best]
    return values


def is_ambiguous(scan: Scan) -> bool:
    """Return whether the scan changes the description, and a second offset does nearly as well as the best."""
    if scan.as_described or scan.margin_db is None:
        return False
    return scan.margin_db < min(_CLOSE_DB, _CLOSE_SHARE * (scan.best_db - scan.median_db))

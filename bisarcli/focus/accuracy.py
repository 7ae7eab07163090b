"""The one number that trades a focuser's error against its time."""

import math

from bisarcli.errors import BisarError

# Each focuser's default.
BACKPROJECTION_DB = -55.0
NLCS_DB = -30.0
OMEGAK_DB = -35.0
_BEST_DB = -75.0
_WORST_DB = -10.0


def error_budget(accuracy_db: float) -> float:
    """Return the error that an accuracy in dB, of either sign, allows, as a share of the image's amplitude.

    That share is also the allowed rms phase error in radians.
    """
    if not _BEST_DB <= -abs(accuracy_db) <= _WORST_DB:
        raise BisarError(
            f"an accuracy of {accuracy_db:g} dB is outside {_BEST_DB:g} to {_WORST_DB:g} dB. Choose within."
        )
    return float(10 ** (-abs(accuracy_db) / 20))


def over_the_limit(error: float, limit: float) -> str:
    """Return the words for a predicted error that passes a limit. Both are shares of the image's amplitude.

    The error is rounded up to a tenth of a decibel, and the limit down, so that the two never read alike.
    """
    error_db = math.ceil(200 * math.log10(min(error, 1))) / 10
    limit_db = math.floor(200 * math.log10(limit) + 1e-9) / 10
    return f"the predicted error is {max(error_db, limit_db + 0.1):.1f} dB, and the limit is {limit_db:g} dB"

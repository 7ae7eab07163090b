"""The one number that trades a focuser's error against its time."""

from bisarcli.errors import BisarError

BACKPROJECTION_DB, NLCS_DB, OMEGAK_DB = -55.0, -30.0, -35.0  # the defaults
_BEST_DB = -75.0
_WORST_DB = -10.0


def error_budget(accuracy_db: float) -> float:
    """The allowed error as a share of the image's amplitude, which is also a phase in radians."""
    if not _BEST_DB <= -abs(accuracy_db) <= _WORST_DB:
        raise BisarError(
            f"an accuracy of {accuracy_db:g} dB is outside {_BEST_DB:g} to {_WORST_DB:g} dB. Choose within."
        )
    return float(10 ** (-abs(accuracy_db) / 20))

"""Hold every focuser to its predicted error, on seeded random combinations of features.

python -m scripts.trials.focusers [TRIALS [FIRST_SEED]]
"""

import logging
import sys
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from logging.handlers import BufferingHandler

import bisarcli
from bisarcli.errors import BisarError
from bisarcli.focus.accuracy import BACKPROJECTION_DB, NLCS_DB, OMEGAK_DB
from bisarcli.product.model import Product
from scripts.trials.combinations import Trial, random_trial

MARGIN_DB = 6.0  # by which an image may be worse than was predicted
VERDICTS = (
    "within its budget",
    "within 6 dB of its prediction",
    "warned of a blank",
    "refused",
    "wrong in silence",
)
_EXACT_DB = -70.0  # the reference's accuracy, far below any budget
# Only the warning that a part of the grid is blank excuses an image. One that gives a prediction must be true.
_EXCUSE = "could not be focused"


@dataclass(frozen=True)
class Outcome:
    """What one focuser made of one trial. A focuser that refused has no figures."""

    verdict: str
    difference_db: float | None = None  # from exact backprojection
    predicted_db: float | None = None
    said: str = ""


def _fast(trial: Trial, echoes: Product) -> tuple[Product, float]:
    return bisarcli.backproject(echoes, method="fast", window=trial.window, **trial.ground), BACKPROJECTION_DB


def _registered(focus: Callable[..., Product], trial: Trial, echoes: Product) -> tuple[Product, float]:
    image = focus(echoes, window=trial.window, height_m=trial.focused_height_m)
    registered = bisarcli.register(image, **trial.ground)
    predictions_db = [step["settings"].get("predicted_error_db") for step in registered.history[-2:]]
    return registered, max(one_db for one_db in predictions_db if one_db is not None)


def _nlcs(echoes: Product, window: str, height_m: float) -> Product:
    image: Product = bisarcli.nlcs(bisarcli.lrcmc(echoes), window=window, height_m=height_m)
    return image


# Each focuser's budget, and the function that gives its ground image and its predicted error.
FOCUSERS: dict[str, tuple[float, Callable[[Trial, Product], tuple[Product, float]]]] = {
    "Fast backprojection": (BACKPROJECTION_DB, _fast),
    "NLCS": (NLCS_DB, partial(_registered, _nlcs)),
    "Omega-K": (OMEGAK_DB, partial(_registered, bisarcli.omegak)),
}


def outcomes(trial: Trial) -> dict[str, Outcome]:
    """Return what each of the focusers makes of a trial, by name."""
    echoes = trial.echoes()
    exact = bisarcli.backproject(echoes, method="exact", window=trial.window, accuracy_db=_EXACT_DB, **trial.ground)
    exact = replace(exact, data=exact.data[...])
    return {name: _outcome(name, trial, echoes, exact) for name in FOCUSERS}


def _outcome(name: str, trial: Trial, echoes: Product, exact: Product) -> Outcome:
    budget_db, focus = FOCUSERS[name]
    handler = BufferingHandler(1000)
    log = logging.getLogger("bisarcli")
    log.addHandler(handler)
    try:
        image, predicted_db = focus(trial, echoes)
        difference_db = bisarcli.compare(replace(image, data=image.data[...]), exact)["difference_db"]
    except BisarError as refusal:
        return Outcome("refused", said=str(refusal))
    finally:
        log.removeHandler(handler)
    warnings = [record.getMessage() for record in handler.buffer if record.levelno >= logging.WARNING]
    excuses = [warning for warning in warnings if _EXCUSE in warning]
    holds = [difference_db <= budget_db, difference_db <= predicted_db + MARGIN_DB, bool(excuses), False, True]
    return Outcome(VERDICTS[holds.index(True)], difference_db, predicted_db, " ".join(excuses))


def main(trials: int = 300, first_seed: int = 0) -> None:
    """Print a table of the focusers' verdicts over so many trials, and fail if an image is wrong in silence."""
    logging.getLogger("bisarcli").addHandler(logging.NullHandler())
    counts: Counter[tuple[str, str]] = Counter()
    for seed in range(first_seed, first_seed + trials):
        trial = random_trial(seed)
        for name, outcome in outcomes(trial).items():
            counts[name, outcome.verdict] += 1
            if outcome.verdict == VERDICTS[-1]:
                print(f"seed {seed} ({', '.join(trial.features.values())}), {name}: {outcome}", file=sys.stderr)
    print("| Focuser | " + " | ".join(verdict[0].upper() + verdict[1:] for verdict in VERDICTS) + " |")
    print("| --- " * (len(VERDICTS) + 1) + "|")
    for name in FOCUSERS:
        print(f"| {name} | " + " | ".join(str(counts[name, verdict]) for verdict in VERDICTS) + " |")
    if any(counts[name, VERDICTS[-1]] for name in FOCUSERS):
        sys.exit(1)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))

"""One disagreement between a recording and its description, and how a stage tells of it."""

import logging
import re
from collections.abc import Iterable
from dataclasses import dataclass
from enum import IntEnum

from bisarcli.product.model import Product

log = logging.getLogger(__name__)


class Harm(IntEnum):
    """What a fault does to the image."""

    ARTEFACTS = 1
    BLUR = 2
    NO_IMAGE = 3


@dataclass(frozen=True)
class Finding:
    code: str
    message: str  # what was measured, against what was expected
    fix: str  # the command or key that mends it
    measured: float
    expected: float
    unit: str
    harm: Harm = Harm.ARTEFACTS
    level_db: float = 0.0  # orders the findings of one harm


def worst_first(findings: Iterable[Finding]) -> list[Finding]:
    return sorted(findings, key=lambda one: (one.harm, one.level_db), reverse=True)


def warn(product: Product, findings: Iterable[Finding]) -> dict[str, list[str]]:
    """Warn of what no earlier stage did. The result belongs in the stage's settings, where later ones look."""
    said = {_gist(message) for step in product.history for message in step["settings"].get("warnings", ())}
    new = [one for one in worst_first(findings) if _gist(one.message) not in said]
    for one in new:
        log.warning("%s Fix: %s.", one.message, one.fix)
    return {"warnings": [one.message for one in new]} if new else {}


def _gist(message: str) -> str:
    """Without its place in a log, which only the stage that read the log knows."""
    return re.sub(r" at line \d+ of .+?(?=, |\. |\.$)", "", message)


def has_been_through(product: Product, *stages: str) -> bool:
    return any(step["stage"] in stages for step in product.history)

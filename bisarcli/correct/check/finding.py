"""One disagreement between a recording and its description, and how a stage warns of it."""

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
    """One disagreement, with the fields that docs/how-to/check.md lists and what ranks it among the others."""

    code: str
    message: str  # what was measured, against what was expected
    fix: str  # the command or key that mends it
    measured: float
    expected: float
    unit: str
    harm: Harm = Harm.ARTEFACTS
    level_db: float = 0.0  # orders the findings of one harm


def worst_first(findings: Iterable[Finding]) -> list[Finding]:
    """Return the findings in falling order of their harm, and then of their level."""
    return sorted(findings, key=lambda finding: (finding.harm, finding.level_db), reverse=True)


def warn(product: Product, findings: Iterable[Finding]) -> dict[str, list[str]]:
    """Log a warning of each finding that the product's history does not hold yet.

    Return the new warnings as settings for the stage's history, where later stages look for them.
    """
    said = {_without_place(message) for step in product.history for message in step["settings"].get("warnings", ())}
    new = [finding for finding in worst_first(findings) if _without_place(finding.message) not in said]
    for finding in new:
        log.warning("%s Fix: %s.", finding.message, finding.fix)
    return {"warnings": [finding.message for finding in new]} if new else {}


def _without_place(message: str) -> str:
    """Return a message without its place in a log, which only the stage that read the log knows."""
    return re.sub(r" at line \d+ of .+?(?=, |\. |\.$)", "", message)


def has_been_through(product: Product, *stages: str) -> bool:
    """Return whether the product's history holds any of these stages."""
    return any(step["stage"] in stages for step in product.history)

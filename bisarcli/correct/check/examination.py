"""What `check` gathers as it goes, and its report."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

from bisarcli.correct.check.chirp import ChirpTest
from bisarcli.correct.check.finding import Finding, worst_first
from bisarcli.correct.doppler.centroid import Centroid
from bisarcli.errors import BisarError
from bisarcli.product.model import Product
from bisarcli.runtime.arrays import Complexes, Floats


@dataclass
class Examination:
    """The findings in one recording, and the evidence that ``--plot`` draws."""

    product: Product  # with its unusable pulses masked
    lines: Complexes  # [line, sample], an excerpt as it was recorded
    findings: list[Finding] = field(default_factory=list)
    unchecked: dict[str, str] = field(default_factory=dict)  # why, by what could not be measured
    power: Floats | None = None  # [pulse]; a stream has none
    chirp: ChirpTest | None = None
    centroid: Centroid | None = None

    @property
    def report(self) -> dict[str, Any]:
        """The dictionary that ``--json`` prints, with the worst finding first."""
        return {"findings": [_fields(finding) for finding in worst_first(self.findings)], "unchecked": self.unchecked}

    @contextmanager
    def trying(self, what: str) -> Iterator[None]:
        """Run a step, and if it raises ``BisarError``, list ``what`` as unchecked with that reason."""
        try:
            yield
        except BisarError as error:
            self.unchecked[what] = str(error)


def _fields(finding: Finding) -> dict[str, Any]:
    return {
        "code": finding.code,
        "message": finding.message,
        "fix": finding.fix,
        "measured": float(finding.measured),
        "expected": float(finding.expected),
        "unit": finding.unit,
    }

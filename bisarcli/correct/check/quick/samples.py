"""The quick checks of the samples, for the first stage that works on them."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from bisarcli.correct.check.chirp import ChirpTest
from bisarcli.correct.check.clipping import clipping_findings
from bisarcli.correct.check.excerpt import Excerpt
from bisarcli.correct.check.finding import Finding, has_been_through, warn
from bisarcli.correct.check.receiver import fault_findings
from bisarcli.correct.check.sweeps.direction import direction_findings
from bisarcli.correct.clean.faults import Steps
from bisarcli.correct.clean.stray_pulses import find_strays
from bisarcli.errors import BisarError
from bisarcli.product.model import Product
from bisarcli.product.screening import screen
from bisarcli.runtime.arrays import Floats

# A tone's power against the background. A fainter one adds at most 0.4 dB to it, and is left to `check`.
_STRONG_DB = -10.0
# Of the lines. A quick check cannot tell a rarer tone from an echo.
_STEADY = 0.25  # needed by test_a_stage_does_not_warn_of_a_rare_tone


def screened_with_warnings(product: Product) -> Product:
    """Return echoes with their unusable pulses masked. Warn of their samples' faults, unless a stage already has."""
    screening = screen(product)
    if not has_been_through(product, "sync", "rangecomp"):
        warn(product, _sample_findings(screening.product, screening.power))
    return screening.product


def warn_before_sync(product: Product) -> None:
    """Warn of a stream's faults, except its offset and its chirp: `sync` removes the one and measures the other."""
    warn(product, [finding for finding in _sample_findings(product) if finding.code not in ("dc_offset", "chirp")])


def _sample_findings(product: Product, power: Floats | None = None) -> Iterator[Finding]:
    """Yield what a few lines show, and the ``power`` of every pulse [pulse].

    After `clean`, the faults that it removes are not sought, since any that are left were left on purpose.
    """
    excerpt = Excerpt.quick(product)
    uncleaned = not has_been_through(product, "clean")
    steps = Steps(dc=uncleaned, iq=uncleaned, tones=uncleaned)
    lines, faults = excerpt.cleaned(steps)
    strong_tones = tuple(tone for tone in faults.tones if tone.level_db > _STRONG_DB and tone.share > _STEADY)
    faults = replace(faults, tones=strong_tones)
    if uncleaned and power is not None:
        faults = replace(faults, strays=find_strays(power[:, None], product.pulse_ok & (power > 0)))
    yield from fault_findings(product, faults)
    yield from clipping_findings(product.kind, excerpt.recorded)
    yield from direction_findings(product)
    test = None if "replica" in product.arrays else ChirpTest.of(product.acquisition, lines)
    if test and test.findings:
        yield from _diagnosis(product, steps)


def _diagnosis(product: Product, steps: Steps) -> list[Finding]:
    """Return what `check` says of the pulse. The quick test shows that it is wrong, but too little of why."""
    from bisarcli.correct.check.diagnosis import diagnose_pulse  # it needs `rangecomp`, which imports this module

    excerpt = Excerpt.thorough(product)
    lines, _ = excerpt.cleaned(steps)
    test = ChirpTest.of(product.acquisition, lines, thorough=True)
    try:
        return diagnose_pulse(test, product, int(excerpt.numbers[np.linalg.norm(lines, axis=1).argmax()]))
    except BisarError:  # the geometry cannot show the sign of phase
        return test.findings if test else []

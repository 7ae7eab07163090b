"""The quick checks of the samples, for the first stage that works on them."""

from collections.abc import Iterator
from dataclasses import replace

from bisarcli.correct.check.chirp import ChirpTest
from bisarcli.correct.check.excerpt import Excerpt
from bisarcli.correct.check.finding import Finding, has_been_through, warn
from bisarcli.correct.check.receiver import clipping, fault_findings
from bisarcli.correct.clean.strays import find_strays
from bisarcli.correct.clean.survey import Steps
from bisarcli.product.model import Product
from bisarcli.product.screening import screen
from bisarcli.runtime.arrays import Floats

FROM_THE_CONVERTER = ("stream", "raw", "dechirped")
_STRONG_DB = -10.0  # a tone's mean power, against the background
_STEADY = 0.25  # of the lines; a glance cannot tell a rarer tone from an echo


def screened_with_warnings(product: Product) -> Product:
    """Echoes as `screened` leaves them. `sync` has already looked at those that it wrote."""
    screening = screen(product)
    if not has_been_through(product, "sync", "rangecomp"):
        warn(product, sample_findings(screening.product, screening.power))
    return screening.product


def sample_findings(product: Product, power: Floats | None = None) -> Iterator[Finding]:
    """From a few lines, and the ``power`` of every pulse. What `clean` was run for, or told to leave, is not sought."""
    excerpt = Excerpt(product)
    wanted = not has_been_through(product, "clean")
    lines, faults = excerpt.cleaned(Steps(dc=wanted, iq=wanted, tones=wanted))
    tones = tuple(tone for tone in faults.tones if tone.level_db > _STRONG_DB and tone.share > _STEADY)
    strays = (
        find_strays(power[:, None], product.pulse_ok & (power > 0), [], False) if wanted and power is not None else ()
    )
    yield from fault_findings(product, replace(faults, tones=tones, strays=strays))
    if product.kind in FROM_THE_CONVERTER:
        yield from clipping(excerpt.recorded)
    if "replica" not in product.arrays and (test := ChirpTest.of(product.acquisition, lines)):
        yield from test.findings


def warn_before_sync(product: Product) -> None:
    """`sync` removes an offset and measures the chirp itself."""
    warn(product, (one for one in sample_findings(product) if one.code not in ("dc_offset", "chirp")))

"""The quick checks of the geometry. They wait for the focuser, since the stages before it may mend what they find."""

from bisarcli.correct.check.beam import centroid_findings
from bisarcli.correct.check.finding import Finding, has_been_through, warn
from bisarcli.correct.check.quick.centroid import centroid_is_suspect
from bisarcli.correct.check.quick.samples import screened_with_warnings
from bisarcli.correct.check.tracks import track_findings
from bisarcli.correct.doppler.estimate import QUICK, estimate_centroid
from bisarcli.errors import BisarError
from bisarcli.product.model import Product


def ready_to_focus(product: Product) -> Product:
    """Return compressed echoes with their unusable pulses masked, after warning of whatever would spoil their image."""
    product = screened_with_warnings(product)
    findings = list(track_findings(product.acquisition))
    if not findings and not has_been_through(product, "doppler"):
        findings = _centroid_findings(product)
    warn(product, findings)
    return product


def _centroid_findings(product: Product) -> list[Finding]:
    try:
        found = estimate_centroid(product, QUICK) if centroid_is_suspect(product) else None
    except BisarError:  # these echoes have no centroid to measure
        return []
    return list(centroid_findings(found)) if found else []

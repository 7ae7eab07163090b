"""The quick checks of the geometry. They wait for the focuser, since the stages before it may mend what they find."""

from contextlib import suppress

from bisarcli.correct.check.beam import centroid_findings, centroid_is_suspect
from bisarcli.correct.check.finding import has_been_through, warn
from bisarcli.correct.check.quick.samples import screened_with_warnings
from bisarcli.correct.check.tracks import track_findings
from bisarcli.correct.doppler.estimate import QUICK, estimate_centroid
from bisarcli.errors import BisarError
from bisarcli.product.model import Product


def ready_to_focus(product: Product) -> Product:
    """Compressed echoes with their unusable pulses masked, after a warning of whatever would spoil their image."""
    product = screened_with_warnings(product)
    findings = list(track_findings(product.acquisition))
    if not (findings or has_been_through(product, "doppler")):
        with suppress(BisarError):  # these echoes have no centroid to measure
            if centroid_is_suspect(product) and (found := estimate_centroid(product, QUICK)):
                findings += centroid_findings(found)
    warn(product, findings)
    return product

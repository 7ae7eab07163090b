"""The quick checks of the geometry. They wait for the focuser, since the stages before it may mend what they find."""

from dataclasses import replace

import numpy as np

from bisarcli.correct.check.beam import centroid_findings, height_findings
from bisarcli.correct.check.chirp import ChirpTest
from bisarcli.correct.check.excerpt import Excerpt
from bisarcli.correct.check.finding import Finding, has_been_through, warn
from bisarcli.correct.check.fm_rate import fm_rate_findings
from bisarcli.correct.check.quick.centroid import centroid_is_suspect
from bisarcli.correct.check.quick.samples import screened_with_warnings
from bisarcli.correct.check.sign_of_phase import conjugate_findings
from bisarcli.correct.check.tracks import track_findings
from bisarcli.correct.doppler.centroid import Centroid
from bisarcli.correct.doppler.estimate import QUICK, estimate_centroid
from bisarcli.correct.doppler.heights import Heights
from bisarcli.errors import BisarError
from bisarcli.geometry.surface import Surface
from bisarcli.geometry.terrain import TerrainModel
from bisarcli.product.model import Product


def ready_to_focus(product: Product) -> Product:
    """Return compressed echoes with their unusable pulses masked, after warning of their samples and their tracks."""
    product = screened_with_warnings(product)
    warn(product, track_findings(product.acquisition))
    return product


def warn_of_the_beam(product: Product, surface: Surface | None = None, terrain: TerrainModel | None = None) -> None:
    """Warn if compressed echoes have another Doppler centroid than the described beam gives on an image's surface.

    ``terrain`` is the model that the surface was read from. A stage that makes no image has no surface.
    """
    if _is_pointed(product):
        return
    try:
        found = _suspect_centroid(product, surface or Surface(), terrain)
        if found and found.disagrees:
            warn(product, _cause(product, found, makes_an_image=surface is not None))
    except BisarError:  # these echoes have no centroid to measure, or the terrain model does not cover them
        return


def _cause(product: Product, found: Centroid, makes_an_image: bool) -> list[Finding]:
    """Return why the centroid is not as described, unless that has been warned of.

    A wrong track, pulse, PRF or sign of phase moves it too, and turning the beam would mend none of those.
    """
    excerpt = Excerpt.thorough(product)
    test = ChirpTest.of(product.acquisition, excerpt.recorded)
    if any(track_findings(product.acquisition)) or (test and test.findings):
        return []
    brightest = int(excerpt.numbers[np.linalg.norm(excerpt.recorded, axis=1).argmax()])
    if conjugated := list(conjugate_findings(test, product, brightest)):
        if has_been_through(product, "rangecomp"):  # the fix depends on what was compressed
            return [replace(conjugated[0], fix="run bisar check on the recording as it was imported")]
        return conjugated
    if wrong_rate := list(fm_rate_findings(excerpt, found.heights.surface)):
        return wrong_rate
    return [*centroid_findings(found), *(height_findings(found) if makes_an_image else [])]


def _is_pointed(product: Product) -> bool:
    """Return whether `doppler` has settled the squint, rather than leaving it for want of a height."""
    runs = [step["settings"] for step in product.history if step["stage"] == "doppler"]
    return bool(runs) and runs[-1].get("explaining_height_m") is None


def _suspect_centroid(product: Product, surface: Surface, terrain: TerrainModel | None) -> Centroid | None:
    """Return the measured centroid if pairs of pulses cast doubt on the described one, and else None."""
    height_m = surface.height_m or None  # 0 is a focuser's default, which says nothing of the ground
    curved_earth = bool(surface.radii_m)
    likely = surface if terrain else Heights.of(product, height_m, curved_earth).surface
    if not centroid_is_suspect(product, likely):
        return None
    # The image's own terrain may cover a small part of the echoes, so the model is read again under all of them.
    return estimate_centroid(product, QUICK, Heights.of(product, height_m, curved_earth, terrain))

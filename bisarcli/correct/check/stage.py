"""`check`: where a recording disagrees with its description."""

from typing import Any

import numpy as np

from bisarcli.correct.check.beam import bandwidth_findings, centroid_findings, illumination_findings
from bisarcli.correct.check.chirp import ChirpTest
from bisarcli.correct.check.clipping import clipping_findings
from bisarcli.correct.check.compression import compressed_lines
from bisarcli.correct.check.diagnosis import diagnose_pulse
from bisarcli.correct.check.direct_signal import direct_signal_findings
from bisarcli.correct.check.examination import Examination
from bisarcli.correct.check.excerpt import Excerpt
from bisarcli.correct.check.finding import Harm
from bisarcli.correct.check.fm_rate import fm_rate_findings
from bisarcli.correct.check.missing_pulses import missing_pulse_findings
from bisarcli.correct.check.outside_scene import outside_scene_findings
from bisarcli.correct.check.receiver import fault_findings
from bisarcli.correct.check.sign_of_phase import conjugate_findings
from bisarcli.correct.check.streams import pulse_findings
from bisarcli.correct.check.sweeps.direction import direction_findings
from bisarcli.correct.check.sweeps.linearity import linearity_findings
from bisarcli.correct.check.tracks import track_findings
from bisarcli.correct.check.tracks.places import horizon_findings
from bisarcli.correct.clean.estimate import find_faults
from bisarcli.correct.clean.faults import Steps
from bisarcli.correct.clean.lines import Lines
from bisarcli.correct.clean.ofdm import strongest_pilot
from bisarcli.correct.clean.stage import without_faults
from bisarcli.correct.doppler.estimate import QUICK, estimate_centroid
from bisarcli.correct.doppler.heights import Heights
from bisarcli.errors import BisarError
from bisarcli.geometry.terrain import TerrainModel
from bisarcli.prepare.triangular import one_direction
from bisarcli.product.model import Product
from bisarcli.product.screening import screen


def check(
    product: Product, *, height_m: float | None = None, curved_earth: bool = False, terrain: TerrainModel | None = None
) -> dict[str, Any]:
    """List where a recording disagrees with its description, worst first, and what could not be measured."""
    return examine(product, height_m, curved_earth, terrain).report


def examine(
    product: Product, height_m: float | None = None, curved_earth: bool = False, terrain: TerrainModel | None = None
) -> Examination:
    """Run every step that suits the product, and return the findings with their evidence.

    Each step works on what the ones before it leave, so that one fault does not pass for another.
    """
    recorded = product.expect("check")
    found = _screened(recorded)
    _check_tracks(found)
    cleaned = _check_receiver(found)
    if recorded.kind == "stream":
        with found.trying("pulses"):
            found.findings += pulse_findings(cleaned)
        if "pulses" in found.unchecked and strongest_pilot(Lines(recorded)):
            found.unchecked["pulses"] = "this is an OFDM broadcast, which has none. Use `bisar correlate` on it."
        return found
    heights = Heights.of(found.product, height_m, curved_earth, terrain)
    _check_missing_pulses(found, recorded)
    excerpt = _check_sweeps(found, cleaned)
    if not _has(found, "triangular"):
        _check_chirp_and_sign_of_phase(found, excerpt)
    if not _spoils_the_rest(found):
        found.findings += direct_signal_findings(excerpt)
        _check_scene_and_fm_rate(found, excerpt, heights)
    if _spoils_the_rest(found):
        found.unchecked["Doppler spectrum"] = "it means nothing until the findings are mended."
        return found
    _check_beam(found, cleaned, heights)
    return found


def _has(found: Examination, *codes: str) -> bool:
    return any(finding.code in codes for finding in found.findings)


def _spoils_the_rest(found: Examination) -> bool:
    no_image = any(finding.harm is Harm.NO_IMAGE for finding in found.findings)
    return no_image or _has(found, "chirp", "triangular", "nonlinear_sweep", "fm_rate")


def _screened(product: Product) -> Examination:
    """Begin with the unusable pulses of echoes masked."""
    if product.kind == "stream":
        return Examination(product, Excerpt.thorough(product).recorded)
    screening = screen(product, tell=False)
    return Examination(screening.product, Excerpt.thorough(screening.product).recorded, power=screening.power)


def _check_tracks(found: Examination) -> None:
    found.findings += track_findings(found.product.acquisition)
    found.findings += horizon_findings(found.product.acquisition)


def _check_receiver(found: Examination) -> Product:
    """Add the receiver's faults and the interference, and return the product without those that can be removed."""
    found.findings += clipping_findings(found.product.kind, found.lines)
    faults = find_faults(found.product, Steps())
    found.findings += fault_findings(found.product, faults)
    return without_faults(found.product, faults).ready()


def _check_missing_pulses(found: Examination, recorded: Product) -> None:
    assert found.power is not None
    found.findings += missing_pulse_findings(recorded, found.product.pulse_ok, found.power, found.lines)


def _check_sweeps(found: Examination, product: Product) -> Excerpt:
    """Add the faults in the shape of dechirped sweeps, and return an excerpt of echoes whose chirps all go one way."""
    found.findings += direction_findings(product)
    triangular = product.acquisition.description.radar.triangular
    excerpt = Excerpt.thorough(one_direction(product, 0) if triangular else product)
    if not _has(found, "triangular"):
        with found.trying("linearity"):
            found.findings += linearity_findings(excerpt)
    return excerpt


def _check_scene_and_fm_rate(found: Examination, excerpt: Excerpt, heights: Heights) -> None:
    if _has(found, "track", "direct_signal") or excerpt.product.acquisition.platforms.out_of_time:
        return  # a wrong track or window moves and blurs the echoes too
    with found.trying("scene"):
        found.findings += outside_scene_findings(excerpt.product, heights)
    if not _has(found, "outside_scene"):
        with found.trying("FM rate"):
            found.findings += fm_rate_findings(excerpt, heights.surface)


def _check_chirp_and_sign_of_phase(found: Examination, excerpt: Excerpt) -> None:
    product = excerpt.product
    acquisition = product.acquisition
    lines = excerpt.recorded
    brightest = int(excerpt.numbers[np.linalg.norm(lines, axis=1).argmax()])
    if product.kind == "raw" and "replica" in product.arrays:  # the pulse need be no chirp, so test what it leaves
        acquisition, lines = compressed_lines(product, lines)
    test = ChirpTest.of(acquisition, lines, thorough=True)
    found.chirp = test
    with found.trying("sign of phase"):
        causes = diagnose_pulse(test, product, brightest)
        found.findings += causes
        if not any(cause.harm is Harm.NO_IMAGE for cause in causes):
            if test and test.inconclusive:
                found.unchecked["chirp"] = "the echoes have too little contrast to show it."
            found.findings += conjugate_findings(test, product, brightest)


def _check_beam(found: Examination, product: Product, heights: Heights) -> None:
    with found.trying("Doppler spectrum"):
        found.centroid = estimate_centroid(product, QUICK, heights)
        if found.centroid is None:
            raise BisarError("it is flat. The echoes are too weak, or their Doppler bandwidth fills the PRF.")
        found.findings += centroid_findings(found.centroid)
        if (height_m := found.centroid.explaining_height_m) and not heights.known:
            found.unchecked["squint"] = f"ground at a height of {height_m:.0f} m explains the centroid. Give --height."
        found.findings += illumination_findings(found.centroid)
        found.findings += bandwidth_findings(found.centroid)

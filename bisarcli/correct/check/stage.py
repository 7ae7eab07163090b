"""`check`: where a recording disagrees with its description."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from bisarcli.correct.check.beam import bandwidth_findings, centroid_findings
from bisarcli.correct.check.chirp import CONJUGATE, ChirpTest
from bisarcli.correct.check.excerpt import STUDY, Excerpt
from bisarcli.correct.check.finding import Finding, Harm, has_been_through, worst_first
from bisarcli.correct.check.phase import azimuth_contrast, direct_signal
from bisarcli.correct.check.quick.samples import FROM_THE_CONVERTER
from bisarcli.correct.check.receiver import clipping, fault_findings, listed
from bisarcli.correct.check.streams import pulse_findings
from bisarcli.correct.check.tracks import track_findings
from bisarcli.correct.clean.lines import decibels
from bisarcli.correct.clean.stage import without_faults
from bisarcli.correct.clean.survey import Steps, survey
from bisarcli.correct.doppler.estimate import QUICK, Centroid, estimate_centroid
from bisarcli.errors import BisarError
from bisarcli.prepare.rangecomp import compressed_acquisition, compressor
from bisarcli.product.model import Product
from bisarcli.product.screening import screen
from bisarcli.runtime.arrays import Complexes, Floats, Mask

_DECISIVE = 2.0  # times the contrast, for one sign of phase over the other
_NOISE_FREE = 0.02  # a share of exact zeros that no receiver's noise leaves
_COLUMNS = 64
_LONGEST_COLUMN = 1 << 15


@dataclass
class Examination:
    """The findings, and the evidence that `--plot` draws."""

    product: Product
    lines: Complexes  # some, as recorded
    findings: list[Finding] = field(default_factory=list)
    unchecked: dict[str, str] = field(default_factory=dict)  # why, by what could not be measured
    power: Floats | None = None  # of each pulse
    chirp: ChirpTest | None = None
    centroid: Centroid | None = None

    @property
    def report(self) -> dict[str, Any]:
        findings = [
            {"code": one.code, "message": one.message, "fix": one.fix}
            | {"measured": float(one.measured), "expected": float(one.expected), "unit": one.unit}
            for one in worst_first(self.findings)
        ]
        return {"findings": findings, "unchecked": self.unchecked}

    @contextmanager
    def trying(self, what: str) -> Iterator[None]:
        try:
            yield
        except BisarError as error:
            self.unchecked[what] = str(error)


def check(product: Product) -> dict[str, Any]:
    """List where a recording disagrees with its description, worst first, and what could not be measured."""
    return examine(product).report


def examine(product: Product) -> Examination:
    """Each test is of what the tests before it leave, so that one fault does not pass for another."""
    product = product.expect("check")
    power = None
    recorded = product
    if product.kind != "stream":
        screening = screen(product, tell=False)
        product = screening.product
        power = screening.power
    found = Examination(product, Excerpt(product, STUDY).recorded, power=power)
    found.findings += [*track_findings(product.acquisition), *_below_the_horizon(product)]
    if product.kind in FROM_THE_CONVERTER:
        found.findings += clipping(found.lines)
    faults = survey(product, Steps())
    found.findings += fault_findings(product, faults)
    cleaned = without_faults(product, faults).ready()
    if power is None:
        with found.trying("pulses"):
            found.findings += pulse_findings(cleaned)
    else:
        found.findings += _missing_pulses(recorded, product.pulse_ok, power, found.lines)
        _examine_echoes(found, cleaned)
    return found


def _examine_echoes(found: Examination, product: Product) -> None:
    excerpt = Excerpt(product, STUDY)
    lines = excerpt.recorded
    acquisition = product.acquisition
    if product.kind == "raw" and "replica" in product.arrays:
        flat = acquisition.waveform.range_window
        found.chirp = ChirpTest.of(compressed_acquisition(acquisition, flat), compressor(product, flat)(lines), True)
    else:
        found.chirp = ChirpTest.of(acquisition, lines, thorough=True)
    brightest = int(excerpt.numbers[np.linalg.norm(lines, axis=1).argmax()])
    with found.trying("sign of phase"):
        found.findings += _pulse_and_phase(found, product, brightest)
    if any(one.harm is Harm.NO_IMAGE or one.code == "chirp" for one in found.findings):
        found.unchecked["Doppler spectrum"] = "it means nothing until the findings are mended."
        return
    found.findings += direct_signal(product, excerpt.numbers, lines)
    with found.trying("Doppler spectrum"):
        found.centroid = estimate_centroid(product, QUICK)
        if found.centroid is None:
            raise BisarError("it is flat. The echoes are too weak, or their Doppler bandwidth fills the PRF.")
        found.findings += [*centroid_findings(found.centroid), *bandwidth_findings(found.centroid)]


def _pulse_and_phase(found: Examination, product: Product, pulse: int) -> Iterator[Finding]:
    test = found.chirp
    if test and _is_transposed(test, product):
        pulses, samples = product.data.shape
        message = (
            f"The described pulse shows along the array's first axis, of {pulses}, and is expected along its second, "
            f"of {samples}."
        )
        yield Finding("transposed", message, "bisar import --transpose", pulses, samples, "samples", Harm.NO_IMAGE, 99)
    elif test and test.reversed:
        yield _reversed_chirp(test, product, pulse)
    else:
        if test and test.described and not (test.findings or test.confirmed):
            found.unchecked["chirp"] = "the echoes have too little contrast to show it."
        yield from test.findings if test else ()
        if (gain := _conjugate_gain(product, _with_other_chirp(product), pulse)) > _DECISIVE:
            message = (
                f"The samples are conjugated: with the opposite sign of phase they focus {gain:.2g} times more "
                "sharply, where less sharply is expected."
            )
            fix = CONJUGATE + (f", and {test.other_sign}" if test and test.described else "")
            yield Finding("conjugated", message, fix, gain, 1, "", Harm.NO_IMAGE, decibels(gain))


def _with_other_chirp(product: Product) -> Product:
    """Raw echoes that compress as described need the opposite chirp once they are conjugated."""
    if product.kind != "raw":
        return product
    if "replica" in product.arrays:
        return replace(product, arrays={**product.arrays, "replica": product.arrays["replica"].conj()})
    sign = "down" if product.acquisition.description.radar.chirp == "up" else "up"
    return replace(product, acquisition=product.acquisition.with_radar(chirp=sign))


def _conjugate_gain(as_recorded: Product, to_conjugate: Product, pulse: int) -> float:
    """One where it cannot be told."""
    if all(track.fixed for track in as_recorded.acquisition.platforms.tracks.values()):
        return 1.0
    if min(as_recorded.data.shape) < _COLUMNS // 2:
        return 1.0
    plain = azimuth_contrast(as_recorded, pulse)
    conjugated = azimuth_contrast(to_conjugate, pulse, conjugate=True)
    return conjugated / plain if plain and conjugated else 1.0


def _reversed_chirp(test: ChirpTest, product: Product, pulse: int) -> Finding:
    """Either mend compresses the echoes, and only the right one also focuses them."""
    finding = test.findings[0]
    gain = _conjugate_gain(_with_other_chirp(product), product, pulse)
    if 1 / _DECISIVE < gain < _DECISIVE:
        return finding
    cause, fix = ("too, so the samples are conjugated", CONJUGATE) if gain > 1 else ("", test.other_sign)
    message = f"{finding.message} Their azimuth FM rate is {f'reversed {cause}' if cause else 'as described'}."
    return replace(finding, message=message, fix="; ".join([fix, *finding.fix.split("; ")[1:]]))


def _is_transposed(rows: ChirpTest, product: Product) -> bool:
    """A target's phase from pulse to pulse is a chirp too, so the columns count only if the rows show none."""
    pulses, samples = product.data.shape
    in_rows = (
        rows.shows(rows.described) or rows.shows(-rows.described)
        if rows.described
        else not rows.findings or rows.confirmed
    )
    if in_rows or pulses > _LONGEST_COLUMN:
        return False
    columns = np.nan_to_num(product.data[:, :: max(1, samples // _COLUMNS)]).T
    test = ChirpTest.of(product.acquisition, columns)
    return bool(test and test.confirmed and (test.edges is None or test.fills_the_band))


def _missing_pulses(recorded: Product, pulse_ok: Mask, power: Floats, lines: Complexes) -> Iterator[Finding]:
    """Not those that `clean` or `sync` masked on purpose, nor the silence that a model without noise leaves."""
    missing = (power == 0) & (recorded.pulse_ok | (not has_been_through(recorded, "clean", "sync")))
    if np.mean((lines[:, 1:] == 0) & (lines[:, :-1] == 0)) > _NOISE_FREE or not power[[0, -1]].any():
        usable = np.flatnonzero(power)
        missing &= ~pulse_ok
        missing[: usable[0]] = missing[usable[-1] :] = False
    if missing.any():
        message = (
            f"{missing.sum()} of {len(missing)} pulses ({listed(np.flatnonzero(missing).tolist())}) are empty or not "
            "finite, where none is expected. They are masked, and the gaps raise the sidelobes."
        )
        fix = "none is needed to focus; look for the loss in the recorder"
        yield Finding(
            "missing_pulses", message, fix, int(missing.sum()), 0, "pulses", level_db=decibels(missing.mean())
        )


def _below_the_horizon(product: Product) -> Iterator[Finding]:
    platforms = product.acquisition.platforms
    for role in platforms.below_the_horizon:
        top_m = float(platforms.tracks[role].position(product.acquisition.timing.pulse_times_s)[:, 2].max())
        message = (
            f"The {role}'s track stays {-top_m / 1e3:.0f} km below the origin's horizon, and is expected above it."
        )
        fix = "correct the origin, or give recording.epoch in UTC; bisar plan lists the passes"
        yield Finding("track", message, fix, top_m, 0, "m", Harm.NO_IMAGE)

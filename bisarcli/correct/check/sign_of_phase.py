"""The sign of the echoes' phase, from focusing a short aperture both ways.

With the wrong sign, focusing doubles each target's FM rate instead of removing it.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import scipy

from bisarcli.correct.check.chirp import CONJUGATE, ChirpTest
from bisarcli.correct.check.compression import aligned, compressed_lines
from bisarcli.correct.check.finding import Finding, Harm
from bisarcli.correct.doppler.echoes import Echoes
from bisarcli.correct.doppler.pointing import Pointing
from bisarcli.correct.doppler.prediction import beam_centres
from bisarcli.dsp.decibels import decibels
from bisarcli.geometry.acquisition import Acquisition
from bisarcli.product.model import Product
from bisarcli.product.screening import usable_rows
from bisarcli.runtime.arrays import Complexes

# Times the contrast, for one sign of phase over the other. Noise and speckle give one.
_DECISIVE = 2.0  # needed by test_noise_shows_no_sign_of_phase
# The time-bandwidth product that the aperture is given, and the least that will do. The wrong sign spreads a target
# over twice as many cells, so even the least lowers a lone target's contrast several times.
_CELLS = 24.0
_FEWEST_CELLS = 4.0
# The aperture's fewest pulses, which hold the spread of the least product twice over. The recording must have twice as
# many, and as many samples.
_FEWEST_PULSES = 16
# The sizes of the work: the aperture's most pulses, and its most samples, which are 16 MiB.
_MOST_PULSES = 1024
_MOST_SAMPLES = 1 << 21


def conjugate_findings(test: ChirpTest | None, product: Product, pulse: int) -> Iterator[Finding]:
    """Yield a finding if echoes that compress as described focus far better conjugated, about a bright ``pulse``."""
    gain = _conjugate_gain(product, _with_other_chirp(product), pulse)
    if gain > _DECISIVE:
        message = (
            f"The samples are conjugated: with the opposite sign of phase they focus {gain:.2g} times more "
            "sharply, where less sharply is expected."
        )
        fix = f"{CONJUGATE}, and {test.other_sign}" if test and test.raw else CONJUGATE
        yield Finding("conjugated", message, fix, gain, 1, "", Harm.NO_IMAGE, decibels(gain))


def reversed_chirp_finding(test: ChirpTest, product: Product, pulse: int) -> Finding:
    """Return the finding of a reversed chirp, with only the right one of its two fixes if the echoes show which.

    Conjugating the samples and describing the other chirp both compress the echoes, and only one focuses them.
    """
    finding = test.findings[0]
    gain = _conjugate_gain(_with_other_chirp(product), product, pulse)
    if 1 / _DECISIVE < gain < _DECISIVE:
        return finding
    if gain > 1:
        verdict = "reversed too, so the samples are conjugated"
        fix = CONJUGATE
    else:
        verdict = "as described"
        fix = test.other_sign
    _, separator, rate_fix = finding.fix.partition("; ")
    message = f"{finding.message} Their azimuth FM rate is {verdict}."
    return replace(finding, message=message, fix=fix + separator + rate_fix)


def _with_other_chirp(product: Product) -> Product:
    """Return raw echoes described with the opposite chirp, which they need once they are conjugated."""
    if product.kind != "raw":
        return product
    if "replica" in product.arrays:
        return replace(product, arrays={**product.arrays, "replica": product.arrays["replica"].conj()})
    sign = "down" if product.acquisition.description.radar.chirp == "up" else "up"
    return replace(product, acquisition=product.acquisition.with_radar(chirp=sign))


def _conjugate_gain(as_recorded: Product, to_conjugate: Product, pulse: int) -> float:
    """Return the contrast of one product conjugated over that of the other as it is, or 1 if it cannot be told."""
    nothing_moves = all(track.fixed for track in as_recorded.acquisition.platforms.tracks.values())
    if nothing_moves or min(as_recorded.data.shape) < 2 * _FEWEST_PULSES:
        return 1.0
    plain = _azimuth_contrast(as_recorded, pulse, conjugate=False)
    conjugated = _azimuth_contrast(to_conjugate, pulse, conjugate=True)
    return conjugated / plain if plain and conjugated else 1.0


def _azimuth_contrast(product: Product, pulse: int, conjugate: bool) -> float | None:
    """Return the contrast of a short aperture about a pulse, or None if there is no room for one.

    The aperture is focused on the beam's centre at the brightest range.
    """
    acquisition, lines = _read(product, slice(max(0, pulse - _FEWEST_PULSES), pulse + _FEWEST_PULSES), conjugate)
    profile = np.linalg.norm(lines, axis=0, keepdims=True)
    times_s = acquisition.timing.pulse_times_s
    interval_s = float(np.median(np.diff(times_s)))
    now_s = times_s[pulse : pulse + 1]
    echoes = Echoes(replace(product, acquisition=acquisition, data=lines), interval_s, runs=())
    brightest_m = echoes.ranges_m(now_s, profile.argmax(axis=1).astype(float))
    centre = beam_centres(Pointing.described(acquisition), now_s, brightest_m, interval_s)
    fm_rate = abs(centre.rate_hz_per_s.item()) * interval_s**2  # in cycles a pulse squared
    exposure_pulses = centre.exposure_s.item() / interval_s
    if not fm_rate * exposure_pulses > 0:  # NaN where the beam meets no ground
        return None
    wanted = max(np.sqrt(_CELLS / fm_rate), _FEWEST_PULSES)
    count = int(min(wanted, exposure_pulses, len(times_s), _MOST_PULSES, _MOST_SAMPLES / profile.size))
    if count < _FEWEST_PULSES or fm_rate * count**2 < _FEWEST_CELLS:
        return None
    first = int(np.clip(pulse - count // 2, 0, len(times_s) - count))
    rows = slice(first, first + count)
    _, aperture = _read(product, rows, conjugate)
    ranges_m = acquisition.platforms.stations[rows].range_m(centre.points_m[0, 0])
    ranges_m = ranges_m - acquisition.reference_ranges_m[rows]
    power = np.abs(scipy.fft.fft(aligned(acquisition, aperture, ranges_m), 2 * count, axis=0)) ** 2
    return float(np.mean((power / power.mean()) ** 2)) if power.any() else None


def _read(product: Product, rows: slice, conjugate: bool) -> tuple[Acquisition, Complexes]:
    """Return some pulses compressed, and their acquisition. They lose any leakage, which is the same in all."""
    lines = usable_rows(product.data, product.pulse_ok, rows)
    if product.acquisition.recording.phase_reference != "origin":
        lines = (lines - lines.mean(axis=0)) * product.pulse_ok[rows, None]
    return compressed_lines(product, lines.conj() if conjugate else lines)

"""The Doppler centroid and bandwidth against the described beam."""

from collections.abc import Iterator

import numpy as np

from bisarcli.correct.check.finding import Finding, Harm
from bisarcli.correct.clean.lines import decibels
from bisarcli.correct.doppler.aim import Aim
from bisarcli.correct.doppler.echoes import Echoes
from bisarcli.correct.doppler.estimate import Centroid
from bisarcli.product.model import Product

_PAIRS = 48
_RANGE_BLOCKS = 4
_SUSPECT = 0.1  # of the Doppler bandwidth; an error of this much costs a target 1 dB
_DETECTION = 4.0  # times the correlation that white noise shows
_NARROWEST, _WIDEST = 0.55, 1.3  # of the described bandwidth. A real antenna's half-power width is 0.7 of it
_LEAST_SWEEP = 0.25  # of the PRF, by which a spotlight's centroid must move for its standing still to show


def centroid_is_suspect(product: Product) -> bool:
    """A glance at some pairs of compressed pulses, which spares most sound echoes the full estimate."""
    aim = Aim.described(product.acquisition)
    if not aim.antennas:
        return False
    echoes = Echoes.of(product)
    usable = np.concatenate([np.arange(run.start, run.stop - 1) for run in echoes.runs])
    usable = usable[product.pulse_ok[usable] & product.pulse_ok[usable + 1]]
    if len(usable) < _PAIRS:
        return False
    firsts = usable[((np.arange(_PAIRS) + 0.5) * len(usable) / _PAIRS).astype(int)]
    pairs = np.stack([product.data[first : first + 2] for first in firsts.tolist()]).astype(complex)
    products = pairs[:, 1] * pairs[:, 0].conj()
    starts = np.arange(_RANGE_BLOCKS) * echoes.samples // _RANGE_BLOCKS
    sizes = np.abs(products) + 1e-300
    places = np.add.reduceat(sizes * np.arange(echoes.samples), starts, axis=1) / np.add.reduceat(sizes, starts, axis=1)
    times_s = echoes.time_s(firsts + 0.5)
    centres = aim.centres(times_s, echoes.ranges_m(times_s, places), echoes.interval_s)
    if not (seen := np.isfinite(centres.doppler_hz * centres.rate_hz_per_s * centres.exposure_s)).any():
        return False
    taken_m = echoes.reference_m(echoes.time_s(firsts + 1.0)) - echoes.reference_m(echoes.time_s(firsts + 0.0))
    turns = centres.doppler_hz * echoes.interval_s + taken_m[:, None] / aim.wavelength_m
    harmonic = np.sum(np.add.reduceat(products, starts, axis=1)[seen] * np.exp(-2j * np.pi * turns[seen]))
    band = np.median(np.abs(centres.rate_hz_per_s * centres.exposure_s)[seen]) * echoes.interval_s
    clear = abs(harmonic) > _DETECTION * np.median(sizes[:, :: 1 + echoes.samples // 256]) * np.sqrt(sizes.size)
    return bool(clear and abs(np.angle(harmonic)) > 2 * np.pi * _SUSPECT * band)


def centroid_findings(found: Centroid) -> Iterator[Finding]:
    if not (found.described.antennas and found.differs):
        return
    centroid = found.centroid
    unit = _unit(found)
    error = abs(centroid.value - found.described_hz) / found.fit.predicted_bandwidth_hz
    message = (
        f"The Doppler centroid is {centroid.value:.4g} ± {centroid.uncertainty:.2g} {unit}, and the description gives "
        f"{found.described_hz:.4g}. That is {100 * error:.0f} % of the Doppler bandwidth away."
    ) + " The multiple of the PRF is in doubt." * (not found.resolved)
    harm = Harm.NO_IMAGE if error > 1 else Harm.BLUR
    yield Finding(
        "doppler_centroid", message, "bisar doppler", centroid.value, found.described_hz, unit, harm, decibels(error)
    )


def bandwidth_findings(found: Centroid) -> Iterator[Finding]:
    fit = found.fit
    unit = _unit(found)
    described_hz = fit.predicted_bandwidth_hz
    if not found.described.antennas:
        if described_hz > _LEAST_SWEEP * fit.prf_hz and abs(fit.drift + 1) < 0.2:
            message = (
                f"The Doppler centroid stays put, as under a beam that is fixed to its platform. In the described "
                f"spotlight it would sweep by {described_hz:.4g} {unit}."
            )
            fix = "set illumination.mode: stripmap or antenna"
            yield Finding("illumination", message, fix, described_hz * (fit.drift + 1), described_hz, unit, Harm.BLUR)
        return
    if not (found.credible and fit.whole_exposures):
        return
    width = found.bandwidth
    slack_hz = 3 * width.uncertainty
    blur_hz = 2 * fit.prf_hz / fit.spectra.length  # of a frame's window
    narrow = not fit.aliased and width.value + slack_hz < _NARROWEST * described_hz
    if narrow or width.value - slack_hz > np.hypot(_WIDEST * described_hz, blur_hz):
        message = (
            f"The Doppler bandwidth is {width.value:.3g} ± {width.uncertainty:.2g} {unit}, and the described exposure "
            f"gives {described_hz:.3g}."
        )
        fix = f"multiply illumination.duration_s, or the antenna's beamwidth, by {width.value / described_hz:.2g}"
        yield Finding("doppler_bandwidth", message, fix, width.value, described_hz, unit, Harm.BLUR, -10)


def _unit(found: Centroid) -> str:
    return "Hz" if found.described.acquisition.timing.timed else "cycles a pulse"

"""What the receiver and other transmitters added to the samples, as `clean`'s estimators find it."""

from collections.abc import Iterator

import numpy as np

from bisarcli.correct.check.finding import Finding, Harm
from bisarcli.correct.clean.bursts.burst import Burst
from bisarcli.correct.clean.dc_offset import Offset
from bisarcli.correct.clean.faults import Faults
from bisarcli.correct.clean.iq_imbalance import Imbalance
from bisarcli.correct.clean.stray_pulses import StrayPulse
from bisarcli.correct.clean.tones.listing import Tone
from bisarcli.correct.wording import counted, listed
from bisarcli.dsp.decibels import amplitude_ratio, decibels
from bisarcli.dsp.overflow import LARGEST_SAMPLE
from bisarcli.product.model import Product
from bisarcli.product.overflow import Overflow

# An offset against the background, or a mirror image against its signal. A fainter one adds under 10⁻⁴ to the power.
_FAINTEST_DB = -40.0
# `sync` takes out a stream's offset anyway, so only a large one is a finding.
_FAINTEST_STREAM_OFFSET_DB = -10.0  # needed by test_a_streams_small_offset_is_left_to_sync

_FIX = "bisar clean"


def fault_findings(product: Product, faults: Faults) -> Iterator[Finding]:
    """Yield a finding for each kind of fault that `clean`'s estimators found in a product, unless it is too faint."""
    if faults.overflow:
        yield _overflow_finding(faults.overflow)
    faintest_db = _FAINTEST_STREAM_OFFSET_DB if product.kind == "stream" else _FAINTEST_DB
    if offsets := [offset for offset in faults.offsets if offset.found and offset.level_db > faintest_db]:
        yield _offset_finding(max(offsets, key=lambda offset: offset.level_db))
    if faults.imbalance.found and faults.imbalance.image_db > _FAINTEST_DB:
        yield _imbalance_finding(faults.imbalance)
    if faults.tones:
        yield _tone_finding(product, faults.tones)
    if faults.bursts:
        yield _burst_finding(product, faults.bursts)
    if faults.strays:
        yield _stray_finding(product, faults.strays)


def _overflow_finding(overflow: Overflow) -> Finding:
    message = (
        f"The recording has {counted(overflow.samples, 'sample')} of up to {overflow.largest:.2g}, where under "
        f"{LARGEST_SAMPLE:g} is expected. Larger ones overflow single precision."
    )
    return Finding("overflow", message, _FIX, overflow.largest, LARGEST_SAMPLE, "", Harm.ARTEFACTS, np.inf)


def _offset_finding(offset: Offset) -> Finding:
    channel = f" of channel {offset.channel}" if offset.channel else ""
    message = (
        f"The samples{channel} have a DC offset of {offset.value:.3g}, {_against(offset.level_db)}, "
        "where 0 is expected."
    )
    return Finding("dc_offset", message, _FIX, abs(offset.value), 0, "", level_db=offset.level_db)


def _imbalance_finding(imbalance: Imbalance) -> Finding:
    message = (
        f"I/Q imbalance: Q is {imbalance.gain_db:+.2f} dB and {imbalance.phase_deg:+.1f}° from balance with I, where 0 "
        f"is expected. Each echo has a mirror image at {imbalance.image_db:.0f} dB."
    )
    return Finding(
        "iq_imbalance", message, _FIX, amplitude_ratio(imbalance.image_db), 0, "", level_db=imbalance.image_db
    )


def _tone_finding(product: Product, tones: tuple[Tone, ...]) -> Finding:
    tone = tones[0]
    others = f", and {len(tones) - 1} weaker" if len(tones) > 1 else ""
    message = (
        f"Interference: a tone at {tone.frequency_hz / 1e6:+.4f} MHz, {_against(tone.level_db)}, in "
        f"{100 * tone.share:.3g} % of the lines{others}, where none is expected."
    )
    rate_hz = product.acquisition.timing.sample_rate_hz
    if product.kind == "compressed" and abs(tone.frequency_hz) < rate_hz / product.data.shape[1]:
        message += " A DC offset in the raw echoes leaves such a tone."
    return Finding("interference", message, _FIX, len(tones), 0, "tones", level_db=tone.level_db + decibels(tone.share))


def _burst_finding(product: Product, bursts: tuple[Burst, ...]) -> Finding:
    top_db = max(burst.level_db for burst in bursts)
    samples = sum(burst.samples for burst in bursts)
    message = (
        f"Interference: {counted(len(bursts), 'burst')} of {samples:,} samples in all, up to {_against(top_db)}, "
        "where none is expected."
    )
    level_db = top_db + decibels(samples / float(np.prod(product.data.shape)))
    return Finding("interference", message, _FIX, len(bursts), 0, "bursts", level_db=level_db)


def _stray_finding(product: Product, strays: tuple[StrayPulse, ...]) -> Finding:
    top_db = max(stray.level_db for stray in strays)
    message = (
        f"The recording has {counted(len(strays), 'stray pulse')} ({listed([stray.pulse for stray in strays])}), up "
        f"to {top_db:.0f} dB over the pulses nearby, where none is expected."
    )
    level_db = top_db + decibels(len(strays) / product.data.shape[0])
    return Finding("stray_pulses", message, _FIX, len(strays), 0, "pulses", level_db=level_db)


def _against(level_db: float) -> str:
    return f"{abs(level_db):.0f} dB {'over' if level_db > 0 else 'under'} the background"

"""What the receiver and other transmitters did to the samples."""

from collections.abc import Iterator, Sequence

import numpy as np

from bisarcli.correct.check.finding import Finding
from bisarcli.correct.clean.lines import decibels
from bisarcli.correct.clean.survey import Faults
from bisarcli.product.model import Product
from bisarcli.runtime.arrays import Complexes

CLEAN = "bisar clean"
_FAINTEST_DB = -40.0  # an offset against the background, or a mirror image against its signal
_STREAM_OFFSET_DB = -10.0  # `sync` takes out a stream's offset anyway, so only a large one is worth telling
_CLIPPED_SHARE = 0.002
_FEWEST_AT_A_LIMIT = 3  # in one line
_CORNER = 1.15  # a clipped sample's magnitude reaches √2 times the limit, and that of a bare chirp only the limit
_LISTED = 5


def fault_findings(product: Product, faults: Faults) -> Iterator[Finding]:
    faintest_db = _STREAM_OFFSET_DB if product.kind == "stream" else _FAINTEST_DB
    if offsets := [one for one in faults.offsets if one.found and one.level_db > faintest_db]:
        top = max(offsets, key=lambda one: one.level_db)
        message = (
            f"The samples{f' of channel {top.channel}' if top.channel else ''} have a DC offset of {top.value:.3g}, "
            f"{_against(top.level_db)}, where 0 is expected."
        )
        yield Finding("dc_offset", message, CLEAN, abs(top.value), 0, "", level_db=top.level_db)
    if (iq := faults.imbalance).found and iq.image_db > _FAINTEST_DB:
        message = (
            f"I/Q imbalance: Q is {iq.gain_db:+.2f} dB and {iq.phase_deg:+.1f}° from balance with I, where 0 is "
            f"expected. Each echo has a mirror image at {iq.image_db:.0f} dB."
        )
        yield Finding("iq_imbalance", message, CLEAN, 10 ** (iq.image_db / 20), 0, "", level_db=iq.image_db)
    if tones := faults.tones:
        rate_hz = product.acquisition.timing.sample_rate_hz
        tone = tones[0]
        others = f", and {len(tones) - 1} weaker" * (len(tones) > 1)
        message = (
            f"Interference: a tone at {tone.frequency_hz / 1e6:+.4f} MHz, {_against(tone.level_db)}, in "
            f"{100 * tone.share:.3g} % of the lines{others}, where none is expected."
        )
        if product.kind == "compressed" and abs(tone.frequency_hz) * product.data.shape[1] < rate_hz:
            message += " A DC offset in the raw echoes leaves such a tone."
        level_db = tone.level_db + decibels(tone.share)
        yield Finding("interference", message, CLEAN, len(tones), 0, "tones", level_db=level_db)
    if bursts := faults.bursts:
        top_db = max(one.level_db for one in bursts)
        samples = sum(one.samples for one in bursts)
        message = (
            f"Interference: {counted(len(bursts), 'burst')} of {samples:,} samples in all, up to {_against(top_db)}, "
            "where none is expected."
        )
        level_db = top_db + decibels(samples / float(np.prod(product.data.shape)))
        yield Finding("interference", message, CLEAN, len(bursts), 0, "bursts", level_db=level_db)
    if strays := faults.strays:
        top_db = max(one.level_db for one in strays)
        message = (
            f"The recording has {counted(len(strays), 'stray pulse')} ({listed([one.pulse for one in strays])}), up "
            f"to {top_db:.0f} dB over the pulses nearby, where none is expected."
        )
        level_db = top_db + decibels(len(strays) / product.data.shape[0])
        yield Finding("stray_pulses", message, CLEAN, len(strays), 0, "pulses", level_db=level_db)


def clipping(lines: Complexes) -> Iterator[Finding]:
    """Clipped values pile up at a line's extremes, which then hold more than the levels next to them.

    Each line has its own limits, since a gain may have been applied to it after the converter.
    """
    values = 2 * max(int(np.count_nonzero(lines)), 1)
    lines = lines - lines.mean(axis=1, keepdims=True)
    parts = np.stack([lines.real, -lines.real, lines.imag, -lines.imag])
    limits = parts.max(axis=2, keepdims=True)
    at_limit = parts == limits
    counts = at_limit.sum(axis=2)
    piled = (counts >= _FEWEST_AT_A_LIMIT) & (limits[..., 0] > 0)
    piled &= np.abs(lines).max(axis=1) > _CORNER * limits[..., 0].min(axis=0)
    share = float(counts[piled].sum() / values)
    if share < _CLIPPED_SHARE:
        return
    inner = np.where(at_limit, -np.inf, parts)
    next_levels = inner.max(axis=2, keepdims=True)
    beside = (inner == next_levels).sum(axis=2)
    if counts.sum() > beside.sum() and np.median(next_levels[piled]) > 0:  # one bit a sample has no level between
        message = (
            f"Clipping: {100 * share:.2g} % of the I and Q values lie at the converter's limits, where under "
            f"{100 * _CLIPPED_SHARE:g} % is expected. Bright targets lose level and gain false echoes."
        )
        fix = "record with less gain, since no processing restores clipped samples"
        yield Finding("clipping", message, fix, share, 0, "", level_db=decibels(share))


def _against(level_db: float) -> str:
    return f"{abs(level_db):.0f} dB {'over' if level_db > 0 else 'under'} the background"


def counted(count: int, thing: str) -> str:
    return f"{count} {thing}{'s' * (count != 1)}"


def listed(numbers: Sequence[int]) -> str:
    return ", ".join(map(str, numbers[:_LISTED])) + ", …" * (len(numbers) > _LISTED)

"""Clipping: values that pile up at a line's extremes, which then hold more than the levels next to them."""

from collections.abc import Iterator

import numpy as np

from bisarcli.correct.check.finding import Finding
from bisarcli.dsp.decibels import decibels
from bisarcli.runtime.arrays import Complexes

# Of the I and Q values. Noise that loses this share is clipped at 3.1 deviations, which distorts it by under −34 dB.
_CLIPPED_SHARE = 0.002
# The values at one limit of one line that make a pile. Every line has one there, and coarse steps often give it two.
_FEWEST_AT_A_LIMIT = 3  # needed by test_two_equal_extremes_are_no_pile
# Times the limit. A clipped sample's magnitude reaches √2 of it, and that of a bare chirp only 1.
_CORNER = 1.15  # needed by test_coarse_samples_are_not_clipped

_FROM_THE_CONVERTER = ("stream", "raw", "dechirped")


def clipping_findings(kind: str, lines: Complexes) -> Iterator[Finding]:
    """Yield a finding if lines [line, sample] of this ``kind`` of product are a converter's own, and are clipped.

    Each line has its own limits, since a gain may have been applied to it after the converter.
    """
    if kind not in _FROM_THE_CONVERTER:
        return
    value_count = 2 * max(int(np.count_nonzero(lines)), 1)
    lines = lines - lines.mean(axis=1, keepdims=True)
    values = np.stack([lines.real, -lines.real, lines.imag, -lines.imag])  # [limit, line, sample]
    limits = values.max(axis=2)
    at_limit = values == limits[..., None]
    counts = at_limit.sum(axis=2)
    reaches_a_corner = np.abs(lines).max(axis=1) > _CORNER * limits.min(axis=0)
    piled = (counts >= _FEWEST_AT_A_LIMIT) & (limits > 0) & reaches_a_corner
    share = float(counts[piled].sum() / value_count)
    if share < _CLIPPED_SHARE:
        return
    inner = np.where(at_limit, -np.inf, values)
    next_levels = inner.max(axis=2, keepdims=True)
    has_inner_levels = np.median(next_levels[piled]) > 0  # one bit a sample has none
    if has_inner_levels and counts.sum() > (inner == next_levels).sum():
        message = (
            f"Clipping: {100 * share:.2g} % of the I and Q values lie at the converter's limits, where under "
            f"{100 * _CLIPPED_SHARE:g} % is expected. Bright targets lose level and gain false echoes."
        )
        fix = "record with less gain, since no processing restores clipped samples"
        yield Finding("clipping", message, fix, share, 0, "", level_db=decibels(share))

"""Pulses that are empty or not finite."""

from collections.abc import Iterator

import numpy as np

from bisarcli.correct.check.finding import Finding, has_been_through
from bisarcli.correct.wording import listed
from bisarcli.dsp.decibels import decibels
from bisarcli.product.model import Product
from bisarcli.runtime.arrays import Complexes, Floats, Mask

# Of the pairs of neighbouring samples. With one step of noise in I and in Q, 2 % are both zero, and with more, fewer.
_NOISE_FREE = 0.02


def missing_pulse_findings(recorded: Product, pulse_ok: Mask, power: Floats, lines: Complexes) -> Iterator[Finding]:
    """Yield a finding if pulses were lost, given each one's mask and power after screening [pulse] and some lines.

    Those that `clean` or `sync` masked on purpose do not count, nor does the silence of a model without noise.
    """
    missing = power == 0
    if has_been_through(recorded, "clean", "sync"):
        missing &= recorded.pulse_ok
    noise_free = np.mean((lines[:, 1:] == 0) & (lines[:, :-1] == 0)) > _NOISE_FREE
    silent_at_both_ends = power[0] == 0 and power[-1] == 0
    if noise_free or silent_at_both_ends:
        lit = np.flatnonzero(power)
        missing &= ~pulse_ok
        missing[: lit[0]] = False
        missing[lit[-1] :] = False
    if missing.any():
        numbers = np.flatnonzero(missing).tolist()
        message = (
            f"{len(numbers)} of {len(missing)} pulses ({listed(numbers)}) are empty, not finite or too large, where "
            "none is expected. They are masked, and the gaps raise the sidelobes."
        )
        fix = "none is needed to focus; look for the loss in the recorder"
        yield Finding("missing_pulses", message, fix, len(numbers), 0, "pulses", level_db=decibels(missing.mean()))

"""Matching folded peaks to the references. The pulses left at unknown times, so only relative delays can tell."""

from dataclasses import dataclass

import numpy as np

from bisarcli.runtime.arrays import Floats
from bisarcli.sync.measuring.references import Reference
from bisarcli.sync.pulse.model import Pulse
from bisarcli.sync.thresholds import FOLDED_CELLS, SIDELOBE_POWER
from bisarcli.sync.train.folding import FoldedPeaks


@dataclass(frozen=True)
class PeakMatch:
    """One of some folded peaks, and the references that it could be. If there are several, delays cannot tell."""

    peaks: FoldedPeaks
    peak: int
    candidates: list[Reference]
    matched: int  # how many of the references then fall on peaks


def match_peaks(peaks: FoldedPeaks, references: list[Reference], delays: Floats, pulse: Pulse) -> PeakMatch:
    """Try each peak as each reference, and return the choice under which most references fall on peaks.

    ``delays`` [reference] are in samples. The direct signal's peak is preferred, if it is one of the references.
    """
    slack = FOLDED_CELLS * pulse.cell
    places = peaks.positions[:, None, None] + delays - delays[:, None]  # [peak, taken for, reference]
    on_a_peak = peaks.power_at(places, slack) > 0
    # References at one delay are one peak, and count once.
    shares = 1 / np.sum(np.abs(delays - delays[:, None]) <= slack, axis=1)
    matched = np.rint(on_a_peak @ shares).astype(int)  # [peak, taken for]
    has_direct = references[0].is_direct
    if matched.max() <= 1:
        # Nothing comes before the direct signal. Without one, take the strongest peak.
        return PeakMatch(peaks, _earliest(peaks, 2 * pulse.half + slack) if has_direct else 0, references, 1)
    best = matched == matched.max()
    peak = int(best[:, 0].argmax() if has_direct and best[:, 0].any() else best.any(axis=1).argmax())
    return PeakMatch(peaks, peak, [references[index] for index in np.flatnonzero(best[peak])], int(matched.max()))


def is_conclusive(match: PeakMatch, references: list[Reference]) -> bool:
    """Return whether the peak is the first reference, with two others in place, or one if there are only two."""
    return match.candidates[0] is references[0] and match.matched >= (3 if len(references) >= 3 else 2)


def best_match(matches: list[PeakMatch], references: list[Reference]) -> PeakMatch:
    """Return the match with the most references in place. With one reference, it is the one that saw most peaks."""
    if len(references) == 1:
        return max(matches, key=lambda match: match.peaks.positions.size)
    return max(matches, key=lambda match: match.matched)


def _earliest(peaks: FoldedPeaks, reach: float) -> int:
    """Return the peak that ends the longest silence. Sidelobes within ``reach`` samples before a peak do not count."""
    positions = peaks.positions
    just_before = (positions - positions[:, None]) % peaks.interval <= reach  # [peak, another]
    far_weaker = peaks.powers[:, None] < SIDELOBE_POWER * peaks.powers
    real = np.flatnonzero(~np.any(just_before & far_weaker, axis=1))
    in_order = real[np.argsort(positions[real])]
    silences = np.diff(positions[in_order], prepend=positions[in_order[-1]] - peaks.interval)
    return int(in_order[silences.argmax()])

"""Hold the heights of seeded random pairs, from all four focusers, against the Cramér–Rao bound.

python -m scripts.trials.heights [COUNT [FIRST]]     how many pairs, and the first seed

The pairs are those of `scripts.trials.coherence`. The bound is for the coherence of theory, and for the independent
looks in the default window. The errors are taken against the true ground, at each pixel's own x and y.
"""

import sys
from dataclasses import dataclass

import numpy as np

import bisarcli
from bisarcli.product.pairs import effective_looks
from scripts.trials.coherence import FOCUSERS, Pair, random_pair

TOLERANCE = 1.3


@dataclass(frozen=True)
class Score:
    """How a map of heights differs from the true ground."""

    ambiguity_height_m: float
    kept: float  # the share of the interferogram's pixels that were unwrapped
    over_bound: float  # the errors' standard deviation, over the bound
    over_stated: float  # the same, over the map's own uncertainty
    bias: float  # their mean, over the stated uncertainty of the reference point
    worst_fringes: float


def score(pair: Pair) -> Score:
    """Return the score of a pair's heights, when they are tied to the ground at the origin."""
    interferogram = bisarcli.interfere(pair.first, pair.second).ready()
    heights = bisarcli.unwrap(interferogram, to="height", reference=(0, 0, 0))
    stated = heights.history[-1]["settings"]
    x_m, y_m = np.meshgrid(heights.grid.x.values(), heights.grid.y.values())
    errors_m = heights.data[...] - (pair.slope[0] * x_m + pair.slope[1] * y_m)

    fringe_m = stated["height_of_ambiguity_m"]
    looks = np.median(effective_looks(interferogram))
    bound_m = fringe_m / (2 * np.pi) * np.sqrt((1 - pair.coherence**2) / (2 * looks)) / pair.coherence
    return Score(
        ambiguity_height_m=fringe_m,
        kept=1 - (stated["incoherent_pixels"] + stated["cut_off_pixels"]) / stated["pixels"],
        over_bound=np.nanstd(errors_m) / bound_m,
        over_stated=np.nanstd((errors_m - np.nanmean(errors_m)) / heights.arrays["uncertainty"]),
        bias=np.nanmean(errors_m) / stated["reference_uncertainty"],
        worst_fringes=np.nanmax(np.abs(errors_m)) / fringe_m,
    )


def main(count: int = 40, first: int = 0) -> None:
    """Print each pair's score, and how many are within the tolerance."""
    ratios = []
    for seed in range(first, first + count):
        focuser = FOCUSERS[seed % len(FOCUSERS)]
        pair = random_pair(seed, focuser)
        try:
            found = score(pair)
        except bisarcli.BisarError as error:
            print(f"seed {seed}, {focuser}, {pair.about}: refused, since {error}", flush=True)
            continue
        ratios.append(found.over_bound)
        print(
            f"seed {seed}, {focuser}, {pair.about}, coherence {pair.coherence:.2f}, "
            f"{found.ambiguity_height_m:.1f} m a fringe: {found.kept:.0%} kept, {found.over_bound:.2f} of the bound, "
            f"{found.over_stated:.2f} of the uncertainty, bias {found.bias:+.1f} σ, "
            f"worst {found.worst_fringes:.2f} fringe",
            flush=True,
        )
    within = np.sum(np.array(ratios) <= TOLERANCE)
    print(f"{within} of {count} within {TOLERANCE} times the bound, from {min(ratios):.2f} to {max(ratios):.2f}.")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))

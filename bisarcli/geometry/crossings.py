"""The names by which `geometry.footprint` reaches the compiled search of `kernels.crossings`."""

from bisarcli.kernels.crossings import BOTH_SIDES, GROUP, find_runs, refine

__all__ = ["BOTH_SIDES", "GROUP", "find_runs", "refine"]

"""`unwrap`: from an interferogram to a map of phase, height, displacement or velocity.

docs/methods/unwrap.md has the steps.
"""

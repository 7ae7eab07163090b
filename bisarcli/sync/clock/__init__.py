"""Step 9, the clock: the receiver's sampler and mixer against the transmitter's, from one reference's arrivals.

This is the fine synchronisation of Rodríguez-Cassolà et al. (2008), section III-C. `following` is the step, `fit` fits
the clock, and `carrier` estimates the carrier's frequency.
"""

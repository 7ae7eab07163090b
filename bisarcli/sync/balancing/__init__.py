"""Step 6, balancing: DC offsets, and the transfer function and phase of one switched channel against the other.

This is section III-A of Rodríguez-Cassolà et al. (2008). The offsets are removed before any other step, and the phase
is refined once the clock is known.
"""

"""Bursts: short, bright stretches that are not the radar's own.

One that is narrow in frequency is fitted and subtracted, which keeps the echoes under it. Any other is blanked.
"""

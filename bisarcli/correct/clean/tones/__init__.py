"""Tones: narrow peaks that stand alone in the spectrum of what lies between the pulses, and that last along a line.

A pulse train's comb is neither, and nor is a chirp. Each line has its own frequencies and envelopes, so a tone may
drift, hop, come and go, and need not be coherent from pulse to pulse. `search.take_tones` runs the search.
"""

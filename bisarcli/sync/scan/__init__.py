"""Step 1, the scan: looking through a whole recording for the part that is lit, and for the pulses in it."""

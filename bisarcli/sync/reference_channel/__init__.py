"""Step 7, the reference channel's own faults: reflections that follow the direct signal, and clipping."""

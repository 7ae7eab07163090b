"""Step 11, the scene channel: its delay against the reference, and the direct signal in it. Start at `alignment`."""

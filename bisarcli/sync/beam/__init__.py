"""Step 10, the beam: how strongly each pulse lit the scene, and which pulses hold nothing."""

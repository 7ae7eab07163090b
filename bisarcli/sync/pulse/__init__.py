"""Step 2, the pulse: measuring what the transmitter sends, first from a short excerpt and then from the whole train."""

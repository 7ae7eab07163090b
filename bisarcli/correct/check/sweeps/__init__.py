"""The shape of dechirped sweeps: whether they go up and down by turns, and whether they are linear."""

"""The loops of exact and factorised backprojection."""

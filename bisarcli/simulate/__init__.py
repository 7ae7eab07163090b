"""Echoes from a scenario."""

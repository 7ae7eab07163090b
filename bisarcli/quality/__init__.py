"""Figures of merit for images."""

"""Ratios of power in decibels, and back."""

import numpy as np


def decibels(power: float) -> float:
    """Return a ratio of powers in decibels. Zero gives −300 dB, which JSON can hold."""
    return float(10 * np.log10(max(power, 1e-30)))


def power_ratio(level_db: float) -> float:
    """Return the ratio of powers that a level in decibels stands for."""
    return float(10 ** (level_db / 10))


def amplitude_ratio(level_db: float) -> float:
    """Return the ratio of amplitudes that a level in decibels stands for."""
    return float(10 ** (level_db / 20))

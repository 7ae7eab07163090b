"""Seeded random recordings, in which `make check-trials` counts what the estimators find."""

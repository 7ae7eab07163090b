"""Calibration: a log's time offset, a range bias and a lever arm, from surveyed points or else from sharpness."""

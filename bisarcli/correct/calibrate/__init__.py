"""Calibration: a log's time offset, a range bias and a lever arm, from surveyed points or else from sharpness.

``stage`` runs the steps of docs/methods/calibrate.md, each of which is a module or a folder: ``search``, ``verdict``,
``fit``, ``significance``, ``phase`` and ``report``. ``logs`` and ``unknowns`` turn trial values into a geometry. A
module's thresholds are at its top, and a folder's in its ``thresholds``.
"""

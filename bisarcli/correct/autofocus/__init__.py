"""Autofocus, which finds the errors of the tracks and of the phase that blur an image.

``stage`` runs the steps of docs/methods/autofocus.md, each of which is a module or a folder: ``rough_image``,
``peaks``, ``points``, ``fit``, ``cross_validation``, ``common_phase``, ``consensus`` and ``report``. The steps measure
with ``chips``, ``scatterers`` and ``map_drift``. A module's thresholds are at its top, and a folder's in its
``thresholds``.

Errors of the tracks come from the phase gradients of many scatterers, after Evers and Jackson, "A Generalized Phase
Gradient Autofocus Algorithm" (2019). The criterion for a common phase is that of Fienup, "Synthetic-Aperture Radar
Autofocus by Maximizing Sharpness" (2000), which Ash applies in "An Autofocus Method for Backprojection Imagery in
Synthetic Aperture Radar" (2012).

Several thresholds rest on one rule. A slight phase error of σ radians rms lowers a peak by 4.34 σ² dB, and lowers the
sharpness, Σ|image|⁴, by twice that.
"""

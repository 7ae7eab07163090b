"""Autofocus, which finds the errors of the tracks and of the phase that blur an image.

Errors of the tracks come from the phase gradients of many scatterers, after Evers and Jackson, "A Generalized Phase
Gradient Autofocus Algorithm" (2019). The criterion for a common phase is that of Fienup, "Synthetic-Aperture Radar
Autofocus by Maximizing Sharpness" (2000), which Ash applies in "An Autofocus Method for Backprojection Imagery in
Synthetic Aperture Radar" (2012).
"""

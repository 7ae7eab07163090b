"""The centroid's multiple of the PRF, from two measures that are too coarse to point a beam but have no ambiguity.

They are look cross-correlation and wavelength diversity, as in chapter 12 of Cumming and Wong, "Digital Processing of
Synthetic Aperture Radar Data" (2005). The first needs contrast in the scene, and the second many samples. Each gives
the centroid less the predicted one, in hertz.
"""

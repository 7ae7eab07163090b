"""The centroid within one PRF, from the first harmonic of the Doppler spectrum.

That is the estimator of Madsen, "Estimating the Doppler Centroid of SAR Data" (1989). A target whose exposure the
recording cuts would bias it. So each part of a short-time spectrum is dated by when the beam's centre crosses its
target, and only whole exposures count.
"""

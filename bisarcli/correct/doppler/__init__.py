"""`doppler`: the Doppler centroid as the echoes show it, and the beam's pointing that explains it.

`estimate.estimate_centroid` runs the steps.
"""

"""Step 6: find a phase error that is common to the grid, as the one that leaves the image sharpest.

It needs no lone scatterer, and may jump at random from pulse to pulse. The aperture is cut into segments, and each is
backprojected onto the brightest patches of the image. The image is their sum, each turned by its own phase, so
``sharpest`` can tune those phases without backprojecting again. ``search`` chooses the patches and checks the result.
"""

"""Step 3: find the values that make some points brightest, and how well the echoes settle them.

Each point's phase is free, so a survey need not be good to a wavelength. A point that was not surveyed may also move.
``points`` chooses the points and runs the fit, ``estimate`` holds its state, ``objective`` is the power that is
maximised and the covariance that follows from it, ``ghosts`` screens the peaks of an image, and ``evidence``
says whether the fitted points are scatterers.
"""

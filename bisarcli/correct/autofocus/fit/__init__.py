"""Step 4: fit a smooth error of a lever arm, of the phase or of the tracks to the points' phase gradients.

``models`` are the errors, ``least_squares`` fits one of them once, ``iteration`` measures and fits until the fit
settles, and ``gains`` tells what a correction does to the points.

This follows Evers and Jackson, "A Generalized Phase Gradient Autofocus Algorithm" (2019), with the error of position as
the unknown. A moving target has a phase history of its own, which fits no error that the other points share, and so
loses its weight.
"""

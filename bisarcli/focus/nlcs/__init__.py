"""Non-linear chirp scaling.

After Wong, Cumming and Neo, "Focusing Bistatic SAR Data Using the Nonlinear Chirp Scaling Algorithm" (2008), and Neo,
Wong and Cumming, "Focusing Bistatic SAR Images using Non-Linear Chirp Scaling" (2004).

`stage` is the command's function. From the geometry, `planning` cuts the image into regions and gives each a `design`:
the `model` that is fitted to it, which holds the perturbation and α, and the `prediction` of its error. `steps` then
focuses a region's echoes with the `filters`. `paper` runs either paper's algorithm as printed instead.
"""

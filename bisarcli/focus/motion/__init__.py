"""Motion compensation: echoes from the true tracks and pulse times, made into those of reference tracks.

``planning.plan_flight`` settles everything from the geometry, and ``echoes.on_reference_tracks`` then applies it to the
samples. docs/methods/motion.md gives the method. Its split into bulk, range and aperture follows Moreira and Huang
(1994) and de Macedo and Scheiber (2005).

In this package a *range* is a bistatic range less the range walk, and a *rate* is that range's rate of change, which is
the Doppler frequency times −λ. A *node* is one of the few ranges at which the deviation is tabulated, and a *knot* is
one of a few slow times that are interpolated between. An *error* is a share of the image's amplitude.
"""

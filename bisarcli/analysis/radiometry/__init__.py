"""`radiometry`: from a ground image's amplitudes to backscatter. docs/methods/radiometry.md derives it.

Start at ``stage``. It uses the other modules in this order:

- ``imaging`` sets up ``geometry.brightness``, which gives the power that a pixel shows of uniform ground.
- ``constant`` finds the one factor that the geometry does not give, from reflectors or from the power budget.
- ``projection`` turns β⁰ into σ⁰ or γ⁰, by the ground's slope.
- ``scaling`` multiplies the pixels, by gains that ``lattice`` interpolates.

``areas`` measures a field in an image, and ``analysis.points.rcs`` measures a point.
"""

"""Each paper's algorithm as printed, in plain numpy: one function an equation, in the paper's symbols.

Units are SI and angles are in radians. η is slow time from the reference target's beam centre, f_η is Doppler frequency
and f_τ is range frequency. Arguments broadcast: what runs along azimuth is a column [η, 1], and what changes with range
is a row [gate]. docs/methods/papers.md lists the equations, and the misprints that are corrected here.
"""

"""The numbers by which the pulses are cut. `bisarcli.sync.thresholds` says how to read their comments."""

# The interpolator's rms error, which is −54 dB.
INTERPOLATION_ERROR = 2e-3

# The widest band, as a share of the sample rate, that the interpolator is designed for. Work limit: its taps grow as 1
# / (1 − band).
WIDEST_BAND = 0.96

# A pulse is masked if more than this share of a pulse's length is missing from it, and a warning is given if more than
# this share of the pulses are missing. Either loss lowers a peak by 0.18 dB, and adds sidelobes of −34 dB at most.
MISSING_SHARE = 0.02

# Pulses that keep a PRF to within this time need no table. A satellite moves 8 µm in it, far under any wavelength.
EVEN_S = 1e-9

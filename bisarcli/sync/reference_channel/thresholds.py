"""The numbers by which the reference channel is mended. `bisarcli.sync.thresholds` says how to read their comments."""

# Reflections

# The runs in which the paths are sought, and the pulses that are added in each. Work limits: together they lift the
# weakest usable reference, of 14 dB, to 35 dB.
RUNS = 8
RUN_PULSES = 16

# The share of the pulse's band in which they are sought. A decimating filter is usually flat over 0.8 of the
# sample rate and 6 dB down at about 0.95, where a slice is taken to end. It bends the rest.
INNER_BAND = 0.84

# A path counts if it explains this share of the energy. One that is weaker leaves ghosts under −26 dB.
LEAST_PATH_ENERGY = 0.0025

# It must also explain this many times what a path at the median delay does. The mean of eight runs' noise gets there
# less than once in 10¹⁷ cells.
CLEAR_PATH = 8.0

# A path is sought from this many cells behind the direct signal. Nearer than that, a parabola across the band explains
# all but a five-hundredth of it, so that it cannot reach `LEAST_PATH_ENERGY`.
NEAREST_CELLS = 0.5

# It is removed from this many cells on, and only named if it is nearer. Within the resolution, noise and the receiver's
# filter decide how a pulse is shared between two paths.
RESOLVED_CELLS = 1.0

# A nearer reflection is also named if it makes the band this uneven, which is 2.5 dB. A receiver's own tilt is about
# 1 dB. One that is half a cell late and tilts the band less turns the phase by under 7°.
UNEVEN_BAND = 1.33

# An earlier path with this share of the strongest one's power is the direct signal. A ripple of 0.6 rad in the
# transmitter's phase would be needed to put a paired echo so high.
EARLIER_POWER = 0.1

# The times that the chirp and the paths are fitted in turn, the most paths, and the steps a sample at which their
# delays are tried. Work limits.
ROUNDS = 5
MOST_PATHS = 6
PATH_UPSAMPLING = 4

# Clipping

# The share of a pulse, about its centre, that is looked at. A slice has its full amplitude there.
LEVEL_SHARE = 0.6

# The pulses over which the squareness is averaged. With 30 samples of each, its noise is 1 / √(2 · 30 · 33), or 0.02.
SQUARENESS_PULSES = 33

# The least squareness of a clipped pulse. It is five times that noise, and a pulse that has it has lost under 0.5 dB.
LEAST_SQUARENESS = 0.1

# The greatest ratio of a pulse's amplitude to the converter's limit that is told from a greater one. Its squareness
# lacks only about 0.07 of one, which is three times the noise.
MOST_OVERDRIVE = 20.0

"""The numbers by which the scan decides. `bisarcli.sync.thresholds` says how to read their comments."""

# The SNR from which a peak counts anywhere in a recording: 14 dB. Noise passes it in e⁻²⁵ of the cells, or one in 10¹¹.
CERTAIN_SNR = 25.0

# A peak with more than this share of a neighbour's power is not its sidelobe. A sinc's first sidelobe has 0.047.
FIRST_SIDELOBE_POWER = 0.06

# Pulses with less than this share of the greatest amplitude are not sought, if they are to be weighted by the beam.
# Weighted, each would add 0.05², or a 400th, of what a pulse on the beam's centre adds.
FAINTEST_AMPLITUDE = 0.05

# How often a long recording is probed. Work limit: a pass that is any shorter holds 25 pulses, which is about the
# fewest that will do, only at a PRF above 1,250 Hz.
PROBE_EVERY_S = 0.02

# The samples in a probe, those of the longest recording that is read whole, and those that are compressed at once. Work
# limits.
PROBE_SAMPLES = 1 << 16
READ_WHOLE_SAMPLES = 1 << 24
PIECE_SAMPLES = 1 << 20

# The samples of a long stretch that give its noise floor, to about 1 %. Work limit.
FLOOR_SAMPLES = 1 << 14

# The samples whose power is added to show a pulse before compression. The sum's noise is a sixth of its mean.
BURST_SAMPLES = 32

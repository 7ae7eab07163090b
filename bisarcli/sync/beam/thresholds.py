"""The numbers by which pulses are weighted and masked. `bisarcli.sync.thresholds` says how to read their comments."""

# The amplitude's median is over as many pulses as add up to this SNR. Its noise is then 1.25 / √(2 · 2000), or 2 %.
SMOOTHED_SNR = 2000.0

# The fewest and the most pulses in that median. Five stand two false ones, and 65 reach 2 % at an SNR of 15 dB.
SMOOTHED_PULSES = (5, 65)

# The ratio of the greatest amplitude to the least from which the pulses are weighted. Under it, weighting could gain
# 0.05 dB at most.
LEAST_BEAM = 1.25

# The gain from which a pulse is in the beam's main lobe. A uniform antenna's first sidelobe has 0.22.
MAIN_LOBE_GAIN = 0.3

# Below this SNR noise alone may hide single pulses, since a peak is then under five sigmas above the threshold of
# detection.
MARGINAL_SNR = 50.0

# The fewest pulses in a gap whose echoes are compared with those beside it.
# Test: test_pulses_whose_echoes_outlast_a_fade_of_the_direct_signal_are_kept
LONG_GAP = 4

# The most pulses in a gap, and beside it, and the most samples each side of the origin's echo. Work limits.
COMPARED_PULSES = 48
COMPARED_SAMPLES = 4096

"""Every threshold of the search for bursts, and of their measurement."""

# ---- Any burst

# Times the floor, where a bright stretch begins and ends. One cell of noise in 10¹⁹ passes it.
BRIGHT = 4.0
# Times that level. In placing a wideband burst's edges no sample counts for more, so a lone spike cannot extend it.
SPIKE = 4  # needed by test_a_spike_does_not_extend_a_burst
# A stretch runs on across gaps of up to so many cells.
GAP_CELLS = 2  # needed by test_a_burst_with_a_short_gap_is_one_burst

# ---- Narrowband bursts

# A shorter stretch does not tell a tone from a chirp.
NARROW_CELLS = 6  # needed by test_short_pulses_without_a_chirp_are_no_tones
# The most that a tone leaves of the power in a narrowband burst's typical cell. At the edge of a bright stretch, noise
# is a quarter of the power.
UNEXPLAINED = 0.3  # needed by test_a_wideband_burst_is_blanked_and_nothing_else
# The envelope has a level and a slope, and one more term for so many cells. Each term takes one sample's worth of
# noise, so the fit of a long burst leaves an error 30 dB under the noise.
NARROW_TERMS = 2
CELLS_A_TERM = 32
# The fit is repeated with weights from what it leaves, in which a pulse under the tone shows.
FIT_PASSES = 3  # needed by test_a_narrowband_burst_is_fitted_around_a_pulse_under_it

# ---- In a stream

# Times the floor, for blanking. A pulse as bright is clear enough to be recognised.
BLANKED = 50.0  # needed by test_a_faint_wideband_burst_is_left
# Stretches are compared by so many samples from their start, and are alike above this correlation. Two copies of a
# pulse reach it at an SNR of 0 dB, and 256 samples of noise do so at under one lag in e⁶⁴.
OPENING = 256
ALIKE = 0.5
# An opening with more of its energy in one bin is a tone, and no pulse. A tone that fills it has 0.4 to 0.5 there.
TONE_SHARE = 0.15  # needed by test_bursts_of_one_tone_are_no_pulse_train
# Each stretch is compared with so many neighbours on each side.
NEIGHBOURS = 8  # needed by test_staggered_pulses_of_several_codes_are_no_bursts
# A pulse that is so many times longer than is usual may have a tone that came on within it.
LONGER = 2  # needed by test_a_tone_that_comes_on_within_a_pulse_is_subtracted
# A stretch within this factor of the power of a pulse nearby may be a spoilt pulse, and is kept.
SAME_LEVEL = 3.0  # needed by test_a_spoilt_pulse_is_kept
# Stretches are a pulse train, however unlike, if the longest of so many intervals is within this of the shortest.
PACE_RUN = 6  # needed by test_a_wideband_burst_is_blanked_and_nothing_else
PACE_SPREAD = 1.35  # needed by test_pulses_that_are_never_alike_are_known_by_their_pace

# ---- In echoes

# Times the usual power at that range, for a burst's brightest cell. One sample of speckle passes ten times its 0.8
# quantile once in 10⁷, and the mean of a cell less often.
OUTLIER = 10.0
# The same, where a burst begins and ends. One cell of noise in 10¹⁸ passes it.
OUTLIER_EDGE = 3.0

"""Every threshold of the search for tones, of their fit and of their listing."""

# ---- The search

# A line with fewer whole cells has under 128 bins, which cannot hold a peak and the neighbours on both its sides.
FEWEST_CELLS = 4
# The most tones that one line gives up. Each costs another transform of the block, so this bounds the time.
MOST_TONES = 16
# Of the floor. It is added to every spectrum, to hide the rounding errors of noise-free data.
ROUNDING = 0.01  # needed by test_sound_echoes_are_untouched
# A peak is held against the bins from the nearest to the farthest on each side. A tone's own sidelobes are about
# −25 dB at the nearest, and the median of the 59 bins gives the noise to 19 %.
NEAREST_BIN = 6
FARTHEST_BIN = 64
# The other teeth of a comb are also sought within the band over this, since a fast pulse train's lie far apart.
COMB_REACH = 16  # needed by test_a_pulse_train_is_no_interference
# A comb has at least so many bins there that are about as high as any one tooth. The lowest of them is its level.
COMB_TEETH = 6  # needed by test_two_equal_tones_are_no_comb
# A tone has this many times that level.
OVER_COMB = 3.0  # needed by test_a_pulse_train_is_no_interference
# A line is cut into so many parts, and the median part must hold this share of a tone's power. A chirp, which has the
# frequency in only a few parts, does not.
PARTS = 8  # needed by test_a_faint_pulse_without_a_chirp_is_no_tone
STEADY = 0.3  # needed by test_a_faint_pulse_without_a_chirp_is_no_tone
# Of a compressed line's power. A target's far sidelobes pass for weaker tones.
OVER_SIDELOBES = 0.01  # needed by test_sound_echoes_are_untouched
# Those sidelobes start at the band's edges, so no tone is taken within so many bins of them.
EDGE_BINS = 4  # needed by test_the_sidelobes_of_a_target_beyond_the_window_are_no_tones
# A tone within so many bins of 0 Hz makes under two turns along a line, and cannot be told from a DC offset.
DC_BINS = 2  # needed by test_every_fault_of_echoes_at_once

# ---- Strong tones, in one line's spectrum

# Times the noise around the peak. With the noise taken from 59 bins, chance passes it in fewer than one bin in 10¹⁰.
OVER_NOISE = 36.0
# The least noise, against the peak. It keeps the significance of a noise-free tone finite.
LEAST_NOISE = 1e-9
# A line with a smaller share of whole cells has too coarse a spectrum, and tries the frequency of the line before it.
SHORT_LINE = 0.5  # needed by test_a_tone_is_taken_from_a_last_line_that_is_mostly_missing
# Of a tone's power. A cell with less cannot hold the tone, if under half of its own power is at that frequency.
OFF = 0.15  # needed by test_tones_are_subtracted_from_under_strong_pulses

# ---- Weak tones, in the mean spectrum of a block

# The mean of so many spectra scatters by 1/√8, so a peak that is significant in it has 4.5 times the noise.
FEWEST_LINES = 8
# In standard errors. Noise passes it in under one bin in 10⁸ of the mean of eight spectra, and less often with more.
SIGNIFICANT = 10.0
# Times the noise. A weaker peak holds less than the one bin of noise that fitting it takes from every line.
LEAST_PEAK = 2
# The highest peaks that are examined. This bounds the work on a comb, which has thousands.
CANDIDATES = 4 * MOST_TONES

# ---- The fit

# The envelope's terms. Each takes one sample's worth of noise from a line, so sixteen take −27 dB of 8,192 samples.
MOST_TERMS = 16
# Each term rests on at least so many cells. Least squares over n even places is stable up to about 2√n terms, and this
# stays within that at every length.
CELLS_A_TERM = 6
# What a term must explain, in variances. A term of noise does so once in e⁶, or 400, fits.
TERM_COST = 6.0
# Newton's steps to the top of a peak, and the longest of them in bins. Two cover the half bin from the nearest bin, and
# two more converge.
NEWTON_STEPS = 4
LONGEST_STEP_BINS = 0.3
# Added to the weights of a least-squares fit, against the largest. It keeps the fit's condition within float64.
RIDGE = 1e-9

# ---- The listing, which changes no sample

# Fits are listed as one tone if they leave no gap of more than so many bins, or of so many cycles a sample.
SAME_TONE_BINS = 4  # needed by test_a_tone_that_wavers_by_a_few_bins_is_listed_once
SAME_TONE_CYCLES = 2e-3  # needed by test_a_drifting_tone_is_listed_once

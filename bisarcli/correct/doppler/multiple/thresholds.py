"""Every threshold of the search for the multiple of the PRF. A cell is one resolution cell of bistatic range."""

import numpy as np

# ---- Choosing the multiple

# The logarithm of the odds, of the best multiple against the next, at which it counts as resolved.
DECISIVE = np.log(1000)
# In PRFs. A coarse measure that is further than this from a multiple does not vouch for it, however sure it is.
FARTHEST_PRFS = 0.35  # needed by test_a_sure_measure_between_two_multiples_confirms_neither
# The most moves to another multiple. A truer pointing has a truer FM rate, and so looks that match better.
MOST_MOVES = 3  # needed by test_a_squint_that_is_far_out_is_reached_in_several_moves

# ---- Range walk: the looks

# Detection doubles the bandwidth, so the looks are sampled twice as finely in range.
UPSAMPLING = 2
# Of an exposure, between two looks. There are several, so that a row of targets cannot pass for one that walks.
SEPARATIONS = (0.35, 0.5, 0.65)
# The walk for one PRF at the middle separation. The looks need be no further apart to tell multiples apart.
LONGEST_WALK_CELLS = 12
# A look loses its running mean over so many cells, or over the walk of so many PRFs if that is longer. Both are far
# wider than the correlation's peak, which is a cell or half a PRF wide.
SMOOTHING_CELLS = 16  # needed by test_a_gain_that_varies_with_range_is_no_range_walk
SMOOTHING_PRFS = 3
# A look is cut into up to so many blocks of range, of at least so many samples. Each has its own predicted walk.
RANGE_BLOCKS = 8
SHORTEST_BLOCK = 64
# The working memory of a pair, in copies of one upsampled look.
PAIR_COPIES = 8

# ---- Range walk: the correlation

# The walk that is searched is what the platforms' speed allows, within these limits. The least leaves the noise enough
# cells to be measured, and the most bounds the work.
LEAST_REACH_CELLS = 40
MOST_REACH_CELLS = 1000
# Targets in different parts of the beam walk differently, so the correlation is averaged over half the Doppler
# bandwidth, within these shares of the PRF. At the widest, the next multiple's peak still stands apart.
NARROWEST_PEAK_PRFS = 1 / 8
WIDEST_PEAK_PRFS = 1 / 2
# The errors that are tried are two steps to the narrowest peak, or this share of a cell apart if that is more.
STEP_CELLS = 1 / 8
# The correlation is upsampled so many times, to eight points a cell, and then interpolated linearly.
FINER = 4
# Samples beyond the search, which keep the ringing of the transform's ends out of it.
MARGIN = 8
# Times the correlation's own deviation. Noise passes it in under one in 20,000 searches of 2,000 cells.
DETECTION = 5.5
# The bootstrap's draws, and the quantile of their errors that is taken as two standard deviations. Ten lie beyond it.
RESAMPLINGS = 200
TWO_DEVIATIONS = 0.95
# The least uncertainty of the walk, which is about that of a peak anywhere within one step: 1/8 over √12 is 0.04.
BEST_WALK_CELLS = 0.05

# ---- Wavelength diversity

# The jackknife leaves out each block of range in each of so many parts of the time.
TIME_PARTS = 4
# In PRFs, the least uncertainty. An antenna's own squint changes a little with frequency.
BEST_DIVERSITY_PRFS = 0.1  # needed by test_wavelength_diversity_allows_for_a_squint_that_changes_with_frequency

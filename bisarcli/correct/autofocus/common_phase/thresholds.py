"""The thresholds of the search for a common phase, each with its derivation or the test that needs it."""

# The patches

# The most values in the segments' images, which then take 190 MB.
MOST_VALUES = 24_000_000
# The most patches, which bounds the work, and the fewest, which leaves two for each half of the scene.
MOST_PATCHES = 96
FEWEST_PATCHES = 4
# A patch's score gains this share of its best neighbour's contrast, since a blur reaches into it. Needed by
# test_the_patches_around_a_bright_one_are_searched_too.
NEIGHBOUR_SHARE = 1 / 20

# The optimisers

# The most iterations on Σ|image|⁴ and on the entropy. They bound the time.
MOST_CLIMBS = 40
MOST_DESCENTS = 60
# The climb of Σ|image|⁴ has settled once the phases change by less than this, which is worth 0.00002 dB of a peak.
SETTLED_RAD = 2e-3
# The descent stops at these changes of the entropy and of its gradient, which complex64 pixels cannot resolve.
ENTROPY_TOLERANCE = 1e-7
GRADIENT_TOLERANCE = 1e-9
# The entropy is the mean of −p ln(1 + 4p), where p is a pixel's power over the mean power. So it is the usual entropy
# for all but the darkest fifth of speckle's pixels, those with p under ¼, and is smooth where p is zero.
ENTROPY_SCALE = 4

# What counts as an error

# The phases of most Σ|image|⁴ are kept if they give this share of the entropy's greatest gain. Needed by
# test_two_equal_points_in_one_gate_are_focused_and_not_merged.
AS_GOOD_SHARE = 0.8
# Σ|image|⁴ must rise by this factor, which is about the 0.1 dB that is worthwhile in the fit.
LEAST_SHARPENING = 1.02
# A segment with less than this share of the greatest weight lights no bright pixel, and has no phase to show. Needed by
# test_segments_that_light_no_bright_pixel_have_no_phase.
LEAST_WEIGHT = 0.02
# A mean and a slope are no error, so it takes twice as many segments as those to show one.
FEWEST_SEGMENTS = 4
# A phase is erratic if its steps, as unit vectors, have a shorter mean than this. Normal steps then have a deviation of
# √(−2 ln 0.4) = 1.35 rad, so that one in fifty passes π, and the phase cannot be unwrapped.
ERRATIC_COHERENCE = 0.4
# A smooth phase must lower the entropy by this much. Needed by test_a_phase_error_that_costs_next_to_nothing_is_left.
SMOOTH_CHANCE = 0.03
# A phase that is free in each segment can sharpen even speckle, and must lower it by this much. Needed by
# test_speckle_has_no_common_phase.
FREE_CHANCE = 0.15
# The gain of sharpness that one lone scatterer must show, since no other can confirm it. Needed by
# test_a_lone_scatterer_needs_a_great_gain_from_a_common_phase.
LONE_GAIN_DB = 6.0
# Points within this many range cells share their blur, and cannot confirm each other. It is about the nine cells each
# side over which a chip is read.
SHARED_BLUR_CELLS = 8.0

# The place of an image whose phase was erratic

# The slopes of the phase are first tried this many times around the circle. Needed by
# test_range_migration_shows_the_slope_of_an_erratic_phase.
COARSE_SLOPES = 16
# The step is then divided by this, so that five trials reach most of the way to the best one's neighbours.
SLOPE_DIVISOR = 2.5
# That is done this many times, which places the image to 1/625 of its unambiguous length.
SLOPE_REFINEMENTS = 4

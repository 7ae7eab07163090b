"""The thresholds of the fit, each with its derivation or the test that needs it."""

# The points

# The most surveyed points, and the most peaks of an image, that are fitted. They bound the work.
MOST_SURVEYED = 32
MOST_SCATTERERS = 6
# The segments of each point's aperture. They bound the work, and hold a blur of up to 128 cells each side.
SEGMENTS = 256
# A segment counts for its pulses, but for no more than this many usual segments, since a platform may hover. Needed by
# test_a_hover_does_not_outweigh_the_flight.
LONGEST_SEGMENT = 6
# A point's own echo is its history smoothed over this share of the aperture, which drops others at its range. Needed by
# test_a_mirror_image_is_no_scatterer_but_a_faint_one_at_the_same_range_is.
OWN_ECHO_SMOOTHING = 1 / 32
# A peak is a ghost if brighter ones lay half of its amplitude on it. Needed by
# test_a_mirror_image_is_no_scatterer_but_a_faint_one_at_the_same_range_is.
GHOST_MARGIN = 2.0
# The brightest of N pixels of noise has a coherent gain of about ln N, and a fit adds a few to that. Noise passes this
# much more in under one of exp(10 − 4) = 400 fits. Needed by test_nothing_is_fitted_to_azimuth_sidelobes.
FITTED_NOISE_MARGIN = 10.0

# The iteration

# A fit that starts from a blur adds the powers of so many pieces of the aperture, in turn. Needed by
# test_a_lever_arm_is_fitted_from_a_blur.
PIECES = (8, 4, 2, 1)
# The most images from which peaks are chosen, the most times that the chips are cut for one fit, and the most steps of
# the optimiser on them. They bound the time.
MOST_IMAGES = 4
MOST_LINEARISATIONS = 4
MOST_STEPS = 30
# After a gain in amplitude of less than this, which is a quarter of a dB, another image would show the same peaks.
SETTLED_GAIN = 1.03
# A fit has settled once it moves the phase by less than this rms, which is worth 0.004 dB of a peak.
SETTLED_RAD = 0.03
# The optimiser stops once the power gains less than this share, which is worth 0.001 rad rms.
POWER_TOLERANCE = 1e-6

# The priors and the covariance

# The share of the power that a step of one prior standard deviation must gain. It is that of a phase of 0.03 rad rms.
PRIOR_COST = 1e-3
# The prior standard deviation of a scatterer's place. It leaves the place free, and keeps the equations regular.
PLACE_SIGMA_M = 1e3
# The parts of an aperture whose disagreement gives the uncertainties. With eight, one point's are good to a quarter.
COVARIANCE_PARTS = 8

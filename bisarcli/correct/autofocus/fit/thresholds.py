"""The thresholds of the fit, each with its derivation or the test that needs it."""

# The models

# A lever arm is tried on a platform whose heading leaves its mean by this angle. Needed by
# test_a_lever_arm_is_found_on_a_platform_that_weaves.
TURNING_RAD = 0.15
# A blur of n azimuth cells each side comes from up to n cycles of error in an aperture, which need 2n knots. This
# quantile of the points' windows is taken for n. Needed by test_the_knots_follow_the_blur_that_several_points_show.
BLUR_QUANTILE = 0.75
# The most knots in an aperture. It bounds the work, and leaves faster errors to the common phase.
MOST_KNOTS = 96
# The fewest knots. The narrowest window passes up to six cycles in an aperture, with its taper.
FEWEST_KNOTS = 12
# The phase is measured twice between knots, so that there are more measurements than coefficients.
STEPS_A_KNOT = 2
# Beyond two apertures, a recording's first and last points share no pulse. Its error then has no one mean and slope
# that would only move the image.
STRIP_APERTURES = 2

# The priors

# The error's prior variance is this many times the variance that the points show, so twice as large an error is likely.
# Needed by test_the_prior_does_not_shrink_an_error_that_the_points_show.
PRIOR_MARGIN = 4
# The error runs on smoothly for about this many knots where no point is lit. Needed by
# test_the_error_runs_on_smoothly_through_a_gap.
SMOOTH_KNOTS = 2
# About this share of a sideways lever arm bends the range history, and the rest only moves the point. It is 1 − cos θ
# for a heading that swings by θ = 0.3 rad, which is twice the least.
ARM_SHARE = 0.05
# The standard deviation of a peak's place in range, in cells. Over a wide aperture that error bends the phase. Needed
# by test_a_point_that_is_slightly_misplaced_in_range_still_fits.
RANGE_SIGMA_CELLS = 0.1
# An error of one cycle in an aperture of N steps has squared steps that sum to (2π)² / N ≈ 40 / N times its variance.
ROUGHNESS = 40
# These keep the normal equations regular. They are the least prior variance in rad², which is worth 0.0004 dB; the
# least weight of a change at the aperture's ends; the weights that tie a coefficient and a point's azimuth to zero,
# where nothing else does; and the weight that holds a lever arm's forward part at zero.
LEAST_VARIANCE = 1e-4
END_WEIGHT = 0.01
COEFFICIENT_WEIGHT = 1e-6
AZIMUTH_WEIGHT = 1e-9
FORWARD_WEIGHT = 1e3

# The robust fit

# The times that the least squares are solved, with new weights each time. Needed by
# test_two_movers_among_seven_points_lose_their_weight.
REWEIGHTINGS = 4
# At least this share of the points' weight stands still, so that quantile of the misfits is the usual one. Needed by
# test_two_movers_among_seven_points_lose_their_weight.
STILL_SHARE = 0.65
# A point loses weight from this many times the usual misfit. Needed by
# test_two_movers_among_seven_points_lose_their_weight.
OUTLIER_MISFIT = 2
# No point adds more than this many times the usual misfit to the misfit of a model. Needed by
# test_two_movers_among_seven_points_lose_their_weight.
LARGEST_MISFIT = 4

# The choice of a model

# A freer model must leave under this share of a simpler one's misfit. Needed by
# test_a_freer_model_must_be_clearly_better.
CLEARLY_BETTER = 0.5
# A freer model must also lower the misfit by the square of this, which is worth 0.01 dB of a peak.
NEGLIGIBLE_RAD = 0.05
# Under this many range cells rms, a track's error costs a peak (π × 0.04)² / 3, or 0.02 dB, more than the same phase
# from an oscillator. The envelopes cannot tell the two apart by so little.
VISIBLE_WALK_CELLS = 0.04

# The iteration

# The most times that map drift is measured and fitted. Needed by test_a_wide_blur_with_neighbours_and_noise_is_focused.
DRIFT_ITERATIONS = 2
# A point whose looks share nothing keeps this share of its weight, so that the weights never sum to zero.
LEAST_STRENGTH = 1e-6
# The most times that the phase gradients are measured and fitted. It bounds the time, and three to nine give the same
# in test_more_rounds_of_the_fit_do_no_harm.
MOST_ITERATIONS = 8
# The fit has settled once it changes by less than this, which is worth 0.004 dB of a peak.
SETTLED_RAD = 0.03
# The least gain of sharpness that counts. It is 0.05 dB of a peak, or 0.1 rad rms. Needed by
# test_which_gains_are_significant.
WORTHWHILE_DB = 0.1

# Scaling a correction back

# The shares of a correction that are tried in turn, while each does better than the one before. Needed by
# test_a_correction_is_scaled_back_until_it_hardly_harms_a_bright_point.
SCALES = (0.9, 0.8, 0.7, 0.6, 0.4, 0.2, 0.0)
# There a point's loss counts this many times as much as a gain. Needed by
# test_a_correction_is_scaled_back_until_it_hardly_harms_a_bright_point.
LOSS_FACTOR = 4

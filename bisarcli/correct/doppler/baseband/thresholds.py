"""Every threshold of the estimate within one PRF."""

# ---- The signal

# Of the PRF. The floor is the mean over this much on each side of the frequency opposite the centroid, which is free of
# echoes while the PRF is 1.15 times the Doppler bandwidth.
FLOOR_REACH = 1 / 16
# Only whole exposures count if they hold this share of the echoes' energy. With less they may be only noise.
LEAST_WHOLE_SHARE = 0.1  # needed by test_targets_that_the_recording_cuts_do_not_bias_it
# Times the rms of the harmonic that white noise gives. Noise passes it once in e²⁵ recordings.
DETECTION = 5.0
# Of the PRF. A centroid that is less certain is none: a guess has 1/√12.
WORST_UNCERTAINTY = 1 / 3

# ---- The uncertainty

# The cells whose scatter gives it. The time cells are half an exposure long, within these counts. Even the fewest, 48,
# give a standard error to 10 % where the scene fills them.
RANGE_CELLS = 12
FEWEST_TIME_CELLS = 4
MOST_TIME_CELLS = 24
# Of the Doppler bandwidth: the least uncertainty, for a scene so clean that its cells do not scatter. Four times
# this is the error that `doppler` leaves as harmless, so it hides none that matters.
BEST_ACCURACY = 0.005
# Of the PRF: the uncertainty of the centre of a spectrum that wraps onto itself.
ALIASED_ERROR = 1 / 5  # needed by test_a_beam_wider_than_the_prf_gives_an_uncertain_centroid
# Of the band. A lone target that the recording cuts may lie anywhere in it. Its centroid drifts at the FM rate and an
# even scene's does not, so this counts in proportion to the drift.
CUT_TARGET_ERROR = 0.4  # needed by test_the_uncertainty_covers_a_lone_target_that_is_cut
# Of a line's width. A bin of a band that is narrower than a line does not date its target, so the choice of whole
# exposures cuts lines in two, and a half lies up to about half of that width from the middle.
UNRESOLVED_ERROR = 0.25  # needed by test_a_strip_whose_band_is_narrower_than_a_bin_is_sound

# ---- Turning the beam

# The step in a squint's sine that gives the centroid's slope. The slope is then right to about that share.
SINE_STEP = 1e-4
# The most steps of Newton's method, in moving the centroid and in centring the spectra. Both are nearly linear in the
# sine, so this only ends a search that does not converge.
MOST_STEPS = 6
# Of the PRF. A move may miss by this much, since centring follows it and corrects up to half a PRF.
MOVED = 1 / 50
# Of the Doppler bandwidth. The spectra are centred once they are within a fifth of the best accuracy.
CENTRED = BEST_ACCURACY / 5

"""The thresholds of the search, each with its derivation or the test that needs it."""

# The trials

# The shifts at which a log is probed for how densely to try it. They are a tenth of a second apart, which follows a
# platform's turns, within these bounds on their number and so on the work.
PROBE_STEP_S = 0.1
FEWEST_PROBES = 256
MOST_PROBES = 4096
# The slow times at which a range history is sampled at each probe, in a recording and in a look. They bound the work,
# and only set how dense the trials are.
RECORDING_NODES = 33
LOOK_NODES = 17
# The fewest trials, for a log whose shift hardly bends the phase. Needed by
# test_a_log_whose_shift_hardly_bends_the_phase_is_still_tried_throughout.
FEWEST_TRIALS = 64
# The most trials. It bounds the time, and a longer log is refused.
MOST_TRIALS = 300_000
# The first and last trials lie this far inside the span of the possible shifts, so that they fall in no gap beside it.
INSET_RAD = 1e-6
# Pulses are resampled to this many samples a cell. The nearest one is then within sinc²(1/6) = 0.4 dB of a peak.
SAMPLES_A_CELL = 3
# The best trial's own lobe ends at half its power, if not sooner.
LOBE_DB = 3

# With surveyed points

# The most points that are focused. It bounds the work.
MOST_POINTS = 6
# The range bias that is sought each way, in cells, which is the default of --max-bias.
BIAS_CELLS = 50
# The product of trials, biases, points and pulses that sets how many pulses are read, within the bounds below. It
# bounds the time.
WORK = 4e8
MOST_PULSES = 2048
# The fewest pulses give a point a coherent gain of 10 log₁₀(192) = 23 dB, and chance reaches about 10 dB.
FEWEST_PULSES = 192
# A shift is possible if this share of the points is within the window. Needed by
# test_a_listed_target_beyond_the_window_does_not_stop_the_search.
POINTS_IN_WINDOW = 0.5
# Pulses count for less under this share of the usual speed, or whatever stands still would focus. Needed by
# test_pulses_at_rest_do_not_focus_a_wrong_point_at_the_right_range.
AT_REST = 0.25
# The best of N trials of speckle reaches about ln N times its mean power, shared among the points. The level has one
# added to it, and chance passes the other four in exp(−4), or under 2 %, of the searches with one point.
CHANCE_MARGIN = 5
# The trials and the samples each side of the described values in which the points must peak. They make four cells.
NEAR_TRIALS = 4 * SAMPLES_A_CELL
# The described values are that peak if they are within this of it, which allows for the nearest sample's 0.4 dB.
AT_PEAK_DB = 0.5
# At such a peak, the described values stand if they are within this of the best trial anywhere. Needed by
# test_faint_points_bear_out_a_right_description.
NEAR_BEST_DB = 1.5
# They also stand if they are this far over the floor, which speckle reaches with a chance of exp(−30).
CLEAR_DB = 15.0
# The whole window is also searched for a bias, at as many of the best shifts as this share of the work allows.
FAR_WORK_SHARE = 0.25
# What was found nearer is a sidelobe if the points are this much brighter further out. A sinc's highest is 13.3 dB
# down, and the nearest sample may lose 0.4 dB. Needed by test_surveyed_points_are_found_beyond_the_usual_bias.
FAR_GAIN_DB = 12.0

# Without surveyed points

# The widest angle of a look. Over a wider one a range bias would blur the scatterers too: at its edges, a bias b bends
# the range by b (1 − cos(0.175)), or 1.5 % of b.
LOOK_RAD = 0.35
# The most looks, the most pulses that are read of each, and the most scatterers in each. They bound the work.
MOST_LOOKS = 8
LOOK_PULSES = 384
LOOK_SCATTERERS = 6
# The lengths in pulses of the short looks that are tried for a range-Doppler map. Needed by
# test_scatterers_that_are_under_the_noise_of_a_few_pulses_give_the_offset.
SHORT_LOOKS = (8, 16, 32, 64, 128, 256)
# A look is at least this many times as long as its short look, so a quadratic phase is 16 times as large over it.
LOOK_RATIO = 4
# Doppler frequencies are tried at this many to a cell. The nearest is then within sinc²(1/8) = 0.2 dB of a peak.
DOPPLER_OVERSAMPLING = 4
# A peak of the map is the highest in a square of this side. Six samples are 1.5 Doppler cells and two range cells, and
# so hold the first sidelobes, at 1.43 cells.
PEAK_SIDE = 13
# The faintest scatterer, as a share of the brightest one's amplitude. The second sidelobes, at 0.13, stay under it.
FAINTEST = 0.2
# No scatterer counts for more than this times its amplitude in the map, which a brighter one's echo could give. Needed
# by test_a_scatterer_that_fades_in_the_short_look_does_not_count_many_times_over.
MOST_AMPLITUDE = 1.2
# A scatterer is placed on the ground by this many steps of Newton's method. Needed by
# test_a_scene_beside_the_origin_gives_the_offset.
NEWTON_STEPS = 8
# No step is longer than this share of the bistatic range, which is half the distance to a monostatic radar.
LONGEST_STEP = 0.25
# A scatterer is placed once its range is within this many wavelengths, or π/4, all through the short look.
PLACED_WAVELENGTHS = 1 / 8
# A shift is possible if the origin is within this many windows of the window's middle. Needed by
# test_a_scene_beside_the_origin_gives_the_offset.
ORIGIN_WINDOWS = 1.5
# The best offset must be this far over the median one. Needed by
# test_a_nearly_straight_track_shows_no_offset_without_a_survey.
LEAST_CONTRAST_DB = 1.0
# Noise reaches this many times its mean power in one of exp(9) = 8,000 Doppler cells and offsets.
NOISE_PEAK = 9.0
# The described offset stands if it is within this of the best, which allows for the nearest Doppler's 0.2 dB.
AS_SHARP_DB = 0.3
# A fitted point is a range sidelobe if its own phase history is this much brighter at another range. Sidelobes are that
# low from six cells on, and a scene's grid has a margin of 18. Needed by test_nothing_is_fitted_to_range_sidelobes.
SIDELOBE_DB = 25.0
# This power, or −60 dB, keeps the level finite at an offset that puts no scatterer on the ground.
LEAST_LEVEL = 1e-6

# The trials that one thread takes at a time, with surveyed points and without. They decide nothing.
SURVEYED_BLOCK = 192
UNSURVEYED_BLOCK = 64

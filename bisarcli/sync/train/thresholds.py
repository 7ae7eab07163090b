"""The numbers by which the train is found. `bisarcli.sync.thresholds` says how to read their comments."""

# Choosing between folding and detection

# Below this median SNR, detection misses pulses that folding finds. It is 3.8 dB over the scan's threshold, and a peak
# that lies half a cell from the nearest sample loses 3.9 dB.
WEAK_SNR = 60.0

# Folding may miss this share of the pulses, and this many more may be false, before another train is suspected.
# Test: test_a_long_train_may_have_more_false_pulses
# Test: test_a_few_false_pulses_are_no_other_train
MISSED_SHARE = 0.03
FALSE_PULSES = 8

# The detected pulses keep one interval if this share of them do.
# Test: test_a_train_that_changes_its_interval_has_no_common_one
STEADY_SHARE = 0.9

# Pulses that folding missed are echoes in a fade, and no other train, if this share of them keep its interval.
# Test: test_pulses_at_another_interval_are_another_train
ECHOES_REPEAT = 0.7

# A pulse keeps an interval if another follows it within this many intervals, so that those between may be missing.
# Test: test_echoes_that_are_detected_now_and_then_in_a_fade_are_no_other_train
REPEAT_INTERVALS = 6

# Gaps between detected pulses are alike within this many samples. Each of two peaks may be off by one.
INTERVAL_SLACK = 2

# Intervals that differ by less than this share are the same. It exceeds the greatest clock error, of 60 ppm, plus the
# Doppler shift of a range rate of 8 km/s, which is 27 ppm.
SAME_INTERVAL = 1e-4

# Detecting the pulses one by one

# A peak is compared with the second strongest of this many around it. It is a pulse if it has this share of that one's
# amplitude; and for a coded pulse, this share of its ratio of compressed to raw power.
# Test: test_a_pulse_is_compared_only_with_its_neighbours_in_a_passing_beam
# Test: test_a_faint_echo_from_beyond_the_scene_is_no_pulse
# Test: test_clicks_are_no_coded_pulses
NEIGHBOURS = 25
LEAST_AMPLITUDE = 0.4
LEAST_LIKENESS = 0.65

# A peak is an echo if it follows another by up to this many times the scene's longest lag.
# Test: test_a_bright_echo_from_just_beyond_the_scene_is_no_pulse
ECHO_LAG_MARGIN = 1.2

# Folding

# The shares of the recording at which it is folded, in order. Each round halves the gaps that the last one left.
FOLDING_PLACES = (0.5, 0.25, 0.75, 0.125, 0.375, 0.625, 0.875, 0.0, 1.0)

# The fewest and most intervals that are folded, and the drift that is searched if it is to be between. Work limits.
FOLDED_PULSES = (4, 12)
MOST_DRIFT_SAMPLES = 100

# The samples from which a background is taken. Their median gives the noise's mean to 1 / (ln 2 · √128), or 13 %.
BACKGROUND_SAMPLES = 128

# A background is at least this share of the highest power.
# Test: test_a_spur_60_db_down_in_a_stream_without_noise_is_no_peak
DYNAMIC_RANGE = 1e-6

# Tracking a folded peak

# The pulses that say where a signal is, or that it is lost. Their median stands if three of them are false.
SETTLING_PULSES = 7

# The pulses that are predicted before the interval has been corrected. It is the power of two that holds twice
# `SETTLING_PULSES`, so that half of them may be missing.
FIRST_BATCH = 16

# A lost signal is sought among the peaks whose power is within this factor of its own.
# Test: test_tracking_does_not_jump_to_a_much_weaker_signal
MOST_POWER_CHANGE = 8.0

# The samples by which a signal may come late when it is found again. Any more is taken for most of an interval early.
# Test: test_a_signal_that_steps_a_little_later_loses_no_interval
LATEST_SAMPLES = 8

# Steady runs

# However strong the pulses are, their gaps may differ by this many samples, or this many cells.
# Test: test_strong_pulses_may_be_off_by_a_tenth_of_a_sample
# Test: test_strong_pulses_of_a_narrow_band_may_be_off_by_a_thirtieth_of_a_cell
LEAST_SLACK_SAMPLES = 0.25
LEAST_SLACK_CELLS = 0.1

# The fewest pulses in a steady run. A staggered train may hold each of its intervals for fewer.
# Test: test_the_steps_of_a_staggered_train_are_no_runs
SHORTEST_RUN = 12

# The most intervals that a gap within a run may span. Runs with a longer gap between them are joined only by a fit.
# Test: test_a_late_burst_after_a_long_gap_is_a_run_of_its_own
MOST_STEPS = 8

# The most pulses that may be missing between two runs that are joined, for each that was detected. Work limit.
MOST_MISSING = 4

# The pulses to which a run's end is fitted. They give its time to 2 / √512, or a tenth, of one pulse's sigma.
END_PULSES = 512

# The share by which the ratio of the two clocks' rates may wander.
# Test: test_a_run_goes_on_across_a_gap_in_which_the_clocks_wandered
CLOCK_WANDER = 1e-7

# The share of the detected pulses that may lie outside every run, and be taken for false.
# Test: test_a_few_strays_leave_a_train_steady
STRAY_SHARE = 0.02

# The user's table of pulse times

# The table's times may be rounded to this.
# Test: test_a_table_in_whole_microseconds_is_obeyed
TABLE_ROUNDING_S = 1e-6

# The share of the detected pulses that must be in the table.
# Test: test_a_table_that_holds_only_half_of_the_pulses_is_not_obeyed
LEAST_MATCHED = 0.8

# The most whole intervals that are tried, for the shift of a table or for the length of a drop. Work limit.
MOST_SHIFTS = 4096

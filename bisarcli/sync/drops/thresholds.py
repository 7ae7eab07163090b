"""The numbers by which drops are found and counted. `bisarcli.sync.thresholds` says how to read their comments."""

# Steps in the positions

# The least step that is a drop, in samples. It lies between one sample and the half that would still round to one.
LEAST_STEP = 0.7

# However little noise there is, an interval may depart from the median by this many samples, as the Doppler shift
# changes.
# Test: test_a_drop_is_counted_where_the_doppler_shift_has_changed_the_interval
INTERVAL_CHANGE = 0.05

# The pulses each way over which the interval is averaged, to take the steady advance out of the positions. One
# interval's noise enters the mean at a thousandth, so that the mean hides none of a step.
TREND_PULSES = 512

# The pulses each side of a step whose median gives its size, to 1.25 · √(2 / 24), or 0.36, of one position's sigma.
LEVEL_PULSES = 24

# Steps in the phase

# A gap of more than this many intervals is a break, even if the pulses after it are on time.
# Test: test_a_long_gap_is_a_break_although_the_phase_goes_on
BREAK_GAP = 8

# With more jumps than this, the transmitter's phase is simply not steady.
# Test: test_a_phase_that_jumps_all_the_time_shows_no_breaks
MOST_JUMPS = 16

# The pulses each side of a break to which the phase is fitted. Work limit.
FITTED_PULSES = 384

# A gap of more than this many intervals, with no step in the Doppler frequency, is the transmitter's silence.
# Test: test_a_silence_between_two_bursts_is_no_drop
SILENT_INTERVALS = 10

# No prediction across a break is trusted beyond these: of the phase, of the sample count, and of the Doppler rate as a
# share of itself.
# Test: test_a_short_drop_is_counted_in_spite_of_small_systematic_errors
# Test: test_a_long_drop_is_counted_in_spite_of_an_error_in_the_doppler_rate
LEAST_PHASE_SIGMA_RAD = 0.05
LEAST_COUNT_SIGMA = 0.03
SWEEP_SIGMA = 0.003

# A drop's length is settled if its doubt turns no echo by more than this, which is a complex error of −20 dB.
HARMLESS_RAD = 0.1

"""The numbers by which the scene channel is aligned and cleaned. `bisarcli.sync.thresholds` says how to read them."""

# Coherent profiles

# The pulses that are added in each run of a profile, the most runs, and the most samples each way. Work limits.
PROFILE_PULSES = 16
MOST_RUNS = 24
PROFILE_SAMPLES = 1 << 15

# The steps a sample. The nearest step misses a peak's amplitude by 0.22 dB at most.
PROFILE_UPSAMPLING = 4

# A profile's peak is clear at this many times its median. The mean of eight runs' noise gets there less than once in
# 10¹⁷ cells.
CLEAR_LEVEL = 8.0

# Finding the leakage

# A peak where the direct signal is due is the leakage, unless its phase wanders against that signal's by this rms.
# Test: test_an_echo_that_an_offset_puts_where_the_direct_signal_is_due_is_no_leak
IN_PLACE_WANDER_RAD = 0.5

# A peak elsewhere may wander by this rms, or by this many times what its noise gives. The rms of eight runs' noise
# exceeds that less than once in 10⁷.
# Test: test_a_strong_leak_may_wander_a_little_against_the_reference_channel
STILL_RAD = 0.03
STILL_SIGMAS = 2.5

# How many of the strongest peaks are tried, and over how many samples the channels are correlated. Work limits.
LEAK_CANDIDATES = 6
CORRELATED_SAMPLES = 1 << 20

# Cancelling it

# The level in a run of pulses from which a leak is cancelled. A weaker one has 18 dB in one pulse, so its sidelobes are
# in the noise from three cells on.
WORTH_CANCELLING = 1e3

# The leak is cancelled over this many times the pulse's length, and this many cells more each way for a filter's
# ringing.
# Test: test_the_clicks_at_the_ends_of_a_sliced_chirp_are_cancelled_too
# Test: test_the_ringing_of_a_sharp_filter_is_cancelled_too
LEAK_LENGTHS = 4
RINGING_CELLS = 64

# The cells each way over which the two channels' filters and the leak's own reflections may spread it.
# Test: test_a_reflection_of_the_leak_is_cancelled_too
SPREAD_CELLS = 8.0

# The shift in Doppler cells at which echoes are measured without the leak.
# Test: test_clutter_with_the_direct_signals_doppler_is_not_cancelled
OTHER_DOPPLER_CELLS = 7.5

# What the leak's model leaves is an error of its shape if it has this many times the power of the echoes there. At
# least three quarters of it is then no echo.
SHAPE_ERROR_RATIO = 4.0

# The SNR from which a peak in that remainder is an echo. Noise passes it in e⁻¹² of the cells, or six in a million.
POINT_SNR = 12.0

# The surveyed points

# How far from its place a point is sought, in cells. The matched filter's window keeps 18 cells each way at least.
POINT_REACH_CELLS = 12

# A point's least power over the background: 3 dB above the threshold of detection.
POINT_LEVEL = 26.0

# A point that is out of place is still that point if its phase has this coherence.
# Test: test_a_peak_that_is_out_of_place_and_incoherent_is_not_the_point
POINT_COHERENCE = 0.7

# A peak in a point's place is its own if it has this many times the power that a neighbour's sidelobes may have.
# Test: test_a_sidelobe_in_a_points_place_is_not_its_peak
OVER_SIDELOBES = 3.0

# An offset is removed from this share of a cell, and from this phase. A delay that is smaller turns the band's edges by
# under 0.063 rad, and a phase that is smaller is a complex error of under −20 dB.
LEAST_OFFSET_CELLS = 0.02
LEAST_OFFSET_RAD = 0.1

# The points agree on a phase if their mean phasor is this long, as it is for a scatter of 0.32 rad rms.
PHASE_AGREEMENT = 0.95

# A point keeps its own phase history at a lag if this share of its power there is coherent over all the runs.
# Test: test_an_unsurveyed_echo_does_not_give_the_offset_between_the_channels
STEADY_POWER = 0.8

# How many of the points vote on the lag. Work limit.
VOTING_POINTS = 4

# A point may stand in for the reference if its phase has this coherence. That is 0.2 rad rms, which is what noise gives
# the weakest peak that is detected.
BRIDGING_COHERENCE = 0.98

"""The numbers by which the clock is fitted. `bisarcli.sync.thresholds` says how to read their comments."""

# The frequencies that fit the phase increments

# A gap is a whole number of intervals if it is within this share of one. A train is even if this share of its gaps are.
# Test: test_false_pulses_in_an_even_train_do_not_choose_the_multiple_of_the_prf
WHOLE_INTERVAL = 1e-3
EVEN_SHARE = 0.85

# The most intervals that a steady train's median gap may hold. Balancing uses at least three pulses in ten.
MOST_INTERVALS_IN_MEDIAN = 4

# The bins of the gaps' histogram in a period of the furthest frequency, and the padding of its FFT. Each of the two
# errs by π / 16 in phase at most, which lowers a peak by 2 %.
OVERSAMPLING = 16

# The most bins of that FFT, and the most of its peaks that are tried. Work limits.
MOST_BINS = 1 << 22
MOST_CANDIDATES = 32

# For bursts with different PRFs: the most peaks that are sifted, and the gaps by which they are. Work limits: at a PRF
# of 1,700 Hz, the peaks span a mixer's error of ±80 ppm at C-band.
MOST_SIFTED = 512
SIFTING_GAPS = 256

# An increment is an outlier beyond this many robust deviations, which leaves out 0.7 % of normal ones.
OUTLIER_SIGMAS = 2.7

# The share of the gaps that may be spoilt by drops or false pulses, and do not count against a frequency.
# Test: test_a_few_spoilt_gaps_do_not_choose_among_a_timers_aliases
SPOILT_SHARE = 1 / 40

# Choosing among them

# Below this coherence no frequency fits. An increment's phase then errs by 0.85 rad rms, as it would at an SNR of 1.4,
# which is far under any that is detected.
LEAST_COHERENCE = 0.7

# No fit is trusted beyond this loss of coherence.
# Test: test_a_clean_signals_tiny_timing_errors_do_not_choose_the_multiple_of_the_prf
LEAST_LOSS = 1e-4

# A frequency is a rival if its χ² is within this of the best, which makes it e⁻⁶, or a 400th, as likely.
RIVAL_CHI2 = 12.0

# No prior is trusted beyond this share of the PRF. A frequency within a fifth of a PRF is then within three sigmas.
# Test: test_a_sharp_drift_settles_a_carrier_that_is_a_little_way_from_it
LEAST_PRIOR_SIGMA = 1 / 15

# Beyond this χ², or ten sigmas, a prior is taken to be wrong, and counts against a frequency hardly any more.
# Test: test_an_uneven_train_overrules_a_wrong_prior
MOST_PRIOR_CHI2 = 100.0

# The sigma of a mixer's relative error, if nothing else gives it. It is a third of the greatest clock error.
# Test: test_the_usual_error_of_a_mixer_settles_a_timers_aliases
USUAL_MIXER_ERROR = 20e-6

# For a slice: the factor by which a peak's position may err by more than noise, and the error in the ratio of two
# frequencies' noise gains, for each width of the band between them.
# Test: test_the_carrier_near_the_prior_stands_with_twice_its_expected_noise
# Test: test_noise_alone_does_not_choose_between_distant_carriers
SLICE_NOISE_MARGIN = 3.0
NOISE_GAIN_ERROR = 2.0

# The fit

# A gap of more than this many intervals ends a burst, and the phase is not smoothed across it.
# Test: test_a_step_in_phase_between_bursts_is_no_carrier_offset
BURST_GAP = 4

# A slice lies about the carrier if its centre is within this share of its band. The matched filter then loses 0.2 dB.
OFF_CENTRE = 0.02

# A lock is refused if its phase scatters by more than this. It is three times what noise gives the weakest peak that is
# detected, 1 / √(2 · 13). The exception is a direct signal of this SNR, whose every pulse gives its phase to 0.07 rad.
MOST_SCATTER_RAD = 0.6
STRONG_SNR = 100.0

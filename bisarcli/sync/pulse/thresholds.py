"""The numbers by which the pulse is measured. `bisarcli.sync.thresholds` says how to read their comments."""

# The excerpt from which a pulse is first learnt: its least length, its fewest pulses at the nominal PRF, and its fewest
# and most samples. Work limits.
EXCERPT_S = 0.025
EXCERPT_PULSES = 16
EXCERPT_SAMPLES = (1 << 18, 1 << 22)

# The most pulses that are averaged there, which gains 18 dB, and the longest pulse that can be learnt. Work limits.
LEARNING_PULSES = 64
LONGEST_PULSE_SAMPLES = 1 << 16

# A burst is tried as the pulse if its mean power over 16 samples is this many times the usual. Noise has a quarter of
# its mean as its deviation there, so it never is.
BURST_POWER = 8.0

# A burst ends where its power over the usual falls to this share of its peak's. For the weakest burst that is nearly
# three deviations of the noise, so that noise does not lengthen it.
BURST_EDGE = 0.1

# The same share for the mean of many pulses.
# Test: test_a_code_is_learnt_without_what_trails_it
PULSE_EDGE = 0.04

# The lags, in samples, at which a chirp's rate is sought, likeliest first. Each suits pulses of two to ten times as
# many samples, so steps of four leave no length out.
RATE_LAGS = (16, 64, 256, 4, 1024)

# The share of the sample rate that a chirp of unknown band is first taken to sweep. Up to one, it does not alias.
GUESSED_BAND = 0.95

# A chirp or a replica is the pulse if it explains this share of the mean's energy, which is more than it leaves.
LEAST_SHARE = 0.5

# One that explains this share ends the search. No other could then be `CLEARLY_BETTER`, since 0.9 · 1.2 exceeds one.
CONVINCING_SHARE = 0.9

# The delayed copies of a chirp that may explain that share together: the direct signal and its strongest reflections.
# Work limit. The chirp must have twice as many cells, or else so many copies would explain any pulse.
MOST_COPIES = 4

# The factor by which a later guess or fit must gather more energy than an earlier one, to replace it.
# Test: test_a_slightly_brighter_chirp_does_not_replace_the_one_that_was_found
CLEARLY_BETTER = 1.2

# The most by which the rate of a chirp that folding has confirmed may change when it is measured.
# Test: test_a_folded_chirp_is_not_replaced_by_a_far_brighter_one_of_another_rate
MOST_RATE_CHANGE = 0.2

# A described rate stands if the phase error at the pulse's ends is under this. It lowers the peak by 0.01 dB.
SAME_RATE_RAD = 0.15

# The same for a slice, whose ends the receiver's filter bends. It lowers the peak by 0.1 dB.
SAME_SLICE_RAD = 0.5

# A described band stands if it is right to this share. It changes the resolution by as much, and the SNR by 0.07 dB.
SAME_BAND = 0.015

# A replica is kept if it gathers this factor more energy than the plain chirp. What the chirp misses of the pulse is
# then a hundredth of its energy, which is an error of −20 dB.
WORTH_A_REPLICA = 1.01

# The cells each way that a replica keeps of the compressed pulse. A sinc has 0.6 % of its energy beyond 16 cells, and
# 2.5 % beyond four, which is the price of leaving out the echoes that follow it.
REPLICA_CELLS = 16
REPLICA_CELLS_AMONG_ECHOES = 4

# The share of the sample rate, each way from the tuner, that a receiver is taken to pass of a described chirp that does
# not fit.
# Test: test_a_described_chirp_that_does_not_fit_is_sought_as_the_slice_that_does
ASSUMED_PASSBAND = 0.45

# A measured band that reaches beyond this share of the sample rate may have been cut by the receiver's filter.
# Test: test_a_band_that_fills_the_receiver_is_a_slice
AT_THE_FILTER = 0.46

# Where a chirp's skirt is looked for beyond its band, in units of √rate. Its amplitude there falls as 1 / 2πx, from −16
# dB to −28 dB: beyond the band's own edge, and above the noise of a mean.
SKIRT_WIDTHS = (1.0, 4.0)

# The sigma, as a share of the band, with which a replica's centre gives the carrier. A tilt of 1 dB across a flat band
# moves its centroid by this much.
CENTROID_SIGMA = 0.02

# A band lies off the described carrier if it does by this share of its width, beyond the mixer's error. That is two and
# a half times `CENTROID_SIGMA`.
OFF_THE_CARRIER = 0.05

# Sweeps that hardly pause

# The shortest period that is sought, in samples. A sweep that is any shorter has a time-bandwidth product under 64.
SHORTEST_SWEEP_SAMPLES = 64

# The least share of its period that such a sweep fills. Under a half its power shows as a burst, and this leaves some
# overlap with that way of guessing.
LEAST_SWEEP_DUTY = 1 / 3

# The bins of the spectrum that gives its band. Each edge is then right to a thousandth of the sample rate.
SWEEP_BINS = 512

# The harmonics of the sawtooth by which sampling moves a pulse's centre. The first eight hold 93 % of its variance.
SAWTOOTH_HARMONICS = 8

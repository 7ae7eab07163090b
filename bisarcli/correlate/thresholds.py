"""The numbers by which `correlate` decides. `bisarcli.sync.thresholds` says how to read them."""

# Reading

# The stretches that are read to measure the band and the channels' offset, and their most samples. Work limits. Their
# two million samples give the whitening filter sidelobes of −63 dB.
STRETCHES = 32
STRETCH_SAMPLES = 1 << 16

# A shorter recording has under 1,024 samples a stretch, which gives the band's edges to no better than 0.1 %.
FEWEST_SAMPLES = STRETCHES << 10

# So many zeros in a row are missing samples. With one step of noise in I and in Q, a converter gives zero for 15 % of
# its samples, and sixteen in a row once in 10¹³.
MISSING_RUN = 16

# The samples that are read at once, and those that are transformed at once so as to stay in the cache. Work limits.
BLOCK_SAMPLES = 1 << 19
CACHED_SAMPLES = 1 << 16

# The band

# The most bins of the spectrum in which it is sought, and those of the running median that takes the tones out of it.
# A tone fills four bins under a Hann window.
SPECTRUM_BINS = 2048
MEDIAN_BINS = 9

# A dip in the spectrum counts as no deeper than this share of the band's level, so that a fade does not halve the band.
# Test: test_a_notch_in_the_reference_does_not_split_the_band
DEEPEST_DIP = 0.1

# A described carrier or bandwidth is kept if it is within this share of the band of the measured one.
SAME_BAND = 0.02

# The share of the sampled band that must be free of the signal to show the noise.
FREE_SHARE = 0.05

# The whitening lifts no frequency as if it had less than this share of the band's level. The response is then flat to
# this share, and a null in the reference raises the noise by a bounded amount.
WHITENING_FLOOR = 0.003

# Pulses and sweeps

# The cells in a frame. The power of so many cells of a broadcast scatters by 18 %, and never reaches this many times
# its lower quartile.
FRAME_CELLS = 32
PULSE_LEVEL = 8.0

# The reference is pulsed if this share of its power lies in such frames, as it does for pulses of 10 dB in 1 % of them.
PULSED_SHARE = 0.1

# It sweeps if the median of its spectrogram is under this share of the mean. Noise and OFDM have ln 2, or 0.69.
SWEPT_MEDIAN = 0.2

# The batches

# The most turns of an echo's phase in one batch, or in one pulse. The echo then loses 0.1 dB.
MOST_TURNS = 1 / 12

# The PRF's least ratio to the scene's whole Doppler bandwidth, which leaves the focusers a band to filter in.
AZIMUTH_OVERSAMPLING = 1.5

# The fewest pulses, where the geometry would need hardly any. Masking one of them leaves sidelobes of −48 dB.
FEWEST_PULSES = 256

# The fewest whole batches. A parabola is fitted through them.
FEWEST_BATCHES = 8

# The longest batch. The leakage can then be followed up to 50 Hz, and a gap costs no more than this.
LONGEST_BATCH_S = 0.01

# The fewest cells in a batch. Its power then scatters by 6 %, which an echo's amplitude follows to 3 %.
FEWEST_CELLS = 256

# What is kept beyond the scene's lags, and before the direct signal, in cells. A sinc's sidelobes are −40 dB there.
MARGIN_CELLS = 32

# The gates a cell. At two, a dozen taps delay a signal by any fraction to −110 dB. And the output's samples a cell.
GATES_A_CELL = 2
OUTPUT_OVERSAMPLING = 1.25

# Without a scene, the limits on the half side of the square that stands in for it.
STAND_IN_M = (1e3, 1e4)

# A batch is masked if its reference has under this share of the usual power, or its background this many times the
# usual. The background is a mean over 16 cells, and scatters by 25 %.
FAINTEST_REFERENCE = 0.01
NOISIEST_BATCH = 10.0

# A warning tells of masked ends that are over this share of what is kept. The resolution loses as much.
NOTABLE_CUT = 0.02

# Telling the leakage from echoes

# A peak is still if its wander is under this share of the least that an echo has: half of it, in amplitude.
STILL_SHARE = 0.25

# No echo is trusted to wander by more than this. Speckle then passes for still in 0.8 % of the gates.
MOST_WANDER = 0.4

# A peak that holds most of the channel's power is the leakage if it wanders by less than this, 1.8° rms, even where an
# echo could be as still.
LEAK_WANDER = 1e-3

# The SNR from which a peak may be the leakage when any of a million lags is allowed. Noise passes it once in 10⁷.
FOUND_SNR = 30.0

# The leakage is no weaker than this share of the highest peak. Under a Hann window the sidelobes are 0.0007.
WEAKEST_PEAK = 0.003

# The samples in which a leakage is sought that lies beyond the stretches' reach. Work limit.
FAR_SAMPLES = 1 << 20

# Swapped channels weaken the echoes by this factor on amplitude, the share of the leakage. Down to it, they lose 2 dB.
HARMLESS_SWAP_SHARE = 0.8

# Below it, they are named if the scene channel's SNR is so many times the reference's, and so many times one.
# Test: test_swapped_channels_are_named_where_they_lose_the_echoes
SWAPPED_SNR_RATIO = 30.0

# Cancelling it

# Up to this lag, in cells, whatever is short of the scene is cancelled. Beyond it, only what is still.
NEAR_CELLS = 16

# A peak is cancelled only if it has this many times the power that the scene's sidelobes may have there.
# Test: test_a_target_near_the_direct_signal_with_its_doppler_is_not_cancelled
OVER_SIDELOBES = 4.0

# The leakage is followed from batch to batch where it varies by this many times the scene's brightest gate.
# Test: test_a_wandering_leak_is_followed
OVER_THE_SCENE = 4.0

# The taps that follow it reach so many cells around such a peak, and stop so many short of the scene.
# Test: test_multipath_that_moves_is_followed
MOVING_CELLS = 4
GUARD_CELLS = 5

# Added to the diagonal of their normal equations. They cancel to about this depth.
RIDGE = 1e-7

# The power, against the leakage's, to which single precision holds a correlation.
ROUNDING = 1e-14

# The most rounds of fitting, and the most taps that one round adds. Work limits.
MOST_ROUNDS = 6
MOST_TAPS = 96

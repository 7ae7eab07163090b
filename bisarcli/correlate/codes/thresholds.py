"""The numbers by which a code is found and followed. `bisarcli.sync.thresholds` says how to read them."""

# The band

# The least share of the code's main lobe that the stream must hold. It has 46 % of the code's power.
LEAST_LOBE = 0.25

# The share of the recorded main lobe that is kept. It has 99.4 % of the lobe's power, and stays clear of its nulls.
KEPT_LOBE = 0.8

# Searching

# The frequencies on each side of the expected one. The first holds a satellite's Doppler shift and 3 ppm of the clock,
# the second a crystal's 100 ppm, and the third a quarter of an hour's change of a Doppler shift that was not described.
NEAR_HZ = 10e3
FAR_HZ = 160e3
AGAIN_HZ = 1e3

# The periods whose powers are added in a quick search, and in a deep one. Work limits.
QUICK_PERIODS = 40
DEEP_PERIODS = 200

# Those of a first glance at the far frequencies, which hears only strong satellites. Work limit.
GLANCE_PERIODS = 4

# Where in the recording a satellite is sought, as shares of its length. Work limit.
PLACES = (0.5, 0.0, 1.0, 0.25, 0.75)

# The chance that noise passes for a satellite in one cell. A list of all 32 on L5 looks at 3 × 10⁷ cells.
FALSE_ALARM = 1e-11

# Another satellite's cross-correlation, or a tone, has many peaks alike. So a peak must rise this many times as far
# over the noise as this share of the delays do. Test: test_a_strong_satellite_is_not_taken_for_another
OVER_RIVALS = 2.5
RIVALS = 0.02

# The time over which the satellites are listed. Work limit.
LISTED_S = 1.0

# Following

# The fewest and the most periods in a block, over which the frequency is taken as steady. Between them a block is as
# long as gives the squared signal's line this SNR, which is three times `DETECTION_SNR`.
BLOCK_PERIODS = (50, 500)
BLOCK_SNR = 39.0

# The blocks from which the code's own drift is first taken. Test: test_the_direct_signal_is_followed
PULL_IN_BLOCKS = 3

# The most blocks that the code's loop remembers. Its noise is then 0.4 of one block's.
LOOP_BLOCKS = 20

# A signal is lost if it falls to this share of its greatest power. The sidelobes of L1 C/A have 0.004.
FAINTEST = 0.01

# The time for which a lost code is run on, and that between two searches for it. Work limits.
COASTING_S = 0.5
RETRY_S = 0.1

# A code's partner is used if it is heard for this share of the code's time. What it misses is masked.
PARTNER_SHARE = 0.9

# Refining

# The SNR of the symbols that are averaged to unwrap the phase. Their squares' phase then scatters by 0.18 rad.
UNWRAPPING_SNR = 60.0

# The periods from which one phase is taken, so that it can be followed up to some tens of hertz.
PHASE_PERIODS = 5

# The step in which the described tracks are sampled. A cubic then follows a vibration of 10 Hz to 0.05 %.
TRACK_STEP_S = 0.01

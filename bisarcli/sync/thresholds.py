"""The numbers that several steps of `sync` share. Each step keeps its own in its folder's ``thresholds``.

The comment on a number says what it decides, and then why it has its value. That is a derivation; or "Work limit", for
a number that trades time and memory against how much is looked at; or the test in tests/sync/test_thresholds.py that
fails without it. A derivation gives what follows from the value, and a test shows that the number is needed. Neither
shows that no other value would do.
"""

# A normal error exceeds three standard errors once in 370 times, four once in 16,000, five once in two million and six
# once in 500 million. So the last may be applied to every pulse of a recording, or to every sample of a profile.
LIKELY_SIGMAS = 3.0
CLEAR_SIGMAS = 4.0
CERTAIN_SIGMAS = 5.0
EVERY_PULSE_SIGMAS = 6.0

# The SNR from which a peak counts where one is expected: 11 dB. Noise passes it in e⁻¹³ of the cells, or two in a
# million.
DETECTION_SNR = 13.0

# The sigma of the difference of two delays, in cells, at an SNR of one. For a flat band it is √12 / 2π.
DELAY_SIGMA_CELLS = 0.55

# A peak with less than this share of another's power may be its sidelobe. A sinc's envelope 1 / (πk)² is under it from
# k = 3.2 cells on, so no sidelobe that is far enough out to pass for another signal has more.
SIDELOBE_POWER = 0.01

# The greatest relative error of the receiver's sampler, which is a limit that docs/methods/sync.md states.
MOST_CLOCK_ERROR = 60e-6

# The greatest relative error of the receiver's mixer. It leaves 40 ppm beyond a mixer that shares the worst sampler's.
MOST_MIXER_ERROR = 1e-4

# The fewest pulses to which a clock or a phase is fitted. A parabola then has five degrees of freedom left to show its
# scatter.
FEWEST_PULSES = 8

# How many pulses are added coherently. An error of PRF / 256 in the Doppler frequency then costs under 1 dB.
COHERENT_PULSES = 64

# How far from where it was found a signal is measured again, in cells: its main lobe, and half a cell more.
REMEASURE_CELLS = 1.5

# How far from its folded position a signal may lie, in cells. That is `REMEASURE_CELLS`, and one more since folding
# gives only whole samples.
FOLDED_CELLS = 2.5

# The steps a sample at which a peak is sought. The nearest step misses the peak's amplitude by 0.06 dB at most.
UPSAMPLING = 8

# The least taper at each end of the window around a peak. The window keeps three times as much on each side of the
# peak, which is at least 36 cells in all, so that the peak does not move the median that gives its background.
TAPER_SAMPLES = 12
TAPER_CELLS = 6

# The most pulses in a mean. Work limit: they lift the weakest usable reference, of 14 dB, to 47 dB.
AVERAGED_PULSES = 2048

# The most pulses, and the most samples (16 MB), that are read at once. Work limits.
BLOCK_PULSES = 128
BLOCK_SAMPLES = 1 << 21

# The most surveyed points that are used, peaks that are taken from one profile, and local maxima that are tested for
# being such peaks. Work limits.
MOST_POINTS = 12
MOST_PEAKS = 2 * MOST_POINTS
MOST_MAXIMA = 20 * MOST_PEAKS

# How much is kept beyond the scene's delays, in cells. A sinc's sidelobes have fallen to −46 dB there.
MARGIN_CELLS = 64

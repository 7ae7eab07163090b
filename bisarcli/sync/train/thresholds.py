"""The numbers by which the train is found. `bisarcli.sync.thresholds` says how to read their comments."""

# Choosing between folding and detection

# Below this median SNR, detection misses pulses that folding finds. It is 3.8 dB over the scan's threshold, and a peak
# that lies half a cell from the nearest sample loses 3.9 dB.
WEAK_SNR = 60.0

# Folding may miss this share of the pulses, and this many more may be false, before another train is suspected.
MISSED_SHARE = 0.03
FALSE_PULSES = 8

# The detected pulses keep one interval if this share of them do.
STEADY_SHARE = 0.9

# Pulses that folding missed are echoes in a fade, and no other train, if this share of them keep its interval.
ECHOES_REPEAT = 0.7

# A pulse keeps an interval if another follows it within this many intervals, so that those between may be missing.
REPEAT_INTERVALS = 6

# Gaps between detected pulses are alike within this many samples. Each of two peaks may be off by one.
INTERVAL_SLACK = 2

# Intervals that differ by less than this share are the same. It exceeds the greatest clock error, of 60 ppm, plus the
# Doppler shift of a range rate of 8 km/s, which is 27 ppm.
SAME_INTERVAL = 1e-4

# Detecting the pulses one by one

# A peak is compared with the second strongest of this many around it. It is a pulse if it has this share of that one's
# amplitude; and for a coded pulse, this share of its ratio of compressed to raw power.
NEIGHBOURS = 25
LEAST_AMPLITUDE = 0.4
LEAST_LIKENESS = 0.65

# A peak is an echo if it follows another by up to this many times the scene's longest lag.
ECHO_LAG_MARGIN = 1.2

# Folding

# The shares of the recording at which it is folded, in order. Each round halves the gaps that the last one left.
FOLDING_PLACES = (0.5, 0.25, 0.75, 0.125, 0.375, 0.625, 0.875, 0.0, 1.0)

# The fewest and most intervals that are folded, and the drift that is searched if it is to be between. Work limits.
FOLDED_PULSES = (4, 12)
MOST_DRIFT_SAMPLES = 100

# The samples from which a background is taken. Their median gives the noise's mean to 1 / (ln 2 · √128), or 13 %.
BACKGROUND_SAMPLES = 128

# A background is at least this share of the highest power, or 60 dB down, so that rounding errors are no peaks.
DYNAMIC_RANGE = 1e-6

# Tracking a folded peak

# The pulses that say where a signal is, or that it is lost. Their median stands if three of them are false.
SETTLING_PULSES = 7

# The pulses that are predicted before the interval has been corrected. It is the power of two that holds twice
# `SETTLING_PULSES`, so that half of them may be missing.
FIRST_BATCH = 16

# A lost signal is sought among the peaks whose power is within this factor of its own.
MOST_POWER_CHANGE = 8.0

# The samples by which a signal may come late when it is found again. Any more is taken for most of an interval early.
LATEST_SAMPLES = 8

# Steady runs

# However strong the pulses are, their gaps may differ by this many samples, or this many cells.
LEAST_SLACK_SAMPLES = 0.25
LEAST_SLACK_CELLS = 0.1

# The fewest pulses in a steady run. A staggered train may hold each of its intervals for fewer.
SHORTEST_RUN = 12

# The most intervals that a gap within a run may span. Runs with a longer gap between them are joined only by a fit.
MOST_STEPS = 8

# The most pulses that may be missing between two runs that are joined, for each that was detected. Work limit.
MOST_MISSING = 4

# The pulses to which a run's end is fitted. They give its time to 2 / √512, or a tenth, of one pulse's sigma.
END_PULSES = 512

# The share by which the ratio of the two clocks' rates may wander.
CLOCK_WANDER = 1e-7

# The share of the detected pulses that may lie outside every run, and be taken for false.
STRAY_SHARE = 0.02

# The user's table of pulse times

# The table's times may be rounded to this.
TABLE_ROUNDING_S = 1e-6

# The share of the detected pulses that must be in the table.
LEAST_MATCHED = 0.8

# The most whole intervals that are tried, for the shift of a table or for the length of a drop. Work limit.
MOST_SHIFTS = 4096

"""The numbers by which bursts are told apart. `bisarcli.sync.thresholds` says how to read their comments."""

# The survey for other chirps

# The pulse intervals in a probe. It then holds a whole pulse even of a burst whose PRF is half as high.
PROBED_INTERVALS = 2.5

# A probe holds a signal if the energy within a pulse's length exceeds the noise's by this many deviations. Over the 16
# samples of a short pulse, noise does so once in two million windows.
ENERGY_SIGMAS = 8.0

# The samples of a probe that give its noise, to about 2 %. Work limit.
NOISE_SAMPLES = 4096

# A chirp matches a pulse if it gathers this share of what the first chirp gathers of its own pulses. Noise takes two
# deviations to bring the weakest signal down to it, and a wrong rate takes 1.8 rad at the pulse's ends.
MATCHED_SHARE = 0.75

# The fewest probes in a row that make a burst. They are 20 ms apart, and a click is in only one.
FEWEST_PROBES = 2

# The most places at which another chirp is learnt. Work limit: Sentinel-1's widest mode has five sub-swaths.
MOST_TRIES = 10

# Another chirp is the same transmitter's if it sweeps this share of the first one's band. With less, its range
# resolution would be over twice as coarse.
LEAST_SHARED_BAND = 0.5

# The pulses that vote on which chirp was sent. Their median stands if four of them are wrong.
VOTING_PULSES = 9

# Measuring each burst

# The fewest pulses in a burst that is measured on its own. They lift the weakest usable pulse, of 14 dB, to 29 dB.
BURST_PULSES = 32

# The most pulses of a burst that are averaged. Work limit.
MEASURED_PULSES = 256

# The sigma of the phase that a fitted rate gives a pulse's ends, at an SNR of one. A parabola that rises by one has the
# rms 2 / √45, and the phase has the sigma 1 / √2.
DEFOCUS_SIGMA_RAD = 2.4

# Two chirps have one band if they share all but this part of it, which costs a peak 0.4 dB.
OTHER_BAND = 0.05

# The taps over which each end of the filter between two chirps is tapered, with as many again before the taper. The
# filter's error then keeps to within 2 / 32 of the sample rate of where its delay leaves the taps.
TAPERED_TAPS = 32

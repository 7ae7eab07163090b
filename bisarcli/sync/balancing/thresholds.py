"""The numbers by which the channels are balanced. `bisarcli.sync.thresholds` says how to read their comments."""

# The samples whose mean gives the DC offsets. Work limit: the error is then 72 dB under the signal.
DC_SAMPLES = 1 << 24

# Channel A has a pulse almost alone if it has this share of its amplitude. But this share of the pulses always counts.
# Test: test_every_pulse_that_is_almost_all_in_channel_a_is_used
# Test: test_a_switch_that_is_quicker_than_the_pulse_leaves_enough_pulses
ALONE_SHARE = 0.85
FEWEST_IN_A = 0.3

# The channels are balanced only if the weaker has this share of the other's energy. The error of their phase is then
# seven times what it would be if both were as strong, since it goes as √(1 / E₁ + 1 / E₂).
LEAST_CHANNEL_ENERGY = 0.01

# The highest degree of the Legendre series for the ratio of the transfer functions. A delay of d cells between the
# channels needs a degree somewhat over πd, so this one follows about two cells.
MOST_DEGREE = 12

# The samples each way over which the filter that balances the channels may ring. They hold those two cells at up to
# eight samples a cell.
EQUALISER_REACH = 16

# A term of that series is kept if it has this many times the power of its noise, which noise passes in e⁻⁶, or one in
# 400; and this share of the constant term's power, since a mismatch of −60 dB leaves ghosts as far down.
TERM_SNR = 6.0
LEAST_TERM_POWER = 1e-6

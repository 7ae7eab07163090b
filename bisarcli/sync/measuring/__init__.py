"""What every step measures with: the references, the matched filter, and the mean of many pulses."""

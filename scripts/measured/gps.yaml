# T. Takasu's half second of GPS L1 (tomojitakasu/PocketSDR, BSD-2-Clause). No site or ephemeris comes with it, so the
# two places below are stand-ins. A list of the satellites does not use them.
radar:
  sample_rate_hz: 4e6
transmitter:
  position_m: [-10e6, 0, 18e6]
  velocity_mps: [0, 0, 0]
receiver:
  position_m: [-1000, 0, 10]
  velocity_mps: [0, 0, 0]
recording:
  kind: stream
  tuned_frequency_hz: 1575.42e6

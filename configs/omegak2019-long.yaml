# The forward-looking geometry of omegak2019 with four times the aperture, where the terms E and F matter.
# The paper has no such case. Both targets lie at the reference range, so that only the range model errs.
# The band is narrower than the paper's, to keep the run short.
radar:
  carrier_frequency_hz: 9e9
  bandwidth_hz: 50e6
  pulse_duration_s: 2e-6
  sample_rate_hz: 60e6
  prf_hz: 2400
transmitter:
  position_m: [-524.0, -3770.3, 2000]    # the height is assumed
  velocity_mps: [200, 0, 0]
receiver:
  position_m: [-1960.7, 0, 3019.2]
  velocity_mps: [200, 0, 0]
illumination:                            # all assumed
  mode: stripmap
  beam: receiver
  duration_s: 4.0
targets:
  - {name: P0, position_m: [0, 0, 0]}
  - {name: P2, position_m: [200, 0, 0]}

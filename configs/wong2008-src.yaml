# Wong, Cumming and Neo 2008, Appendix A: secondary range compression.
# Given: L-band, 1 m resolution, 15 km. All else is assumed.
radar:
  carrier_frequency_hz: 1.275e9
  bandwidth_hz: 133e6
  pulse_duration_s: 2e-6
  sample_rate_hz: 160e6
  prf_hz: 200
transmitter:
  position_m: [-12639.2, -7500.0, 3000]
  velocity_mps: [0, 200, 0]
illumination:
  mode: stripmap
  beam: transmitter
  duration_s: 9.0
targets:
  - position_m: [0, 0, 0]

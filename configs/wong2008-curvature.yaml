# Wong, Cumming and Neo 2008, III-E: range curvature.
# Given: L-band, 1 m resolution, 13.4 km at 30°, 13.9 km at 45.3°, a 5 km baseline. All else is assumed.
radar:
  carrier_frequency_hz: 1.275e9
  bandwidth_hz: 133e6
  pulse_duration_s: 2e-6
  sample_rate_hz: 160e6
  prf_hz: 190
transmitter:
  position_m: [-11210.3, -6700.0, 3000]
  velocity_mps: [0, 200, 0]
receiver:
  position_m: [-8402.0, -9880.1, 5000]
  velocity_mps: [0, 200, 0]
illumination:
  mode: stripmap
  beam: transmitter
  duration_s: 9.0
targets:
  - position_m: [0, 0, 0]

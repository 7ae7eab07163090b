# Wong, Cumming and Neo 2008, Appendices A and C: invariance regions.
# Given: L-band, monostatic, 1 m resolution, 30° squint, 20 km. All else is assumed.
radar:
  carrier_frequency_hz: 1.275e9
  bandwidth_hz: 133e6
  pulse_duration_s: 2e-6
  sample_rate_hz: 160e6
  prf_hz: 200
transmitter:
  position_m: [-17058.7, -10000.0, 3000]
  velocity_mps: [0, 200, 0]
illumination:
  mode: stripmap
  beam: transmitter
  duration_s: 12.0
target_grids:
  - count: [3, 1]
    spacing_m: [300, 300]

# Neo, Wong and Cumming 2004, 4.3: a fixed receiver on a hill, 15 targets.
# Given: C-band, broadside, both heights, and 12.7 km between the two. All else is assumed.
radar:
  carrier_frequency_hz: 5.3e9
  bandwidth_hz: 100e6
  pulse_duration_s: 5e-6
  sample_rate_hz: 120e6
  prf_hz: 250
transmitter:
  position_m: [-15700, 0, 3000]
  velocity_mps: [0, 200, 0]
receiver:
  position_m: [-3000, 0, 300]
  velocity_mps: [0, 0, 0]
illumination:
  mode: stripmap
  beam: transmitter
  duration_s: 4.0
target_grids:
  - count: [3, 5]
    spacing_m: [400, 300]

# Neo, Wong and Cumming 2004, 4.1: squinted parallel tracks, 3 × 3 targets.
# Given: C-band, the tracks, the targets, and 1.66 samples of range curvature. All else is assumed.
radar:
  carrier_frequency_hz: 5.3e9
  bandwidth_hz: 100e6
  pulse_duration_s: 5e-6
  sample_rate_hz: 120e6
  prf_hz: 280
transmitter:
  position_m: [-14000, -8023, 10000]
  velocity_mps: [0, 200, 0]
receiver:
  position_m: [-7000, -7023, 6000]
  velocity_mps: [0, 200, 0]
illumination:
  mode: stripmap
  beam: transmitter
  duration_s: 2.9
target_grids:
  - count: [3, 3]
    spacing_m: [600, 600]

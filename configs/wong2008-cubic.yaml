# Wong, Cumming and Neo 2008, III-F: the azimuth filter's cubic term.
# Given: C-band, monostatic, 30° squint, 14 km, 1 m resolution, 2.65 and 1.25 samples a width. All else is assumed.
radar:
  carrier_frequency_hz: 5.2967e9
  bandwidth_hz: 133e6
  pulse_duration_s: 2e-6
  sample_rate_hz: 398e6
  prf_hz: 216
transmitter:
  position_m: [-11747.3, -7000.0, 3000]
  velocity_mps: [0, 200, 0]
illumination:
  mode: stripmap
  beam: transmitter
  duration_s: 2.03
targets:
  - position_m: [0, 0, 0]

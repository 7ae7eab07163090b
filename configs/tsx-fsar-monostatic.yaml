# The transponders of tsx-fsar-swath as the satellite alone sees them. Its 1.6 s of spotlight are assumed.
radar:
  carrier_frequency_hz: 9.65e9
  bandwidth_hz: 100e6
  pulse_duration_s: 1e-6           # shorter than the paper's, to keep the run short
  sample_rate_hz: 125e6            # 250 MHz real
  prf_hz: 7500                     # above the Doppler bandwidth
transmitter:                       # 514 km above a round Earth, at 55.63° incidence
  position_m: [-699441.8, 0, 478380.0]
  velocity_mps: [0, 7600, 0]
  acceleration_mps2: [0.8523, 0, -8.3458]
illumination:
  mode: spotlight
  duration_s: 1.6
targets:                           # the transponders; their places and strengths are assumed
  - {name: near, position_m: [-921, -12, -0.0666], amplitude: 2}
  - {name: central, position_m: [0, 0, 0.0000], amplitude: 2}
  - {name: far, position_m: [1596, 15, -0.1999], amplitude: 2}

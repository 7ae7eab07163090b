# Two aircraft on non-parallel tracks light five points, at X-band. A good first scenario to copy.
radar:
  carrier_frequency_hz: 9.6e9
  bandwidth_hz: 150e6
  pulse_duration_s: 4e-6
  sample_rate_hz: 180e6
  prf_hz: 500
transmitter:
  position_m: [-8000, -1500, 4000]
  velocity_mps: [0, 150, 0]
receiver:
  position_m: [-3500, -3000, 1500]
  velocity_mps: [-30, 90, 0]
illumination:
  mode: stripmap
  beam: transmitter
  duration_s: 1.0
origin:
  latitude_deg: 47.86
  longitude_deg: 10.61
  height_m: 720
targets:
  - {name: centre, position_m: [0, 0, 0]}
  - {name: north, position_m: [-15, 45, 0]}
  - {name: east, position_m: [50, 20, 0], amplitude: 0.7}
  - {name: south, position_m: [20, -40, 0], amplitude: 0.5}
  - {name: west, position_m: [-45, -25, 0], phase_deg: 90}

# The geometry of the product beside this file. Edits here win over the product's own copy.
# Before any edit, the checksum of what follows was a1ad69d7.
product_id: 'fa6fee5d85782835'
radar:
  carrier_frequency_hz: 9600000000.0
  bandwidth_hz: 10000000.0
  pulse_duration_s: 0.001
  chirp: up
  sample_rate_hz: 100000.0
  prf_hz: 90.0
  triangular: true
transmitter:
  position_m: [-400.0, -75.0, 200.0]
  velocity_mps: [0.0, 7.5, 0.0]
receiver:
  position_m: [-175.0, -150.0, 75.0]
  velocity_mps: [-1.5, 4.5, 0.0]
illumination:
  mode: spotlight
  duration_s: 0.4
recording:
  kind: dechirped
  pulses: 36
  samples: 100
  first_pulse_s: -0.19444444444444445
  window_start_s: -0.0005
  window_from: pulse_centre
scene:
  x_m: [2.0, 2.0]
  y_m: [1.0, 1.0]
targets:
- position_m: [2.0, 1.0, 0.0]
  amplitude: 1.0
  phase_deg: 30.0

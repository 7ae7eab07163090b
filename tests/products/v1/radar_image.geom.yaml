# The geometry of the product beside this file. Edits here win over the product's own copy.
product_id: '48e5360633fe633d'
radar:
  carrier_frequency_hz: 9600000000.0
  bandwidth_hz: 10000000.0
  pulse_duration_s: 2.0e-06
  chirp: up
  sample_rate_hz: 12000000.0
  prf_hz: 90.0
transmitter:
  position_m: [-8000.0, -1500.0, 4000.0]
  velocity_mps: [0.0, 150.0, 0.0]
receiver:
  position_m: [-3500.0, -3000.0, 1500.0]
  velocity_mps: [-30.0, 90.0, 0.0]
illumination:
  mode: spotlight
  duration_s: 0.4
recording:
  kind: compressed
  pulses: 36
  samples: 48
  first_pulse_s: -0.19444444444444445
  window_start_s: 4.4416666666666664e-05
  window_from: pulse_centre
scene:
  x_m: [2.0, 2.0]
  y_m: [1.0, 1.0]
targets:
- position_m: [2.0, 1.0, 0.0]
  amplitude: 1.0
  phase_deg: 30.0

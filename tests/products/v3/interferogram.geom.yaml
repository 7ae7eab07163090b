# The geometry of the product beside this file. Edits here win over the product's own copy.
# Before any edit, the checksum of what follows was ca53b69d.
product_id: '3060bb85d7396d68'
radar:
  carrier_frequency_hz: 9600000000.0
  bandwidth_hz: 50000000.0
  pulse_duration_s: 6.0e-07
  chirp: up
  sample_rate_hz: 60000000.0
  prf_hz: 500.0
transmitter:
  position_m: [-6000.0, 300.0, 4500.0]
  velocity_mps: [0.0, 100.0, 0.0]
receiver:
  position_m: [-2500.0, -200.0, 2200.0]
  velocity_mps: [0.0, 100.0, 0.0]
illumination:
  mode: spotlight
  duration_s: 0.3
recording:
  kind: compressed
  pulses: 150
  samples: 180
  first_pulse_s: -0.149
  window_start_s: 3.4683333333333334e-05
  window_from: pulse_centre
scene:
  x_m: [-90.0, 90.0]
  y_m: [-60.0, 60.0]

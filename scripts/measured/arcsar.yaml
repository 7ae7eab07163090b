# Cristian D'Ortona's 77 GHz scans (CDOrtona/Arc-Synthetic-Aperture-Radar-, Apache-2.0): a TI AWR1642 on a turning arm.
# The sweep rises from 77 GHz at 39.058 MHz/µs. It is described as far as the last sample.
radar:
  carrier_frequency_hz: 78.9626645e9
  bandwidth_hz: 3.925329e9
  pulse_duration_s: 100.5e-6
  sample_rate_hz: 2.652e6
transmitter:
  # One row a sweep, evenly from 0° to 180°. The owner gives a radius of 0.20 m, and the reflectors' phases fit 0.2147 m.
  track: arcsar-arm.csv
  antenna: {look: right, squint_deg: 0, beamwidth_deg: 60}   # outwards, since the arm turns anticlockwise
illumination:
  mode: antenna
recording:
  kind: dechirped
  samples: 256
  window_start_s: 3.94e-6
  window_from: pulse_start

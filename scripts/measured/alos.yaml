# The ALOS PALSAR block over the Amazon. Copy this file beside its orbit.csv.
radar:
  carrier_frequency_hz: 1269999750.06
  bandwidth_hz: 14e6
  pulse_duration_s: 27e-6
  chirp: down
  sample_rate_hz: 16e6
  prf_hz: 2150.538
transmitter:
  track: orbit.csv
recording:
  first_pulse_s: 9267.825928
  window_start_s: 5.651683205e-3
  window_from: pulse_start
  motion_in_pulse: false   # as in the reference image; true would place the ground rightly
origin:
  latitude_deg: -1.981
  longitude_deg: -57.265
  height_m: 0

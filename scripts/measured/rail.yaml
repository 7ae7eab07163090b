# Shengding Liu's 77 GHz rail (SendingA/MIMO_SAR_Based_Soil_Wetness_Detection, MIT): a TI AWR1843 with three
# transmitters and four receivers. The sweep rises from 77 GHz at 70.295 MHz/µs. It is described as far as the last sample.
radar:
  carrier_frequency_hz: 78.96826e9
  bandwidth_hz: 3.93652e9
  pulse_duration_s: 56e-6
  sample_rate_hz: 5e6
  prf_hz: 1                      # no times were kept, so a second stands for each step of 1 mm
transmitter:                     # the rail runs along y, and the radar looks towards +x
  position_m: [0, 0, 0]
  velocity_mps: [0, 0.001, 0]
recording:
  kind: dechirped
  first_pulse_s: -201
  window_start_s: 4.66e-6
  window_from: pulse_start
  motion_in_pulse: false
# In the array's order, [transmitter, receiver]. With λ = 3.795 mm, the receivers lie across the rail at 0, 0.5, 1 and
# 1.5 λ, and the transmitters at 1.5 λ + 5 mm + (0, 1, 2) λ. The middle transmitter is also λ/2 along the rail.
channels:
  - {name: t0r0, transmitter_offset_m: [0, 0, 0.0106925], receiver_offset_m: [0, 0, 0]}
  - {name: t0r1, transmitter_offset_m: [0, 0, 0.0106925], receiver_offset_m: [0, 0, 0.0018975]}
  - {name: t0r2, transmitter_offset_m: [0, 0, 0.0106925], receiver_offset_m: [0, 0, 0.003795]}
  - {name: t0r3, transmitter_offset_m: [0, 0, 0.0106925], receiver_offset_m: [0, 0, 0.0056925]}
  - {name: t1r0, transmitter_offset_m: [0.0018975, 0, 0.0144875], receiver_offset_m: [0, 0, 0]}
  - {name: t1r1, transmitter_offset_m: [0.0018975, 0, 0.0144875], receiver_offset_m: [0, 0, 0.0018975]}
  - {name: t1r2, transmitter_offset_m: [0.0018975, 0, 0.0144875], receiver_offset_m: [0, 0, 0.003795]}
  - {name: t1r3, transmitter_offset_m: [0.0018975, 0, 0.0144875], receiver_offset_m: [0, 0, 0.0056925]}
  - {name: t2r0, transmitter_offset_m: [0, 0, 0.0182825], receiver_offset_m: [0, 0, 0]}
  - {name: t2r1, transmitter_offset_m: [0, 0, 0.0182825], receiver_offset_m: [0, 0, 0.0018975]}
  - {name: t2r2, transmitter_offset_m: [0, 0, 0.0182825], receiver_offset_m: [0, 0, 0.003795]}
  - {name: t2r3, transmitter_offset_m: [0, 0, 0.0182825], receiver_offset_m: [0, 0, 0.0056925]}

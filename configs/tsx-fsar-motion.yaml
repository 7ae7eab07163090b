# The central transponder of tsx-fsar, blurred by aircraft motion that the navigation data miss.
radar:
  carrier_frequency_hz: 9.65e9
  bandwidth_hz: 100e6
  pulse_duration_s: 1e-6           # shorter than the paper's, to keep the run short
  sample_rate_hz: 125e6            # 250 MHz real
  prf_hz: 5920.59
transmitter:                       # 514 km above a round Earth, at 55.63° incidence
  position_m: [-699441.8, 0, 478380.0]
  velocity_mps: [0, 7600, 0]
  acceleration_mps2: [0.8523, 0, -8.3458]
receiver:
  position_m: [-2180, 0, 2180]
  velocity_mps: [0, 90, 0]
illumination:                      # the satellite's spotlight covers all that the aircraft's beam sweeps
  mode: stripmap
  beam: receiver
  duration_s: 2.77
targets:
  - {name: central, position_m: [0, 0, 0]}
noise: {snr_db: -20, seed: 1}        # assumed
track_errors:                      # assumed, and sized to widen the transponder by about half, as in the paper
  - {platform: receiver, rms_m: 0.033, correlation_s: 2.3, seed: 1}

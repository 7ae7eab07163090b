# The TerraSAR-X to F-SAR stream of tsx-fsar, cut to a tenth of its length so that it runs in seconds.
radar:
  carrier_frequency_hz: 9.65e9
  bandwidth_hz: 100e6
  pulse_duration_s: 33.189e-6
  sample_rate_hz: 125e6            # 250 MHz real
  prf_hz: 5920.59
transmitter:                       # 514 km above a round Earth, at 55.63° incidence
  position_m: [-699441.8, 0, 478380.0]
  velocity_mps: [0, 7600, 0]
  acceleration_mps2: [0.8523, 0, -8.3458]
receiver:
  position_m: [-2180, 0, 2180]
  velocity_mps: [0, 90, 0]
illumination:                      # so short a time moves neither beam off the scene
  mode: spotlight
recording:
  kind: stream
  duration_s: 0.35
  channel_switch: {rate_hz: 7693.25, first_s: 2.0e-5, blank_s: 1.6e-6}    # first_s is assumed
targets:                           # the transponders; their places and strengths are assumed
  - {name: near, position_m: [-921, -1, -0.0666], amplitude: 2}
  - {name: central, position_m: [0, 0, 0.0000], amplitude: 2}
  - {name: far, position_m: [1596, 1.5, -0.1999], amplitude: 2}
clutter:                           # assumed
  - {x_m: [-921, 1596], y_m: [-25, 25], scatterers: 1000, amplitude: 0.02, curved_earth: true}
noise: {snr_db: -16.2, seed: 1}    # assumed: 20 dB for the direct signal, after compression
stream:
  clock: {error_ppm: -2.1598, seed: 1}
  direct_signal: {amplitude: 1}
  channel_a: {dc_offset: [0.3, -0.2]}                                      # assumed, but for the phase
  channel_b: {dc_offset: [-0.25, 0.1], gain_db: -1.2, tilt_db: 0.8, delay_s: 6e-10, phase_deg: 227.5}

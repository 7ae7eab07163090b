# A light aircraft under a DVB-T mast: echoes below the noise, and leakage 60 dB above them.
# `bisar simulate --reference-channel direct.h5` also writes the channel that looks at the mast.
radar:
  carrier_frequency_hz: 610e6
  bandwidth_hz: 7.61e6
  sample_rate_hz: 10e6
transmitter:
  position_m: [-14000, 3000, 250]
  velocity_mps: [0, 0, 0]
receiver:
  position_m: [-900, 0, 300]
  velocity_mps: [0, 50, 0]
origin: {latitude_deg: 52.1, longitude_deg: 5.2, height_m: 45}
recording:
  kind: stream
  duration_s: 0.5
scene: {x_m: [-400, 400], y_m: [-300, 300]}
targets:
  - {name: silo, position_m: [0, 0, 0]}
  - {name: barn, position_m: [-230, 140, 0]}
  - {name: pylon, position_m: [260, -170, 0]}
noise: {snr_db: -15, seed: 1}
stream:
  broadcast: {signal: ofdm}
  clock: {error_ppm: 2, seed: 1}
  direct_signal: {amplitude: 1000}           # leakage
  reference_channel: {amplitude: 3000, delay_s: -240e-9}

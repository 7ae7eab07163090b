# A light aircraft under a GPS satellite. The direct signal has 46 dB-Hz and each echo 32, so all lie under the noise.
# `bisar simulate --reference-channel direct.h5` also writes the channel that looks at the sky.
radar:
  carrier_frequency_hz: 1575.42e6
  bandwidth_hz: 2.046e6
  sample_rate_hz: 2.5e6
transmitter:
  position_m: [-13e6, 3e6, 16e6]
  velocity_mps: [1200, 2600, -300]
receiver:
  position_m: [-2500, 0, 900]
  velocity_mps: [0, 60, 0]
recording:
  kind: stream
  duration_s: 1.0
scene: {x_m: [-1000, 1000], y_m: [-150, 150]}
targets:
  - {name: tank, position_m: [0, 0, 0]}
  - {name: hangar, position_m: [-500, 80, 0]}
  - {name: bridge, position_m: [600, -70, 0]}
noise: {snr_db: -32, seed: 1}
stream:
  broadcast: {code: "gps-l1ca:7"}
  clock: {error_ppm: 1.5, seed: 1}
  direct_signal: {amplitude: 2}              # leakage
  reference_channel: {amplitude: 5}

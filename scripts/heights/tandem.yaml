# Two aircraft in tandem over a hill and a lake. The leader transmits, and the follower listens with two antennas.
radar: {carrier_frequency_hz: 9.6e9, bandwidth_hz: 60e6, pulse_duration_s: 2e-6, sample_rate_hz: 75e6, prf_hz: 900}
origin: {latitude_deg: 47.2, longitude_deg: 11.1, height_m: 650}
transmitter: {position_m: [-3000, 200, 3000], velocity_mps: [0, 100, 0]}
receiver: {position_m: [-3000, -200, 3000], velocity_mps: [0, 100, 0]}
illumination: {mode: spotlight, duration_s: 0.22}
power_budget: {peak_power_w: 25, transmitter_gain_db: 20, receiver_gain_db: 20, noise_figure_db: 4, losses_db: 3}
scene: {x_m: [-280, 280], y_m: [-200, 200]}
clutter:
  - {x_m: [-300, 300], y_m: [-220, 220], sigma0_db: -12, scatterers: 80000, terrain: hill.tif, picture: land.png}

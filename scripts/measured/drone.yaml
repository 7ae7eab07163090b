# An impulse radar on a drone, by Team 5 of the 2019 Beaver Works UAS-SAR course (stevenruidigao/bwsiuassar2019, MIT).
# The log's clock and the radar's are unrelated, and the cables add to every delay: `bisar calibrate` finds both.
radar:
  carrier_frequency_hz: 4.01e9
  bandwidth_hz: 1.68e9
  sample_rate_hz: 8.192e9        # half the rate of the real samples
transmitter:
  track: motion_capture.csv      # as Motive wrote it
recording:
  kind: compressed               # an impulse needs no matched filter
  pulse_times: pulse_times.csv
  window_start_s: 6.67e-9
scene: {x_m: [-5, 3], y_m: [-1.5, 3]}
targets:
  - position_m: [-3.856, -0.654, 0.07]
  - position_m: [1.638, 1.892, 0.07]

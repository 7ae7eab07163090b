"""The scenarios of 4096 × 4096 samples that the frequency-domain focusers are timed on."""

# Two satellites in tandem. From this far, the error budget calls for no cut in 4096 × 4096 samples.
ONE_REGION = """
radar: {carrier_frequency_hz: 9.65e9, bandwidth_hz: 150e6, pulse_duration_s: 5e-6, sample_rate_hz: 200e6, prf_hz: 4200}
transmitter: {position_m: [-450e3, -4e3, 514e3], velocity_mps: [0, 7400, 0]}
receiver: {position_m: [-440e3, 1e3, 514e3], velocity_mps: [0, 7400, 0]}
illumination: {mode: stripmap, beam: transmitter, duration_s: 0.5}
recording: {pulses: 4096, samples: 4096}
target_grids: [{count: [3, 3], spacing_m: [1500, 1500]}]
"""

# Two aircraft at X-band, in calm air and then with a metre of turbulence on each axis.
CALM = """
radar: {carrier_frequency_hz: 9.6e9, bandwidth_hz: 150e6, pulse_duration_s: 2e-6, sample_rate_hz: 200e6, prf_hz: 500}
transmitter: {position_m: [-12000, -300, 4000], velocity_mps: [0, 120, 0]}
receiver: {position_m: [-9000, 200, 2500], velocity_mps: [0, 120, 0]}
illumination: {mode: stripmap, beam: transmitter, duration_s: 2, stabilised: true}
recording: {pulses: 4096, samples: 4096}
target_grids: [{count: [3, 3], spacing_m: [1000, 350]}]
"""
TURBULENCE = """
track_errors:
  - {platform: transmitter, rms_m: 1, correlation_s: 2, seed: 1, logged: true}
  - {platform: receiver, rms_m: 1, correlation_s: 2, seed: 2, logged: true}
"""

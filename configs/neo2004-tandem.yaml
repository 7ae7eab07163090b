# Neo, Wong and Cumming 2004, 4.2: two aircraft on one track, both looking broadside, and their composite beam.
# Given: that beam's centre, at squints of −0.46° and 1.48°. The beamwidths' ratio and the separation follow from
# those. All else is assumed.
radar:
  carrier_frequency_hz: 5.3e9
  bandwidth_hz: 100e6
  pulse_duration_s: 5e-6
  sample_rate_hz: 140e6
  prf_hz: 450
transmitter:
  position_m: [-3464.1, 32.1, 2000]
  velocity_mps: [0, 100, 0]
  antenna: {beamwidth_deg: 5, squint_deg: 0}
receiver:
  position_m: [-3464.1, -103.3, 2000]
  velocity_mps: [0, 100, 0]
  antenna: {beamwidth_deg: 9, squint_deg: 0}
illumination:
  mode: stripmap
  beam: composite                  # lit for as long as the two-way pattern stays above half its peak
targets:
  - position_m: [0, 0, 0]
  - position_m: [150, 100, 0]
  - position_m: [-150, -100, 0]

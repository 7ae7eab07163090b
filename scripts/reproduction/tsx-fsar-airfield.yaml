# Rodríguez-Cassolà et al. 2008, IV-B: a made-up airfield and a wood, as TerraSAR-X and F-SAR see them together.
# reproduce.mk takes the receiver away for the satellite's own image. The whole scene is assumed.
radar:
  carrier_frequency_hz: 9.65e9
  bandwidth_hz: 100e6
  pulse_duration_s: 1e-6           # for the paper's 33.189 µs, to keep the run short
  sample_rate_hz: 125e6            # 250 MHz real
  prf_hz: 5920.59
transmitter:                       # 514 km above a round Earth, at 55.63° incidence
  position_m: [-699441.8, 0, 478380.0]
  velocity_mps: [0, 7600, 0]
  acceleration_mps2: [0.8523, 0, -8.3458]
  antenna: {depression_deg: 34.37, elevation_beamwidth_deg: 2.253}    # 0.886 λ over 0.7 m; an even aperture is assumed
receiver:
  position_m: [-2180, 0, 2180]
  velocity_mps: [0, 90, 0]
  antenna:                         # 0.886 λ over 0.2 m and 0.046 m; an even gain within the beam in azimuth is assumed
    {look: right, beamwidth_deg: 7.885, depression_deg: 45, elevation_beamwidth_deg: 34.28}
illumination: {mode: antenna, duration_s: 2.77}
power_budget:
  peak_power_w: 66710              # the energy of the paper's 2.01 kW for 33.189 µs
  transmitter_gain_db: 46.4        # 4πA/λ² of the paper's antennas
  receiver_gain_db: 20.8
  noise_figure_db: 0               # assumed ideal, and without losses, as in tsx-fsar: the paper gives neither
scene: {x_m: [-300, 1860], y_m: [-70, 70]}
targets:                           # transponders of 30 dBsm. The first opens the receive window before the centre.
  - {name: near, position_m: [-300, 0, 0], amplitude: 31.6}
  - {name: airfield, position_m: [330, -28, 0], amplitude: 31.6}
  - {name: wood, position_m: [1835, 37, 0], amplitude: 31.6}
blocks:
  - {x_m: [350, 380], y_m: [20, 65], height_m: 12, roof_sigma0_db: -10, wall_sigma0_db: -8}    # the hangar
  - {x_m: [1745, 1790], y_m: [-35, 20], height_m: 20, roof_sigma0_db: -8, wall_sigma0_db: -8}  # the wood
  - {x_m: [428, 440], y_m: [32, 56], height_m: 7, rotation_deg: 25, roof_sigma0_db: -10, wall_sigma0_db: -8}
clutter:
  # The airfield, at 49° to 51° from the aircraft: grass, the runway, grass, and two fields.
  - {x_m: [310, 510], y_m: [5, 70], sigma0_db: -15, scatterers_per_m2: 3}
  - {x_m: [310, 510], y_m: [-20, 5], sigma0_db: -26, scatterers_per_m2: 3}
  - {x_m: [310, 510], y_m: [-35, -20], sigma0_db: -15, scatterers_per_m2: 3}
  - {x_m: [310, 410], y_m: [-70, -35], sigma0_db: -10, scatterers_per_m2: 3}
  - {x_m: [410, 510], y_m: [-70, -35], sigma0_db: -19, scatterers_per_m2: 3}
  # The meadow round the wood, at 61° from the aircraft: the paper's forest is at 58.5° to 64°.
  - {x_m: [1720, 1860], y_m: [-40, 50], sigma0_db: -15, scatterers_per_m2: 3}
  # Grassland that folds onto x = 290 to 900 m and 1690 to 1900 m. It is out of focus, so few scatterers fill it.
  # In the satellite's image, from one pulse interval nearer and one farther:
  - {x_m: [-30655, -30034], y_m: [-280, 280], sigma0_db: -15, scatterers_per_m2: 0.04, curved_earth: true}
  - {x_m: [-29230, -29016], y_m: [-280, 280], sigma0_db: -15, scatterers_per_m2: 0.04, curved_earth: true}
  - {x_m: [30706, 31306], y_m: [-280, 280], sigma0_db: -15, scatterers_per_m2: 0.04, curved_earth: true}
  - {x_m: [32083, 32290], y_m: [-280, 280], sigma0_db: -15, scatterers_per_m2: 0.04, curved_earth: true}
  # In the pair's, from one farther. Nothing that F-SAR looks at is one nearer.
  - {x_m: [28336, 28872], y_m: [-800, 800], sigma0_db: -15, scatterers_per_m2: 0.004, curved_earth: true}
  - {x_m: [29591, 29786], y_m: [-800, 800], sigma0_db: -15, scatterers_per_m2: 0.004, curved_earth: true}

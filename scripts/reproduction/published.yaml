# What the four papers report, and where our figure for each comes from. scripts/reproduction/report.py explains the keys.
- paper: Wong, Cumming and Neo 2008. Focusing Bistatic SAR Data Using the Nonlinear Chirp Scaling Algorithm
  experiments:
    - title: Table I, non-parallel tracks
      scenario: wong2008-table1
      pictures:
        wong2008-table1/geometry.png: The flight geometry (the paper's Fig. 7)
        wong2008-table1/straight.png: After lrcmc
        wong2008-table1/wong.png: Focused by the paper's method, in radar coordinates (Fig. 8)
        wong2008-table1/nlcs-ground.png: Focused by default, and registered (Fig. 11)
        wong2008-table1/wong.cuts.png: Corner targets 5 and 21 by the paper's method (Figs. 9 and 10)
        wong2008-table1/nlcs.cuts.png: The same by default
      rows:
        - {what: Doppler bandwidth (Hz), published: 105, from: wong2008-table1/plan.json, key: doppler.bandwidth_hz, near: [105, 0.5]}
        - {what: "Eq. 16: α (s⁻³)", published: 0.179, from: wong2008-table1/models.json, key: alpha, near: [0.179, 0.0005]}
        - {what: "Eq. 18: the largest spectrum shift (Hz)", published: 17.2, from: wong2008-table1/models.json, key: shift_hz, pinned: [10.52, 0.1], differs: "It grows as the square of a corner's beam centre time, which depends on the beam and on the grid's heading. Both are assumed."}
        - {what: "Eq. 28: the largest misregistration before it is corrected (m)", published: 7, from: wong2008-table1/models.json, key: misregistration_m, pinned: [30.06, 0.3], differs: "It is the shift over the FM rate, so the paper's own 17.2 Hz would be 0.28 s, or over 30 m."}
        - {what: "The paper's method: centre, PSLR error (dB)", published: under 0.05, from: wong2008-table1/wong.json, target: "13", figure: pslr_error, pinned: [0.1554, 0.03], differs: "The sidelobes of the other 24 targets reach the centre, and their layout is assumed."}
        - {what: "The paper's method: range PSLR error (dB)", published: under 0.1, from: wong2008-table1/wong.json, cut: range, figure: pslr_error, pinned: [0.2337, 0.03], differs: "Fig. 2 corrects the curvature after the perturbation has shifted the corners' spectra. In the order of Fig. 12 the error is 0.06 dB."}
        - {what: "The paper's method: azimuth broadening (%)", published: under 2.5, from: wong2008-table1/wong.json, cut: azimuth, figure: irw_error, pinned: [3.531, 0.1], differs: "The corners' beam centre times depend on the beam and on the grid's heading, which are both assumed."}
        - {what: "The paper's method: azimuth PSLR error (dB)", published: under 2, from: wong2008-table1/wong.json, cut: azimuth, figure: pslr_error, pinned: [2.003, 0.04], differs: Likewise.}
        - {what: "The paper's method: azimuth ISLR error (dB)", published: under 1.5, from: wong2008-table1/wong.json, cut: azimuth, figure: islr_error, pinned: [1.588, 0.03], differs: Likewise.}
        - {what: "No perturbation: broadening (%)", published: defocused, from: wong2008-table1/wong-unperturbed.json, figure: irw_error, at_least: 100}
        - {what: IRW error (%), published: under 2.5, from: wong2008-table1/nlcs-ground.json, figure: irw_error, at_most: 1}
        - {what: PSLR error (dB), published: under 2, from: wong2008-table1/nlcs-ground.json, figure: pslr_error, at_most: 0.5}
        - {what: ISLR error (dB), published: under 1.5, from: wong2008-table1/nlcs-ground.json, figure: islr_error, at_most: 0.5}
        - {what: Misregistration once registered (cells), published: corrected, from: wong2008-table1/nlcs-ground.json, figure: offset_cells, at_most: 0.1}
        - {what: "Against exact backprojection, worst target (dB)", published: phase not kept, from: wong2008-table1/nlcs-against-exact.json, figure: difference_db, at_most: -30}
    - title: Table I flown through a metre of turbulence, which the paper does not try
      scenario: wong2008-turbulence
      pictures:
        wong2008-turbulence/uncompensated.png: Focused as if the tracks were straight
        wong2008-turbulence/nlcs-ground.png: With motion compensation
        wong2008-turbulence/nlcs-ground.cuts.png: Corner targets 5 and 21, with motion compensation
      rows:
        - {what: "Uncompensated: against exact backprojection, worst target (dB)", from: wong2008-turbulence/uncompensated-against-exact.json, figure: difference_db, at_least: -3}
        - {what: "Against exact backprojection, worst target (dB)", from: wong2008-turbulence/nlcs-against-exact.json, figure: difference_db, at_most: -28}
        - {what: IRW error (%), from: wong2008-turbulence/nlcs-ground.json, figure: irw_error, at_most: 1}
        - {what: PSLR error (dB), from: wong2008-turbulence/nlcs-ground.json, figure: pslr_error, at_most: 0.5}
        - {what: Misregistration once registered (cells), from: wong2008-turbulence/nlcs-ground.json, figure: offset_cells, at_most: 0.1}
    - title: III-F, the filter's cubic term
      scenario: wong2008-cubic
      pictures:
        wong2008-cubic/wong-order2.cuts.png: Second order (Fig. 5)
        wong2008-cubic/wong.cuts.png: Fourth order (Fig. 6)
      rows:
        - {what: "Second order: azimuth broadening (%)", published: over 100, from: wong2008-cubic/wong-order2.json, cut: azimuth, figure: irw_error, pinned: [0.5553, 0.1], differs: "At the stated 1 m resolution the cubic term is about 1.2 rad. That raises one sidelobe and hardly widens the peak; doubling its width needs about 7 rad."}
        - {what: "Second order: azimuth PSLR (dB)", published: poor, from: wong2008-cubic/wong-order2.json, cut: azimuth, figure: pslr_db, at_least: -11}
        - {what: "Fourth order: azimuth PSLR (dB)", published: near ideal, from: wong2008-cubic/wong.json, cut: azimuth, figure: pslr_db, at_most: -13}
    - title: III-E, range curvature
      scenario: wong2008-curvature
      pictures:
        wong2008-curvature/straight.png: The curvature that lrcmc leaves
      rows:
        - {what: Residual migration (cells), published: 10, from: wong2008-curvature/plan.json, key: migration.curvature_cells, pinned: [16.47, 0.2], differs: "It grows as the square of the aperture time, which is assumed."}
        - {what: "Eq. 21: its change from the middle to the edge of a 5 km swath (% of a cell)", published: 10, from: wong2008-curvature/models.json, key: curvature_change.percent_of_cell, pinned: [359.2, 4], differs: "Eq. 21 is proportional to range, so even the paper's 10 cells would change by more than one."}
        - {what: "Eq. 21: the same change (% of the migration)", published: "10, if that is meant", from: wong2008-curvature/models.json, key: curvature_change.percent, pinned: [20.13, 0.2], differs: "The heights, and the direction of the swath, are assumed."}
        - {what: "No residual RCMC: broadening (%)", published: degraded, from: wong2008-curvature/wong-no-rcmc.json, figure: irw_error, at_least: 100}
        - {what: IRW error (%), from: wong2008-curvature/nlcs.json, figure: irw_error, at_most: 1}
    - title: Appendix A, secondary range compression
      scenario: wong2008-src
      pictures:
        wong2008-src/doppler.png: The range-Doppler signal before SRC (Fig. 13a)
        wong2008-src/wong-no-src.cuts.png: Without SRC (Fig. 13c)
        wong2008-src/wong.cuts.png: With SRC (Fig. 13d)
      rows:
        - {what: "No SRC: range broadening (%)", published: poor, from: wong2008-src/wong-no-src.json, cut: range, figure: irw_error, at_least: 3}
        - {what: "The paper's method: range broadening (%)", published: improved, from: wong2008-src/wong.json, cut: range, figure: irw_error, at_most: 1}
        - {what: IRW error (%), published: improved, from: wong2008-src/nlcs.json, figure: irw_error, at_most: 1}
    - title: Appendix C, invariance regions
      scenario: wong2008-regions
      rows:
        - {what: "The paper's method: broadening over 600 m of range (%)", published: 5, from: wong2008-regions/wong.json, figure: irw_error, pinned: [0.192, 0.1], differs: "The filter and the RCMC change from gate to gate even in one region, and the paper's layout is not given."}
        - {what: IRW error (%), from: wong2008-regions/nlcs.json, figure: irw_error, at_most: 1}
- paper: Neo, Wong and Cumming 2004. Focusing Bistatic SAR Images using Non-Linear Chirp Scaling
  experiments:
    - title: 4.1, squinted parallel tracks
      scenario: neo2004-parallel
      pictures:
        neo2004-parallel/neo-no-rcmc.cuts.png: Without residual RCMC (Fig. 8a)
        neo2004-parallel/neo.cuts.png: With it (Fig. 8b)
      rows:
        - {what: Bistatic angle (°), published: 13, from: neo2004-parallel/plan.json, key: at_origin.bistatic_angle_deg, near: [13, 0.5]}
        - {what: "No residual RCMC: broadening (%)", published: 5 to 30, from: neo2004-parallel/neo-no-rcmc.json, figure: irw_error, pinned: [30.14, 0.6], differs: "The aperture time and the bandwidth are assumed."}
        - {what: "The default focuser, no residual RCMC: broadening (%)", published: 5 to 30, from: neo2004-parallel/nlcs-no-rcmc.json, figure: irw_error, at_least: 5, at_most: 30}
        - {what: "No residual RCMC: PSLR error (dB)", published: over 5.4, from: neo2004-parallel/neo-no-rcmc.json, figure: pslr_error, pinned: [3.92, 0.08], differs: Likewise.}
        - {what: "No residual RCMC: ISLR error (dB)", published: over 2.1, from: neo2004-parallel/neo-no-rcmc.json, figure: islr_error, at_least: 2.1}
        - {what: "No residual RCMC: centre, range broadening (%)", published: 7.4, from: neo2004-parallel/neo-no-rcmc.json, target: "5", cut: range, figure: irw_error, pinned: [13.87, 0.3], differs: "The samples in a resolution cell are assumed, and 1.66 samples are more cells here."}
        - {what: "No residual RCMC: centre, azimuth broadening (%)", published: 9.7, from: neo2004-parallel/neo-no-rcmc.json, target: "5", cut: azimuth, figure: irw_error, pinned: [11.76, 0.2], differs: Likewise.}
        - {what: "The paper's method: IRW error (%)", published: under 3, from: neo2004-parallel/neo.json, figure: irw_error, pinned: [4.032, 0.1], differs: "One corner misses it. The paper holds both squints constant, but with one beam fixed the other squint changes across the scene."}
        - {what: "The paper's method: PSLR error (dB)", published: under 1, from: neo2004-parallel/neo.json, figure: pslr_error, pinned: [3.379, 0.07], differs: "The error grows with the aperture time, which is assumed, and the squints are not constant."}
        - {what: "The paper's method: ISLR error (dB)", published: 1.2, from: neo2004-parallel/neo.json, figure: islr_error, pinned: [2.488, 0.05], differs: Likewise.}
        - {what: IRW error (%), published: under 3, from: neo2004-parallel/nlcs-ground.json, figure: irw_error, at_most: 1}
        - {what: PSLR error (dB), published: under 1, from: neo2004-parallel/nlcs-ground.json, figure: pslr_error, at_most: 0.5}
        - {what: ISLR error (dB), published: 1.2, from: neo2004-parallel/nlcs-ground.json, figure: islr_error, at_most: 0.5}
        - {what: "Against exact backprojection, worst target (dB)", from: neo2004-parallel/nlcs-against-exact.json, figure: difference_db, at_most: -30}
    - title: 4.2, tandem with a composite beam
      scenario: neo2004-tandem
      rows:
        - {what: "Nominal squint: azimuth broadening (%)", published: 5.2, from: neo2004-tandem/neo-nominal.json, cut: azimuth, figure: irw_error, at_least: 2}
        - {what: "The paper's method: azimuth IRW error (%)", published: 1.2, from: neo2004-tandem/neo.json, cut: azimuth, figure: irw_error, at_most: 1}
        - {what: "The paper's method: azimuth PSLR error (dB)", published: 2.1, from: neo2004-tandem/neo.json, cut: azimuth, figure: pslr_error, at_most: 0.5}
        - {what: "The paper's method: azimuth ISLR error (dB)", published: 0.5, from: neo2004-tandem/neo.json, cut: azimuth, figure: islr_error, at_most: 0.5}
        - {what: IRW error (%), from: neo2004-tandem/nlcs.json, figure: irw_error, at_most: 1}
    - title: 4.3, a fixed receiver
      scenario: neo2004-fixed
      pictures:
        neo2004-fixed/neo.png: Rows of targets lie on hyperbolas (Fig. 12a)
        neo2004-fixed/nlcs-ground.png: Focused by default, and registered (Fig. 12b)
      rows:
        - {what: "No residual RCMC: broadening (%)", published: 5 to 25, from: neo2004-fixed/neo-no-rcmc.json, figure: irw_error, pinned: [28.02, 0.6], differs: "The aperture time, the bandwidth and the scene's length are assumed."}
        - {what: "The default focuser, no residual RCMC: broadening (%)", published: 5 to 25, from: neo2004-fixed/nlcs-no-rcmc.json, figure: irw_error, at_least: 5, at_most: 25}
        - {what: "No residual RCMC: PSLR error (dB)", published: over 4.3, from: neo2004-fixed/neo-no-rcmc.json, figure: pslr_error, at_least: 4.3}
        - {what: "No residual RCMC: ISLR error (dB)", published: over 3.1, from: neo2004-fixed/neo-no-rcmc.json, figure: islr_error, at_least: 3.1}
        - {what: "The paper's method: PSLR error (dB)", published: under 2, from: neo2004-fixed/neo.json, figure: pslr_error, pinned: [2.756, 0.06], differs: "Its cubic perturbation is zero here. The error grows with the scene's length, which is assumed."}
        - {what: IRW error (%), published: under 2, from: neo2004-fixed/nlcs-ground.json, figure: irw_error, at_most: 1}
        - {what: PSLR error (dB), published: under 2, from: neo2004-fixed/nlcs-ground.json, figure: pslr_error, at_most: 0.5}
        - {what: ISLR error (dB), published: 2.1, from: neo2004-fixed/nlcs-ground.json, figure: islr_error, at_most: 0.5}
        - {what: "Against exact backprojection, worst target (dB)", from: neo2004-fixed/nlcs-against-exact.json, figure: difference_db, at_most: -30}
- paper: Sensors 2019, 19, 3792. A modified omega-K algorithm for forward-looking bistatic SAR
  experiments:
    - title: Table 1, four targets in spotlight mode
      scenario: omegak2019-spotlight
      pictures:
        omegak2019-spotlight/models.png: The range models' errors (Fig. 2), and the phase of E and F (Fig. 3)
        omegak2019-spotlight/omegak-paper.png: Focused, in radar coordinates (Fig. 5b)
        omegak2019-spotlight/omegak-baseline.cuts.png: Three parameters (Figs. 6 and 7a)
        omegak2019-spotlight/omegak-paper.cuts.png: The paper's five (Figs. 6 and 7b)
      rows:
        - {what: "Three parameters: range error over ±5 s (m)", published: 1.9, from: omegak2019-spotlight/models.json, key: worst_error_m.three, pinned: [1.09, 0.01], differs: "The paper gives no time span. Over this 1 s aperture the error is 0.2 mm."}
        - {what: "Five parameters: range error over ±5 s (m)", published: under 0.15, from: omegak2019-spotlight/models.json, key: worst_error_m.five, pinned: [0.2123, 0.002], differs: Likewise.}
        - {what: "Eq. 21: the phase of E and F over the aperture (rad)", published: under π/4, from: omegak2019-spotlight/models.json, key: high_order_rad, at_most: 0.785}
        - {what: "Three parameters: P3, azimuth PSLR (dB)", published: -1.7, from: omegak2019-spotlight/omegak-baseline.json, target: P3, cut: azimuth, figure: pslr_db, pinned: [-12.05, 0.1], differs: "E and F amount to 0.04 rad at the scene's centre, which cannot explain it."}
        - {what: "Five parameters: P3, azimuth PSLR (dB)", published: -12.87, from: omegak2019-spotlight/omegak-paper.json, target: P3, cut: azimuth, figure: pslr_db, pinned: [-11.62, 0.1], differs: "Eq. 28 holds Vₑ and θₑ fixed across the swath. What that leaves depends on the aperture time and the transmitter's height, which are assumed."}
        - {what: "Five parameters: P3, range PSLR (dB)", published: -13.33, from: omegak2019-spotlight/omegak-paper.json, target: P3, cut: range, figure: pslr_db, near: [-13.33, 0.5]}
    - title: The same in stripmap mode, with the targets' mirror images
      scenario: omegak2019
      pictures:
        omegak2019/omegak-paper.cuts.png: The paper's five parameters
        omegak2019/omegak.cuts.png: Both legs, the default
      rows:
        - {what: "Five parameters: P3, azimuth PSLR (dB)", published: -12.87, from: omegak2019/omegak-paper.json, target: P3, cut: azimuth, figure: pslr_db, near: [-12.87, 0.5]}
        - {what: "Five parameters: P3, range PSLR (dB)", published: -13.33, from: omegak2019/omegak-paper.json, target: P3, cut: range, figure: pslr_db, near: [-13.33, 0.5]}
        - {what: "Five parameters: P3 mirrored, broadening (%)", from: omegak2019/omegak-paper.json, target: P3 mirrored, figure: irw_error, at_least: 10}
        - {what: "P3, azimuth PSLR (dB)", published: -12.87, from: omegak2019/omegak.json, target: P3, cut: azimuth, figure: pslr_db, at_most: -12.87}
        - {what: "P3, azimuth ISLR (dB)", published: -8.86, from: omegak2019/omegak.json, target: P3, cut: azimuth, figure: islr_db, at_most: -8.86}
        - {what: "P3, range ISLR (dB)", published: -9.96, from: omegak2019/omegak.json, target: P3, cut: range, figure: islr_db, at_most: -9.96}
        - {what: IRW error (%), from: omegak2019/omegak.json, figure: irw_error, at_most: 1}
        - {what: PSLR error (dB), from: omegak2019/omegak.json, figure: pslr_error, at_most: 0.3}
        - {what: ISLR error (dB), from: omegak2019/omegak.json, figure: islr_error, at_most: 0.3}
        - {what: "Against exact backprojection, worst target (dB)", from: omegak2019/omegak-against-exact.json, figure: difference_db, at_most: -30}
    - title: A longer aperture, where E and F matter
      scenario: omegak2019-long
      pictures:
        omegak2019-long/omegak-baseline.cuts.png: Three parameters
        omegak2019-long/omegak-paper.cuts.png: Five parameters
      rows:
        - {what: "Three parameters: broadening (%)", from: omegak2019-long/omegak-baseline.json, figure: irw_error, at_least: 10}
        - {what: "Five parameters: broadening (%)", from: omegak2019-long/omegak-paper.json, figure: irw_error, at_most: 1}
        - {what: PSLR error (dB), from: omegak2019-long/omegak.json, figure: pslr_error, at_most: 0.3}
- paper: Rodríguez-Cassolà et al. 2008. The TerraSAR-X/F-SAR experiment, simulated
  experiments:
    - title: III, balancing and synchronisation
      scenario: tsx-fsar-small
      pictures:
        tsx-fsar-small/sync.png: The drift and the phase of the direct signal
        tsx-fsar-small/unbalanced-look.png: Ghosts without balancing (Fig. 3, top)
        tsx-fsar-small/balanced-look.png: With it (Fig. 3, bottom)
      rows:
        - {what: Carrier offset (Hz), published: -20841.8, truth: -20842.07, from: tsx-fsar-small/sync.json, key: carrier_offset_hz, near: [-20842.07, 0.1]}
        - {what: PRF offset (Hz), published: -0.01278715, truth: -0.01278729, from: tsx-fsar-small/sync.json, key: prf_offset_hz, near: [-0.01278729, 0.00001]}
        - {what: Channel phase (°), published: 227.5, truth: 227.5, from: tsx-fsar-small/sync.json, key: channel_phase_deg, near: [227.5, 0.5]}
        - {what: Residual phase (rad), published: under π/2, from: tsx-fsar-small/sync.json, key: residual_phase_rad, at_most: 0.1}
        - {what: "Brightest peak beside the scene, lower with balancing by (dB)", published: ghosts vanish, from: tsx-fsar-small/unbalanced-ghost.json, key: targets.0.peak_db, less: tsx-fsar-small/balanced-ghost.json, at_least: 20}
    - title: II-D, resolution across the swath
      scenario: tsx-fsar-swath
      pictures:
        tsx-fsar-swath/curved.cuts.png: The central transponder, bistatic (Fig. 5)
      rows:
        - {what: "Near, across track (m)", published: 2.2, from: tsx-fsar-swath/curved.json, target: near, cut: range, figure: rayleigh_m, near: [2.2, 0.1]}
        - {what: "Far, across track (m)", published: 1.7, from: tsx-fsar-swath/curved.json, target: far, cut: range, figure: rayleigh_m, near: [1.7, 0.1]}
        - {what: "Near, along track (m)", published: 0.25, from: tsx-fsar-swath/curved.json, target: near, cut: azimuth, figure: rayleigh_m, near: [0.25, 0.02]}
        - {what: "Far, along track (m)", published: 0.39, from: tsx-fsar-swath/curved.json, target: far, cut: azimuth, figure: rayleigh_m, near: [0.39, 0.02]}
        - {what: "Central, ideal −3 dB width (m)", published: 0.36, from: tsx-fsar-swath/curved.json, target: central, cut: azimuth, figure: irw_m, pinned: [0.2605, 0.003], differs: "The paper does not say where its transponder lies. Ours is at 45°; one at x = 2250 m would be 0.365 m wide."}
    - title: II-D, the noise-equivalent σ⁰ at the scene's centre
      scenario: tsx-fsar
      rows:
        - {what: "NESZ of an ideal receiver (dB)", published: -40, from: tsx-fsar/plan.json, key: sensitivity.nesz_db, pinned: [-47.7, 0.1], differs: "The paper gives no noise figure, losses or antenna efficiencies. Together they would have to be 7.7 dB."}
        - {what: "Advantage over the monostatic image, with equal noise figures and losses (dB)", published: 20, from: tsx-fsar/monostatic-plan.json, key: sensitivity.nesz_db, less: tsx-fsar/plan.json, near: [20, 0.5]}
    - title: IV-B, the monostatic image
      scenario: tsx-fsar-monostatic
      pictures:
        tsx-fsar-monostatic/curved.cuts.png: The central transponder, monostatic (Fig. 5)
      rows:
        - {what: Along-track width (m), published: 0.97, from: tsx-fsar-monostatic/curved.json, target: central, cut: azimuth, figure: irw_m, pinned: [0.9588, 0.01], differs: "No test of the paper: the spotlight's length is not given, and was inferred from this resolution."}
    - title: IV-B, a made-up airfield as the satellite alone and the pair see it
      scenario: tsx-fsar-airfield
      wide: true
      pictures:
        tsx-fsar-airfield/airfield.png: Two buildings, grass, a runway, two fields and a transponder. Range ambiguities and noise fill the satellite's runway and shadows (Fig. 6)
        tsx-fsar-airfield/wood.png: The wood, whose shadow is longer for the pair (Fig. 7)
      notes:
        - >-
          Every value is measured on the images, and every theory is a closed form of the scenario. The paper's widths along the
          track are Rayleigh widths of 0.25 to 0.39 m, given here at −3 dB. A shadow is measured to a pixel of 0.8 m. It is the
          longer of the two platforms', so the pair's is longer only where F-SAR's incidence passes the satellite's 55.6°.
        - >-
          Grass lies wherever an echo can fold onto the images. By theory the satellite's range ambiguities are then 3.5 dB
          below the grass itself. The pair's are 42 dB below it, and 11 dB under the noise, so its image only bounds them.
        - >-
          Isotropic scatterers cannot show the paper's Fig. 8, in which buildings, a metal fence and solar panels are bright
          for the satellite and dim or invisible for the pair. That takes glints and double bounces, which return to the
          transmitter. Here each surface has one σ⁰ for both views. The wood is a solid box, without volume scattering.
      rows:
        - {what: "Satellite: NESZ of an ideal receiver (dB)", published: -20, from: tsx-fsar-airfield/figures.json, paired: satellite.nesz_db, pinned: [-27.44, 0.3], differs: "The paper gives no noise figure, losses or antenna efficiencies. The published value here is the pair's, plus the stated 20 dB."}
        - {what: "Pair: NESZ of an ideal receiver (dB)", published: -40, from: tsx-fsar-airfield/figures.json, paired: pair.nesz_db, pinned: [-47.58, 0.3], differs: "The same."}
        - {what: "Satellite: SNR of grass at −15 dB (dB)", from: tsx-fsar-airfield/figures.json, paired: satellite.snr_db, off_theory: 0.7}
        - {what: "Pair: SNR of that grass (dB)", published: much higher, from: tsx-fsar-airfield/figures.json, paired: pair.snr_db, off_theory: 0.7}
        - {what: "The pair's advantage in SNR (dB)", published: 20, from: tsx-fsar-airfield/figures.json, paired: difference.snr_db, near: [20, 1]}
        - {what: "Satellite: σ⁰ of that grass, with what folds onto it (dB)", from: tsx-fsar-airfield/figures.json, paired: satellite.grass_db, off_theory: 0.5}
        - {what: "Pair: σ⁰ of that grass (dB)", from: tsx-fsar-airfield/figures.json, paired: pair.grass_db, off_theory: 0.3}
        - {what: "Satellite: range ambiguities and noise on a lake, against grass (dB)", published: ambiguities expected, from: tsx-fsar-airfield/figures.json, paired: satellite.lake_db, off_theory: 0.7}
        - {what: "Pair: the same (dB)", published: no ambiguities, from: tsx-fsar-airfield/figures.json, paired: pair.lake_db, off_theory: 0.7}
        - {what: "Satellite: contrast of grass and runway, which differ by 11 dB (dB)", published: a track is not visible, from: tsx-fsar-airfield/figures.json, paired: satellite.contrast_db, off_theory: 0.7}
        - {what: "Pair: that contrast (dB)", published: it is visible, from: tsx-fsar-airfield/figures.json, paired: pair.contrast_db, off_theory: 0.7}
        - {what: "Satellite: Rayleigh width across the track (m)", from: tsx-fsar-airfield/figures.json, paired: satellite.airfield_across_m, off_theory: 0.04}
        - {what: "Pair: the same at the airfield (m)", published: 2.2 to 1.7, from: tsx-fsar-airfield/figures.json, paired: pair.airfield_across_m, off_theory: 0.04}
        - {what: "Pair: the same at the wood (m)", published: 2.2 to 1.7, from: tsx-fsar-airfield/figures.json, paired: pair.wood_across_m, off_theory: 0.04}
        - {what: "Satellite: −3 dB width along the track (m)", published: 0.97, from: tsx-fsar-airfield/figures.json, paired: satellite.airfield_along_m, pinned: [0.954, 0.02], assumed: "The spotlight's length was inferred from this resolution."}
        - {what: "Pair: the same at the airfield (m)", published: 0.22 to 0.35, from: tsx-fsar-airfield/figures.json, paired: pair.airfield_along_m, off_theory: 0.007}
        - {what: "Pair: the same at the wood (m)", published: 0.22 to 0.35, from: tsx-fsar-airfield/figures.json, paired: pair.wood_along_m, off_theory: 0.007}
        - {what: "Satellite: shadow of the wood, 20 m high (m)", from: tsx-fsar-airfield/figures.json, paired: satellite.wood_shadow_m, off_theory: 0.8}
        - {what: "Pair: that shadow, with F-SAR at 61° (m)", published: clearly larger, from: tsx-fsar-airfield/figures.json, paired: pair.wood_shadow_m, off_theory: 0.8}
        - {what: "Satellite: shadow of the hangar, 12 m high (m)", from: tsx-fsar-airfield/figures.json, paired: satellite.airfield_shadow_m, off_theory: 0.8}
        - {what: "Pair: that shadow, with F-SAR at 50° (m)", from: tsx-fsar-airfield/figures.json, paired: pair.airfield_shadow_m, off_theory: 0.8}
    - title: IV-A, aircraft motion, and autofocus
      scenario: tsx-fsar-motion
      pictures:
        tsx-fsar-motion/image.cuts.png: With the motion uncorrected (Fig. 5)
        tsx-fsar-motion/refocused.cuts.png: After autofocus
      rows:
        - {what: "Uncorrected: broadening (%)", published: 47, from: tsx-fsar-motion/image.json, cut: azimuth, figure: irw_error, pinned: [56.34, 1], assumed: "The aircraft's motion is not published, and ours was sized to widen the response by about half."}
        - {what: "After autofocus: IRW error (%)", from: tsx-fsar-motion/refocused.json, figure: irw_error, at_most: 5}

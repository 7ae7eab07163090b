# What the four papers report, and where our figure for each comes from. scripts/report.py explains the keys.
- paper: Wong, Cumming and Neo 2008. Non-linear chirp scaling for general bistatic SAR
  experiments:
    - title: Table I, non-parallel tracks
      scenario: wong2008-table1
      pictures:
        wong2008-table1/geometry.png: The flight geometry (the paper's Fig. 7)
        wong2008-table1/straight.png: After lrcmc
        wong2008-table1/nlcs.png: Focused, in radar coordinates (Fig. 8)
        wong2008-table1/nlcs-ground.png: Registered (Fig. 11)
        wong2008-table1/nlcs-paper.cuts.png: Corner targets 5 and 21 with the paper's α in one region (Figs. 9 and 10)
        wong2008-table1/nlcs.cuts.png: The same by default
      rows:
        - {what: Doppler bandwidth (Hz), published: 105, from: wong2008-table1/plan.json, key: doppler.bandwidth_hz, near: [105, 0.5]}
        - {what: "α of eq. 16 (s⁻³)", published: 0.179, from: wong2008-table1/models.json, key: alpha, near: [0.179, 0.0005]}
        - {what: "The paper's method: centre, PSLR error (dB)", published: under 0.05, from: wong2008-table1/nlcs-paper.json, target: "13", figure: pslr_error, differs: "The sidelobes of the other 24 targets reach the centre, and their layout is assumed."}
        - {what: "The paper's method: range PSLR error (dB)", published: under 0.1, from: wong2008-table1/nlcs-paper.json, cut: range, figure: pslr_error, at_most: 0.1}
        - what: "The paper's method: azimuth broadening (%)"
          published: under 2.5
          from: wong2008-table1/nlcs-paper.json
          cut: azimuth
          figure: irw_error
          differs: The corners' azimuth times depend on the beam and on the grid's heading, which are both assumed.
        - {what: "The paper's method: azimuth PSLR error (dB)", published: under 2, from: wong2008-table1/nlcs-paper.json, cut: azimuth, figure: pslr_error, differs: Likewise.}
        - {what: "The paper's method: azimuth ISLR error (dB)", published: under 1.5, from: wong2008-table1/nlcs-paper.json, cut: azimuth, figure: islr_error, differs: Likewise.}
        - {what: "No perturbation: broadening (%)", published: defocused, from: wong2008-table1/nlcs-unperturbed.json, figure: irw_error, at_least: 100}
        - {what: IRW error (%), published: under 2.5, from: wong2008-table1/nlcs-ground.json, figure: irw_error, at_most: 1}
        - {what: PSLR error (dB), published: under 2, from: wong2008-table1/nlcs-ground.json, figure: pslr_error, at_most: 0.5}
        - {what: ISLR error (dB), published: under 1.5, from: wong2008-table1/nlcs-ground.json, figure: islr_error, at_most: 0.5}
        - {what: Misregistration (cells), published: "up to 7 m, then corrected", from: wong2008-table1/nlcs-ground.json, figure: offset_cells, at_most: 0.1}
        - {what: "Against exact backprojection, worst target (dB)", published: phase not kept, from: wong2008-table1/nlcs-against-exact.json, figure: difference_db, at_most: -20}
    - title: III-F, the filter's cubic term
      scenario: wong2008-cubic
      pictures:
        wong2008-cubic/nlcs-order2.cuts.png: Second order (Fig. 5)
        wong2008-cubic/nlcs-order4.cuts.png: Fourth order (Fig. 6)
      rows:
        - what: "Second order: azimuth broadening (%)"
          published: over 100
          from: wong2008-cubic/nlcs-order2.json
          cut: azimuth
          figure: irw_error
          differs: At the stated 1 m resolution the cubic term is about 1.2 rad. That raises one sidelobe and hardly widens the peak.
        - {what: "Second order: azimuth PSLR (dB)", published: poor, from: wong2008-cubic/nlcs-order2.json, cut: azimuth, figure: pslr_db, at_least: -11}
        - {what: "Fourth order: azimuth PSLR (dB)", published: near ideal, from: wong2008-cubic/nlcs-order4.json, cut: azimuth, figure: pslr_db, at_most: -13}
    - title: III-E, range curvature
      scenario: wong2008-curvature
      pictures:
        wong2008-curvature/straight.png: The curvature that lrcmc leaves
      rows:
        - {what: Residual migration (cells), published: 10, from: wong2008-curvature/plan.json, key: migration.curvature_cells, differs: "It grows as the square of the aperture time, which is assumed."}
        - {what: "No residual RCMC: broadening (%)", published: degraded, from: wong2008-curvature/nlcs-no-rcmc.json, figure: irw_error, at_least: 100}
        - {what: IRW error (%), from: wong2008-curvature/nlcs.json, figure: irw_error, at_most: 1}
    - title: Appendix A, secondary range compression
      scenario: wong2008-src
      pictures:
        wong2008-src/doppler.png: The range-Doppler signal before SRC (Fig. 13a)
        wong2008-src/nlcs-no-src.cuts.png: Without SRC (Fig. 13c)
        wong2008-src/nlcs.cuts.png: With SRC (Fig. 13d)
      rows:
        - {what: "No SRC: range broadening (%)", published: poor, from: wong2008-src/nlcs-no-src.json, cut: range, figure: irw_error, at_least: 3}
        - {what: IRW error (%), published: improved, from: wong2008-src/nlcs.json, figure: irw_error, at_most: 1}
    - title: Appendix C, invariance regions
      scenario: wong2008-regions
      rows:
        - what: "The paper's method: broadening over 600 m of range (%)"
          published: 5
          from: wong2008-regions/nlcs-paper.json
          figure: irw_error
          differs: Our filter and RCMC change from gate to gate even in one region, and the paper's layout is not given.
        - {what: IRW error (%), from: wong2008-regions/nlcs.json, figure: irw_error, at_most: 1}
- paper: Neo, Wong and Cumming 2004. Non-linear chirp scaling for parallel tracks
  experiments:
    - title: 4.1, squinted parallel tracks
      scenario: neo2004-parallel
      pictures:
        neo2004-parallel/nlcs-no-rcmc.cuts.png: Without residual RCMC (Fig. 8a)
        neo2004-parallel/nlcs.cuts.png: With it (Fig. 8b)
      rows:
        - {what: Bistatic angle (°), published: 13, from: neo2004-parallel/plan.json, key: at_origin.bistatic_angle_deg, near: [13, 0.5]}
        - {what: "No residual RCMC: broadening (%)", published: 5 to 30, from: neo2004-parallel/nlcs-no-rcmc.json, figure: irw_error, at_least: 5, at_most: 30}
        - {what: "No residual RCMC: centre, range broadening (%)", published: 7.4, from: neo2004-parallel/nlcs-no-rcmc.json, target: "5", cut: range, figure: irw_error, differs: "The samples in a resolution cell are assumed, and 1.66 samples are more cells here."}
        - {what: "No residual RCMC: centre, azimuth broadening (%)", published: 9.7, from: neo2004-parallel/nlcs-no-rcmc.json, target: "5", cut: azimuth, figure: irw_error, differs: Likewise.}
        - {what: IRW error (%), published: under 3, from: neo2004-parallel/nlcs-ground.json, figure: irw_error, at_most: 1}
        - {what: PSLR error (dB), published: under 1, from: neo2004-parallel/nlcs-ground.json, figure: pslr_error, at_most: 0.5}
        - {what: ISLR error (dB), published: 1.2, from: neo2004-parallel/nlcs-ground.json, figure: islr_error, at_most: 0.5}
        - {what: "Against exact backprojection, worst target (dB)", from: neo2004-parallel/nlcs-against-exact.json, figure: difference_db, at_most: -20}
    - title: 4.2, tandem with a composite beam
      scenario: neo2004-tandem
      rows:
        - {what: "Nominal squint: azimuth broadening (%)", published: 5.2, from: neo2004-tandem/nlcs-nominal.json, cut: azimuth, figure: irw_error, at_least: 2}
        - {what: "Composite squint: azimuth IRW error (%)", published: 1.2, from: neo2004-tandem/nlcs.json, cut: azimuth, figure: irw_error, at_most: 1}
        - {what: "Composite squint: azimuth PSLR error (dB)", published: 2.1, from: neo2004-tandem/nlcs.json, cut: azimuth, figure: pslr_error, at_most: 0.5}
        - {what: "Composite squint: azimuth ISLR error (dB)", published: 0.5, from: neo2004-tandem/nlcs.json, cut: azimuth, figure: islr_error, at_most: 0.5}
    - title: 4.3, a fixed receiver
      scenario: neo2004-fixed
      pictures:
        neo2004-fixed/nlcs.png: Rows of targets lie on hyperbolas (Fig. 12a)
        neo2004-fixed/nlcs-ground.png: Registered (Fig. 12b)
      rows:
        - {what: "No residual RCMC: broadening (%)", published: 5 to 25, from: neo2004-fixed/nlcs-no-rcmc.json, figure: irw_error, at_least: 5, at_most: 25}
        - {what: "The cubic perturbation alone: PSLR error (dB)", published: under 2, from: neo2004-fixed/nlcs-paper.json, figure: pslr_error, differs: "It grows as the square of the scene's length, which is assumed."}
        - {what: IRW error (%), published: under 2, from: neo2004-fixed/nlcs-ground.json, figure: irw_error, at_most: 1}
        - {what: PSLR error (dB), published: under 2, from: neo2004-fixed/nlcs-ground.json, figure: pslr_error, at_most: 0.5}
        - {what: ISLR error (dB), published: 2.1, from: neo2004-fixed/nlcs-ground.json, figure: islr_error, at_most: 0.5}
        - {what: "Against exact backprojection, worst target (dB)", from: neo2004-fixed/nlcs-against-exact.json, figure: difference_db, at_most: -20}
- paper: Sensors 2019, 19, 3792. A modified omega-K algorithm for forward-looking bistatic SAR
  experiments:
    - title: Table 1, four targets and their mirror images
      scenario: omegak2019
      pictures:
        omegak2019/models.png: The range models' errors (Fig. 2)
        omegak2019/omegak.png: Focused, in radar coordinates (Fig. 5)
        omegak2019/omegak-baseline.cuts.png: Three parameters (Figs. 6 and 7a)
        omegak2019/omegak-paper.cuts.png: The paper's five (Figs. 6 and 7b)
        omegak2019/omegak.cuts.png: Both legs, the default
      rows:
        - {what: "Three parameters: range error over ±5 s (m)", published: 1.9, from: omegak2019/models.json, key: worst_error_m.three, differs: "The paper gives no time span. Over this 1 s aperture the error is 0.2 mm."}
        - {what: "Five parameters: range error over ±5 s (m)", published: under 0.15, from: omegak2019/models.json, key: worst_error_m.five, differs: Likewise.}
        - {what: "Three parameters: P3, azimuth PSLR (dB)", published: -1.7, from: omegak2019/omegak-baseline.json, target: P3, cut: azimuth, figure: pslr_db, differs: "E and F amount to 0.04 rad here, which cannot explain it."}
        - {what: "Five parameters: P3, azimuth PSLR (dB)", published: -12.87, from: omegak2019/omegak-paper.json, target: P3, cut: azimuth, figure: pslr_db, near: [-12.87, 0.5]}
        - {what: "Five parameters: P3, range PSLR (dB)", published: -13.33, from: omegak2019/omegak-paper.json, target: P3, cut: range, figure: pslr_db, near: [-13.33, 0.5]}
        - {what: "Five parameters: P3 mirrored, broadening (%)", from: omegak2019/omegak-paper.json, target: P3 mirrored, figure: irw_error, at_least: 10}
        - {what: "P3, azimuth PSLR (dB)", published: -12.87, from: omegak2019/omegak.json, target: P3, cut: azimuth, figure: pslr_db, at_most: -12.87}
        - {what: "P3, azimuth ISLR (dB)", published: -8.86, from: omegak2019/omegak.json, target: P3, cut: azimuth, figure: islr_db, at_most: -8.86}
        - {what: "P3, range ISLR (dB)", published: -9.96, from: omegak2019/omegak.json, target: P3, cut: range, figure: islr_db, at_most: -9.96}
        - {what: IRW error (%), from: omegak2019/omegak.json, figure: irw_error, at_most: 1}
        - {what: PSLR error (dB), from: omegak2019/omegak.json, figure: pslr_error, at_most: 0.3}
        - {what: ISLR error (dB), from: omegak2019/omegak.json, figure: islr_error, at_most: 0.3}
        - {what: "Against exact backprojection, worst target (dB)", from: omegak2019/omegak-against-exact.json, figure: difference_db, at_most: -25}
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
        - {what: "Central, ideal −3 dB width (m)", published: 0.36, from: tsx-fsar-swath/curved.json, target: central, cut: azimuth, figure: irw_m, differs: "The paper's transponder lies far out in the swath, and ours at 45°."}
    - title: IV-B, the monostatic image
      scenario: tsx-fsar-monostatic
      pictures:
        tsx-fsar-monostatic/curved.cuts.png: The central transponder, monostatic (Fig. 5)
      rows:
        - {what: Along-track width (m), published: 0.97, from: tsx-fsar-monostatic/curved.json, target: central, cut: azimuth, figure: irw_m, differs: "No test of the paper: the spotlight's length is not given, and was inferred from this resolution."}
    - title: IV-A, aircraft motion, and autofocus
      scenario: tsx-fsar-motion
      pictures:
        tsx-fsar-motion/image.cuts.png: With the motion uncorrected (Fig. 5)
        tsx-fsar-motion/refocused.cuts.png: After autofocus
      rows:
        - {what: "Uncorrected: broadening (%)", published: 47, from: tsx-fsar-motion/image.json, cut: azimuth, figure: irw_error, at_least: 47}
        - {what: "After autofocus: IRW error (%)", from: tsx-fsar-motion/refocused.json, figure: irw_error, at_most: 5}

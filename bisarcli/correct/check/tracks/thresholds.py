"""Every threshold of the checks of the tracks."""

# ---- A log's noise

# The orders of two differences of the rows. White noise is as strong in both. Motion at a fraction f of the rows' rate
# is 1.12 (sin πf)³ times as strong in the fine one as in the coarse one.
COARSE_ORDER = 5
FINE_ORDER = 8
# The fine difference is noise if it has this share of the coarse one. Motion has less up to f = 0.30.
WHITE = 0.6
# The rows on either side of the pulses that also count. They give even the shortest recording 40 differences.
SPARE_ROWS = 24
# A size of the work: a log with more rows near the pulses has its differences taken at longer strides.
MOST_ROWS = 4096
# The rms of phase at which a track is rough. It costs a target 0.4 dB.
ROUGH_RAD = 0.3
# Times the described noise, which the measured noise must also pass. The 40 differences overlap, and give it roughly.
OVER_DESCRIBED = 2  # needed by test_noise_that_is_roughly_as_described_is_no_finding
# A jump is more than so many deviations of the noise, which normal noise never reaches; more than one radian; and more
# than this acceleration, 5 g, bends a track within one step.
JUMP_DEVIATIONS = 10
JUMP_MPS2 = 50.0  # needed by test_a_sudden_turn_in_a_slow_log_is_no_jump

# ---- A log's rows

# A hole is so many usual steps long, so that two lost rows make none and three do.
HOLE_STEPS = 3.5
# It is also longer than a spline bridges, for an aircraft and for a satellite.
HOLE_S = 0.3  # needed by test_a_spline_bridges_a_short_hole
ORBIT_HOLE_S = 120.0  # needed by test_an_orbit_may_have_a_longer_hole
# Between the speeds of any aircraft and of a low orbit, 7.5 km/s.
ORBITING_MPS = 3e3
# A leap needs more than this acceleration, 20 g. It is also longer than this, and than so many times this quantile of
# the rows' own bends, which the log's noise and rounding set.
LEAP_MPS2 = 200.0  # needed by test_import_tells_a_leap_from_a_logs_noise
LEAP_M = 1.0  # needed by test_import_tells_a_leap_from_a_logs_noise
LEAP_TIMES_USUAL = 12.0  # needed by test_import_tells_a_leap_from_a_logs_noise
USUAL_RANK = 0.4
# The rows on either side of the pulses in which a leap matters. A cubic spline's ringing falls by 0.27 a row, so to
# 10⁻⁷ over these.
RINGING_ROWS = 12
# Where a fix changes its quality, a cubic and a step are fitted to so many rows on either side. That leaves 15 degrees
# of freedom, with which noise passes this many standard errors once in 40,000 times. A shorter step is within the
# noise of even a fixed solution.
FIX_STEP_ROWS = 10
FIX_STEP_ERRORS = 6.0
FIX_STEP_M = 0.01

# ---- A platform's place

# The mean radius of the Earth.
EARTH_RADIUS_M = 6.371e6
# Against the ellipsoid. The lowest land is 430 m under the sea's level, and the geoid within 110 m of the ellipsoid.
LOWEST_LAND_M = -600.0
# A platform may be this share of its distance below the scene, as in a valley, or this far below the lowest target.
VALLEY = 0.05  # needed by test_a_platform_may_look_up_at_the_scene
UNDERGROUND_M = 1.0  # needed by test_a_platform_may_look_up_at_the_scene
# A slower one may be lower still, as a rail or a car that looks up a slope is. The first speed is for a log that was
# just read, whose axes are easily mistaken.
WALKING_MPS = 1.0  # needed by test_import_lets_only_a_rail_look_steeply_up
FLYING_MPS = 20.0  # needed by test_a_platform_may_look_up_at_the_scene
# Nothing in orbit passes the speed of escape, 11.2 km/s.
ESCAPING_MPS = 12e3
# Times the origin's bistatic range. A receive window that starts further out holds nothing of the scene.
FARTHEST = 100.0  # needed by test_a_window_far_beyond_the_scene
# The sizes of the work: the times at which a place is tested, and the pulses at which the window is.
PLACE_TIMES = 9
REACH_PULSES = 64

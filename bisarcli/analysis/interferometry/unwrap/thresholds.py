"""The thresholds of `unwrap`. A *window* is one over which the interferogram was averaged."""

MOST_PIXELS = 2048 * 2048
BYTES_PER_PIXEL = 1000  # measured: the flow's network takes nearly all of it

# Which pixels are coherent
# A pixel alone need only beat nine in ten of noise, since a stricter test would riddle fair ground with holes.
PIXEL_CHANCE = 0.1
# The mean along each line through it must beat 99 in 100. Along a river or a shadow, that line holds only noise.
LINE_CHANCE = 0.01
LINE_WINDOWS = 3
# Sidelobes are as coherent as the ground that they come from, and carry its phase into a shadow. Their predicted power
# is good to a factor of two (test_a_shadow_cuts_the_scene_in_two).
SIDELOBE_MARGIN = 3
SIDELOBE_WINDOWS = 16  # how far they are counted: the rest is a sixteenth of them
# Layover, against the ground around. Two equal grounds in one window double its power, and a quarter of a fringe
# between them leaves 0.71 of its coherence (test_layover_cuts_the_scene_in_two).
LAYOVER_POWER = 1.4
LAYOVER_COHERENCE = 0.75
AROUND_WINDOWS = 2  # on each side of a pixel

# Which of them are tied together
# From one pixel to the next, beyond the fringes that `interfere` found. At a half, more cannot be told from less.
STEEPEST_FRINGES = 0.375
# A step beyond the slope on either side. It is four deviations at a coherence of 0.6 and 9 looks.
LARGEST_STEP_FRINGES = 0.25
PASSAGE_WINDOWS = 2  # the narrowest way between two parts: one window of noise may agree with both banks by chance
# Chance leaves holes of up to this size in fair ground (test_fair_ground_holds_together). A deeper dip in the coherence
# is real (test_a_small_hole_is_chance_only_in_fair_ground).
SPECK_WINDOWS = 2
SPECK_DEVIATIONS = 4
NOTABLE_SHARE = 0.1  # of the pixels. Less than this is cut off along shores, and more is a part of the scene

# The reference point
REFERENCE_WINDOWS = 2  # on each side of it. A quadratic through these has half the noise of one window
SMOOTH_MISFIT = 2  # the mean of (misfit / deviation)² up to which that quadratic describes the ground
STRAY_DEVIATIONS = 3  # further from the quadratic than this, the point differs from the ground around it

SLOPE_WINDOWS = 3  # over which a height map's slope is taken, to carry the uncertainty onto the true ground
LEAST_SQUEEZE = 0.25  # of that uncertainty, on a slope that faces the radar so nearly that it is about to lay over

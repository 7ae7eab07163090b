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

# Which of them are tied together
STEEPEST_FRINGES = 0.375  # from one pixel to the next. At a half, a slope cannot be told from its opposite
# A step beyond the slope on either side. It is four deviations at a coherence of 0.6 and 9 looks.
LARGEST_STEP_FRINGES = 0.25
PASSAGE_WINDOWS = 2  # the narrowest way between two parts: one window of noise may agree with both banks by chance
NOTABLE_SHARE = 0.1  # of the pixels. Less than this is cut off along shores, and more is a part of the scene

# The reference point
REFERENCE_WINDOWS = 2  # on each side of it. A quadratic through these has half the noise of one window
SMOOTH_MISFIT = 2  # the mean of (misfit / deviation)² up to which that quadratic describes the ground
STRAY_DEVIATIONS = 3  # further from the quadratic than this, the point differs from the ground around it

SLOPE_WINDOWS = 3  # over which a height map's slope is taken, to carry the uncertainty onto the true ground
LEAST_SQUEEZE = 0.25  # of that uncertainty, on a slope that faces the radar so nearly that it is about to lay over

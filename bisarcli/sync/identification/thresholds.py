"""The numbers by which a train is identified. `bisarcli.sync.thresholds` says how to read their comments."""

# A signal is an echo if, taken for the direct signal, its clock has this many times the curvature that it has as an
# echo, and this much more.
# Test: test_a_direct_signal_with_a_track_error_is_not_refused_as_an_echo
# Test: test_a_direct_signal_that_is_too_short_to_curve_is_not_refused_as_an_echo
ECHO_RATIO = 5.0
ECHO_MARGIN_RAD = 0.02

# A reference rivals the best one unless its clock has this many times the curvature, beyond what noise explains.
# Test: test_two_references_of_like_curvature_are_not_told_apart
RIVAL_RATIO = 2.0

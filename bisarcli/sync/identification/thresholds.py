"""The numbers by which a train is identified. `bisarcli.sync.thresholds` says how to read their comments."""

# A signal is an echo if, taken for the direct signal, its clock has this many times the curvature that it has as an
# echo, and this much more.
ECHO_RATIO = 5.0
ECHO_MARGIN_RAD = 0.02

# A reference rivals the best one unless its clock has this many times the curvature, beyond what noise explains.
RIVAL_RATIO = 2.0

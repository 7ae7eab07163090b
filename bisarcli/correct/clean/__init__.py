"""`clean`: one estimator a file for each fault of a recording, and the stage that removes what they find."""

"""Step 12, cutting: resampling each pulse at its true delays, and describing the result. Start at `output`."""

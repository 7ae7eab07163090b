"""Signal processing in numpy and scipy, which knows nothing of radar geometry."""

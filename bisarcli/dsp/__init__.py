"""Signal processing that knows nothing of radar geometry."""

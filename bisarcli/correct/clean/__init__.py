"""`clean`: a module or a folder for each fault of a recording. `estimate.find_faults` runs them in turn."""

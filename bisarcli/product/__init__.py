"""The product model and its storage: HDF5, the sidecar, pipes and atomic writes."""

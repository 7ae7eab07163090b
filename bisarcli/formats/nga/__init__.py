"""The NGA standards: CPHD for phase history, and SICD for complex images."""

"""What surrounds the package: benchmarks, the papers' reproduction, converters and trials."""

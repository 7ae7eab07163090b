"""The acquisition model: tracks, delays, illumination, resolution and grids. It holds no samples."""

"""Write the ground of tandem.yaml into this folder: its heights as hill.tif, and its brightness as land.png."""

import numpy as np
import rasterio
from PIL import Image

STEP_M = 4

x_m, y_m = np.meshgrid(np.arange(-320, 321, STEP_M), np.arange(240, -241, -STEP_M))  # north is up
z_m = 60 * np.exp(-((x_m - 70) ** 2 + (y_m - 30) ** 2) / 2 / 80**2)

# With no coordinate system, a terrain model is in the scene's frame.
corner = rasterio.Affine(STEP_M, 0, x_m[0, 0] - STEP_M / 2, 0, -STEP_M, y_m[0, 0] + STEP_M / 2)
rows, columns = z_m.shape
with rasterio.open("hill.tif", "w", "GTiff", columns, rows, count=1, dtype="float32", transform=corner) as raster:
    raster.write(z_m, 1)

# Calm water sends no echo back, so the lake is black.
Image.fromarray(np.hypot((x_m + 170) / 80, (y_m + 110) / 55) > 1).convert("L").save("land.png")

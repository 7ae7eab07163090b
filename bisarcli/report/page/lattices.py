"""Where an image's samples lie, on lattices that the page interpolates with cubics."""

import base64
import math
from typing import Any

import numpy as np

from bisarcli.description.geodesy import LocalFrame, ecef_to_geodetic
from bisarcli.product.model import Product
from bisarcli.runtime.arrays import Floats

_INTERVALS = 48  # along each side, at most


def image_lattices(image: Product) -> dict[str, Any]:
    """Return a lattice for each of ``x_m``, ``y_m``, ``latitude_deg`` and ``longitude_deg`` that the axes do not give.

    Each has its ``step`` in rows and columns, its ``shape``, and its ``values`` as float64 in base64. The first node
    lies one step before sample 0, and two lie beyond the last sample. NaN marks a node with no ground. Latitude and
    longitude need an origin.
    """
    step = [math.ceil(size / _INTERVALS) for size in image.data.shape]
    rows = step[0] * np.arange(-1.0, (image.data.shape[0] - 1) // step[0] + 3)
    columns = step[1] * np.arange(-1.0, (image.data.shape[1] - 1) // step[1] + 3)
    points_m = image.frame.points_under(np.stack(np.meshgrid(rows, columns, indexing="ij"), axis=-1))
    nodes: dict[str, Floats] = {}
    if image.kind == "radar_image":
        nodes |= {"x_m": points_m[..., 0], "y_m": points_m[..., 1]}
    if origin := image.acquisition.description.origin:
        geodetic = ecef_to_geodetic(LocalFrame(origin).to_ecef(points_m))
        east_deg = (geodetic[..., 1] - origin.longitude_deg + 180) % 360 - 180  # with no jump at the date line
        nodes |= {"latitude_deg": geodetic[..., 0], "longitude_deg": origin.longitude_deg + east_deg}
    return {
        name: {"step": step, "shape": values.shape, "values": base64.b64encode(values.astype("<f8").tobytes()).decode()}
        for name, values in nodes.items()
    }

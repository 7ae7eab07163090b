"""`plan --maps`: the NESZ and the resolution over the scene."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from bisarcli.errors import BisarError
from bisarcli.report.canvas import new_figure

_TITLES = {"nesz_db": "NESZ (dB)", "range_irw_m": "Range IRW (m)", "azimuth_irw_m": "Azimuth IRW (m)"}
_LEAST_SPAN = 0.01  # of a colour scale, as a share of its values, so that rounding does not show as a pattern


def draw_maps(maps: Mapping[str, Any] | None) -> Figure:
    """Return a panel for each of a `plan` report's ``maps``. Ground that is not recorded or not resolved is grey."""
    keys = [key for key in _TITLES if maps and maps[key]]
    if not (maps and keys):
        raise BisarError("no part of the scene is recorded and resolved, so there is no map. Leave --maps out.")
    figure = new_figure(4.4 * len(keys), 4.0)
    for axes, key in zip(figure.subplots(1, len(keys), squeeze=False)[0], keys, strict=True):
        low = maps[key]["least"]
        high = maps[key]["greatest"]
        spare = max(_LEAST_SPAN * abs(high) - (high - low), 0) / 2
        values = np.array(maps[key]["values"], float)
        mesh = axes.pcolormesh(maps["x_m"], maps["y_m"], values, cmap="viridis_r", vmin=low - spare, vmax=high + spare)
        axes.set(title=_TITLES[key], xlabel="x (m)", ylabel="y (m)", facecolor="0.8")
        figure.colorbar(mesh, ax=axes)
    return figure

"""What stands beside the picture: the geometry from above, and the product's facts and history as text."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from bisarcli.product.model import Product
from bisarcli.product.stages import ON_THE_GROUND
from bisarcli.report.summary import describe
from bisarcli.report.tables import shown_settings
from bisarcli.runtime.arrays import Floats

_TRACK_POINTS = 200
_OUTLINE_POINTS = 17  # along each side
_MOST_TARGETS = 2000


def plan_of(product: Product) -> dict[str, list[list[float | None]]]:
    """Return the geometry from above, as [xy, point] in metres for each track, the image's outline and the targets.

    None marks a gap in a line.
    """
    acquisition = product.acquisition
    pulses = np.linspace(0, acquisition.timing.pulses - 1, _TRACK_POINTS).astype(int)
    times_s = acquisition.timing.pulse_times_s[np.unique(pulses)]
    tracks = acquisition.platforms.tracks
    named = tracks if acquisition.description.receiver else {"radar": tracks["transmitter"]}
    places_m = {name: track.position(times_s) for name, track in named.items()}
    if product.kind in (*ON_THE_GROUND, "radar_image"):
        # These places go once round the image's four sides, as shares of its rows and of its columns.
        along = np.linspace(0, 4, 4 * (_OUTLINE_POINTS - 1) + 1)
        shares = np.column_stack([np.interp(along, range(5), ends) for ends in ([0, 0, 1, 1, 0], [0, 1, 1, 0, 0])])
        places_m["image"] = product.frame.points_under(shares * (np.array(product.data.shape) - 1))
    if acquisition.description.targets:
        places_m["targets"] = acquisition.target_positions_m[:_MOST_TARGETS]
    elif "image" not in places_m:
        places_m["origin"] = np.zeros((1, 3))
    return {name: [_rounded(points_m[:, 0]), _rounded(points_m[:, 1])] for name, points_m in places_m.items()}


def _rounded(values_m: Floats) -> list[float | None]:
    return [round(value_m, 4) if np.isfinite(value_m) else None for value_m in values_m.tolist()]


def facts_of(product: Product) -> list[dict[str, Any]]:
    """Return what `info` says of a product, as sections that each have a ``heading`` and ``rows`` of key and value."""
    summary = describe(product)
    geometry = summary["geometry"]
    sections = {
        "In the scene" if "x_m" in summary["at_origin"] else "At the origin": summary["at_origin"],
        "Product": {key: summary[key] for key in ("kind", "shape", "unit", "masked_pulses", "format_version")},
    }
    for number, step in enumerate(summary["history"], start=1):
        sections[f"Stage {number}: {step['stage']} (bisar {step['version']})"] = shown_settings(step)
    for key, value in geometry.items():
        if isinstance(value, Mapping):
            sections[key.capitalize()] = value
        elif isinstance(value, list):
            sections[key.capitalize()] = {"listed": len(value)}
        else:
            sections[key.capitalize()] = {key: value}
    return [
        {"heading": heading, "rows": [[key, _text(value)] for key, value in values.items() if value is not None]}
        for heading, values in sections.items()
    ]


def _text(value: Any) -> str:
    if isinstance(value, Mapping):
        return "; ".join(f"{key}: {_text(item)}" for key, item in value.items() if item is not None)
    if isinstance(value, list):
        return f"[{', '.join(map(_text, value))}]"
    if isinstance(value, str) and "\n" in value.strip():
        return f"a table of {len(value.splitlines()) - 1} rows"
    return f"{value:z.7g}" if isinstance(value, float) else str(value)

"""What a product is and how it was made, as plain values."""

from typing import Any

from bisarcli.description.orbits import Elements
from bisarcli.description.schema import PATTERN_TABLES
from bisarcli.description.track_table import orbit_of
from bisarcli.geometry.resolution import at_origin
from bisarcli.product.model import Product
from bisarcli.product.versions import format_version


def describe(product: Product) -> dict[str, Any]:
    """Return what ``bisar info --json`` prints: a product's kind, unit, axes, geometry and history."""
    acquisition = product.acquisition
    geometry = acquisition.description.model_dump(mode="json", exclude_none=True)
    for section, key in (("transmitter", "track"), ("receiver", "track"), ("recording", "pulse_times")):
        if table := geometry.get(section, {}).get(key):
            geometry[section][key] = f"a table of {len(table.splitlines()) - 1} rows"
    for role in ("transmitter", "receiver"):
        antenna = geometry.get(role, {}).get("antenna", {})
        for key in antenna.keys() & PATTERN_TABLES:
            antenna[key] = f"a table of {len(antenna[key].splitlines()) - 1} rows"
        orbit = orbit_of(acquisition.description, role) if role in geometry else None
        if isinstance(orbit, Elements):
            geometry[role]["track"] = f"the {orbit.form} of {orbit.label} from {orbit.date:%Y-%m-%d}"
        elif orbit:
            geometry[role]["track"] = f"{len(orbit.dates)} state vectors from {orbit.dates[0]}"
    axes = [
        {"name": scale.name, "unit": scale.unit, **dict(zip(("first", "last", "count"), scale.extent, strict=True))}
        for scale in product.scales
    ]
    return {
        "kind": product.kind,
        "format_version": format_version(product),
        "shape": list(product.data.shape),
        "unit": product.unit,
        "axes": axes,
        "masked_pulses": int((~product.pulse_ok).sum()),
        "at_origin": at_origin(acquisition),
        "geometry": {key: value for key, value in geometry.items() if value},
        "history": list(product.history),
    }

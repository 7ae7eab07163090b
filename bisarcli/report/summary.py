"""What a product is and how it was made, as plain values."""

from typing import Any

from bisarcli.description.orbits import Elements
from bisarcli.description.schema import PATTERN_TABLES
from bisarcli.description.track_table import orbit_of
from bisarcli.geometry.acquisition import Acquisition
from bisarcli.geometry.resolution import at_origin
from bisarcli.product.layout import MapLayout
from bisarcli.product.model import Product, sample_type
from bisarcli.product.versions import format_version


def describe(product: Product) -> dict[str, Any]:
    """Return what ``bisar info --json`` prints: a product's kind, unit, axes, geometry and history."""
    acquisition = product.acquisition
    axes = [
        {"name": scale.name, "unit": scale.unit, **dict(zip(("first", "last", "count"), scale.extent, strict=True))}
        for scale in product.scales
    ]
    return {
        "kind": product.kind,
        "format_version": format_version(product),
        "shape": list(product.data.shape),
        "sample_type": sample_type(product.kind).name,
        "unit": product.unit,
        **({"quantity": product.layout.quantity} if isinstance(product.layout, MapLayout) else {}),
        "axes": axes,
        "masked_pulses": int((~product.pulse_ok).sum()),
        "at_origin": at_origin(acquisition),
        "geometry": _geometry(acquisition),
        **({"second_geometry": _geometry(product.second_acquisition)} if product.second_acquisition else {}),
        "history": list(product.history),
    }


def _geometry(acquisition: Acquisition) -> dict[str, Any]:
    """Return the sections of a description, with a few words in place of each table."""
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
    return {key: value for key, value in geometry.items() if value}

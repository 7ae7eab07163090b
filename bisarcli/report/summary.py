"""What a product is and how it was made, as plain values."""

from typing import Any

import numpy as np

from bisarcli.geometry.acquisition import ORIGIN, Acquisition
from bisarcli.geometry.delay import unit
from bisarcli.geometry.resolution import doppler_band_hz
from bisarcli.product.hdf5 import FORMAT_VERSION
from bisarcli.product.model import Product


def describe(product: Product) -> dict[str, Any]:
    """What ``bisar info --json`` prints."""
    acquisition = product.acquisition
    geometry = acquisition.description.model_dump(mode="json", exclude_none=True)
    for section, key in (("transmitter", "track"), ("receiver", "track"), ("recording", "pulse_times")):
        if table := geometry.get(section, {}).get(key):
            geometry[section][key] = f"a table of {len(table.splitlines()) - 1} rows"
    axes = [
        {"name": scale.name, "unit": scale.unit, **dict(zip(("first", "last", "count"), scale.extent, strict=True))}
        for scale in product.scales
    ]
    return {
        "kind": product.kind,
        "format_version": FORMAT_VERSION,
        "shape": list(product.data.shape),
        "axes": axes,
        "masked_pulses": int((~product.pulse_ok).sum()),
        "at_origin": at_origin(acquisition),
        "geometry": {key: value for key, value in geometry.items() if value},
        "history": list(product.history),
    }


def at_origin(acquisition: Acquisition) -> dict[str, float]:
    """The ranges, angle and Doppler of the scene's reference point, at the middle of its exposure."""
    stations = acquisition.stations_at(acquisition.exposure_s(ORIGIN)[0])
    transmitter_m, receiver_m = stations.transmitter_m, stations.receiver_m(stations.path_m(ORIGIN))
    facts = {
        "transmitter_range_m": np.linalg.norm(transmitter_m),
        "receiver_range_m": np.linalg.norm(receiver_m),
        "bistatic_angle_deg": np.degrees(np.arccos(np.clip(unit(transmitter_m) @ unit(receiver_m), -1, 1))),
    }
    if acquisition.timed:
        low_hz, high_hz = doppler_band_hz(acquisition, ORIGIN)
        facts |= {"doppler_centroid_hz": (low_hz + high_hz) / 2, "doppler_bandwidth_hz": high_hz - low_hz}
    return {key: float(value) for key, value in facts.items()}

"""Which format version a product needs.

A product is written in the lowest version that holds it. So an older bisar reads what it can read rightly, and asks
for an upgrade where it would overlook a key, an array or a part of the layout.
"""

from collections.abc import Iterator, Mapping
from typing import Any

from bisarcli.product.layout import stored_layout
from bisarcli.product.model import Product

NEWEST_VERSION = 2

# All that version 1 has. These lists never grow.
_KEYS = {
    "radar": "carrier_frequency_hz bandwidth_hz pulse_duration_s chirp sample_rate_hz prf_hz",
    "transmitter": "position_m velocity_mps acceleration_mps2 track antenna",
    "receiver": "position_m velocity_mps acceleration_mps2 track antenna",
    "antenna": "length_m beamwidth_deg squint_deg",
    "illumination": "mode beam duration_s",
    "recording": "kind pulses samples first_pulse_s epoch pulse_times window_start_s window_from first_frequency_hz "
    "frequency_step_hz frequencies phase_reference range_window start_s duration_s channel_switch",
    "channel_switch": "rate_hz first_s blank_s",
    "origin": "latitude_deg longitude_deg height_m",
    "scene": "x_m y_m",
    "targets": "position_m amplitude phase_deg name",
}
_LAYOUT_KEYS = {
    "stream": "",
    "raw": "",
    "phase_history": "",
    "compressed": "",
    "walk_removed": "path walk squint",
    "radar_image": "time path walk drift_mps2 height_m azimuth_window unfocused",
    "ground_image": "x y height_m radii_m azimuth_window terrain",
}
_ARRAYS = {"pulse_ok", "silent", "replica", "phase_error_rad", "terrain_m"}
_TRACK_HEADERS = ("time_s,x_m,y_m,z_m\n", "x_m,y_m,z_m\n")


def format_version(product: Product) -> int:
    """Return the lowest format version that can hold a product."""
    return 1 if all(_fits_version_1(product)) else NEWEST_VERSION


def _fits_version_1(product: Product) -> Iterator[bool]:
    """Yield each condition that version 1 sets. Stop at the first false one, since later ones rely on it."""
    description = product.acquisition.description
    yield product.kind in _LAYOUT_KEYS
    yield stored_layout(product.layout).keys() <= set(_LAYOUT_KEYS[product.kind].split())
    yield product.arrays.keys() <= _ARRAYS
    for name, section in description.model_dump(exclude_none=True).items():
        yield not section or name == "product_id" or _has_only_old_keys(name, section)
    yield description.illumination is None or description.illumination.mode != "antenna"
    yield all(one.track is None or one.track.startswith(_TRACK_HEADERS) for one in description.platforms.values())
    if product.kind == "stream":  # it had to be described in full, hold the whole band, and have no mask
        radar = description.radar
        yield None not in radar.model_dump().values() and "pulse_ok" not in product.arrays
        yield (radar.sample_rate_hz or 0) >= (radar.bandwidth_hz or 0)


def _has_only_old_keys(name: str, section: Any) -> bool:
    if isinstance(section, tuple):
        return all(_has_only_old_keys(name, item) for item in section)
    if not isinstance(section, Mapping):
        return name in _KEYS
    known = _KEYS.get(name, "").split()
    return all(key in known and (key not in _KEYS or _has_only_old_keys(key, value)) for key, value in section.items())

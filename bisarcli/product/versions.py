"""Which format version a product needs.

A product is written in the lowest version that holds it. So an older bisar reads what it can read rightly, and asks
for an upgrade where it would overlook a key, a unit, an array or a part of the layout.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from bisarcli.description.orbits.omm import OMM_TITLE
from bisarcli.product.layout import stored_layout
from bisarcli.product.model import Product
from bisarcli.product.units import NO_UNIT

NEWEST_VERSION = 3


@dataclass(frozen=True)
class _Holdings:
    """All that one released version has. Each string is a list of words, and these lists never grow."""

    keys: Mapping[str, str]  # of the description, by their section
    choices: Mapping[str, str]  # the values of each key that takes one of a few words
    layout_keys: Mapping[str, str]  # by the kind of product
    arrays: str
    track_headers: tuple[str, ...] | None  # None if a track may be any table, a TLE or state vectors


_PLATFORM_1 = "position_m velocity_mps acceleration_mps2 track antenna"
_VERSION_1 = _Holdings(
    keys={
        "radar": "carrier_frequency_hz bandwidth_hz pulse_duration_s chirp sample_rate_hz prf_hz",
        "transmitter": _PLATFORM_1,
        "receiver": _PLATFORM_1,
        "antenna": "length_m beamwidth_deg squint_deg",
        "illumination": "mode beam duration_s",
        "recording": "kind pulses samples first_pulse_s epoch pulse_times window_start_s window_from "
        "first_frequency_hz frequency_step_hz frequencies phase_reference range_window start_s duration_s "
        "channel_switch",
        "channel_switch": "rate_hz first_s blank_s",
        "origin": "latitude_deg longitude_deg height_m",
        "scene": "x_m y_m",
        "targets": "position_m amplitude phase_deg name",
    },
    choices={
        "chirp": "up down",
        "mode": "stripmap spotlight",
        "beam": "transmitter receiver composite",
        "window_from": "pulse_centre pulse_start",
        "phase_reference": "origin none",
    },
    layout_keys={
        "stream": "",
        "raw": "",
        "phase_history": "",
        "compressed": "",
        "walk_removed": "path walk squint",
        "radar_image": "time path walk drift_mps2 height_m azimuth_window unfocused",
        "ground_image": "x y height_m radii_m azimuth_window terrain",
    },
    arrays="pulse_ok silent replica phase_error_rad terrain_m",
    track_headers=("time_s,x_m,y_m,z_m\n", "x_m,y_m,z_m\n"),
)

_PLATFORM_2 = (
    f"{_PLATFORM_1} satellite track_columns track_frame track_geoid_m track_noise_m track_time_offset_s lever_arm_m "
    "track_correction"
)
_VERSION_2 = _Holdings(
    keys={
        **_VERSION_1.keys,
        "transmitter": _PLATFORM_2,
        "receiver": _PLATFORM_2,
        "antenna": f"{_VERSION_1.keys['antenna']} squint_uncertainty_deg look",
        "illumination": f"{_VERSION_1.keys['illumination']} stabilised held_velocities_mps held_headings "
        "centre_polynomial_s duration_polynomial_s",
        "recording": f"{_VERSION_1.keys['recording']} swath_centre tuned_frequency_hz motion_in_pulse "
        "matched_rate_mps carrier_sent_s",
        "power_budget": "peak_power_w transmitter_gain_db receiver_gain_db noise_figure_db losses_db",
    },
    choices={**_VERSION_1.choices, "mode": "stripmap spotlight antenna dwell", "look": "left right"},
    layout_keys={
        **_VERSION_1.layout_keys,
        "dechirped": "",
        "radar_image": f"{_VERSION_1.layout_keys['radar_image']} radii_m reference_tracks",
    },
    arrays=f"{_VERSION_1.arrays} beam_gains",
    track_headers=None,
)


def format_version(product: Product) -> int:
    """Return the lowest format version that can hold a product."""
    if all(_fits(product, _VERSION_1)) and (product.kind != "stream" or _is_a_plain_stream(product)):
        return 1
    return 2 if all(_fits(product, _VERSION_2)) else NEWEST_VERSION


def _fits(product: Product, version: _Holdings) -> Iterator[bool]:
    """Yield each condition that a version sets. Stop at the first false one, since later ones rely on it."""
    description = product.acquisition.description
    yield product.unit == NO_UNIT
    yield product.kind in version.layout_keys
    yield stored_layout(product.layout).keys() <= set(version.layout_keys[product.kind].split())
    yield product.arrays.keys() <= set(version.arrays.split())
    for name, section in description.model_dump(exclude_none=True).items():
        yield not section or name == "product_id" or (name in version.keys and _is_known(name, section, version))
    yield not (description.recording.range_window or "").startswith("chips")
    yield not any(one.track and one.track.startswith(OMM_TITLE) for one in description.platforms.values())
    if headers := version.track_headers:
        yield all(one.track is None or one.track.startswith(headers) for one in description.platforms.values())


def _is_known(name: str, value: Any, version: _Holdings) -> bool:
    """Return whether a version knows all that is under one key of the description: a section, a list or a value."""
    if name in version.choices:
        return value in version.choices[name].split()
    if name not in version.keys:
        return True
    if isinstance(value, tuple):
        return all(_is_known(name, item, version) for item in value)
    known = version.keys[name].split()
    return all(key in known and _is_known(key, inner, version) for key, inner in value.items())


def _is_a_plain_stream(product: Product) -> bool:
    """Return whether a stream is described in full, holds the whole band and has no mask, as version 1 required."""
    radar = product.acquisition.description.radar
    if "pulse_ok" in product.arrays or any(getattr(radar, key) is None for key in _VERSION_1.keys["radar"].split()):
        return False
    return (radar.sample_rate_hz or 0) >= (radar.bandwidth_hz or 0)

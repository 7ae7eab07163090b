"""Bistatic SAR, from echoes to focused images.

The names in ``__all__`` are the public API; docs/reference/python.md describes them. They load on first use, so that
the command line starts quickly.
"""

from importlib import import_module
from typing import Any

from bisarcli.product.stages import STAGES

__version__ = "0.1.0"

_FUNCTIONS = (
    "errors:BisarError",
    "geometry.grid:Grid",
    "product.model:Product",
    "product.store:read_product",
    "product.store:write_product",
    "api.arrays:from_array",
    "formats.scenario:read_scenario",
    "formats.geotiff:read_terrain",
    "formats.exporting:export_composite",
    "analysis.shadow_mask:shadow_mask",
    "correlate.stage:list_satellites",
    *(stage.function for stage in STAGES.values() if stage.function),
)
_HOMES = {name: module for module, _, name in (function.partition(":") for function in _FUNCTIONS)}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    found = getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
    return found if isinstance(found, type) else import_module(f"{__name__}.api.calls").public(found)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})

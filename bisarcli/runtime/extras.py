"""Libraries that only some users need."""

from importlib import import_module
from typing import Any

from bisarcli.errors import BisarError


def extra(module: str, name: str) -> Any:
    """Import a module that the extra ``name`` brings, or say how to install it."""
    try:
        return import_module(module)
    except ImportError:
        raise BisarError(f"this needs {module.split('.')[0]}. Install it with: pip install 'bisar[{name}]'") from None

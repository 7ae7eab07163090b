"""What every public function does around its one call, as `cli` does for the commands."""

import dataclasses
import functools
import inspect
import pkgutil
from collections.abc import Callable, Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from bisarcli.api.arguments import documented
from bisarcli.errors import BisarError, about
from bisarcli.formats.scenario import read_scenario, read_scenario_or_product
from bisarcli.product.model import Deferred, Product
from bisarcli.product.store import read_product
from bisarcli.runtime.resources import Allowance, limited, parse_bytes
from bisarcli.simulate.scene import Scenario

Parameter = inspect.Parameter

_READING_ONLY = ("read_product", "read_scenario", "read_terrain")  # they compute nothing, so they take no limits
_WRITING = ("write_product", "export")
_LIMITS = {"threads": int | None, "memory": str | int | None}
# Where a function passes its further keywords on, the dataclass that names them.
_KEYWORDS = {"import_recording": "bisarcli.formats.reading:ReadOptions", "plan": "bisarcli.planning.passes:Search"}


@functools.cache
def public(function: Callable[..., Any]) -> Callable[..., Any]:
    """Return a stage's function as the package offers it.

    It takes a path for any product, scenario or terrain, it has the keywords ``threads`` and ``memory``, and its
    docstring describes each argument.
    """
    signature = _signature(function)

    @functools.wraps(function)
    def call(*arguments: Any, **keywords: Any) -> Any:
        try:
            given = signature.bind(*arguments, **keywords).arguments
        except TypeError as error:
            raise TypeError(f"{function.__name__}() {error}") from None
        limits = _limits(given.pop("threads", None), given.pop("memory", None))
        if function.__name__ == "plan" and isinstance(given["source"], str | PathLike):
            from bisarcli.planning.plan import as_typed

            given.setdefault("name", as_typed(Path(given["source"])))
        opened = {name: _opened(signature.parameters[name], value) for name, value in given.items()}
        # Samples that are yet to be computed keep the limits of the call that planned them.
        planned_limits = getattr(opened["product"].data, "limits", None) if function.__name__ in _WRITING else None
        with limited(planned_limits), limited(limits):
            return _with_limits(function(**opened), limits)

    call.__dict__["__signature__"] = signature
    call.__doc__ = documented(function, signature)
    call.__module__ = "bisarcli"
    return call


def _signature(function: Callable[..., Any]) -> inspect.Signature:
    """Return a function's signature with its further keywords spelt out, and with ``threads`` and ``memory``."""
    own = inspect.signature(function)
    named = {name: one for name, one in own.parameters.items() if one.kind is not Parameter.VAR_KEYWORD}
    if holder := _KEYWORDS.get(function.__name__):
        for field in dataclasses.fields(pkgutil.resolve_name(holder)):
            more = Parameter(field.name, Parameter.KEYWORD_ONLY, default=field.default, annotation=field.type)
            named.setdefault(field.name, more)
    if function.__name__ not in _READING_ONLY:
        for name, kind in _LIMITS.items():
            named[name] = Parameter(name, Parameter.KEYWORD_ONLY, default=None, annotation=kind)
    return own.replace(parameters=list(named.values()))


def _limits(threads: Any, memory: Any) -> Allowance:
    """Return a caller's ``threads`` and ``memory`` as an allowance, or raise BisarError if either makes no sense."""
    if threads is not None and not (isinstance(threads, int | np.integer) and threads >= 1):
        raise BisarError(f"threads={threads!r} is not a count. Give a whole number from 1 up.")
    memory = parse_bytes(memory) if isinstance(memory, str) else memory
    if memory is not None and not (isinstance(memory, int | float | np.integer) and 1 <= memory < np.inf):
        raise BisarError(f"memory={memory!r} is not a size. Give a number of bytes, or text such as '2GB'.")
    return Allowance(int(threads) if threads else None, int(memory) if memory else None)


def _opened(parameter: Parameter, value: Any) -> Any:
    """Return an argument as the product, scenario or terrain that its parameter wants, or else as it is."""
    name = parameter.name
    is_path = isinstance(value, str | PathLike)
    if name == "terrain" and is_path:
        from bisarcli.formats.geotiff import read_terrain

        return read_terrain(value)
    if name == "terrain" and isinstance(value, Product):
        from bisarcli.formats.height_map import HeightMap

        with about(name):
            return HeightMap(value)

    if parameter.annotation == Sequence[Product]:
        if isinstance(value, str | PathLike | Product):
            raise BisarError(f"{name} is a list here. Give several products, or their paths.")
        return [_opened(parameter.replace(annotation=Product), one) for one in value]

    annotation = str(parameter.annotation)
    takes_product = "Product" in annotation
    takes_scenario = "Scenario" in annotation
    opens_its_own = "PathLike" in annotation
    is_left_out = value is None and "None" in annotation
    if not (takes_product or takes_scenario) or opens_its_own or is_left_out:
        return value
    if (takes_product and isinstance(value, Product)) or (takes_scenario and isinstance(value, Scenario)):
        return value
    if takes_product and is_path:
        return read_scenario_or_product(Path(value)) if takes_scenario else read_product(value)
    if takes_scenario and (is_path or isinstance(value, Mapping)):
        return read_scenario(value)
    if not takes_product:
        raise BisarError(f"{name} is a {type(value).__name__}. Give a scenario, its file's path or a dictionary.")
    fix = "Give its .product." if hasattr(value, "product") else "Give a product or its path; from_array makes one."
    raise BisarError(f"{name} is a {type(value).__name__}, not a product. {fix}")


def _with_limits(result: Any, limits: Allowance) -> Any:
    """Return the result with samples that numpy can take, and that keep to the limits whenever they are computed."""
    if isinstance(getattr(result, "product", None), Product):
        kept = _with_limits(result.product, limits)
        return result if kept is result.product else dataclasses.replace(result, product=kept)
    if not isinstance(result, Product):
        return result
    if not hasattr(result.data, "__array__"):
        result = dataclasses.replace(result, data=Deferred.of(result.data))
    if isinstance(result.data, Deferred) and limits != Allowance():
        return dataclasses.replace(result, data=dataclasses.replace(result.data, limits=limits))
    return result

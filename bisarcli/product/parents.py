"""A product's id, and the history of a product that is made from several others."""

import hashlib
import json
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from bisarcli.description.document import dump_description
from bisarcli.product.hdf5 import StoredSamples
from bisarcli.product.layout import stored_layout
from bisarcli.product.model import Product


def identify(product: Product, geometry: str) -> str:
    """Return the id of a product whose description is the YAML text ``geometry``.

    The same inputs give the same id, so that a run can be repeated byte for byte.
    """
    facts = [product.kind, product.data.shape, product.history, stored_layout(product.layout), geometry]
    return hashlib.sha256(json.dumps(facts).encode()).hexdigest()[:16]


def after_all(parents: Sequence[Product], stage: str, settings: Mapping[str, Any], **changes: Any) -> Product:
    """Return the product that ``stage`` makes of several ``parents``, as ``Product.after`` does for one.

    It continues the first parent's history. The new step has a list of ``parents``, each with its ``product_id``, the
    name of its ``file`` (None if it had none) and its own ``history``.
    """
    product = parents[0].after(stage, settings, **changes)
    step = {**product.history[-1], "parents": [_named(parent) for parent in parents]}
    return replace(product, history=(*product.history[:-1], step))


def file_name(product: Product) -> str | None:
    """Return the name of the file that a product was read from, without its folder, or None if it had none."""
    samples = product.data
    return Path(samples.source).name if isinstance(samples, StoredSamples) and samples.path else None


def _named(parent: Product) -> dict[str, Any]:
    return {
        "file": file_name(parent),
        "product_id": identify(parent, dump_description(parent.acquisition.description)),
        "history": list(parent.history),
    }

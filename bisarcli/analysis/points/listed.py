"""The listed targets that a user asks for."""

from collections.abc import Collection

from bisarcli.errors import BisarError
from bisarcli.product.model import Product


def chosen_targets(image: Product, only: Collection[str]) -> dict[int, str]:
    """The index and name of each target that ``only`` gives by name or number, or of all if it is empty."""
    names = [target.name or str(number) for number, target in enumerate(image.acquisition.description.targets, start=1)]
    if unknown := sorted(set(only) - {*names, *(str(index + 1) for index in range(len(names)))}):
        raise BisarError(f"there is no listed target called {' or '.join(unknown)}. `bisar info --json` lists them.")
    return {index: name for index, name in enumerate(names) if not only or {name, str(index + 1)} & set(only)}

"""Count the sound recordings that `autofocus` changes, on their default grids and on a random crop of each.

python -m scripts.trials.autofocus [RANDOM]     how many seeded random recordings, besides the example scenarios
"""

import logging
import sys
from collections.abc import Iterator
from pathlib import Path

import numpy as np

import bisarcli
from bisarcli.geometry.grid import Axis, Grid
from bisarcli.product.model import Product
from scripts.trials.check import recording


def examples() -> Iterator[tuple[str, Product]]:
    """Yield the name and the echoes of each example scenario that is no stream, and plants no error of the track."""
    for path in sorted((Path(__file__).parents[2] / "configs").glob("*.yaml")):
        scenario = bisarcli.read_scenario(path)
        description = scenario.description
        if description.recording.kind != "stream" and all(error.logged for error in description.track_errors):
            yield path.stem, bisarcli.simulate_echoes(scenario)


def cropped(axis: Axis, random: np.random.Generator) -> Axis:
    """Return a random run of 5 to 60 % of an axis."""
    count = max(round(axis.count * random.uniform(0.05, 0.6)), 1)
    return Axis(axis.first + axis.step * int(random.integers(axis.count - count + 1)), axis.step, count)


def changes(name: str, product: Product, random: np.random.Generator) -> int:
    """Autofocus a recording on its default grid and on a random crop, and print and count the runs that change it."""
    echoes = (product if product.kind == "compressed" else bisarcli.rangecomp(product)).ready()
    results = [bisarcli.autofocus(echoes)]
    whole = Grid.parse(results[0].history[-1]["settings"]["grid"])
    results.append(bisarcli.autofocus(echoes, grid=Grid(cropped(whole.x, random), cropped(whole.y, random))))
    reports = [result.history[-1]["settings"] for result in results]
    changed = [settings for settings in reports if "gains" in settings]
    for settings in changed:
        print(f"{name}, on {settings['grid']}: {settings['phase_error_rms_rad']} rad", flush=True)
    return len(changed)


def main(count: int = 50) -> None:
    """Print how many images autofocus changes, of ``count`` random recordings and of the example scenarios."""
    logging.getLogger("bisarcli").addHandler(logging.NullHandler())
    random = np.random.default_rng(0)
    seeded = ((f"seed {seed}", recording(seed)) for seed in range(count))
    for title, recordings in (("random recordings", seeded), ("example scenarios", examples())):
        counts = [changes(name, product, random) for name, product in recordings]
        print(f"autofocus changed {sum(counts)} of {2 * len(counts)} images of {title}.", flush=True)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))

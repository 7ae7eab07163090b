"""Print, as JSON, what the airfield's images show beside what theory expects, for the satellite and for the pair.

FOLDER holds each one's images and the output of `measure`, as reproduce.mk makes them. Each figure has a `value`, which
comes from the pixels, and a `theory`, which comes from the scenario.
"""

import json
import math
from pathlib import Path
from typing import Any, NamedTuple

import click
import numpy as np

import bisarcli
from bisarcli.description.schema import Block, Description, required
from bisarcli.product.model import Product
from scripts.reproduction.broadside import SINC_WIDTH, Broadside

_CORNERS_M = 5  # of a wall's shadow are left out, since they move as the platforms pass
_BEHIND_HEIGHTS = 3  # how far behind a wall the end of its shadow is sought


class Figure(NamedTuple):
    """A quantity as it is measured, and as theory has it."""

    value: float
    theory: float

    def over_db(self, other: "Figure") -> "Figure":
        """Return this power over another, in dB."""
        return Figure(10 * math.log10(self.value / other.value), 10 * math.log10(self.theory / other.theory))

    def less(self, other: "Figure") -> "Figure":
        """Return this quantity less another."""
        return Figure(self.value - other.value, self.theory - other.theory)


ONE = Figure(1, 1)


def shadow_length_m(image: Product, block: Block) -> float:
    """Return how far behind a block's far wall the ground is lit again.

    The power is averaged along the wall. The shadow ends at the step which fits that profile best, by least squares.
    """
    x_m = image.grid.x.values()
    y_m = image.grid.y.values()
    wall_m = block.x_m[1]
    rows = (y_m > block.y_m[0] + _CORNERS_M) & (y_m < block.y_m[1] - _CORNERS_M)
    columns = (x_m > wall_m) & (x_m < wall_m + _BEHIND_HEIGHTS * block.height_m)
    profile = np.mean(np.abs(image.data[...][np.ix_(rows, columns)]) ** 2, axis=0)
    misfits = [sum(part.var() * len(part) for part in np.split(profile, [lit])) for lit in range(1, len(profile))]
    return float(x_m[columns][np.argmin(misfits)] + image.grid.x.step / 2 - wall_m)


def figures_of(scene: Description, folder: Path) -> dict[str, Figure]:
    """Return the figures of one view of the scene, from the files in its folder."""
    images = {name: bisarcli.read_product(folder / f"{name}.h5") for name in ("airfield", "wood")}
    theory = Broadside(images["airfield"].acquisition.description)
    grass_sigma0, runway_sigma0 = (10 ** (required(area.sigma0_db, "σ⁰") / 10) for area in scene.clutter[:2])

    def level(area: dict[str, Any], own: float, folding: float) -> Figure:
        x_m = float(np.mean(area["x_m"]))
        return Figure(10 ** (area["mean_db"] / 10), own + folding * theory.ambiguity_ratio(x_m) + theory.nesz(x_m))

    centre_area, lake_area = _read(folder / "empty.areas.json")["areas"]
    grass_area, runway_area = _read(folder / "airfield.areas.json")["areas"]
    noise = level(centre_area, 0, 0)
    lake = level(lake_area, 0, grass_sigma0)
    grass = level(grass_area, grass_sigma0, grass_sigma0)
    runway = level(runway_area, runway_sigma0, grass_sigma0)
    figures = {
        "nesz_db": noise.over_db(ONE),
        "grass_db": grass.over_db(ONE),
        "snr_db": grass.less(lake).over_db(noise),
        "contrast_db": grass.over_db(runway),
        "lake_db": lake.over_db(grass.less(lake)),
    }
    for (name, image), block in zip(images.items(), scene.blocks, strict=False):
        (target,) = (one for one in _read(folder / f"{name}.json")["targets"] if one["name"] == name)
        x_m = target["position_m"][0]
        figures[f"{name}_across_m"] = Figure(target["range"]["irw_m"] / SINC_WIDTH, theory.across_m(x_m))
        figures[f"{name}_along_m"] = Figure(target["azimuth"]["irw_m"], SINC_WIDTH * theory.along_m(x_m))
        shadow_m = theory.shadow_m(block.x_m[1], block.height_m)
        figures[f"{name}_shadow_m"] = Figure(shadow_length_m(image, block), shadow_m)
    return figures


def _read(path: Path) -> Any:
    return json.loads(path.read_text())


@click.command(help=__doc__)
@click.argument("scenario", type=click.Path(exists=True, path_type=Path))
@click.argument("folder", type=click.Path(exists=True, path_type=Path))
def main(scenario: Path, folder: Path) -> None:
    """Print the figures of both views, and the pair's less the satellite's."""
    scene = bisarcli.read_scenario(scenario).description
    views = {view: figures_of(scene, folder / view) for view in ("satellite", "pair")}
    views["difference"] = {name: figure.less(views["satellite"][name]) for name, figure in views["pair"].items()}
    report = {view: {name: one._asdict() for name, one in figures.items()} for view, figures in views.items()}
    click.echo(json.dumps(report, indent=1))


if __name__ == "__main__":
    main()

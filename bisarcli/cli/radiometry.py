"""``bisar radiometry``."""

from typing import Any

import click

from bisarcli.cli import options
from bisarcli.cli.stage import run_reporting_stage
from bisarcli.product.units import BACKSCATTER


@click.command("radiometry")
@options.source
@click.option(
    "--to",
    type=click.Choice(list(BACKSCATTER), case_sensitive=False),
    default="sigma0",
    help="RCS per unit area on the ground (sigma0), in the slant plane (beta0) or square to the bisector (gamma0).",
)
@click.option("--constant", "constant_db", type=float, metavar="DB", help="The constant, as another image gave it.")
@click.option(
    "--min-gain",
    "min_gain_db",
    type=float,
    metavar="DB",
    help="Mask the pixels where the antennas' two-way pattern is below this; −20 if left out.",
)
@click.option("--report", type=options.PATH, metavar="R.json", help="Write the constant, and each reflector's.")
@options.output
@options.running
def command(**arguments: Any) -> None:
    """Scale a ground image to backscatter.

    The mean of |pixel|² over a field becomes its σ⁰, β⁰ or γ⁰, and the phase is kept. The constant comes from the
    listed targets that have an rcs_dbsm, or else from the power budget. With neither, the scale is only relative.

    \b
    Example:
      bisar radiometry image.h5 --to sigma0 -o sigma0.h5
    """
    from bisarcli.analysis.radiometry.stage import radiometry

    run_reporting_stage(radiometry, None, plot=None, **arguments)

"""``bisar import``."""

from pathlib import Path
from typing import Any

import click

from bisarcli.cli import options
from bisarcli.cli.channels import names_each_channel, paths_for
from bisarcli.cli.console import messages_about

_PACKED_TYPES = [f"{coding}{bits}" for bits in (2, 4) for coding in ("int", "uint", "signmag")]
_SAMPLE_TYPES = [*_PACKED_TYPES, "int8", "uint8", "int16", "uint16", "int32", "float32", "float64"]


@click.command("import")
@click.argument("files", metavar="FILE...", nargs=-1, required=True, type=options.PATH)
@click.option(
    "--geometry",
    type=options.PATH,
    metavar="ACQ.yaml",
    help="The radar, the platforms and the timing, in a scenario's keys.",
)
@options.overrides
@click.option("--variable", metavar="NAME", help="The array to read, or I,Q for separate parts.")
@click.option("--transpose", is_flag=True, help="The array is [sample, pulse].")
@click.option(
    "--axes",
    metavar="NAMES",
    help="The array's axes, such as pulse,channel,sample. Any but pulse and sample count channels.",
)
@click.option("--interleaved", is_flag=True, help="The array is real, with I and Q in turn along each pulse.")
@click.option("--conjugate", is_flag=True, help="The recording has the opposite sign of phase.")
@click.option("--pulses", metavar="FIRST:LAST", help="Keep only these pulses, counted from 0, both ends included.")
@click.option("--gains", type=options.PATH, metavar="FILE", help="A factor to multiply each pulse by.")
@click.option(
    "--replica", type=options.PATH, metavar="FILE", help="The pulse as recorded, in place of the ideal chirp."
)
@click.option(
    "--sample-type",
    type=click.Choice(_SAMPLE_TYPES),
    metavar="TYPE",
    help=f"The file is bare samples, I then Q, of one of these types: {', '.join(_SAMPLE_TYPES)}. "
    "For complex64, as GNU Radio writes it, give float32.",
)
@click.option(
    "--sample-order",
    type=click.Choice(["iq", "iiqq", "iiiiqqqq"]),
    default="iq",
    help="Bare samples are I₀ Q₀ I₁ Q₁, or I₀ I₁ Q₀ Q₁ as TI's capture cards write from two lanes, or four I and "
    "then their Q as from four.",
)
@click.option("--big-endian", is_flag=True, help="Bare samples have their high byte first.")
@click.option("--low-bits-first", is_flag=True, help="Samples of 2 or 4 bits fill each byte from its low end.")
@click.option("--header", "header_bytes", type=click.IntRange(min=0), default=0, metavar="BYTES", help="To skip first.")
@click.option(
    "--line-prefix",
    "line_prefix_bytes",
    type=click.IntRange(min=0),
    default=0,
    metavar="BYTES",
    help="To skip before each pulse.",
)
@click.option(
    "--packet",
    "packet_bytes",
    type=click.IntRange(min=0),
    default=0,
    metavar="BYTES",
    help="Bare samples come in packets of this length, with their headers.",
)
@click.option(
    "--packet-header",
    "packet_header_bytes",
    type=click.IntRange(min=0),
    default=0,
    metavar="BYTES",
    help="To skip at the start of each packet.",
)
@click.option(
    "--channels",
    type=click.IntRange(min=1),
    metavar="N",
    help="How many the bare samples have. If left out, as many as the geometry lists for one turn, or 1.",
)
@click.option(
    "--channel-order",
    type=click.Choice(["interleaved", "blocks"]),
    help="The channels take turns sample by sample, or each has a block of each pulse. If left out, they are "
    "interleaved, unless iiqq samples show blocks.",
)
@click.option(
    "--channel",
    metavar="WHICH",
    help="The channel to take: a number from 0, or its name in the geometry, CPHD or SigMF. To take all that the "
    "geometry lists, put {channel} in -o.",
)
@click.option(
    "--literal", is_flag=True, help="Read the samples as their type and the options say, without testing them."
)
@click.option("--real", is_flag=True, help="The samples are real, at twice radar.sample_rate_hz.")
@click.option(
    "--intermediate-frequency",
    "intermediate_frequency_hz",
    type=float,
    metavar="HZ",
    help="Where real samples have the carrier; a quarter of their rate if left out, or 0 if dechirped.",
)
@options.output
@options.running
def command(files: tuple[Path, ...], output: Path | None, **settings: Any) -> None:
    """Turn a recording and its geometry into a product.

    CPHD and Gotcha files hold their geometry. SigMF, WAV, GNU Radio's files, bare samples, and arrays in .npy, .npz,
    MATLAB, HDF5 and netCDF-4 files need --geometry. Several files are joined along the pulses, and - is standard input.

    \b
    Example:
      bisar export raw.h5 -o echoes.mat
      bisar import echoes.mat --geometry raw.geom.yaml -o imported.h5
    """
    from bisarcli.formats.importing import OpenRecording
    from bisarcli.product.store import write_product

    recording = OpenRecording.of(files, **settings)
    channels = recording.chosen_channels(or_all=names_each_channel(output))
    products = recording.products(channels)
    if not names_each_channel(output):
        write_product(next(products), output)
        return
    names = [channel.name for channel in channels]
    for name, path in zip(names, paths_for(output, names), strict=True):
        with messages_about(name if name != names[0] else None):  # the first one's are mostly of them all
            write_product(next(products), path)

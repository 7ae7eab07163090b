"""The table of readers: how each format is known, which options it takes, and what reads it."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import groupby
from pathlib import Path

from bisarcli.errors import BisarError, about
from bisarcli.formats import sources
from bisarcli.formats.arrays import joined
from bisarcli.formats.gnu_radio import is_gnu_radio
from bisarcli.formats.gotcha import is_gotcha
from bisarcli.formats.nga.cphd_reading import is_cphd
from bisarcli.formats.reading import ReadOptions, ReadResult, flag
from bisarcli.formats.sigmf.files import is_sigmf
from bisarcli.formats.sigmf.source import from_sigmf
from bisarcli.formats.spool import Spooled, naming, spool_if_pipe
from bisarcli.formats.wav import is_wav
from bisarcli.product.hdf5 import is_product


@dataclass(frozen=True)
class Reader:
    """One format that `import` reads: how to recognise its files, how to read them, and the options that apply."""

    name: str  # as it stands in a message
    recognises: Callable[[Path, ReadOptions], bool]
    read: Callable[
        [list[Path], Path | None, ReadOptions], ReadResult
    ]  # from the files, the geometry file and the options
    option_names: tuple[str, ...] = ()  # the fields of ReadOptions that it takes, besides conjugate

    def refuse_unused_options(self, options: ReadOptions) -> None:
        """Raise for the first option that was given and would do nothing for this format."""
        if unused := [option for option in options.given() if option not in (*self.option_names, "conjugate")]:
            takes = f", which takes {', '.join(map(flag, self.option_names))}" if self.option_names else ""
            bare = self is not _BARE and unused[0] in set(_BARE.option_names) - {
                "sample_type",
                "channel",
                "literal",
                *_REAL,
            }
            fix = "Leave it out, or give --sample-type to read bare samples." if bare else "Leave it out."
            raise BisarError(f"{flag(unused[0])} does nothing for {self.name}{takes}. {fix}")
        if options.intermediate_frequency_hz is not None and not options.real and self is not _SIGMF:
            raise BisarError("--intermediate-frequency does nothing for complex samples. Add --real, or leave it out.")


_REAL = ("real", "intermediate_frequency_hz")
_LAYOUT = ("sample_type", "sample_order", "big_endian", "low_bits_first", "header_bytes", "line_prefix_bytes")
_PACKETS = ("packet_bytes", "packet_header_bytes")
_CHANNELS = ("channels", "channel")
_BARE = Reader(
    "a file of bare samples",
    lambda path, options: options.sample_type is not None,
    sources.from_bare_samples,
    (*_LAYOUT, *_PACKETS, *_CHANNELS, "channel_order", "literal", *_REAL),
)
_SIGMF = Reader("SigMF", lambda path, options: is_sigmf(path), from_sigmf, ("channel", *_REAL))

# The first that recognises a file reads it.
READERS = (
    Reader("CPHD", lambda path, options: is_cphd(path), sources.from_cphd, ("channel",)),
    Reader(
        "GNU Radio's format", is_gnu_radio, sources.from_gnu_radio, ("sample_type", "header_bytes", *_CHANNELS, *_REAL)
    ),
    _BARE,
    Reader("WAV", lambda path, options: is_wav(path), sources.from_wav, (*_CHANNELS, "literal", *_REAL)),
    _SIGMF,
    Reader("a Gotcha file", lambda path, options: options.variable is None and is_gotcha(path), sources.from_gotcha),
    Reader(
        "a file of arrays",
        lambda path, options: True,
        sources.from_arrays,
        ("variable", "transpose", "axes", "channel", "interleaved", "literal", *_REAL),
    ),
)


def read_files(paths: list[Path], geometry: Path | None, options: ReadOptions) -> ReadResult:
    """Return the files' samples, one file after another, and their geometry.

    A pipe is first copied to a temporary file.
    """
    if not paths:
        raise BisarError("there is no file to import. Name one.")
    copies = [spool_if_pipe(path) for path in paths]
    spools = [copy for copy in copies if copy]
    with naming(spools):
        seekable = [copy.path if copy else path for path, copy in zip(paths, copies, strict=True)]
        source = _joined(seekable, geometry, options)
    if not spools:
        return source
    first, *further = (Spooled(channel, spools) for channel in source.channels)
    return replace(source, samples=first, further_channels=tuple(further))


def _joined(paths: list[Path], geometry: Path | None, options: ReadOptions) -> ReadResult:
    """Read files of any formats. Neighbours of one format are read together, so that their reader can place them."""
    if geometry is None and is_product(paths[0]):
        raise BisarError(f"{paths[0]}: it is already a bisar product, so give it straight to the next stage.")
    found = [
        reader.read(list(neighbours), geometry, options)
        for reader, neighbours in groupby(paths, lambda path: _reader_of(path, options))
    ]
    if len(found) == 1:
        return found[0]
    with about(paths[0]):
        if geometry is None:
            raise BisarError("the files are of different formats, and each has its own geometry. Import them apart.")
        return ReadResult.of(joined([source.channels for source in found]), found[0].description)


def _reader_of(path: Path, options: ReadOptions) -> Reader:
    with about(path):
        reader = next(reader for reader in READERS if reader.recognises(path, options))
        reader.refuse_unused_options(options)
    return reader

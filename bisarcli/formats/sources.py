"""Each format's files, with their geometry, as one complex array."""

from pathlib import Path

from bisarcli.description.schema import Description
from bisarcli.errors import BisarError, about
from bisarcli.formats import gotcha
from bisarcli.formats.arrays import ComplexView, Concatenated, FillMasked, as_echoes, as_stream, choose
from bisarcli.formats.binary import BinaryLayout
from bisarcli.formats.companions import exported_arrays, is_export
from bisarcli.formats.containers import read_arrays
from bisarcli.formats.headers import with_wav_rate
from bisarcli.formats.nga.cphd_reading import import_cphd
from bisarcli.formats.reading import ReadOptions, ReadResult, line_samples, require_geometry
from bisarcli.formats.real_samples import downconverted
from bisarcli.formats.spool import given_name
from bisarcli.formats.wav import is_wav, read_wav
from bisarcli.product.inputs import open_input
from bisarcli.product.model import Samples
from bisarcli.product.text_files import read_description


def from_cphd(paths: list[Path], geometry: Path | None, options: ReadOptions) -> ReadResult:
    """Read one channel of one CPHD file, which holds its own geometry."""
    with about(paths[0]):
        if len(paths) > 1 or geometry:
            raise BisarError(
                "a CPHD file holds its own geometry. Import it alone, and edit the sidecar to change that."
            )
        vectors, description = import_cphd(paths[0], options.channel, options.conjugate)
        return ReadResult(vectors, description, {"pulse_ok": vectors.pulse_ok}, conjugated=True)


def from_gotcha(paths: list[Path], geometry: Path | None, options: ReadOptions) -> ReadResult:
    """Read Gotcha files as one phase history, with their own geometry unless a geometry file is given."""
    files = []
    pieces = []
    for path in paths:
        with about(path):
            files.append(read_arrays(path))
            pieces.append(as_echoes(choose(files[-1], gotcha.SAMPLES, str(path)), True, str(path)))
    description = read_description(geometry, overrides=options.overrides) if geometry else None
    with about(paths[0]):
        return ReadResult(Concatenated(pieces), description or gotcha.describe(files))


def from_arrays(paths: list[Path], geometry: Path | None, options: ReadOptions) -> ReadResult:
    """Read one array from each .npy, .npz, MATLAB or HDF5 file, and join them along the first axis."""
    files = []
    for path in paths:
        with about(path):
            files.append(read_arrays(path))
    description = _described(paths, geometry, options)
    pieces = []
    stream = description.recording.kind == "stream"
    for path, arrays in zip(paths, files, strict=True):
        with about(path):
            if stream and options.transpose:
                raise BisarError("a stream is one row, so --transpose does nothing. Leave it out.")
            view = choose(
                arrays, options.variable or ("data" if is_export(arrays) else None), given_name(path), options.real
            )
            shaped = as_stream(view) if stream else as_echoes(view, options.transpose, str(path))
            shaped = FillMasked(shaped, view.unwritten, given_name(path)) if view.unwritten else shaped
            pieces.append(downconverted(shaped, description, options) if options.real else shaped)
    with about(paths[0]):
        as_exported = options.variable in (None, "data") and not options.transpose
        kept = exported_arrays(files, description.recording.kind) if as_exported else {}
        return ReadResult(Concatenated(pieces), description, kept)


def from_bare_samples(paths: list[Path], geometry: Path | None, options: ReadOptions) -> ReadResult:
    """Read files of bare samples, laid out as the options say, and join them along the first axis."""
    description = _described(paths, geometry, options)
    pieces = []
    for path in paths:
        with about(path):
            _refuse_a_header_as_samples(path, options)
            stored = BinaryLayout.of(options).samples(
                path, options.channel_number, line_samples(description, options.real)
            )
            pieces.append(_complex(stored, path, description, options))
    return ReadResult(Concatenated(pieces), description)


def from_wav(paths: list[Path], geometry: Path | None, options: ReadOptions) -> ReadResult:
    """Read one channel of WAV files, and join them along the first axis. Their header may give the sample rate."""
    wavs = []
    pieces = []
    for path in paths:
        with about(path):
            wavs.append(read_wav(path))
    description = _described(paths, geometry, options)
    with about(paths[0]):
        description = with_wav_rate(description, wavs, options.real)
    for path, wav in zip(paths, wavs, strict=True):
        with about(path):
            channels = wav.tracks // (1 if options.real else 2)
            if options.channels not in (1, channels):
                raise BisarError(f"its header makes --channels {channels}. Leave that option out.")
            stored = wav.samples(options.channel_number, line_samples(description, options.real), options.real)
            pieces.append(_complex(stored, path, description, options))
    return ReadResult(Concatenated(pieces), description)


def _refuse_a_header_as_samples(path: Path, options: ReadOptions) -> None:
    with open_input(path) as file:
        signed = file.read(8).startswith((b"\x93NUMPY", b"\x89HDF\r\n", b"MATLAB ")) or is_wav(path)
    if (signed or path.suffix in (".sigmf", ".sigmf-meta")) and not options.header_bytes:
        raise BisarError("it gives its own layout, which would be read as samples. Leave --sample-type out.")


def _described(paths: list[Path], geometry: Path | None, options: ReadOptions) -> Description:
    with about(paths[0]):
        geometry = require_geometry(geometry)
    return read_description(geometry, overrides=options.overrides)


def _complex(stored: Samples, path: Path, description: Description, options: ReadOptions) -> Samples:
    """Return complex samples for stored ones, which are real or have a last axis of I and Q."""
    return downconverted(stored, description, options) if options.real else ComplexView(str(path), (stored,))

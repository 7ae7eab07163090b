"""Each format's files, with their geometry, as one complex array."""

from pathlib import Path

from bisarcli.description.schema import Description
from bisarcli.errors import BisarError, about
from bisarcli.formats import gotcha
from bisarcli.formats.arrays import ComplexView, Joined, Written, as_echoes, as_stream, choose
from bisarcli.formats.binary import BinaryLayout
from bisarcli.formats.companions import exported_arrays, is_export
from bisarcli.formats.containers import read_arrays
from bisarcli.formats.headers import with_wav_rate
from bisarcli.formats.nga.cphd_reading import import_cphd
from bisarcli.formats.reading import Reading, Source, line_samples, needed
from bisarcli.formats.real_samples import downconverted
from bisarcli.formats.spool import given_name
from bisarcli.formats.wav import is_wav, read_wav
from bisarcli.product.inputs import open_input
from bisarcli.product.model import Samples
from bisarcli.product.text_files import read_description


def from_cphd(paths: list[Path], geometry: Path | None, how: Reading) -> Source:
    with about(paths[0]):
        if len(paths) > 1 or geometry:
            raise BisarError(
                "a CPHD file holds its own geometry. Import it alone, and edit the sidecar to change that."
            )
        vectors, description = import_cphd(paths[0], how.channel, how.conjugate)
        return Source(vectors, description, {"pulse_ok": vectors.pulse_ok}, conjugated=True)


def from_gotcha(paths: list[Path], geometry: Path | None, how: Reading) -> Source:
    files = []
    pieces = []
    for path in paths:
        with about(path):
            files.append(read_arrays(path))
            pieces.append(as_echoes(choose(files[-1], gotcha.SAMPLES, str(path)), True, str(path)))
    description = read_description(geometry, overrides=how.overrides) if geometry else None
    with about(paths[0]):
        return Source(Joined(pieces), description or gotcha.describe(files))


def from_arrays(paths: list[Path], geometry: Path | None, how: Reading) -> Source:
    files = []
    for path in paths:
        with about(path):
            files.append(read_arrays(path))
    description = _described(paths, geometry, how)
    pieces = []
    stream = description.recording.kind == "stream"
    for path, arrays in zip(paths, files, strict=True):
        with about(path):
            if stream and how.transpose:
                raise BisarError("a stream is one row, so --transpose does nothing. Leave it out.")
            view = choose(arrays, how.variable or ("data" if is_export(arrays) else None), given_name(path), how.real)
            shaped = as_stream(view) if stream else as_echoes(view, how.transpose, str(path))
            shaped = Written(shaped, view.unwritten, given_name(path)) if view.unwritten else shaped
            pieces.append(downconverted(shaped, description, how) if how.real else shaped)
    with about(paths[0]):
        as_exported = how.variable in (None, "data") and not how.transpose
        kept = exported_arrays(files, description.recording.kind) if as_exported else {}
        return Source(Joined(pieces), description, kept)


def from_bare_samples(paths: list[Path], geometry: Path | None, how: Reading) -> Source:
    description = _described(paths, geometry, how)
    pieces = []
    for path in paths:
        with about(path):
            _refuse_a_header_as_samples(path, how)
            stored = BinaryLayout.of(how).samples(path, how.channel_number, line_samples(description, how.real))
            pieces.append(_complex(stored, how.real, path, description, how))
    return Source(Joined(pieces), description)


def from_wav(paths: list[Path], geometry: Path | None, how: Reading) -> Source:
    wavs = []
    pieces = []
    for path in paths:
        with about(path):
            wavs.append(read_wav(path))
    description = _described(paths, geometry, how)
    with about(paths[0]):
        description = with_wav_rate(description, wavs, how.real)
    for path, wav in zip(paths, wavs, strict=True):
        with about(path):
            if how.channels not in (1, channels := wav.tracks // (1 if how.real else 2)):
                raise BisarError(f"its header makes --channels {channels}. Leave that option out.")
            stored = wav.samples(how.channel_number, line_samples(description, how.real), how.real)
            pieces.append(_complex(stored, how.real, path, description, how))
    return Source(Joined(pieces), description)


def _refuse_a_header_as_samples(path: Path, how: Reading) -> None:
    with open_input(path) as file:
        signed = file.read(8).startswith((b"\x93NUMPY", b"\x89HDF\r\n", b"MATLAB ")) or is_wav(path)
    if (signed or path.suffix in (".sigmf", ".sigmf-meta")) and not how.header_bytes:
        raise BisarError("it gives its own layout, which would be read as samples. Leave --sample-type out.")


def _described(paths: list[Path], geometry: Path | None, how: Reading) -> Description:
    with about(paths[0]):
        geometry = needed(geometry)
    return read_description(geometry, overrides=how.overrides)


def _complex(stored: Samples, real: bool, path: Path, description: Description, how: Reading) -> Samples:
    return downconverted(stored, description, how) if real else ComplexView(str(path), (stored,))

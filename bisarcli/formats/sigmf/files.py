"""Finding the recordings in a pair of files, a collection or an archive, and choosing among them."""

import lzma
import tarfile
import tempfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from functools import partial
from itertools import pairwise
from pathlib import Path, PurePosixPath
from typing import IO

from bisarcli.errors import BisarError, about
from bisarcli.formats.compression import HEAD_BYTES, advice_to_pipe, unpacker_for
from bisarcli.formats.sigmf.metadata import Metadata, parse_collection, parse_metadata
from bisarcli.formats.spool import Spool
from bisarcli.product.inputs import COPY_BYTES, note_input, open_input, own_reader
from bisarcli.product.text_files import MAX_TEXT_BYTES
from bisarcli.runtime.resources import require_disk

_META = ".sigmf-meta"
_DATA = ".sigmf-data"
_COLLECTION = ".sigmf-collection"
_DAMAGE = (
    tarfile.TarError,
    zipfile.BadZipFile,
    zlib.error,
    lzma.LZMAError,
    EOFError,
    ValueError,
    RuntimeError,
    OSError,
)


@dataclass(frozen=True)
class ByteRange:
    """The ``size`` bytes of a file, from ``offset`` on, that hold a recording's samples."""

    path: Path
    offset: int
    size: int
    spool: Spool | None = None  # what keeps ``path`` open, if they had to be unpacked


@dataclass(frozen=True)
class SigmfRecording:
    """One recording that was chosen: its metadata, where its samples lie, and which of its channels to read."""

    name: str
    metadata: Metadata
    dataset: ByteRange
    channel: int = 0  # the one that was chosen


@dataclass(frozen=True)
class _Listed:
    """A recording whose samples are not looked for, or unpacked, unless it is chosen."""

    name: str
    metadata: Metadata
    size: int
    dataset: Callable[[], ByteRange]

    def opened(self, channel: int) -> SigmfRecording:
        return SigmfRecording(self.name, self.metadata, self.dataset(), channel)


def is_sigmf(path: Path) -> bool:
    """Return whether a file has a SigMF name or, as from a pipe, is a tar file or a zip file with SigMF metadata."""
    if path.suffix in (_META, _DATA, _COLLECTION) or ".sigmf" in (path.suffix, Path(path.stem).suffix):
        return True
    try:
        if _is_zip(path):
            with own_reader(path) as file, zipfile.ZipFile(file) as archive:
                return any(name.endswith(_META) for name in archive.namelist())
        with own_reader(path) as file, tarfile.open(fileobj=file) as tar:
            return tar.next() is not None
    except _DAMAGE:
        return False


def each_once(paths: list[Path]) -> list[Path]:
    """Return the paths less those that name a recording a second time.

    NAME.sigmf-* gives both files of a recording, and a collection may be given with the files that it names.
    """
    named = set()
    for path in paths:
        if path.suffix == _COLLECTION:
            with about(path):
                named |= {_beside(path, name + _META) for name in parse_collection(_read_metadata(path))}
    covered = {_META: named, _DATA: named | set(paths)}
    return [one for one in paths if one.suffix not in covered or one.with_suffix(_META) not in covered[one.suffix]]


def open_recordings(path: Path, channel: str | None) -> list[SigmfRecording]:
    """Return the recording that ``channel`` names in a pair of files, a collection or an archive.

    There are several if it was cut into parts.
    """
    if path.suffix == _COLLECTION:
        names = parse_collection(_read_metadata(path))
        return _chosen([_pair(_beside(path, name + _META)) for name in names], channel)
    if path.suffix in (_META, _DATA):
        return _chosen([_pair(path.with_suffix(_META))], channel)
    with open_input(path) as file:
        if unpacker_for(file.read(HEAD_BYTES)) == "zstdcat":  # `tarfile` opens the others
            raise BisarError(advice_to_pipe("zstdcat"))
    try:
        with _members(path) as members:
            return _chosen(_archived(members), channel)
    except _DAMAGE:
        raise BisarError("this SigMF archive is truncated, damaged or encrypted. Copy it again.") from None


def _is_zip(path: Path) -> bool:
    with own_reader(path) as file:
        return file.read(4) == b"PK\x03\x04"


def _read_metadata(path: Path) -> bytes:
    with open_input(path) as file:
        return file.read(min(path.stat().st_size, MAX_TEXT_BYTES))


def _beside(path: Path, name: str) -> Path:
    """Return the path of a file that metadata name. They may lead the reader only to their own folder, or below."""
    given = PurePosixPath(name)
    if "\0" in name or not given.name:
        raise BisarError(f"it names a file {name[:40]!r}, which cannot exist. Correct that name.")
    return path.parent / (given.name if given.is_absolute() or ".." in given.parts else given)


def _pair(meta: Path) -> _Listed:
    """List the recording of a .sigmf-meta file, whose samples lie in the file that it names or else beside it."""
    with about(meta):
        metadata = parse_metadata(_read_metadata(meta))
        named = metadata.fields.dataset
        data = _beside(meta, named) if named else meta.with_suffix(_DATA)
        if not data.is_file() and meta.with_suffix(_DATA).is_file():
            data = meta.with_suffix(_DATA)
    size = data.stat().st_size if data.is_file() else 0

    def dataset() -> ByteRange:
        if not data.is_file():
            raise BisarError(f"its samples, {data.name}, are missing. Put the two files side by side.")
        return ByteRange(note_input(data).absolute(), 0, size)

    return _Listed(meta.stem, metadata, size, dataset)


@dataclass(frozen=True)
class _Member:
    """One file inside an archive, which is unpacked only if it cannot be read where it lies."""

    size: int
    open: Callable[[], IO[bytes] | None]
    in_place: ByteRange | None = None  # if it is stored as it is

    def text(self) -> bytes:
        return b"".join(self._pieces(MAX_TEXT_BYTES))

    def dataset(self) -> ByteRange:
        if self.in_place:
            return self.in_place
        folder = Path(tempfile.gettempdir())
        require_disk(self.size, folder, "unpacking it")
        spool = Spool("the unpacked samples")
        spool.file.writelines(self._pieces(self.size))
        spool.file.flush()
        return ByteRange(spool.path, 0, spool.file.tell(), spool)

    def _pieces(self, most_bytes: int) -> Iterator[bytes]:
        file = self.open()
        assert file
        with file:
            while file.tell() <= most_bytes and (piece := file.read(COPY_BYTES)):
                yield piece


@contextmanager
def _members(path: Path) -> Iterator[dict[PurePosixPath, _Member]]:
    """Open a zip or tar archive, and yield its files by name."""
    with ExitStack() as stack:
        file = stack.enter_context(open_input(path))
        plain = not unpacker_for(file.read(HEAD_BYTES))
        file.seek(0)
        found: dict[str, _Member] = {}
        if _is_zip(path):
            archive = stack.enter_context(zipfile.ZipFile(file))
            for entry in archive.infolist():
                found[entry.filename] = _Member(entry.file_size, partial(archive.open, entry))
        else:
            tar = stack.enter_context(tarfile.open(fileobj=file))
            for info in filter(tarfile.TarInfo.isreg, tar):
                stored = ByteRange(path.absolute(), info.offset_data, info.size)
                in_place = stored if plain and not info.issparse() else None
                found[info.name] = _Member(info.size, partial(tar.extractfile, info), in_place)
            while not plain and tar.fileobj and tar.fileobj.read(COPY_BYTES):  # its checksum is at its very end
                pass
        members = {PurePosixPath(name): member for name, member in found.items()}
        # macOS adds a member ._NAME for each file's attributes.
        yield {name: member for name, member in members.items() if not name.name.startswith("._")}


def _archived(members: dict[PurePosixPath, _Member]) -> list[_Listed]:
    """List an archive's recordings, in the order of its collection if it has one, and else of their names."""
    listed = []
    for meta in sorted(name for name in members if name.suffix == _META):
        with about(meta):
            metadata = parse_metadata(members[meta].text())
            data = members.get(meta.with_suffix(_DATA)) or members.get(meta.parent / (metadata.fields.dataset or "."))
            if data is None:
                raise BisarError("the archive lacks this recording's samples. Pack or copy it again.")
        listed.append(_Listed(meta.stem, metadata, data.size, data.dataset))
    if not listed:
        raise BisarError("this archive holds no .sigmf-meta file. Copy it again, or unpack it and give its files.")
    collections = [member for name, member in members.items() if name.suffix == _COLLECTION]
    order = [PurePosixPath(name).name for member in collections[:1] for name in parse_collection(member.text())]
    return sorted(listed, key=lambda one: order.index(one.name) if one.name in order else len(order))


def _chosen(listed: list[_Listed], channel: str | None) -> list[SigmfRecording]:
    """Open the parts of the recording that has ``channel``.

    Channels count on through all the recordings, and a recording's name stands for its only channel.
    """
    wholes = [listed] if _are_parts(listed) else [[one] for one in listed]
    choices = [(parts, number) for parts in wholes for number in range(parts[0].metadata.fields.num_channels)]
    named = [(parts, number) for parts, number in choices if channel in (None, parts[0].name)]
    if len(named) != 1 and str(channel).isdecimal():
        named = choices[int(str(channel)) :][:1]
    if len(named) != 1:
        lacks = "" if channel is None else f", and {channel} is not one of them"
        names = ", ".join(f"{number} ({parts[0].name})" for number, (parts, _) in enumerate(choices[:20]))
        raise BisarError(f"it has the channels {names}{lacks}. Choose one with --channel.")
    parts, number = named[0]
    return [part.opened(number) for part in parts]


def _are_parts(listed: list[_Listed]) -> bool:
    """Return whether these are one recording, cut into files whose offsets follow one another."""

    def follows(before: _Listed, after: _Listed) -> bool:
        ours = before.metadata.fields
        theirs = after.metadata.fields
        headers = sum(capture.header_bytes for capture in before.metadata.captures) + ours.trailing_bytes
        count = (before.size - headers) // (ours.dtype.itemsize * ours.frame[0] * ours.frame[1])
        return ours.frame == theirs.frame and theirs.offset >= ours.offset + max(count, 1)

    in_order = sorted(listed, key=lambda one: one.metadata.fields.offset)
    return all(follows(before, after) for before, after in pairwise(in_order))

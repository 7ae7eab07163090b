"""The HDF5 layout of a product. docs/reference/formats.md describes it."""

import atexit
import io
import json
import typing
import weakref
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import IO, Any

import h5py
import numpy as np

from bisarcli.description.document import dump_description
from bisarcli.errors import BisarError, about
from bisarcli.product.inputs import own_reader
from bisarcli.product.layout import Layout, read_layout, stored_layout
from bisarcli.product.model import ForNumpy, Product, Region, Scale, sample_type
from bisarcli.product.stages import Kind
from bisarcli.product.units import NO_UNIT
from bisarcli.product.versions import NEWEST_VERSION, format_version
from bisarcli.runtime import interrupts
from bisarcli.runtime.arrays import Array

FORMAT = "bisar"
# The 1.8 file format checksums its own structure, and every MATLAB since 2009 reads it.
_LIBRARY_VERSIONS = ("v108", "v108")
_LONGEST_SCALE = 1 << 24  # beyond this, a stream's times would double its file for nothing
_SPARSEST = 2000  # the most bytes that a chunked dataset may claim for each byte of its file
_DAMAGED = "it is truncated or damaged. Make it again."

_open_files: weakref.WeakValueDictionary[int, Any] = weakref.WeakValueDictionary()


@dataclass(frozen=True)
class StoredSamples(ForNumpy):
    """The samples of an open product, which are read from its file as they are sliced."""

    reader: IO[bytes]
    file: Any
    dataset: Any
    source: str
    path: str | None = None  # absolute; None for a pipe
    stamp: tuple[int, int] | None = None  # the file's size and time of change when it was opened

    def __reduce__(self) -> tuple[Any, ...]:
        """Pickle only the path, so that a cluster's worker opens the file for itself."""
        if self.path is None:
            raise BisarError("a cluster's workers cannot read a pipe. Give the input as a file on a shared disk.")
        return _reopened, (self.path, self.source, self.stamp)

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape of the file's /data."""
        return tuple(self.dataset.shape)

    @property
    def dtype(self) -> np.dtype[Any]:
        """The type of the file's /data."""
        dtype: np.dtype[Any] = self.dataset.dtype
        return dtype

    def __getitem__(self, index: Any) -> Any:
        try:
            return self.dataset[index]
        except OSError:
            raise BisarError(f"{self.source}: its samples fail their checksum: {_DAMAGED}") from None


def uncached(product: Product) -> Product:
    """Return a product whose file keeps nothing in memory, for a stage that would fill the cache of each of several."""
    if not isinstance(product.data, StoredSamples):
        return product
    file = _open_reader(product.data.reader, rdcc_nbytes=0)
    return replace(product, data=replace(product.data, file=file, dataset=file["data"]))


@dataclass(frozen=True)
class Contents:
    """What a product's file holds, with its geometry still as YAML text."""

    kind: Kind
    product_id: str
    geometry: str
    history: list[dict[str, Any]]
    layout: Layout | None
    arrays: dict[str, Array]
    data: StoredSamples
    unit: str
    second_geometry: str | None


def _reopened(path: str, source: str, stamp: tuple[int, int]) -> StoredSamples:
    """Open a product's samples on a cluster's worker, and check that the file has not changed."""
    if not Path(path).is_file():
        raise BisarError(f"a worker cannot see {path}. Put the input on a disk that every worker shares.")
    with about(source):
        samples = read(path, source).data
        if samples.stamp != stamp:
            raise BisarError("it changed while the cluster was reading it. Run again.")
    return samples


def _stamp(path: str) -> tuple[int, int]:
    status = Path(path).stat()
    return status.st_size, status.st_mtime_ns


def refuse_links(file: Any) -> None:
    """Raise if an open HDF5 file would lead the reader to other files. A soft link stays within it, and is allowed."""
    links: list[tuple[str, Any]] = []
    file.visititems_links(lambda name, link: links.append((name, link)))
    for name, link in links:
        if isinstance(link, h5py.SoftLink):
            continue
        item = file[name] if isinstance(link, h5py.HardLink) else None
        if item is None or (isinstance(item, h5py.Dataset) and (item.is_virtual or item.external)):
            raise BisarError(f"/{name} is a link or is stored in other files. Copy the data into this file.")


def require_plausible(dataset: Any) -> None:
    """Raise if a dataset claims far more bytes than its file has.

    Chunks may be compressed, or unwritten where they are zero, but not by a factor of thousands.
    """
    size = dataset.file.id.get_filesize()
    if dataset.nbytes > (max(_SPARSEST * size, 1 << 30) if dataset.chunks else size):
        raise BisarError(f"{dataset.name} claims far more bytes than the file has: {_DAMAGED}")


def open_hdf5(source: Path | IO[bytes], **options: Any) -> Any:
    """Open a plain HDF5 file to read, with h5py's ``options``. Whatever keeps an item of it must keep the file too.

    HDF5 gets a reader and not a name. So it takes no lock, the caller may have the file open in h5py in any mode, the
    file need have no name, and forked processes can read it side by side.
    """
    return _open_reader(own_reader(source), **options)


def _open_reader(reader: IO[bytes], **options: Any) -> Any:
    file = h5py.File(reader, "r", **options)
    _open_files[id(file)] = file
    return file


@atexit.register
def _close_files() -> None:
    """Close what a thread still holds. HDF5 would do so once Python has ended, and crash as it called the reader."""
    for file in list(_open_files.values()):
        file.close()


@interrupts.held_back()  # or Ctrl-C within the reader could pass for damage
def read(source: str | IO[bytes], name: str) -> Contents:
    """Open a product from a path or a seekable file, which messages call ``name``.

    The samples stay in the file, which stays open for as long as they are in use.
    """
    try:
        reader = own_reader(Path(source) if isinstance(source, str) else source)
        file = _open_reader(reader, rdcc_nbytes=1 << 25, rdcc_nslots=4099)
    except OSError as error:
        if "signature not found" in str(error):
            raise BisarError(
                "it is not a bisar product. Use `bisar import` for recordings, `simulate` for YAML."
            ) from None
        raise BisarError(_DAMAGED) from None
    try:
        refuse_links(file)
        if _text(file.attrs.get("format", "")) != FORMAT:
            raise BisarError("it is HDF5, but not a bisar product. Bring it in with `bisar import`.")
        if (version := int(file.attrs["format_version"])) > NEWEST_VERSION:
            raise BisarError(f"it has format version {version}, newer than {NEWEST_VERSION}. Upgrade bisar.")
        return _contents(reader, file, name, str(Path(source).resolve()) if isinstance(source, str) else None)
    except (OSError, KeyError, ValueError, TypeError, RuntimeError, SystemError):
        raise BisarError(_DAMAGED) from None


def _contents(reader: IO[bytes], file: Any, name: str, path: str | None) -> Contents:
    kind = _text(file.attrs["kind"])
    data = file["data"]
    if kind not in typing.get_args(Kind) or data.ndim not in (1, 2) or not data.size:
        raise BisarError(_DAMAGED)
    if data.dtype != (wanted := sample_type(typing.cast(Kind, kind))):
        raise BisarError(f"/data is {data.dtype}, not {wanted}. Bring arrays in with `bisar import`.")
    arrays = dict(file.get("arrays", {}))
    for dataset in (data, *arrays.values()):
        require_plausible(dataset)
    return Contents(
        kind=typing.cast(Kind, kind),
        product_id=_text(file.attrs["product_id"]),
        geometry=_checked_geometry(file["geometry"]),
        history=json.loads(file.attrs["history"]),
        layout=read_layout(typing.cast(Kind, kind), json.loads(file.attrs["layout"])),
        arrays={key: dataset[...] for key, dataset in arrays.items()},
        data=StoredSamples(reader, file, data, name, path, _stamp(path) if path else None),
        unit=_text(data.attrs.get("units", NO_UNIT)),
        second_geometry=_checked_geometry(file["second_geometry"]) if "second_geometry" in file else None,
    )


def _checked_geometry(dataset: Any) -> str:
    """Return the geometry's text, if its checksum holds."""
    require_plausible(dataset)
    text: bytes = dataset[()]
    if zlib.crc32(text) != dataset.attrs["crc32"]:
        raise BisarError(f"its geometry fails its checksum: {_DAMAGED}")
    return text.decode()


def _text(value: Any) -> str:
    return value.decode() if isinstance(value, bytes) else str(value)


class _Sink(io.RawIOBase):
    """A file that hides a failed write from HDF5, which cannot close cleanly after one. ``check`` raises it later."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file = io.FileIO(file.fileno(), "r+", closefd=False)
        self._error: OSError | None = None
        file.flush()

    def check(self) -> None:
        if self._error:
            raise self._error

    def write(self, data: Any) -> int:
        view = memoryview(data).cast("B")
        rest = view
        try:
            while rest and not self._error:
                rest = rest[self._file.write(rest) :]
        except OSError as error:
            self._error = error
        return len(view)

    def truncate(self, size: int | None = None) -> int:
        try:
            return self._file.truncate(size)
        except OSError as error:
            self._error = self._error or error
            return size or 0

    def readinto(self, buffer: Any) -> int | None:
        return self._file.readinto(buffer)

    def seek(self, offset: int, whence: int = 0) -> int:
        return self._file.seek(offset, whence)


@contextmanager
def creating(destination: IO[bytes], **options: Any) -> Iterator[tuple[Any, _Sink]]:
    """Yield a new HDF5 file that is written into ``destination``, and its sink.

    Call the sink's ``check`` to learn early of a full disk.
    """
    sink = _Sink(destination)
    try:
        with h5py.File(sink, "w", **options) as file:
            yield file, sink
    finally:
        sink.check()


def write(
    product: Product, destination: IO[bytes], product_id: str, geometry: str, blocks: Iterable[tuple[Region, Array]]
) -> None:
    """Write a product as HDF5, with ``geometry`` as its YAML text and ``blocks`` as its samples, region by region."""
    with (
        interrupts.held_back() as signals,  # a handler that raised within one of the sink's methods would crash HDF5
        creating(destination, libver=_LIBRARY_VERSIONS, rdcc_nbytes=1 << 25, rdcc_nslots=4099) as (file, sink),
    ):
        texts = {
            "format": FORMAT,
            "kind": product.kind,
            "product_id": product_id,
            "history": json.dumps(product.history),
            "layout": json.dumps(stored_layout(product.layout)),
        }
        file.attrs["format_version"] = format_version(product)
        for key, text in texts.items():
            _set_text(file, key, text)
        _write_geometry(file, "geometry", geometry)
        if product.second_acquisition:
            _write_geometry(file, "second_geometry", dump_description(product.second_acquisition.description))
        for key, values in product.arrays.items():
            stored = values.astype(np.uint8) if values.dtype == bool else values
            file.create_dataset(f"arrays/{key}", data=stored, fletcher32=True)

        shape = product.data.shape
        data = file.create_dataset("data", shape, sample_type(product.kind), chunks=_chunks(shape), fletcher32=True)
        data.attrs["units"] = product.unit
        for dimension, scale in zip(data.dims, product.scales, strict=True):
            _attach(file, dimension, scale)
        for region, block in signals.interruptible(blocks):
            data[region] = block
            sink.check()


def _write_geometry(file: Any, name: str, geometry: str) -> None:
    encoded = geometry.encode()
    file[name] = np.array(encoded, h5py.string_dtype(length=len(encoded)))
    file[name].attrs["crc32"] = zlib.crc32(encoded)


def _set_text(item: Any, key: str, text: str) -> None:
    """Set a text attribute with a fixed length, which keeps it inside the file's checksummed structure."""
    item.attrs.create(key, text.encode(), dtype=h5py.string_dtype(length=max(len(text.encode()), 1)))


def is_product(path: Path) -> bool:
    """Return whether a file is HDF5 and is marked as a bisar product."""
    try:
        with open_hdf5(path) as file:
            return _text(file.attrs.get("format", "")) == FORMAT
    except Exception:  # whatever is wrong with it, its own reader says
        return False


def _chunks(shape: tuple[int, ...]) -> tuple[int, ...]:
    if len(shape) == 1:
        return (min(shape[0], 1 << 16),)
    return min(shape[0], 64), min(shape[1], 512)


def _attach(file: Any, dimension: Any, scale: Scale) -> None:
    """Label a dimension of the samples, and store its coordinates as a dimension scale unless they are too many."""
    dimension.label = scale.name
    if scale.extent[2] > _LONGEST_SCALE:
        return
    dataset = file.create_dataset(scale.name, data=scale.values, fletcher32=True)
    dataset.attrs["units"] = scale.unit
    dataset.make_scale(scale.name)
    dimension.attach_scale(dataset)

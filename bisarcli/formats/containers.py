"""The arrays inside .npy, .npz, MATLAB, HDF5 and netCDF-4 files."""

import warnings
import zipfile
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any

import h5py
import numpy as np

from bisarcli.errors import BisarError
from bisarcli.formats.binary import FileArray
from bisarcli.formats.coding import Coding
from bisarcli.formats.compression import advice_to_pipe, unpacker_for
from bisarcli.formats.matlab import is_level_4, is_level_5, read_matlab, struct_names
from bisarcli.product.hdf5 import open_hdf5, refuse_links, require_plausible
from bisarcli.product.inputs import open_input, own_reader
from bisarcli.product.parts import index_parts
from bisarcli.runtime.resources import require_memory

_PICKLED = "it holds Python objects. Save a plain array."
_DAMAGED = "it is truncated or damaged. Copy or save it again."


@dataclass(frozen=True)
class Transposed:
    """A stored array with its axes reversed, still read piece by piece."""

    stored: Any

    @property
    def shape(self) -> tuple[int, ...]:
        """The stored array's shape, reversed."""
        return tuple(self.stored.shape[::-1])

    @property
    def dtype(self) -> Any:
        """The stored array's type."""
        return self.stored.dtype

    def __getitem__(self, index: Any) -> Any:
        parts = index_parts(index)
        parts += (slice(None),) * (len(self.shape) - len(parts))
        return self.stored[parts[::-1]].T


@dataclass(frozen=True)
class Hdf5Array:
    """An HDF5 dataset, with what its file declares of its numbers."""

    stored: Any  # h5py's, or that transposed
    file: Any
    dataset: Any
    coding: Coding
    is_axis: bool  # a dimension's coordinates

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape as the file's writer saw it, which for MATLAB is the reverse of HDF5's."""
        return tuple(self.stored.shape)

    @property
    def dtype(self) -> Any:
        """The type of the stored codes, before any ``coding`` is applied."""
        return self.stored.dtype

    def __getitem__(self, index: Any) -> Any:
        require_plausible(self.dataset)
        try:
            return self.stored[index]
        except (OSError, RuntimeError, ValueError, TypeError, KeyError):
            raise OSError("damaged HDF5") from None


def read_arrays(path: Path) -> dict[str, Any]:
    """Return every numeric array in a file by name, with a struct's fields as ``struct/field``.

    Those of .npy and HDF5 files stay on disk until they are sliced.
    """
    with open_input(path) as file:
        head = file.read(128)
    try:
        if head.startswith(b"\x93NUMPY"):
            with own_reader(path) as file:
                return {path.stem: _npy(file, path)}
        if head.startswith(b"PK"):
            with own_reader(path) as file:
                return _npz(file)
        if h5py.is_hdf5(path):
            return _hdf5(path, from_matlab=head.startswith(b"MATLAB"))
        if is_level_4(head) or is_level_5(head):
            return read_matlab(path)
    except (BisarError, MemoryError):
        raise
    except Exception as error:  # the libraries raise all kinds for a damaged file
        raise BisarError(_PICKLED if _is_pickled(error) else _DAMAGED) from None
    raise BisarError(_what_else(head))


def _what_else(head: bytes) -> str:
    """Return the message for a file that holds no arrays, from what its first bytes show it to be."""
    if not head:
        return "it is empty. Record or copy it again."
    if head.startswith((b"NITF", b"NSIF")):
        return "it is NITF, which holds focused images such as SICD. Import the echoes, such as the collection's CPHD."
    if head.startswith(b"CDF"):
        return "it is classic netCDF. Convert it with `nccopy -k nc4`."
    if unpacker := unpacker_for(head):
        return advice_to_pipe(unpacker)
    return (
        "it is not a .npy, .npz, MATLAB, HDF5, WAV, SigMF, GNU Radio or CPHD file. For bare samples give --sample-type."
    )


def has_struct(path: Path, name: str) -> bool:
    """Return whether a MATLAB or HDF5 file has a struct or group of this name, without reading its arrays."""
    try:
        if h5py.is_hdf5(path):
            with open_hdf5(path) as file:
                return isinstance(file.get(name, getlink=True), h5py.HardLink) and isinstance(file[name], h5py.Group)
        return name in struct_names(path)
    except Exception:  # whatever reads the file next says what is wrong with it
        return False


def _npy(file: IO[bytes], path: Path) -> Any:
    major, _ = np.lib.format.read_magic(file)
    read_header = np.lib.format.read_array_header_1_0 if major == 1 else np.lib.format.read_array_header_2_0
    with warnings.catch_warnings(action="ignore"):  # of a header that Python 2 wrote
        shape, columns_first, dtype = read_header(file)
    if dtype.hasobject:
        raise BisarError(_PICKLED)
    offset = file.tell()
    mapped = np.memmap(path, dtype, "r", offset, shape, "F" if columns_first else "C")
    if not mapped.ndim or not mapped.size:
        return mapped
    if mapped.flags.c_contiguous:
        return FileArray(path.absolute(), mapped.dtype, mapped.shape, offset)
    return Transposed(FileArray(path.absolute(), mapped.dtype, mapped.shape[::-1], offset))


def _npz(file: IO[bytes]) -> dict[str, Any]:
    with zipfile.ZipFile(file) as archive:
        require_memory(sum(entry.file_size for entry in archive.infolist()), "unpacking it", "Save it as .npy.")
        if not any(name.endswith(".npy") for name in archive.namelist()):
            raise BisarError("it is a zip file of neither arrays nor SigMF. Unpack it, and give the recording itself.")
    found = {}
    file.seek(0)
    with np.load(file) as arrays:
        for name in arrays:
            try:
                found[name] = arrays[name]
            except ValueError as error:  # objects are never unpickled, and notes beside the echoes are often such
                if not _is_pickled(error):
                    raise
    if not found:
        raise BisarError(_PICKLED)
    return {name: array for name, array in found.items() if isinstance(array, np.ndarray)}


def _is_pickled(error: Exception) -> bool:
    return isinstance(error, ValueError) and ("Python objects" in str(error) or "allow_pickle" in str(error))


def _hdf5(path: Path, from_matlab: bool) -> dict[str, Any]:
    file = open_hdf5(path, rdcc_nbytes=1 << 26)
    refuse_links(file)
    found: dict[str, Any] = {}

    def note(name: str, item: Any) -> None:
        if isinstance(item, h5py.Dataset) and not name.startswith("#") and _holds_numbers(item):
            # MATLAB stores columns first, so its [pulse, sample] looks like [sample, pulse] from here.
            stored = Transposed(item) if from_matlab else item
            coding = Coding.declared(item.attrs, item.dtype, _unwritten(item))
            found[name] = Hdf5Array(stored, file, item, coding, item.is_scale)

    file.visititems(note)
    return found


def _holds_numbers(item: Any) -> bool:
    """Return whether an HDF5 dataset is an array of numbers.

    netCDF keeps each dimension as a dataset with no values, and MATLAB keeps text and objects as integers.
    """
    if not item.shape or not (item.dtype.kind in "iufc" or item.dtype.names):
        return False
    if "not a netCDF variable" in str(item.attrs.get("NAME")) or "MATLAB_object_decode" in item.attrs:
        return False
    return bool(item.attrs.get("MATLAB_class") != b"char" and "MATLAB_empty" not in item.attrs)


def _unwritten(item: Any) -> Any:
    """Return a dataset's own fill value if its writer chose one, or else None."""
    chosen = item.id.get_create_plist().fill_value_defined() == h5py.h5d.FILL_VALUE_USER_DEFINED
    return item.fillvalue if chosen else None

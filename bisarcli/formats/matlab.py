"""MAT-files of levels 4 and 5, which is every version before 7.3, after MathWorks' "MAT-File Format".

scipy reads them. It trusts a level 5 file's tags, and a wrong one can crash the process, so they are checked first.
"""

import os
import struct
import warnings
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Any, NamedTuple

import numpy as np

from bisarcli.product.inputs import own_reader
from bisarcli.runtime.arrays import Array
from bisarcli.runtime.resources import require_memory

_HEADER_BYTES = 128
_MATRIX = 14
_COMPRESSED = 15
_VALUE_TYPES = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18}
_STRUCT = 2  # this and the next two are classes of array
_CHARACTERS = 4
_SPARSE = 5
_HOLDERS = {1, 2, 3, 16, 17}  # the classes that hold other arrays: cells, structs, objects and function handles
_CLASS_TYPES = dict(enumerate(["f8", "f4", "i1", "u1", "i2", "u2", "i4", "u4", "i8", "u8"], start=6))  # of numbers
_START_BYTES = 1024  # of a variable, which hold its class and its name
_LEVEL_4_BYTES = (8, 4, 4, 2, 2, 1)  # of each type of number
_COMPLEX = 0x800
_LOGICAL = 0x200
_WIDENING = 4  # of the stored bytes, while scipy makes complex doubles of them
_TOO_LARGE = "Save it with -v7.3, which is read piece by piece."


def is_level_5(head: bytes) -> bool:
    """Return whether a file's first 128 bytes are the header of a level 5 MAT-file."""
    return head[126:128] in (b"IM", b"MI") and not is_level_4(head)


def is_level_4(head: bytes) -> bool:
    """Return whether a file begins as level 4 does, which has no signature: with five small integers and a name."""
    if len(head) <= 20:
        return False
    for order in "<>":
        code, rows, columns, imaginary, name_bytes = struct.unpack_from(f"{order}5i", head)
        digits = 0 <= code < 2000 and code // 100 % 10 == 0 and code // 10 % 10 < 6 and code % 10 < 3
        if digits and min(rows, columns) >= 0 and imaginary in (0, 1) and 1 < name_bytes <= 64:
            return head[20:21].isalpha() and head[19 + name_bytes : 20 + name_bytes] == b"\0"
    return False


def read_matlab(path: Path) -> dict[str, Any]:
    """Return every numeric array by name, with a struct's fields as ``struct/field``.

    Each is of its class's kind, whatever smaller type the file keeps its values in. A damaged file raises whatever
    scipy raises.
    """
    from scipy.io import loadmat

    require_memory(_WIDENING * path.stat().st_size, "reading it", _TOO_LARGE)
    with own_reader(path) as file, warnings.catch_warnings(action="ignore"):  # of objects, which all have one name
        head = file.read(_HEADER_BYTES)
        if is_level_5(head):
            classes = _checked_classes(memoryview(file.read()), "<" if head.endswith(b"IM") else ">")
        else:
            _check_level_4(file, path.stat().st_size)
            classes = {}  # level 4 has only doubles
        variables = loadmat(file)  # type: ignore[arg-type]  # the stubs lack open files
    found: dict[str, Any] = {}
    pending: list[tuple[str, Any]] = [(name, value) for name, value in variables.items() if not name.startswith("__")]
    for name, value in pending:
        if type(value) is np.ndarray and value.dtype.names and value.size == 1:
            pending += [(f"{name}/{field}", value.flat[0][field]) for field in value.dtype.names]
        elif type(value) is np.ndarray and value.dtype.kind in "iufc":
            found[name] = _as_class(value, np.dtype(classes.get(name, "f8")))
    return found


def _as_class(values: Array, dtype: np.dtype[Any]) -> Array:
    """Return stored values as their class's ``dtype``. Complex integers get two fields, as they have in version 7.3.

    A double is widened only as far as its stored values need.
    """
    if dtype.kind == "f":
        return values.astype(np.promote_types(values.dtype, np.float32), copy=False)
    if values.dtype.kind != "c":
        return values.astype(dtype, copy=False)
    fields = np.empty(values.shape, [("real", dtype), ("imag", dtype)])
    fields["real"] = values.real
    fields["imag"] = values.imag
    return fields


def struct_names(path: Path) -> list[str]:
    """Return the names of a level 5 file's structs, from only the first bytes of each variable."""
    names: list[str] = []
    with own_reader(path) as file:
        head = file.read(_HEADER_BYTES)
        if not is_level_5(head):
            return []
        order = "<" if head.endswith(b"IM") else ">"
        while True:
            tag = file.read(8)
            if len(tag) < 8:
                return names
            kind, size = struct.unpack(f"{order}II", tag)
            start = file.read(min(size, _START_BYTES))
            file.seek(size - len(start), os.SEEK_CUR)
            if kind == _COMPRESSED:
                start = zlib.decompressobj().decompress(start, _START_BYTES)[8:]
            parts = _elements(memoryview(start), order)
            if size and struct.unpack(f"{order}II", next(parts).body)[0] & 0xFF == _STRUCT:
                next(parts)  # the dimensions
                names.append(bytes(next(parts).body).decode("latin-1"))


class _Element(NamedTuple):
    kind: int
    body: memoryview


def _elements(data: memoryview, order: str) -> Iterator[_Element]:
    """Yield the tagged data elements in some bytes of a level 5 file, whose byte order is ``order``."""
    at = 0
    while at + 8 <= len(data):
        kind, size = struct.unpack_from(f"{order}II", data, at)
        if small := kind >> 16:  # up to four bytes share their tag's eight
            yield _Element(kind & 0xFFFF, data[at + 4 : at + 4 + min(small, 4)])
            size = 0
        elif at + 8 + size > len(data):
            raise ValueError("an element is cut short")
        else:
            yield _Element(kind, data[at + 8 : at + 8 + size])
        at += 8 + size + (0 if kind == _COMPRESSED else -size % 8)


def _check_level_4(file: IO[bytes], length: int) -> None:
    """Raise ValueError if the variables of a level 4 file claim more than its ``length`` in bytes."""
    at = 0
    while at < length:
        file.seek(at)
        head = file.read(20)
        order = "<" if 0 <= struct.unpack_from("<i", head)[0] < 1000 else ">"
        code, rows, columns, imaginary, name_bytes = struct.unpack(f"{order}5I", head)
        at += len(head) + name_bytes + rows * columns * (1 + imaginary) * _LEVEL_4_BYTES[code // 10 % 10]
    if at > length:
        raise ValueError("a variable is cut short")


def _checked_classes(data: memoryview, order: str) -> dict[str, str]:
    """Return the numpy type of each numeric array's class, by its name, from all that follows a level 5 file's header.

    Raise ValueError unless that is well-formed arrays.
    """
    classes: dict[str, str] = {}
    unpacked_bytes = 0
    for kind, body in _elements(data, order):
        if kind == _COMPRESSED:
            unpacker = zlib.decompressobj()
            kind, size = struct.unpack(f"{order}II", unpacker.decompress(body, 8))
            unpacked_bytes += size
            require_memory(_WIDENING * unpacked_bytes, "reading it", _TOO_LARGE)
            body = memoryview(unpacker.decompress(unpacker.unconsumed_tail, size + 1))
        if kind != _MATRIX:
            raise ValueError("a variable is no array")
        _check_array(body, order)
        classes.update(_classes(body, order))
    return classes


def _classes(data: memoryview, order: str, name: str | None = None) -> Iterator[tuple[str, str]]:
    """Yield the name and the numpy type of a numeric array, or of each that a struct holds."""
    if not data:
        return
    flags, *parts = _elements(data, order)
    word, _ = struct.unpack(f"{order}II", flags.body)
    array_class = word & 0xFF
    if array_class not in (_STRUCT, *_CLASS_TYPES):
        return
    name = name or bytes(parts[1].body).decode("latin-1")
    if array_class != _STRUCT:
        yield name, "bool" if word & _LOGICAL else _CLASS_TYPES[array_class]
        return
    (width,) = struct.unpack(f"{order}i", parts[2].body)
    field_names = bytes(parts[3].body).decode("latin-1")
    for at, field in zip(range(0, len(field_names), width or 1), parts[4:], strict=False):
        field_name = field_names[at : at + width].partition("\0")[0]
        yield from _classes(field.body, order, f"{name}/{field_name}")


def _check_array(data: memoryview, order: str) -> None:
    """Raise ValueError unless an array has the parts that its class needs, each of a known type."""
    if not data:
        return
    flags, *parts = _elements(data, order)
    word, _ = struct.unpack(f"{order}II", flags.body)
    array_class = word & 0xFF
    halves = 2 if word & _COMPLEX else 1
    if array_class in _HOLDERS:
        sizes = np.frombuffer(parts[0].body, f"{order}i4") if array_class <= 3 else [1]
        if np.prod(sizes, dtype=float) > max(len(data), 1e6):
            raise ValueError("an array claims more than it holds")
    else:
        value_parts = {_CHARACTERS: 1, _SPARSE: 2 + halves}.get(array_class, halves)
        if len(parts) != 2 + value_parts:  # the dimensions and the name come first
            raise ValueError("an array lacks a part")
    for kind, body in parts:
        if kind == _MATRIX and array_class in _HOLDERS:
            _check_array(body, order)
        elif kind not in _VALUE_TYPES:
            raise ValueError("an element is of no known type")

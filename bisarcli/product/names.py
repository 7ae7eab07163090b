"""What a product's files are called, and the names that a command's outputs may not have."""

import os
import stat
import sys
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

from bisarcli.errors import BisarError

SIDECAR_ENDING = ".geom.yaml"

_MOST_LINKS = 40  # as Linux follows
# Endings that promise another format, by the command that writes it.
_OTHER_FORMATS = {
    "export": ".cphd .sicd .nitf .ntf .tif .tiff .mat",
    "show": ".png .pdf .svg .jpg .jpeg",
    "view": ".html .htm",
    None: ".yaml .yml .json .csv .txt .npy .npz .wav .sigmf .sigmf-data .sigmf-meta .xlsx .gif .bmp .zip .gz",
}


def sidecar_path(path: Path) -> Path:
    """Return the name of a product's sidecar: OUT.geom.yaml for OUT.h5.

    Any other ending is kept, so that scene.raw and scene.rc do not share one.
    """
    stem = path.stem if path.suffix.lower() in (".h5", ".hdf5") else path.name
    return path.with_name(stem + SIDECAR_ENDING)


def sidecar_paths(path: Path) -> list[Path]:
    """Return where a product's sidecar may lie: beside each symbolic link that leads to it, and last beside it."""
    names = [path]
    while names[-1].is_symlink() and len(names) <= _MOST_LINKS:
        names.append(names[-1].parent / names[-1].readlink())
    sidecars = [sidecar_path(name) for name in names if name.name]
    return list({os.path.realpath(sidecar): sidecar for sidecar in sidecars}.values())


def refuse_other_format(path: Path | None) -> None:
    """Raise if a product's name ends like another format's, since a product is always HDF5."""
    for command, endings in _OTHER_FORMATS.items():
        if path and path.suffix.lower() in endings.split():
            then = f", and make {path.name} from that with `bisar {command}`" if command else ""
            raise BisarError(f"{path}: a product is HDF5, not {path.suffix}. End its name in .h5{then}.")


def refuse_shared_names(outputs: Mapping[str, Path | None]) -> None:
    """Raise if two outputs are one file. They are keyed by what a message calls them, and None is standard output."""
    labels: dict[object, str] = {}
    for label, path in outputs.items():
        identity = _identity(path)
        if identity and identity in labels:
            first = labels[identity]
            raise BisarError(f"{first} and {label} would both be written to {path}. Give each a name of its own.")
        labels[identity] = label


def _identity(path: Path | None) -> object:
    """Return a value that all names of one file share, or None for a device that any number of outputs may use."""
    with suppress(OSError, ValueError, AttributeError):
        status = path.stat() if path else os.fstat(sys.stdout.fileno())
        return None if stat.S_ISCHR(status.st_mode) else (status.st_dev, status.st_ino)
    return path and os.path.realpath(path)

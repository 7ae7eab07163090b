"""The editable copy of a product's geometry: where it lies, using its edits, and keeping them from being lost."""

import itertools
import logging
import zlib
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import h5py

from bisarcli.description.document import parse_description
from bisarcli.description.schema import LOG_KEYS, Description
from bisarcli.errors import BisarError, about
from bisarcli.geometry.acquisition import Acquisition
from bisarcli.product import hdf5
from bisarcli.product.edits import changed_keys, refuse_idle_edits
from bisarcli.product.model import Product
from bisarcli.product.names import SIDECAR_ENDING, sidecar_path, sidecar_paths
from bisarcli.product.text_files import read_description, read_text

log = logging.getLogger(__name__)

_HEAD = "# The geometry of the product beside this file. Edits here win over the product's own copy.\n"
_MOST_KEYS_NAMED = 6


def sidecar_text(geometry: str) -> str:
    """Return a sidecar's text: a heading, a checksum, and the YAML text ``geometry``.

    The checksum tells an edited sidecar from an untouched one even when the product is gone.
    """
    return (
        f"{_HEAD}# Before any edit, the checksum of what follows was {zlib.crc32(geometry.encode()):08x}.\n{geometry}"
    )


def _is_untouched(text: str) -> bool:
    return text == sidecar_text(text.split("\n", 2)[-1])


def with_edits(product: Product, contents: hdf5.Contents, path: Path) -> Product:
    """Return the product that was read from ``path``, with the geometry of its sidecar if that was edited."""
    stored = product.acquisition.description
    found = {}
    sidecars = sidecar_paths(path)
    for sidecar in filter(Path.is_file, sidecars):
        with about(sidecar):
            text = read_text(sidecar)
            # A link may since have been pointed at another product.
            left_by_a_link = sidecar != sidecars[-1] and _is_untouched(text)
            if left_by_a_link or text in (sidecar_text(contents.geometry), _HEAD + contents.geometry):
                continue
            edited = _read(sidecar, text, stored, contents)
            if changed_keys(stored, edited):
                found[sidecar] = edited
    if not found:
        return product
    sidecar = next(iter(found))
    edited = found[sidecar]
    for other, description in found.items():
        if description != edited:
            raise BisarError(f"{sidecar} and {other} are different edits of one product's geometry. Delete one.")
    with about(sidecar):
        acquisition = Acquisition(edited)
        refuse_idle_edits(product, acquisition)
        acquisition.check()
    keys = changed_keys(stored, edited)
    named = ", ".join(keys[:_MOST_KEYS_NAMED])
    if len(keys) > _MOST_KEYS_NAMED:
        named += " and more"
    log.warning("Using the edited sidecar %s in place of the product's own geometry. It changes %s.", sidecar, named)
    return replace(product, acquisition=acquisition)


def _read(sidecar: Path, text: str, stored: Description, contents: hdf5.Contents) -> Description:
    """Return a sidecar's description, after checking that it may stand in for the product's ``stored`` one."""
    typed = parse_description(text)
    for role, platform in typed.platforms.items():
        given = [key for key in LOG_KEYS if getattr(platform, key) is not None]
        if given and platform.track == stored.platforms[role].track:
            raise BisarError(
                f"{role}.{given[0]} says how to read a log, and this track was read already. Name the log's own file "
                "as track here, or import again."
            )
    edited = read_description(sidecar)
    if edited.product_id not in (None, contents.product_id):
        raise BisarError(
            f"it belongs to another product than {contents.data.source}. Delete it to use the product's own "
            "geometry, or delete its product_id line to apply it on purpose."
        )
    # These describe the samples themselves, so an edit may leave them out but cannot change them.
    fixed = {key: getattr(stored.recording, key) for key in ("kind", "pulses", "samples")}
    for key, value in fixed.items():
        if key in edited.recording.model_fields_set and getattr(edited.recording, key) != value:
            raise BisarError(f"recording.{key} must stay {value}, as in {contents.data.source}.")
    # Loading a table may round or trim it, which is no edit.
    same = {role: getattr(stored, role) for role in stored.platforms if getattr(stored, role) == getattr(typed, role)}
    if typed.recording.pulse_times == stored.recording.pulse_times:
        fixed["pulse_times"] = stored.recording.pulse_times
    return edited.changed(**same, product_id=None, recording=edited.recording.changed(**fixed))


def refuse_shared_sidecar(path: Path) -> None:
    """Raise if writing ``path`` would replace another product's sidecar, as OUT.hdf5 would OUT.h5's."""
    for sidecar in filter(Path.exists, sidecar_paths(path)):
        for ending in ("", ".h5", ".hdf5"):
            other = sidecar.with_name(sidecar.name.removesuffix(SIDECAR_ENDING) + ending)
            if other.resolve() != path.resolve() and sidecar_path(other) == sidecar and h5py.is_hdf5(other):
                raise BisarError(f"{sidecar} is the sidecar of {other}, and would be overwritten. Choose another -o.")


def edits_at_risk(path: Path, geometry: str) -> dict[Path, Path]:
    """Return the edited sidecars that a new product at ``path`` would replace, each with a free name for a copy."""
    copies = {}
    for sidecar in filter(Path.is_file, sidecar_paths(path)):
        text = sidecar.read_bytes().decode(errors="replace")
        if not (_is_untouched(text) or text == _HEAD + geometry or text == _HEAD + _stored_geometry(path)):
            names = (sidecar.with_suffix(f".edited-{number}.yaml") for number in itertools.count(1))
            copies[sidecar] = next(name for name in names if not name.exists())
    return copies


def _stored_geometry(path: Path) -> str:
    """Return the geometry in the product at ``path``, or '', to compare with a sidecar that has no checksum."""
    with suppress(BisarError):
        return hdf5.read(str(path), path.name).geometry
    return ""

"""CPHD 1.0.1 and 1.1.0 to phase history on one frequency grid, referred to the scene's origin."""

import logging
import weakref
from pathlib import Path
from typing import IO, Any

import numpy as np

from bisarcli.description.schema import Description
from bisarcli.errors import BisarError
from bisarcli.formats.nga.cphd_description import WHOLE_MODEL, CphdChannel, own_values
from bisarcli.formats.nga.cphd_parameters import VectorParameters
from bisarcli.formats.nga.cphd_vectors import Vectors
from bisarcli.product.inputs import open_input, own_reader
from bisarcli.runtime.extras import extra

log = logging.getLogger(__name__)

_SAMPLE_BYTES = {"CI2": 2, "CI4": 4, "CF8": 8}


def is_cphd(path: Path) -> bool:
    """Return whether a file begins with CPHD's signature."""
    with open_input(path) as file:
        return file.read(5) == b"CPHD/"


def import_cphd(path: Path, channel: str | None, conjugate: bool = False) -> tuple[Vectors, Description]:
    """Return one channel's phase history, which is read as it is sliced, and its geometry.

    A ``channel`` of None is the reference channel. With ``conjugate``, the phase is taken to follow the opposite of the
    declared SGN.
    """
    file = own_reader(path)
    try:
        with np.errstate(all="ignore"):  # parameters may be NaN
            vectors = _vectors(file, path.stat().st_size, channel, conjugate)
    except Exception as error:
        file.close()
        if isinstance(error, BisarError | MemoryError):
            raise
        cause = " ".join(str(error).split("\n")[:3])[:200]
        raise BisarError(f"it is not a CPHD 1.0.1 or 1.1.0 file that can be read ({cause}). Try cphdcheck.") from None
    weakref.finalize(vectors, file.close)
    return vectors, vectors.acquisition.description


def _vectors(file: IO[bytes], size: int, wanted: str | None, conjugate: bool) -> Vectors:
    cphd = extra("sarkit.cphd", "nga")
    header = cphd.read_file_header(file)[1]
    _require_whole(header, size)
    file.seek(0)
    reader = cphd.Reader(file)
    xml = reader.metadata.xmltree
    identifier = _identifier(xml, wanted)
    _require_arrays(xml, identifier, header)
    parameters = VectorParameters.of(reader.read_pvps(identifier))
    own = own_values(xml)
    if own and WHOLE_MODEL not in own:
        parameters = parameters.at_rest()
    markings = [xml.findtext(f"{{*}}CollectionID/{{*}}{key}") for key in ("Classification", "ReleaseInfo")]
    if markings != ["UNCLASSIFIED", "UNRESTRICTED"]:
        log.warning("The file is marked '%s' and '%s'. Products and exports do not carry markings.", *markings)
    return Vectors.of(reader, CphdChannel(xml, identifier, parameters), _sign(xml, conjugate))


def _require_whole(header: dict[str, str], size: int) -> None:
    for block in ("XML", "PVP", "SIGNAL"):
        if (end := int(header[f"{block}_BLOCK_BYTE_OFFSET"]) + int(header[f"{block}_BLOCK_SIZE"])) > size:
            raise BisarError(f"its header claims {end:,} bytes, and it has {size:,}: it is truncated. Copy it again.")


def _arrays(xml: Any) -> dict[str, Any]:
    return {node.findtext("{*}Identifier"): node for node in xml.findall("{*}Data/{*}Channel")}


def _identifier(xml: Any, wanted: str | None) -> str:
    identifier: str = wanted or xml.findtext("{*}Channel/{*}RefChId")
    if identifier not in (channels := _arrays(xml)):
        raise BisarError(f"it has no channel {identifier}. Give --channel one of: {', '.join(channels)}.")
    if not wanted and (others := [name for name in channels if name != identifier]):
        log.warning(
            "Taking the channel %s. The file also has %s: choose with --channel.", identifier, ", ".join(others)
        )
    return identifier


def _require_arrays(xml: Any, identifier: str, header: dict[str, str]) -> None:
    """Raise unless the channel's arrays are uncompressed, and lie within their blocks."""
    if xml.find("{*}Data/{*}SignalCompressionID") is not None:
        raise BisarError("its signal is compressed by a method that CPHD leaves open. Ask for it uncompressed.")
    sizes = _arrays(xml)[identifier]
    vectors = int(sizes.findtext("{*}NumVectors"))
    samples = int(sizes.findtext("{*}NumSamples"))
    signal_at = int(sizes.findtext("{*}SignalArrayByteOffset"))
    parameters_at = int(sizes.findtext("{*}PVPArrayByteOffset"))
    ends = {
        "SIGNAL": signal_at + vectors * samples * _SAMPLE_BYTES[xml.findtext("{*}Data/{*}SignalArrayFormat")],
        "PVP": parameters_at + vectors * int(xml.findtext("{*}Data/{*}NumBytesPVP")),
    }
    if any(end > int(header[f"{block}_BLOCK_SIZE"]) for block, end in ends.items()):
        raise BisarError(f"it claims {vectors:,} vectors of {samples:,} samples, more than it holds. Copy it again.")


def _sign(xml: Any, conjugate: bool) -> int:
    """Return the sign of phase to use.

    Nothing in a file proves it: the wrong one mirrors the scene through the SRP, and may still focus.
    """
    declared = int(xml.findtext("{*}Global/{*}SGN"))
    if declared not in (-1, 1):
        raise BisarError(f"its SGN is {declared}, where the standard allows +1 and -1. Try cphdcheck.")
    if declared > 0 and not conjugate and "capella" in xml.findtext("{*}CollectionID/{*}CollectorName", "").lower():
        log.warning(
            "The file declares SGN +1, and Capella's are reported to follow -1 all the same. If the image is mirrored "
            "or blurred, import it again with --conjugate."
        )
    return -declared if conjugate else declared

"""The fields of a .sigmf-meta file that say how its samples are stored, and when and where they were taken."""

import json
import re
from typing import Annotated, Any

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, ValidationError, field_validator

from bisarcli.errors import BisarError
from bisarcli.product.text_files import decode_text

_DATATYPE = re.compile(r"([cr])(f(?:16|32|64)|[iu](?:8|16|32|64))(_[lb]e)?")
Index = Annotated[int, Field(ge=0, lt=2**63)]


class _CoreFields(BaseModel):
    """An object's core: fields. Others are ignored, so that a file of any version and any extension is read."""

    model_config = ConfigDict(alias_generator=lambda name: f"core:{name}", frozen=True, allow_inf_nan=False)

    geolocation: Any = None  # a GeoJSON point; one that cannot be used is no reason to refuse the samples


class Capture(_CoreFields):
    """One item of the captures array: where an unbroken run of samples starts, its tuning in hertz, and its date."""

    sample_start: Index = 0
    global_index: Index | None = None
    header_bytes: Index = 0
    frequency: float | None = None
    datetime: Any = None


class Global(_CoreFields):
    """The global object: the type, rate and channels of the samples, and where they are stored."""

    datatype: str
    sample_rate: Annotated[float, Field(ge=0)] | None = None
    num_channels: Annotated[int, Field(ge=1, le=2**16)] = 1
    offset: Index = 0
    trailing_bytes: Index = 0
    dataset: str | None = None

    @field_validator("datatype")
    @classmethod
    def _known(cls, datatype: str) -> str:
        if not _DATATYPE.fullmatch(datatype.lower()):
            raise ValueError(f"{datatype[:20]!r} is no type such as ci16_le or rf32_be")
        return datatype.lower()

    @property
    def real(self) -> bool:
        """Whether the samples are real, and not pairs of I and Q."""
        return self.datatype[0] == "r"

    @property
    def dtype(self) -> np.dtype[Any]:
        """The numpy type of one real value, with its byte order."""
        bits = int(self.datatype[2:].partition("_")[0])
        order = ">" if self.datatype.endswith("_be") else "<"
        return np.dtype(f"{order}{self.datatype[1]}{bits // 8}")

    @property
    def frame(self) -> tuple[int, int]:
        """The shape [channel, I and Q or one real value] of one sample of every channel."""
        return self.num_channels, 1 if self.real else 2


class Metadata(BaseModel):
    """A whole .sigmf-meta file, whose global object is ``fields``."""

    fields: Global = Field(alias="global")
    captures: list[Capture] = []


def parse_metadata(raw: bytes) -> Metadata:
    """Parse and check the bytes of a .sigmf-meta file."""
    try:
        return Metadata.model_validate(_json(raw))
    except ValidationError as error:
        first = error.errors()[0]
        where = " ".join(map(str, first["loc"])) or "top level"
        reason = first["msg"].removeprefix("Value error, ")
        raise BisarError(f"its SigMF metadata cannot be used ({where}: {reason}). Correct that field.") from None


def parse_collection(raw: bytes) -> list[str]:
    """Return the names of the recordings in the bytes of a .sigmf-collection file.

    Before version 1.1 each was a list of its name and its hash.
    """
    try:
        streams = _json(raw)["collection"]["core:streams"]
        names = [stream["name"] if isinstance(stream, dict) else stream[0] for stream in streams]
    except (KeyError, TypeError, IndexError):
        names = []
    if not names or not all(isinstance(name, str) for name in names):
        raise BisarError("this SigMF collection names no recordings in core:streams. Give a .sigmf-meta file.")
    return [name.removesuffix(".sigmf-meta") for name in names]


def _json(raw: bytes) -> Any:
    """Parse a JSON file's bytes, leaving out every field that is null."""
    try:
        return json.loads(decode_text(raw), object_hook=_without_nulls)
    except (ValueError, RecursionError) as error:
        raise BisarError(f"its SigMF metadata are not JSON ({error}). Correct them, or copy them again.") from None


def _without_nulls(fields: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in fields.items() if value is not None}

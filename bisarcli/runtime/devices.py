"""The names that ``--device`` takes."""

import re

from bisarcli.errors import BisarError


def opencl_number(device: str) -> int | None:
    """Return the number of the OpenCL device that "opencl" or "opencl:N" names, or None for "cpu"."""
    match = re.fullmatch(r"cpu|(opencl)(?::([0-9]{1,6}))?", str(device).strip().lower())
    if not match:
        raise BisarError(f"there is no device {device!r}. Use cpu, opencl for the first card, or opencl:N.")
    return int(match[2] or 0) if match[1] else None

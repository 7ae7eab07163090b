"""AFRL's Gotcha phase history: a MATLAB struct with ``fp`` [frequency, pulse], ``freq``, ``x``, ``y`` and ``z``."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import ValidationError

from bisarcli.description.schema import Description, Platform, Recording
from bisarcli.description.track_table import TrackRows
from bisarcli.errors import BisarError
from bisarcli.formats.containers import has_struct, read_arrays

SAMPLES = "data/fp"
_LARGEST = 1e13  # of any frequency in hertz or position in metres


def is_gotcha(path: Path) -> bool:
    """Return whether a file has Gotcha's fields. Its arrays are read only if it has a struct called ``data``."""
    if not has_struct(path, "data"):
        return False
    arrays = read_arrays(path)
    return all(f"data/{field}" in arrays for field in ("fp", "freq", "x", "y", "z", "r0"))


def describe(files: Sequence[Mapping[str, Any]]) -> Description:
    """Return the geometry of some files' pulses, one file after another.

    The phase refers to ``r0``, the slant range to the origin. It is taken from the positions instead, because then
    their float32 rounding, a quarter of a radian, cancels. The frequencies are float32 too, so a line is fitted.
    """
    for arrays in files:
        _check(arrays)
    frequencies_hz = [np.ravel(arrays["data/freq"][:]).astype(float) for arrays in files]
    order = np.arange(len(frequencies_hz[0]))
    step_hz, first_hz = np.polyfit(order, frequencies_hz[0], 1)
    for found_hz in frequencies_hz:
        if len(found_hz) != len(order) or not np.abs(found_hz - first_hz - step_hz * order).max() < 0.01 * step_hz:
            raise BisarError("the frequencies are uneven, or differ between the files. Import one pass at a time.")
    positions_m = np.concatenate(
        [np.column_stack([np.ravel(arrays[f"data/{axis}"][:]) for axis in "xyz"]) for arrays in files]
    )
    try:
        recording = Recording(
            kind="phase_history", first_frequency_hz=first_hz, frequency_step_hz=step_hz, phase_reference="origin"
        )
    except ValidationError:
        raise BisarError(
            f"its frequencies begin at {first_hz:g} in steps of {step_hz:g}. Save them in hertz."
        ) from None
    return Description(transmitter=Platform(track=TrackRows(positions_m).text()), recording=recording)


def _check(arrays: Mapping[str, Any]) -> None:
    frequencies, pulses = arrays[SAMPLES].shape[:2]
    for field, count in {"freq": frequencies, "x": pulses, "y": pulses, "z": pulses}.items():
        values = np.ravel(arrays[f"data/{field}"][:])
        if len(values) != count or values.dtype.kind not in "iuf" or not (np.abs(values) < _LARGEST).all():
            raise BisarError(f"data.{field} does not hold {count} usable numbers, to match data.fp. Copy it again.")
    if frequencies < 2:
        raise BisarError("it has a single frequency, which gives no range. Copy it again.")

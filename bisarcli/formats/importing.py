"""`import`: somebody's recording to a product."""

import logging
import math
from collections.abc import Sequence
from dataclasses import dataclass
from os import PathLike
from pathlib import Path

from bisarcli.errors import BisarError, about
from bisarcli.formats import gotcha
from bisarcli.formats.arrays import Joined, as_echoes, as_stream, choose
from bisarcli.formats.containers import read_arrays
from bisarcli.geometry.acquisition import Acquisition
from bisarcli.geometry.resolution import warn_if_aliased
from bisarcli.geometry.schema import SIMULATION_KEYS, Description
from bisarcli.product.model import Deferred, Product, Region, Samples
from bisarcli.product.screening import screened
from bisarcli.product.text_files import read_description
from bisarcli.runtime.arrays import SAMPLE_BYTES, Complexes

log = logging.getLogger(__name__)


def import_recording(
    files: Sequence[str | PathLike[str]],
    *,
    geometry: str | PathLike[str] | None = None,
    variable: str | None = None,
    transpose: bool = False,
    conjugate: bool = False,
) -> Product:
    """The files' pulses, one file after another, with the acquisition that ``geometry`` describes."""
    paths = [Path(file) for file in files]
    description = None if geometry is None else read_description(Path(geometry))
    is_stream = description is not None and description.recording.kind == "stream"
    contents, pieces = [], []
    for path in paths:
        with about(path):
            contents.append(arrays := read_arrays(path))
            known = gotcha.is_gotcha(arrays) and variable is None
            view = choose(arrays, gotcha.SAMPLES if known else variable, str(path))
            pieces.append(as_stream(view) if is_stream else as_echoes(view, transpose or known, str(path)))
    samples = Joined(pieces)
    with about(geometry or paths[0]):
        if description is None and not all(map(gotcha.is_gotcha, contents)):
            raise BisarError("it does not say where the radar was. Describe that in a file, and give --geometry.")
        acquisition = _fitted(description or gotcha.describe(contents), samples.shape)
    warn_if_aliased(acquisition)

    with about(paths[0]):
        checked = Product(acquisition.recording.kind, samples, acquisition)
        checked = checked if is_stream else screened(checked)
    settings = {
        "files": [path.name for path in paths],
        "variable": variable,
        "transpose": transpose,
        "conjugate": conjugate,
        "masked_pulses": int((~checked.pulse_ok).sum()),
    }
    data = Deferred.by_rows(
        samples.shape, _Converted(samples, conjugate), "import", 2 * math.prod(samples.shape[1:]) * SAMPLE_BYTES
    )
    return checked.after("import", settings, data=data)


@dataclass(frozen=True)
class _Converted:
    samples: Samples
    conjugate: bool

    def __call__(self, region: Region) -> Complexes:
        block: Complexes = self.samples[region]
        return block.conj() if self.conjugate else block


def _fitted(description: Description, shape: tuple[int, ...]) -> Acquisition:
    """The description with the array's size filled in, and checked against it."""
    acquisition = Acquisition(description.without(*SIMULATION_KEYS, "product_id"))
    if len(shape) == 1:
        acquisition = acquisition.with_recording(samples=shape[0])
        acquisition.check()
        return acquisition
    stated = (acquisition.recording.pulses or acquisition.listed_pulses, acquisition.recording.samples)
    if any(size not in (None, found) for size, found in zip(stated, shape, strict=True)):
        swapped = all(size in (None, found) for size, found in zip(stated, shape[::-1], strict=True))
        described = " of ".join(
            f"{size} {name}" for size, name in zip(stated, ("pulses", "samples"), strict=True) if size
        )
        fix = "If the array is [sample, pulse], give --transpose." if swapped else "Make them agree."
        raise BisarError(f"it describes {described}, and the array has {shape[0]} pulses of {shape[1]}. {fix}")
    acquisition = acquisition.with_recording(pulses=shape[0], samples=shape[1])
    recording, prf_hz = acquisition.recording, description.radar.prf_hz
    if prf_hz and recording.first_pulse_s is None and recording.pulse_times is None:
        log.warning("recording.first_pulse_s is not given, so the middle pulse is taken to leave at slow time 0.")
        acquisition = acquisition.with_recording(first_pulse_s=-(shape[0] - 1) / 2 / prf_hz)
    acquisition.check()
    return acquisition

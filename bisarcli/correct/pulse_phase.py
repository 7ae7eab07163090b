"""Taking a phase out of each pulse, as the samples are read."""

from dataclasses import dataclass, replace

import numpy as np

from bisarcli.dsp.fourier import phasor
from bisarcli.product.model import Deferred, Product, Region, Samples
from bisarcli.product.screening import usable_rows
from bisarcli.runtime.arrays import SAMPLE_BYTES, Complexes, Floats, Mask


@dataclass(frozen=True)
class _PhaseCorrectedSamples:
    data: Samples
    pulse_ok: Mask
    error_rad: Floats

    @property
    def shape(self) -> tuple[int, ...]:
        return self.data.shape

    def __getitem__(self, index: Region | slice) -> Complexes:
        region = index if isinstance(index, tuple) else (index,)
        rows = region[0]
        columns = region[1] if len(region) > 1 else slice(None)
        samples = usable_rows(self.data, self.pulse_ok, rows, columns)
        return samples * phasor(-self.error_rad[rows, None] / (2 * np.pi))


def without_phase(echoes: Product, error_rad: Floats) -> Product:
    """Return the echoes less the phase ``error_rad`` [pulse], for an estimator to read. No sample is copied."""
    if not error_rad.any():
        return echoes
    return replace(echoes, data=_PhaseCorrectedSamples(echoes.data, echoes.pulse_ok, error_rad))


def samples_without_phase(echoes: Product, error_rad: Floats, label: str) -> Samples:
    """Return the samples less the phase ``error_rad`` [pulse], for a stage to write. ``label`` names the progress."""
    corrected = _PhaseCorrectedSamples(echoes.data, echoes.pulse_ok, error_rad)
    row_bytes = echoes.data.shape[1] * SAMPLE_BYTES
    return Deferred.by_rows(echoes.data.shape, corrected.__getitem__, label, row_bytes)

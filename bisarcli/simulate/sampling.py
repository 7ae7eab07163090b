"""Echoes worked out sample by sample: those with motion within the pulse, and dechirped sweeps.

No two scatterers then share a waveform, so the cost grows with the pulse's length.
"""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from bisarcli.description.schema import SPEED_OF_LIGHT_MPS
from bisarcli.dsp.chirp import Chirp
from bisarcli.kernels.simulation import SampledChirp, sample_echoes
from bisarcli.runtime.arrays import SAMPLE_BYTES, Complexes
from bisarcli.simulate.synthesis import Batch

INSTANTS = np.array([-0.5, 0.0, 0.5])  # in pulse lengths from its centre, at which the delay is solved


@dataclass(frozen=True)
class Sampler:
    """A maker of chirp echoes with ``samples`` samples a pulse, which can be used in place of a `Synthesiser`."""

    chirp: Chirp
    samples: int
    dechirped: bool = False  # each echo is multiplied by the conjugate of the sweep
    endless: bool = False  # the sweep fills the receive window
    offset_hz: float = 0.0  # where the chirp's carrier lies in the sampled band

    @property
    def row_bytes(self) -> int:
        """The working memory that one pulse needs, in bytes."""
        return 2 * self.samples * SAMPLE_BYTES

    def echoes(self, pulses: int, batches: Iterable[Batch]) -> Complexes:
        """Return the sum [pulse, sample] of the echoes of the batches' lit points, with each sample at its own delay.

        The batches' stations are [pulse, instant, column], at each pulse's INSTANTS.
        """
        chirp = SampledChirp(
            half_duration_s=self.chirp.duration_s / 2,
            rate_hz_per_s=self.chirp.rate_hz_per_s,
            offset_hz=float(self.offset_hz),
            dechirped=self.dechirped,
            endless=self.endless,
            speed_mps=float(SPEED_OF_LIGHT_MPS),
        )
        echoes = np.zeros((pulses, self.samples), np.complex64)
        for batch in batches:
            echoes += sample_echoes(*batch, chirp, self.samples)
        return echoes

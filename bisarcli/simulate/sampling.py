"""Echoes worked out sample by sample: those with motion within the pulse, and dechirped sweeps.

No two scatterers then share a waveform, so the cost grows with the pulse's length.
"""

from dataclasses import dataclass

import numpy as np

from bisarcli.description.schema import SPEED_OF_LIGHT_MPS
from bisarcli.dsp.chirp import Chirp
from bisarcli.kernels.simulation import SampledChirp, sample_echoes
from bisarcli.runtime.arrays import SAMPLE_BYTES, Complexes, Floats, Integers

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

    def echoes(
        self, stations: Floats, frames: Floats, points_m: Floats, amplitudes: Complexes, lit: Integers
    ) -> Complexes:
        """Return the sum [pulse, sample] of the echoes of the lit points, with each sample at its own delay.

        ``stations`` is [pulse, instant, column], at each pulse's INSTANTS. The rest are as `Synthesiser.echoes` takes
        them.
        """
        chirp = SampledChirp(
            half_duration_s=self.chirp.duration_s / 2,
            rate_hz_per_s=self.chirp.rate_hz_per_s,
            offset_hz=float(self.offset_hz),
            dechirped=self.dechirped,
            endless=self.endless,
            speed_mps=float(SPEED_OF_LIGHT_MPS),
        )
        return sample_echoes(stations, frames, points_m, amplitudes, lit, chirp, self.samples)

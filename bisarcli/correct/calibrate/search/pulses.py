"""The few pulses that a search reads."""

import math
from dataclasses import dataclass

import numpy as np
import scipy.fft

from bisarcli.correct.calibrate.search import thresholds
from bisarcli.dsp.fourier import fast_length, pad_spectrum
from bisarcli.prepare.profiles import Profiles
from bisarcli.product.model import Product
from bisarcli.runtime.arrays import Complexes, Floats, Integers


@dataclass(frozen=True)
class FinePulses:
    """Some compressed pulses, finely sampled, less what they all share, such as the antennas' coupling."""

    samples: Complexes  # [pulse, sample]
    times_s: Floats  # [pulse]
    starts_m: Floats  # [pulse]: the bistatic range at sample 0
    references_m: Floats  # [pulse]: the bistatic range that has no phase
    samples_per_m: float
    periodic: bool

    @classmethod
    def of(cls, product: Product, pulses: Integers) -> "FinePulses":
        """Read the pulses with these numbers from compressed echoes."""
        profiles = Profiles.of(product)
        acquisition = product.acquisition
        count = product.data.shape[1]
        coarse = np.vstack([profiles.read(slice(pulse, pulse + 1), 0, count) for pulse in pulses.tolist()])
        good = product.pulse_ok[pulses]
        references_m = acquisition.reference_ranges_m[pulses]
        if good.any() and not references_m.any():
            coarse[good] -= coarse[good].mean(axis=0)
        length = max(fast_length(math.ceil(count * profiles.band * thresholds.SAMPLES_A_CELL)), count)
        return cls(
            samples=scipy.fft.ifft(pad_spectrum(scipy.fft.fft(coarse, norm="forward"), length), norm="forward"),
            times_s=acquisition.timing.pulse_times_s[pulses],
            starts_m=profiles.start_m + references_m,
            references_m=references_m,
            samples_per_m=profiles.samples_per_m * length / count,
            periodic=profiles.periodic,
        )

    def nearest_samples(self, ranges_m: Floats) -> Integers:
        """Return the sample numbers nearest to bistatic ranges [..., pulse]. They may lie outside the window."""
        numbers = np.rint((ranges_m - self.starts_m) * self.samples_per_m).astype(int)
        return numbers % self.samples.shape[1] if self.periodic else numbers


def spread_over(first: int, stop: int, most: int) -> Integers:
    """Return the pulses ``first`` to ``stop``, or ``most`` of them at uneven steps, which make no ambiguities."""
    if stop - first <= most:
        return np.arange(first, stop)
    places = np.arange(most) + np.random.default_rng(0).random(most)
    return np.unique(first + (places * (stop - first) / most).astype(int))

"""What both searches share: the echoes that they read, and the curve that they give."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy.fft

from bisarcli.correct.calibrate.logs import Logs
from bisarcli.dsp.fourier import fast_length, pad_spectrum
from bisarcli.prepare.profiles import Profiles
from bisarcli.product.model import Product
from bisarcli.runtime.arrays import Complexes, Floats, Integers

_SAMPLES_A_CELL = 3  # the nearest one is then within 0.4 dB of a peak


@dataclass(frozen=True)
class Echoes:
    """Some pulses [pulse, sample], finely sampled, less what they all share, such as the antennas' coupling."""

    samples: Complexes
    times_s: Floats
    starts_m: Floats  # each pulse's bistatic range at sample 0
    references_m: Floats
    samples_per_m: float
    periodic: bool

    @classmethod
    def of(cls, product: Product, pulses: Integers) -> "Echoes":
        profiles = Profiles.of(product)
        acquisition = product.acquisition
        count = product.data.shape[1]
        coarse = np.vstack([profiles.read(slice(pulse, pulse + 1), 0, count) for pulse in pulses.tolist()])
        heard = product.pulse_ok[pulses]
        references_m = acquisition.reference_ranges_m[pulses]
        if heard.any() and not references_m.any():
            coarse[heard] -= coarse[heard].mean(axis=0)
        length = max(fast_length(math.ceil(count * profiles.band * _SAMPLES_A_CELL)), count)
        fine = scipy.fft.ifft(pad_spectrum(scipy.fft.fft(coarse, norm="forward"), length), norm="forward")
        times_s = acquisition.timing.pulse_times_s[pulses]
        per_m = profiles.samples_per_m * length / count
        return cls(fine, times_s, profiles.start_m + references_m, references_m, per_m, profiles.periodic)

    def places(self, ranges_m: Floats) -> Integers:
        """The nearest samples to bistatic ranges [..., pulse]. They may lie outside the window."""
        places = np.rint((ranges_m - self.starts_m) * self.samples_per_m).astype(int)
        return places % self.samples.shape[1] if self.periodic else places


def spread_over(first: int, stop: int, most: int) -> Integers:
    """All these pulses, or some at uneven steps, which unlike even ones make no ambiguities."""
    if stop - first <= most:
        return np.arange(first, stop)
    places = np.arange(most) + np.random.default_rng(0).random(most)
    return np.unique(first + (places * (stop - first) / most).astype(int))


@dataclass(frozen=True)
class Scan:
    """How well the echoes focus for each shift of some logs, with the best range bias for it."""

    logs: Logs
    shifts_s: Floats
    levels_db: Floats
    biases_m: Floats
    chance_db: float  # what the best must pass to be more than chance
    as_described: bool  # whether the description is borne out, whatever else may focus too

    @property
    def best(self) -> int:
        return int(self.levels_db.argmax())

    @property
    def best_db(self) -> float:
        return float(self.levels_db.max())

    @cached_property
    def rival(self) -> int | None:
        """The best trial beyond the best one's own lobe."""
        levels_db = self.levels_db
        low = np.flatnonzero(levels_db < max((self.best_db + float(np.median(levels_db))) / 2, self.best_db - 3))
        numbers = np.arange(len(levels_db))
        beyond = (numbers <= low[low < self.best].max(initial=-1)) | (
            numbers >= low[low > self.best].min(initial=len(numbers))
        )
        return int(numbers[beyond][levels_db[beyond].argmax()]) if beyond.any() else None

    @property
    def margin_db(self) -> float | None:
        return None if self.rival is None else self.best_db - float(self.levels_db[self.rival])

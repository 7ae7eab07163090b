"""When, and in what phase, one signal arrives in each pulse."""

from dataclasses import dataclass

import numpy as np

from bisarcli.runtime.arrays import Complexes, Floats, Integers, Mask
from bisarcli.sync import thresholds


@dataclass(frozen=True)
class Arrivals:
    """The peak of one compressed signal in each of some pulses."""

    positions: Floats  # [pulse]
    values: Complexes  # [pulse, channel]: each switched channel's share of the peak
    background: Floats  # [pulse]: the mean power around it

    @classmethod
    def joined(cls, parts: list["Arrivals"]) -> "Arrivals":
        """Return the pulses of all the ``parts``, in their order."""
        return cls(
            np.concatenate([part.positions for part in parts]),
            np.concatenate([part.values for part in parts]),
            np.concatenate([part.background for part in parts]),
        )

    def __getitem__(self, index: Mask | Integers | slice) -> "Arrivals":
        return Arrivals(self.positions[index], self.values[index], self.background[index])

    @property
    def total(self) -> Complexes:
        """Each peak's value, with the channels added. It is right once they are balanced."""
        return np.asarray(self.values.sum(axis=1))

    @property
    def amplitude(self) -> Floats:
        """The sum of the channels' amplitudes at each peak, which does not depend on their phases."""
        return np.asarray(np.abs(self.values).sum(axis=1))

    @property
    def snr(self) -> Floats:
        """Each peak's power over its background."""
        return np.asarray(self.amplitude.astype(float) ** 2 / np.maximum(self.background, 1e-300))

    @property
    def above_noise(self) -> Mask:
        """Whether each peak is too high to be noise."""
        return self.snr > thresholds.DETECTION_SNR

    @property
    def found(self) -> Mask:
        """Whether each peak is too high to be noise, or a sidelobe of a peak of the usual height."""
        amplitude = self.amplitude
        clear = self.above_noise
        if not clear.any():
            return clear
        return np.asarray(clear & (amplitude > thresholds.SIDELOBE_POWER**0.5 * np.median(amplitude[clear])))


def pulse_blocks(positions: Floats, most: int = thresholds.BLOCK_PULSES) -> list[slice]:
    """Divide ascending positions into blocks of at ``most`` so many, whose samples can be read in one piece."""
    blocks = []
    start = 0
    while start < len(positions):
        within_reach = int(np.searchsorted(positions, positions[start] + thresholds.BLOCK_SAMPLES))
        stop = max(min(start + most, within_reach), start + 1)
        blocks.append(slice(start, stop))
        start = stop
    return blocks

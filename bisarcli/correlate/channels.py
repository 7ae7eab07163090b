"""Reading the two channels: without their DC offsets, at a power of one, and with their gaps marked."""

from dataclasses import dataclass, replace

import numpy as np

from bisarcli.correlate import thresholds
from bisarcli.dsp.overflow import all_within_range, within_range
from bisarcli.errors import BisarError
from bisarcli.product.model import Samples
from bisarcli.product.streams import read_padded
from bisarcli.runtime.arrays import Complexes, Integers


@dataclass(frozen=True)
class Channel:
    """One channel's samples [sample], with the mean and the rms that `read` takes out of them."""

    samples: Samples
    mean: complex = 0j
    rms: float = 1.0

    def read(self, first: int, count: int) -> Complexes:
        """Return ``count`` samples from ``first``. Those beyond the ends, and long runs of zeros, are NaN."""
        inside = 0 <= first <= self.samples.shape[0] - count
        recorded = self.samples[first : first + count] if inside else read_padded(self.samples, first, count)
        with np.errstate(all="ignore"):
            samples = np.subtract(recorded, np.complex64(self.mean), dtype=np.complex64)
            samples.view(np.float32)[:] *= np.float32(1 / self.rms)
        samples[_in_runs_of_zeros(recorded)] = np.nan
        return samples


@dataclass(frozen=True)
class Channels:
    """The scene channel and the reference, at their nominal rate."""

    scene: Channel
    reference: Channel
    rate_hz: float

    @property
    def length(self) -> int:
        """The number of samples that both may hold."""
        return min(self.scene.samples.shape[0], self.reference.samples.shape[0])

    @property
    def stretch_samples(self) -> int:
        """The length of each of the `stretches`."""
        return min(thresholds.STRETCH_SAMPLES, self.length // thresholds.STRETCHES)

    def stretch(self, first: int, count: int, late: int = 0) -> tuple[Complexes, Complexes]:
        """Return ``count`` samples of the scene channel from ``first`` + ``late``, and of the reference from ``first``.

        Both are zero wherever either is missing.
        """
        scene = self.scene.read(first + late, count)
        reference = self.reference.read(first, count)
        if not (all_within_range(scene) and all_within_range(reference)):
            missing = ~(within_range(scene) & within_range(reference))
            scene[missing] = 0
            reference[missing] = 0
        return scene, reference

    def stretches(self, late: int = 0) -> tuple[Complexes, Complexes]:
        """Return stretches [stretch, sample] of both, as `stretch` does, spread evenly over the recording."""
        count = self.stretch_samples
        firsts = np.linspace(0, self.length - count, thresholds.STRETCHES).astype(int)
        pairs = [self.stretch(int(first), count, late) for first in firsts]
        return np.array([scene for scene, _ in pairs]), np.array([reference for _, reference in pairs])


def levelled_channels(scene: Samples, reference: Samples, rate_hz: float) -> Channels:
    """Return both channels with their means and their rms measured. It raises `BisarError` if they hold too little."""
    channels = Channels(Channel(scene), Channel(reference), rate_hz)
    if channels.length < thresholds.FEWEST_SAMPLES:
        raise BisarError(
            f"the channels share {channels.length:,} samples, and correlate needs {thresholds.FEWEST_SAMPLES:,}. Give "
            "a longer recording."
        )
    scene_stretches, reference_stretches = channels.stretches()
    present = (scene_stretches != 0) | (reference_stretches != 0)
    if present.sum() < thresholds.FEWEST_SAMPLES / 2:
        raise BisarError(
            "one of the channels is all but empty: its samples are zeros or NaN. Check how each was imported. If the "
            "transmitter sends pulses, use `bisar sync`."
        )
    return Channels(
        _levelled(channels.scene, scene_stretches[present]),
        _levelled(channels.reference, reference_stretches[present]),
        rate_hz,
    )


def _levelled(channel: Channel, samples: Complexes) -> Channel:
    mean = complex(samples.mean(dtype=complex))
    rms = float(np.sqrt(np.mean(np.square(np.abs(samples - np.complex64(mean)), dtype=float))))
    if not rms:
        raise BisarError("one of the channels holds a constant, and no signal. Check how each was imported.")
    return replace(channel, mean=mean, rms=rms)


def _in_runs_of_zeros(samples: Complexes) -> Integers:
    """Return the indices of the samples in each aligned run of ``MISSING_RUN`` that holds only zeros."""
    run = thresholds.MISSING_RUN
    starts = run * np.flatnonzero(samples[: len(samples) // run * run : run] == 0)
    indices = starts[:, None] + np.arange(run)
    return np.asarray(indices[~samples[indices].any(axis=1)].ravel())

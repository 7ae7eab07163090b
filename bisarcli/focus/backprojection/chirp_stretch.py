"""The part of motion within the pulse that no shift of the profile undoes: the chirp's stretch, which blurs it.

It is a quadratic phase over range frequency, in proportion to the rate of bistatic range. Tiles whose rates are
alike share profiles that are corrected for the rate of one of them.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from bisarcli.description.schema import SPEED_OF_LIGHT_MPS
from bisarcli.geometry.delay import Stations
from bisarcli.geometry.in_pulse import PulseMotion, rates_mps
from bisarcli.kernels.phase import rotate
from bisarcli.runtime.arrays import Complexes, Floats, Integers

_PROBES = 23  # tiles that tell whether any needs correcting; a prime, so that they fall in no one column
_WORST = 2.5  # times the budget, for the tiles furthest from their group's rate; their mean over an aperture is less


@dataclass(frozen=True)
class RateGroup:
    """Some tiles, with the excess rate of bistatic range [pulse] that their profiles are corrected for.

    The rate is counted from the one that range compression was matched to. It is None where the stretch is harmless.
    """

    tiles: Integers
    motion: PulseMotion | None = None
    excess_mps: Floats | None = None

    @property
    def adjustment(self) -> Callable[[Complexes, float], None] | None:
        """The correction that `Profiles.resampled` applies to these tiles' spectra, or None if none is needed."""
        return None if self.excess_mps is None else self._correct

    def of_pulses(self, rows: slice) -> "RateGroup":
        """Return the same group for some of its pulses."""
        return self if self.excess_mps is None else replace(self, excess_mps=self.excess_mps[rows])

    def _correct(self, spectra: Complexes, samples_per_m: float) -> None:
        """Remove the stretch's phase from spectra [pulse, range frequency], in place."""
        if self.motion and self.excess_mps is not None:
            frequency_hz = np.fft.fftfreq(spectra.shape[1]) * samples_per_m * SPEED_OF_LIGHT_MPS
            rotate(spectra, self.excess_mps[:, None], self.motion.curvature(frequency_hz)[:, None])


def rate_groups(
    motion: PulseMotion | None, centres_m: Floats, stations: Floats, velocities: Floats, budget: float
) -> list[RateGroup]:
    """Return the tiles with centres [tile, xyz] in groups that can share profiles, for one batch of pulses.

    ``stations`` and ``velocities`` have a row for each pulse. ``budget`` is the rms error allowed, relative to the
    signal.
    """
    everything = np.arange(len(centres_m))
    if motion is None:
        return [RateGroup(everything)]
    harmless_mps = motion.harmless_mps(_WORST * budget)
    ends = [0, -1]
    middle = len(stations) // 2
    probes_m = centres_m[np.linspace(0, len(centres_m) - 1, _PROBES).astype(int)]
    probed_mps = rates_mps(Stations(stations[ends, None]), velocities[ends, None], probes_m)
    if np.abs(probed_mps - motion.matched_mps).max() <= harmless_mps / 2:
        return [RateGroup(everything)]
    middle_mps = rates_mps(Stations(stations[middle]), velocities[middle], centres_m)
    labels = ((middle_mps - middle_mps.min()) / (2 * harmless_mps)).astype(int)
    found = []
    for label in np.unique(labels):
        tiles = everything[labels == label]
        outermost = tiles[[middle_mps[tiles].argmin(), middle_mps[tiles].argmax()]]
        rates = rates_mps(Stations(stations[:, None]), velocities[:, None], centres_m[outermost])
        found.append(RateGroup(tiles, motion, rates.mean(axis=1) - motion.matched_mps))
    return found

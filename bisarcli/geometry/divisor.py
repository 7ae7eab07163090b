"""What a pixel's sum over pulses is divided by, beyond its pulses' total weight. Every focuser shares it.

A few pulses resolve nothing in azimuth, so their mean is as bright as any target at their range. A pixel that has lost
most of its exposure, to the recording's ends or to masked pulses, is therefore divided as if it had kept a quarter.

A window favours the middle of the exposure, where a composite beam is strongest too. That gain is divided out.
"""

from dataclasses import dataclass, field

import numpy as np

from bisarcli.dsp.windows import Window
from bisarcli.geometry.acquisition import Acquisition
from bisarcli.geometry.beam import LEAST_OVERLAP
from bisarcli.runtime.arrays import Floats, Mask

LEAST_SHARE = 1 / 4  # a smaller one leaves ghosts brighter than an unweighted target's first sidelobe
_LENGTHS = 64  # of exposure, from one interval to the whole recording, between which the floor is interpolated


def window_gain(acquisition: Acquisition, window: Window) -> float:
    """Return the factor by which an azimuth window raises the weighted mean of a target's echoes over their plain mean.

    It is one unless the beam's gain changes over the exposure. It is that of the scene's reference point.
    """
    illumination = acquisition.illumination
    if window.flat or not (illumination.beam and illumination.beam.shaped):
        return 1.0
    pattern = illumination.beam.exposure_pattern(illumination.reference_m)
    if pattern.mean() < LEAST_OVERLAP:  # no echo comes from there, so there is no peak to keep
        return 1.0
    return float(np.average(pattern, weights=window.sampled(len(pattern))) / pattern.mean())


@dataclass(frozen=True)
class DivisorFloor:
    """The least divisor of a pixel's sum: a share of the weight of the fullest exposure in the recording.

    It depends on the exposure's length. A short recording, or one that loses pulses throughout, is therefore not
    dimmed, and nor is any spotlight image.
    """

    times_s: Floats  # of the usable pulses
    lengths_s: Floats
    weight: float  # that is counted for each pulse
    _counts: dict[int, int] = field(default_factory=dict)  # for each of the lengths, once it has been needed

    @classmethod
    def of(cls, acquisition: Acquisition, pulse_ok: Mask, window: Window) -> "DivisorFloor":
        """Return the floor for a recording whose usable pulses ``pulse_ok`` [pulse] marks, under an azimuth window."""
        times_s = acquisition.timing.pulse_times_s[pulse_ok]
        if not acquisition.illumination.sweeps or len(times_s) < 2:
            return cls(np.zeros(1), np.zeros(1), 0.0)
        lengths_s = np.ptp(times_s) * float(len(times_s)) ** np.linspace(-1, 0, _LENGTHS)
        return cls(times_s, lengths_s, LEAST_SHARE * float(window(np.linspace(-0.5, 0.5, 257)).mean()))

    def at(self, lengths_s: Floats | float) -> Floats:
        """Return the least divisors [...], in weighted pulses, of pixels whose whole exposures last ``lengths_s``."""
        above = np.searchsorted(self.lengths_s, lengths_s)
        last = len(self.lengths_s) - 1
        # Counting takes a pass over the pulses, so only the lengths on either side of those asked for are counted.
        lowest = max(above.min(initial=last) - 1, 0)
        highest = min(above.max(initial=lowest), last)
        needed = range(lowest, highest + 1)
        counts = np.interp(lengths_s, self.lengths_s[needed], [self._count(number) for number in needed])
        return np.asarray(self.weight * counts, np.float32)

    def _count(self, number: int) -> int:
        """Return the most usable pulses that any span of one of the tabulated lengths holds."""
        if number not in self._counts:
            stops = np.searchsorted(self.times_s, self.times_s + self.lengths_s[number])
            self._counts[number] = int((stops - np.arange(len(stops))).max())
        return self._counts[number]

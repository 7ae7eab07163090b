"""The two steps by which a profile gets fine enough for linear interpolation: an FFT, and then a short filter."""

from dataclasses import dataclass

from bisarcli.dsp.fourier import fast_length
from bisarcli.kernels import upsampling
from bisarcli.kernels.lanes import WIDE
from bisarcli.prepare.profiles import EIGHTHS, Profiles
from bisarcli.runtime.arrays import Floats

WORKING_BAND = 0.6  # the most of the working rate that the signal fills
_SKIRTS = 1.1  # of the band, which the filter passes too
_FILTER_SHARE = 0.2  # of the budget
_DEARER = 1.25  # than the least working rate, which is worth paying for a fine rate that is no finer than it need be


@dataclass(frozen=True)
class SampleRates:
    """The working rate, to which an FFT resamples the profiles, and the short filter from there to the fine rate."""

    ratio: float  # of the working rate to the recorded one
    step: int  # working samples for every WIDE fine ones
    filters: Floats  # [input, output], from `upsampling.design`

    @classmethod
    def of(cls, profiles: Profiles, budget: float, band: float) -> "SampleRates":
        """Return the lowest rates at which linear interpolation errs by at most ``budget``, relative to the signal.

        ``band`` is the share of the recorded rate that must pass unharmed.
        """
        least = max(band / WORKING_BAND, 1)
        needed = profiles.upsampling(budget)
        step = min(max(int(WIDE * _DEARER * least / needed), 2), upsampling.MOST_STEP)
        ratio = fast_length(EIGHTHS * max(least, needed * step / WIDE)) / EIGHTHS
        step = min(max(int(WIDE * ratio / needed), step), upsampling.MOST_STEP)
        return cls(ratio, step, upsampling.design(step, _SKIRTS * band / ratio, _FILTER_SHARE * budget))

    @property
    def lead(self) -> int:
        """How many working samples the filter needs before the one at which its first output lies."""
        return upsampling.lead(self.filters, self.step)

    @property
    def finer(self) -> float:
        """The ratio of the fine rate to the working rate."""
        return WIDE / self.step
